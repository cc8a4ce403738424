package link

import "manetd/core"

const (
	// A clean link at the nominal rate costs cleanCost. Of that, accessCost stands
	// for getting the channel, which no rate makes shorter.
	cleanCost  = 10
	accessCost = 2
	maxCost    = 65534
	// maxAttempts is DAT_MAXIMUM_LOSS (RFC 7779 6), in thousandths.
	maxAttempts = 8000
)

// price is a link's cost before damping.
type price struct {
	cost   uint32
	source core.Source
	// note says why the cost is not what the radio's rate alone would give.
	note string
}

// price is the airtime of a delivered packet (RFC 7779 10.2): the time of one
// transmission, times the transmissions that it takes.
func (r *row) price(now core.Time) price {
	if r.pinned != 0 {
		return price{cost: r.pinned, source: core.SourceConfig, note: "pinned by the configuration"}
	}
	s, config := &r.station, &r.port.config
	result := price{source: core.SourceHello}
	airtime, tries := uint64(cleanCost*1000), uint64(1000)

	rate, unusable := s.rate(now, config)
	if result.note = unusable; rate != nil {
		result.source = rate.source
		airtime = accessCost*1000 + (cleanCost-accessCost)*1000*config.NominalRate/uint64(rate.value)
		airtime = min(airtime, maxCost*1000)
	}
	// An expected throughput has the retries in it already.
	if f := &s.figures[attempts]; rate == &s.figures[transmitRate] && f.fresh(now, config) {
		tries = uint64(f.value)
	}
	if f := &s.figures[loss]; f.fresh(now, config) {
		tries = max(tries, 1000*1000/uint64(max(1000-f.value, 1)))
		if rate == nil {
			result.source, result.note = f.source, "no usable rate: cost is from the reported loss"
		}
	}
	// Hellos show one direction. A delivery needs both, taken to be alike.
	arrived := uint64(max(window-r.history.charged, 1))
	if byHello := 1000 * window * window / (arrived * arrived); byHello > tries {
		tries = byHello
		if result.source != core.SourceHello {
			result.note = "more Hellos are lost than the radio's figures explain"
		}
	}

	cost := airtime * min(tries, maxAttempts)
	if s.trend.fade > 0 {
		// The first grade loses to two sound hops, and the second to seven.
		cost *= [...]uint64{1, 3, 8}[s.trend.fade]
		result.source, result.note = s.figures[signal].source, "the signal is near the floor"
	}
	result.cost = uint32(min((cost+500_000)/1_000_000, maxCost))
	return result
}

// rate picks the figure that best tells a link's speed, or says why there is none.
func (s *station) rate(now core.Time, config *core.LinkConfig) (best *figure, unusable string) {
	if s.sources == 0 {
		return nil, "no radio reports this neighbor: cost is from Hello loss"
	}
	unusable = "the radio gives no rate: cost is from Hello loss"
	for _, which := range [...]int{throughput, transmitRate} {
		switch f := &s.figures[which]; {
		case !f.known:
		case !f.fresh(now, config):
			unusable = "the rate is too old: cost is from Hello loss"
		case f.value == 0:
			unusable = "the rate is zero: cost is from Hello loss"
		case f.value > maxRate:
			unusable = "the rate is absurd: cost is from Hello loss"
		case which == transmitRate && f.source == core.SourceNL80211 && s.trend.rateStuck():
			unusable = "the rate is stuck: cost is from Hello loss"
		case best == nil || f.source > best.source:
			best = f
		}
	}
	if best != nil {
		return best, ""
	}
	return nil, unusable
}

// reprice brings an attached row's cost up to date.
func (r *row) reprice(now core.Time) {
	fading := r.station.updateFade(now, &r.port.config)
	price := r.price(now)
	d := &r.damper
	switch {
	case !d.priced, price.source == core.SourceConfig, r.source == core.SourceConfig:
		d.adopt(price.cost)
	case fading, d.notBefore == 0 && r.source == core.SourceHello && price.source != core.SourceHello:
		// Neither a link about to break nor a radio's first word should wait.
		d.change(now, price.cost, &r.port.config)
	default:
		d.follow(now, price.cost, &r.port.config)
	}
	r.source = price.source
}

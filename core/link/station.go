package link

import "manetd/core"

// The figures that a radio can give.
const (
	transmitRate = iota
	receiveRate
	throughput
	loss
	latency
	signal
	noise
	busy
	transmitted
	retries
	failed
	inactive
	// attempts is worked out from the counters: transmissions for a thousand deliveries.
	attempts
	figureCount
)

// Beyond these bounds a figure is the driver's mistake.
const (
	maxRate   = 1_000_000_000_000
	minSignal = -150
	// maxFrames bounds a counter's rise between two readings. A greater one is a restart.
	maxFrames = 1 << 24
)

// figure is one value with its source and age.
type figure struct {
	value  int64
	at     core.Time
	source core.Source
	known  bool
}

func (f *figure) fresh(now core.Time, config *core.LinkConfig) bool {
	return f.known && (f.source == core.SourceDLEP || now.Sub(f.at) <= config.MaxAge)
}

// station is what radios, modems and drivers say about a link.
type station struct {
	names
	// sources has a bit for each source that lists the station.
	sources  uint8
	reported core.Time
	// heard is when the radio last heard the neighbor.
	heard   core.Time
	figures [figureCount]figure
	// sent, retried and lost are frames not yet counted in attempts.
	sent, retried, lost uint32
	trend               trend
	traffic             traffic
}

func (s *station) from(source core.Source) bool { return s.sources>>source&1 != 0 }

// listed reports whether some source still knows the station.
func (s *station) listed(now core.Time, config *core.LinkConfig) bool {
	return s.from(core.SourceDLEP) || s.sources != 0 && now.Sub(s.reported) <= config.MaxAge
}

// clear forgets all but the names, so that a return under any of them finds the row.
func (s *station) clear() { *s = station{names: s.names} }

func (s *station) lose(source core.Source) {
	if s.sources &^= 1 << source; s.sources == 0 {
		s.clear()
	}
	for i := range s.figures {
		if s.figures[i].source == source {
			s.figures[i] = figure{}
		}
	}
}

// absorb adds what is known about the same station under another name.
func (s *station) absorb(other *station) {
	s.learn(&other.names)
	if s.sources == 0 {
		s.trend, s.traffic = other.trend, other.traffic
	}
	s.sources |= other.sources
	s.reported, s.heard = max(s.reported, other.reported), max(s.heard, other.heard)
	for i := range s.figures {
		mine, theirs := &s.figures[i], &other.figures[i]
		if theirs.known && (!mine.known || theirs.at > mine.at) {
			*mine = *theirs
		}
	}
}

// record keeps a reading's figures. While they are fresh, a driver's outrank a
// modem's, and a modem's those of nl80211.
func (s *station) record(now core.Time, reading *core.Reading, config *core.LinkConfig) {
	s.sources |= 1 << reading.Source
	s.reported = now
	put := func(which int, value int64, known bool) bool {
		f := &s.figures[which]
		if !known || f.source > reading.Source && f.fresh(now, config) {
			return false
		}
		*f = figure{value: value, at: now, source: reading.Source, known: true}
		return true
	}
	putRate := func(which int, rate core.Optional[uint64]) {
		put(which, int64(min(rate.Value, maxRate+1)), rate.Known)
	}
	putCount := func(which int, count core.Optional[uint32], most uint32) {
		put(which, int64(count.Value), count.Known && count.Value <= most)
	}
	putLevel := func(which int, dBm core.Optional[int32]) bool {
		return put(which, int64(dBm.Value), dBm.Known && dBm.Value >= minSignal && dBm.Value < 0)
	}

	if perThousand, ready := s.countAttempts(reading); ready {
		put(attempts, perThousand, true)
	}
	oldRate, oldSignal := s.figures[transmitRate].value, s.figures[signal]
	putRate(transmitRate, reading.TransmitRate)
	putRate(receiveRate, reading.ReceiveRate)
	putRate(throughput, reading.Throughput)
	putCount(loss, reading.Loss, 1000)
	putCount(busy, reading.Busy, 1000)
	const unbounded = 1<<32 - 1
	putCount(latency, reading.LatencyMicros, unbounded)
	putCount(transmitted, reading.Transmitted, unbounded)
	putCount(retries, reading.Retries, unbounded)
	putCount(failed, reading.Failed, unbounded)
	putCount(inactive, reading.InactiveMillis, unbounded)
	putLevel(noise, reading.NoiseDBm)
	if putLevel(signal, reading.SignalDBm) {
		if !oldSignal.fresh(now, config) {
			s.trend.start(reading.SignalDBm.Value)
		}
		s.trend.follow(reading.SignalDBm.Value, now.Sub(oldSignal.at))
	}
	if s.figures[transmitRate].value != oldRate {
		s.trend.rateMoved()
	}
}

// rise is how far a counter has moved since the last reading.
func (s *station) rise(which int, source core.Source, count core.Optional[uint32]) uint32 {
	before := &s.figures[which]
	rise := count.Value - uint32(before.value)
	if !count.Known || !before.known || before.source != source || rise > maxFrames {
		return 0
	}
	return rise
}

// countAttempts returns the transmissions for a thousand deliveries, each time
// that enough frames have been sent to tell.
func (s *station) countAttempts(reading *core.Reading) (int64, bool) {
	const enough = 64
	sent := s.rise(transmitted, reading.Source, reading.Transmitted)
	lost := s.rise(failed, reading.Source, reading.Failed)
	if lost >= sent {
		return 0, false // Nothing got through: that is an outage, not a cost.
	}
	s.sent += sent
	s.lost += lost
	s.retried += s.rise(retries, reading.Source, reading.Retries)
	if s.sent < enough {
		return 0, false
	}
	perThousand := 1000 * int64(s.sent+s.retried) / int64(s.sent-s.lost)
	s.sent, s.retried, s.lost = 0, 0, 0
	return perThousand, true
}

package sim

import (
	"time"

	"manetd/core"
)

// Figures sum up a span of a run.
type Figures struct {
	Span    core.Duration
	Traffic Traffic
	// Kbps is all that all routers sent, in kilobits a second.
	Kbps float64
	// Delivered is the share of connected pairs whose path through the tables used
	// only links that existed. A pair's equal-cost branches share its weight.
	Delivered float64
	// Looped is the share of connected pairs with a branch that looped.
	Looped float64
	// Stretch is the hops of the delivered paths over the fewest possible.
	Stretch float64
	// Neighbors and Adjacencies are means for one router: of the links that it had,
	// and of the adjacencies that its engine counted.
	Neighbors, Adjacencies float64
}

// SampleInterval is how often a meter walks all paths. Where the meter starts
// at a multiple of the motion's step, it does so right after each move.
const SampleInterval = 500 * time.Millisecond

// samplesPerInspection spares the engines most of the cost of Inspect.
const samplesPerInspection = 10

// Meter takes the figures of a network while it runs.
type Meter struct {
	net     *Network
	stop    func()
	began   core.Time
	traffic Traffic

	samples, inspections int
	// pairs, delivered, looped, hops and fewest are sums over all samples.
	pairs, delivered, looped, hops, fewest float64
	neighbors, adjacencies                 float64
}

// Measure runs the network for a span, and returns its figures.
func (n *Network) Measure(span core.Duration) Figures {
	meter := n.StartMeter()
	n.Run(span)
	return meter.Stop()
}

// StartMeter begins to measure.
func (n *Network) StartMeter() *Meter {
	m := &Meter{net: n, began: n.now, traffic: n.traffic}
	m.stop = n.Every(SampleInterval, m.sample)
	return m
}

func (m *Meter) sample() {
	n := m.net
	g, tracer := n.graph(), n.newTracer()
	for i, target := range n.routers {
		m.neighbors += float64(len(g[i]))
		families := target.announcedFamilies()
		if len(families) == 0 {
			continue
		}
		tracer.toward(target.Address(families[0]))
		for j, fewest := range g.hops(i) {
			if j == i || fewest == unreachable {
				continue
			}
			outcome := tracer.from(n.routers[j])
			m.pairs++
			m.delivered += outcome.share
			m.hops += outcome.hops
			m.fewest += outcome.share * float64(fewest)
			if outcome.fate == Looped {
				m.looped++
			}
		}
	}
	if m.samples%samplesPerInspection == 0 {
		m.inspections++
		for _, r := range n.routers {
			m.adjacencies += float64(r.Inspect(0).Status.Adjacencies)
		}
	}
	m.samples++
}

// Stop ends the measurement, and returns its figures.
func (m *Meter) Stop() Figures {
	m.stop()
	routers := len(m.net.routers)
	span, traffic := m.net.now.Sub(m.began), m.net.traffic.Since(m.traffic)
	return Figures{
		Span:        span,
		Traffic:     traffic,
		Kbps:        ratio(float64(traffic.Bytes)*8/1000, span.Seconds()),
		Delivered:   ratio(m.delivered, m.pairs),
		Looped:      ratio(m.looped, m.pairs),
		Stretch:     ratio(m.hops, m.fewest),
		Neighbors:   ratio(m.neighbors, float64(m.samples*routers)),
		Adjacencies: ratio(m.adjacencies, float64(m.inspections*routers)),
	}
}

func ratio(part, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return part / whole
}

// Package trial runs a scenario, in the simulator or on real daemons, and
// reports its figures.
package trial

import (
	"manetd/core"
	"manetd/core/sim"
)

// Result is the figures of one daemon on one scenario. docs/lab.md defines them.
type Result struct {
	Name     string  `json:"name"`
	Scenario string  `json:"scenario"`
	Seconds  float64 `json:"seconds"`

	Kbps      float64 `json:"kbps"`
	Delivered float64 `json:"delivered"`
	Broken    float64 `json:"broken"`
	Looped    float64 `json:"looped"`
	Stretch   float64 `json:"stretch"`
	Neighbors float64 `json:"neighbors"`

	Traffic []Share `json:"traffic"`
	// Engine is what manetd says of itself, where it was asked.
	Engine *EngineFigures `json:"engine,omitempty"`
	// Footprint is what real daemons used.
	Footprint *Footprint `json:"footprint,omitempty"`
	// Warnings are reasons to doubt the figures.
	Warnings []string `json:"warnings,omitempty"`
}

// Share is the traffic of one kind of packet. Only the simulator knows its cause.
type Share struct {
	Kind  string `json:"kind"`
	Cause string `json:"cause,omitempty"`
	sim.Volume
	Kbps float64 `json:"kbps"`
}

// EngineFigures come from the engines' events and status.
type EngineFigures struct {
	Adjacencies  float64 `json:"adjacencies"`
	Originated   uint64  `json:"lsas_originated"`
	Calculations uint64  `json:"route_calculations"`
	Drops        uint64  `json:"drops"`
	// Copies is how many copies of a new LSA or LSP a router received, on average.
	Copies float64 `json:"copies"`
	// CopiesByRouter has the same for each router.
	CopiesByRouter []float64 `json:"copies_by_router"`
}

// Footprint holds means for one router, over all of its processes.
type Footprint struct {
	CPUMillisPerSecond float64 `json:"cpu_ms_per_s"`
	ResidentMB         float64 `json:"resident_mb"`
	AnonymousMB        float64 `json:"anonymous_mb"`
}

// gauge takes the figures of a network, and of each router in it.
type gauge struct {
	net    *sim.Network
	meter  *sim.Meter
	before []sim.Traffic
}

func startGauge(net *sim.Network) *gauge {
	g := &gauge{net: net, meter: net.StartMeter()}
	for _, router := range net.Routers() {
		g.before = append(g.before, router.Traffic())
	}
	return g
}

func (g *gauge) stop(withCauses bool) *Result {
	figures := g.meter.Stop()
	total := &figures.Traffic
	result := &Result{
		Seconds: figures.Span.Seconds(), Kbps: figures.Kbps,
		Delivered: figures.Delivered, Broken: 1 - figures.Delivered, Looped: figures.Looped,
		Stretch: figures.Stretch, Neighbors: figures.Neighbors,
		Engine: &EngineFigures{
			Adjacencies: figures.Adjacencies, Originated: total.Originated,
			Calculations: total.Calculations, Drops: total.Drops, Copies: copies(total),
		},
	}
	for i, router := range g.net.Routers() {
		own := router.Traffic().Since(g.before[i])
		result.Engine.CopiesByRouter = append(result.Engine.CopiesByRouter, copies(&own))
	}
	for kind := range total.By {
		for cause, volume := range total.By[kind] {
			share := Share{Kind: "other", Volume: volume, Kbps: kbps(volume.Bytes, result.Seconds)}
			if kind != 0 {
				share.Kind = core.PacketKind(kind).String()
			}
			if withCauses {
				share.Cause = core.Cause(cause).String()
			}
			if volume.Packets > 0 {
				result.Traffic = append(result.Traffic, share)
			}
		}
	}
	return result
}

func copies(traffic *sim.Traffic) float64 {
	return float64(traffic.Copies) / float64(max(traffic.Fresh, 1))
}

func kbps(bytes uint64, seconds float64) float64 { return float64(bytes) * 8 / 1000 / seconds }

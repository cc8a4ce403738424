package mdr_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
)

var (
	seeds  = flag.Int("mdr.seeds", 2, "seeds for each size of BenchmarkAppendixE")
	warmUp = flag.Duration("mdr.warmup", 30*time.Minute, "motion before BenchmarkAppendixE measures")
	span   = flag.Duration("mdr.span", 5*time.Minute, "how long BenchmarkAppendixE measures")
)

// The routers are on for this much of the warm-up. Before that they only move.
const settling = 5 * time.Minute

// row is one column of a table of RFC 5614 appendix E, or our figures for it.
type row struct {
	routers                                          int
	kbps, packets, delivered, neighbors, adjacencies float64
}

func moving(t testing.TB, routers int, seed uint64, edit func(*core.InterfaceConfig), warmUp, span core.Duration) sim.Figures {
	o := options(edit)
	o.Seed = seed
	o.Config.Limits.LSAs, o.Config.Limits.Routes = 1024, 512
	net, r, air := radio(t, o, routers)
	air.Move(sim.Baseline())
	if warmUp > settling {
		net.Run(0)
		for _, router := range r {
			router.PowerOff()
		}
		net.Run(warmUp - settling)
		for _, router := range r {
			router.Boot()
		}
	}
	net.Run(min(warmUp, settling))
	return net.Measure(span)
}

func appendixRow(t testing.TB, routers int, fullness core.LSAFullness, seeds int, warmUp, span core.Duration) (mean row) {
	const ethernetHeader = 14
	for seed := range uint64(seeds) {
		f := moving(t, routers, seed+1, func(c *core.InterfaceConfig) { c.Cost, c.MDR.LSAFullness = 1, fullness }, warmUp, span)
		runs := float64(seeds)
		mean.kbps += float64(f.Traffic.Bytes-ethernetHeader*f.Traffic.Packets) * 8 / 1000 / span.Seconds() / runs
		mean.packets += float64(f.Traffic.Packets) / span.Seconds() / runs
		mean.delivered += f.Delivered / runs
		mean.neighbors += f.Neighbors / runs
		mean.adjacencies += f.Adjacencies / runs
	}
	return mean
}

// BenchmarkAppendixE reruns Tables 4 and 5 of RFC 5614. Run it with -benchtime 1x.
func BenchmarkAppendixE(b *testing.B) {
	for i, table := range [][]row{
		{{routers: 20, kbps: 27.1}, {routers: 40, kbps: 74.2}, {routers: 60, kbps: 175.3}, {routers: 80, kbps: 248.6},
			{routers: 100, kbps: 354.6}, {routers: 120, kbps: 479.2}, {routers: 160, kbps: 795.7}},
		{{routers: 20, kbps: 15.5}, {routers: 40, kbps: 41.6}, {routers: 60, kbps: 91.0}, {routers: 80, kbps: 132.9},
			{routers: 120, kbps: 246.3}, {routers: 160, kbps: 419.0}, {routers: 200, kbps: 637.4}},
	} {
		for _, rfc := range table {
			b.Run(fmt.Sprintf("table-%d/%d", 4+i, rfc.routers), func(b *testing.B) {
				var ours row
				for b.Loop() {
					ours = appendixRow(b, rfc.routers, core.MinCostLSAs-core.LSAFullness(i), *seeds, *warmUp, *span)
				}
				b.ReportMetric(ours.kbps, "kbit/s")
				b.ReportMetric(ours.kbps/rfc.kbps, "of-RFC")
				b.ReportMetric(ours.packets, "packets/s")
				b.ReportMetric(ours.delivered, "delivered")
				b.ReportMetric(ours.neighbors, "neighbors")
				b.ReportMetric(ours.adjacencies, "adjacencies")
			})
		}
	}
}

// BenchmarkBaseline is the scenario in which real daemons are compared, with default costs.
func BenchmarkBaseline(b *testing.B) {
	for b.Loop() {
		var kbps, delivered, stretch float64
		for seed := range uint64(*seeds) {
			f := moving(b, 40, seed+1, nil, time.Minute, 3*time.Minute)
			kbps, delivered, stretch = kbps+f.Kbps, delivered+f.Delivered, stretch+f.Stretch
		}
		b.ReportMetric(kbps/float64(*seeds), "kbit/s")
		b.ReportMetric(delivered/float64(*seeds), "delivered")
		b.ReportMetric(stretch/float64(*seeds), "stretch")
	}
}

// The first column of Table 4 has 27.1 kbit/s.
func TestTwentyMovingRoutersMatchAppendixE(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates twenty minutes")
	}
	got := appendixRow(t, 20, core.MinCostLSAs, 2, 30*time.Minute, 5*time.Minute)
	if got.kbps > 1.25*27.1 || got.adjacencies < 2 || got.adjacencies > 3 || got.delivered < 0.9 {
		t.Errorf("%+v", got)
	}
}

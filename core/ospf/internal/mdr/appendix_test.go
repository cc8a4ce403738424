package mdr_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
)

// warmUp is how long the routers of RFC 5614 appendix E move before they are measured.
const warmUp = 30 * time.Minute

// trial is how much is simulated for one column of a table.
type trial struct {
	seeds uint64
	// running is the last part of the warm-up, for which the routers are on.
	running, span core.Duration
}

var (
	seeds   = flag.Uint64("mdr.seeds", 2, "seeds for each size of BenchmarkAppendixE")
	running = flag.Duration("mdr.running", time.Minute, "how much of the 30m warm-up the routers are on for")
	span    = flag.Duration("mdr.span", time.Minute, "how long BenchmarkAppendixE measures")
)

// column has the overhead that appendix E reports for a size.
type column struct {
	routers int
	kbps    float64
}

var tables = []struct {
	name     string
	fullness core.LSAFullness
	columns  []column
}{
	{"table-4", core.MinCostLSAs, []column{{20, 27.1}, {40, 74.2}, {60, 175.3}, {80, 248.6}, {100, 354.6}, {120, 479.2}, {160, 795.7}}},
	{"table-5", core.MinimalLSAs, []column{{20, 15.5}, {40, 41.6}, {60, 91.0}, {80, 132.9}, {120, 246.3}, {160, 419.0}, {200, 637.4}}},
}

// figures are ours for a column, as means over the seeds.
type figures struct{ kbps, packets, delivered, neighbors, adjacencies float64 }

func (tr trial) measure(t testing.TB, routers int, fullness core.LSAFullness, seed uint64) sim.Figures {
	o := options(func(c *core.InterfaceConfig) { c.Cost, c.MDR.LSAFullness = 1, fullness })
	o.Seed = seed
	o.Config.Limits.Neighbors, o.Config.Limits.LSAs, o.Config.Limits.Routes = routers, 4*routers, 2*routers
	net, r, air := radio(t, o, routers)
	air.Move(sim.Baseline())
	net.Run(0)
	for _, router := range r {
		router.PowerOff()
	}
	net.Run(max(warmUp-tr.running, 0))
	for _, router := range r {
		router.Boot()
	}
	net.Run(tr.running)
	return net.Measure(tr.span)
}

func (tr trial) run(t testing.TB, routers int, fullness core.LSAFullness) (mean figures) {
	const ethernetHeader = 14
	runs, seconds := float64(tr.seeds), tr.span.Seconds()
	for seed := range tr.seeds {
		f := tr.measure(t, routers, fullness, seed+1)
		mean.kbps += float64(f.Traffic.Bytes-ethernetHeader*f.Traffic.Packets) * 8 / 1000 / seconds / runs
		mean.packets += float64(f.Traffic.Packets) / seconds / runs
		mean.delivered += f.Delivered / runs
		mean.neighbors += f.Neighbors / runs
		mean.adjacencies += f.Adjacencies / runs
	}
	return mean
}

func wantNearRFC(t testing.TB, overhead, adjacencies float64) {
	t.Helper()
	if overhead > 1.25 || adjacencies < 2 || adjacencies > 3 {
		t.Errorf("%.2f of the RFC's overhead with %.2f adjacencies, want at most 1.25 with 2 to 3", overhead, adjacencies)
	}
}

// BenchmarkAppendixE reruns Tables 4 and 5 of RFC 5614, and holds the means over
// the sizes that ran against the RFC's. Run it with -benchtime 1x.
func BenchmarkAppendixE(b *testing.B) {
	tr := trial{*seeds, *running, *span}
	for _, table := range tables {
		var sizes, overhead, adjacencies float64
		for _, rfc := range table.columns {
			b.Run(fmt.Sprint(table.name, "/", rfc.routers), func(b *testing.B) {
				var ours figures
				for b.Loop() {
					ours = tr.run(b, rfc.routers, table.fullness)
				}
				sizes, overhead, adjacencies = sizes+1, overhead+ours.kbps/rfc.kbps, adjacencies+ours.adjacencies
				b.ReportMetric(ours.kbps, "kbit/s")
				b.ReportMetric(ours.kbps/rfc.kbps, "of-RFC")
				b.ReportMetric(ours.packets, "packets/s")
				b.ReportMetric(ours.delivered, "delivered")
				b.ReportMetric(ours.neighbors, "neighbors")
				b.ReportMetric(ours.adjacencies, "adjacencies")
			})
		}
		if sizes > 0 {
			b.Logf("%s: %.3f of the RFC's overhead, %.2f adjacencies", table.name, overhead/sizes, adjacencies/sizes)
			wantNearRFC(b, overhead/sizes, adjacencies/sizes)
		}
	}
}

func TestTwentyMovingRoutersMatchAppendixE(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates twelve minutes")
	}
	rfc := tables[0].columns[0]
	ours := trial{seeds: 2, running: 2 * time.Minute, span: 4 * time.Minute}.run(t, rfc.routers, tables[0].fullness)
	wantNearRFC(t, ours.kbps/rfc.kbps, ours.adjacencies)
	if ours.delivered < 0.9 {
		t.Errorf("%.3f of the paths deliver", ours.delivered)
	}
}

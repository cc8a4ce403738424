package wireless_test

import (
	"fmt"
	"testing"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// BenchmarkExtensions gives the table in docs/ospfv2.md: means over three seeds of
// the baseline motion, in virtual time. Equal neighbors show that the motion is the same.
func BenchmarkExtensions(b *testing.B) {
	relays := sim.Defaults(core.OSPFv3, ospf.New)
	relays.Config.Families = core.IPv6
	mdr, periodic := relays, options()
	mdr.Interface.Flooding = core.MDR
	periodic.Interface.Wireless.MinFloodInterval = interval
	names := []string{"wireless", "wireless-periodic", "or", "mdr"}
	for _, routers := range []int{20, 40} {
		for _, loss := range []int{0, 10, 30} {
			for i, options := range []sim.Options{options(), periodic, relays, mdr} {
				b.Run(fmt.Sprintf("routers=%d/loss=%d/%s", routers, loss, names[i]), func(b *testing.B) {
					for b.Loop() {
						measure(b, options, routers, float64(loss)/100)
					}
				})
			}
		}
	}
}

func measure(b *testing.B, options sim.Options, routers int, loss float64) {
	const seeds = 3
	var kbps, delivered, stretch, neighbors float64
	for options.Seed = 1; options.Seed <= seeds; options.Seed++ {
		net := simtest.New(b, options)
		air := net.Radio(net.AddRouters(routers)...)
		air.Loss = loss
		air.Move(sim.Baseline())
		net.Run(60 * second)
		figures := net.Measure(180 * second)
		kbps, delivered = kbps+figures.Kbps, delivered+figures.Delivered
		stretch, neighbors = stretch+figures.Stretch, neighbors+figures.Neighbors
	}
	b.ReportMetric(kbps/seeds, "kbit/s")
	b.ReportMetric(delivered/seeds, "delivered")
	b.ReportMetric(stretch/seeds, "stretch")
	b.ReportMetric(neighbors/seeds, "neighbors")
}

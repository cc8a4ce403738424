package ospf_test

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// mode is a way to run the engine on a radio.
type mode struct {
	name    string
	options sim.Options
}

func modes() []mode {
	return []mode{
		{"or", withFlooding(core.OverlappingRelays)}, {"mdr", withFlooding(core.MDR)}, {"plain", withFlooding(core.Plain)},
		{"v2", v2.options()},
	}
}

// border puts r1 on a moving radio in area 1, on a broadcast link in the
// backbone with r2 and r3, and on a point-to-point link in a stub area with r4.
func border(t testing.TB, o sim.Options, radios int) (g *rig, air *sim.Channel) {
	v := v3
	if o.Config.Protocol == core.OSPFv2 {
		v = v2
	}
	o.Interface.HelloInterval = 2 * time.Second
	o.Config.Areas = []core.Area{{ID: 1, Ranges: []core.Range{{Prefix: v.block()}}}, {ID: 2, Stub: true, DefaultCost: 1}}
	g = newRig(t, v, o, 4+radios)
	air = g.Radio(append([]*sim.Router{g.r[1]}, g.r[5:]...)...)
	inArea(1, air)
	g.Wire(g.r[1:4]...)
	inArea(2, g.chain(1, 4)...)
	g.home(2, 4)
	for n := 5; n < len(g.r); n++ {
		g.home(1, n)
	}
	g.r[5].AddLAN(g.host(1)).Config.Area = 1
	return g, air
}

func TestPacketsTimersAndCalculationsAllocateNothing(t *testing.T) {
	for _, m := range modes() {
		t.Run(m.name, func(t *testing.T) {
			m.options.Interface.Keys = []core.Key{{ID: 1, Secret: []byte("example-key")}}
			m.options.Config.Limits.LSAs = 128
			g, air := border(t, m.options, 6)
			recording := g.r[1].Record()
			air.Loss = 0.1
			air.Move(sim.Baseline())
			air.StartModems(sim.DefaultModem())
			// From the first instant on, and through each kind of trouble.
			for _, trouble := range []func(){
				func() { g.announce(1, 20, 25) },
				func() { g.r[3].Restart(time.Second) },
				func() { g.r[2].Boot(); g.r[1].Withdraw(g.subnet(20)) },
				func() { g.announce(2, 30, 90); g.announce(3, 90, 150) },
				func() { g.r[2].Shutdown(); g.r[4].Config.RouterID = 1; g.r[4].Boot() },
			} {
				g.Run(15 * time.Second)
				trouble()
			}
			g.Run(30 * time.Second)
			equal(t, "it was overloaded", g.status(1).Counters["lsas_refused"] > 0, true)
			simtest.NoAllocations(t, recording, 0)
		})
	}
}

func TestAgingAllocatesNothing(t *testing.T) {
	g := v3.rig(t, 3)
	g.chain(1, 2, 3)
	recording := g.r[1].Record()
	g.settle()
	g.r[3].PowerOff()
	g.Run(time.Hour)
	g.must(g.lacks(1, g.loopback(3)))
	simtest.NoAllocations(t, recording, 0)
}

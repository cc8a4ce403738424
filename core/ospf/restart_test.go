package ospf_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// unbroken runs the network for a span, and follows every pair's packets 50 times a second.
func (g *rig) unbroken(span time.Duration) {
	g.t.Helper()
	step := 20 * time.Millisecond
	if testing.Short() {
		step *= 10
	}
	for end := g.Now().Add(span); g.Now() < end; g.Run(step) {
		if err := g.CheckDelivery(); err != nil {
			g.t.Fatalf("at %v: %v", time.Duration(g.Now()), err)
		}
	}
}

// restartEnded returns why a router's restart ended, or nothing if it has not.
func (g *rig) restartEnded(router int) string {
	for _, e := range g.logs(g.r[router], core.Notice) {
		if e.What == core.NoticeRestartEnded {
			return e.Why
		}
	}
	return ""
}

func (g *rig) helps(at, of int, want bool) func() error {
	return func() error {
		if got := g.r[at].Neighbor(g.r[of]).Problem == "it is restarting"; got != want {
			return fmt.Errorf("r%d helps r%d: %v, want %v", at, of, got, want)
		}
		return nil
	}
}

// restartUnnoticed restarts a router, which must cost no packet and leave no trace.
func (g *rig) restartUnnoticed(router int, downtime time.Duration) {
	g.t.Helper()
	g.listen()
	g.r[router].Restart(downtime)
	g.unbroken(downtime + 25*time.Second)
	equal(g.t, "the restart's end", g.restartEnded(router), "the adjacencies are back")
	for _, r := range g.Routers() {
		g.must(g.helps(r.Number, router, false), g.holds(r.Number, 0, wire.GraceLSA, 0))
	}
}

func TestRFC3623Section2RestartInAChainOfWires(t *testing.T) {
	for _, downtime := range []time.Duration{time.Second, 45 * time.Second} {
		inEach(t, version3, 5, func(t *testing.T, g *rig) {
			g.chain(1, 2, 3, 4, 5)
			g.announce(3, 0, 2)
			g.settle()
			g.restartUnnoticed(3, downtime)
			for _, e := range g.logs(nil, core.LSAOriginated) {
				equal(t, "the originator of a new LSA", e.by, g.r[3])
			}
			equal(t, "flushed externals", len(g.lsas(1, "external", 3)), 2)
		})
	}
}

func TestRFC3623Section2RestartInEachRoleOnABroadcastLink(t *testing.T) {
	for role, router := range map[string]int{"dr": 4, "backup": 3, "dr-other": 2} {
		t.Run(role, func(t *testing.T) {
			inEach(t, version3, 6, func(t *testing.T, g *rig) {
				g.Wire(g.r[1:5]...)
				g.chain(router, 5)
				g.chain(1, 6)
				g.settle()
				for _, downtime := range []time.Duration{time.Second, 42 * time.Second} {
					g.restartUnnoticed(router, downtime)
					equal(t, "its role", g.port(router).State, role)
					equal(t, "the DR", g.port(1).DesignatedRouter, 4)
				}
			})
		})
	}
}

func TestRFC5187Section3BorderRouterKeepsItsSummaries(t *testing.T) {
	inEach(t, version3, 3, func(t *testing.T, g *rig) {
		inArea(1, g.chain(1, 2, 3)[1])
		g.home(1, 3)
		g.settle()
		ids := func() (ids []string) {
			for _, lsa := range g.lsas(1, g.typeName(wire.InterPrefixLSA), 2) {
				ids = append(ids, lsa.ID)
			}
			return ids
		}
		before := ids()
		g.restartUnnoticed(2, 3*time.Second)
		equal(t, "the Link State IDs", fmt.Sprint(ids()), fmt.Sprint(before))
	})
}

func TestRFC5187RestartInAChainOfRadios(t *testing.T) {
	for _, downtime := range []time.Duration{0, 2 * time.Second, 15 * time.Second} {
		inEachMode(t, 5, func(t *testing.T, g *rig) {
			g.radioChain(0, 1, 2, 3, 4, 5)
			g.settle()
			g.restartUnnoticed(3, downtime)
		})
	}
}

func TestRFC5187RestartInACrowdFormsEachAdjacencyAgain(t *testing.T) {
	for _, mode := range []core.Flooding{core.OverlappingRelays, core.MDR, core.Plain} {
		t.Run(mode.String(), func(t *testing.T) {
			simtest.Seeds(t, 2, func(t *testing.T, seed uint64) {
				o := v3.options()
				o.Seed, o.Interface.Flooding = seed, mode
				g := newRig(t, v3, o, 10)
				g.Radio(g.r[1:]...).Move(sim.Baseline().Still())
				g.settle()
				g.Run(time.Minute)
				busiest := slices.MaxFunc(g.Routers(), func(a, b *sim.Router) int {
					return g.status(a.Number).Adjacencies - g.status(b.Number).Adjacencies
				})
				before := busiest.Inspect(core.WantNeighbors).Neighbors
				g.restartUnnoticed(busiest.Number, 8*time.Second)
				for _, n := range before {
					formed := slices.ContainsFunc(g.logs(busiest, core.NeighborChanged), func(e logged) bool {
						return e.Router == n.RouterID && e.What == "full"
					})
					if n.State == "full" && !formed {
						t.Errorf("%v did not form its adjacency with %v again", busiest, n.RouterID)
					}
				}
			})
		})
	}
}

func TestRFC3623Section3_2HelpEndsWithTheGracePeriod(t *testing.T) {
	test := func(t *testing.T, g *rig) {
		g.settle()
		g.r[2].Restart(time.Hour)
		g.Run(2 * time.Second)
		g.while(55*time.Second, g.helps(1, 2, true), g.CheckDelivery)
		g.until(5*time.Second, g.sees(1, 2, ""), g.lacks(1, g.loopback(3)))
	}
	inEach(t, version3, 3, func(t *testing.T, g *rig) {
		g.chain(1, 2, 3)
		test(t, g)
	})
	inEachMode(t, 3, func(t *testing.T, g *rig) {
		g.radioChain(0, 1, 2, 3)
		test(t, g)
	})
}

func TestRFC3623Section3_2ChangeOfTopologyEndsHelpAndRestart(t *testing.T) {
	inEach(t, version3, 3, func(t *testing.T, g *rig) {
		g.chain(1, 2, 3)
		g.settle()
		g.listen()
		g.r[2].Restart(45 * time.Second)
		g.Run(5 * time.Second)
		g.must(g.helps(1, 2, true))
		g.r[1].AddLAN(g.host(1))
		g.until(time.Second, g.helps(1, 2, false), g.helps(3, 2, true))
		g.Run(55 * time.Second)
		equal(t, "the restart is over", g.restartEnded(2) != "", true)
		g.must(g.CheckDelivery, g.walks(g.host(1).Addr(), 3, 2, 1))
	})
}

func TestRFC3623Section3_1HelpCanBeRefused(t *testing.T) {
	inEach(t, version3, 3, func(t *testing.T, g *rig) {
		links := g.chain(1, 2, 3)
		g.r[1].Config.RestartHelper = false
		g.settle()

		// r2 has yet to acknowledge a change to r3, so its table may be wrong.
		links[1].OneWay(g.r[2], g.r[3])
		g.r[3].AddLAN(g.host(1))
		g.Run(time.Second)
		g.r[2].Restart(2 * time.Second)
		g.while(2*time.Second, g.helps(1, 2, false), g.helps(3, 2, false))
		g.must(g.holds(1, 1, wire.GraceLSA, 2), g.holds(3, 1, wire.GraceLSA, 2))
		links[1].Link(g.r[2], g.r[3])
		g.until(30*time.Second, g.CheckDelivery, g.walks(g.host(1).Addr(), 1, 2, 3))
	})
}

func TestRFC3623Section2_2RestartEndsWithoutANeighborThatHasGone(t *testing.T) {
	inEachMode(t, 4, func(t *testing.T, g *rig) {
		g.radioChain(0, 1, 2, 3, 4)
		g.settle()
		g.listen()
		g.r[3].Restart(2 * time.Second)
		g.Run(2 * time.Second)
		g.r[4].PowerOff()
		g.until(15*time.Second, g.CheckWithdrawn, g.CheckDelivery)
		equal(t, "the restart is over", g.restartEnded(3) != "", true)
	})
}

func TestRFC3623Section3_1NewGraceLSAProlongsTheHelp(t *testing.T) {
	g := v3.rig(t, 2)
	link := g.chain(1, 2)[0]
	g.settle()
	g.r[2].PowerOff()
	format := g.format()
	for sequence := range int32(3) {
		lsa := format.BeginLSA(nil, wire.Key{Type: format.TypeOf(wire.GraceLSA), ID: 1, Router: 2}, 0)
		g.tell(link, 2, 1, core.Update, sealed(format.AppendGrace(lsa, 20), sequence, 0))
		g.while(15*time.Second, g.helps(1, 2, true))
	}
	g.until(6*time.Second, g.helps(1, 2, false))
}

func TestTwoWayNeighborThatMissedTheEndOfARestartHelpsWithTheNext(t *testing.T) {
	g := v3.rig(t, 4)
	air := g.Radio(g.r[1:]...)
	air.Mesh(g.r[1:]...)
	g.settle()
	g.Run(time.Minute)
	var helper, restarter int
	for _, r := range g.Routers() {
		for _, n := range r.Inspect(core.WantNeighbors).Neighbors {
			if n.State == "2-way" {
				helper, restarter = r.Number, int(n.RouterID)
			}
		}
	}
	if helper == 0 {
		t.Fatal("smart peering left no two-way neighbor")
	}
	deaf := false
	g.Filter(func(from, to *sim.Port, packet *core.Packet) bool {
		return !deaf || from.Router.Number != restarter || to.Router.Number != helper || packet.Kind == core.Hello
	})
	for range 2 {
		deaf = false
		g.r[restarter].Restart(2 * time.Second)
		g.Run(2 * time.Second)
		g.must(g.helps(helper, restarter, true))
		deaf = true
		g.Run(2 * time.Minute)
		g.must(g.helps(helper, restarter, false))
	}
}

// Version 2 would need opaque LSAs to ask for help.
func TestRestartOfVersion2IsAReboot(t *testing.T) {
	g := v2.rig(t, 3)
	g.chain(1, 2, 3)
	g.settle()
	g.listen()
	g.r[2].Restart(time.Second)
	g.Run(20 * time.Second)
	g.must(g.CheckDelivery, g.CheckDatabases)
	equal(t, "the restart is over", g.restartEnded(2) != "", true)
}

// drainLosslessly expects two ways from r1 to r3, of which that through r2 is the shorter.
func (g *rig) drainLosslessly(around ...int) {
	g.t.Helper()
	far := g.loopback(3).Addr()
	g.until(time.Minute, g.walks(far, 1, 2, 3))
	g.settle()
	g.r[2].Drain(true)
	g.unbroken(6 * time.Second)
	g.must(g.walks(far, around...))
	equal(g.t, "drained", g.status(2).Drained, true)
	for _, edge := range g.r[1].Inspect(core.WantTopology).Topology {
		equal(g.t, fmt.Sprintf("MaxLinkMetric on %+v", edge), edge.Cost == wire.MaxLinkMetric, edge.From == "0.0.0.2")
	}
	g.r[2].Drain(false)
	g.unbroken(6 * time.Second)
	g.must(g.walks(far, 1, 2, 3))
	g.r[2].Drain(true)
	g.unbroken(6 * time.Second)
	g.r[2].PowerOff()
	g.unbroken(10 * time.Second)
}

func TestRFC6987DrainLosesNoPacket(t *testing.T) {
	inEach(t, allVariants, 5, func(_ *testing.T, g *rig) {
		g.Wire(g.r[1], g.r[2])
		g.chain(2, 3, 5, 4, 1)
		g.drainLosslessly(1, 4, 5, 3)
	})
	inEachMode(t, 5, func(_ *testing.T, g *rig) {
		g.radioChain(0, 1, 2, 3, 5, 4).Link(g.r[4], g.r[1])
		g.drainLosslessly(1, 4, 5, 3)
	})
}

func TestRFC6987Section2DrainedRouterIsStillTheLastResort(t *testing.T) {
	inEach(t, allVariants, 3, func(_ *testing.T, g *rig) {
		g.chain(1, 2, 3)
		g.r[2].AddLAN(g.host(1))
		g.r[2].Drain(true)
		g.settle()
		g.must(g.routes(1, g.loopback(3), core.IntraArea, 10+wire.MaxLinkMetric), g.routes(1, g.subnet(1), core.IntraArea, 20))
	})
}

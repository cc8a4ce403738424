package ospf_test

import (
	"net/netip"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
)

// twoAreas is r1 -0- r2 -1- r3 -1- r4, with the subnets 1 and 2 at r3 and r4.
func (g *rig) twoAreas() (links []*sim.Channel) {
	links = g.chain(1, 2, 3, 4)
	inArea(1, links[1:]...)
	g.home(1, 3, 4)
	g.r[3].AddLAN(g.host(1)).Config.Area = 1
	g.r[4].AddLAN(g.host(2)).Config.Area = 1
	return links
}

func (g *rig) setAreas(areas ...core.Area) {
	for _, r := range g.Routers() {
		r.Config.Areas = areas
		r.Reload()
	}
}

func TestRFC2328Section12_4_3SummariesCrossTheBackbone(t *testing.T) {
	inEach(t, allVariants, 5, func(_ *testing.T, g *rig) {
		links := g.twoAreas()
		inArea(2, g.chain(5, 1)...)
		g.home(2, 5)
		g.r[4].Announce(core.External{Prefix: g.subnet(20), Metric: 5, Kind: core.External1})
		g.settle()
		g.must(g.routes(5, g.subnet(2), core.InterArea, 50), g.routes(4, g.loopback(5), core.InterArea, 40),
			g.routes(5, g.subnet(20), core.External1, 45), g.holds(5, 1, wire.InterRouterLSA, 1), g.holds(5, 2, wire.RouterLSA, 0))
		links[2].Port(g.r[3]).SetUp(false)
		g.until(10*time.Second, g.lacks(5, g.subnet(2)), g.lacks(5, g.subnet(20)), g.holds(5, 0, wire.InterRouterLSA, 0))
	})
}

func TestRFC2328Section3_5Ranges(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		links := g.twoAreas()
		use := func(r core.Range) {
			r.Prefix = g.block()
			g.setAreas(core.Area{ID: 1, Ranges: []core.Range{r}})
			g.Run(20 * time.Second)
			g.must(g.lacks(1, g.subnet(1)), g.lacks(1, g.subnet(2)))
		}
		use(core.Range{})
		g.must(g.routes(1, g.block(), core.InterArea, 10+30), g.routes(2, g.block(), core.Discard, 30), g.walks(g.host(2).Addr(), 1, 2, 3, 4))
		equal(t, "a packet for a gap in the range", g.r[1].Walk(g.host(9).Addr()).String(), "broken along [r1 r2]")
		use(core.Range{Hidden: true})
		g.must(g.lacks(1, g.block()))
		use(core.Range{Cost: 100})
		g.must(g.routes(1, g.block(), core.InterArea, 110))
		links[1].Port(g.r[2]).SetUp(false)
		g.until(time.Second, g.lacks(1, g.block()), g.lacks(2, g.block()))
	})
}

func TestRFC2328Section3_6StubAreas(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		g.twoAreas()
		g.announce(1, 20, 21)
		g.settle()
		g.must(g.holds(4, 1, wire.ExternalLSA, 1))

		g.setAreas(core.Area{ID: 1, Stub: true, DefaultCost: 7})
		g.settle()
		g.must(g.routes(4, g.everything(), core.InterArea, 27), g.routes(4, g.loopback(1), core.InterArea, 30),
			g.holds(4, 0, wire.ExternalLSA, 0), g.holds(4, 0, wire.InterRouterLSA, 0), g.walks(g.host(20).Addr(), 4, 3, 2, 1))

		g.setAreas(core.Area{ID: 1, Stub: true, NoSummaries: true, DefaultCost: 7})
		g.announce(4, 21, 22)
		g.settle()
		g.must(g.holds(4, 1, wire.InterPrefixLSA, 0), g.lacks(3, g.subnet(21)), g.lacks(2, g.everything()))
		equal(t, "a warning for a route that cannot be redistributed", g.warns(4, "stub area"), true)

		g.setAreas()
		g.settle()
		g.must(g.lacks(4, g.everything()), g.routes(4, g.subnet(20), core.External2, 30), g.routes(1, g.subnet(21), core.External2, 30))
	})
}

func TestBorderRouterCutOffFromTheBackboneUsesAnother(t *testing.T) {
	for _, area := range []core.Area{{ID: 1}, {ID: 1, Stub: true, NoSummaries: true, DefaultCost: 1}} {
		inEach(t, allVariants, 5, func(_ *testing.T, g *rig) {
			uplinks := g.chain(2, 1, 5)
			inArea(1, g.chain(2, 3, 4, 5)...)
			g.home(1, 2, 3, 4, 5)
			g.setAreas(area)
			g.settle()
			far := g.loopback(1).Addr()
			g.must(g.walks(far, 3, 2, 1))
			uplinks[0].Cut(g.r[1], g.r[2]) // The interface stays up.
			g.until(time.Minute, g.walks(far, 2, 3, 4, 5, 1))
			uplinks[1].Cut(g.r[1], g.r[5])
			g.Run(time.Minute)
			for _, r := range g.Routers() {
				equal(g.t, "a loop once both are cut off", r.Walk(far).Fate == sim.Looped, false)
			}
		})
	}
}

// A file that names an area only for the radio leaves lo in the backbone.
func TestLoopbackLeftInTheBackboneStillGetsRoutes(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		g.twoAreas()
		g.home(0, 4)
		g.Run(time.Minute)
		g.must(g.walks(g.loopback(1).Addr(), 4, 3, 2, 1), g.walks(g.loopback(4).Addr(), 3, 4), g.lacks(2, g.loopback(4)))
		for _, r := range g.Routers() {
			equal(t, r.String()+" warns", g.warns(r.Number, "interface lo is in area 0.0.0.0"), r.Number == 4)
		}
	})
}

func TestFixedCostRangeKeepsMotionOutOfTheBackbone(t *testing.T) {
	// arrivals counts the LSAs that reach the backbone router r1 in three minutes of motion.
	arrivals := func(t *testing.T, mode core.Flooding, cost uint32) int {
		g := newRig(t, v3, withFlooding(mode), 9)
		g.Wire(g.r[1], g.r[2])
		air := g.Radio(g.r[2:]...)
		inArea(1, air)
		g.home(1, 2, 3, 4, 5, 6, 7, 8, 9)
		g.setAreas(core.Area{ID: 1, Ranges: []core.Range{
			{Prefix: netip.MustParsePrefix("2001:db8::/64"), Cost: cost}, {Prefix: netip.MustParsePrefix("10.0.0.0/24"), Cost: cost},
		}})
		stop := air.Move(sim.Baseline())
		g.Run(time.Minute)
		before := g.r[1].Traffic()
		g.Run(3 * time.Minute)
		copies := g.r[1].Traffic().Since(before).Copies
		stop()
		g.until(time.Minute, g.CheckDelivery)
		return int(copies)
	}
	for _, mode := range []core.Flooding{core.OverlappingRelays, core.MDR} {
		equal(t, mode.String()+": LSAs in the backbone", arrivals(t, mode, 100), 0)
		if !testing.Short() && arrivals(t, mode, 0) == 0 {
			t.Errorf("%v: the motion changed nothing without a fixed cost either", mode)
		}
	}
}

func TestRFC2328Section12_4_4ExternalRoutes(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		g.chain(1, 2)
		lan := g.Wire(g.r[2], g.r[3], g.r[4])
		address := g.host(1).Addr()
		for _, port := range lan.Ports() {
			port.Addresses, address = []netip.Prefix{netip.PrefixFrom(address, g.host(1).Bits())}, address.Next()
		}
		forward := lan.Port(g.r[4]).Addresses[0].Addr()
		g.r[3].Announce(core.External{Prefix: g.subnet(20), Metric: 5, Kind: core.External2, Tag: 77})
		g.r[3].Announce(core.External{Prefix: g.subnet(21), Metric: 5, Kind: core.External1, Forward: forward})
		g.settle()
		g.must(g.routes(1, g.subnet(20), core.External2, 20), g.routes(1, g.subnet(21), core.External1, 25))
		route, _ := g.r[2].Route(g.subnet(21))
		equal(t, "the gateway", route.NextHops[0].Gateway, forward)
		for _, shown := range g.r[1].Inspect(core.WantRoutes).Routes {
			if shown.Prefix == g.subnet(20) {
				equal(t, "the tag and the metric", [2]uint32{shown.Tag, shown.ExternalCost}, [2]uint32{77, 5})
			}
		}

		g.r[4].Announce(core.External{Prefix: g.subnet(20), Metric: 900, Kind: core.External1})
		g.until(6*time.Second, g.routes(1, g.subnet(20), core.External1, 920), g.lacks(3, g.subnet(20)))
		g.r[4].Withdraw(g.subnet(20))
		g.until(6*time.Second, g.routes(1, g.subnet(20), core.External2, 20))
	})
}

func TestRFC2328AppendixEPrefixesThatShareAnAddress(t *testing.T) {
	inEach(t, allVariants, 2, func(_ *testing.T, g *rig) {
		g.chain(1, 2)
		address := g.subnet(0).Addr()
		var checks []func() error
		for _, hostBits := range []int{8, 12, 0, 4, 1} {
			prefix := netip.PrefixFrom(address, address.BitLen()-hostBits)
			g.r[1].Announce(core.External{Prefix: prefix, Metric: uint32(1 + hostBits), Kind: core.External1})
			checks = append(checks, g.routes(2, prefix, core.External1, uint32(11+hostBits)))
			g.Run(15 * time.Second)
			g.must(checks...)
		}
	})
}

func TestEachRouterUsesTheNearestGateway(t *testing.T) {
	inEachMode(t, 6, func(_ *testing.T, g *rig) {
		g.radioChain(0, 1, 2, 3, 4, 5, 6)
		g.settle()
		uplink, outside := core.External{Prefix: g.everything(), Metric: 20, Kind: core.External2}, g.host(1).Addr()
		g.r[1].Announce(uplink)
		g.until(15*time.Second, g.walks(outside, 6, 5, 4, 3, 2, 1))
		g.r[6].Announce(uplink)
		g.until(15*time.Second, g.walks(outside, 3, 2, 1), g.walks(outside, 4, 5, 6), g.lacks(1, uplink.Prefix), g.lacks(6, uplink.Prefix))

		g.r[6].Drain(true)
		g.until(15*time.Second, g.walks(outside, 5, 4, 3, 2, 1))
		g.r[1].Withdraw(uplink.Prefix)
		g.until(15*time.Second, g.walks(outside, 1, 2, 3, 4, 5, 6))
		g.r[6].Withdraw(uplink.Prefix)
		g.until(15*time.Second, g.lacks(1, uplink.Prefix), g.lacks(5, uplink.Prefix))
	})
}

func TestDrainedBorderRouterHandsOverToAnother(t *testing.T) {
	inEach(t, allVariants, 5, func(_ *testing.T, g *rig) {
		g.chain(2, 1, 5)
		inArea(1, g.chain(2, 3, 4, 5)...)
		g.home(1, 3, 4)
		g.settle()
		g.r[2].Drain(true)
		g.Run(6 * time.Second)
		g.must(g.walks(g.loopback(3).Addr(), 1, 5, 4, 3), g.walks(g.loopback(1).Addr(), 3, 4, 5, 1), g.CheckDelivery)
	})
}

func TestRFC2328Section16_4OurOwnAddressIsNoForwardingAddress(t *testing.T) {
	inEach(t, allVariants, 2, func(_ *testing.T, g *rig) {
		g.chain(1, 2)
		g.r[1].AddLAN(g.host(1))
		g.r[2].Announce(core.External{Prefix: g.subnet(20), Kind: core.External2, Forward: g.host(1).Addr()})
		g.r[2].Announce(core.External{Prefix: g.subnet(21), Kind: core.External2, Forward: g.host(1).Addr().Next()})
		g.settle()
		g.must(g.lacks(1, g.subnet(20)), g.routes(1, g.subnet(21), core.External2, 10))
	})
}

func TestRouterThatIsNoLongerABorderFlushesItsSummaries(t *testing.T) {
	inEach(t, allVariants, 4, func(_ *testing.T, g *rig) {
		links := g.twoAreas()
		g.settle()
		// The calculation that follows the first change holds back that for the second.
		g.r[2].Drain(false)
		g.Run(time.Millisecond)
		links[1].Port(g.r[2]).SetUp(false)
		g.until(15*time.Second, g.holds(1, 0, wire.InterPrefixLSA, 2))
	})
}

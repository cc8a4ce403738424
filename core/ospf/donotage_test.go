package ospf_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/base"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// withoutDC writes the packets of a router that knows nothing of RFC 1793.
type withoutDC struct{ wire.Format }

func (f withoutDC) AppendRouter(buf []byte, flags wire.RouterFlags, options wire.Options, links []wire.Link, prefixes []wire.Prefix) []byte {
	return f.Format.AppendRouter(buf, flags, options&^wire.OptionDC, links, prefixes)
}

func (f withoutDC) AppendLinkLSA(buf []byte, priority uint8, options wire.Options, gateway netip.Addr, prefixes []wire.Prefix) []byte {
	return f.Format.AppendLinkLSA(buf, priority, options&^wire.OptionDC, gateway, prefixes)
}

// makeOld turns a router into one without the DC bit, which is off for now. The
// test fails if it is ever sent an LSA with DoNotAge.
func (g *rig) makeOld(router int) {
	old := g.r[router]
	old.PowerOff()
	old.Factory = func(config *core.Config, start core.Start) (core.Engine, error) {
		return base.New(config, start, base.Parts{Formats: []wire.Format{withoutDC{g.format()}}}), nil
	}
	g.Every(100*time.Millisecond, func() {
		if err := g.frozen(router, "[]")(); err != nil {
			g.t.Fatal(err)
		}
	})
}

// frozen checks whose router-LSAs have DoNotAge in a router's database.
func (g *rig) frozen(at int, want string) func() error {
	return func() error {
		var routers []uint32
		for _, lsa := range g.lsas(at, "router", 0) {
			if lsa.DoNotAge {
				routers = append(routers, uint32(lsa.Router))
			}
		}
		if slices.Sort(routers); fmt.Sprint(slices.Compact(routers)) != want {
			return fmt.Errorf("r%d has DoNotAge LSAs of %v, want %s", at, routers, want)
		}
		return nil
	}
}

func TestRFC1793Section2_2DoNotAgeNeedsNoRefresh(t *testing.T) {
	inEach(t, version3, 3, func(t *testing.T, g *rig) {
		g.radioChain(0, 1, 2, 3)
		g.settle()
		g.must(g.frozen(3, "[1 2 3]"))
		before, traffic := g.routerLSA(3, 1), g.Traffic()
		g.Run(75 * time.Minute)
		equal(t, "the LSA", g.routerLSA(3, 1), before)
		equal(t, "updates", g.Traffic().Since(traffic).Kind(core.Update).Packets, 0)
		g.must(g.CheckDelivery)
	})
}

func TestRFC1793Section3_2_1WiresCarryDoNotAgeButAskForNoDemandCircuit(t *testing.T) {
	g := v3.rig(t, 4)
	g.radioChain(0, 1, 2)
	g.chain(2, 3)
	g.Wire(g.r[3], g.r[4])
	g.listen()
	g.settle()
	g.must(g.frozen(4, "[1 2]"))
	for _, s := range g.sent {
		if s.from.Config.Type != core.MANET && (s.Hello.Options|s.Description.Options)&wire.OptionDC != 0 {
			t.Fatalf("%v set the DC bit in a %v", s.from, s.Kind)
		}
	}
}

func TestRFC1793Section2_3StaleLSAsAreRemoved(t *testing.T) {
	g := v3.rig(t, 3)
	air := g.radioChain(0, 1, 2, 3)
	g.Run(30 * time.Minute)
	air.Cut(g.r[2], g.r[3])
	g.Run(time.Hour)
	g.must(g.holds(1, 1, wire.RouterLSA, 3), g.holds(3, 3, wire.RouterLSA, 0))
	g.Run(11 * time.Minute)
	g.must(g.holds(1, 0, wire.RouterLSA, 3), g.holds(1, 0, wire.IntraPrefixLSA, 3), g.holds(3, 1, wire.RouterLSA, 0), g.frozen(1, "[1 2]"))
	air.Link(g.r[2], g.r[3])
	g.until(20*time.Second, g.CheckDelivery, g.CheckDatabases)
}

func TestRFC1793Section2_5FallbackForARouterWithoutTheDCBit(t *testing.T) {
	inEach(t, version3, 5, func(t *testing.T, g *rig) {
		g.radioChain(0, 1, 2, 3, 4)
		g.chain(1, 5)
		g.makeOld(5)
		g.settle()
		g.r[4].PowerOff()
		g.Run(30 * time.Second)
		g.must(g.frozen(1, "[1 2 3 4]"))

		// The living replace their LSAs with no gap in the routes, and those of r4 are flushed.
		g.r[5].Boot()
		g.while(time.Minute, g.walks(g.loopback(3).Addr(), 1, 2, 3))
		g.must(g.frozen(1, "[]"), g.frozen(3, "[]"), g.holds(5, 0, wire.RouterLSA, 4), g.CheckDelivery)

		g.r[5].Shutdown()
		g.until(30*time.Second, g.frozen(3, "[1 2 3]"))
	})
}

// indicators lists the routers that have an indication-LSA in a router's database.
func (g *rig) indicators(at int, area core.ID) (routers []uint32) {
	for _, lsa := range g.lsas(at, g.typeName(wire.InterRouterLSA), 0) {
		if lsa.ID == lsa.Router.String() && lsa.Scope == "area "+area.String() {
			routers = append(routers, uint32(lsa.Router))
		}
	}
	return routers
}

func TestRFC1793Section2_5_1IndicationLSAs(t *testing.T) {
	inEach(t, version3, 7, func(t *testing.T, g *rig) {
		// The old r7 is in area 1, behind r1. Radio area 2 has the border routers r2
		// and r3, and r3 also has the stub area 3.
		g.chain(1, 2, 3)
		inArea(1, g.chain(1, 7)...)
		g.radioChain(2, 2, 4, 3)
		g.radioChain(3, 3, 5, 6)
		g.home(1, 7)
		g.home(2, 4)
		g.home(3, 5, 6)
		for _, r := range g.Routers() {
			r.Config.Areas = []core.Area{{ID: 3, Stub: true, DefaultCost: 1}}
		}
		g.makeOld(7)
		g.Run(time.Minute)
		g.must(g.frozen(4, "[2 3 4]"))

		g.r[7].Boot()
		g.while(time.Minute, g.walks(g.loopback(1).Addr(), 4, 2, 1))
		g.must(g.frozen(4, "[]"), g.frozen(6, "[3 5 6]"), g.CheckDelivery)
		equal(t, "in the old router's area", fmt.Sprint(g.indicators(7, 1)), "[]")
		equal(t, "in the backbone", fmt.Sprint(g.indicators(2, 0)), "[1]")
		equal(t, "in the radio area, from the higher ID alone", fmt.Sprint(g.indicators(4, 2)), "[3]")
		equal(t, "in the stub area", fmt.Sprint(g.indicators(6, 3)), "[]")

		g.r[7].Shutdown()
		g.Run(time.Minute)
		g.must(g.frozen(4, "[2 3 4]"))
		equal(t, "afterward", fmt.Sprint(g.indicators(2, 0), g.indicators(4, 2)), "[] []")
	})
}

// Copies that lost the bit on the way would age out, and take the routes with them.
func TestRouterThatJoinsAWireCostsNoLSAItsDoNotAge(t *testing.T) {
	g := v3.rig(t, 5)
	g.radioChain(0, 1, 2)
	lan := g.Wire(g.r[2:]...)
	g.r[3].PowerOff()
	g.settle()
	// r3 meets r2, but has no adjacency and so no router-LSA there.
	lan.Cut(g.r[3], g.r[4])
	lan.Cut(g.r[3], g.r[5])
	g.r[3].Boot()
	g.until(20*time.Second, g.sees(2, 3, "2-way"))
	g.r[1].Drain(true)
	g.Run(6 * time.Second)
	g.must(g.sees(2, 3, "2-way"), g.frozen(5, "[1 2]"))
}

// Two radio networks and two wired routers start at random times, on wires that lose packets.
func TestDoNotAgeCrossesWiresWhoeverStartsFirst(t *testing.T) {
	simtest.Seeds(t, 12, func(t *testing.T, seed uint64) {
		o, random := brisk(v3.options(), core.TypeAuto), core.Random(seed)
		o.Seed = seed
		g := newRig(t, v3, o, 6)
		g.radioChain(0, 1, 2)
		g.radioChain(0, 3, 4)
		for _, link := range []*sim.Channel{g.Wire(g.r[2], g.r[3], g.r[5], g.r[6]), g.PointToPoint(g.r[1], g.r[4])} {
			link.Loss = 0.05
		}
		for range 4 {
			g.Run(random.Below(20 * time.Second))
			g.r[1+pick(&random, 6)].Boot()
		}
		g.settle()
		for _, r := range g.Routers() {
			for _, lsa := range r.Inspect(core.WantDatabase).Database {
				if lsa.Router <= 4 && lsa.Scope == "area 0.0.0.0" && !lsa.DoNotAge && lsa.Age < wire.MaxAge {
					t.Errorf("%v is aging %+v", r, lsa)
				}
			}
		}
	})
}

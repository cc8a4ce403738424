package relays_test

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

// closedChain is the chain 1-2-3-4-5, whose routers 1 and 4 meet once it has settled.
func closedChain(t *testing.T, edits ...edit) *rig {
	t.Helper()
	g := newRig(t, 5, edits...)
	g.link("1-2-3-4-5")
	g.settle()
	g.link("1-4")
	g.settle()
	return g
}

// advertised tells how one router's LSA, as router 1 has it, lists another.
func (g *rig) advertised(from, to int) string {
	for _, edge := range g.r[1].Inspect(core.WantTopology).Topology {
		if edge.From == g.r[from].ID().String() && edge.To == g.r[to].ID().String() {
			return map[bool]string{false: "adjacent", true: "U"}[edge.Unsynchronized]
		}
	}
	return "absent"
}

func TestSection3_5_3WhoBecomesAdjacent(t *testing.T) {
	// The path from 1 to 4 has three hops, and costs 20 more than their own link.
	for _, c := range []struct {
		name   string
		change edit
		want   string
	}{
		{"reachable", func(*core.InterfaceConfig) {}, "2-way 2-way"},
		{"cheaper by the margin", func(c *core.InterfaceConfig) { c.Relays.PeerCostMargin = 20 }, "full full"},
		{"cheaper by less", func(c *core.InterfaceConfig) { c.Relays.PeerCostMargin = 21 }, "2-way 2-way"},
		{"too few paths", func(c *core.InterfaceConfig) { c.Relays.RedundantPaths = 2 }, "full full"},
		{"path too long", func(c *core.InterfaceConfig) { c.Relays.MaxPeerHops = 2 }, "full full"},
		{"path short enough", func(c *core.InterfaceConfig) { c.Relays.MaxPeerHops = 3 }, "2-way 2-way"},
		{"off", allAdjacent, "full full"},
		{"draft-chandra-03 has none", inDialect(core.DialectChandra03), "full full"},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := closedChain(t, c.change)
			equal(t, "states", g.states(1, 4), c.want)
			simtest.Until(t, g.Network, 0, g.CheckShortest)
		})
	}
}

func TestSection3_5_3EitherEndCanAskForTheAdjacency(t *testing.T) {
	for _, change := range []edit{allAdjacent, func(c *core.InterfaceConfig) { c.Relays.RedundantPaths = 2 }} {
		g := newRig(t, 4)
		change(g.config(4))
		g.link("1-2-3-4")
		g.settle()
		g.link("1-4")
		g.Run(5 * time.Minute)
		equal(t, "states", g.states(1, 4), "full full")
	}
}

func TestSection3_5_3_1CrowdFormsATree(t *testing.T) {
	g := newRig(t, 12)
	g.air.Mesh(g.r[1:]...)
	g.settle()
	equal(t, "adjacencies", g.adjacencies(), 11)
	simtest.Until(t, g.Network, 0, g.CheckShortest)
}

func TestRedundantAdjacencyIsGivenUpWithoutLoss(t *testing.T) {
	g := newRig(t, 4)
	g.link("1-2 3-4")
	g.settle()
	g.link("1-3 2-4")
	simtest.Converge(t, g.Network, 20*time.Second, func() error {
		if links := g.adjacencies(); links != 4 {
			return fmt.Errorf("%d adjacencies, want both meetings to make one", links)
		}
		return nil
	})
	simtest.While(t, g.Network, 2*time.Minute, g.CheckDelivery)
	equal(t, "adjacencies", g.adjacencies(), 3)
	simtest.Converge(t, g.Network, 0, g.CheckShortest)
}

func TestSection3_5_4WhichTwoWayLinksAreAdvertised(t *testing.T) {
	for rule, want := range map[core.Advertise]string{core.AdvertiseUseful: "U", core.AdvertiseAll: "U", core.AdvertiseNone: "absent"} {
		g := closedChain(t, func(c *core.InterfaceConfig) { c.Relays.Advertise = rule })
		equal(t, rule.String()+" at 1", g.advertised(1, 4), want)
		equal(t, rule.String()+" at 4", g.advertised(4, 1), want)
		equal(t, rule.String()+" adjacency", g.advertised(1, 2), "adjacent")
		equal(t, rule.String()+" own link", g.r[1].WalkTo(g.r[4]).Hops(), 1)
	}
}

func TestSection3_5_4_1UBitOnTheWire(t *testing.T) {
	g := newRig(t, 3)
	g.link("1-2-3")
	g.settle()
	g.listen()
	g.link("1-3")
	g.settle()
	equalBytes(t, "links", g.lastLSA(1, 0x2001)[24:], `
		01 00 000a 00000002 00000002 00000002
		01 01 000a 00000002 00000002 00000003`)
}

func TestSection3_5_4_1OutOfBandExchangeOnceThePathIsGone(t *testing.T) {
	g := closedChain(t)
	g.listen()
	g.air.Cut(g.r[2], g.r[3])
	simtest.While(t, g.Network, 40*time.Second, func() error {
		if walk := g.r[1].WalkTo(g.r[5]); walk.Fate != sim.Delivered || !g.r[1].Neighbor(g.r[4]).Advertised || !g.r[4].Neighbor(g.r[1]).Advertised {
			return fmt.Errorf("the link is out of use: %v", walk)
		}
		return nil
	})
	equal(t, "states", g.states(1, 4), "full full")
	equal(t, "advertised", g.advertised(4, 1), "adjacent")
	descriptions := g.packets(core.Description)
	equal(t, "an exchange", len(descriptions) >= 3, true)
	for i, s := range descriptions {
		equal(t, fmt.Sprint("RFC 4811's R bit in packet ", i), s.Description.Flags&wire.Resync, wire.Resync)
		equal(t, fmt.Sprint("its LR bit in packet ", i), s.LLS.ExtendedOptions(), 1)
	}
	simtest.Converge(t, g.Network, 0, g.CheckShortest)
}

func TestSection3_5_4_3And3_5_4_4FloodingOverTwoWayLinks(t *testing.T) {
	for _, c := range []struct {
		floods bool
		relays string
		hops   int
	}{
		{true, "[4]", 1},
		{false, "[2]", 3},
	} {
		g := closedChain(t, func(config *core.InterfaceConfig) { config.Relays.FloodTwoWay = c.floods })
		equal(t, "relays", g.relays(1), c.relays)
		g.announce(1, 30*time.Second)
		equal(t, "hops to router 4", slices.IndexFunc(g.packets(core.Update), func(s sent) bool { return s.from == 4 }), c.hops)
	}
}

func TestBothEndsAdvertiseTheSameFewLinks(t *testing.T) {
	g := stillSquare(t, 1, 30)
	advertised, links := 0, 0
	for _, a := range g.Routers() {
		for _, port := range g.air.Port(a).Neighbors() {
			b := port.Router
			equal(t, fmt.Sprint(a, " and ", b), a.Neighbor(b).Advertised, b.Neighbor(a).Advertised)
			if links++; a.Neighbor(b).Advertised {
				advertised++
			}
		}
	}
	if stretch := g.Measure(time.Second).Stretch; stretch > 1.05 || 3*advertised > 2*links {
		t.Errorf("%d of %d links give a stretch of %.3f", advertised, links, stretch)
	}
}

// busiest returns the router with the most advertised links.
func (g *rig) busiest() *sim.Router {
	links := func(r *sim.Router) int {
		return len(slices.DeleteFunc(r.Inspect(core.WantNeighbors).Neighbors, func(n core.NeighborStatus) bool { return !n.Advertised }))
	}
	return slices.MaxFunc(g.Routers(), func(a, b *sim.Router) int { return links(a) - links(b) })
}

func TestHubThatDiesIsSoonRoutedAround(t *testing.T) {
	simtest.Seeds(t, 2, func(t *testing.T, seed uint64) {
		g := seededRig(t, seed, 16)
		stop := g.air.Move(sim.Baseline())
		g.Run(70 * time.Second)
		stop()
		hub := g.busiest()
		hub.PowerOff()
		// A hold time, as long again for the hub's own LSA, and a flood.
		simtest.Until(t, g.Network, 15*time.Second, g.CheckNoLoops, g.CheckWithdrawn)
		simtest.Converge(t, g.Network, 15*time.Second)
	})
}

func TestLeafThatLosesItsOnlyAdjacencyIsReachedAgainAtOnce(t *testing.T) {
	simtest.Seeds(t, 4, func(t *testing.T, seed uint64) {
		g := seededRig(t, seed, 8)
		g.air.Mesh(g.r[1:]...)
		g.air.StartModems(sim.DefaultModem())
		g.settle()
		all := g.Routers()
		leaf := all[slices.IndexFunc(all, func(r *sim.Router) bool { return r.Inspect(0).Status.Adjacencies == 1 })]
		g.air.Cut(leaf, all[slices.IndexFunc(all, func(r *sim.Router) bool { return leaf.Neighbor(r).State == "full" })])
		g.Run(400 * time.Millisecond) // The jitter of a relay, and the pause between calculations.
		simtest.While(t, g.Network, 20*time.Second, g.CheckDelivery)
	})
}

func TestRFC4811Section2_5ResyncFromFullMakesNoLSA(t *testing.T) {
	g := newRig(t, 2)
	g.link("1-2")
	g.settle()
	from, before := g.air.Port(g.r[2]), g.r[1].Traffic().Originated
	packet := core.Packet{Source: format.Attach(&from.Interface).Source, Destination: format.Traits().AllRouters, MAC: from.MAC}
	opening := wire.Description{Options: 0x133, MTU: 1500, Flags: wire.Resync | wire.Initial | wire.More | wire.Master, Sequence: 77}
	data := format.AppendDescription(format.Begin(nil, wire.Header{Kind: core.Description, Router: 2}), opening)
	packet.Data = format.Finish(data, wire.Envelope{Source: packet.Source, Destination: packet.Destination})
	// Router 2 knows nothing of the exchange, so it never ends.
	g.Filter(func(_, _ *sim.Port, p *core.Packet) bool { return p.Kind != core.Description })
	g.air.Port(g.r[1]).Inject(packet)
	equal(t, "states", g.states(1, 2), "exchange full")
	simtest.While(t, g.Network, 39*time.Second, g.CheckDelivery)
	equal(t, "LSAs originated", g.r[1].Traffic().Originated, before)
	g.Run(2 * time.Second)
	equal(t, "LSAs originated after the timeout", g.r[1].Traffic().Originated, before+1)
}

func TestNeighborThatFellBackDuringLoadingIsAskedAgain(t *testing.T) {
	g := newRig(t, 2)
	g.link("1-2")
	g.Filter(func(_, _ *sim.Port, p *core.Packet) bool { return p.Kind != core.Update })
	g.Run(3 * time.Second)
	equal(t, "states", g.states(1, 2), "loading loading")
	g.listen()
	g.Run(15 * time.Second)
	equal(t, "a new exchange", len(g.packets(core.Description)) > 0, true)
	g.Filter(nil)
	simtest.Converge(t, g.Network, 20*time.Second)
}

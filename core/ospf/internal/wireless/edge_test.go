package wireless_test

import (
	"fmt"
	"testing"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// carried counts, for each router, its own floods' copies of the LSAs that match.
func carried(net *sim.Network, match func(header wire.LSAHeader) bool) map[*sim.Router]int {
	counts := map[*sim.Router]int{}
	net.Tap(func(from *sim.Port, packet *core.Packet) {
		if packet.Kind != core.Flood || wire.IDAt(packet.Data, 1) != from.Router.ID() {
			return
		}
		for lsas := packet.Data[32:]; len(lsas) > 0; lsas = lsas[v2.LSAHeader(lsas).Length:] {
			if match(v2.LSAHeader(lsas)) {
				counts[from.Router]++
			}
		}
	})
	return counts
}

func reaches(from, to *sim.Router) func() error {
	return func() error {
		if walk := from.WalkTo(to); walk.Fate != sim.Delivered {
			return fmt.Errorf("to %v: %v", to, walk)
		}
		return nil
	}
}

// edged is a chain of four radios, with the given ones on a wire to a fifth
// router, which has an external route.
func edged(t *testing.T, edges ...int) (net *sim.Network, air *sim.Channel, r []*sim.Router, wired *sim.Router) {
	net, air, r = chain(t, options(), 4)
	wired = net.AddRouter()
	wired.Announce(external(0))
	cable := net.Wire(wired)
	for _, i := range edges {
		cable.Join(r[i])
	}
	cable.Mesh(append([]*sim.Router{wired}, r[edges[0]], r[edges[len(edges)-1]])[:1+len(edges)]...)
	return net, air, r, wired
}

func TestSection131OneOfTwoEdgeRoutersCarriesAnOutsideLSA(t *testing.T) {
	net, _, r, wired := edged(t, 0, 3)
	simtest.Converge(t, net, 9*interval, has(r[1], external(0).Prefix, true))
	net.Run(6 * interval)
	outside := carried(net, func(header wire.LSAHeader) bool { return header.Type == 5 })
	inside := carried(net, func(header wire.LSAHeader) bool { return header.Router == r[1].ID() })
	net.Run(10 * interval)
	if total := outside[r[0]] + outside[r[3]]; len(outside) != 1 || total < 10 || len(inside) != 1 {
		t.Fatalf("an outside LSA was carried by %v, and an inside one by %v", outside, inside)
	}
	carrier, other := r[0], r[3]
	if outside[carrier] == 0 {
		carrier, other = other, carrier
	}
	carrier.PowerOff()
	net.Run(3 * interval)
	if outside[other] == 0 {
		t.Error("the other edge router did not take over")
	}
	simtest.Converge(t, net, 9*interval, reaches(r[1], wired))
}

func TestAWireJoinsTwoHalvesOfARadioNetwork(t *testing.T) {
	net, air, r, _ := edged(t, 0, 3)
	simtest.Converge(t, net, 9*interval)
	air.Cut(r[1], r[2])
	simtest.Converge(t, net, 6*interval)
	r[1].Boot()
	net.Run(second)
	simtest.Converge(t, net, 6*interval)
}

func TestAnEdgeRouterStopsCarryingARouterThatHasGone(t *testing.T) {
	net, _, r, _ := edged(t, 0)
	simtest.Converge(t, net, 9*interval)
	r[3].PowerOff()
	net.Run(2 * interval)
	gone := carried(net, func(header wire.LSAHeader) bool { return header.Router == r[3].ID() })
	if net.Run(10 * interval); len(gone) != 0 {
		t.Errorf("carried by %v", gone)
	}
}

func TestSection133MaxAgeGoesOutInNFloods(t *testing.T) {
	net, air, r, wired := edged(t, 0)
	air.Port(r[0]).Config.Wireless.MaxAgeFloods = 4
	r[0].Reload()
	simtest.Converge(t, net, 9*interval, has(r[3], external(0).Prefix, true))
	net.Run(3 * interval)
	flushes := carried(net, func(header wire.LSAHeader) bool { return header.Type == 5 && header.Age == wire.MaxAge })
	net.Filter(func(from, _ *sim.Port, packet *core.Packet) bool {
		return packet.Kind != core.Flood || from.Router != r[0] || flushes[r[0]] > 2
	})
	wired.Withdraw(external(0).Prefix)
	simtest.Until(t, net, 4*interval, has(r[3], external(0).Prefix, false))
	if net.Run(6 * interval); flushes[r[0]] != 4 {
		t.Errorf("the withdrawal was in %d floods", flushes[r[0]])
	}
}

func TestWhatARebootLeftBehindLeavesTheWireToo(t *testing.T) {
	net, _, r, wired := edged(t, 0)
	r[3].Announce(external(1))
	r[3].Announce(external(2))
	simtest.Converge(t, net, 9*interval, has(wired, external(1).Prefix, true))
	r[3].PowerOff()
	r[3].Withdraw(external(1).Prefix)
	r[3].Boot()
	net.Run(second)
	simtest.Converge(t, net, 6*interval, has(wired, external(1).Prefix, false), has(wired, external(2).Prefix, true))
}

func TestSection11AStubHasADefaultRouteInPlaceOfOutsideLSAs(t *testing.T) {
	net, air, r, wired := edged(t, 0)
	simtest.Converge(t, net, 9*interval, has(r[3], external(0).Prefix, true), has(r[3], everything, false))

	air.Port(r[0]).Config.Wireless.Stub = true
	r[0].Reload()
	others := carried(net, func(header wire.LSAHeader) bool { return header.Type != 1 || header.Router == wired.ID() })
	simtest.Until(t, net, interval, has(r[3], everything, true))
	simtest.While(t, net, 5*interval, reaches(r[3], wired), reaches(wired, r[3]), has(r[0], everything, false))
	for _, lsa := range r[3].Inspect(core.WantDatabase).Database {
		if lsa.Type != "router" || lsa.Router == wired.ID() || len(others) > 0 {
			t.Errorf("%+v is left, and outside LSAs were carried by %v", lsa, others)
		}
	}

	wired.PowerOff()
	simtest.Until(t, net, 6*interval, has(r[3], everything, false))
}

func TestSection11TheNearestEdgeRouterIsTheWayOut(t *testing.T) {
	net, air, r, wired := edged(t, 0, 3)
	air.Configure(func(config *core.InterfaceConfig) { config.Wireless.Stub = true })
	simtest.Until(t, net, 9*interval, reaches(r[1], wired), reaches(r[2], wired), reaches(wired, r[1]))
	net.Run(2 * interval)
	want(t, "from the second", r[1].WalkTo(wired).Path, r[1], r[0], wired)
	want(t, "from the third", r[2].WalkTo(wired).Path, r[2], r[3], wired)
	r[0].PowerOff()
	simtest.Until(t, net, 2*interval, reaches(r[1], wired))
}

func TestRadiosInAnAreaOfTheirOwn(t *testing.T) {
	for _, stub := range []bool{false, true} {
		net, air, r, wired := edged(t, 0)
		air.Configure(func(config *core.InterfaceConfig) { config.Area = 1 })
		for _, router := range r {
			router.Loopback.Config.Area = 1
			router.Config.Areas = []core.Area{{ID: 1, Stub: stub, DefaultCost: 1}}
			router.Boot()
		}
		simtest.Converge(t, net, 9*interval, has(r[3], external(0).Prefix, !stub), has(r[3], everything, stub))
		simtest.While(t, net, 20*interval, reaches(r[3], wired), has(r[3], external(0).Prefix, !stub))
	}
}

package mdr_test

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func advertisedLinks(net *sim.Network, iface string) (count int) {
	for _, r := range net.Routers() {
		for _, n := range r.Inspect(core.WantNeighbors).Neighbors {
			if n.Advertised && n.Interface == iface {
				count++
			}
		}
	}
	return count
}

// addChannels puts some routers on a second radio and on a wire, and gives every port its own cost.
func addChannels(net *sim.Network, random *core.Random) {
	some := func(percent uint64) (chosen []*sim.Router) {
		for _, r := range net.Routers() {
			if random.Next()%100 < percent {
				chosen = append(chosen, r)
			}
		}
		return chosen
	}
	members := some(70)
	second := net.Radio(members...)
	for i, a := range members {
		for _, b := range members[:i] {
			if random.Next()%3 == 0 {
				second.Link(a, b)
			}
		}
	}
	net.Wire(some(30)...)
	for _, channel := range net.Channels() {
		for _, port := range channel.Ports() {
			port.Config.Cost, port.Config.Priority = uint32(1+random.Next()%4), uint8(1+random.Next()%2)
		}
	}
}

func TestChaosMDROnTwoRadiosAndAWire(t *testing.T) {
	simtest.Chaos{Options: options(nil), Routers: 12, Routes: costs, Prepare: addChannels}.Run(t, 8)
}

func TestChaosMDRBesideOverlappingRelays(t *testing.T) {
	simtest.Chaos{Options: options(nil), Routers: 12, Prepare: func(net *sim.Network, random *core.Random) {
		addChannels(net, random)
		net.Channels()[1].Configure(func(c *core.InterfaceConfig) { c.Flooding = core.OverlappingRelays })
	}}.Run(t, 6)
}

// Every router hears every other on the long radio, so appendix C needs no link
// for a path, and the short radio's LSAs have only its backbone.
func TestSecondRadioSparesLinksOnTheFirst(t *testing.T) {
	advertised := func(fullness core.LSAFullness) int {
		net, r, short := radio(t, options(func(c *core.InterfaceConfig) { c.MDR.LSAFullness = fullness }), 10)
		for i := 1; i < len(r); i++ {
			short.Link(r[i], r[max(i-4, 0):i]...)
		}
		net.Radio(r...).Mesh(r...)
		net.Run(time.Minute)
		simtest.Converge(t, net, time.Minute, shortest(net))
		return advertisedLinks(net, short.Port(r[0]).Name)
	}
	if minCost, minimal := advertised(core.MinCostLSAs), advertised(core.MinimalLSAs); minCost != minimal {
		t.Errorf("%d links, and %d with minimal LSAs", minCost, minimal)
	}
}

// Routers 1 and 2 are both a way from the wire's router 6 to the radio. The higher
// ID wins the tie, so router 1 has just its link to the MDR, router 5.
func TestOneOfTwoGatewaysAdvertisesTheRadio(t *testing.T) {
	net := simtest.New(t, options(func(c *core.InterfaceConfig) { c.Cost = 10 }))
	r := net.AddRouters(6)
	air := net.Radio(r[:5]...)
	air.Mesh(r[:5]...)
	net.Wire(r[0], r[1], r[5])
	net.Run(2 * time.Minute)
	simtest.Converge(t, net, time.Minute, shortest(net))
	for _, far := range r[2:4] {
		if first, second := r[0].Neighbor(far).Advertised, r[1].Neighbor(far).Advertised; first || !second {
			t.Errorf("%v is advertised by router 1: %v, and by router 2: %v", far, first, second)
		}
	}
}

func TestRouterWithSeveralInterfacesAllocatesNothing(t *testing.T) {
	net, r, air := radio(t, options(nil), 8)
	air.Move(sim.Baseline())
	net.Radio(r[2:]...).Ring(r[2:]...)
	net.Wire(r[0], r[4], r[7])
	recording := r[7].Record()
	net.Run(90 * time.Second)
	simtest.NoAllocations(t, recording, core.Time(time.Second))
}

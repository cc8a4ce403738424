package ospf_test

import (
	"testing"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func pick(random *core.Random, limit int) int { return int(random.Next() % uint64(limit)) }

func bothFamilies() sim.Options {
	o := v3.options()
	o.Config.Families = core.IPv6 | core.IPv4
	return o
}

func withFlooding(mode core.Flooding) sim.Options {
	o := bothFamilies()
	o.Interface.Flooding = mode
	return o
}

// brisk gives wires the timers of a radio, so that a minute of faults is long for them too.
func brisk(o sim.Options, kind core.InterfaceType) sim.Options {
	o.Interface.Type, o.Interface.HelloInterval = kind, o.Interface.Resolve(core.MANET).HelloInterval
	return o
}

// addWires puts random groups of routers on broadcast links beside those that they have.
func addWires(net *sim.Network, random *core.Random) {
	for range 2 {
		wire := net.Wire()
		for _, r := range net.Routers() {
			if pick(random, 2) == 0 {
				port := wire.Join(r)
				port.Config.Type, port.Config.Priority = core.Broadcast, uint8(1+pick(random, 3))
			}
		}
	}
}

func TestChaosOnWires(t *testing.T) {
	for name, chaos := range map[string]simtest.Chaos{
		"v3-point-to-point":      {Options: brisk(bothFamilies(), core.PointToPoint), PointToPoint: true},
		"v2-point-to-point":      {Options: brisk(v2.options(), core.PointToPoint), PointToPoint: true},
		"v3-broadcast":           {Options: brisk(bothFamilies(), core.Broadcast), PointToPoint: true, Prepare: addWires},
		"v2-broadcast":           {Options: brisk(v2.options(), core.Broadcast), PointToPoint: true, Prepare: addWires},
		"v3-point-to-multipoint": {Options: brisk(bothFamilies(), core.PointToMultipoint)},
		"v2-point-to-multipoint": {Options: brisk(v2.options(), core.PointToMultipoint)},
	} {
		chaos.Routers, chaos.Graceful, chaos.Routes = 8, true, (*sim.Network).CheckShortest
		t.Run(name, func(t *testing.T) { chaos.Run(t, 4) })
	}
}

func TestChaosWithPlainFlooding(t *testing.T) {
	simtest.Chaos{Options: withFlooding(core.Plain), Graceful: true, Routes: (*sim.Network).CheckShortest}.Run(t, 4)
}

func TestChaosWithOverlappingRelays(t *testing.T) {
	simtest.Chaos{
		Options: withFlooding(core.OverlappingRelays), Graceful: true, Routes: (*sim.Network).CheckShortestAdvertised,
	}.Run(t, 4)
}

// One radio mixes relays with plain flooding, a second runs MDR, and some routers share wires.
func TestChaosWithMixedModes(t *testing.T) {
	simtest.Chaos{Options: bothFamilies(), Graceful: true, Prepare: func(net *sim.Network, random *core.Random) {
		first, second := net.Channels()[0], net.Radio(net.Routers()...)
		for _, port := range first.Ports() {
			if pick(random, 3) == 0 {
				port.Config.Flooding = core.Plain
			}
			second.Port(port.Router).Config.Flooding = core.MDR
			for _, neighbor := range port.Neighbors() {
				if pick(random, 4) == 0 {
					second.Link(port.Router, neighbor.Router)
				}
			}
		}
		addWires(net, random)
	}}.Run(t, 4)
}

// The radio is one area. Its first two routers also share a backbone with a third.
func TestChaosWithAreas(t *testing.T) {
	simtest.Chaos{Options: brisk(bothFamilies(), core.TypeAuto), Graceful: true, Prepare: func(net *sim.Network, random *core.Random) {
		area := core.Area{ID: 1, Stub: pick(random, 2) == 0, DefaultCost: 1}
		inArea(area.ID, net.Channels()[0])
		radios := net.Routers()
		for _, r := range radios {
			r.Loopback.Config.Area, r.Config.Areas = area.ID, []core.Area{area}
		}
		gateway := net.AddRouter()
		net.Wire(radios[0], radios[1], gateway)
		gateway.Announce(core.External{Prefix: v3.subnet(1), Kind: core.External2})
	}}.Run(t, 4)
}

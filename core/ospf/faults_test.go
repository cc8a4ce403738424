package ospf_test

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
)

func (g *rig) dropCount(router int) (total uint64) {
	for count := range maps.Values(g.status(router).Drops) {
		total += count
	}
	return total
}

// refuses hands a port a packet that must be counted as dropped, and change nothing else.
func (g *rig) refuses(port *sim.Port, packet core.Packet) {
	g.t.Helper()
	const state = core.WantDatabase | core.WantNeighbors | core.WantInterfaces
	r := port.Router
	before, drops, packets := r.Inspect(state), g.dropCount(r.Number), r.Traffic().Packets
	port.Inject(packet)
	after := r.Inspect(state)
	before.Status.Drops = after.Status.Drops
	if g.dropCount(r.Number) != drops+1 || r.Traffic().Packets != packets || !reflect.DeepEqual(before, after) {
		g.t.Fatalf("%x was not dropped whole:\n%+v\n%+v", packet.Data, before, after)
	}
}

func TestTruncatedOrDamagedPacketIsDroppedWhole(t *testing.T) {
	inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
		port := g.chain(1, 2)[0].Port(g.r[1])
		g.listen()
		g.settle()
		for kind := core.Hello; kind <= core.Ack; kind++ {
			packets := g.packets(g.r[2], kind)
			good := slices.MaxFunc(packets, func(a, b sent) int { return len(a.raw.Data) - len(b.raw.Data) }).raw
			for at := range good.Data {
				bad := good
				bad.Data = good.Data[:at]
				g.refuses(port, bad)
				// The checksum of version 2 does not vouch for the authentication fields.
				if g.protocol == core.OSPFv3 || at < 15 || at >= 24 {
					bad.Data = slices.Clone(good.Data)
					bad.Data[at] ^= 0x10
					g.refuses(port, bad)
				}
			}
		}
		for _, reason := range []string{"truncated", "bad-length", "bad-version", "bad-checksum"} {
			equal(t, reason+" is counted", g.status(1).Drops[reason] > 0, true)
		}
		g.while(time.Minute, g.CheckDelivery)
	})
}

func TestOneBadLSADropsTheWholeUpdate(t *testing.T) {
	inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
		link := g.chain(1, 2)[0]
		g.settle()
		good, other := g.bareRouterLSA(stranger, 1, 0), g.bareRouterLSA(stranger+1, 1, 0)
		damaged := slices.Clone(other)
		damaged[len(damaged)-1]++
		for reason, bad := range map[string][]byte{
			"bad-lsa-checksum": damaged,
			"bad-lsa-length":   other[:len(other)-4],
			"bad-lsa-body":     sealed(slices.Clone(other[:wire.HeaderLength]), 1, 0),
			"bad-lsa-sequence": g.bareRouterLSA(stranger+1, wire.InitialSequence-1, 0),
			"bad-lsa-count":    nil,
		} {
			g.refuses(link.Port(g.r[1]), g.forge(link.Port(g.r[2]), 2, core.Update, 2, slices.Concat(good, bad)))
			equal(t, reason, g.status(1).Drops[reason], 1)
		}
		g.refuses(link.Port(g.r[1]), g.forge(link.Port(g.r[2]), stranger, core.Update, 1, good))
		equal(t, "unknown-neighbor", g.status(1).Drops["unknown-neighbor"], 1)
	})
}

func (g *rig) warns(router int, text string) bool {
	return slices.ContainsFunc(g.status(router).Warnings, func(warning string) bool { return strings.Contains(warning, text) })
}

func TestTwinInRangeIsNamed(t *testing.T) {
	for warning, clone := range map[string]func(ours, theirs *sim.Port){
		"another router has this router ID, at fe80::2":   func(ours, theirs *sim.Port) { theirs.Router.Config.RouterID = ours.Router.ID() },
		"another router has this MAC address, at fe80::2": func(ours, theirs *sim.Port) { theirs.MAC = ours.MAC },
	} {
		inEachMode(t, 2, func(t *testing.T, g *rig) {
			air := g.Radio(g.r[1:]...)
			air.Link(g.r[1], g.r[2])
			clone(air.Port(g.r[1]), air.Port(g.r[2]))
			g.listen()
			g.Run(time.Minute)
			equal(t, warning, g.warns(1, warning), true)
			equal(t, "the neighbor", g.r[1].Neighbor(g.r[2]).State, "refused")
			equal(t, "notices", len(g.logs(g.r[1], core.Notice)), 1)
			g.r[2].PowerOff()
			g.Run(3 * time.Minute)
			equal(t, "warnings once it has gone", len(g.status(1).Warnings), 0)
		})
	}
}

func TestDistantTwinsAreNamedAndFightSlowly(t *testing.T) {
	test := func(t *testing.T, g *rig) {
		g.r[4].Config.RouterID = 1
		g.Run(2 * time.Minute)
		g.listen()
		const span = 10 * time.Minute
		g.while(span, g.walks(g.loopback(3).Addr(), 2, 3))
		for _, twin := range []int{1, 4} {
			equal(t, "the warning", g.warns(twin, "another router has this router ID"), true)
			// MinLSInterval alone would allow 120 of each of their two LSAs.
			if made := len(g.logs(g.r[twin], core.LSAOriginated)); made > 2*int(span/(30*time.Second)) {
				t.Errorf("r%d made %d LSAs in %v", twin, made, span)
			}
		}
		g.r[4].Config.RouterID = 4
		g.r[4].Boot()
		g.settle()
	}
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		g.chain(1, 2, 3, 4)
		test(t, g)
	})
	inEachMode(t, 4, func(t *testing.T, g *rig) {
		g.Radio(g.r[1:]...).Chain(g.r[1:]...)
		test(t, g)
	})
}

func TestTwoOfOurRadiosOnOneChannelAreNoTwins(t *testing.T) {
	inEachMode(t, 2, func(t *testing.T, g *rig) {
		first, second := g.Radio(g.r[1:]...), g.Radio(g.r[1])
		first.Link(g.r[1], g.r[2])
		g.listen()
		g.settle()
		for _, s := range g.packets(g.r[1], core.Hello) {
			map[bool]*sim.Channel{true: second, false: first}[s.from.Channel() == first].Port(g.r[1]).Inject(s.raw)
		}
		equal(t, "warnings", len(g.status(1).Warnings), 0)
		equal(t, "neighbors", g.status(1).Neighbors, 1)
	})
}

func TestFlappingInterfaceIsNoTwin(t *testing.T) {
	inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
		link := g.chain(1, 2)[0]
		inArea(1, link)
		g.home(1, 2)
		for range 12 {
			g.until(15*time.Second, g.walks(g.loopback(1).Addr(), 2, 1), g.sees(1, 2, "full"))
			g.Run(2 * time.Second)
			link.Port(g.r[1]).SetUp(false)
			g.Run(time.Second)
			link.Port(g.r[1]).SetUp(true)
			equal(t, "it suspects a twin", g.warns(1, "another router"), false)
		}
	})
}

func TestRFC5148RoutersThatPowerUpTogetherSendApart(t *testing.T) {
	test := func(t *testing.T, g *rig, interval time.Duration, refreshes bool) {
		g.listen()
		g.Run(2 * time.Minute)
		instants, gaps := map[core.Time]bool{}, map[time.Duration]bool{}
		for _, r := range g.Routers() {
			hellos := g.packets(r, core.Hello)
			for i, s := range hellos {
				if i == 0 || s.at > core.Time(90*time.Second) {
					equal(t, "an instant is shared", instants[s.at], false)
					instants[s.at] = true
				}
			}
			gap := hellos[len(hellos)-1].at.Sub(hellos[len(hellos)-2].at)
			equal(t, "a gap is shared, or out of bounds", gaps[gap] || gap > interval || gap < interval*3/4, false)
			gaps[gap] = true
		}
		if !refreshes {
			return
		}
		g.listen()
		g.Run(30 * time.Minute)
		made := g.logs(nil, core.LSAOriginated)
		if spread := made[len(made)-1].at.Sub(made[0].at); spread < time.Minute {
			t.Errorf("all refreshes fell within %v", spread)
		}
	}
	inEach(t, []variant{v3, v2}, 6, func(t *testing.T, g *rig) {
		g.Wire(g.r[1:]...)
		test(t, g, 10*time.Second, true)
	})
	inEachMode(t, 6, func(t *testing.T, g *rig) {
		g.Radio(g.r[1:]...).Mesh(g.r[1:]...)
		test(t, g, 2*time.Second, false)
	})
}

func TestDelayedMulticastKeepsAuthenticatedAdjacencies(t *testing.T) {
	inEachMode(t, 4, func(t *testing.T, g *rig) {
		air := g.Radio(g.r[1:]...)
		air.Chain(g.r[1:]...)
		air.MulticastDelay = 200 * time.Millisecond
		air.Configure(func(config *core.InterfaceConfig) { config.Keys = []core.Key{{ID: 1, Secret: []byte("example-key")}} })
		g.settle()
		// Lost acknowledgments draw unicast retransmissions, which overtake the Hellos.
		random := core.Random(1)
		g.Filter(func(_, _ *sim.Port, packet *core.Packet) bool { return packet.Kind != core.Ack || pick(&random, 4) > 0 })
		for n := range 20 {
			g.announce(1+n%4, n, n+1)
			g.while(3*time.Second, g.CheckDelivery)
		}
		g.settle()
	})
}

// An engine is given no date, only a clock whose origin is the shell's choice.
func TestClockOriginChangesNothing(t *testing.T) {
	var traffic []sim.Traffic
	for _, origin := range []time.Duration{time.Second, 60 * 365 * 24 * time.Hour} {
		g := v3.rig(t, 4)
		air := g.Radio(g.r[1:4]...)
		air.Chain(g.r[1:4]...)
		g.Wire(g.r[3], g.r[4])
		air.Configure(func(config *core.InterfaceConfig) { config.Keys = []core.Key{{ID: 1, Secret: []byte("example-key")}} })
		for _, r := range g.Routers() {
			r.PowerOff()
		}
		g.Run(origin)
		for _, r := range g.Routers() {
			r.Boot()
		}
		g.Run(2 * time.Minute)
		g.must(g.CheckDelivery)
		traffic = append(traffic, g.Traffic())
	}
	equal(t, "the traffic", traffic[0], traffic[1])
}

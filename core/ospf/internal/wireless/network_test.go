package wireless_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

var (
	everything = netip.MustParsePrefix("0.0.0.0/0")
	keys       = []core.Key{{ID: 1, Secret: []byte("example-key")}}
)

func external(i int) core.External {
	return core.External{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}), 32), Kind: core.External2, Metric: 1}
}

func has(r *sim.Router, prefix netip.Prefix, wanted bool) func() error {
	return func() error {
		if _, found := r.Route(prefix); found != wanted {
			return fmt.Errorf("%v has a route to %v: %v", r, prefix, found)
		}
		return nil
	}
}

func chain(t testing.TB, options sim.Options, count int) (*sim.Network, *sim.Channel, []*sim.Router) {
	net := simtest.New(t, options)
	r := net.AddRouters(count)
	air := net.Radio(r...)
	air.Chain(r...)
	return net, air, r
}

// variants runs a test with early floods, with the draft's periodic ones alone,
// and with both kinds of authentication.
func variants(t *testing.T, test func(t *testing.T, options sim.Options)) {
	for name, edit := range map[string]func(config *core.InterfaceConfig){
		"defaults": func(*core.InterfaceConfig) {},
		"periodic": func(config *core.InterfaceConfig) { config.Wireless.MinFloodInterval = interval },
		"RFC 5709": func(config *core.InterfaceConfig) { config.Keys = keys },
		"RFC 7474": func(config *core.InterfaceConfig) { config.Keys, config.ExtendedSequence = keys, true },
	} {
		t.Run(name, func(t *testing.T) {
			options := options()
			edit(&options.Interface)
			test(t, options)
		})
	}
}

func TestRingOfSevenRoutesAndHeals(t *testing.T) {
	variants(t, func(t *testing.T, options sim.Options) {
		for options.Seed = 1; options.Seed <= 4; options.Seed++ {
			net, air, r := chain(t, options, 7)
			air.Ring(r...)
			simtest.Converge(t, net, 45*second, net.CheckShortest)
			air.Cut(r[1], r[2])
			simtest.Converge(t, net, 40*second, net.CheckShortest)
			all := net.Traffic()
			if all.Packets != all.Kind(core.WirelessHello).Packets+all.Kind(core.Flood).Packets || all.Drops != 0 {
				t.Errorf("want only types 6 and 7, and no drops: %+v", all)
			}
		}
	})
}

func TestAFullMeshRelaysNothing(t *testing.T) {
	net, air, r := chain(t, options(), 6)
	air.Mesh(r...)
	net.Run(3 * interval)
	if figures := net.Measure(3 * interval); figures.Traffic.Cause(core.Relayed).Packets != 0 || figures.Delivered != 1 {
		t.Errorf("got %+v", figures)
	}
}

func TestARebootedRouterIsBelievedWithinTwoIntervals(t *testing.T) {
	variants(t, func(t *testing.T, options sim.Options) {
		// With two rebooting, the first that knows better is two hops away.
		for rebooting := 1; rebooting <= 2; rebooting++ {
			net, air, r := chain(t, options, 5)
			for cost := range uint32(20) {
				air.Port(r[0]).Config.Cost = 1 + cost
				r[0].Reload()
				net.Run(4 * interval)
			}
			lan := netip.MustParsePrefix("192.0.2.1/24")
			r[0].AddLAN(lan)
			for _, router := range r[:rebooting] {
				router.Boot()
			}
			limit := 2 * interval
			if options.Interface.Wireless.MinFloodInterval == interval {
				limit = 4 * interval
			}
			simtest.Converge(t, net, limit, has(r[4], lan.Masked(), true))
		}
	})
}

func TestALostBootCountCostsOneHello(t *testing.T) {
	for _, extended := range []bool{false, true} {
		options := options()
		options.Interface.Keys, options.Interface.ExtendedSequence = keys, extended
		net, _, r := chain(t, options, 3)
		r[0].BootCount = 40
		net.Run(10 * interval)
		r[0].BootCount = 0
		r[0].Boot()
		net.Run(second)
		simtest.Converge(t, net, 2*interval)
		if replays := r[1].Inspect(0).Status.Drops["auth-replay"]; replays == 0 || replays > 3 {
			t.Errorf("%d packets were taken for replays", replays)
		}
	}
}

func TestANewBoardTakesOverAnOldOnesAddress(t *testing.T) {
	variants(t, func(t *testing.T, options sim.Options) {
		net, _, r := chain(t, options, 3)
		r[0].BootCount = 40
		net.Run(10 * interval)
		r[0].BootCount, r[0].Config.RouterID = 0, 99
		lan := r[0].AddLAN(netip.MustParsePrefix("192.0.2.1/24")).Addresses[0].Masked()
		r[0].Boot()
		simtest.Until(t, net, 4*interval, has(r[2], lan, true), net.CheckDelivery)
	})
}

func TestAFloodLargerThanTheMTUArrivesWhole(t *testing.T) {
	variants(t, func(t *testing.T, options sim.Options) {
		net, air, r := chain(t, options, 4)
		air.Jitter = 50 * time.Millisecond
		net.Tap(func(from *sim.Port, packet *core.Packet) {
			if len(packet.Data)+20 > from.MTU {
				t.Fatalf("a packet of %d bytes", len(packet.Data))
			}
		})
		net.Run(3 * interval)
		const routes = 200
		for i := range routes {
			r[0].Announce(external(i))
		}
		net.Run(interval + 2*second)
		if got := len(held(r[3], "external", 1)); got != routes {
			t.Errorf("%d of %d LSAs arrived", got, routes)
		}
	})
}

func TestTheRadiosReportsSteerRoutes(t *testing.T) {
	net, air, r := chain(t, options(), 4)
	air.Mesh(r[:3]...)
	air.StartModems(sim.DefaultModem())
	simtest.Converge(t, net, 3*interval)
	air.SetBoth(r[0], r[2], sim.Link{Rate: 540_000})
	net.Run(20 * second)
	want(t, "around a slow link", r[0].Via(r[3]), r[1])
	air.Cut(r[0], r[1])
	net.Run(200 * time.Millisecond)
	want(t, "after a Destination Down", r[0].Via(r[3]), r[2])
}

func TestFloodsReachEveryNeighborWithoutMulticast(t *testing.T) {
	net, air, r := chain(t, options(), 4)
	air.NoMulticast = true
	// It is enough that one end of each link knows the other's address.
	for i := range r[1:] {
		air.Port(r[i]).Config.Neighbors = []core.NeighborConfig{{Address: air.Port(r[i+1]).IPv4()}}
	}
	simtest.Converge(t, net, 4*interval, net.CheckShortest)
}

func TestAShorterIntervalTakesEffectAtOnce(t *testing.T) {
	options := options()
	options.Interface.Wireless.FloodInterval = 10 * time.Minute
	net, air, r := chain(t, options, 2)
	net.Run(interval)
	air.Port(r[0]).Config.Wireless.FloodInterval = second
	r[0].Reload()
	before := r[0].Traffic()
	net.Run(interval)
	if got := r[0].Traffic().Since(before).Kind(core.Flood).Packets; got < 10 || got > 12 || r[1].Neighbor(r[0]).State != "2-way" {
		t.Errorf("%d floods in ten intervals", got)
	}
}

func TestSection132FloodsCrossBetweenRadios(t *testing.T) {
	net := simtest.New(t, options())
	r := net.AddRouters(7)
	// The bridge is a relay for r[2] alone, so other floods cross as outside LSAs.
	first, other := net.Radio(r[:5]...), net.Radio(r[3], r[5], r[6])
	first.Chain(r[:5]...)
	other.Chain(r[3], r[5], r[6])
	crossed := map[core.ID]bool{}
	net.Tap(func(from *sim.Port, packet *core.Packet) {
		if from == other.Port(r[3]) && packet.Kind == core.Flood {
			crossed[wire.IDAt(packet.Data, 1)] = true
		}
	})
	simtest.Converge(t, net, 6*interval, net.CheckShortest)
	simtest.While(t, net, 20*interval, net.CheckDelivery)
	if !crossed[1] {
		t.Errorf("only the floods of %v crossed", crossed)
	}
}

func TestATwinIsNamedAndItsFightIsBounded(t *testing.T) {
	net, _, r := chain(t, options(), 5)
	net.Run(6 * interval)
	idle := net.Measure(12 * interval).Traffic.Bytes
	r[4].Config.RouterID = r[0].ID()
	r[4].Boot()
	net.Run(12 * interval)
	if fighting := net.Measure(12 * interval).Traffic.Bytes; fighting > 2*idle {
		t.Errorf("%d bytes, and %d without the twin", fighting, idle)
	}
	if warnings := slices.Concat(r[0].Inspect(0).Status.Warnings, r[4].Inspect(0).Status.Warnings); len(warnings) == 0 {
		t.Error("neither twin has a warning")
	}
}

func TestAFullDatabaseShunsTransitAndRecovers(t *testing.T) {
	net, air, r := chain(t, options(), 4)
	air.Ring(r...)
	r[1].Config.Limits.LSAs = 20
	for i := range 30 {
		r[0].Announce(external(i))
	}
	net.Run(4 * interval)
	simtest.While(t, net, 12*interval, func() error {
		if via := r[0].Via(r[2]); !r[1].Inspect(0).Status.Overloaded || !slices.Equal(via, r[3:]) {
			return fmt.Errorf("the way is by %v, and the full router has %+v", via, r[1].Inspect(0).Status)
		}
		return nil
	})
	for i := range 20 {
		r[0].Withdraw(external(i).Prefix)
	}
	simtest.Converge(t, net, 6*interval, net.CheckShortest)
	if net.Run(3 * interval); r[1].Inspect(0).Status.Overloaded {
		t.Error("it is still overloaded")
	}
}

func TestAShutdownIsKnownAtOnce(t *testing.T) {
	net, air, r := chain(t, options(), 6)
	air.Ring(r...)
	net.Run(4 * interval)
	r[0].Shutdown()
	net.Run(second)
	simtest.Until(t, net, second, net.CheckDelivery, net.CheckWithdrawn)
}

func TestARestartLosesNoTraffic(t *testing.T) {
	variants(t, func(t *testing.T, options sim.Options) {
		for options.Seed = 1; options.Seed <= 5; options.Seed++ {
			net, _, r := chain(t, options, 5)
			net.Run(5*interval + core.Duration(options.Seed)*700*time.Millisecond)
			r[options.Seed-1].Restart(second / 2)
			simtest.While(t, net, 4*interval, net.CheckDelivery)
			simtest.Converge(t, net, 2*interval)
		}
	})
}

func TestChaos(t *testing.T) {
	simtest.Chaos{Options: options(), Graceful: true, Routes: (*sim.Network).CheckShortest}.Run(t, 12)
}

func TestChaosWithARadioForEachLink(t *testing.T) {
	simtest.Chaos{Options: options(), Graceful: true, PointToPoint: true, Routers: 7, Routes: (*sim.Network).CheckShortest}.Run(t, 4)
}

func TestChaosWithKeysAndEdgeRouters(t *testing.T) {
	options := options()
	options.Interface.Keys = keys
	simtest.Chaos{
		Options: options, Graceful: true,
		Prepare: func(net *sim.Network, random *core.Random) {
			r := net.Routers()
			wired := net.AddRouters(2)
			net.Wire(r[0], r[1+random.Next()%3], wired[0], wired[1])
			wired[1].Announce(external(0))
		},
		Reload: func(r *sim.Router, random *core.Random) {
			if random.Next()%2 == 0 {
				r.Announce(external(r.Number))
			} else {
				r.Withdraw(external(r.Number).Prefix)
			}
		},
	}.Run(t, 8)
}

func TestPacketsAndTimersAllocateNothing(t *testing.T) {
	options := options()
	options.Interface.Keys = keys
	net, air, r := chain(t, options, 12)
	wired := net.AddRouter()
	net.Wire(r[0], wired)
	edge, inner := r[0].Record(), r[1].Record()
	air.Move(sim.Baseline())
	air.Loss = 0.1
	net.Run(second)
	start := net.Now()
	for i := range 6 {
		wired.Announce(external(i))
		net.Run(3 * interval)
		wired.Withdraw(external(i).Prefix)
		r[2+i].Boot()
	}
	simtest.NoAllocations(t, edge, start)
	simtest.NoAllocations(t, inner, start)
}

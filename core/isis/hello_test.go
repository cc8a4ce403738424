package isis_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/isis"
	"manetd/core/isis/internal/pdu"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// makeHello returns a Hello with the three-way TLV, or without if that is nil.
func makeHello(source pdu.SystemID, threeWay *pdu.ThreeWay) pdu.PDU {
	w := pdu.NewWriter(pdu.MaxSize)
	if w.Hello(pdu.MaxSize, source, 30, 1); threeWay != nil {
		w.ThreeWay(*threeWay)
	}
	return w.Finish()
}

// lonely returns a router whose neighbor is off, so that a test can play that part.
func lonely(t *testing.T, o sim.Options) (net *sim.Network, r, peer *sim.Router, link *sim.Channel) {
	t.Helper()
	net, routers, links := chain(t, o, 2)
	routers[1].PowerOff()
	net.Run(time.Second)
	return net, routers[0], routers[1], links[0]
}

func TestThreeWayStateTableOfRFC5303(t *testing.T) {
	const down, init, up = pdu.Down, pdu.Initializing, pdu.Up
	for _, c := range []struct {
		heard []pdu.State
		want  string
	}{
		{[]pdu.State{down}, "init"},
		{[]pdu.State{init}, "full"},
		{[]pdu.State{up}, ""},
		{[]pdu.State{down, down}, "init"},
		{[]pdu.State{down, init}, "full"},
		{[]pdu.State{down, up}, "full"},
		{[]pdu.State{init, down}, "init"},
		{[]pdu.State{init, init}, "full"},
		{[]pdu.State{init, up}, "full"},
	} {
		_, r, peer, link := lonely(t, options())
		for _, state := range c.heard {
			tell(link, r, makeHello(2, &pdu.ThreeWay{State: state}))
		}
		if got := r.Neighbor(peer).State; got != c.want {
			t.Errorf("after the states %v: got %q, want %q", c.heard, got, c.want)
		}
	}
}

func TestHelloWithoutThreeWayBringsTheAdjacencyUpForItsHoldingTime(t *testing.T) {
	net, r, peer, link := lonely(t, options())
	tell(link, r, makeHello(2, nil))
	net.Run(29 * time.Second)
	want(t, "state at 29 s", r.Neighbor(peer).State, "full")
	want(t, "problem", r.Neighbor(peer).Problem, "it does not route IPv6 here, or has no link-local address")
	net.Run(2 * time.Second)
	want(t, "state at 31 s", r.Neighbor(peer).State, "")
}

func TestOneWayLinkNeverComesUp(t *testing.T) {
	net, r, links := chain(t, options(), 2)
	links[0].OneWay(r[0], r[1])
	net.Run(2 * time.Minute)
	want(t, "the deaf end's neighbors", status(r[0]).Neighbors, 0)
	if n := r[1].Neighbor(r[0]); n.State != "init" || !strings.Contains(n.Problem, "both ways") || n.Advertised {
		t.Errorf("the hearing end shows %+v", n)
	}
}

func TestRefusedNeighborIsShownWithBothValues(t *testing.T) {
	edited := func(at int, value byte) pdu.PDU {
		hello := makeHello(2, nil)
		hello[at] = value
		return hello
	}
	for problem, hello := range map[string]pdu.PDU{
		"level 1 is not supported: theirs 1, ours 2":                              edited(8, 1),
		"LAN circuits are not supported: theirs broadcast, ours point-to-point":   edited(4, 16),
		"maximum area addresses: theirs 5, ours 3":                                edited(7, 5),
		"Hello is for another system: theirs 0000.0000.0009, ours 0000.0000.0001": makeHello(2, &pdu.ThreeWay{HasNeighbor: true, Neighbor: 9}),
		"Hello is for another circuit: theirs 7, ours 2": makeHello(2, &pdu.ThreeWay{
			HasNeighbor: true, Neighbor: 1, HasNeighborCircuit: true, NeighborCircuit: 7,
		}),
	} {
		net, r, peer, link := lonely(t, options())
		tell(link, r, hello)
		want(t, "state", r.Neighbor(peer).State, "refused")
		want(t, "problem", r.Neighbor(peer).Problem, problem)
		reason, _, _ := strings.Cut(problem, ":")
		want(t, "drops for "+reason, status(r).Drops[reason], 1)
		peer.Boot()
		net.Run(time.Second)
		want(t, "problem once mended", r.Neighbor(peer).Problem, "")
	}
}

func TestHellosArePaddedToTheMTUUntilTheAdjacencyIsUp(t *testing.T) {
	for _, padding := range []bool{true, false} {
		o := options()
		o.Config.ISIS.Padding = padding
		net, _, _ := chain(t, o, 2)
		var sizes []int
		net.Tap(func(_ *sim.Port, packet *core.Packet) {
			if packet.Kind == core.Hello {
				sizes = append(sizes, len(packet.Data))
			}
		})
		net.Run(time.Minute)
		if (sizes[0] == 1497) != padding || sizes[len(sizes)-1] > 100 {
			t.Errorf("padding %v: Hellos of %v bytes", padding, sizes)
		}
	}
}

func TestMTUThatDiffersOrIsTooSmallIsNamed(t *testing.T) {
	o := options()
	o.Config.ISIS.LSPSize = 1000
	net, r, peer, link := lonely(t, o)
	port := link.Port(r)
	port.MTU = 1280
	port.Update()
	net.Run(0)
	w := pdu.NewWriter(pdu.MaxSize)
	w.Hello(pdu.MaxSize, 2, 30, 1)
	w.Pad()
	tell(link, r, w.Finish())
	want(t, "problem", r.Neighbor(peer).Problem, "MTU: theirs 1500, ours 1280")

	port.MTU = 900
	port.Update()
	net.Run(0)
	before := r.Traffic().Packets
	net.Run(time.Minute)
	want(t, "packets on the small link", r.Traffic().Packets, before)
	want(t, "warning", warns(r, "MTU of 900, and LSPs need 1003"), true)
}

func TestLSPThatALinkCannotCarryIsNamed(t *testing.T) {
	net, r, links := chain(t, options(), 3)
	for _, router := range r[1:] {
		router.Config.ISIS.LSPSize, links[1].Port(router).MTU = 512, 600
	}
	for number := range 40 {
		r[0].Announce(external(number))
	}
	net.Run(15 * time.Second)
	want(t, "problem", r[1].Neighbor(r[2]).Problem,
		fmt.Sprintf("an LSP needs an MTU of %d, and the link has 600", stored(r[0], lspID(1, 0)).Length+3))
}

func TestNeighborWithNarrowMetricsIsNamed(t *testing.T) {
	_, r, peer, link := lonely(t, options())
	tell(link, r, makeHello(2, nil))
	tell(link, r, makeLSP(pdu.Entry{ID: lspID(2, 0), Sequence: 1, Lifetime: 100}, func(w *pdu.Writer) {
		w.Item(pdu.CodeNarrowNeighbors, []byte{0, 10, 0x80, 0x80, 0x80, 0, 0, 0, 0, 0, 1, 0})
	}))
	want(t, "problem", r.Neighbor(peer).Problem, "metric style: theirs narrow, ours wide")
}

func TestRoutersOfTwoAreasAreLevel2Neighbors(t *testing.T) {
	net, r, _ := chain(t, options(), 2)
	want(t, "error", r[1].Config.ISIS.Area.UnmarshalText([]byte("39.0840.0102.03")), nil)
	settle(t, net)
	s := r[1].Inspect(core.WantInterfaces).Interfaces[1]
	want(t, "interface", fmt.Sprint(s.State, " ", s.Area, " ", s.Flooding, " ", s.Neighbors), "point-to-point 39.0840.0102.03 reduction 1")
	for _, bad := range []string{"", "49.001", "area", strings.Repeat("49", 14)} {
		if new(core.AreaAddress).UnmarshalText([]byte(bad)) == nil {
			t.Errorf("%q was taken for an area address", bad)
		}
	}
}

func TestThirdRouterOnALinkDoesNotUnseatTheNeighbor(t *testing.T) {
	net, r, links := chain(t, options(), 2)
	settle(t, net)
	changes := record(net, core.NeighborChanged)
	third := net.AddRouter()
	links[0].Join(third)
	links[0].Link(third, r...)
	net.Run(time.Minute)
	want(t, "changes of state", len(*changes), 0)
	want(t, "problem", r[0].Neighbor(third).Problem, "second router on a point-to-point link: the neighbor there is 0000.0000.0002")
}

func TestEachPeriodicSendHasItsOwnJitter(t *testing.T) {
	net, _, _ := ring(t, options(), 4)
	net.Run(5 * time.Second)
	seen := map[core.Time]bool{}
	net.Tap(func(from *sim.Port, packet *core.Packet) {
		if seen[net.Now()] {
			t.Errorf("%v sent a %v at the same instant as another packet", from, packet.Kind)
		}
		seen[net.Now()] = true
	})
	net.Run(100 * time.Second)
	// Eight ports each send a Hello and a CSNP every 7.5 to 10 s.
	if len(seen) < 16*10 || len(seen) > 16*14 {
		t.Errorf("%d packets in 100 s", len(seen))
	}
}

func TestUnusableSettingsAreRefusedWithTheCause(t *testing.T) {
	start := core.Start{Output: new(simtest.Discard)}
	for cause, edit := range map[string]func(c *core.Config){
		"router ID":    func(c *core.Config) { c.RouterID = 0 },
		"area address": func(c *core.Config) { c.ISIS.Area = "" },
		"host name":    func(c *core.Config) { c.ISIS.Hostname = strings.Repeat("n", 256) },
		"LSP size":     func(c *core.Config) { c.ISIS.LSPSize = 100 },
		"LSP lifetime": func(c *core.Config) { c.ISIS.LSPRefresh = c.ISIS.LSPLifetime },
		"repair delay": func(c *core.Config) { c.ISIS.RepairDelay = c.ISIS.CSNPInterval },
	} {
		config := core.DefaultConfig(core.ISIS)
		config.RouterID = 1
		edit(&config)
		if _, err := isis.New(&config, start); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error about the %s", err, cause)
		}
	}
}

func TestLANCircuitIsRefused(t *testing.T) {
	_, r, _, _ := lonely(t, options())
	r.Do(func(engine core.Engine, now core.Time) {
		err := engine.SetInterface(now, &core.Interface{Index: 9, Name: "eth0", Config: core.DefaultInterface().Resolve(core.Broadcast)})
		if err == nil || !strings.Contains(err.Error(), "eth0 has type broadcast") {
			t.Errorf("got %v", err)
		}
	})
}

func TestNextHopIsTheNeighborsAddressInOurSubnet(t *testing.T) {
	net, r, links := chain(t, options(), 2)
	links[0].Port(r[0]).AddAddress(netip.MustParsePrefix("192.0.2.1/30"))
	links[0].Port(r[1]).AddAddress(netip.MustParsePrefix("198.51.100.1/24"))
	links[0].Port(r[1]).AddAddress(netip.MustParsePrefix("192.0.2.2/30"))
	settle(t, net)
	route, _ := r[0].RouteTo(r[1], core.IPv4)
	want(t, "gateway", route.NextHops[0].Gateway.String(), "192.0.2.2")
	want(t, "a route to our own subnet", hasRoute(r[0], netip.MustParsePrefix("192.0.2.0/30")), false)
}

func TestShutdownTakesTheRouterOutAtOnce(t *testing.T) {
	net, r, _ := ring(t, options(), 4)
	settle(t, net)
	r[1].Shutdown()
	net.Run(100 * time.Millisecond)
	simtest.Converge(t, net, time.Second, net.CheckShortest)
}

func TestGracefulRestartKeepsEveryPath(t *testing.T) {
	o := options()
	o.Interface.HelloInterval = time.Second
	net, r, _ := chain(t, o, 5)
	settle(t, net)
	notices, calculations := record(net, core.Notice), record(net, core.RoutesCalculated)
	r[2].Restart(20 * time.Second)
	net.Run(40 * time.Second)
	// Only the restarted router gives any: two for each of the four others.
	var changed uint64
	for _, event := range *calculations {
		changed += event.Value
	}
	want(t, "routes changed", changed, 8)
	if !slices.ContainsFunc(*notices, func(e core.Event) bool { return e.What == core.NoticeRestartEnded }) || status(r[2]).Restarting {
		t.Errorf("the restart should have ended, with a notice: %v", *notices)
	}
	simtest.Converge(t, net, 0, net.CheckShortest)
}

package isis_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/isis"
	"manetd/core/isis/internal/pdu"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func wantVia(t *testing.T, from, to *sim.Router, via ...*sim.Router) {
	t.Helper()
	want(t, fmt.Sprintf("%v goes to %v by", from, to), fmt.Sprint(from.Via(to)), fmt.Sprint(via))
}

func TestOverloadedRouterIsReachedButNotCrossed(t *testing.T) {
	for _, set := range []func(r *sim.Router, on bool){
		(*sim.Router).Drain,
		func(r *sim.Router, on bool) { r.Config.ISIS.Overload = on; r.Reload() },
	} {
		net, r, _ := ring(t, options(), 5)
		settle(t, net)
		set(r[1], true)
		net.Run(time.Second)
		wantVia(t, r[0], r[2], r[4])
		wantVia(t, r[0], r[1], r[1])
		wantVia(t, r[1], r[3], r[2])
		want(t, "drained", status(r[1]).Drained, true)
		set(r[1], false)
		simtest.Converge(t, net, time.Second, net.CheckShortest)
	}
}

func TestParallelLinksShareTrafficAndCostsReload(t *testing.T) {
	net, r, links := chain(t, options(), 2)
	net.PointToPoint(r[0], r[1])
	settle(t, net)
	route, _ := r[0].RouteTo(r[1], core.IPv6)
	want(t, "next hops", route.Count, 2)
	changes := record(net, core.NeighborChanged)
	links[0].Port(r[0]).Config.Cost = 100_000
	r[0].Reload()
	net.Run(time.Second)
	route, _ = r[0].RouteTo(r[1], core.IPv6)
	want(t, "next hops at unequal costs", route.Count, 1)
	want(t, "the wide metric", r[0].Neighbor(r[1]).Cost, 100_000)
	want(t, "changes of state", len(*changes), 0)
}

func TestNearestOfTwoGatewaysWinsAndNeitherRoutesToTheOther(t *testing.T) {
	net, r, _ := chain(t, options(), 4)
	gateway := core.External{Prefix: netip.MustParsePrefix("0.0.0.0/0"), Metric: 1, Kind: core.External2}
	r[0].Announce(gateway)
	r[3].Announce(gateway)
	settle(t, net)
	route, _ := r[1].Route(gateway.Prefix)
	want(t, "cost", route.Cost, 11)
	want(t, "a gateway's own route", hasRoute(r[0], gateway.Prefix), false)
	r[0].Withdraw(gateway.Prefix)
	net.Run(time.Second)
	route, _ = r[0].Route(gateway.Prefix)
	want(t, "cost after the withdrawal", route.Cost, 31)
}

// Router 2 is played by the test, with a LAN behind it on which router 9 sits.
func TestPathsCrossOthersLANsAndHonorTheMetricBounds(t *testing.T) {
	net, r, _, link := lonely(t, options())
	w := pdu.NewWriter(100)
	w.Hello(100, 2, 600, 1)
	w.Item(pdu.CodeProtocols, []byte{pdu.ProtocolIPv6})
	w.Address(netip.MustParseAddr("fe80::2"))
	tell(link, r, w.Finish())
	node := func(system pdu.SystemID, metric uint32) pdu.Neighbor {
		return pdu.Neighbor{Node: system.Node(), Metric: metric}
	}
	lan := pdu.SystemID(2).Node() + 1
	announce := func(id pdu.LSPID, prefix string, metric uint32, neighbors ...pdu.Neighbor) {
		tell(link, r, makeLSP(pdu.Entry{ID: id, Sequence: 1, Lifetime: 1000}, func(w *pdu.Writer) {
			for _, neighbor := range neighbors {
				w.Neighbor(neighbor)
			}
			w.Prefix(pdu.Prefix{Prefix: netip.MustParsePrefix(prefix), Metric: metric})
		}))
	}
	announce(lspID(2, 0), "fe80::/64", 1, node(1, 10), pdu.Neighbor{Node: lan, Metric: 7}, node(5, pdu.UnusableLink), node(6, 1), node(7, 1))
	announce(lan.Fragment(0), "ff02::/16", 1, node(2, 0), node(9, 0))
	announce(lspID(9, 0), "2001:db8:9::/48", 3, pdu.Neighbor{Node: lan, Metric: 7})
	announce(lspID(9, 1), "2001:db8:91::/48", pdu.MaxPathMetric)
	announce(lspID(9, 2), "2001:db8:92::/48", pdu.MaxPathMetric+1)
	announce(lspID(9, 3), "10.9.0.0/16", 1)                 // The neighbor does not route IPv4.
	announce(lspID(5, 0), "2001:db8:5::/48", 1, node(2, 1)) // Its link is unusable.
	announce(lspID(6, 0), "2001:db8:6::/48", 1)             // Its link is one-way.
	announce(lspID(7, 1), "2001:db8:7::/48", 1, node(2, 1)) // It has no fragment zero.
	net.Run(time.Second)
	got := ""
	for _, route := range r.Routes() {
		got += fmt.Sprintf("%s=%#x ", route.Prefix, route.Cost)
	}
	want(t, "routes", got, "2001:db8:9::/48=0x14 2001:db8:91::/48=0xfe000000 ")
}

// radioCosts leaves each link's cost to the link table, as the daemon does for a radio.
type radioCosts struct{ core.Engine }

func (e radioCosts) SetInterface(now core.Time, iface *core.Interface) error {
	radio := *iface
	radio.Config.Cost = 0
	return e.Engine.SetInterface(now, &radio)
}

func radios(t *testing.T, count int) (*sim.Network, []*sim.Router, []*sim.Channel) {
	t.Helper()
	net, r, links := ring(t, sim.Defaults(core.ISIS, func(config *core.Config, start core.Start) (core.Engine, error) {
		engine, err := isis.New(config, start)
		return radioCosts{engine}, err
	}), count)
	for _, link := range links {
		link.StartModems(sim.DefaultModem())
	}
	simtest.Converge(t, net, time.Minute)
	net.Run(10 * time.Second)
	return net, r, links
}

func TestTwoFastRadioHopsBeatASlowOne(t *testing.T) {
	net, r, links := radios(t, 3)
	want(t, "cost source", r[0].Neighbor(r[1]).CostSource, "dlep")
	links[0].SetBoth(r[0], r[1], sim.Link{Rate: 540_000})
	net.Run(20 * time.Second)
	wantVia(t, r[0], r[1], r[2])
	links[0].Link(r[0], r[1])
	net.Run(30 * time.Second)
	wantVia(t, r[0], r[1], r[1])
	want(t, "rows of show links", len(r[0].Inspect(core.WantLinks).Links), 2)
}

func TestDestinationDownMovesTheRouteBeforeAnyLSP(t *testing.T) {
	net, r, links := radios(t, 3)
	originated := record(net, core.LSAOriginated)
	links[0].Cut(r[0], r[1])
	net.Run(time.Millisecond)
	wantVia(t, r[0], r[1], r[2])
	want(t, "LSPs by then", len(*originated), 0)
	net.Run(time.Second)
	if n := r[0].Neighbor(r[1]); n.Link != "down" || n.Advertised {
		t.Errorf("the neighbor is shown as %+v", n)
	}
	links[0].Link(r[0], r[1])
	net.Run(time.Second)
	wantVia(t, r[0], r[1], r[1])
}

func TestHostNamesAppearUnlessTheyClash(t *testing.T) {
	net, r, _ := chain(t, options(), 3)
	for i, name := range []string{"OpenWrt", "mast", "OpenWrt"} {
		r[i].Config.ISIS.Hostname = name
	}
	settle(t, net)
	want(t, "host name", r[0].Neighbor(r[1]).Hostname, "mast")
	got := ""
	for _, edge := range r[0].Inspect(core.WantTopology).Topology {
		got += fmt.Sprintf("%s>%s ", edge.From, edge.To)
	}
	want(t, "topology", got, "0.0.0.1>mast mast>0.0.0.1 mast>0.0.0.3 0.0.0.3>mast ")
}

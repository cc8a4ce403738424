package isis_test

import (
	"errors"
	"math"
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

func options() sim.Options { return sim.Defaults(core.ISIS, isis.New) }

// chain joins each of so many routers to the next, and returns the links too.
func chain(t testing.TB, o sim.Options, count int) (*sim.Network, []*sim.Router, []*sim.Channel) {
	t.Helper()
	net := simtest.New(t, o)
	routers := net.AddRouters(count)
	var links []*sim.Channel
	for i := 1; i < count; i++ {
		links = append(links, net.PointToPoint(routers[i-1], routers[i]))
	}
	return net, routers, links
}

// ring closes a chain. Its last link joins the last router to the first.
func ring(t testing.TB, o sim.Options, count int) (*sim.Network, []*sim.Router, []*sim.Channel) {
	t.Helper()
	net, routers, links := chain(t, o, count)
	return net, routers, append(links, net.PointToPoint(routers[count-1], routers[0]))
}

// settle runs a network until its routes are right, and its routers calm again.
func settle(t testing.TB, net *sim.Network) {
	t.Helper()
	simtest.Converge(t, net, 2*time.Minute, net.CheckShortest)
	net.Run(5 * time.Second)
}

// butterfly joins each router of a tier to every one of the next, and returns the tiers.
func butterfly(t testing.TB, o sim.Options, height, width int) (*sim.Network, [][]*sim.Router) {
	t.Helper()
	net := simtest.New(t, o)
	tiers := slices.Collect(slices.Chunk(net.AddRouters(height*width), width))
	for i, tier := range tiers[1:] {
		for _, a := range tiers[i] {
			for _, b := range tier {
				net.PointToPoint(a, b)
			}
		}
	}
	return net, tiers
}

// tell hands a router a PDU as if its neighbor on a link had sent it.
func tell(link *sim.Channel, to *sim.Router, p pdu.PDU) {
	for _, port := range link.Ports() {
		if port.Router != to {
			link.Port(to).Inject(core.Packet{MAC: port.MAC, Data: slices.Clone(p)})
		}
	}
}

func lspID(system pdu.SystemID, fragment uint8) pdu.LSPID { return system.Node().Fragment(fragment) }

// makeLSP returns a sealed LSP, whose body a function may write.
func makeLSP(entry pdu.Entry, body func(w *pdu.Writer)) pdu.PDU {
	w := pdu.NewWriter(pdu.MaxSize)
	if w.LSP(pdu.MaxSize, entry, false); body != nil {
		body(&w)
	}
	lsp := w.Finish()
	lsp.Seal()
	return lsp
}

// stored returns a router's entry for an LSP, whose Type is empty if it has none.
func stored(r *sim.Router, id pdu.LSPID) core.LSAStatus {
	for _, lsp := range r.Inspect(core.WantDatabase).Database {
		if lsp.ID == id.String() {
			return lsp
		}
	}
	return core.LSAStatus{}
}

func status(r *sim.Router) core.Status { return r.Inspect(0).Status }

func warns(r *sim.Router, text string) bool {
	return strings.Contains(strings.Join(status(r).Warnings, "\n"), text)
}

// record collects the events of one kind from now on.
func record(net *sim.Network, kind core.EventKind) *[]core.Event {
	events := new([]core.Event)
	net.Observe(func(_ *sim.Router, event *core.Event) {
		if event.Kind == kind {
			*events = append(*events, *event)
		}
	})
	return events
}

func external(number int) core.External {
	address := netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0xee, 14: byte(number >> 8), 15: byte(number)})
	return core.External{Prefix: netip.PrefixFrom(address, 128), Metric: 5, Kind: core.External2}
}

func hasRoute(r *sim.Router, prefix netip.Prefix) bool {
	_, found := r.Route(prefix)
	return found
}

func want[T comparable](t testing.TB, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %v, want %v", what, got, wanted)
	}
}

func TestColdStartRoutesBothFamiliesWithinSeconds(t *testing.T) {
	for _, numbered := range []bool{false, true} {
		o := options()
		o.Numbered = numbered
		net, r, _ := ring(t, o, 8)
		simtest.Converge(t, net, 2*time.Second, net.CheckShortest)
		route, _ := r[0].RouteTo(r[4], core.IPv4)
		if route.Count != 2 || route.Cost != 50 || route.NextHops[0].Gateway.Is4() != numbered {
			t.Errorf("numbered %v: the route across the ring is %+v, want two next hops at cost 50", numbered, route)
		}
	}
}

func TestChaos(t *testing.T) {
	simtest.Chaos{
		Options: options(), PointToPoint: true, Graceful: true, Routes: (*sim.Network).CheckShortest,
		Prepare: func(net *sim.Network, random *core.Random) {
			for _, r := range net.Routers() {
				r.Config.ISIS.Reduction = random.Next()%4 != 0
				r.Config.ISIS.DoubleCoverage = random.Next()%4 == 0
			}
		},
		Reload: func(r *sim.Router, random *core.Random) {
			r.Config.ISIS.Reduction = !r.Config.ISIS.Reduction
			ports := r.Ports()[1:]
			ports[random.Next()%uint64(len(ports))].Config.Cost = 1 + uint32(random.Next()%30)
		},
	}.Run(t, 24)
}

func TestPacketsAndTimersAllocateNothing(t *testing.T) {
	for _, algorithm := range []core.Algorithm{core.HMACMD5, core.HMACSHA256} {
		o := withKeys(options(), key(1, algorithm, "secret"))
		o.Config.ISIS.LSPLifetime, o.Config.ISIS.LSPRefresh, o.Config.ISIS.LSPSize = time.Minute, 20*time.Second, 512
		o.Config.ISIS.RepairThreshold = 0
		net, tiers := butterfly(t, o, 4, 3)
		watched := tiers[1][1]
		recording := watched.Record()
		net.Run(0)
		for _, channel := range net.Channels() {
			channel.Loss = 0.1
			channel.StartModems(sim.DefaultModem())
		}
		net.Run(20 * time.Second)
		for number := range 60 {
			watched.Announce(external(number))
			tiers[0][0].Announce(external(100 + number))
		}
		tiers[1][0].PowerOff()
		watched.Ports()[1].Inject(core.Packet{Data: []byte{0x83, 1, 2}})
		net.Run(10 * time.Second)
		watched.Ports()[2].Channel().Cut(watched, tiers[0][1])
		tiers[2][2].Boot()
		for number := range 60 {
			watched.Withdraw(external(number).Prefix)
		}
		net.Run(150 * time.Second)
		for _, counter := range []string{"lsps_retransmitted", "lsps_purged", "floods_reduced", "flood_repairs"} {
			if status(watched).Counters[counter] == 0 {
				t.Errorf("%s: the run should have had some %s", algorithm, counter)
			}
		}
		simtest.NoAllocations(t, recording, 0)
	}
}

// FuzzEngine gives a running router a PDU from its neighbor. Whatever that does,
// the network must route again once any holding time is past.
func FuzzEngine(f *testing.F) {
	net, _, _ := chain(f, options(), 3)
	seen := map[[2]int]bool{}
	net.Tap(func(from *sim.Port, packet *core.Packet) {
		if kind := [2]int{int(packet.Kind), from.Router.Number}; !seen[kind] && len(packet.Data) < 200 {
			seen[kind] = true
			f.Add(slices.Clone(packet.Data))
		}
	})
	net.Run(15 * time.Second)
	f.Add([]byte(makeLSP(pdu.Entry{ID: lspID(2, 0), Sequence: math.MaxUint32, Lifetime: 9}, nil)))
	f.Add([]byte(makeLSP(pdu.Entry{ID: lspID(2, 200) | 0x100, Sequence: 7, Lifetime: 9}, nil)))
	f.Fuzz(func(t *testing.T, data []byte) {
		o := options()
		o.Config.Limits = core.Limits{
			Interfaces: 3, Neighbors: 2, LSAs: 8, DatabaseBytes: 4096, Prefixes: 4, Routes: 512, Destinations: 2, PacketsPerSecond: 100,
		}
		net, r, links := chain(t, o, 3)
		net.Run(2 * time.Second)
		// Most changes to an LSP would else stop at its checksum.
		if p := pdu.PDU(slices.Clone(data)); len(p) >= 27 && p.Type() == pdu.TypeLSP {
			p.Seal()
			data = p
		}
		tell(links[0], r[1], data)
		net.Run(time.Second)
		r[1].Inspect(^core.Sections(0))
		simtest.Until(t, net, 10*time.Minute, func() error {
			if r[0].Neighbor(r[1]).State != "full" || len(r[0].Via(r[2])) == 0 || len(r[2].Via(r[0])) == 0 {
				return errors.New("the ends of the chain have no routes to each other")
			}
			return nil
		})
	})
}

package ospf_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// variant is a version of OSPF with one address family.
type variant struct {
	name     string
	protocol core.Protocol
	family   core.Families
}

var (
	v3     = variant{"v3", core.OSPFv3, core.IPv6}
	v3IPv4 = variant{"v3-ipv4", core.OSPFv3, core.IPv4}
	v2     = variant{"v2", core.OSPFv2, core.IPv4}
)

// options has small tables, which are quicker to make.
func (v variant) options() sim.Options {
	o := sim.Defaults(v.protocol, ospf.New)
	o.Config.Families = v.family
	limits := &o.Config.Limits
	limits.Interfaces, limits.Neighbors, limits.Destinations, limits.Prefixes = 12, 32, 8, 64
	limits.LSAs, limits.DatabaseBytes, limits.Routes = 256, 32<<10, 256
	return o
}

func (v variant) format() wire.Format {
	if v.protocol == core.OSPFv2 {
		return wire.V2()
	}
	return wire.V3(v.family)
}

// subnet is 198.18.N.0/24 or 2001:db8:N::/64, and the next ones beyond 255.
func (v variant) subnet(n int) netip.Prefix {
	if v.family == core.IPv4 {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18 + byte(n>>8), byte(n), 0}), 24)
	}
	return netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/64", 0x1000+n))
}

// block covers the subnets 0 to 15.
func (v variant) block() netip.Prefix {
	if v.family == core.IPv4 {
		return netip.MustParsePrefix("198.18.0.0/20")
	}
	return netip.MustParsePrefix("2001:db8:1000::/44")
}

func (v variant) everything() netip.Prefix { return netip.PrefixFrom(v.subnet(0).Addr(), 0).Masked() }

// host is the first address of a subnet.
func (v variant) host(n int) netip.Prefix {
	return netip.PrefixFrom(v.subnet(n).Addr().Next(), v.subnet(n).Bits())
}

// rig is a simulated network, with a record of what was said on it.
type rig struct {
	*sim.Network
	variant
	t testing.TB
	// r is indexed by router number.
	r      []*sim.Router
	events []logged
	sent   []sent
}

type logged struct {
	core.Event
	at core.Time
	by *sim.Router
}

type sent struct {
	wire.Packet
	raw  core.Packet
	at   core.Time
	from *sim.Port
}

func newRig(t testing.TB, v variant, o sim.Options, routers int) *rig {
	g := &rig{Network: simtest.New(t, o), variant: v, t: t}
	g.r = append([]*sim.Router{nil}, g.AddRouters(routers)...)
	return g
}

func (v variant) rig(t testing.TB, routers int) *rig { return newRig(t, v, v.options(), routers) }

// inEach runs a test on a fresh network for each variant.
func inEach(t *testing.T, variants []variant, routers int, test func(t *testing.T, g *rig)) {
	if testing.Short() {
		variants = variants[:1]
	}
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) { test(t, v.rig(t, routers)) })
	}
}

var (
	version3    = []variant{v3, v3IPv4}
	allVariants = []variant{v3, v3IPv4, v2}
)

// inEachMode runs a test on a fresh network for each flooding mode of OSPFv3.
func inEachMode(t *testing.T, routers int, test func(t *testing.T, g *rig)) {
	for _, mode := range []core.Flooding{core.OverlappingRelays, core.MDR, core.Plain} {
		t.Run(mode.String(), func(t *testing.T) {
			o := v3.options()
			o.Interface.Flooding = mode
			test(t, newRig(t, v3, o, routers))
		})
	}
}

// chain joins each router to the next by a point-to-point link.
func (g *rig) chain(numbers ...int) (links []*sim.Channel) {
	for i := 1; i < len(numbers); i++ {
		links = append(links, g.PointToPoint(g.r[numbers[i-1]], g.r[numbers[i]]))
	}
	return links
}

// radioChain does the same on one radio channel.
func (g *rig) radioChain(area core.ID, routers ...int) *sim.Channel {
	air := g.Radio()
	for i, n := range routers {
		air.Join(g.r[n]).Config.Area = area
		if i > 0 {
			air.Link(g.r[routers[i-1]], g.r[n])
		}
	}
	return air
}

// listen starts the record afresh.
func (g *rig) listen() {
	first := g.sent == nil
	g.events, g.sent = nil, []sent{}
	if !first {
		return
	}
	g.Observe(func(r *sim.Router, event *core.Event) { g.events = append(g.events, logged{*event, g.Now(), r}) })
	g.Tap(func(from *sim.Port, packet *core.Packet) {
		s := sent{raw: *packet, at: g.Now(), from: from}
		s.raw.Data, s.raw.MAC = slices.Clone(packet.Data), from.MAC
		if fault := g.format().Decode(&s.raw, &s.Packet); fault.Failed() {
			g.t.Errorf("%v sent a bad %v: %+v", from, packet.Kind, fault)
		}
		g.sent = append(g.sent, s)
	})
}

// packets returns those of a kind that a router sent, or that any did for nil.
func (g *rig) packets(from *sim.Router, kind core.PacketKind) []sent {
	return slices.DeleteFunc(slices.Clone(g.sent), func(s sent) bool {
		return s.Kind != kind || from != nil && s.from.Router != from
	})
}

// logs returns the events of a kind at a router, or at any for nil.
func (g *rig) logs(by *sim.Router, kind core.EventKind) []logged {
	return slices.DeleteFunc(slices.Clone(g.events), func(e logged) bool { return e.Kind != kind || by != nil && e.by != by })
}

// said reports whether an event of a kind had a text in What.
func (g *rig) said(by *sim.Router, kind core.EventKind, text string) bool {
	return slices.ContainsFunc(g.logs(by, kind), func(e logged) bool { return strings.Contains(e.What, text) })
}

// states lists what one router's entry for another went through.
func (g *rig) states(at, of int) string {
	var states []string
	for _, e := range g.logs(g.r[at], core.NeighborChanged) {
		if e.Router == g.r[of].ID() {
			states = append(states, e.What)
		}
	}
	return strings.Join(states, " ")
}

func (g *rig) until(limit time.Duration, checks ...func() error) {
	g.t.Helper()
	simtest.Until(g.t, g.Network, limit, checks...)
}

func (g *rig) while(span time.Duration, checks ...func() error) {
	g.t.Helper()
	simtest.While(g.t, g.Network, span, checks...)
}

func (g *rig) must(checks ...func() error) {
	g.t.Helper()
	g.until(0, checks...)
}

// settle converges, and waits for the last LSAs and acknowledgments.
func (g *rig) settle() {
	g.t.Helper()
	simtest.Converge(g.t, g.Network, 2*time.Minute)
	g.Run(20 * time.Second)
	simtest.Converge(g.t, g.Network, time.Minute)
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (g *rig) status(router int) core.Status { return g.r[router].Inspect(0).Status }

// lsas returns a router's LSAs of a type from one originator, or from any for zero.
func (g *rig) lsas(at int, kind string, of core.ID) []core.LSAStatus {
	return slices.DeleteFunc(g.r[at].Inspect(core.WantDatabase).Database, func(lsa core.LSAStatus) bool {
		return lsa.Type != kind || of != 0 && lsa.Router != of
	})
}

func (g *rig) typeName(kind wire.Kind) string { return g.format().TypeName(g.format().TypeOf(kind)) }

func (g *rig) routerLSA(at, of int) core.LSAStatus {
	g.t.Helper()
	lsas := g.lsas(at, "router", core.ID(of))
	if len(lsas) == 0 {
		g.t.Fatalf("r%d has no router-LSA of r%d", at, of)
	}
	return lsas[0]
}

// holds checks the number of such LSAs.
func (g *rig) holds(at, want int, kind wire.Kind, of core.ID) func() error {
	return func() error {
		if lsas := g.lsas(at, g.typeName(kind), of); len(lsas) != want {
			return fmt.Errorf("r%d holds %d %s LSAs of %v, want %d: %+v", at, len(lsas), g.typeName(kind), of, want, lsas)
		}
		return nil
	}
}

func (g *rig) sees(at, of int, state string) func() error {
	return func() error {
		if got := g.r[at].Neighbor(g.r[of]).State; got != state {
			return fmt.Errorf("r%d has r%d in state %q, want %q", at, of, got, state)
		}
		return nil
	}
}

func (g *rig) routes(at int, prefix netip.Prefix, kind core.RouteKind, cost uint32) func() error {
	return func() error {
		if route, found := g.r[at].Route(prefix); !found || route.Kind != kind || route.Cost != cost {
			return fmt.Errorf("r%d routes %v as %+v, want %v at cost %d", at, prefix, route, kind, cost)
		}
		return nil
	}
}

func (g *rig) lacks(at int, prefix netip.Prefix) func() error {
	return func() error {
		if route, found := g.r[at].Route(prefix); found {
			return fmt.Errorf("r%d has the route %+v", at, route)
		}
		return nil
	}
}

// walks checks that a packet to an address is delivered along just these routers.
func (g *rig) walks(to netip.Addr, path ...int) func() error {
	return func() error {
		walk := g.r[path[0]].Walk(to)
		if walk.Fate != sim.Delivered || !slices.EqualFunc(walk.Path, path, func(r *sim.Router, n int) bool { return r.Number == n }) {
			return fmt.Errorf("a packet to %v is %v, want it delivered along %v", to, walk, path)
		}
		return nil
	}
}

func (g *rig) loopback(router int) netip.Prefix {
	address := g.r[router].Address(g.family)
	return netip.PrefixFrom(address, address.BitLen())
}

// forge writes a multicast packet in the name of a port, or of a router behind it.
func (g *rig) forge(from *sim.Port, router core.ID, kind core.PacketKind, count int, body []byte) core.Packet {
	format := g.format()
	traits := format.Traits()
	packet := core.Packet{Source: format.Attach(&from.Interface).Source, Destination: traits.AllRouters, MAC: from.MAC}
	header := wire.Header{Kind: kind, Router: router, Area: from.Config.Area, Instance: traits.InstanceBase}
	packet.Data = format.Finish(append(format.Begin(nil, header), body...),
		wire.Envelope{Source: packet.Source, Destination: packet.Destination, Count: count})
	return packet
}

// tell hands a router a packet from its neighbor on a link, who knows nothing of it.
func (g *rig) tell(link *sim.Channel, from, to int, kind core.PacketKind, items ...[]byte) {
	link.Port(g.r[to]).Inject(g.forge(link.Port(g.r[from]), g.r[from].ID(), kind, len(items), slices.Concat(items...)))
}

func sealed(lsa []byte, sequence int32, age uint16) []byte {
	wire.Seal(lsa, sequence)
	wire.SetAge(lsa, age, false)
	return lsa
}

// bareRouterLSA has no links.
func (g *rig) bareRouterLSA(router core.ID, sequence int32, age uint16) []byte {
	format := g.format()
	options := format.Traits().Options | wire.OptionE | wire.OptionDC
	lsa := format.BeginLSA(nil, wire.Key{Type: format.TypeOf(wire.RouterLSA), ID: format.OwnID(router), Router: router}, options)
	return sealed(format.AppendRouter(lsa, 0, options, nil, nil), sequence, age)
}

// announce has a router redistribute the subnets from first up to end.
func (g *rig) announce(router, first, end int) {
	for n := first; n < end; n++ {
		g.r[router].Announce(core.External{Prefix: g.subnet(n), Metric: 20, Kind: core.External2})
	}
}

func inArea(id core.ID, links ...*sim.Channel) {
	for _, link := range links {
		link.Configure(func(config *core.InterfaceConfig) { config.Area = id })
	}
}

// home puts the loopbacks of some routers in an area.
func (g *rig) home(id core.ID, routers ...int) {
	for _, n := range routers {
		g.r[n].Loopback.Config.Area = id
	}
}

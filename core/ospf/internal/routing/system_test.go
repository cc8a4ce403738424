package routing

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// system is an autonomous system whose routers share one database, so that
// flooding takes no time. Routers and networks have numbers.
type system struct {
	t        *testing.T
	format   wire.Format
	db       *lsdb.DB
	routers  map[int]*router
	networks []network
}

type network struct {
	vertex   wire.Vertex
	area     core.ID
	prefix   netip.Prefix
	attached []byte
}

type router struct {
	*Calculator
	config    core.Config
	in        Input
	flags     wire.RouterFlags
	options   wire.Options
	stubs     []Own
	externals []wire.Summary
	kernel    kernel
}

// kernel holds the routes that a calculator gave out.
type kernel map[netip.Prefix]core.Route

func (kernel) Send(*core.Packet)                 {}
func (kernel) Event(*core.Event)                 {}
func (k kernel) SetRoute(route *core.Route)      { k[route.Prefix] = *route }
func (k kernel) RemoveRoute(prefix netip.Prefix) { delete(k, prefix) }

// eachFormat runs a test with every version and family.
func eachFormat(t *testing.T, test func(s *system)) {
	for name, format := range map[string]wire.Format{"v2": wire.V2(), "v3": wire.V3(core.IPv6), "v3-ipv4": wire.V3(core.IPv4)} {
		t.Run(name, func(t *testing.T) { test(newSystem(t, format)) })
	}
}

func newSystem(t *testing.T, format wire.Format) *system {
	return &system{t: t, format: format, db: lsdb.New(512, 1<<16), routers: map[int]*router{}}
}

func (s *system) r(number int) *router {
	if s.routers[number] == nil {
		r := &router{config: core.DefaultConfig(core.OSPFv3), options: s.format.Traits().Options, kernel: kernel{}}
		r.config.RouterID = core.ID(number)
		r.config.Limits = core.Limits{Interfaces: 8, Neighbors: 16, DatabaseBytes: 1 << 14, Prefixes: 16, Routes: 64}
		r.Calculator = New(s.format, &r.config, s.db, s, r.kernel)
		s.routers[number] = r
	}
	return s.routers[number]
}

// Gateway gives a router an address that ends in its number.
func (s *system) Gateway(_ int, router core.ID) (netip.Addr, bool) {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(router)}), true
}

// host returns an address in a network.
func (s *system) host(network, host int) netip.Addr {
	if s.format.Traits().Family == core.IPv4 {
		return netip.AddrFrom4([4]byte{10, 0, byte(network), byte(host)})
	}
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: byte(network), 15: byte(host)})
}

// span returns the prefix of 1<<bits networks.
func (s *system) span(first, bits int) netip.Prefix {
	return netip.PrefixFrom(s.host(first, 0), s.host(0, 0).BitLen()-8-bits)
}

func (s *system) prefix(network int) netip.Prefix { return s.span(network, 0) }

func (s *system) attach(number int, area core.ID) *router {
	r := s.r(number)
	if !slices.Contains(r.in.Areas, area) {
		r.in.Areas = append(r.in.Areas, area)
	}
	return r
}

// link joins two routers, with a cost for each direction.
func (s *system) link(area core.ID, a, b int, there, back uint32) {
	for _, end := range [][3]int{{a, b, int(there)}, {b, a, int(back)}} {
		r, to := s.attach(end[0], area), core.ID(end[1])
		gateway, _ := s.Gateway(0, to)
		r.in.Links = append(r.in.Links, Link{Interface: end[1], Area: area, Cost: uint32(end[2]), To: wire.Vertex{Router: to}, Gateway: gateway})
	}
}

// lan makes a transit network from pairs of a router and its cost. The first is the DR.
func (s *system) lan(area core.ID, number int, pairs ...int) {
	address := uint32(10<<24 | number<<8 | pairs[0])
	n := network{vertex: s.format.NetworkVertex(core.ID(pairs[0]), address), area: area, prefix: s.prefix(number)}
	for pair := range slices.Chunk(pairs, 2) {
		r := s.attach(pair[0], area)
		r.in.Links = append(r.in.Links, Link{Interface: 100 + number, Area: area, Cost: uint32(pair[1]), To: n.vertex})
		own := netip.PrefixFrom(s.host(number, pair[0]), n.prefix.Bits())
		r.in.Own = append(r.in.Own, Own{Prefix: own, Interface: 100 + number, Area: area, Cost: uint32(pair[1])})
		n.attached = wire.AppendID(n.attached, core.ID(pair[0]))
	}
	s.networks = append(s.networks, n)
}

func (s *system) stub(area core.ID, router, network int, cost uint32) {
	r, own := s.attach(router, area), Own{Prefix: s.prefix(network), Interface: 100 + network, Area: area, Cost: cost}
	r.in.Own, r.stubs = append(r.in.Own, own), append(r.stubs, own)
}

func (s *system) external(router int, summary wire.Summary) {
	r := s.r(router)
	summary.Kind = wire.ExternalLSA
	r.externals, r.flags = append(r.externals, summary), r.flags|wire.Boundary
	r.in.Externals = append(r.in.Externals, core.External{Prefix: summary.Prefix})
}

func (s *system) install(domain lsdb.Domain, kind wire.Kind, id uint32, from core.ID, body func([]byte) []byte) {
	if s.format.TypeOf(kind) == 0 {
		return
	}
	lsa := body(s.format.BeginLSA(nil, wire.Key{Type: s.format.TypeOf(kind), ID: id, Router: from}, s.format.Traits().Options))
	wire.Seal(lsa, wire.InitialSequence)
	if _, fault := s.format.CheckLSA(lsa); fault.Failed() {
		s.t.Fatalf("LSA of kind %d: %+v", kind, fault)
	}
	s.db.Install(lsdb.Entry{LSAHeader: s.format.LSAHeader(lsa), Domain: domain, Kind: kind}, lsa)
}

func (s *system) installSummary(domain lsdb.Domain, from core.ID, summary wire.Summary) {
	id, _ := s.format.SummaryID(summary, 0)
	if s.db.Find(domain, wire.Key{Type: s.format.TypeOf(summary.Kind), ID: id, Router: from}) != lsdb.None {
		id, _ = s.format.SummaryID(summary, 1)
	}
	s.install(domain, summary.Kind, id, from, func(b []byte) []byte { return s.format.AppendSummary(b, summary) })
}

func (s *system) installPrefixes(area core.ID, id uint32, from core.ID, owner wire.Vertex, prefixes []wire.Prefix) {
	s.install(lsdb.Area(area), wire.IntraPrefixLSA, id, from, func(b []byte) []byte { return s.format.AppendPrefixes(b, owner, prefixes) })
}

func (s *system) originate(r *router) {
	id, flags := r.config.RouterID, r.flags
	if len(r.in.Areas) > 1 {
		flags |= wire.Border
	}
	for _, area := range r.in.Areas {
		var links []wire.Link
		var prefixes []wire.Prefix
		for _, l := range r.in.Links {
			if l.Area == area {
				links = append(links, wire.Link{To: l.To, Metric: uint16(l.Cost)})
			}
		}
		for _, stub := range r.stubs {
			if stub.Area == area {
				prefixes = append(prefixes, wire.Prefix{Prefix: stub.Prefix, Metric: uint16(stub.Cost)})
			}
		}
		s.install(lsdb.Area(area), wire.RouterLSA, s.format.OwnID(id), id, func(b []byte) []byte {
			return s.format.AppendRouter(b, flags, r.options, links, prefixes)
		})
		s.installPrefixes(area, 0, id, wire.Vertex{Router: id}, prefixes)
		for _, summary := range r.summaries(area) {
			s.installSummary(lsdb.Area(area), id, summary)
		}
	}
	for _, summary := range r.externals {
		s.installSummary(lsdb.AS(), id, summary)
	}
}

func (r *router) summaries(area core.ID) (list []wire.Summary) {
	for summary, next := r.NextSummary(area, 0); next >= 0; summary, next = r.NextSummary(area, next) {
		list = append(list, summary)
	}
	return list
}

// settle gives summaries the time to cross the backbone, and stale ones the time to go.
func (s *system) settle() {
	for range 4 {
		*s.db = *lsdb.New(512, 1<<16)
		for _, n := range s.networks {
			dr := wire.IDAt(n.attached, 0)
			s.install(lsdb.Area(n.area), wire.NetworkLSA, n.vertex.InterfaceID, dr, func(b []byte) []byte {
				return append(s.format.AppendNetwork(b, 0, n.prefix), n.attached...)
			})
			s.installPrefixes(n.area, n.vertex.InterfaceID, dr, n.vertex, []wire.Prefix{{Prefix: n.prefix}})
		}
		for _, number := range slices.Sorted(maps.Keys(s.routers)) {
			s.originate(s.routers[number])
		}
		for _, r := range s.routers {
			r.Run(&r.in)
		}
	}
}

// name writes a network as N5, a range as N8+2, and the default prefix as a word.
func name(prefix netip.Prefix) string {
	octets := prefix.Addr().As16()
	if prefix.Bits() == 0 {
		return "default"
	}
	return strings.TrimSuffix(fmt.Sprintf("N%d+%d", octets[14], prefix.Addr().BitLen()-8-prefix.Bits()), "+0")
}

func (s *system) compare(what string, got, want []string) {
	s.t.Helper()
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		s.t.Errorf("%s:\n got %q\nwant %q", what, got, want)
	}
}

// wantRoutes checks a whole table. A next hop is the last octet of its gateway.
func (s *system) wantRoutes(number int, want ...string) {
	s.t.Helper()
	var got []string
	for prefix, route := range s.r(number).kernel {
		text := fmt.Sprint(name(prefix), " ", route.Kind, " ", route.Cost)
		for _, hop := range route.Hops() {
			text += fmt.Sprint(" via ", hop.Gateway.As16()[15])
		}
		got = append(got, text)
	}
	s.compare(fmt.Sprint("routes of router ", number), got, want)
}

func (s *system) wantSummaries(number int, area core.ID, want ...string) {
	s.t.Helper()
	var got []string
	for _, summary := range s.r(number).summaries(area) {
		if summary.Kind == wire.InterRouterLSA {
			got = append(got, fmt.Sprint("RT", uint32(summary.Router), " ", summary.Metric))
		} else {
			got = append(got, fmt.Sprint(name(summary.Prefix), " ", summary.Metric))
		}
	}
	s.compare(fmt.Sprint("summaries of router ", number, " into ", area), got, want)
}

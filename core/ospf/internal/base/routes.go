package base

import (
	"net/netip"
	"time"

	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/routing"
	"manetd/core/ospf/internal/wire"
)

// calculation feeds the route calculator, and paces it.
type calculation struct {
	*routing.Calculator
	input routing.Input
	last  core.Time
}

func newCalculation(s *instance) calculation {
	limits := s.config.Limits
	return calculation{
		Calculator: routing.New(s.format, &s.config, s.db, gateways{s}, familyOutput{s.out, s}),
		last:       s.now.Add(-time.Minute),
		input: routing.Input{
			Areas:    make([]core.ID, 0, limits.Interfaces),
			Links:    make([]routing.Link, 0, 2*(limits.Neighbors+limits.Interfaces)),
			Own:      make([]routing.Own, 0, limits.Prefixes),
			Defaults: make([]routing.Default, 0, limits.Interfaces),
		},
	}
}

// recalculate runs the calculation at once, unless one has just run. The pause
// grows with the database, to bound its share of the CPU.
func (s *instance) recalculate() {
	pause := 100*time.Millisecond + core.Duration(s.db.Len())*200*time.Microsecond
	s.timers.soon(calculateTimer, 0, max(s.now, s.routes.last.Add(pause)))
}

// recalculateNow is for a link that the radio has lost.
func (s *instance) recalculateNow() { s.timers.soon(calculateTimer, 0, s.now) }

func (s *instance) calculate() {
	in := &s.routes.input
	wasBorder := len(in.Areas) > 1
	in.Areas, in.Links, in.Own = in.Areas[:0], in.Links[:0], in.Own[:0]
	in.Externals, in.Hold, in.Drained = s.own.externals, s.restart.active, s.shunsTransit()
	for k := range s.areas {
		in.Areas = append(in.Areas, s.areas[k].id)
	}
	for _, i := range s.interfaces {
		i.offerLinks(in)
		for _, address := range i.Addresses[:min(len(i.Addresses), cap(in.Own)-len(in.Own))] {
			prefix := i.prefixOf(address)
			in.Own = append(in.Own, routing.Own{
				Prefix:    netip.PrefixFrom(address.Addr(), prefix.Prefix.Bits()),
				Interface: i.Index, Area: i.area.id, Cost: uint32(prefix.Metric),
			})
		}
	}
	for k := range s.areas {
		s.offerLostLinks(in, s.areas[k].id)
	}
	s.collectDefaults()

	s.routes.last = s.now
	changed := s.routes.Run(in)
	s.counters.Add("route_calculations")
	s.emit(core.Event{Kind: core.RoutesCalculated, Value: uint64(changed)})
	for _, i := range s.interfaces {
		if i.speaks() {
			i.extension.Calculated()
		}
	}
	s.own.summariesStale = s.own.summariesStale || wasBorder || len(s.areas) > 1
	s.reoriginate()
	s.checkRestartSoon()
}

// offerLinks gives the calculator our links as they are now, which our
// router-LSA may take seconds to say.
func (i *iface) offerLinks(in *routing.Input) {
	if network, transit := i.transit(); transit {
		in.Links = append(in.Links, routing.Link{Interface: i.Index, Area: i.area.id, Cost: i.Config.Cost, To: network})
	}
	for k := range i.neighbors {
		if n := i.neighbor(k); n.Role.Routable {
			in.Links = append(in.Links, routing.Link{
				Interface: i.Index, Area: i.area.id, Cost: n.Link.Cost, To: wire.Vertex{Router: n.ID},
				Gateway: n.gateway(), State: n.Link.State, Unlisted: n.Role.Unlisted,
			})
		}
	}
}

// offerLostLinks adds the links that are gone but that other routers still count
// on, so that the calculator can avoid the neighbors that would send traffic back.
func (s *instance) offerLostLinks(in *routing.Input, area core.ID) {
	lsa := s.routerLSA(area, s.self())
	if lsa == nil {
		return
	}
	s.own.oldLinks = s.readLinks(lsa, s.own.oldLinks)
	for _, listed := range s.own.oldLinks {
		i := s.interfaceWithID(listed.InterfaceID)
		if i == nil || listed.To.Network || len(in.Links) == cap(in.Links) {
			continue
		}
		if n := i.findNeighbor(listed.To.Router); n == nil || !n.Role.Routable {
			in.Links = append(in.Links, routing.Link{
				Interface: i.Index, Area: area, Cost: uint32(listed.Metric), To: listed.To, State: link.Down,
			})
		}
	}
}

// collectDefaults gathers the default routers, and reports whether they changed.
func (s *instance) collectDefaults() (changed bool) {
	before := s.routes.input.Defaults
	after := before[:0]
	for _, i := range s.interfaces {
		if i.speaker == nil {
			continue
		}
		for _, router := range i.speaker.DefaultRouters() {
			if k := len(after); k < cap(after) {
				offer := routing.Default{Area: i.area.id, Router: router}
				changed = changed || k >= len(before) || before[k] != offer
				after = append(after, offer)
			}
		}
	}
	s.routes.input.Defaults = after
	return changed || len(after) != len(before)
}

// gateway is the next hop through a neighbor. An IPv4 route takes the address in
// its link-LSA (RFC 5838 2.5), and failing that, the one that its Hellos come from.
func (n *neighbor) gateway() netip.Addr {
	s := n.i.s
	if core.FamilyOf(n.Address) != s.traits.Family {
		if lsa := n.linkLSA(); lsa != nil {
			if address := s.format.LinkGateway(lsa); address.IsGlobalUnicast() || address.IsLinkLocalUnicast() {
				return address
			}
		}
	}
	return n.Address
}

// familyOutput lets the instance name its family in the calculator's events.
type familyOutput struct {
	core.Output
	s *instance
}

func (o familyOutput) Event(event *core.Event) { o.s.emit(*event) }

// gateways finds the routers on our transit networks.
type gateways struct{ s *instance }

func (g gateways) Gateway(index int, router core.ID) (netip.Addr, bool) {
	if i := g.s.findInterface(index); i != nil {
		if n := i.findNeighbor(router); n != nil && n.State >= plug.TwoWay {
			return n.gateway(), true
		}
	}
	return netip.Addr{}, false
}

package base

import (
	"net/netip"
	"slices"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// describeRouter writes our router-LSA for an area (RFC 2328 12.4.1, RFC 5340
// 4.4.3.2), and the prefixes that hang from it (4.4.3.9).
func (s *instance) describeRouter(a *area) {
	own := &s.own
	own.links, own.prefixes = own.links[:0], own.prefixes[:0]
	for _, i := range s.interfaces {
		if i.area != a {
			continue
		}
		network, transit := i.transit()
		if transit {
			s.addLink(wire.Link{To: network, InterfaceID: i.local.InterfaceID}, i.Config.Cost)
		}
		i.addNeighborLinks()
		i.addPrefixes(transit)
	}
	domain := lsdb.Area(a.id)
	patience := s.patience(a)
	s.originate(draft{domain: domain, lsa: s.writeRouter(a, own.links), frozen: a.frozen, patience: patience})
	s.describePrefixes(a, wire.Vertex{Router: s.self()})
}

func (s *instance) writeRouter(a *area, links []wire.Link) []byte {
	var flags wire.RouterFlags
	if len(s.areas) > 1 {
		flags |= wire.Border
	}
	if len(s.own.externals) > 0 && !a.stub {
		flags |= wire.Boundary
	}
	options := s.options(a)
	for _, i := range s.interfaces {
		if i.area == a && i.repeater != nil {
			options |= i.repeater.RouterOptions()
		}
	}
	lsa := s.beginLSA(wire.RouterLSA, s.format.OwnID(s.self()), options)
	return s.format.AppendRouter(lsa, flags, options, links, s.own.prefixes)
}

func (s *instance) addLink(link wire.Link, cost uint32) {
	link.Metric = uint16(min(cost, wire.MaxLinkMetric))
	if s.shunsTransit() {
		link.Metric = wire.MaxLinkMetric
	}
	s.own.links = append(s.own.links, link)
}

// shunsTransit is true while others should not route through us (RFC 6987).
func (s *instance) shunsTransit() bool { return s.drained || s.overload.active }

func (i *iface) addNeighborLinks() {
	for _, n := range i.neighbors {
		if n.Role.Advertised {
			i.s.addLink(wire.Link{
				To: wire.Vertex{Router: n.ID}, InterfaceID: i.local.InterfaceID,
				NeighborInterfaceID: n.InterfaceID, Unsynchronized: n.Role.Unsynchronized,
			}, n.Link.Cost)
		}
	}
}

// prefixOf is what we announce for one of the interface's addresses. Where not
// every router on the subnet is a neighbor, that is a host route.
func (i *iface) prefixOf(address netip.Prefix) wire.Prefix {
	host := netip.PrefixFrom(address.Addr(), address.Addr().BitLen())
	if i.Loopback || i.Config.Type == core.MANET || i.Config.Type == core.PointToMultipoint || address == host {
		return wire.Prefix{Prefix: host, Local: true}
	}
	return wire.Prefix{Prefix: address.Masked(), Metric: uint16(min(i.Config.Cost, wire.MaxLinkMetric))}
}

// addPrefixes leaves a transit network's prefixes to its DR. Where the DR can
// only announce one subnet, the others stay ours.
func (i *iface) addPrefixes(transit bool) {
	for _, address := range i.Addresses {
		prefix := i.prefixOf(address)
		if !transit || prefix.Local || i.local.Subnet.IsValid() && prefix.Prefix != i.local.Subnet.Masked() {
			i.s.addPrefix(prefix)
		}
	}
}

func (s *instance) addPrefix(prefix wire.Prefix) {
	own := &s.own
	for k := range own.prefixes {
		if known := &own.prefixes[k]; known.Prefix == prefix.Prefix {
			known.Metric = min(known.Metric, prefix.Metric)
			return
		}
	}
	if len(own.prefixes) < cap(own.prefixes) {
		own.prefixes = append(own.prefixes, prefix)
	} else if !own.crowded {
		own.crowded = true
		s.reachLimit("prefixes", cap(own.prefixes))
	}
}

// describePrefixes writes an intra-area-prefix-LSA, in the version that has them.
func (s *instance) describePrefixes(a *area, owner wire.Vertex) {
	if len(s.own.prefixes) > 0 && s.format.TypeOf(wire.IntraPrefixLSA) != 0 {
		lsa := s.beginLSA(wire.IntraPrefixLSA, owner.InterfaceID, s.options(a))
		s.originate(draft{domain: lsdb.Area(a.id), lsa: s.format.AppendPrefixes(lsa, owner, s.own.prefixes), frozen: a.frozen})
	}
}

// patience is the least that any difference from our present router-LSA has.
func (s *instance) patience(a *area) core.Duration {
	present, own := s.routerLSA(a.id, s.self()), &s.own
	if present == nil {
		return 0
	}
	own.oldLinks = s.readLinks(present, own.oldLinks)
	if slices.Equal(own.oldLinks, own.links) || !s.sameContents(present, s.writeRouter(a, own.oldLinks)) {
		return 0
	}
	const longest = refreshAge * time.Second
	least := longest
	for _, after := range own.links {
		if before := counterpart(own.oldLinks, after); before != after {
			least = min(least, s.patienceOn(after.InterfaceID, before, after))
		}
	}
	for _, before := range own.oldLinks {
		if counterpart(own.links, before) == (wire.Link{}) {
			least = min(least, s.patienceOn(before.InterfaceID, before, wire.Link{}))
		}
	}
	return least
}

func (s *instance) patienceOn(interfaceID uint32, before, after wire.Link) core.Duration {
	if i := s.interfaceWithID(interfaceID); i != nil {
		return i.extension.Patience(before, after)
	}
	return 0
}

func (s *instance) interfaceWithID(id uint32) *iface {
	for _, i := range s.interfaces {
		if i.speaks() && i.local.InterfaceID == id {
			return i
		}
	}
	return nil
}

// readLinks fills a buffer with as many of a router-LSA's links as it has room for.
func (s *instance) readLinks(lsa []byte, into []wire.Link) []wire.Link {
	into = into[:0]
	for link, at := s.format.NextLink(lsa, 0); at >= 0 && len(into) < cap(into); link, at = s.format.NextLink(lsa, at) {
		into = append(into, link)
	}
	return into
}

func counterpart(links []wire.Link, of wire.Link) wire.Link {
	for _, link := range links {
		if link.To == of.To && link.InterfaceID == of.InterfaceID {
			return link
		}
	}
	return wire.Link{}
}

// describeLink writes our link-LSA (RFC 5340 4.4.3.8).
func (i *iface) describeLink() {
	s := i.s
	if i.traits.NoLinkLSA || s.format.TypeOf(wire.LinkLSA) == 0 {
		return
	}
	s.own.prefixes = s.own.prefixes[:0]
	i.addSubnets()
	options := s.options(i.area)
	lsa := s.beginLSA(wire.LinkLSA, i.local.InterfaceID, options)
	lsa = s.format.AppendLinkLSA(lsa, i.Config.Priority, options, i.local.Gateway, s.own.prefixes)
	s.originate(draft{domain: lsdb.Link(i.Index), lsa: lsa, frozen: i.area.frozen && i.traits.DoNotAge})
}

func (i *iface) addSubnets() {
	for _, address := range i.Addresses {
		if prefix := i.prefixOf(address); !prefix.Local {
			i.s.addPrefix(wire.Prefix{Prefix: prefix.Prefix})
		}
	}
}

// describeNetwork writes what a DR says for its link (RFC 2328 12.4.2, RFC 5340
// 4.4.3.3 and 4.4.3.9).
func (i *iface) describeNetwork() {
	s := i.s
	network, transit := i.transit()
	if i.state != designated || !transit {
		return
	}
	s.own.prefixes = s.own.prefixes[:0]
	i.addSubnets()
	options := s.options(i.area)
	for k := range i.neighbors {
		if n := i.neighbor(k); n.full() {
			options |= n.contribute()
		}
	}
	lsa := s.beginLSA(wire.NetworkLSA, i.local.InterfaceID, options)
	lsa = wire.AppendID(s.format.AppendNetwork(lsa, options, i.local.Subnet), s.self())
	for k := range i.neighbors {
		if n := i.neighbor(k); n.full() {
			lsa = wire.AppendID(lsa, n.ID)
		}
	}
	s.originate(draft{domain: lsdb.Area(i.area.id), lsa: lsa, frozen: i.area.frozen})
	s.describePrefixes(i.area, network)
}

// contribute adds the prefixes of a neighbor's link-LSA, and returns its options.
func (n *neighbor) contribute() wire.Options {
	s, lsa := n.i.s, n.linkLSA()
	if lsa == nil {
		return 0
	}
	for prefix, at := s.format.NextPrefix(lsa, 0); at >= 0; prefix, at = s.format.NextPrefix(lsa, at) {
		if !prefix.Local && !prefix.NoUnicast && prefix.Prefix.Addr().IsGlobalUnicast() {
			s.addPrefix(wire.Prefix{Prefix: prefix.Prefix})
		}
	}
	options, _ := s.format.LSAOptions(lsa)
	return options &^ (wire.OptionL | wire.OptionAT)
}

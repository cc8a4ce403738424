package route

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board/rawio/nl"
	"manetd/core"
)

// The fields of struct rtmsg, by offset.
const (
	rtmFamily = iota
	rtmLength
	rtmSourceLength
	rtmTOS
	rtmTable
	rtmProtocol
	rtmScope
	rtmType
	rtmFlags
)

// path is where a route leads. It has no hops if it discards.
type path struct {
	count uint8
	hops  [core.MaxNextHops]core.NextHop
}

// pathOf returns as much of a route as the kernel can hold.
func pathOf(route *core.Route) (p path) {
	for _, hop := range route.Hops() {
		// An IPv6 route with several hops needs a gateway in each.
		if !hop.Gateway.IsValid() {
			return path{count: 1, hops: [core.MaxNextHops]core.NextHop{hop}}
		}
		p.add(hop)
	}
	return p
}

// add counts a hop that does not fit too, so that the path equals none of ours.
func (p *path) add(hop core.NextHop) {
	if int(p.count) < len(p.hops) {
		p.hops[p.count] = hop
	}
	p.count = min(p.count+1, core.MaxNextHops+1)
}

// equal ignores the order of hops.
func (p *path) equal(other *path) bool {
	if p.count != other.count {
		return false
	}
	for _, hop := range p.hops {
		found := false
		for _, candidate := range other.hops {
			found = found || candidate == hop
		}
		if !found {
			return false
		}
	}
	return true
}

// kernelRoute is a route as the kernel has it, or is to have it.
type kernelRoute struct {
	prefix   netip.Prefix
	table    uint32
	metric   uint32
	protocol uint8
	// kind is an RTN number.
	kind   uint8
	source netip.Addr
	path   path
	// narrow is set if the route holds only for some sources or types of service.
	narrow bool
	// alive is set if some hop has a link with a carrier.
	alive bool
}

func parseRoute(message *nl.Message) (r kernelRoute, ok bool) {
	header := message.Body
	if len(header) < unix.SizeofRtMsg {
		return r, false
	}
	destination, flags := netip.IPv6Unspecified(), native.Uint32(header[rtmFlags:])
	if header[rtmFamily] == unix.AF_INET {
		destination = netip.IPv4Unspecified()
	} else if header[rtmFamily] != unix.AF_INET6 {
		return r, false
	}
	r.table, r.protocol, r.kind = uint32(header[rtmTable]), header[rtmProtocol], header[rtmType]
	r.narrow = header[rtmSourceLength] != 0 || header[rtmTOS] != 0
	var only core.NextHop
	for attrs := message.Attributes(unix.SizeofRtMsg); attrs.Next(); {
		switch attrs.Type {
		case unix.RTA_DST:
			destination = attrs.Addr()
		case unix.RTA_TABLE:
			r.table = attrs.Uint32()
		case unix.RTA_PRIORITY:
			r.metric = attrs.Uint32()
		case unix.RTA_PREFSRC:
			r.source = attrs.Addr()
		case unix.RTA_OIF:
			only.Interface = int(attrs.Uint32())
		case unix.RTA_MULTIPATH:
			r.parseHops(attrs.Value)
		default:
			parseGateway(&attrs, &only)
		}
	}
	if r.path.count == 0 && r.kind == unix.RTN_UNICAST {
		r.addHop(only, uint8(flags))
	}
	r.prefix = netip.PrefixFrom(destination, int(header[rtmLength])).Masked()
	return r, r.prefix.IsValid() && flags&unix.RTM_F_CLONED == 0
}

func (r *kernelRoute) addHop(hop core.NextHop, flags uint8) {
	r.path.add(hop)
	r.alive = r.alive || flags&(unix.RTNH_F_DEAD|unix.RTNH_F_LINKDOWN) == 0
}

// parseHops reads a run of struct rtnexthop, each with its own attributes.
func (r *kernelRoute) parseHops(data []byte) {
	for len(data) >= unix.SizeofRtNexthop {
		length := int(native.Uint16(data))
		if length < unix.SizeofRtNexthop || length > len(data) {
			return
		}
		hop := core.NextHop{Interface: int(native.Uint32(data[4:]))}
		for attrs := nl.WalkAttributes(data[unix.SizeofRtNexthop:length]); attrs.Next(); {
			parseGateway(&attrs, &hop)
		}
		r.addHop(hop, data[2])
		data = data[length:]
	}
}

func parseGateway(attr *nl.Attributes, hop *core.NextHop) {
	if attr.Type == unix.RTA_GATEWAY {
		hop.Gateway = attr.Addr()
	} else if attr.Type == unix.RTA_VIA && len(attr.Value) > 2 {
		hop.Gateway, _ = netip.AddrFromSlice(attr.Value[2:])
	}
}

func family(addr netip.Addr) uint8 {
	if addr.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}

// begin starts a request with the fields that identify the route.
func (r *kernelRoute) begin(b *nl.Builder, kind, flags uint16, sequence uint32, header *[unix.SizeofRtMsg]byte) {
	header[rtmFamily], header[rtmLength], header[rtmProtocol] = family(r.prefix.Addr()), uint8(r.prefix.Bits()), r.protocol
	copy(b.Begin(kind, flags, sequence, len(header)), header[:])
	b.Addr(unix.RTA_DST, r.prefix.Addr())
	b.Uint32(unix.RTA_TABLE, r.table)
	b.Uint32(unix.RTA_PRIORITY, r.metric)
}

// buildRemoval names the protocol, so that the kernel removes nobody else's route.
func (r *kernelRoute) buildRemoval(b *nl.Builder) {
	r.begin(b, unix.RTM_DELROUTE, 0, 0, &[unix.SizeofRtMsg]byte{rtmScope: unix.RT_SCOPE_NOWHERE})
}

func (r *kernelRoute) buildAddition(b *nl.Builder, flags uint16, sequence uint32) {
	header := [unix.SizeofRtMsg]byte{rtmType: r.kind}
	hops := r.path.hops[:r.path.count]
	if len(hops) == 1 {
		native.PutUint32(header[rtmFlags:], uint32(hopFlags(hops[0])))
		if !hops[0].Gateway.IsValid() {
			header[rtmScope] = unix.RT_SCOPE_LINK
		}
	}
	r.begin(b, unix.RTM_NEWROUTE, unix.NLM_F_CREATE|flags, sequence, &header)
	if r.source.IsValid() {
		b.Addr(unix.RTA_PREFSRC, r.source)
	}
	if len(hops) == 1 {
		b.Uint32(unix.RTA_OIF, uint32(hops[0].Interface))
		r.buildGateway(b, hops[0].Gateway)
	} else if len(hops) > 1 {
		r.buildHops(b, hops)
	}
}

func (r *kernelRoute) buildHops(b *nl.Builder, hops []core.NextHop) {
	list := b.Mark()
	b.Attribute(unix.RTA_MULTIPATH, 0)
	for _, hop := range hops {
		start := b.Mark()
		header := b.Extend(unix.SizeofRtNexthop)
		header[2] = hopFlags(hop)
		native.PutUint32(header[4:], uint32(hop.Interface))
		r.buildGateway(b, hop.Gateway)
		b.Enclose(start)
	}
	b.Enclose(list)
}

// hopFlags tells the kernel that a gateway is on the link, whatever its subnet.
func hopFlags(hop core.NextHop) uint8 {
	if !hop.Gateway.IsValid() || hop.Gateway.Is6() && hop.Gateway.IsLinkLocalUnicast() {
		return 0
	}
	return unix.RTNH_F_ONLINK
}

func (r *kernelRoute) buildGateway(b *nl.Builder, gateway netip.Addr) {
	switch {
	case !gateway.IsValid():
	case gateway.Is6() && r.prefix.Addr().Is4():
		octets := gateway.As16()
		via := b.Attribute(unix.RTA_VIA, 2+len(octets))
		native.PutUint16(via, unix.AF_INET6)
		copy(via[2:], octets[:])
	default:
		b.Addr(unix.RTA_GATEWAY, gateway)
	}
}

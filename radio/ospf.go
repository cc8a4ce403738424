package radio

import (
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

const (
	protocolOSPF = 89
	// classCS6 is the traffic class of network control (RFC 2328 A.1, RFC 5340 A.1).
	classCS6 = 0xc0
	// The last byte of AllSPFRouters and of AllDRouters, in either family.
	allSPFRouters = 5
	allDRouters   = 6

	ipv4Header = 20
	ipv6Header = 40
)

// rawIP carries OSPF. The kernel neither computes nor checks an OSPF checksum
// here, because dialects differ in what it covers.
type rawIP struct {
	ipv4 bool
	// tap is nil until an interface has MAC addresses, or if the kernel has no packet sockets.
	tap     *tap
	out     rawio.Sender
	message rawio.Message
}

type option struct{ level, name, value int }

func (r *rawIP) open(p *port, iface *core.Interface) error {
	domain, options := unix.AF_INET6, []option{
		{unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1},
		{unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP, 0},
		{unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, 1},
		{unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, 1},
		{unix.IPPROTO_IPV6, unix.IPV6_TCLASS, classCS6},
	}
	if r.ipv4 {
		domain, options = unix.AF_INET, []option{
			{unix.IPPROTO_IP, unix.IP_PKTINFO, 1},
			{unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 0},
			{unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, 1},
			{unix.IPPROTO_IP, unix.IP_TTL, 1},
			{unix.IPPROTO_IP, unix.IP_TOS, classCS6},
			{unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT},
			// A neighbor is reached directly, even while its route leads through another.
			{unix.SOL_SOCKET, unix.SO_DONTROUTE, 1},
		}
	}
	fd, err := rawio.Socket(domain, unix.SOCK_RAW, protocolOSPF)
	if err != nil {
		return fmt.Errorf("open a raw socket: %w", err)
	}
	p.sockets = append(p.sockets, fd)
	if err := unix.BindToDevice(fd, iface.Name); err != nil {
		return fmt.Errorf("bind a raw socket: %w", err)
	}
	for _, o := range options {
		if err := unix.SetsockoptInt(fd, o.level, o.name, o.value); err != nil {
			return fmt.Errorf("set option %d of a raw socket: %w", o.name, err)
		}
	}
	err = r.join(fd, iface.Index, allSPFRouters)
	if err == nil && iface.Config.Type == core.Broadcast {
		err = r.join(fd, iface.Index, allDRouters)
	}
	if err != nil && iface.Class != core.ClassNonBroadcast {
		return fmt.Errorf("join the OSPF multicast groups: %w", err)
	}
	if r.tap == nil && !iface.MAC.IsZero() {
		// Without a tap, neighbors show no MAC address and are matched by IP address.
		r.tap, _ = openTap(r.ipv4)
	}
	return nil
}

func (r *rawIP) join(fd, index int, group byte) error {
	if r.ipv4 {
		request := unix.IPMreqn{Multiaddr: [4]byte{224, 0, 0, group}, Ifindex: int32(index)}
		return unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &request)
	}
	request := unix.IPv6Mreq{Multiaddr: [16]byte{0: 0xff, 1: 0x02, 15: group}, Interface: uint32(index)}
	return unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, &request)
}

func (r *rawIP) send(p *port, packet *core.Packet) error {
	r.message = rawio.Message{
		Data: packet.Data, Interface: packet.Interface,
		Peer: netip.AddrPortFrom(packet.Destination, 0), Local: packet.Source,
	}
	if r.ipv4 && !packet.Source.IsValid() {
		r.message.Local = netip.AddrFrom4(p.source4)
	}
	return r.out.Send(p.sockets[0], &r.message)
}

func (r *rawIP) arrived() {
	if r.tap != nil {
		r.tap.drain()
	}
}

func (r *rawIP) unwrap(message *rawio.Message, into *core.Packet) bool {
	into.Source, into.Destination, into.Data = message.Peer.Addr(), message.Local, message.Data
	if r.ipv4 {
		// An IPv4 raw socket gives the IP header too.
		if len(into.Data) < ipv4Header {
			return false
		}
		into.Data = into.Data[min(4*int(into.Data[0]&0x0f), len(into.Data)):]
	}
	if r.tap != nil {
		into.MAC = r.tap.sender(into.Interface, into.Source)
	}
	return true
}

func (r *rawIP) close() {
	if r.tap != nil {
		r.tap.close()
		r.tap = nil
	}
}

// primaryIPv4 is zero if the interface has no IPv4 address, which lets the kernel choose.
func primaryIPv4(iface *core.Interface) [4]byte {
	for _, prefix := range iface.Addresses {
		if prefix.Addr().Is4() {
			return prefix.Addr().As4()
		}
	}
	return [4]byte{}
}

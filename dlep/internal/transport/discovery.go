package transport

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
	"manetd/dlep/internal/wire"
)

// Groups are the well-known multicast addresses (15.15, 15.16), IPv6 first (12.3).
var Groups = [2]netip.Addr{
	netip.AddrFrom16([16]byte{0: 0xff, 1: 0x02, 13: 1, 15: 7}),
	netip.AddrFrom4([4]byte{224, 0, 0, 117}),
}

// Discovery sends and receives signals on one link, over IPv6 and IPv4.
type Discovery struct {
	poller   *rawio.Poller
	checkTTL bool
	from     wire.Role
	handle   func(now core.Time, signal *wire.Message, source netip.AddrPort)

	link     Link
	fds      [len(Groups)]int
	receiver *rawio.Receiver
	sender   rawio.Sender
	signal   wire.Message
	// Ignored counts the signals that 12.1 told us to ignore, and Fault is
	// what was wrong with the latest.
	Ignored uint64
	Fault   wire.Fault
}

// NewDiscovery makes one, still closed, for the signals that a role sends.
func NewDiscovery(poller *rawio.Poller, from wire.Role, checkTTL bool,
	handle func(now core.Time, signal *wire.Message, source netip.AddrPort),
) *Discovery {
	return &Discovery{
		poller: poller, checkTTL: checkTTL, from: from, handle: handle,
		fds: [...]int{-1, -1}, receiver: rawio.NewReceiver(1, 1500),
	}
}

// Open opens the socket for one of the Groups, unless it is open on this link.
func (d *Discovery) Open(family int, link Link) error {
	if link != d.link {
		d.Close()
		d.link = link
	}
	if d.fds[family] >= 0 {
		return nil
	}
	group := Groups[family]
	s, wildcard := open(unix.SOCK_DGRAM, group, link), netip.IPv6Unspecified()
	s.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	if group.Is4() {
		wildcard = netip.IPv4Unspecified()
		s.set(unix.IPPROTO_IP, unix.IP_RECVTTL, 1)
	} else {
		s.set(unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1)
		s.set(unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1)
	}
	if s.err == nil {
		// A router may use any port, but LL-DLEP answers only to this one.
		err := unix.Bind(s.fd, sockaddr(netip.AddrPortFrom(wildcard, wire.Port), Link{}))
		if d.from == wire.Router {
			s.check(err)
			s.check(join(s.fd, group, link))
		}
	}
	if s.err == nil {
		s.check(d.poller.Watch(s.fd, rawio.Readable, d))
	}
	var err error
	d.fds[family], err = s.finish()
	return err
}

func join(fd int, group netip.Addr, link Link) error {
	if group.Is4() {
		return unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP,
			&unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(link.Index)})
	}
	return unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP,
		&unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(link.Index)})
}

// Close closes the sockets. Open may follow.
func (d *Discovery) Close() {
	for family := range d.fds {
		Close(d.poller, &d.fds[family])
	}
}

// Send sends a signal.
func (d *Discovery) Send(signal []byte, to netip.AddrPort) error {
	fd := d.fds[0]
	if to.Addr().Is4() {
		fd = d.fds[1]
	}
	return d.sender.Send(fd, &rawio.Message{Data: signal, Interface: d.link.Index, Peer: to, HopLimit: ttl})
}

// Ready takes one datagram.
func (d *Discovery) Ready(now core.Time, fd int, _ rawio.Events) {
	datagrams, err := d.receiver.Receive(fd)
	if err != nil || len(datagrams) == 0 {
		return
	}
	datagram := &datagrams[0]
	fault := d.signal.DecodeSignal(datagram.Data, d.from)
	switch {
	case fault.Code == wire.UnexpectedMessage:
		return // Our own, or that of another like us on the link.
	case d.checkTTL && datagram.HopLimit != ttl:
		fault = wire.Fault{Why: "TTL is not 255"}
	}
	if fault.Found() {
		fault.Code = wire.Success // No status is sent for a signal.
		d.Ignored, d.Fault = d.Ignored+1, fault
		return
	}
	d.handle(now, &d.signal, datagram.Peer)
}

// Package transport is DLEP's sockets: UDP for discovery and TCP for sessions,
// all non-blocking and with the TTL security of RFC 5082.
package transport

import (
	"net/netip"
	"os"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
)

// ttl is what every packet leaves with, and must arrive with (RFC 8175 3).
const ttl = 255

// Link is the interface that sockets are tied to. The zero value is any.
type Link struct {
	Name  string
	Index int
}

// Locator follows an interface by its name, in the network namespace where the
// locator was made.
type Locator struct {
	fd      int
	request *unix.Ifreq
	name    string
}

// NewLocator makes a locator. With no name, it always finds the zero Link.
func NewLocator(name string) (*Locator, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, os.NewSyscallError("interface name "+name, err)
	}
	fd, err := rawio.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	return &Locator{fd: fd, request: request, name: name}, nil
}

// Find returns the interface as it is now.
func (l *Locator) Find() (Link, error) {
	if l.name == "" {
		return Link{}, nil
	}
	if err := unix.IoctlIfreq(l.fd, unix.SIOCGIFINDEX, l.request); err != nil {
		return Link{}, err
	}
	return Link{Name: l.name, Index: int(l.request.Uint32())}, nil
}

// Close releases the locator.
func (l *Locator) Close() { _ = unix.Close(l.fd) }

// socket is a descriptor that is being set up. It keeps its first error.
type socket struct {
	fd  int
	err error
}

func open(kind int, addr netip.Addr, link Link) socket {
	family := unix.AF_INET6
	if addr.Is4() {
		family = unix.AF_INET
	}
	fd, err := rawio.Socket(family, kind, 0)
	if err != nil {
		return socket{fd: -1, err: err}
	}
	s := socket{fd: fd}
	s.set(unix.IPPROTO_IP, unix.IP_TTL, ttl) // An IPv6 listener may take IPv4 too.
	if addr.Is6() {
		s.set(unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, ttl)
	}
	if link.Name != "" {
		s.check(unix.BindToDevice(fd, link.Name))
	}
	return s
}

func (s *socket) check(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *socket) set(level, option, value int) {
	s.check(unix.SetsockoptInt(s.fd, level, option, value))
}

// finish returns the descriptor, or closes it if any step failed.
func (s *socket) finish() (int, error) {
	if s.err != nil {
		_ = unix.Close(s.fd)
		return -1, s.err
	}
	return s.fd, nil
}

func sockaddr(point netip.AddrPort, link Link) unix.Sockaddr {
	if point.Addr().Is4() {
		return &unix.SockaddrInet4{Addr: point.Addr().As4(), Port: int(point.Port())}
	}
	return &unix.SockaddrInet6{Addr: point.Addr().As16(), Port: int(point.Port()), ZoneId: uint32(link.Index)}
}

func addrPort(address unix.Sockaddr) netip.AddrPort {
	switch a := address.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr).Unmap(), uint16(a.Port))
	}
	return netip.AddrPort{}
}

// Local returns the address that a socket has.
func Local(fd int) netip.AddrPort {
	address, _ := unix.Getsockname(fd)
	return addrPort(address)
}

// SourceFor returns our own address toward a peer, or the zero address.
func SourceFor(peer netip.AddrPort, link Link) netip.Addr {
	s := open(unix.SOCK_DGRAM, peer.Addr(), link)
	s.check(unix.Connect(s.fd, sockaddr(peer, link)))
	fd, err := s.finish()
	if err != nil {
		return netip.Addr{}
	}
	defer func() { _ = unix.Close(fd) }()
	return Local(fd).Addr()
}

// Close stops watching a descriptor, closes it, and sets it to -1.
func Close(poller *rawio.Poller, fd *int) {
	if *fd >= 0 {
		poller.Forget(*fd)
		_ = unix.Close(*fd)
		*fd = -1
	}
}

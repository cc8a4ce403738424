package transport

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// networkHeader is SKF_NET_OFF: a filter reads the IP header at this offset.
const networkHeader = 0xfff00000

// ttlFilter drops TCP segments that carry data and have not the full TTL.
// IP_MINTTL would drop the handshake too, which LL-DLEP sends with TTL 64, and
// setting it afterwards would let the first message in unchecked.
var ttlFilter = [...]unix.SockFilter{
	// Fetch the TTL or hop limit, by the IP version.
	{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: networkHeader},
	{Code: unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K, K: 6 << 4, Jt: 2},
	{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: networkHeader + 8},
	{Code: unix.BPF_JMP | unix.BPF_JA, K: 1},
	{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: networkHeader + 7},
	{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: ttl, Jt: 6},
	// Compare the segment's length with that of its header.
	{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: 12},
	{Code: unix.BPF_ALU | unix.BPF_RSH | unix.BPF_K, K: 4},
	{Code: unix.BPF_ALU | unix.BPF_LSH | unix.BPF_K, K: 2},
	{Code: unix.BPF_MISC | unix.BPF_TAX},
	{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_LEN},
	{Code: unix.BPF_JMP | unix.BPF_JGT | unix.BPF_X, Jt: 1},
	{Code: unix.BPF_RET | unix.BPF_K, K: 0xffffffff},
	{Code: unix.BPF_RET | unix.BPF_K, K: 0},
}

func openTCP(addr netip.Addr, link Link, checkTTL bool) socket {
	s := open(unix.SOCK_STREAM, addr, link)
	s.set(unix.IPPROTO_TCP, unix.TCP_NODELAY, 1)
	program := unix.SockFprog{Len: uint16(len(ttlFilter)), Filter: &ttlFilter[0]}
	if checkTTL && unix.SetsockoptSockFprog(s.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program) != nil {
		// Where the kernel refuses a filter, be stricter, not laxer.
		s.set(unix.IPPROTO_IP, unix.IP_MINTTL, ttl)
		if addr.Is6() {
			s.set(unix.IPPROTO_IPV6, unix.IPV6_MINHOPCOUNT, ttl)
		}
	}
	return s
}

// Dial starts to connect. Once the socket is writable, Connected has the result.
func Dial(to netip.AddrPort, link Link, checkTTL bool) (int, error) {
	s := openTCP(to.Addr(), link, checkTTL)
	if s.err == nil {
		if err := unix.Connect(s.fd, sockaddr(to, link)); !errors.Is(err, unix.EINPROGRESS) {
			s.check(err)
		}
	}
	return s.finish()
}

// Connected returns why Dial failed, if it did.
func Connected(fd int) error {
	errno, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
	if errno != 0 {
		return unix.Errno(errno)
	}
	return err
}

// Listen opens a listener, whose connections inherit its TTL rules.
func Listen(on netip.AddrPort, link Link, checkTTL bool) (int, error) {
	s := openTCP(on.Addr(), link, checkTTL)
	s.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	if on.Addr().Is6() {
		s.set(unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	}
	if s.err == nil {
		s.check(unix.Bind(s.fd, sockaddr(on, link)))
	}
	if s.err == nil {
		s.check(unix.Listen(s.fd, 4))
	}
	return s.finish()
}

// Accept takes a connection from a listener.
func Accept(listener int) (int, netip.AddrPort, error) {
	fd, address, err := unix.Accept4(listener, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
	return fd, addrPort(address), err
}

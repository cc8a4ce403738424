package rawio

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// Message is one datagram, with what the kernel knows or needs to know about it.
type Message struct {
	Data []byte
	// Interface is the index that it came in on or leaves by, or zero. An IP
	// socket reports it with IPV6_RECVPKTINFO or IP_PKTINFO set.
	Interface int

	// Peer is the other end on an IP socket. It has no zone, and its port is
	// zero on a raw socket.
	Peer netip.AddrPort
	// Local is the destination of a received datagram and the source of a sent one.
	Local netip.Addr
	// HopLimit is that of a received datagram, with IPV6_RECVHOPLIMIT or
	// IP_RECVTTL set. When sending, zero leaves it to the socket.
	HopLimit uint8

	// MAC is the other end on a packet socket.
	MAC core.MAC
	// EtherType is the frame's protocol on a packet socket.
	EtherType uint16
	// PacketType is unix.PACKET_HOST or one of its kin, on a received frame.
	PacketType uint8
}

// envelope holds the address and the control messages of one datagram, in the
// kernel's layouts. The first field aligns the rest.
type envelope struct {
	vector  unix.Iovec
	control [96]byte
	name    [32]byte
}

var native = binary.NativeEndian

// attach points a header at the envelope and at data.
func (e *envelope) attach(header *unix.Msghdr, data []byte, name, control int) {
	e.vector.Base = unsafe.SliceData(data)
	e.vector.SetLen(len(data))
	*header = unix.Msghdr{Iov: &e.vector, Iovlen: 1}
	if name > 0 {
		header.Name, header.Namelen = &e.name[0], uint32(name)
	}
	if control > 0 {
		header.Control = &e.control[0]
		header.SetControllen(control)
	}
}

// readName reads a sockaddr_in, sockaddr_in6 or sockaddr_ll.
func (m *Message) readName(name []byte) {
	if len(name) < unix.SizeofSockaddrInet4 {
		return
	}
	name = name[:cap(name)]
	port := binary.BigEndian.Uint16(name[2:])
	switch native.Uint16(name) {
	case unix.AF_INET:
		m.Peer = netip.AddrPortFrom(netip.AddrFrom4([4]byte(name[4:])), port)
	case unix.AF_INET6:
		m.Peer = netip.AddrPortFrom(netip.AddrFrom16([16]byte(name[8:])), port)
		m.Interface = int(native.Uint32(name[24:]))
	case unix.AF_PACKET:
		m.EtherType, m.Interface, m.PacketType = port, int(native.Uint32(name[4:])), name[10]
		if int(name[11]) == len(m.MAC) {
			m.MAC = core.MAC(name[12:])
		}
	}
}

// writeName is the reverse of readName. It returns the length, which is zero if
// the message names no receiver.
func (m *Message) writeName(name []byte) int {
	clear(name)
	switch peer := m.Peer.Addr(); {
	case peer.Is4():
		native.PutUint16(name, unix.AF_INET)
		binary.BigEndian.PutUint16(name[2:], m.Peer.Port())
		*(*[4]byte)(name[4:]) = peer.As4()
		return unix.SizeofSockaddrInet4
	case peer.Is6():
		native.PutUint16(name, unix.AF_INET6)
		binary.BigEndian.PutUint16(name[2:], m.Peer.Port())
		*(*[16]byte)(name[8:]) = peer.As16()
		native.PutUint32(name[24:], uint32(m.Interface))
		return unix.SizeofSockaddrInet6
	case m.EtherType != 0:
		native.PutUint16(name, unix.AF_PACKET)
		binary.BigEndian.PutUint16(name[2:], m.EtherType)
		native.PutUint32(name[4:], uint32(m.Interface))
		name[11] = byte(copy(name[12:], m.MAC[:]))
		return unix.SizeofSockaddrLinklayer
	}
	return 0
}

// A control message starts with its length, as wide as a pointer, its level and its type.
const (
	levelOffset = unix.SizeofPtr
	typeOffset  = unix.SizeofPtr + 4
)

func (m *Message) readControl(control []byte) {
	for len(control) >= unix.SizeofCmsghdr {
		length := int(native.Uint32(control))
		if unix.SizeofPtr == 8 {
			length = int(native.Uint64(control))
		}
		if length < unix.CmsgLen(0) || length > len(control) {
			return
		}
		level, kind := native.Uint32(control[levelOffset:]), native.Uint32(control[typeOffset:])
		data := control[unix.CmsgLen(0):length]
		v4, v6 := level == unix.IPPROTO_IP, level == unix.IPPROTO_IPV6
		switch {
		case v6 && kind == unix.IPV6_PKTINFO && len(data) >= unix.SizeofInet6Pktinfo:
			m.Local, m.Interface = netip.AddrFrom16([16]byte(data)), int(native.Uint32(data[16:]))
		case v4 && kind == unix.IP_PKTINFO && len(data) >= unix.SizeofInet4Pktinfo:
			m.Local, m.Interface = netip.AddrFrom4([4]byte(data[8:])), int(native.Uint32(data))
		case (v6 && kind == unix.IPV6_HOPLIMIT || v4 && kind == unix.IP_TTL) && len(data) >= 4:
			m.HopLimit = uint8(native.Uint32(data))
		}
		control = control[min(unix.CmsgSpace(len(data)), len(control)):]
	}
}

// writeControl returns the length of the control messages that it wrote.
func (m *Message) writeControl(control []byte) int {
	peer, used := m.Peer.Addr(), 0
	if !peer.IsValid() {
		return 0
	}
	clear(control)
	level, hopLimit := unix.IPPROTO_IPV6, unix.IPV6_HOPLIMIT
	if peer.Is4() {
		level, hopLimit = unix.IPPROTO_IP, unix.IP_TTL
		info := addControl(control, &used, level, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo)
		native.PutUint32(info, uint32(m.Interface))
		if m.Local.Is4() {
			*(*[4]byte)(info[4:]) = m.Local.As4()
		}
	} else {
		info := addControl(control, &used, level, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo)
		*(*[16]byte)(info) = m.Local.As16()
		native.PutUint32(info[16:], uint32(m.Interface))
	}
	if m.HopLimit != 0 {
		native.PutUint32(addControl(control, &used, level, hopLimit, 4), uint32(m.HopLimit))
	}
	return used
}

// addControl writes a header at *used, and returns the room for its data.
func addControl(control []byte, used *int, level, kind, size int) []byte {
	control = control[*used:]
	*used += unix.CmsgSpace(size)
	if unix.SizeofPtr == 8 {
		native.PutUint64(control, uint64(unix.CmsgLen(size)))
	} else {
		native.PutUint32(control, uint32(unix.CmsgLen(size)))
	}
	native.PutUint32(control[levelOffset:], uint32(level))
	native.PutUint32(control[typeOffset:], uint32(kind))
	return control[unix.CmsgLen(0):unix.CmsgLen(size)]
}

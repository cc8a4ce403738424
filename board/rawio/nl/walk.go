// Package nl reads and writes netlink messages in place, without allocating.
//
//	for messages := nl.WalkMessages(datagram); messages.Next(); {
//		for attrs := messages.Attributes(headerSize); attrs.Next(); {
//			switch attrs.Type { ... attrs.Uint32() ... }
//		}
//	}
//
// Nothing here panics on bad input: a walk ends at the first thing that is
// malformed, and a value of the wrong size reads as absent.
package nl

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

func align(length int) int { return (length + 3) &^ 3 }

// Message is one netlink message.
type Message struct {
	Type     uint16
	Flags    uint16
	Sequence uint32
	// Port is the socket whose request led to the message, or zero.
	Port uint32
	Body []byte
}

// Attributes walks what follows a family's fixed header of the given size.
func (m *Message) Attributes(header int) Attributes {
	return WalkAttributes(m.Body[min(align(header), len(m.Body)):])
}

// Errno is the result that an NLMSG_ERROR or NLMSG_DONE carries. It is zero for
// success, and for any other message.
func (m *Message) Errno() unix.Errno {
	if m.Type != unix.NLMSG_ERROR && m.Type != unix.NLMSG_DONE || len(m.Body) < 4 {
		return 0
	}
	return unix.Errno(max(-int32(native.Uint32(m.Body)), 0))
}

// Messages is a cursor over the messages of one datagram.
type Messages struct {
	Message
	rest []byte
}

// WalkMessages returns a cursor that stands before the first message.
func WalkMessages(datagram []byte) Messages { return Messages{rest: datagram} }

// Next moves to the next message, if there is one.
func (w *Messages) Next() bool {
	if len(w.rest) < unix.NLMSG_HDRLEN {
		return false
	}
	length := native.Uint32(w.rest)
	if length < unix.NLMSG_HDRLEN || length > uint32(len(w.rest)) {
		return false
	}
	w.Message = Message{
		Type:     native.Uint16(w.rest[4:]),
		Flags:    native.Uint16(w.rest[6:]),
		Sequence: native.Uint32(w.rest[8:]),
		Port:     native.Uint32(w.rest[12:]),
		Body:     w.rest[unix.NLMSG_HDRLEN:length:length],
	}
	w.rest = w.rest[min(align(int(length)), len(w.rest)):]
	return true
}

// Attributes is a cursor over a run of attributes.
type Attributes struct {
	// Type is without the flags for nesting and byte order.
	Type  uint16
	Value []byte
	rest  []byte
}

// WalkAttributes returns a cursor that stands before the first attribute.
func WalkAttributes(data []byte) Attributes { return Attributes{rest: data} }

// Next moves to the next attribute, if there is one.
func (a *Attributes) Next() bool {
	if len(a.rest) < unix.NLA_HDRLEN {
		return false
	}
	length := int(native.Uint16(a.rest))
	if length < unix.NLA_HDRLEN || length > len(a.rest) {
		return false
	}
	a.Type = native.Uint16(a.rest[2:]) &^ (unix.NLA_F_NESTED | unix.NLA_F_NET_BYTEORDER)
	a.Value = a.rest[unix.NLA_HDRLEN:length:length]
	a.rest = a.rest[min(align(length), len(a.rest)):]
	return true
}

// Nested walks the attributes inside this one.
func (a *Attributes) Nested() Attributes { return WalkAttributes(a.Value) }

// Uint reads an integer of 1, 2, 4 or 8 bytes.
func (a *Attributes) Uint() (value uint64, ok bool) {
	switch len(a.Value) {
	case 1:
		return uint64(a.Value[0]), true
	case 2:
		return uint64(native.Uint16(a.Value)), true
	case 4:
		return uint64(native.Uint32(a.Value)), true
	case 8:
		return native.Uint64(a.Value), true
	}
	return 0, false
}

// Uint32 is Uint for a value that may be taken as zero when it is absent.
func (a *Attributes) Uint32() uint32 {
	value, _ := a.Uint()
	return uint32(value)
}

// Text returns a string's bytes, without its terminator.
func (a *Attributes) Text() []byte {
	if end := bytes.IndexByte(a.Value, 0); end >= 0 {
		return a.Value[:end]
	}
	return a.Value
}

// Addr reads an IP address of either family, and is invalid for any other size.
func (a *Attributes) Addr() netip.Addr {
	addr, _ := netip.AddrFromSlice(a.Value)
	return addr
}

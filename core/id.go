package core

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
)

// ID is a router ID or an area ID, written as a dotted quad.
type ID uint32

// IDFromAddr reads an IPv4 address as an ID.
func IDFromAddr(addr netip.Addr) ID {
	octets := addr.As4()
	return ID(binary.BigEndian.Uint32(octets[:]))
}

// Addr returns the IPv4 address with the same bits.
func (id ID) Addr() netip.Addr {
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], uint32(id))
	return netip.AddrFrom4(octets)
}

func (id ID) String() string { return id.Addr().String() }

// MarshalText writes the dotted quad.
func (id ID) MarshalText() ([]byte, error) { return id.Addr().MarshalText() }

// UnmarshalText reads a dotted quad.
func (id *ID) UnmarshalText(text []byte) error {
	addr, err := netip.ParseAddr(string(text))
	if err != nil || !addr.Is4() {
		return fmt.Errorf("%q is not a dotted quad such as 0.0.0.7", text)
	}
	*id = IDFromAddr(addr)
	return nil
}

// MAC is a link-layer address. The zero value means that it is not known.
type MAC [6]byte

// IsZero reports whether the address is unknown.
func (m MAC) IsZero() bool { return m == MAC{} }

func (m MAC) String() string {
	if m.IsZero() {
		return ""
	}
	text := make([]byte, 0, 3*len(m))
	for i := range m {
		text = append(hex.AppendEncode(text, m[i:i+1]), ':')
	}
	return string(text[:len(text)-1])
}

// MarshalText writes six octets with colons, or nothing if the address is unknown.
func (m MAC) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads six octets with colons or hyphens between them.
func (m *MAC) UnmarshalText(text []byte) error {
	var parsed MAC
	valid := len(text) == 0 || len(text) == 3*len(m)-1
	for i := 0; valid && i < len(text); i += 3 {
		_, err := hex.Decode(parsed[i/3:], text[i:i+2])
		valid = err == nil && (i == 0 || text[i-1] == ':' || text[i-1] == '-')
	}
	if !valid {
		return fmt.Errorf("%q is not a MAC address such as 02:00:00:00:00:07", text)
	}
	*m = parsed
	return nil
}

package wire

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"

	"manetd/core"
)

// headerSize is that of a message and of a data item: a type and a length.
const headerSize = 4

// Item is one data item, in place.
type Item struct {
	Type  ItemType
	Value []byte
}

// Items is a run of data items. Walk a copy of it like this:
//
//	for item, ok := items.Next(); ok; item, ok = items.Next() { ... }
type Items []byte

// Next takes the first item off the run. It leaves a truncated one there.
func (s *Items) Next() (Item, bool) {
	size := Size(*s)
	if size == 0 {
		return Item{}, false
	}
	item := Item{Type: ItemType(binary.BigEndian.Uint16(*s)), Value: (*s)[headerSize:size]}
	*s = (*s)[size:]
	return item, true
}

// Size returns the length of the message or item at the start of a stream, or
// zero if not all of it is there.
func Size(stream []byte) int {
	if len(stream) < headerSize {
		return 0
	}
	if size := headerSize + int(binary.BigEndian.Uint16(stream[2:])); size <= len(stream) {
		return size
	}
	return 0
}

func (i Item) number() (n uint64) {
	for _, octet := range i.Value {
		n = n<<8 | uint64(octet)
	}
	return n
}

// flag is the one flag that any item defines: T, S or A.
func (i Item) flag() bool { return i.Value[0]&1 != 0 }

// ConnectionPoint reads a valid item of 13.2 or 13.3. It returns the zero
// address for any other.
func (i Item) ConnectionPoint() (point netip.AddrPort, needsTLS bool) {
	if !points.Has(i.Type) {
		return point, false
	}
	size, port := 16, uint16(Port)
	if i.Type == IPv4ConnectionPoint {
		size = 4
	}
	if rest := i.Value[1+size:]; len(rest) > 0 {
		port = binary.BigEndian.Uint16(rest)
	}
	addr, _ := netip.AddrFromSlice(i.Value[1:][:size])
	return netip.AddrPortFrom(addr, port), i.flag()
}

// Address is an IP address or attached subnet (13.8 to 13.11). It is about half
// the size of a netip.Prefix. The zero value is no address.
type Address struct {
	Type   ItemType
	bits   uint8
	octets [16]byte
}

// Host makes an IPv4 Address or IPv6 Address, or nothing from the zero address.
func Host(addr netip.Addr) Address {
	switch {
	case addr.Is4():
		return Address{Type: IPv4Address, bits: 32, octets: addr.As16()}
	case addr.Is6():
		return Address{Type: IPv6Address, bits: 128, octets: addr.As16()}
	}
	return Address{}
}

// Address reads a valid item of 13.8 to 13.11. It returns the zero Address for
// any other.
func (i Item) Address() (address Address, add bool) {
	if !addresses.Has(i.Type) {
		return Address{}, false
	}
	// Rounding down to whole words leaves out a subnet's prefix length.
	addr, _ := netip.AddrFromSlice(i.Value[1:][:(len(i.Value)-1)&^3])
	address = Host(addr)
	if !hosts.Has(i.Type) {
		address.Type, address.bits = i.Type, i.Value[len(i.Value)-1]
	}
	return address, i.flag()
}

// IsHost tells an address from a subnet.
func (a Address) IsHost() bool { return hosts.Has(a.Type) }

// Addr returns the address, or the subnet's first.
func (a Address) Addr() netip.Addr {
	addr := netip.AddrFrom16(a.octets)
	if a.Type == IPv4Address || a.Type == IPv4Subnet {
		return addr.Unmap()
	}
	return addr
}

func (a Address) String() string {
	if a.IsHost() {
		return a.Addr().String()
	}
	return netip.PrefixFrom(a.Addr(), int(a.bits)).String()
}

// EUI is a destination's MAC address, of 48 or 64 bits (13.7).
type EUI struct {
	Size   uint8
	Octets [8]byte
}

// EUI48 widens a MAC address.
func EUI48(mac core.MAC) EUI {
	eui := EUI{Size: uint8(len(mac))}
	copy(eui.Octets[:], mac[:])
	return eui
}

// MAC returns the address in 48 bits, or zero for an EUI-64 that was not made
// from one.
func (e EUI) MAC() core.MAC {
	switch o := e.Octets; {
	case e.Size == 6:
		return core.MAC(o[:])
	case o[3] == 0xff && o[4] == 0xfe:
		return core.MAC{o[0], o[1], o[2], o[5], o[6], o[7]}
	}
	return core.MAC{}
}

// IsGroup reports a multicast or broadcast address: a logical destination (2.1).
func (e EUI) IsGroup() bool { return e.Octets[0]&1 != 0 }

func (e EUI) String() string {
	var text []byte
	for i := range e.Size {
		if i > 0 {
			text = append(text, ':')
		}
		text = hex.AppendEncode(text, e.Octets[i:i+1])
	}
	return string(text)
}

// Metrics holds any of the items of 13.12 to 13.20.
type Metrics struct {
	Present ItemSet
	values  [MTU - MaxReceiveRate + 1]uint64
}

// Get returns a metric, or zero if it was never set.
func (m *Metrics) Get(t ItemType) uint64 { return m.values[t-MaxReceiveRate] }

// Set stores a metric.
func (m *Metrics) Set(t ItemType, value uint64) {
	m.Present |= 1 << t
	m.values[t-MaxReceiveRate] = value
}

// Merge takes over every metric that is present in newer, and returns those
// that changed.
func (m *Metrics) Merge(newer *Metrics) (changed ItemSet) {
	for t := MaxReceiveRate; t <= MTU; t++ {
		if newer.Present.Has(t) && (!m.Present.Has(t) || m.Get(t) != newer.Get(t)) {
			m.Set(t, newer.Get(t))
			changed |= 1 << t
		}
	}
	return changed
}

// NonZero returns the metrics that are above zero.
func (m *Metrics) NonZero() (set ItemSet) {
	for t := MaxReceiveRate; t <= MTU; t++ {
		if m.Get(t) != 0 {
			set |= 1 << t
		}
	}
	return set
}

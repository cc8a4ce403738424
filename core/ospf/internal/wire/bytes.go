package wire

import (
	"encoding/binary"
	"net/netip"

	"manetd/core"
)

func get16(b []byte) uint16              { return binary.BigEndian.Uint16(b) }
func get24(b []byte) uint32              { return get32(b) & 0xffffff }
func get32(b []byte) uint32              { return binary.BigEndian.Uint32(b) }
func put16(b []byte, v uint16)           { binary.BigEndian.PutUint16(b, v) }
func put32(b []byte, v uint32)           { binary.BigEndian.PutUint32(b, v) }
func append16(b []byte, v uint16) []byte { return binary.BigEndian.AppendUint16(b, v) }
func append32(b []byte, v uint32) []byte { return binary.BigEndian.AppendUint32(b, v) }

// append24 writes a word that holds one byte and a field of 24 bits.
func append24(b []byte, first uint8, rest uint32) []byte {
	return append32(b, uint32(first)<<24|rest&0xffffff)
}

func padded(length int) int { return (length + 3) &^ 3 }

// flag returns bit if it is set, and else zero.
func flag(set bool, bit uint8) uint8 {
	if set {
		return bit
	}
	return 0
}

// AppendID writes a router ID.
func AppendID(buf []byte, id core.ID) []byte { return append32(buf, uint32(id)) }

// IDAt reads entry i of a list of router IDs.
func IDAt(items []byte, i int) core.ID { return core.ID(get32(items[4*i:])) }

// HasID reports whether a list of router IDs holds one.
func HasID(items []byte, id core.ID) bool {
	for ; len(items) >= 4; items = items[4:] {
		if core.ID(get32(items)) == id {
			return true
		}
	}
	return false
}

// firstIPv4 returns an interface's primary IPv4 address, if it has one.
func firstIPv4(iface *core.Interface) netip.Prefix {
	for _, address := range iface.Addresses {
		if address.Addr().Is4() {
			return address
		}
	}
	return netip.Prefix{}
}

// specified turns an address of all zeros into no address.
func specified(addr netip.Addr) netip.Addr {
	if addr.IsUnspecified() {
		return netip.Addr{}
	}
	return addr
}

// sumOf adds up data for the Internet checksum (RFC 1071). Sums of parts that
// start at even offsets may be added together.
func sumOf(data []byte) uint64 {
	var sum uint64
	for ; len(data) >= 8; data = data[8:] {
		sum += uint64(get32(data)) + uint64(get32(data[4:]))
	}
	for i, octet := range data {
		sum += uint64(octet) << (8 * (^i & 1))
	}
	return sum
}

// checksum folds a sum into a checksum, which is zero for data that holds its own.
func checksum(sum uint64) uint16 {
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}

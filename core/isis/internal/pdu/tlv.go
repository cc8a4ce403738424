package pdu

import (
	"encoding/binary"
	"net/netip"
)

// Code is the type of a TLV.
type Code uint8

// The TLVs that this router reads or writes.
const (
	CodeAreas           Code = 1
	CodeNarrowNeighbors Code = 2
	CodePadding         Code = 8
	CodeEntries         Code = 9
	CodeAuthentication  Code = 10
	CodePurgeOriginator Code = 13
	CodeNeighbors       Code = 22
	CodeProtocols       Code = 129
	CodeIPv4Addresses   Code = 132
	CodeIPv4Prefixes    Code = 135
	CodeHostname        Code = 137
	CodeIPv6Addresses   Code = 232
	CodeIPv6Prefixes    Code = 236
	CodeThreeWay        Code = 240
	CodeCapability      Code = 242
)

// The network layer protocol IDs of CodeProtocols.
const (
	ProtocolIPv4 = 0xcc
	ProtocolIPv6 = 0x8e
)

// The bounds on wide metrics (RFC 5305 3 and 4).
const (
	// UnusableLink is the metric of a link that shortest paths must leave out.
	UnusableLink = 1<<24 - 1
	// MaxPathMetric is the highest metric of a path or of a usable prefix.
	MaxPathMetric = 0xfe000000
)

const (
	tlvHeader      = 2
	maxValue       = 255
	neighborSize   = nodeIDSize + 4
	capabilitySize = 5
	maxAreaSize    = 13

	ipv4SubTLVBit = 0x40
	ipv4BitsMask  = 0x3f
	externalBit   = 0x40
	ipv6SubTLVBit = 0x20
)

// TLVs is a run of TLVs or of sub-TLVs.
type TLVs []byte

// Next takes the first TLV off the run. It fails at the end, and at one that is cut short.
func (t *TLVs) Next() (code Code, value []byte, ok bool) {
	b := *t
	if len(b) < tlvHeader || len(b) < tlvHeader+int(b[1]) {
		return 0, nil, false
	}
	end := tlvHeader + int(b[1])
	*t = b[end:]
	return Code(b[0]), b[tlvHeader:end], true
}

// Take skips to the next TLV with this code, and takes it off the run.
func (t *TLVs) Take(code Code) (value []byte, ok bool) {
	for {
		found, value, ok := t.Next()
		if !ok || found == code {
			return value, ok
		}
	}
}

// Find returns the value of the PDU's first TLV with this code.
func (p PDU) Find(code Code) (value []byte, ok bool) {
	tlvs := p.TLVs()
	return tlvs.Take(code)
}

// framed reports whether the run is whole TLVs and nothing else.
func (t TLVs) framed() bool {
	for {
		if _, _, ok := t.Next(); !ok {
			return len(t) == 0
		}
	}
}

func checkTLVs(tlvs TLVs) Fault {
	for len(tlvs) > 0 {
		first := tlvs[0]
		if code, value, ok := tlvs.Next(); !ok || !wellFormed(code, value) {
			return Fault{Reason: BadTLV, Value: uint64(first)}
		}
	}
	return Fault{}
}

func wellFormed(code Code, value []byte) bool {
	switch code {
	case CodeAreas, CodeNeighbors, CodeIPv4Prefixes, CodeIPv6Prefixes:
		for len(value) > 0 {
			size := itemSize(code, value)
			if size == 0 {
				return false
			}
			value = value[size:]
		}
		return true
	case CodeEntries:
		return len(value)%entrySize == 0
	case CodeIPv4Addresses:
		return len(value)%4 == 0
	case CodeIPv6Addresses:
		return len(value)%16 == 0
	case CodeAuthentication:
		return len(value) > 0
	case CodeThreeWay:
		return (len(value) == 1 || len(value) == 5 || len(value) == 11 || len(value) == 15) &&
			State(value[0]) <= Down
	case CodeCapability:
		return len(value) >= capabilitySize && TLVs(value[capabilitySize:]).framed()
	default:
		return true
	}
}

// itemSize is the length of the first item in a TLV that lists items of varying
// length, or zero if that item is malformed.
func itemSize(code Code, b []byte) int {
	var size int
	var subTLVs bool
	switch {
	case code == CodeNeighbors:
		size, subTLVs = neighborSize-1, true
	case code == CodeAreas && b[0] >= 1 && b[0] <= maxAreaSize:
		size = 1 + int(b[0])
	case code == CodeIPv4Prefixes && len(b) >= 5 && b[4]&ipv4BitsMask <= 32:
		size, subTLVs = 5+octets(int(b[4]&ipv4BitsMask)), b[4]&ipv4SubTLVBit != 0
	case code == CodeIPv6Prefixes && len(b) >= 6 && b[5] <= 128:
		size, subTLVs = 6+octets(int(b[5])), b[4]&ipv6SubTLVBit != 0
	default:
		return 0
	}
	if subTLVs {
		if size >= len(b) {
			return 0
		}
		size += 1 + int(b[size])
	}
	if size > len(b) {
		return 0
	}
	return size
}

func octets(bits int) int { return (bits + 7) / 8 }

// Reader walks the items of one kind through all of a PDU's TLVs. Each Reader
// serves one of its methods.
type Reader struct {
	tlvs  TLVs
	code  Code
	value []byte
}

// Read starts a walk at the PDU's first TLV.
func (p PDU) Read() Reader { return Reader{tlvs: p.TLVs()} }

// seek makes sure that value starts with an item from a TLV of either code.
func (r *Reader) seek(one, other Code) (ok bool) {
	for len(r.value) == 0 || r.code != one && r.code != other {
		if r.code, r.value, ok = r.tlvs.Next(); !ok {
			return false
		}
	}
	return true
}

func (r *Reader) take(size int) []byte {
	item := r.value[:size]
	r.value = r.value[size:]
	return item
}

// Entry reads the next LSP entry of a sequence number PDU.
func (r *Reader) Entry(entry *Entry) bool {
	if !r.seek(CodeEntries, CodeEntries) {
		return false
	}
	*entry = readEntry(r.take(entrySize))
	return true
}

// Address reads the next interface address of either family.
func (r *Reader) Address(address *netip.Addr) bool {
	if !r.seek(CodeIPv4Addresses, CodeIPv6Addresses) {
		return false
	}
	if r.code == CodeIPv4Addresses {
		*address = netip.AddrFrom4([4]byte(r.take(4)))
	} else {
		*address = netip.AddrFrom16([16]byte(r.take(16)))
	}
	return true
}

// Neighbor is an item of extended IS reachability (RFC 5305 3).
type Neighbor struct {
	Node   NodeID
	Metric uint32
}

// Neighbor reads the next neighbor of an LSP.
func (r *Reader) Neighbor(neighbor *Neighbor) bool {
	if !r.seek(CodeNeighbors, CodeNeighbors) {
		return false
	}
	item := r.take(neighborSize + int(r.value[neighborSize-1]))
	neighbor.Node = NodeID(binary.BigEndian.Uint64(item) >> 8)
	neighbor.Metric = binary.BigEndian.Uint32(item[nodeIDSize-1:]) & UnusableLink
	return true
}

// Prefix is an item of IPv4 or IPv6 reachability (RFC 5305 4, RFC 5308 2).
type Prefix struct {
	Prefix netip.Prefix
	Metric uint32
	// External marks a prefix from another protocol. Only IPv6 has the bit.
	External bool
}

// Prefix reads the next prefix of either family.
func (r *Reader) Prefix(prefix *Prefix) bool {
	if !r.seek(CodeIPv4Prefixes, CodeIPv6Prefixes) {
		return false
	}
	item := r.take(itemSize(r.code, r.value))
	*prefix = Prefix{Metric: binary.BigEndian.Uint32(item)}
	var address [16]byte
	if r.code == CodeIPv4Prefixes {
		bits := int(item[4] & ipv4BitsMask)
		copy(address[:octets(bits)], item[5:])
		prefix.Prefix = netip.PrefixFrom(netip.AddrFrom4([4]byte(address[:])), bits).Masked()
	} else {
		bits := int(item[5])
		copy(address[:octets(bits)], item[6:])
		prefix.Prefix = netip.PrefixFrom(netip.AddrFrom16(address), bits).Masked()
		prefix.External = item[4]&externalBit != 0
	}
	return true
}

// Capability is a Router Capability TLV (RFC 7981 2).
type Capability struct {
	RouterID uint32
	SubTLVs  TLVs
}

// Capability reads the next Router Capability TLV of an LSP.
func (r *Reader) Capability(capability *Capability) bool {
	value, ok := r.tlvs.Take(CodeCapability)
	if ok {
		*capability = Capability{binary.BigEndian.Uint32(value), value[capabilitySize:]}
	}
	return ok
}

// State is an adjacency's three-way state (RFC 5303 3.1).
type State uint8

// The states, with their values on the wire.
const (
	Up State = iota
	Initializing
	Down
)

// ThreeWay is the three-way adjacency TLV. Each field after State is optional,
// and present only if those before it are.
type ThreeWay struct {
	State           State
	Circuit         uint32
	Neighbor        SystemID
	NeighborCircuit uint32

	HasCircuit, HasNeighbor, HasNeighborCircuit bool
}

// ThreeWay returns a Hello's three-way adjacency TLV, if it has one.
func (p PDU) ThreeWay() (ThreeWay, bool) {
	value, ok := p.Find(CodeThreeWay)
	if !ok {
		return ThreeWay{}, false
	}
	t := ThreeWay{State: State(value[0])}
	if t.HasCircuit = len(value) > 1; t.HasCircuit {
		t.Circuit = binary.BigEndian.Uint32(value[1:])
	}
	if t.HasNeighbor = len(value) > 5; t.HasNeighbor {
		t.Neighbor = readSystemID(value[5:])
	}
	if t.HasNeighborCircuit = len(value) > 11; t.HasNeighborCircuit {
		t.NeighborCircuit = binary.BigEndian.Uint32(value[11:])
	}
	return t, true
}

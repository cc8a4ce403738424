package pdu

import (
	"encoding/binary"
	"net/netip"
)

// Writer builds one PDU at a time in a buffer of its own. A method that adds
// something reports whether it fitted, and changes nothing if it did not.
type Writer struct {
	buffer []byte
	limit  int
	// last is where the newest TLV starts, or zero.
	last int
}

// NewWriter makes a writer for PDUs of up to capacity bytes.
func NewWriter(capacity int) Writer { return Writer{buffer: make([]byte, 0, capacity)} }

func (w *Writer) begin(kind Type, limit int) {
	w.limit, w.last = min(limit, cap(w.buffer)), 0
	w.buffer = append(w.buffer[:0], discriminator, byte(kind.headerSize()), version, 0, byte(kind), version, 0, 0)
}

// Hello starts a level 2 point-to-point Hello of at most limit bytes.
func (w *Writer) Hello(limit int, source SystemID, holdSeconds uint16, circuit uint8) {
	w.begin(TypeHello, limit)
	w.buffer = appendSystemID(append(w.buffer, level2), source)
	w.buffer = append(binary.BigEndian.AppendUint16(w.buffer, holdSeconds), 0, 0, circuit)
}

// LSP starts an LSP of at most limit bytes.
func (w *Writer) LSP(limit int, entry Entry, overloaded bool) {
	w.begin(TypeLSP, limit)
	w.buffer = append(appendEntry(append(w.buffer, 0, 0), entry), isLevel2)
	if overloaded {
		w.buffer[flagsAt] |= overloadBit
	}
}

// PSNP starts a partial sequence number PDU of at most limit bytes.
func (w *Writer) PSNP(limit int, source SystemID) { w.snp(TypePSNP, limit, source) }

// CSNP starts a complete sequence number PDU of at most limit bytes, whose range
// runs from first to the last LSP ID unless EndRange cuts it short.
func (w *Writer) CSNP(limit int, source SystemID, first LSPID) {
	w.snp(TypeCSNP, limit, source)
	w.buffer = binary.BigEndian.AppendUint64(w.buffer, uint64(first))
	w.buffer = binary.BigEndian.AppendUint64(w.buffer, uint64(LastLSPID))
}

// EndRange sets the last LSP ID that a CSNP speaks for.
func (w *Writer) EndRange(last LSPID) { binary.BigEndian.PutUint64(w.buffer[25:], uint64(last)) }

func (w *Writer) snp(kind Type, limit int, source SystemID) {
	w.begin(kind, limit)
	w.buffer = append(appendSystemID(append(w.buffer, 0, 0), source), 0)
}

// Copy replaces the PDU with a copy of another, which must fit, and returns that copy.
func (w *Writer) Copy(p PDU) PDU {
	w.buffer = append(w.buffer[:0], p...)
	return w.buffer
}

// Finish returns the PDU, which is valid until the next one is started.
func (w *Writer) Finish() PDU {
	binary.BigEndian.PutUint16(w.buffer[PDU(w.buffer).Type().lengthAt():], uint16(len(w.buffer)))
	return w.buffer
}

// Reserve adds a TLV of zeros and returns its value, or nil if it does not fit.
func (w *Writer) Reserve(code Code, size int) []byte {
	start := len(w.buffer)
	if size > maxValue || start+tlvHeader+size > w.limit {
		return nil
	}
	w.last = start
	w.buffer = append(w.buffer, byte(code), byte(size))[:start+tlvHeader+size]
	value := w.buffer[start+tlvHeader:]
	clear(value)
	return value
}

// Item adds to the newest TLV if that has the same code and room, and else starts one.
func (w *Writer) Item(code Code, item []byte) bool {
	if w.last != 0 && Code(w.buffer[w.last]) == code && int(w.buffer[w.last+1])+len(item) <= maxValue {
		if len(w.buffer)+len(item) > w.limit {
			return false
		}
		w.buffer[w.last+1] += byte(len(item))
		w.buffer = append(w.buffer, item...)
		return true
	}
	value := w.Reserve(code, len(item))
	copy(value, item)
	return value != nil
}

// Area adds an area address.
func (w *Writer) Area(area string) bool {
	var item [1 + maxAreaSize]byte
	item[0] = byte(copy(item[1:], area))
	return w.Item(CodeAreas, item[:1+item[0]])
}

// Hostname adds the router's name (RFC 5301).
func (w *Writer) Hostname(name string) bool {
	value := w.Reserve(CodeHostname, len(name))
	copy(value, name)
	return value != nil
}

// Address adds an interface address of either family.
func (w *Writer) Address(address netip.Addr) bool {
	item := address.As16()
	if address.Is4() {
		return w.Item(CodeIPv4Addresses, item[12:])
	}
	return w.Item(CodeIPv6Addresses, item[:])
}

// Entry adds an LSP entry.
func (w *Writer) Entry(entry Entry) bool {
	var item [entrySize]byte
	return w.Item(CodeEntries, appendEntry(item[:0], entry))
}

// Neighbor adds a neighbor without sub-TLVs.
func (w *Writer) Neighbor(neighbor Neighbor) bool {
	var item [neighborSize]byte
	binary.BigEndian.PutUint32(item[nodeIDSize:], neighbor.Metric<<8)
	binary.BigEndian.PutUint64(item[:], uint64(neighbor.Node)<<8|uint64(item[nodeIDSize]))
	return w.Item(CodeNeighbors, item[:])
}

// Prefix adds a prefix without sub-TLVs.
func (w *Writer) Prefix(prefix Prefix) bool {
	var room [6 + 16]byte
	item := binary.BigEndian.AppendUint32(room[:0], prefix.Metric)
	address, bits := prefix.Prefix.Masked().Addr().As16(), prefix.Prefix.Bits()
	if prefix.Prefix.Addr().Is4() {
		return w.Item(CodeIPv4Prefixes, append(append(item, byte(bits)), address[12:12+octets(bits)]...))
	}
	var flags byte
	if prefix.External {
		flags = externalBit
	}
	return w.Item(CodeIPv6Prefixes, append(append(item, flags, byte(bits)), address[:octets(bits)]...))
}

// Capability adds a Router Capability TLV that stays within the level.
func (w *Writer) Capability(capability Capability) bool {
	value := w.Reserve(CodeCapability, capabilitySize+len(capability.SubTLVs))
	if value == nil {
		return false
	}
	binary.BigEndian.PutUint32(value, capability.RouterID)
	copy(value[capabilitySize:], capability.SubTLVs)
	return true
}

// ThreeWay adds the three-way adjacency TLV, always with our circuit ID.
func (w *Writer) ThreeWay(t ThreeWay) bool {
	var room [15]byte
	item := binary.BigEndian.AppendUint32(append(room[:0], byte(t.State)), t.Circuit)
	if t.HasNeighbor {
		item = appendSystemID(item, t.Neighbor)
		if t.HasNeighborCircuit {
			item = binary.BigEndian.AppendUint32(item, t.NeighborCircuit)
		}
	}
	return w.Item(CodeThreeWay, item)
}

// Pad fills the PDU to its limit, unless just one byte is left (8.2.3).
func (w *Writer) Pad() {
	for room := w.limit - len(w.buffer); room >= tlvHeader; room = w.limit - len(w.buffer) {
		size := min(room-tlvHeader, maxValue)
		if room-tlvHeader-size == 1 {
			size--
		}
		w.Reserve(CodePadding, size)
	}
}

// Package pdu reads and writes the IS-IS PDUs of a level 2 router on
// point-to-point links (ISO 10589 clause 9). Nothing in it allocates.
package pdu

import (
	"bytes"
	"encoding/binary"

	"manetd/core/internal/fletcher"
)

// Type is the type of a PDU.
type Type uint8

// The types that this router speaks.
const (
	TypeHello Type = 17
	TypeLSP   Type = 20
	TypeCSNP  Type = 25
	TypePSNP  Type = 27
)

// The types that it refuses by name.
const (
	typeLANHello1 Type = 15
	typeLANHello2 Type = 16
	typeLSP1      Type = 18
	typeCSNP1     Type = 24
	typePSNP1     Type = 26
)

// MaxSize is the longest PDU that an IEEE 802.3 frame holds after its LLC header.
const MaxSize = 1500 - LLCSize

// LLCSize is the length of the header that the shell puts before each PDU.
const LLCSize = 3

const (
	discriminator = 0x83
	version       = 1
	commonSize    = 8
	// level2 is the circuit type bit of a Hello, and isLevel2 the IS type of an LSP.
	level2      = 2
	isLevel2    = 3
	overloadBit = 4
	maxAreas    = 3
)

// Offsets in an LSP.
const (
	lifetimeAt = 10
	lspIDAt    = 12
	checksumAt = 24
	flagsAt    = 26
)

// headerSize is the length of a type's fixed part, or zero if the type is unknown.
func (t Type) headerSize() int {
	switch t {
	case TypeHello:
		return 20
	case TypeLSP:
		return 27
	case TypeCSNP:
		return 33
	case TypePSNP:
		return 17
	default:
		return 0
	}
}

func (t Type) lengthAt() int {
	if t == TypeHello {
		return 17
	}
	return commonSize
}

// Fault is why a PDU cannot be used. The zero value means that it can.
type Fault struct {
	Reason string
	// Value is what the PDU has, and Expected what it should have, where that is known.
	Value, Expected uint64
}

// Found reports whether there is a fault.
func (f Fault) Found() bool { return f.Reason != "" }

// The reasons that Parse gives.
const (
	Truncated    = "truncated"
	NotISIS      = "not IS-IS"
	BadVersion   = "version"
	BadIDLength  = "system ID length"
	BadMaxAreas  = "maximum area addresses"
	BadType      = "packet type"
	BadLength    = "length"
	BadChecksum  = "LSP checksum"
	BadSequence  = "LSP sequence number"
	BadHoldTime  = "holding time"
	BadRange     = "CSNP range"
	BadTLV       = "malformed TLV"
	LANCircuit   = "LAN circuits are not supported"
	Level1Router = "level 1 is not supported"
)

// PDU is a packet that Parse has accepted or a Writer has made. Its methods
// check no bounds of their own.
type PDU []byte

// Parse validates a whole packet, and returns it without the link's padding.
func Parse(data []byte) (PDU, Fault) {
	if fault := checkCommon(data); fault.Found() {
		return nil, fault
	}
	kind := PDU(data).Type()
	size := kind.headerSize()
	if int(data[1]) != size {
		return nil, Fault{BadLength, uint64(data[1]), uint64(size)}
	}
	if len(data) < size {
		return nil, Fault{Truncated, uint64(len(data)), uint64(size)}
	}
	length := int(binary.BigEndian.Uint16(data[kind.lengthAt():]))
	if length < size {
		return nil, Fault{BadLength, uint64(length), uint64(size)}
	}
	if length > len(data) {
		return nil, Fault{Truncated, uint64(len(data)), uint64(length)}
	}
	p := PDU(data[:length])
	fault := p.checkHeader()
	if !fault.Found() {
		fault = checkTLVs(p.TLVs())
	}
	if fault.Found() {
		return nil, fault
	}
	return p, Fault{}
}

func checkCommon(data []byte) Fault {
	switch {
	case len(data) < commonSize:
		return Fault{Truncated, uint64(len(data)), commonSize}
	case data[0] != discriminator:
		return Fault{NotISIS, uint64(data[0]), discriminator}
	case data[2] != version:
		return Fault{BadVersion, uint64(data[2]), version}
	case data[5] != version:
		return Fault{BadVersion, uint64(data[5]), version}
	case data[3] != 0 && data[3] != systemIDSize:
		return Fault{BadIDLength, uint64(data[3]), systemIDSize}
	case data[7] != 0 && data[7] != maxAreas:
		return Fault{BadMaxAreas, uint64(data[7]), maxAreas}
	}
	switch kind := PDU(data).Type(); kind {
	case TypeHello, TypeLSP, TypeCSNP, TypePSNP:
		return Fault{}
	case typeLANHello1, typeLANHello2:
		return Fault{LANCircuit, uint64(kind), uint64(TypeHello)}
	case typeLSP1, typeCSNP1, typePSNP1:
		return Fault{Level1Router, 1, 2}
	default:
		return Fault{Reason: BadType, Value: uint64(kind)}
	}
}

func (p PDU) checkHeader() Fault {
	switch p.Type() {
	case TypeHello:
		if p[commonSize]&level2 == 0 {
			return Fault{Level1Router, uint64(p[commonSize] & isLevel2), 2}
		}
		if p.HoldSeconds() == 0 {
			return Fault{Reason: BadHoldTime}
		}
	case TypeLSP:
		if len(p) > MaxSize {
			return Fault{BadLength, uint64(len(p)), MaxSize}
		}
		entry := p.Entry()
		if entry.Sequence == 0 {
			return Fault{Reason: BadSequence}
		}
		// A purge has lost the body that its checksum was made for (7.3.16.4).
		if !entry.Purged() && (entry.Checksum == 0 || !fletcher.Valid(p[lspIDAt:])) {
			return Fault{Reason: BadChecksum, Value: uint64(entry.Checksum)}
		}
	case TypeCSNP:
		if first, last := p.Range(); first > last {
			return Fault{BadRange, uint64(first), uint64(last)}
		}
	default:
	}
	return Fault{}
}

// HelloSender names the sender of any kind of Hello, even of one that Parse refuses.
func HelloSender(data []byte) (SystemID, bool) {
	if len(data) < commonSize+1+systemIDSize || data[0] != discriminator {
		return 0, false
	}
	kind := PDU(data).Type()
	return readSystemID(data[commonSize+1:]), kind >= typeLANHello1 && kind <= TypeHello
}

// Type returns the PDU's type.
func (p PDU) Type() Type { return Type(p[4] & 0x1f) }

// TLVs returns the variable part. The empty PDU that stands for a purge has none.
func (p PDU) TLVs() TLVs {
	if len(p) == 0 {
		return nil
	}
	return TLVs(p[p[1]:])
}

// Source returns the sender of a Hello or of a sequence number PDU.
func (p PDU) Source() SystemID {
	if p.Type() == TypeHello {
		return readSystemID(p[9:])
	}
	return readSystemID(p[10:])
}

// HoldSeconds returns a Hello's holding time.
func (p PDU) HoldSeconds() uint16 { return binary.BigEndian.Uint16(p[15:]) }

// Range returns the first and the last LSP ID that a CSNP speaks for.
func (p PDU) Range() (first, last LSPID) {
	return LSPID(binary.BigEndian.Uint64(p[17:])), LSPID(binary.BigEndian.Uint64(p[25:]))
}

// Entry returns what identifies this instance of an LSP.
func (p PDU) Entry() Entry { return readEntry(p[lifetimeAt:]) }

// Overloaded returns an LSP's overload bit.
func (p PDU) Overloaded() bool { return p[flagsAt]&overloadBit != 0 }

// SetLifetime changes an LSP's remaining lifetime, which no checksum covers.
func (p PDU) SetLifetime(seconds uint16) { binary.BigEndian.PutUint16(p[lifetimeAt:], seconds) }

// SetChecksum overwrites an LSP's checksum.
func (p PDU) SetChecksum(sum uint16) { binary.BigEndian.PutUint16(p[checksumAt:], sum) }

// SetSequence changes an LSP's sequence number. It must then be signed and sealed.
func (p PDU) SetSequence(sequence uint32) { binary.BigEndian.PutUint32(p[lspIDAt+8:], sequence) }

// Seal gives an LSP its checksum (7.3.11).
func (p PDU) Seal() { fletcher.Set(p[lspIDAt:], checksumAt-lspIDAt) }

// SameLSP reports whether two LSPs differ in nothing but their remaining lifetime.
func SameLSP(a, b PDU) bool { return len(a) == len(b) && bytes.Equal(a[lspIDAt:], b[lspIDAt:]) }

// SameContent reports whether an LSP only refreshes another: they have the same
// flags and TLVs, apart from a signature.
func SameContent(a, b PDU) bool {
	if len(a) != len(b) || a[flagsAt] != b[flagsAt] {
		return false
	}
	for x, y := a.TLVs(), b.TLVs(); ; {
		code, value, ok := x.Next()
		otherCode, otherValue, _ := y.Next()
		if !ok || code != otherCode || code != CodeAuthentication && !bytes.Equal(value, otherValue) {
			return !ok && otherValue == nil
		}
	}
}

// Entry identifies one instance of an LSP.
type Entry struct {
	ID       LSPID
	Sequence uint32
	// Lifetime is the seconds that remain.
	Lifetime uint16
	Checksum uint16
}

const entrySize = 16

func readEntry(b []byte) Entry {
	return Entry{
		Lifetime: binary.BigEndian.Uint16(b),
		ID:       LSPID(binary.BigEndian.Uint64(b[2:])),
		Sequence: binary.BigEndian.Uint32(b[10:]),
		Checksum: binary.BigEndian.Uint16(b[14:]),
	}
}

func appendEntry(b []byte, e Entry) []byte {
	b = binary.BigEndian.AppendUint16(b, e.Lifetime)
	b = binary.BigEndian.AppendUint64(b, uint64(e.ID))
	b = binary.BigEndian.AppendUint32(b, e.Sequence)
	return binary.BigEndian.AppendUint16(b, e.Checksum)
}

// Purged reports whether the instance withdraws the LSP.
func (e Entry) Purged() bool { return e.Lifetime == 0 }

// Compare is positive if e is newer than other, and zero if they are the same
// instance (7.3.16). Of two that differ only in content, the higher checksum is
// newer: every router then keeps the same one, and the originator gets to see it.
func (e Entry) Compare(other Entry) int {
	switch a, b := e.rank(), other.rank(); {
	case a > b:
		return 1
	case a < b:
		return -1
	default:
		return 0
	}
}

func (e Entry) rank() uint64 {
	if e.Purged() {
		return uint64(e.Sequence)<<32 | 1<<16
	}
	return uint64(e.Sequence)<<32 | uint64(e.Checksum)
}

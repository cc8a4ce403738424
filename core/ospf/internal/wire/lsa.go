package wire

import (
	"manetd/core"
	"manetd/core/internal/fletcher"
)

// The fields of an LSA header. The checksum leaves out the age.
const (
	lsaTypeOffset     = 2
	lsaIDOffset       = 4
	lsaRouterOffset   = 8
	lsaSequenceOffset = 12
	lsaChecksumOffset = 16
	lsaLengthOffset   = 18
)

// The types of link in a router-LSA. Only version 2 has stubs there.
const (
	linkToRouter  = 1
	linkToNetwork = 2
	linkToStub    = 3
	linkVirtual   = 4
)

// pastEnd is the cursor after the last link or prefix.
const pastEnd = -1

// Seal completes an LSA with its length, sequence number and checksum.
func Seal(lsa []byte, sequence int32) {
	put32(lsa[lsaSequenceOffset:], uint32(sequence))
	put16(lsa[lsaLengthOffset:], uint16(len(lsa)))
	fletcher.Set(lsa[lsaTypeOffset:], lsaChecksumOffset-lsaTypeOffset)
}

// SetAge writes the age of an LSA or of its header. Frozen is the DoNotAge bit.
func SetAge(lsa []byte, age uint16, frozen bool) {
	age = min(age, MaxAge)
	if frozen {
		age |= DoNotAge
	}
	put16(lsa, age)
}

func lsaID(lsa []byte) uint32      { return get32(lsa[lsaIDOffset:]) }
func lsaRouter(lsa []byte) core.ID { return core.ID(get32(lsa[lsaRouterOffset:])) }

// bodyOf returns what follows the header, even if more LSAs follow this one.
func bodyOf(lsa []byte) []byte { return lsa[HeaderLength:get16(lsa[lsaLengthOffset:])] }

func readLSAHeader(lsa []byte, lsType uint16) LSAHeader {
	_ = lsa[HeaderLength-1]
	age := get16(lsa)
	return LSAHeader{
		Key:      Key{Type: lsType, ID: lsaID(lsa), Router: lsaRouter(lsa)},
		Sequence: int32(get32(lsa[lsaSequenceOffset:])),
		Age:      min(age&^DoNotAge, MaxAge),
		Checksum: get16(lsa[lsaChecksumOffset:]),
		Length:   get16(lsa[lsaLengthOffset:]),
		Frozen:   age&DoNotAge != 0,
	}
}

func beginLSA(buf []byte, typeField uint16, key Key) []byte {
	buf = AppendID(append32(append32(buf[:0], uint32(typeField)), key.ID), key.Router)
	return append32(append32(buf, 0), 0)
}

// checkLSA validates the header and checksum of the LSA at the start of data,
// and has its body checked by the version.
func checkLSA(data []byte, validBody func(lsa []byte) bool) (int, Fault) {
	if len(data) < HeaderLength {
		return 0, mismatch("bad-lsa-length", HeaderLength, len(data))
	}
	length, sum := int(get16(data[lsaLengthOffset:])), get16(data[lsaChecksumOffset:])
	switch sequence := get32(data[lsaSequenceOffset:]); {
	case length < HeaderLength || length > len(data):
		return 0, mismatch("bad-lsa-length", length, len(data))
	case sum == 0 || !fletcher.Valid(data[lsaTypeOffset:length]):
		return 0, mismatch("bad-lsa-checksum", int(sum), 0)
	case int32(sequence) < InitialSequence:
		return 0, Fault{Reason: "bad-lsa-sequence", Value: uint64(sequence)}
	case !validBody(data):
		return 0, mismatch("bad-lsa-body", int(get16(data[lsaTypeOffset:])), 0)
	}
	return length, Fault{}
}

// listOf reports whether a body is a fixed part and any number of whole items.
func listOf(body []byte, fixed, item int) bool {
	return len(body) >= fixed && (len(body)-fixed)%item == 0
}

// unusable stands for a destination that is well formed but cannot be routed to.
func unusable(kind Kind) Summary { return Summary{Kind: kind, Metric: Infinity, NoUnicast: true} }

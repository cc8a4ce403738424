package auth

import (
	"encoding/binary"

	"manetd/core/ospf/internal/wire"
)

// stamp is what a packet says of its authentication, beside the digest.
type stamp struct {
	scheme scheme
	keyID  uint32
	// length is that of the preamble and the digest together.
	length   int
	sequence uint64
}

const (
	sequenceLength = 8
	// The fields of a version 2 header (RFC 2328 D.3, RFC 7474 3).
	v2KeyID    = 18
	v2Length   = 19
	v2LastWord = 20
)

// preamble is the number of bytes between a packet and its digest.
func (s scheme) preamble() int {
	switch s {
	case trailer:
		return wire.TrailerHeaderLength
	case extended:
		return sequenceLength
	default:
		return 0
	}
}

// write fills in a packet's header, and appends the preamble.
func (s stamp) write(packet []byte) []byte {
	order := binary.BigEndian
	if s.scheme == trailer {
		packet = order.AppendUint16(order.AppendUint16(packet, wire.TrailerHMAC), uint16(s.length))
		return order.AppendUint64(order.AppendUint32(packet, s.keyID), s.sequence)
	}
	packet[wire.V2AuthTypeOffset], packet[v2Length] = byte(s.scheme), byte(s.length)
	if s.scheme == extended {
		order.PutUint32(packet[v2LastWord:], s.keyID)
		return order.AppendUint64(packet, s.sequence)
	}
	packet[v2KeyID] = byte(s.keyID)
	order.PutUint32(packet[v2LastWord:], uint32(s.sequence))
	return packet
}

// readV3Stamp reads the trailer of a packet that Decode found to be signed.
func readV3Stamp(rest []byte) stamp {
	order := binary.BigEndian
	return stamp{
		scheme:   trailer,
		length:   int(order.Uint16(rest[2:])),
		keyID:    uint32(order.Uint16(rest[6:])),
		sequence: order.Uint64(rest[8:]),
	}
}

// readV2Stamp reads a header, and whatever follows the packet, which may be too short.
func readV2Stamp(header, rest []byte) stamp {
	s := stamp{scheme: scheme(header[wire.V2AuthTypeOffset]), length: int(header[v2Length])}
	switch word := binary.BigEndian.Uint32(header[v2LastWord:]); {
	case s.scheme == cryptographic:
		s.keyID, s.sequence = uint32(header[v2KeyID]), uint64(word)
	case s.scheme == extended && len(rest) >= sequenceLength:
		s.keyID, s.sequence = word, binary.BigEndian.Uint64(rest)
	}
	return s
}

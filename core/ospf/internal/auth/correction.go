package auth

import (
	"encoding/binary"
	"math"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
)

// A router that has lost its boot count sends numbers that its neighbors have
// seen before, and nothing in its packets tells it from a replay. So the
// neighbors never yield. They tell it the highest number that they have from it,
// and it goes on from above that. Replaying either packet achieves nothing,
// since a number only ever rises to just above one that was really used.
//
// A correction travels as an acknowledgment of one LSA of the reserved type 0,
// which other implementations pass over. The header has the router concerned as
// its Advertising Router, and the number's two words as its ID and sequence. For
// a Link State Flood it has the sender's address there, which may have passed to
// a new board with another router ID.

// shortLeap clears the numbers that the router used after the one reported.
const shortLeap = 1 << 12

// Correction returns the body of a Link State Acknowledgment to multicast on the
// interface of the packet that Verify has just refused, or nothing. It comes at
// most once a second for each sender.
func (g *Guard) Correction() []byte { return g.correction }

func appendCorrection(buf []byte, target core.ID, sequence uint64) []byte {
	order := binary.BigEndian
	buf = order.AppendUint32(order.AppendUint32(buf, 0), uint32(sequence>>32))
	buf = order.AppendUint32(wire.AppendID(buf, target), uint32(sequence))
	return order.AppendUint32(buf, wire.HeaderLength)
}

func readCorrection(p *wire.Packet) (target core.ID, sequence uint64, ok bool) {
	order := binary.BigEndian
	if p.Kind != core.Ack || p.Count != 1 || order.Uint32(p.Items) != 0 {
		return 0, 0, false
	}
	return wire.IDAt(p.Items, 2), uint64(order.Uint32(p.Items[4:]))<<32 | uint64(order.Uint32(p.Items[12:])), true
}

// correct raises our numbers, if a neighbor has a higher one from us than we have sent.
func (g *Guard) correct(k *Keyring, target core.ID, sequence uint64) wire.Fault {
	s, fault := k.scheme, wire.Fault{Reason: Corrected}
	switch {
	case target != g.self && target != k.floodsFrom:
	case s == cryptographic && sequence > uint64(g.short) && sequence < math.MaxUint32-shortLeap:
		g.short = uint32(sequence) + shortLeap
		fault.Value = sequence
	case s != cryptographic && sequence > g.long && sequence>>32 < math.MaxUint32:
		g.long = (sequence>>32 + 1) << 32
		fault.Value = sequence
	}
	return fault
}

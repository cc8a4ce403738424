package core

import "net/netip"

// Packet is a protocol packet on its way in or out. For OSPF, Data starts at
// the OSPF header, and the engine does the checksum itself. For IS-IS it starts
// at the protocol discriminator, and both IP addresses are unset.
type Packet struct {
	Interface   int
	Source      netip.Addr
	Destination netip.Addr
	// MAC is the sender of a received packet and the receiver of a sent one,
	// where known. It is zero for multicast.
	MAC  MAC
	Data []byte

	// Kind and Cause describe a sent packet.
	Kind  PacketKind
	Cause Cause
}

// PacketKind is the type of a packet.
type PacketKind uint8

// The kinds of packet. The first seven have their OSPF type numbers. An IS-IS
// Hello is a Hello, an LSP an Update, a CSNP a Description and a PSNP an Ack.
const (
	Hello PacketKind = iota + 1
	Description
	Request
	Update
	Ack
	WirelessHello
	Flood
)

func (k PacketKind) String() string {
	return word("unknown hello description request update ack wireless-hello flood", uint8(k))
}

// Cause is why a packet or an LSA was sent.
type Cause uint8

// The causes. A packet with several has that of its first LSA.
const (
	Periodic Cause = iota
	Originated
	Relayed
	Retransmitted
	Synchronizing
	Answering
)

func (c Cause) String() string {
	return word("periodic originated relayed retransmitted synchronizing answering", uint8(c))
}

// word picks a name from a list with spaces between, which takes less room in
// the binary than a table of strings.
func word(list string, index uint8) string {
	start := 0
	for end := 0; end <= len(list); end++ {
		if end < len(list) && list[end] != ' ' {
			continue
		}
		if index == 0 {
			return list[start:end]
		}
		index--
		start = end + 1
	}
	return "unknown"
}

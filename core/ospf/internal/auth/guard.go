package auth

import (
	"net/netip"

	"manetd/core"
	"manetd/core/internal/digest"
	"manetd/core/ospf/internal/wire"
)

// The reasons for which Verify refuses a packet.
const (
	// Missing is a packet without authentication, and has our key's ID as Expected.
	Missing = "auth-missing"
	// Unexpected is a signed packet where we have no key, and has its key's ID.
	Unexpected = "auth-unexpected"
	// WrongType has the two authentication types of version 2.
	WrongType = "auth-type"
	// UnknownKey has the packet's key ID, and the one that we sign with.
	UnknownKey = "auth-key-id"
	// WrongLength has the lengths of both digests. They differ where the algorithms do.
	WrongLength = "auth-length"
	// BadDigest has the key's ID twice: the secrets differ, or the packet was altered.
	BadDigest = "auth-bad-digest"
	// LongSecret has the key's ID, and the longest secret that the sender would
	// prepare as the RFCs do.
	LongSecret = "auth-long-secret"
	// Replay has the packet's sequence number, and the highest that was accepted.
	Replay = "auth-replay"
	// Corrected is no fault of the sender: the packet was a correction, and the
	// guard has dealt with it. If Value is not zero it has raised our numbers,
	// and a Hello at once saves the neighbor from waiting.
	Corrected = "auth-correction"
)

// The 32 bits of a short sequence number are a spare one, so that counting has
// years to go, then the low nine of the boot count, then a counter.
const (
	shortBootCounts  = 1 << 9
	shortCounterBits = 22
)

// Guard numbers the packets that a router sends, and remembers the numbers of
// those that it accepts. One serves all interfaces, and outlives their keyrings.
type Guard struct {
	version2 bool
	// self is our router ID, as seen in what we sign.
	self core.ID
	// long and short are the last numbers of 64 and of 32 bits that we sent.
	long  uint64
	short uint32

	senders    senders
	correction []byte
	source     [16]byte
}

// NewGuard makes the guard for one start of a router.
func NewGuard(protocol core.Protocol, limits core.Limits, bootCount uint32) *Guard {
	return &Guard{
		version2: protocol == core.OSPFv2,
		// Receivers take a high word of zero for a sender that counts no boots.
		long:       uint64(max(bootCount, 1)) << 32,
		short:      bootCount % shortBootCounts << shortCounterBits,
		senders:    newSenders(sendersPerNeighbor * limits.Neighbors),
		correction: make([]byte, 0, wire.HeaderLength),
	}
}

// Sign authenticates a packet that Finish has completed with Signed set.
func (g *Guard) Sign(_ core.Time, k *Keyring, packet []byte, source netip.Addr) []byte {
	if k == nil {
		return packet
	}
	kind := core.PacketKind(packet[1])
	if kind != core.Flood {
		g.self = wire.IDAt(packet, 1)
	} else if source.Is4() {
		k.floodsFrom = core.IDFromAddr(source)
	}
	s := stamp{scheme: k.scheme, keyID: uint32(k.signer.id), length: k.Overhead()}
	if k.scheme == cryptographic {
		g.short++
		s.sequence = uint64(g.short)
	} else {
		g.long++
		s.sequence = g.long
	}
	packet = s.write(packet)
	offset := len(packet)
	var room [digest.MaxSize]byte
	packet = append(packet, room[:k.signer.Size()]...)
	k.signer.Sign(packet, offset, g.filler(k.scheme, kind, source))
	return packet
}

// filler binds the source address into a digest. RFC 5709 does not, but a Link
// State Flood names its signer in no other way.
func (g *Guard) filler(s scheme, kind core.PacketKind, source netip.Addr) digest.Filler {
	g.source = source.As16()
	switch {
	case s == trailer:
		return digest.Filler{Lead: g.source[:], Word: digest.Apad}
	case s == extended || kind == core.Flood:
		return digest.Filler{Lead: g.source[12:], Word: digest.Apad}
	}
	return digest.Filler{Word: digest.Apad}
}

// Verify checks a packet that Decode has accepted. After a Replay, the caller
// asks for a Correction.
func (g *Guard) Verify(now core.Time, k *Keyring, in *core.Packet, p *wire.Packet) wire.Fault {
	g.correction = g.correction[:0]
	if k == nil && !p.Signed {
		return wire.Fault{}
	}
	s, fault := g.authenticate(k, in, p)
	if fault.Failed() {
		return fault
	}
	if target, sequence, ok := readCorrection(p); ok {
		return g.correct(k, target, sequence)
	}
	name := senderName{iface: int32(in.Interface), router: p.Router, keyID: uint16(s.keyID), instance: p.Instance}
	if p.Kind == core.Flood {
		name.router, name.byAddress = core.IDFromAddr(in.Source), true
	}
	from := g.senders.find(name)
	if k.manet {
		g.senders.inherit(now, from, k.hold)
	}
	if from.admit(now, k, p.Kind, s.sequence) {
		return wire.Fault{}
	}
	if (p.Kind == core.Hello || p.Kind == core.WirelessHello || p.Kind == core.Flood) && from.mayCorrect(now) {
		g.correction = appendCorrection(g.correction, name.router, from.highest)
	}
	return wire.Fault{Reason: Replay, Value: s.sequence, Expected: from.highest}
}

// authenticate checks that a holder of one of the keys made the packet.
func (g *Guard) authenticate(k *Keyring, in *core.Packet, p *wire.Packet) (s stamp, fault wire.Fault) {
	switch {
	case !p.Signed || !g.version2 && !announcesTrailer(p):
		if k == nil {
			return s, wire.Fault{Reason: Unexpected}
		}
		return s, wire.Fault{Reason: Missing, Expected: uint64(k.signer.id)}
	case g.version2:
		s = readV2Stamp(in.Data, p.Trailer)
	default:
		s = readV3Stamp(p.Trailer)
	}
	switch {
	case k == nil && g.version2 && s.scheme != cryptographic && s.scheme != extended:
		return s, wire.Fault{Reason: WrongType, Value: uint64(s.scheme)}
	case k == nil:
		return s, wire.Fault{Reason: Unexpected, Value: uint64(s.keyID)}
	case s.scheme != k.scheme:
		return s, wire.Fault{Reason: WrongType, Value: uint64(s.scheme), Expected: uint64(k.scheme)}
	}
	used := k.find(s.keyID)
	if used == nil {
		return s, wire.Fault{Reason: UnknownKey, Value: uint64(s.keyID), Expected: uint64(k.signer.id)}
	}
	length := s.scheme.preamble() + used.Size()
	if present := min(s.length, len(p.Trailer)); s.length != length || present != length {
		theirs := max(present-s.scheme.preamble(), 0)
		return s, wire.Fault{Reason: WrongLength, Value: uint64(theirs), Expected: uint64(used.Size())}
	}
	return s, used.verify(in.Data[:len(in.Data)-len(p.Trailer)+length], g.filler(s.scheme, p.Kind, in.Source))
}

// verify checks a packet that ends with its digest.
func (k *key) verify(packet []byte, filler digest.Filler) wire.Fault {
	switch offset := len(packet) - k.Size(); {
	case k.Verify(packet, offset, filler):
		return wire.Fault{}
	case k.unshortened != nil && k.unshortened.Verify(packet, offset, filler):
		return wire.Fault{Reason: LongSecret, Value: uint64(k.id), Expected: uint64(k.longest)}
	}
	return wire.Fault{Reason: BadDigest, Value: uint64(k.id), Expected: uint64(k.id)}
}

// announcesTrailer is false for a packet that has options, but no AT bit (RFC 7166 4.6).
func announcesTrailer(p *wire.Packet) bool {
	hasOptions := p.Kind == core.Hello || p.Kind == core.Description
	return !hasOptions || (p.Hello.Options|p.Description.Options)&wire.OptionAT != 0
}

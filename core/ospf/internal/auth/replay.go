package auth

import (
	"time"

	"manetd/core"
	"manetd/core/fixed"
)

const (
	// sendersPerNeighbor allows for two address families, each with two keys.
	sendersPerNeighbor = 4
	// A packet may be overtaken by others of its kind, as multicast is when a
	// radio saves power, for this long and by this many numbers.
	overtakingTime = time.Second
	windowSize     = 512

	correctionInterval = time.Second
)

// senderName tells one run of sequence numbers from the others.
type senderName struct {
	iface int32
	// router is an IP address if byAddress is set, as it is for relayed floods.
	router    core.ID
	keyID     uint16
	instance  uint8
	byAddress bool
}

func (n senderName) hash() uint32 {
	return fixed.Mix(fixed.Mix(uint32(n.keyID)<<8|uint32(n.instance), uint32(n.router)), uint32(n.iface))
}

// sender is what is known of one's sequence numbers.
type sender struct {
	name senderName
	// latest is the highest number for each kind of packet, and highest for all.
	latest  [core.Flood]uint64
	highest uint64
	// seen has a bit for each number in the window that ends at highest.
	seen [windowSize / 32]uint32
	// Up to settled, it is too late to be overtaken. Marked takes its place next.
	settled, marked     uint64
	markedAt            core.Time
	heardAt, correctsAt core.Time
	// inheritsAt is when it will have been silent long enough to inherit again.
	inheritsAt core.Time
	known      bool
}

// admit applies RFC 7166 4.1 with a window, and records a number that passes.
func (s *sender) admit(now core.Time, k *Keyring, kind core.PacketKind, sequence uint64) bool {
	// On a wire, a sender that counts no boots may be another implementation,
	// which starts from the bottom again. Its numbers end with the neighbor.
	if !k.manet && s.highest>>32 == 0 && now.Sub(s.heardAt) > k.hold {
		*s = sender{name: s.name}
	}
	s.settle(now)
	seen, bit := fixed.Bits(s.seen[:]), int(sequence%windowSize)
	latest := &s.latest[kind-1]
	inWindow := sequence <= s.highest && s.highest-sequence < windowSize
	switch {
	case !s.known:
	case sequence>>32 < s.highest>>32:
		return false
	case sequence > *latest:
	case sequence == *latest && k.scheme == cryptographic && !k.manet: // RFC 2328 D.5.3
	case !inWindow || sequence <= s.settled || seen.Has(bit):
		return false
	}
	if sequence > s.highest {
		for skipped := range min(sequence-s.highest, windowSize) {
			seen.Remove(int((sequence - skipped) % windowSize))
		}
		s.highest, inWindow = sequence, true
	}
	if inWindow {
		seen.Add(bit)
	}
	*latest, s.known = max(*latest, sequence), true
	s.heardAt, s.inheritsAt = now, now.Add(k.hold)
	return true
}

// settle keeps settled at what highest was one to three overtakingTimes ago.
func (s *sender) settle(now core.Time) {
	switch {
	case now.Sub(s.heardAt) >= overtakingTime:
		s.settled = s.highest
	case now.Sub(s.markedAt) >= overtakingTime:
		s.settled = s.marked
	default:
		return
	}
	s.marked, s.markedAt = s.highest, now
}

// mayCorrect spares the answer to a copy of a packet that has only just arrived.
func (s *sender) mayCorrect(now core.Time) bool {
	if now < s.correctsAt || now.Sub(s.heardAt) < overtakingTime/4 {
		return false
	}
	s.correctsAt = now.Add(correctionInterval)
	return true
}

// senders is the replay table. When it is full, the longest silent makes room.
type senders struct {
	entries []sender
	index   fixed.Index
}

func newSenders(capacity int) senders {
	return senders{entries: make([]sender, 0, capacity), index: fixed.NewIndex(capacity)}
}

// find returns a sender's entry, which it makes if there is none.
func (t *senders) find(name senderName) *sender {
	for slot := t.index.First(name.hash()); slot >= 0; slot = t.index.Next(slot) {
		if t.entries[slot].name == name {
			return &t.entries[slot]
		}
	}
	slot := len(t.entries)
	if slot < cap(t.entries) {
		t.entries = t.entries[:slot+1]
	} else {
		slot = t.longestSilent()
		t.index.Remove(slot)
	}
	t.entries[slot] = sender{name: name}
	t.index.Add(slot, name.hash())
	return &t.entries[slot]
}

// inherit keeps what a radio sent before from passing as new on another of our
// interfaces, or on the same one after it was made again with a new index. It
// acts only on a sender that is new or silent there, and then once in each hold
// time, so that a slow link beside a fast one loses only what was under way.
func (t *senders) inherit(now core.Time, heir *sender, hold core.Duration) {
	if now < heir.inheritsAt {
		return
	}
	heir.inheritsAt = now.Add(hold)
	for i := range t.entries {
		other := &t.entries[i]
		name := other.name
		if name.iface = heir.name.iface; name == heir.name && other.highest > heir.highest {
			heir.highest, heir.known = other.highest, true
		}
	}
	heir.settled, heir.marked = heir.highest, heir.highest
	for kind := range heir.latest {
		heir.latest[kind] = heir.highest
	}
}

func (t *senders) longestSilent() int {
	oldest := 0
	for i := range t.entries {
		if t.entries[i].heardAt < t.entries[oldest].heardAt {
			oldest = i
		}
	}
	return oldest
}

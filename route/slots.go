package route

import (
	"net/netip"

	"manetd/core/fixed"
)

// prefixSlots gives each prefix a slot in an array that the caller keeps.
type prefixSlots struct {
	slots fixed.Slots
	index fixed.Index
	// prefixes is invalid at a free slot.
	prefixes []netip.Prefix
}

func newPrefixSlots(capacity int) prefixSlots {
	return prefixSlots{
		slots:    fixed.NewSlots(capacity),
		index:    fixed.NewIndex(capacity),
		prefixes: make([]netip.Prefix, capacity),
	}
}

func hashAddr(addr netip.Addr, extra int) uint32 {
	hash, octets := uint32(extra), addr.As16()
	for at := 0; at < len(octets); at += 4 {
		hash = fixed.Mix(hash, native.Uint32(octets[at:]))
	}
	return fixed.Mix(hash, 0)
}

// find returns a prefix's slot, or -1.
func (s *prefixSlots) find(prefix netip.Prefix) int {
	slot := s.index.First(hashAddr(prefix.Addr(), prefix.Bits()))
	for slot >= 0 && s.prefixes[slot] != prefix {
		slot = s.index.Next(slot)
	}
	return slot
}

// obtain is find, but gives a new prefix a slot if there is room.
func (s *prefixSlots) obtain(prefix netip.Prefix) int {
	if slot := s.find(prefix); slot >= 0 {
		return slot
	}
	slot, ok := s.slots.Take()
	if !ok {
		return -1
	}
	s.prefixes[slot] = prefix
	s.index.Add(slot, hashAddr(prefix.Addr(), prefix.Bits()))
	return slot
}

func (s *prefixSlots) release(slot int) {
	s.prefixes[slot] = netip.Prefix{}
	s.index.Remove(slot)
	s.slots.Release(slot)
}

// next returns the first slot in use from the given one on, or -1.
func (s *prefixSlots) next(slot int) int {
	for ; slot < s.slots.High(); slot++ {
		if s.prefixes[slot].IsValid() {
			return slot
		}
	}
	return -1
}

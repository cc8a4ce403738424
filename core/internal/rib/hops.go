package rib

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/fixed"
)

// Hop stands for a next hop during one calculation. Routes hold these small
// numbers, since many routes share few next hops.
type Hop int32

// NoHop is what Table.Hop returns when it is full. Offer skips it.
const NoHop Hop = -1

type hopEntry struct {
	core.NextHop
	live bool
	// named is set if this calculation asked for the hop, and given if the last
	// committed one did.
	named, given bool
}

type hopTable struct {
	entries []hopEntry
	slots   fixed.Slots
	index   fixed.Index
}

func newHopTable(capacity int) hopTable {
	return hopTable{make([]hopEntry, capacity), fixed.NewSlots(capacity), fixed.NewIndex(capacity)}
}

func hashAddr(hash uint32, addr netip.Addr) uint32 {
	octets := addr.As16()
	for i := 0; i < len(octets); i += 4 {
		hash = fixed.Mix(hash, binary.BigEndian.Uint32(octets[i:]))
	}
	return hash
}

func (h *hopTable) name(hop core.NextHop) Hop {
	hash := hashAddr(uint32(hop.Interface), hop.Gateway)
	for slot := h.index.First(hash); slot >= 0; slot = h.index.Next(slot) {
		if entry := &h.entries[slot]; entry.NextHop == hop {
			entry.named = true
			return Hop(slot)
		}
	}
	slot, ok := h.slots.Take()
	if !ok {
		return NoHop
	}
	h.entries[slot] = hopEntry{NextHop: hop, live: true, named: true}
	h.index.Add(slot, hash)
	return Hop(slot)
}

// begin frees the hops that no route in the kernel can have.
func (h *hopTable) begin() {
	for slot := range h.slots.High() {
		entry := &h.entries[slot]
		entry.named = false
		if entry.live && !entry.given {
			entry.live = false
			h.index.Remove(slot)
			h.slots.Release(slot)
		}
	}
}

func (h *hopTable) commit() {
	for slot := range h.slots.High() {
		h.entries[slot].given = h.entries[slot].named
	}
}

// before orders hops by interface and gateway.
func (h *hopTable) before(a, b Hop) bool {
	x, y := &h.entries[a], &h.entries[b]
	return x.Interface < y.Interface || x.Interface == y.Interface && x.Gateway.Less(y.Gateway)
}

// hopSet is the next hops of one route, in the order of hopTable.before.
type hopSet struct {
	hops  [core.MaxNextHops]Hop
	count uint8
}

func (s *hopSet) list() []Hop { return s.hops[:s.count] }

func (s *hopSet) has(hop Hop) bool { return slices.Contains(s.list(), hop) }

// merge adds an equal-cost hop to a set. When more tie than fit, those in use
// stay, so that flows are not moved for nothing.
func (h *hopTable) merge(set *hopSet, hop Hop, inUse *hopSet) {
	if hop == NoHop || set.has(hop) {
		return
	}
	at := int(set.count)
	if at < len(set.hops) {
		set.count++
	} else {
		if !inUse.has(hop) {
			return
		}
		// The set lacks one hop that is in use, so it has one that is not.
		for at--; inUse.has(set.hops[at]); at-- {
		}
		at += copy(set.hops[at:], set.hops[at+1:])
	}
	for ; at > 0 && h.before(hop, set.hops[at-1]); at-- {
		set.hops[at] = set.hops[at-1]
	}
	set.hops[at] = hop
}

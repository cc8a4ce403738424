// Package rib is an engine's routing table. It picks the best of the paths that
// a calculation offers, and tells the shell only what has changed.
//
// A calculation calls Begin, then Withhold for the router's own prefixes, then
// Hop and Offer, and Commit at the end. None of these allocates.
package rib

import (
	"cmp"
	"net/netip"

	"manetd/core"
	"manetd/core/fixed"
)

// Path is a candidate route, without its next hops. Of two paths the lower Kind
// wins, then the lower ExternalCost, Rank and Cost, and then the higher Area.
type Path struct {
	// ExternalCost is the type 2 metric of an external route.
	ExternalCost uint32
	Cost         uint32
	Area         core.ID
	// Origin and Tag are for people. Of equal paths, the highest Origin is shown.
	Origin core.ID
	Tag    uint32
	Kind   core.RouteKind
	// Rank orders external paths before their cost does (RFC 2328 16.4.1).
	Rank uint8
	// InArea says that Area is set.
	InArea bool
}

// Compare is negative if p is preferred, and zero if the two share the traffic.
func (p *Path) Compare(other *Path) int {
	switch {
	case p.Kind != other.Kind:
		return int(p.Kind) - int(other.Kind)
	case p.ExternalCost != other.ExternalCost:
		return cmp.Compare(p.ExternalCost, other.ExternalCost)
	case p.Rank != other.Rank:
		return int(p.Rank) - int(other.Rank)
	case p.Cost != other.Cost:
		return cmp.Compare(p.Cost, other.Cost)
	}
	return cmp.Compare(other.Area, p.Area)
}

// Entry is the best path to one prefix.
type Entry struct {
	Prefix netip.Prefix
	Path
	hops hopSet
	// given is what the shell has, if isGiven.
	given forwarding
	// Paths of the kind withheld, and of worse kinds, are not given out.
	withheld               core.RouteKind
	live, offered, isGiven bool
}

// forwarding is the part of a route that the shell sees.
type forwarding struct {
	hops hopSet
	cost uint32
	kind core.RouteKind
}

const noKind = core.External2 + 1

// Hops returns the entry's next hops.
func (e *Entry) Hops() []Hop { return e.hops.list() }

func (e *Entry) wanted() bool { return e.offered && e.Kind < e.withheld }

// Table is a routing table.
type Table struct {
	out     core.Output
	entries []Entry
	slots   fixed.Slots
	index   fixed.Index
	hops    hopTable
	// lengths holds the prefix lengths that were offered, for Match.
	lengths fixed.Bits
	// wanted counts this calculation's routes, and given those that the shell has.
	limit, wanted, given int
	full, wasFull        bool
	// What goes to out lives here, because an argument of an interface escapes.
	route core.Route
	event core.Event
}

// New makes a table for Limits.Routes routes, and for so many distinct next hops
// in one calculation.
func New(limits *core.Limits, hops int, out core.Output) *Table {
	// The last calculation's entries stay until this one is committed.
	entries := 2 * (limits.Routes + limits.Prefixes)
	return &Table{
		out:     out,
		entries: make([]Entry, entries),
		slots:   fixed.NewSlots(entries),
		index:   fixed.NewIndex(entries),
		hops:    newHopTable(2 * hops),
		lengths: fixed.NewBits(129),
		limit:   limits.Routes,
	}
}

// Begin starts a calculation. One that is never committed changes no route.
func (t *Table) Begin() {
	t.hops.begin()
	clear(t.lengths)
	t.wanted, t.full = 0, false
	for slot := range t.slots.High() {
		entry := &t.entries[slot]
		entry.offered, entry.withheld = false, noKind
		if entry.live && !entry.isGiven {
			entry.live = false
			t.index.Remove(slot)
			t.slots.Release(slot)
		}
	}
}

// Hop returns the number that stands for a next hop until the next Begin.
func (t *Table) Hop(hop core.NextHop) Hop { return t.hops.name(hop) }

// NextHop is the inverse of Hop.
func (t *Table) NextHop(hop Hop) core.NextHop { return t.hops.entries[hop].NextHop }

// Withhold keeps a prefix from the shell if its best path is of the given kind
// or a worse one. IntraArea thus withholds it in any case. It comes before Offer.
func (t *Table) Withhold(prefix netip.Prefix, from core.RouteKind) {
	if entry := t.add(prefix); entry != nil {
		entry.withheld = min(entry.withheld, from)
	}
}

// Offer puts forward a path to a prefix whose host bits are clear. Without a hop
// it counts only as a Discard route. Once the table is full, new prefixes are
// refused, so the most important should come first.
func (t *Table) Offer(prefix netip.Prefix, path *Path, hops []Hop) {
	for len(hops) > 0 && hops[0] == NoHop {
		hops = hops[1:]
	}
	if len(hops) == 0 && path.Kind != core.Discard {
		return
	}
	entry := t.find(prefix)
	if entry == nil && t.wanted < t.limit {
		entry = t.add(prefix)
	}
	if entry == nil {
		t.full = true
		return
	}
	if !entry.wanted() && path.Kind < entry.withheld {
		if t.wanted == t.limit {
			t.full = true
			return
		}
		t.wanted++
	}
	order := -1
	if entry.offered {
		order = path.Compare(&entry.Path)
	}
	switch {
	case order > 0:
		return
	case order < 0:
		entry.Path, entry.hops, entry.offered = *path, hopSet{}, true
		t.lengths.Add(prefix.Bits())
	case path.Origin > entry.Origin:
		entry.Path = *path
	}
	for _, hop := range hops {
		t.hops.merge(&entry.hops, hop, &entry.given.hops)
	}
}

// Commit ends a calculation, and returns how many routes it changed. Removals
// go first, so that the shell never holds more routes than the limit.
func (t *Table) Commit() (changed int) {
	t.hops.commit()
	entries := t.entries[:t.slots.High()]
	for i := range entries {
		if entry := &entries[i]; entry.isGiven && !entry.wanted() {
			entry.isGiven, entry.given = false, forwarding{}
			t.out.RemoveRoute(entry.Prefix)
			changed++
		}
	}
	for i := range entries {
		entry := &entries[i]
		now := forwarding{entry.hops, entry.Cost, entry.Kind}
		if entry.wanted() && (!entry.isGiven || entry.given != now) {
			entry.isGiven, entry.given = true, now
			t.give(entry)
			changed++
		}
	}
	if t.full && !t.wasFull {
		t.event = core.Event{Kind: core.LimitReached, What: "routes", Value: uint64(t.limit)}
		t.out.Event(&t.event)
	}
	t.given, t.wasFull = t.wanted, t.full
	return changed
}

func (t *Table) give(entry *Entry) {
	t.route = core.Route{Prefix: entry.Prefix, Cost: entry.Cost, Kind: entry.Kind, Count: entry.hops.count}
	for i, hop := range entry.Hops() {
		t.route.NextHops[i] = t.NextHop(hop)
	}
	t.out.SetRoute(&t.route)
}

// Len is the number of routes that the shell has.
func (t *Table) Len() int { return t.given }

// Full reports whether the last calculation had more routes than the limit.
func (t *Table) Full() bool { return t.full }

func hashPrefix(prefix netip.Prefix) uint32 { return hashAddr(uint32(prefix.Bits()), prefix.Addr()) }

func (t *Table) find(prefix netip.Prefix) *Entry {
	for slot := t.index.First(hashPrefix(prefix)); slot >= 0; slot = t.index.Next(slot) {
		if entry := &t.entries[slot]; entry.Prefix == prefix {
			return entry
		}
	}
	return nil
}

func (t *Table) add(prefix netip.Prefix) *Entry {
	if entry := t.find(prefix); entry != nil {
		return entry
	}
	slot, ok := t.slots.Take()
	if !ok {
		return nil
	}
	t.entries[slot] = Entry{Prefix: prefix, withheld: noKind, live: true}
	t.index.Add(slot, hashPrefix(prefix))
	return &t.entries[slot]
}

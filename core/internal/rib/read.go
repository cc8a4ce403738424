package rib

import (
	"net/netip"
	"slices"

	"manetd/core"
)

// End is above the position of every entry.
func (t *Table) End() int { return t.slots.High() }

// At returns the entry at a position below End, or nil if this calculation has
// no path there. Withheld entries are included.
func (t *Table) At(position int) *Entry {
	if entry := &t.entries[position]; entry.offered {
		return entry
	}
	return nil
}

// Lookup returns the entry for a prefix, or nil if this calculation has no path to it.
func (t *Table) Lookup(prefix netip.Prefix) *Entry {
	if entry := t.find(prefix); entry != nil && entry.offered {
		return entry
	}
	return nil
}

// Match returns the entry with the longest prefix that holds an address, among
// those of the kind worst or a better one. It returns nil if there is none.
func (t *Table) Match(addr netip.Addr, worst core.RouteKind) *Entry {
	for length := addr.BitLen(); length >= 0; length-- {
		if !t.lengths.Has(length) {
			continue
		}
		if entry := t.Lookup(netip.PrefixFrom(addr, length).Masked()); entry != nil && entry.Kind <= worst {
			return entry
		}
	}
	return nil
}

// Status lists the last calculation's routes in the order of their prefixes.
// Name names an interface.
func (t *Table) Status(name func(iface int) string) []core.RouteStatus {
	routes := make([]core.RouteStatus, 0, t.wanted)
	for i := range t.End() {
		entry := &t.entries[i]
		if !entry.wanted() {
			continue
		}
		route := core.RouteStatus{
			Prefix: entry.Prefix, Kind: entry.Kind.String(), Cost: entry.Cost, ExternalCost: entry.ExternalCost,
			Tag: entry.Tag, Origin: entry.Origin, NextHops: []core.HopStatus{},
		}
		if entry.InArea {
			route.Area = entry.Area.String()
		}
		for _, hop := range entry.Hops() {
			next := t.NextHop(hop)
			route.NextHops = append(route.NextHops, core.HopStatus{Interface: name(next.Interface), Gateway: next.Gateway})
		}
		routes = append(routes, route)
	}
	slices.SortFunc(routes, func(a, b core.RouteStatus) int { return a.Prefix.Compare(b.Prefix) })
	return routes
}

package routing

import (
	"net/netip"

	"manetd/core"
	"manetd/core/internal/rib"
	"manetd/core/ospf/internal/wire"
)

// rangeOf returns the narrowest range that covers a prefix, or nil.
func rangeOf(ranges []core.Range, prefix netip.Prefix) *core.Range {
	var best *core.Range
	for i := range ranges {
		r := &ranges[i]
		if r.Prefix.Bits() <= prefix.Bits() && r.Prefix.Contains(prefix.Addr()) &&
			(best == nil || r.Prefix.Bits() > best.Prefix.Bits()) {
			best = r
		}
	}
	return best
}

// rangeCost returns the cost of one of an area's ranges, if any prefix in it is reachable.
func (c *Calculator) rangeCost(area *core.Area, r *core.Range) (cost uint32, active bool) {
	for at := range c.table.End() {
		entry := c.table.At(at)
		if entry == nil || entry.Kind != core.IntraArea || entry.Area != area.ID || rangeOf(area.Ranges, entry.Prefix) != r {
			continue
		}
		if r.Cost != 0 {
			return r.Cost, true
		}
		cost, active = max(cost, entry.Cost), true
	}
	return cost, active
}

// addRanges gives each active range a Discard route (RFC 2328 11.1).
func (c *Calculator) addRanges() {
	for i := 0; c.isBorder() && i < len(c.config.Areas); i++ {
		area := &c.config.Areas[i]
		for j := range area.Ranges {
			if cost, active := c.rangeCost(area, &area.Ranges[j]); active {
				path := rib.Path{Kind: core.Discard, Cost: cost, Area: area.ID, InArea: true, Origin: c.config.RouterID}
				c.table.Offer(area.Ranges[j].Prefix.Masked(), &path, nil)
			}
		}
	}
}

// NextSummary returns what a border router must originate into an area after the
// last run (RFC 2328 12.4.3), each destination once. The cursor starts at zero,
// and comes back negative, with no summary, past the end.
func (c *Calculator) NextSummary(area core.ID, cursor int) (s wire.Summary, next int) {
	index := c.areaIndex(area)
	if !c.isBorder() || index < 0 {
		return s, -1
	}
	into, routes := c.settings(area), c.table.End()
	for ; cursor <= routes+len(c.boundaries.entries); cursor++ {
		var wanted bool
		switch {
		case cursor == 0:
			s, wanted = wire.Summary{Kind: wire.InterPrefixLSA, Prefix: c.everything(), Metric: into.DefaultCost}, into.Stub
			if !c.onBackbone && !c.hasUplink { // Any other border router is a better way out.
				s.Metric = min(s.Metric+wire.MaxLinkMetric, wire.Infinity-1)
			}
		case cursor <= routes:
			s, wanted = c.prefixSummary(c.table.At(cursor-1), &into, c.areas[index].transit)
		default:
			b := &c.boundaries.entries[cursor-routes-1]
			s = wire.Summary{Kind: wire.InterRouterLSA, Router: b.router, Options: b.options, Metric: b.Cost}
			wanted = !into.Stub && crosses(&b.Path, area) && !c.leavesBy(c.hopsOf(c.boundaries.exitsOf(cursor-routes-1)), index)
		}
		if wanted && s.Metric < wire.Infinity {
			if c.drained {
				s.Metric = min(s.Metric+wire.MaxLinkMetric, wire.Infinity-1)
			}
			return s, cursor + 1
		}
	}
	return wire.Summary{}, -1
}

// crosses reports whether a path may be advertised in an area: it lies in another
// one, or was learned from the backbone.
func crosses(path *rib.Path, into core.ID) bool {
	return path.Area != into && (path.Kind < core.InterArea || path.Kind == core.InterArea && path.Area == backbone)
}

// leavesBy reports whether any of the hops lies in an area. Only a shortcut across
// a transit area starts in another area than its route's own.
func (c *Calculator) leavesBy(hops []rib.Hop, area int) bool {
	for i := 0; c.areas[area].transit && i < len(c.exits); i++ {
		for _, hop := range hops {
			if hop == c.exitHops[i] && areaOfKey(c.graph.Key(c.exits[i].To)) == area {
				return true
			}
		}
	}
	return false
}

func (c *Calculator) prefixSummary(entry *rib.Entry, into *core.Area, transit bool) (wire.Summary, bool) {
	if entry == nil || !crosses(&entry.Path, into.ID) || into.Stub && (into.NoSummaries || entry.Prefix.Bits() == 0) {
		return wire.Summary{}, false
	}
	s := wire.Summary{Kind: wire.InterPrefixLSA, Prefix: entry.Prefix, Metric: entry.Cost}
	if transit && entry.Area == backbone {
		// The backbone's prefixes enter a transit area one by one.
		return s, entry.Kind != core.Discard && !c.leavesBy(entry.Hops(), c.areaIndex(into.ID))
	}
	from := c.settings(entry.Area)
	r := rangeOf(from.Ranges, entry.Prefix)
	if entry.Kind == core.InterArea || r == nil {
		return s, entry.Kind != core.Discard
	}
	// The entry with the range's own prefix stands for the range: its Discard route,
	// or a network that fills it.
	if r.Hidden || r.Prefix.Bits() != entry.Prefix.Bits() {
		return s, false
	}
	s.Metric, _ = c.rangeCost(&from, r)
	return s, true
}

package routing

import (
	"net/netip"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/rib"
	"manetd/core/internal/spf"
	"manetd/core/ospf/internal/wire"
)

// rankOf is the preference of RFC 2328 16.4.1: a path within an area other than
// the backbone comes first, and all others are equal.
func rankOf(path *rib.Path) uint8 {
	if path.Kind == core.IntraArea && path.Area != backbone {
		return 0
	}
	return 1
}

// boundary is the preferred path to an AS boundary router (RFC 2328 16.4 step 3).
type boundary struct {
	rib.Path
	router  core.ID
	options wire.Options
	// width is the length of its set of exits.
	width int
}

type boundaries struct {
	entries []boundary
	exits   fixed.Matrix
	index   fixed.Index
}

func newBoundaries(routers, exits int) boundaries {
	return boundaries{make([]boundary, 0, routers), fixed.NewMatrix(routers, exits), fixed.NewIndex(routers)}
}

func (b *boundaries) reset() {
	b.entries = b.entries[:0]
	b.index.Clear()
}

// find returns the position of a router's entry, or -1.
func (b *boundaries) find(router core.ID) int {
	at := b.index.First(fixed.Mix(0, uint32(router)))
	for at >= 0 && b.entries[at].router != router {
		at = b.index.Next(at)
	}
	return at
}

func (b *boundaries) exitsOf(at int) fixed.Bits { return b.exits.Row(at)[:b.entries[at].width] }

// offer puts forward a path. There is room, since each entry stems from an LSA.
func (b *boundaries) offer(router core.ID, options wire.Options, path *rib.Path, exits fixed.Bits) {
	order, at := -1, b.find(router)
	if at >= 0 {
		known := &b.entries[at].Path
		offered := rib.Path{Rank: rankOf(path), Cost: path.Cost, Area: path.Area}
		order = offered.Compare(&rib.Path{Rank: rankOf(known), Cost: known.Cost, Area: known.Area})
	} else {
		at = len(b.entries)
		b.entries = append(b.entries, boundary{})
		b.index.Add(at, fixed.Mix(0, uint32(router)))
	}
	switch {
	case order < 0:
		b.entries[at] = boundary{*path, router, options, len(exits)}
		copy(b.exitsOf(at), exits)
	case order == 0:
		b.exitsOf(at).Union(exits)
	}
}

func (c *Calculator) isBoundary(v spf.Vertex) bool {
	return c.tree.Distance(v) != spf.Unreachable && c.vertices[v].flags&wire.Boundary != 0
}

// findBoundaries notes the reachable routers that have the E bit, and the areas
// in which one has the V bit (RFC 2328 16.1 steps 2 and 4).
func (c *Calculator) findBoundaries() {
	c.boundaries.reset()
	for i := range c.vertices {
		v, known := spf.Vertex(i), &c.vertices[i]
		if known.flags&(wire.Boundary|virtualEnd) == 0 || c.tree.Distance(v) == spf.Unreachable {
			continue
		}
		entry := c.db.Entry(known.slot)
		area := &c.areas[c.areaOf(entry)]
		if known.flags&virtualEnd != 0 && area.id != backbone {
			area.transit = true
		}
		if known.flags&wire.Boundary != 0 && !c.settings(area.id).Stub {
			c.boundaries.offer(entry.Router, known.options, &rib.Path{Cost: c.tree.Distance(v), Area: area.id}, c.tree.Hops(v))
		}
	}
}

// addExternals is RFC 2328 16.4. We are not among the boundary routers, which
// leaves out our own LSAs.
func (c *Calculator) addExternals(own []Own) {
	if len(c.boundaries.entries) == 0 {
		return
	}
	for slot := range c.db.End() {
		entry := c.db.Entry(slot)
		if entry.Kind != wire.ExternalLSA || !entry.Usable() {
			continue
		}
		at, external := c.boundaries.find(entry.Router), c.format.Summary(c.db.Bytes(slot))
		if at < 0 || external.Metric >= wire.Infinity || external.NoUnicast || !routable(external.Prefix) {
			continue
		}
		inner, hops := &c.boundaries.entries[at].Path, c.hopsOf(c.boundaries.exitsOf(at))
		if external.Forward.IsValid() && !external.Forward.IsUnspecified() {
			if inner, hops = c.toward(external.Forward, own); inner == nil {
				continue
			}
		}
		path := rib.Path{Kind: core.External1, Rank: rankOf(inner), Cost: inner.Cost, Origin: entry.Router, Tag: external.Tag}
		if external.Type2 {
			path.Kind, path.ExternalCost = core.External2, external.Metric
		} else {
			path.Cost = min(path.Cost+external.Metric, spf.MaxDistance)
		}
		c.table.Offer(external.Prefix, &path, hops)
	}
}

// toward returns the path to a forwarding address, or nil. On a link of ours,
// the address itself is the gateway.
func (c *Calculator) toward(forward netip.Addr, own []Own) (*rib.Path, []rib.Hop) {
	for i := range own {
		if own[i].Prefix.Addr() == forward {
			return nil, nil
		}
	}
	entry := c.table.Match(forward, core.InterArea)
	if entry == nil {
		return nil, nil
	}
	c.hops = c.hops[:0]
	for _, hop := range entry.Hops() {
		if next := c.table.NextHop(hop); !next.Gateway.IsValid() {
			hop = c.table.Hop(core.NextHop{Interface: next.Interface, Gateway: forward})
		}
		c.hops = append(c.hops, hop)
	}
	return &entry.Path, c.hops
}

// addDefaults offers default routes that lose to any from an LSA.
func (c *Calculator) addDefaults(defaults []Default) {
	for _, d := range defaults {
		area := c.areaIndex(d.Area)
		if area < 0 {
			continue
		}
		if v := c.findRouter(area, d.Router); c.tree.Distance(v) != spf.Unreachable {
			path := rib.Path{Kind: core.External2, ExternalCost: wire.Infinity, Cost: c.tree.Distance(v), Origin: d.Router}
			c.table.Offer(c.everything(), &path, c.hopsOf(c.tree.Hops(v)))
		}
	}
}

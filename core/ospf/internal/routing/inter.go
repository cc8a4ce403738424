package routing

import (
	"manetd/core"
	"manetd/core/internal/rib"
	"manetd/core/internal/spf"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// offer is a summary that a reachable border router makes in one of our areas.
type offer struct {
	wire.Summary
	area   int
	border spf.Vertex
	// cost is that of the whole path.
	cost uint32
}

// readOffer applies steps 1, 2 and 4 of RFC 2328 16.2 to an LSA.
func (c *Calculator) readOffer(slot lsdb.Slot, o *offer) bool {
	entry := c.db.Entry(slot)
	if entry.Kind != wire.InterPrefixLSA && entry.Kind != wire.InterRouterLSA {
		return false
	}
	if o.area = c.areaOf(entry); o.area < 0 {
		return false
	}
	// Our own vertex is never reached, which leaves out our own LSAs.
	o.border = c.findRouter(o.area, entry.Router)
	distance := c.tree.Distance(o.border)
	if distance == spf.Unreachable || c.vertices[o.border].flags&wire.Border == 0 {
		return false
	}
	o.Summary = c.format.Summary(c.db.Bytes(slot))
	o.cost = distance + o.Metric
	if o.Kind == wire.InterRouterLSA {
		return o.Metric < wire.Infinity && o.Router != c.config.RouterID
	}
	return o.Metric < wire.Infinity && !o.NoUnicast && routable(o.Prefix)
}

// believes reports whether a summary gives a route. A border router takes only
// the backbone's. Without a neighbor there it would have none, so it then takes
// those of its other areas, and passes none of them on (RFC 3509 2.2). It passes
// over a default route of last resort, whose sender may be as lost as we are.
func (c *Calculator) believes(o *offer) bool {
	id := c.areas[o.area].id
	lastResort := c.settings(id).Stub && o.Prefix.Bits() == 0 && o.Metric >= wire.MaxLinkMetric
	return !c.isBorder() || id == backbone || !c.onBackbone && !lastResort
}

// addInterArea is RFC 2328 16.2. Step 3 needs no code, since the Discard route
// of an active range is preferred to a summary.
func (c *Calculator) addInterArea() {
	var o offer
	for slot := range c.db.End() {
		if !c.readOffer(slot, &o) || !c.believes(&o) {
			continue
		}
		path := rib.Path{
			Kind: core.InterArea, Cost: o.cost, Area: c.areas[o.area].id, InArea: true, Origin: c.db.Entry(slot).Router,
		}
		if o.Kind == wire.InterPrefixLSA {
			c.table.Offer(o.Prefix, &path, c.hopsOf(c.tree.Hops(o.border)))
		} else if !c.isBoundary(c.findRouter(o.area, o.Router)) {
			c.boundaries.offer(o.Router, o.Options, &path, c.tree.Hops(o.border))
		}
	}
}

// addTransitShortcuts is RFC 2328 16.3: where other routers carry the backbone
// across one of our areas, that area may have a better path to a backbone route.
func (c *Calculator) addTransitShortcuts() {
	var o offer
	for slot := lsdb.Slot(0); c.isBorder() && slot < c.db.End(); slot++ {
		if !c.readOffer(slot, &o) || !c.areas[o.area].transit {
			continue
		}
		if o.Kind == wire.InterRouterLSA {
			if at := c.boundaries.find(o.Router); at >= 0 && c.boundaries.entries[at].Area == backbone {
				known := c.boundaries.entries[at]
				known.Cost = o.cost
				c.boundaries.offer(o.Router, known.options, &known.Path, c.tree.Hops(o.border))
			}
		} else if known := c.table.Lookup(o.Prefix); known != nil && known.Area == backbone && known.Kind != core.Discard {
			path := known.Path
			path.Cost = o.cost
			c.table.Offer(o.Prefix, &path, c.hopsOf(c.tree.Hops(o.border)))
		}
	}
}

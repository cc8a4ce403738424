// Package routing is OSPF's route calculation (RFC 2328 16, RFC 5340 4.8), for
// either version and one address family. It reads the database, and gives the
// shell the routes that changed.
package routing

import (
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/rib"
	"manetd/core/internal/spf"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

const backbone core.ID = 0

// Link is one of the router's own links. Its router-LSA is not read for them,
// because that may be held back, or list only a few.
type Link struct {
	Interface int
	Area      core.ID
	Cost      uint32
	To        wire.Vertex
	// Gateway is needed for a link to a router, unless that is Down.
	Gateway netip.Addr
	// State is Down for a lost link that other routers may still count on.
	State link.State
	// Unlisted says that the neighbor's LSA need not link back (RFC 5614 10).
	Unlisted bool
}

// Own is a prefix of the router's own. It is never a route, but it is
// summarized, and forwarding addresses may lie in it.
type Own struct {
	// Prefix may keep the host bits of our address, which is then refused as a
	// forwarding address.
	Prefix    netip.Prefix
	Interface int
	Area      core.ID
	Cost      uint32
}

// Default is a router that offers itself as the way to everything else.
type Default struct{ Area, Router core.ID }

// Input is what a calculation needs beside the database.
type Input struct {
	// Areas are those with an active interface.
	Areas []core.ID
	Links []Link
	Own   []Own
	// Externals are those that this router announces.
	Externals []core.External
	// Defaults give a default route to the nearest of them, if there is no other.
	Defaults []Default
	// Hold calculates, but gives out nothing until a run without it (RFC 3623 2.2).
	Hold bool
	// Drained adds MaxLinkMetric to every summary, to keep other areas' traffic away too.
	Drained bool
}

// Gateways finds the next hop for a router on one of our transit networks.
type Gateways interface {
	Gateway(iface int, router core.ID) (netip.Addr, bool)
}

// Calculator holds the result of the last calculation, and the room for the next.
type Calculator struct {
	format   wire.Format
	family   core.Families
	config   *core.Config
	db       *lsdb.DB
	gateways Gateways

	areas   []area
	drained bool
	// onBackbone is set while we have a neighbor there, and hasUplink while we announce a default route.
	onBackbone, hasUplink bool

	// The areas share one graph, in which they have no vertex in common.
	graph    *spf.Graph
	vertices []vertex
	tree     *spf.Tree
	exits    []spf.Exit
	// exitHops has the next hop of each exit, and hops is the result of hopsOf.
	exitHops, hops []rib.Hop

	boundaries boundaries
	table      *rib.Table
}

// area is an attached area.
type area struct {
	id   core.ID
	root spf.Vertex
	// transit is set if other routers have a virtual link across it.
	transit bool
}

// New makes a calculator. Config is the engine's own copy, which a reload changes.
func New(format wire.Format, config *core.Config, db *lsdb.DB, gateways Gateways, out core.Output) *Calculator {
	limits := &config.Limits
	exits := limits.Neighbors + limits.Interfaces
	vertices := db.Capacity() + limits.Interfaces
	// A link takes 12 bytes or more, and a network names a router in 4 for each such link.
	graph := spf.NewGraph(vertices, limits.DatabaseBytes/8)
	return &Calculator{
		format:     format,
		family:     format.Traits().Family,
		config:     config,
		db:         db,
		gateways:   gateways,
		areas:      make([]area, 0, limits.Interfaces),
		graph:      graph,
		vertices:   make([]vertex, 0, vertices),
		tree:       spf.NewTree(graph, exits),
		exits:      make([]spf.Exit, 0, exits),
		exitHops:   make([]rib.Hop, 0, exits),
		hops:       make([]rib.Hop, 0, exits),
		boundaries: newBoundaries(db.Capacity(), exits),
		// Beside the exits there are the interfaces themselves, and forwarding addresses.
		table: rib.New(limits, 2*exits, out),
	}
}

// Run calculates every route, and returns how many it changed.
func (c *Calculator) Run(in *Input) (changed int) {
	c.drained = in.Drained
	c.onBackbone = slices.ContainsFunc(in.Links, func(l Link) bool { return l.Area == backbone && l.State != link.Down })
	c.hasUplink = slices.ContainsFunc(in.Externals, func(e core.External) bool { return e.Prefix == c.everything() })
	c.table.Begin()
	c.readGraph(in.Areas)
	c.findExits(in.Links)
	c.tree.Run(c.exits)
	c.findBoundaries()

	c.addOwn(in)
	c.addIntraArea(in.Links)
	c.addRanges()
	c.addInterArea()
	c.addTransitShortcuts()
	c.addExternals(in.Own)
	c.addDefaults(in.Defaults)
	if in.Hold {
		return 0
	}
	return c.table.Commit()
}

// Reaches reports whether the last run found a path to a router within an area,
// over links in any state.
func (c *Calculator) Reaches(area, router core.ID) bool {
	index := c.areaIndex(area)
	if index < 0 {
		return false
	}
	return router == c.config.RouterID || c.tree.Distance(c.findRouter(index, router)) != spf.Unreachable
}

// ReachesAnywhere is Reaches for any area, and for boundary routers beyond them.
func (c *Calculator) ReachesAnywhere(router core.ID) bool {
	for i := range c.areas {
		if c.Reaches(c.areas[i].id, router) {
			return true
		}
	}
	return c.boundaries.find(router) >= 0
}

// Routes lists the routes. Name names an interface.
func (c *Calculator) Routes(name func(iface int) string) []core.RouteStatus {
	return c.table.Status(name)
}

// Len is the number of routes that the shell has.
func (c *Calculator) Len() int { return c.table.Len() }

// Full reports whether the last run had more routes than Limits.Routes.
func (c *Calculator) Full() bool { return c.table.Full() }

// areaIndex returns the position of an attached area, or -1.
func (c *Calculator) areaIndex(id core.ID) int {
	for i := range c.areas {
		if c.areas[i].id == id {
			return i
		}
	}
	return -1
}

// areaOf returns the position of a usable LSA's area, or -1.
func (c *Calculator) areaOf(entry *lsdb.Entry) int {
	if entry.Domain.Scope != wire.AreaScope || !entry.Usable() {
		return -1
	}
	return c.areaIndex(core.ID(entry.Domain.ID))
}

// settings returns an area's configuration, which is empty for a plain one.
func (c *Calculator) settings(id core.ID) core.Area {
	for i := range c.config.Areas {
		if c.config.Areas[i].ID == id {
			return c.config.Areas[i]
		}
	}
	return core.Area{ID: id}
}

func (c *Calculator) isBorder() bool { return len(c.areas) > 1 }

// hopsOf returns the next hops of a set of exits, until its next call.
func (c *Calculator) hopsOf(exits fixed.Bits) []rib.Hop {
	c.hops = c.hops[:0]
	for i := exits.Next(0); i >= 0; i = exits.Next(i + 1) {
		c.hops = append(c.hops, c.exitHops[i])
	}
	return c.hops
}

// everything is the family's default prefix.
func (c *Calculator) everything() netip.Prefix {
	if c.family == core.IPv4 {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
}

// routable refuses the prefixes that no router forwards to.
func routable(prefix netip.Prefix) bool {
	addr := prefix.Addr()
	return prefix.IsValid() && !addr.IsLinkLocalUnicast() && !addr.IsMulticast() && !addr.IsLoopback() && !addr.Is4In6()
}

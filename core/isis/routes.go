package isis

import (
	"net/netip"
	"time"

	"manetd/core"
	"manetd/core/internal/rib"
	"manetd/core/internal/spf"
	"manetd/core/isis/internal/pdu"
	"manetd/core/link"
)

const (
	// A calculation waits routeDelay for the rest of a flood, and routeGap after the last one.
	routeDelay = 20 * time.Millisecond
	routeGap   = 100 * time.Millisecond
)

// routing is the decision process (7.2). Vertices have the numbers of the graph's
// nodes, and exits the places of the circuits.
type routing struct {
	vertices *spf.Graph
	tree     *spf.Tree
	table    *rib.Table
	exits    []spf.Exit
	// stale is set when the tree no longer holds. A change of prefixes leaves it be.
	stale bool
	last  core.Time
	// ipv6 and ipv4 hold each exit's next hop, and chosen those of one prefix.
	ipv6, ipv4, chosen []rib.Hop
}

func newRouting(limits *core.Limits, nodes, links int, out core.Output) routing {
	exits, vertices := limits.Interfaces, spf.NewGraph(nodes, links)
	return routing{
		vertices: vertices,
		tree:     spf.NewTree(vertices, exits),
		table:    rib.New(limits, 2*exits, out),
		exits:    make([]spf.Exit, 0, exits),
		stale:    true,
		ipv6:     make([]rib.Hop, exits),
		ipv4:     make([]rib.Hop, exits),
		chosen:   make([]rib.Hop, 0, exits),
	}
}

func (e *engine) scheduleRoutes(now core.Time) {
	e.timers.SetBy(timerRoutes, max(now.Add(routeDelay), e.routing.last.Add(routeGap)))
}

// rerouteNow is for a change to one of our own links, which waits for nothing.
func (e *engine) rerouteNow(now core.Time) {
	e.routing.stale = true
	e.timers.SetBy(timerRoutes, now)
}

func (e *engine) calculate(now core.Time) {
	if e.restarting() {
		return
	}
	r := &e.routing
	r.last = now
	if r.stale {
		r.stale = false
		e.findPaths()
	}
	r.table.Begin()
	for i := range e.circuits {
		c := &e.circuits[i]
		for _, address := range c.Addresses {
			r.table.Withhold(c.prefix(address), core.IntraArea)
		}
		r.ipv6[i], r.ipv4[i] = r.hop(c, c.neighbor.ipv6), r.hop(c, c.neighbor.ipv4)
	}
	for i := range e.own.externals {
		r.table.Withhold(e.own.externals[i].Prefix, core.IntraArea)
	}
	for n := range e.graph.Len() {
		if r.tree.Distance(spf.Vertex(n)) != spf.Unreachable {
			e.offerPrefixes(n)
		}
	}
	e.counters.Add(counterCalculations)
	e.emit(core.Event{Kind: core.RoutesCalculated, Value: uint64(r.table.Commit())})
}

func (r *routing) hop(c *circuit, gateway netip.Addr) rib.Hop {
	if !c.up() || !gateway.IsValid() {
		return rib.NoHop
	}
	return r.table.Hop(core.NextHop{Interface: c.Index, Gateway: gateway})
}

func (e *engine) findPaths() {
	r, g := &e.routing, e.graph
	g.Refresh()
	r.vertices.Reset()
	for n := range g.Len() {
		// Paths may end at an overloaded router, but not cross it (7.2.8.1).
		if v := r.vertices.Add(spf.Key{ID: uint64(g.Node(n).ID)}); g.Node(n).Overloaded {
			r.vertices.SetRole(v, spf.NoTransit)
		}
	}
	for n := range g.Len() {
		for _, l := range g.Links(n) {
			if l.Metric() != pdu.UnusableLink {
				r.vertices.Connect(spf.Vertex(n), spf.Edge{To: spf.Vertex(l.To), Cost: l.Metric()})
			}
		}
	}
	self := r.vertices.Find(spf.Key{ID: uint64(e.system.Node())})
	if self != spf.None {
		r.vertices.SetRole(self, spf.Closed)
	}
	r.exits = r.exits[:0]
	for i := range e.circuits {
		r.exits = append(r.exits, e.exit(&e.circuits[i], self))
	}
	e.counters.Add(counterTrees)
	r.tree.Run(r.exits)
}

// exit describes a circuit as it is now, which our LSP may not show yet. While
// that still lists a link that is gone, the tree looks for loop-free detours.
func (e *engine) exit(c *circuit, self spf.Vertex) spf.Exit {
	reach, state := e.reach(c), link.Up
	if reach.Metric == 0 {
		reach, state = c.advertised, link.Down
	}
	if reach.Metric == 0 {
		return spf.Exit{From: spf.None, To: spf.None}
	}
	return spf.Exit{From: self, To: e.routing.vertices.Find(spf.Key{ID: uint64(reach.Node)}), Cost: reach.Metric, State: state}
}

// offerPrefixes puts forward a node's prefixes. At level 2 the metric alone decides among them.
func (e *engine) offerPrefixes(n int) {
	r, node := &e.routing, e.graph.Node(n).ID
	distance, exits := r.tree.Distance(spf.Vertex(n)), r.tree.Hops(spf.Vertex(n))
	for _, slot := range e.db.Fragments(node) {
		var prefix pdu.Prefix
		for reader := e.db.LSP(int(slot)).Read(); reader.Prefix(&prefix); {
			if prefix.Metric > pdu.MaxPathMetric || !e.routable(prefix.Prefix) {
				continue
			}
			hops := r.ipv6
			if prefix.Prefix.Addr().Is4() {
				hops = r.ipv4
			}
			r.chosen = r.chosen[:0]
			for exit := exits.Next(0); exit >= 0; exit = exits.Next(exit + 1) {
				r.chosen = append(r.chosen, hops[exit])
			}
			cost := min(uint64(distance)+uint64(prefix.Metric), pdu.MaxPathMetric)
			r.table.Offer(prefix.Prefix, &rib.Path{Cost: uint32(cost), Origin: routerID(node.System())}, r.chosen)
		}
	}
}

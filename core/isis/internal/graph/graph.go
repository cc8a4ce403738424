// Package graph is the topology that the database describes, in the form that
// shortest paths and flooding reduction both want: nodes numbered in the order
// of their IDs, each with its links in that order too.
package graph

import (
	"slices"

	"manetd/core/fixed"
	"manetd/core/isis/internal/lsdb"
	"manetd/core/isis/internal/pdu"
)

// Node is a router or a LAN whose fragment zero is alive.
type Node struct {
	ID         pdu.NodeID
	Overloaded bool
	// Memo is for a reader to keep what it found in the node's LSPs. It is zeroed when they change.
	Memo uint8
	// Its links are a run of Graph.links, which has room to grow back into.
	start, count, room int32
}

// Link is what one node says of another. Parallel links are one, at their least metric.
type Link struct {
	To   int32
	bits uint32
}

const twoWayBit = 1 << 31

// Metric is the link's cost, or pdu.UnusableLink.
func (l Link) Metric() uint32 { return l.bits &^ twoWayBit }

// TwoWay reports whether the far end lists the link too (ISO 10589 7.2.8.2).
func (l Link) TwoWay() bool { return l.bits&twoWayBit != 0 }

// Graph follows a database. Tell it of each change, and call Refresh before reading it.
type Graph struct {
	db    *lsdb.Database
	nodes []Node
	index fixed.Index
	links []Link
	// previous holds a node's old links while its new ones are read.
	previous []Link
	stale    bool
	shape    uint32
}

// New makes the graph of a database, with room for all the links that it can hold.
func New(db *lsdb.Database) *Graph {
	const bytesPerLink = 11
	return &Graph{
		db:       db,
		nodes:    make([]Node, 0, db.Capacity()),
		index:    fixed.NewIndex(db.Capacity()),
		links:    make([]Link, 0, db.MaxBytes()/bytesPerLink+db.Capacity()),
		previous: make([]Link, 0, db.Capacity()),
		stale:    true,
	}
}

// MaxLinks is above the number of links.
func (g *Graph) MaxLinks() int { return cap(g.links) }

// Len is the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Shape changes whenever nodes or links come or go.
func (g *Graph) Shape() uint32 { return g.shape }

// Node returns a node, in place.
func (g *Graph) Node(n int) *Node { return &g.nodes[n] }

// Links returns all that a node lists, two-way or not.
func (g *Graph) Links(n int) []Link {
	node := &g.nodes[n]
	return g.links[node.start : node.start+node.count]
}

func hash(id pdu.NodeID) uint32 { return fixed.Mix(fixed.Mix(0, uint32(id>>32)), uint32(id)) }

// Find returns a node's number.
func (g *Graph) Find(id pdu.NodeID) (n int, found bool) {
	for n = g.index.First(hash(id)); n >= 0; n = g.index.Next(n) {
		if g.nodes[n].ID == id {
			return n, true
		}
	}
	return 0, false
}

// Position returns the place of one node among the Links of another, or -1.
func (g *Graph) Position(from, to int) int {
	links := g.Links(from)
	low, high := 0, len(links)
	for low < high {
		if middle := (low + high) / 2; int(links[middle].To) < to {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if low == len(links) || int(links[low].To) != to {
		return -1
	}
	return low
}

// Adjacent reports whether two nodes list each other.
func (g *Graph) Adjacent(a, b int) bool {
	position := g.Position(a, b)
	return position >= 0 && g.Links(a)[position].TwoWay()
}

// Changed takes in a change to one of a node's LSPs, and reports whether it may
// move a shortest path. Only a node that comes or goes costs a rebuild.
func (g *Graph) Changed(id pdu.NodeID) (moved bool) {
	if g.stale {
		return true
	}
	n, known := g.Find(id)
	if alive := len(g.db.Fragments(id)) > 0; !known || !alive {
		g.stale = known != alive
		return g.stale
	}
	if cap(g.links)-len(g.links) < len(g.nodes) {
		g.stale = true
		return true
	}
	old := g.nodes[n]
	g.previous = append(g.previous[:0], g.Links(n)...)
	g.read(n)
	if node := &g.nodes[n]; node.count <= old.room {
		copy(g.links[old.start:], g.Links(n))
		g.links = g.links[:node.start]
		node.start, node.room = old.start, old.room
	}
	for _, link := range g.previous {
		if link.TwoWay() && g.Position(n, int(link.To)) < 0 {
			g.Links(int(link.To))[g.Position(int(link.To), n)].bits &^= twoWayBit
		}
	}
	g.pair(n, len(g.nodes))
	if !slices.EqualFunc(g.previous, g.Links(n), func(a, b Link) bool { return a.To == b.To }) {
		g.shape++
	}
	return old.Overloaded != g.nodes[n].Overloaded || !slices.Equal(g.previous, g.Links(n))
}

// Refresh brings the graph up to date. Nodes may then have new numbers.
func (g *Graph) Refresh() {
	if !g.stale {
		return
	}
	g.stale, g.nodes, g.links = false, g.nodes[:0], g.links[:0]
	g.shape++
	g.index.Clear()
	for _, slot := range g.db.From(0) {
		if record := g.db.Record(int(slot)); record.ID.Fragment() == 0 && !record.Purged {
			g.index.Add(len(g.nodes), hash(record.ID.Node()))
			g.nodes = append(g.nodes, Node{ID: record.ID.Node()})
		}
	}
	for n := range g.nodes {
		g.read(n)
		g.pair(n, n)
	}
}

// read gives a node a new run of links at the end of the array, all of them one-way.
func (g *Graph) read(n int) {
	node, start := &g.nodes[n], len(g.links)
	node.Memo = 0
	for _, slot := range g.db.Fragments(node.ID) {
		lsp := g.db.LSP(int(slot))
		if g.db.Record(int(slot)).ID.Fragment() == 0 {
			node.Overloaded = lsp.Overloaded() && !node.ID.Pseudo()
		}
		var neighbor pdu.Neighbor
		for reader := lsp.Read(); reader.Neighbor(&neighbor); {
			if to, found := g.Find(neighbor.Node); found && to != n {
				g.insert(start, Link{To: int32(to), bits: neighbor.Metric})
			}
		}
	}
	node.start, node.count = int32(start), int32(len(g.links)-start)
	node.room = node.count
}

// insert keeps the last run sorted. Most routers list their neighbors in order already.
func (g *Graph) insert(start int, link Link) {
	at := len(g.links)
	for at > start && g.links[at-1].To > link.To {
		at--
	}
	if at > start && g.links[at-1].To == link.To {
		g.links[at-1].bits = min(g.links[at-1].bits, link.bits)
		return
	}
	g.links = g.links[:len(g.links)+1]
	copy(g.links[at+1:], g.links[at:])
	g.links[at] = link
}

// pair marks both ends of the two-way links between a node and those numbered below end.
func (g *Graph) pair(n, end int) {
	links := g.Links(n)
	for i := 0; i < len(links) && int(links[i].To) < end; i++ {
		if back := g.Position(int(links[i].To), n); back >= 0 {
			links[i].bits |= twoWayBit
			g.Links(int(links[i].To))[back].bits |= twoWayBit
		}
	}
}

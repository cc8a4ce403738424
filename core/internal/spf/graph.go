// Package spf finds shortest paths from one router, with every equal-cost first
// hop, and steers around that router's own failing links. It knows no protocol.
//
// A calculation empties a Graph, adds the vertices and then their edges, and
// calls Tree.Run with the router's own links. None of that allocates.
package spf

import "manetd/core/fixed"

// Key names a vertex. What its parts mean is up to the protocol.
type Key struct {
	Space uint32
	ID    uint64
}

func (k Key) hash() uint32 {
	return fixed.Mix(fixed.Mix(fixed.Mix(0, k.Space), uint32(k.ID>>32)), uint32(k.ID))
}

// Vertex numbers the vertices from zero, in the order in which they were added.
type Vertex int32

// None is no vertex.
const None Vertex = -1

// Role is how paths may use a vertex.
type Role uint8

// The roles.
const (
	// Transit is the role of a new vertex.
	Transit Role = iota
	// NoTransit lets paths end at the vertex, but not pass through it.
	NoTransit
	// Closed keeps paths out. The calculating router must have this role.
	Closed
)

// Edge is one direction of a link. It counts only if the other direction is in
// the graph too (RFC 2328 16.1 step 2b).
type Edge struct {
	To   Vertex
	Cost uint32
}

// Lists of edges hold one more than a position, so that zero is the end.
type edge struct {
	to   Vertex
	cost uint32
	next int32
	// mutual remembers that the opposite edge was found.
	mutual bool
}

type vertex struct {
	key   Key
	edges int32
	role  Role
}

// Graph is a directed graph of fixed capacity.
type Graph struct {
	vertices []vertex
	edges    []edge
	index    fixed.Index
}

// NewGraph makes an empty graph with room for so many vertices and edges.
func NewGraph(vertices, edges int) *Graph {
	return &Graph{
		vertices: make([]vertex, 0, vertices),
		edges:    make([]edge, 0, edges),
		index:    fixed.NewIndex(vertices),
	}
}

// Reset empties the graph.
func (g *Graph) Reset() {
	g.vertices, g.edges = g.vertices[:0], g.edges[:0]
	g.index.Clear()
}

// Len is the number of vertices.
func (g *Graph) Len() int { return len(g.vertices) }

// Find returns the vertex with a key, or None.
func (g *Graph) Find(key Key) Vertex {
	for slot := g.index.First(key.hash()); slot >= 0; slot = g.index.Next(slot) {
		if g.vertices[slot].key == key {
			return Vertex(slot)
		}
	}
	return None
}

// Add returns the vertex with a key, which it adds if need be. It returns None
// if there is no room.
func (g *Graph) Add(key Key) Vertex {
	v := g.Find(key)
	if v == None && len(g.vertices) < cap(g.vertices) {
		v = Vertex(len(g.vertices))
		g.vertices = append(g.vertices, vertex{key: key})
		g.index.Add(int(v), key.hash())
	}
	return v
}

// Key returns the name of a vertex.
func (g *Graph) Key(v Vertex) Key { return g.vertices[v].key }

// SetRole says how paths may use a vertex.
func (g *Graph) SetRole(v Vertex, role Role) { g.vertices[v].role = role }

// Connect adds an edge, and reports false if there is no room. An edge from or
// to None is left out, so that the result of Find needs no check.
func (g *Graph) Connect(from Vertex, e Edge) bool {
	if from == None || e.To == None {
		return true
	}
	if len(g.edges) == cap(g.edges) {
		return false
	}
	g.edges = append(g.edges, edge{to: e.To, cost: e.Cost, next: g.vertices[from].edges})
	g.vertices[from].edges = int32(len(g.edges))
	return true
}

// Cost returns that of the cheapest edge between two vertices, or Unreachable.
func (g *Graph) Cost(from, to Vertex) uint32 {
	cost := Unreachable
	for at := g.vertices[from].edges; at != 0; at = g.edges[at-1].next {
		if e := &g.edges[at-1]; e.to == to {
			cost = min(cost, e.cost)
		}
	}
	return cost
}

func (g *Graph) linked(from, to Vertex) bool {
	for at := g.vertices[from].edges; at != 0; at = g.edges[at-1].next {
		if g.edges[at-1].to == to {
			return true
		}
	}
	return false
}

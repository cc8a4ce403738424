package spf

import (
	"math"

	"manetd/core/fixed"
)

const (
	// Unreachable is the distance to a vertex that no path reaches.
	Unreachable uint32 = math.MaxUint32
	// MaxDistance is the longest path that counts (RFC 5305 3). Adding a 24-bit
	// metric to it cannot overflow.
	MaxDistance uint32 = 0xfe000000
)

// labels is the result of one search: each vertex's distance, and the exits at
// which its shortest paths start.
type labels struct {
	distance []uint32
	exits    []uint32
	width    int
}

func newLabels(vertices, exits int) labels {
	return labels{distance: make([]uint32, 0, vertices), exits: make([]uint32, 0, vertices*fixed.Words(exits))}
}

func (l *labels) reset(vertices, exits int) {
	l.width = fixed.Words(exits)
	l.distance, l.exits = l.distance[:vertices], l.exits[:vertices*l.width]
	for v := range l.distance {
		l.distance[v] = Unreachable
	}
	clear(l.exits)
}

func (l *labels) hops(v Vertex) fixed.Bits { return l.exits[int(v)*l.width : (int(v)+1)*l.width] }

// admits reports whether a path of this length to v is as short as any so far.
func (t *Tree) admits(l *labels, v Vertex, distance uint64) bool {
	return distance <= uint64(min(l.distance[v], MaxDistance)) && t.graph.vertices[v].role != Closed
}

// seed starts a path at the far end of an exit.
func (t *Tree) seed(l *labels, exit int, distance uint32) {
	v := t.exits[exit].To
	if !t.admits(l, v, uint64(distance)) {
		return
	}
	if distance < l.distance[v] {
		l.distance[v] = distance
		clear(l.hops(v))
		t.queue.Set(int(v), int64(distance))
	}
	l.hops(v).Add(exit)
}

// spread is Dijkstra's algorithm, from the vertices that were seeded.
func (t *Tree) spread(l *labels) {
	t.searches++
	g := t.graph
	for next, ok := t.queue.Pop(math.MaxInt64); ok; next, ok = t.queue.Pop(math.MaxInt64) {
		from := Vertex(next)
		if g.vertices[from].role != Transit {
			continue
		}
		base, hops := uint64(l.distance[from]), l.hops(from)
		for at := g.vertices[from].edges; at != 0; at = g.edges[at-1].next {
			e := &g.edges[at-1]
			distance := base + uint64(e.cost)
			if !t.admits(l, e.to, distance) {
				continue
			}
			shorter, known := uint32(distance) < l.distance[e.to], l.hops(e.to)
			if !shorter && covers(known, hops) {
				continue
			}
			// The search for the opposite edge is the costly step, so it comes last.
			if e.mutual = e.mutual || g.linked(e.to, from); !e.mutual {
				continue
			}
			if shorter {
				l.distance[e.to] = uint32(distance)
				clear(known)
			}
			known.Union(hops)
			// Over an edge of cost zero, this revisits a vertex to pass on its new hops.
			t.queue.Set(int(e.to), int64(distance))
		}
	}
}

func covers(set, subset fixed.Bits) bool {
	for i, word := range subset {
		if word&^set[i] != 0 {
			return false
		}
	}
	return true
}

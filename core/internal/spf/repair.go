package spf

import (
	"math"

	"manetd/core/fixed"
	"manetd/core/link"
)

// repairs is the working memory of local repair, untouched while all exits are Up.
type repairs struct {
	spare labels
	// stranded holds the vertices whose shortest paths all start at failing exits.
	stranded fixed.Bits
	// up and down hold the exits in those states.
	up, down fixed.Bits
	// back is the distance to the router from the neighbor at each exit.
	back []uint32
}

func newRepairs(vertices, exits int) repairs {
	return repairs{
		spare:    newLabels(vertices, exits),
		stranded: make(fixed.Bits, 0, fixed.Words(vertices)),
		up:       fixed.NewBits(exits),
		down:     fixed.NewBits(exits),
		back:     make([]uint32, exits),
	}
}

// repair moves destinations off the exits that are Overdue or Down, before any
// other router knows of the trouble. It takes at most four more searches.
//
// A neighbor N is safe for a destination D if it does not send the traffic back
// to this router S (RFC 5286 1.1): dist(N,D) < dist(N,S) + dist(S,D). The last
// term is that of the first search, which still used the failing exits.
func (t *Tree) repair() {
	t.findStranded()
	if !t.stranded.Empty() && !t.up.Empty() {
		t.measureBack()
		t.tryCheapest()
		if !t.stranded.Empty() {
			t.trySafest()
		}
	}
	t.leaveDown()
}

// findStranded drops the failing exits wherever an exit that is Up ties with them.
func (t *Tree) findStranded() {
	t.up, t.down = t.up[:t.paths.width], t.down[:t.paths.width]
	clear(t.up)
	clear(t.down)
	for i := t.usable.Next(0); i >= 0; i = t.usable.Next(i + 1) {
		t.up.Put(i, t.exits[i].State == link.Up)
		t.down.Put(i, t.exits[i].State == link.Down)
	}
	t.stranded = t.stranded[:fixed.Words(t.graph.Len())]
	clear(t.stranded)
	for v, distance := range t.paths.distance {
		if hops := t.paths.hops(Vertex(v)); hops.Intersects(t.up) {
			hops.Intersect(t.up)
		} else if distance != Unreachable {
			t.stranded.Add(v)
		}
	}
}

// measureBack finds dist(N,S) for each exit, by a search against the edges.
func (t *Tree) measureBack() {
	t.searches++
	g, l := t.graph, &t.spare
	l.reset(g.Len(), len(t.exits))
	var farthest uint32
	for i := t.usable.Next(0); i >= 0; i = t.usable.Next(i + 1) {
		exit := &t.exits[i]
		cost := g.Cost(exit.To, exit.From)
		if cost == Unreachable {
			// A neighbor uses an unlisted link as we do, presumably at the same cost.
			cost = exit.Cost
		}
		t.seed(l, i, cost)
		farthest = max(farthest, cost)
	}
	for to, ok := t.queue.Pop(int64(farthest)); ok; to, ok = t.queue.Pop(int64(farthest)) {
		if g.vertices[to].role != Transit {
			continue
		}
		for at := g.vertices[to].edges; at != 0; at = g.edges[at-1].next {
			from := g.edges[at-1].to
			if l.distance[from] <= l.distance[to] {
				continue
			}
			distance := uint64(l.distance[to]) + uint64(g.Cost(from, Vertex(to)))
			if distance < uint64(farthest) && t.admits(l, from, distance+1) {
				l.distance[from] = uint32(distance)
				t.queue.Set(int(from), int64(distance))
			}
		}
	}
	t.queue.Clear()
	for i := t.up.Next(0); i >= 0; i = t.up.Next(i + 1) {
		t.back[i] = min(l.distance[t.exits[i].To], MaxDistance)
	}
}

// tryCheapest takes the shortest detour wherever its neighbor is safe.
func (t *Tree) tryCheapest() {
	t.search(&t.spare, func(exit *Exit) bool { return exit.State == link.Up })
	for v := t.stranded.Next(0); v >= 0; v = t.stranded.Next(v + 1) {
		hops := t.spare.hops(Vertex(v))
		for i := hops.Next(0); i >= 0; i = hops.Next(i + 1) {
			onward := uint64(t.spare.distance[v] - t.exits[i].Cost)
			hops.Put(i, onward < uint64(t.back[i])+uint64(t.paths.distance[v]))
		}
		if !hops.Empty() {
			t.divert(v, hops)
		}
	}
}

// trySafest finds a safe neighbor wherever there is one, by a search for the
// least dist(N,D) - dist(N,S).
func (t *Tree) trySafest() {
	roundTrip := func(i int) uint64 { return uint64(t.exits[i].Cost) + uint64(t.back[i]) }
	offset, alike := uint32(0), true
	for i := t.up.Next(0); i >= 0; i = t.up.Next(i + 1) {
		offset = max(offset, t.back[i])
		alike = alike && roundTrip(i) == roundTrip(t.up.Next(0))
	}
	if alike {
		return // The cheapest were the safest too.
	}
	t.spare.reset(t.graph.Len(), len(t.exits))
	for i := t.up.Next(0); i >= 0; i = t.up.Next(i + 1) {
		t.seed(&t.spare, i, offset-t.back[i])
	}
	t.spread(&t.spare)
	for v := t.stranded.Next(0); v >= 0; v = t.stranded.Next(v + 1) {
		hops := t.spare.hops(Vertex(v))
		if hops.Empty() || uint64(t.spare.distance[v]) >= uint64(offset)+uint64(t.paths.distance[v]) {
			continue
		}
		// Of equally safe neighbors, the nearest give the shortest path.
		nearest := uint64(math.MaxUint64)
		for i := hops.Next(0); i >= 0; i = hops.Next(i + 1) {
			nearest = min(nearest, roundTrip(i))
		}
		for i := hops.Next(0); i >= 0; i = hops.Next(i + 1) {
			hops.Put(i, roundTrip(i) == nearest)
		}
		t.divert(v, hops)
	}
}

// leaveDown settles the destinations that have no safe neighbor. An Overdue exit
// may still work, but any path is better than one that is Down.
func (t *Tree) leaveDown() {
	searched := false
	for v := t.stranded.Next(0); v >= 0; v = t.stranded.Next(v + 1) {
		hops := t.paths.hops(Vertex(v))
		if hops.Subtract(t.down); !hops.Empty() {
			continue
		}
		if !searched {
			t.search(&t.spare, func(exit *Exit) bool { return exit.State != link.Down })
			searched = true
		}
		copy(hops, t.spare.hops(Vertex(v)))
		if hops.Intersects(t.up) {
			hops.Intersect(t.up)
		}
		if !hops.Empty() {
			t.paths.distance[v] = t.spare.distance[v]
		}
	}
}

func (t *Tree) divert(v int, hops fixed.Bits) {
	copy(t.paths.hops(Vertex(v)), hops)
	t.stranded.Remove(v)
}

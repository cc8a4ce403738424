package spf

import (
	"manetd/core/fixed"
	"manetd/core/link"
)

// Exit is one of the calculating router's own links. Its own edges in the graph
// are never followed, since they may lag behind what it knows.
type Exit struct {
	// To is the neighbor, and must have an edge back to From: the router itself, or
	// the transit network that the two share. An exit with an end of None is unused.
	From, To Vertex
	Cost     uint32
	// State is Down for a lost link that other routers may still count on.
	State link.State
	// Unlisted waives the edge back (RFC 5614 10).
	Unlisted bool
}

// Tree holds the shortest paths from one router.
type Tree struct {
	graph *Graph
	exits []Exit
	// usable holds the exits that passed their checks.
	usable fixed.Bits
	queue  *fixed.Timers[int64]
	paths  labels
	repairs
	// searches counts the runs of Dijkstra's algorithm in one Run.
	searches int
}

// NewTree makes a tree for a graph, and for up to so many exits.
func NewTree(graph *Graph, exits int) *Tree {
	vertices := cap(graph.vertices)
	return &Tree{
		graph:   graph,
		usable:  fixed.NewBits(exits),
		queue:   fixed.NewTimers[int64](vertices),
		paths:   newLabels(vertices, exits),
		repairs: newRepairs(vertices, exits),
	}
}

// Run finds the shortest paths that start at the given exits, and then moves
// what it can off the exits that are not Up. The results hold until the graph changes.
func (t *Tree) Run(exits []Exit) {
	t.exits, t.searches = exits, 0
	failing := false
	clear(t.usable)
	for i := range exits {
		exit := &exits[i]
		if exit.From != None && exit.To != None && (exit.Unlisted || t.graph.linked(exit.To, exit.From)) {
			t.usable.Add(i)
			failing = failing || exit.State != link.Up
		}
	}
	t.search(&t.paths, func(*Exit) bool { return true })
	if failing {
		t.repair()
	}
}

// Distance is the length of the shortest path to v, or Unreachable, as it is for
// None. A loop-free detour leaves it as it was, so that the router chooses
// among the origins of a prefix as its neighbors expect it to.
func (t *Tree) Distance(v Vertex) uint32 {
	if v == None {
		return Unreachable
	}
	return t.paths.distance[v]
}

// Hops returns the positions of the exits to use toward v. There are none if it
// is unreachable, or is reached only over exits that are Down.
func (t *Tree) Hops(v Vertex) fixed.Bits { return t.paths.hops(v) }

// search finds the shortest paths that start at the chosen exits.
func (t *Tree) search(l *labels, chosen func(*Exit) bool) {
	l.reset(t.graph.Len(), len(t.exits))
	for i := t.usable.Next(0); i >= 0; i = t.usable.Next(i + 1) {
		if chosen(&t.exits[i]) {
			t.seed(l, i, t.exits[i].Cost)
		}
	}
	t.spread(l)
}

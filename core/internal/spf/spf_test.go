package spf

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"manetd/board/testenv"
	"manetd/core/fixed"
	"manetd/core/link"
)

const far = 1 << 40

// network is a test's own picture of a graph, whose root is vertex 0.
type network struct {
	// cost is far where there is no edge.
	cost      [][]int64
	noTransit []bool
	exits     []Exit
}

func newNetwork(size int) *network {
	n := &network{noTransit: make([]bool, size)}
	for range size {
		n.cost = append(n.cost, slices.Repeat([]int64{far}, size))
	}
	return n
}

func (n *network) join(a, b int, cost int64) {
	n.cost[a][b], n.cost[b][a] = cost, cost
	if a == 0 {
		n.exits = append(n.exits, Exit{To: Vertex(b), Cost: uint32(cost)})
	}
}

// randomNetwork has one-way edges, unequal directions, edges of cost zero and hosts.
func randomNetwork(random *rand.Rand) *network {
	n := newNetwork(2 + random.IntN(45))
	density, spread := 0.05+0.9*random.Float64()*random.Float64(), 1+random.Int64N(6)
	for a := range n.cost {
		n.noTransit[a] = a > 0 && random.IntN(12) == 0
		for b := a + 1; b < len(n.cost); b++ {
			if random.Float64() > density {
				continue
			}
			n.join(a, b, 1+random.Int64N(spread))
			switch choice := random.IntN(20); {
			case choice == 0:
				n.cost[b][a] = far
			case choice == 1 && a > 0:
				n.cost[b][a] = 0
			case choice < 8:
				n.cost[b][a] = 1 + random.Int64N(spread)
			}
		}
	}
	return n
}

func (n *network) fill(g *Graph) {
	g.Reset()
	for v := range n.cost {
		if g.Add(Key{ID: uint64(v)}); n.noTransit[v] {
			g.SetRole(Vertex(v), NoTransit)
		}
	}
	g.SetRole(0, Closed)
	for a, row := range n.cost {
		for b, cost := range row {
			if cost != far {
				g.Connect(Vertex(a), Edge{To: g.Find(Key{ID: uint64(b)}), Cost: uint32(cost)})
			}
		}
	}
}

func (n *network) run() *Tree {
	g := NewGraph(len(n.cost), len(n.cost)*len(n.cost))
	n.fill(g)
	tree := NewTree(g, len(n.exits))
	tree.Run(n.exits)
	return tree
}

// distances is Floyd and Warshall's algorithm, with or without paths through the root.
func (n *network) distances(throughRoot bool) [][]int64 {
	d := newNetwork(len(n.cost)).cost
	for a := range d {
		for b := range d {
			if n.cost[b][a] != far {
				d[a][b] = n.cost[a][b]
			}
		}
		d[a][a] = 0
	}
	for via := range d {
		for a := 0; a < len(d) && !n.noTransit[via] && (via > 0 || throughRoot); a++ {
			for b := range d {
				d[a][b] = min(d[a][b], d[a][via]+d[via][b])
			}
		}
	}
	return d
}

// shortest returns the best of the chosen exits toward v, given distances that avoid the root.
func (n *network) shortest(around [][]int64, v int, chosen func(Exit) bool) (best int64, exits []int) {
	best = far
	for i, exit := range n.exits {
		if !chosen(exit) || n.cost[exit.To][0] == far || n.noTransit[exit.To] && int(exit.To) != v {
			continue
		}
		switch cost := int64(exit.Cost) + around[exit.To][v]; {
		case cost < best:
			best, exits = cost, []int{i}
		case cost == best:
			exits = append(exits, i)
		}
	}
	return best, exits
}

func members(set fixed.Bits) (list []int) {
	for i := set.Next(0); i >= 0; i = set.Next(i + 1) {
		list = append(list, i)
	}
	return list
}

func seeds() uint64 {
	if testing.Short() {
		return 60
	}
	return 600
}

func TestPathsEqualFloydWarshall(t *testing.T) {
	for seed := range seeds() {
		n := randomNetwork(rand.New(rand.NewPCG(seed, 1)))
		tree, around := n.run(), n.distances(false)
		for v := 1; v < len(n.cost); v++ {
			want, exits := n.shortest(around, v, func(Exit) bool { return true })
			if want == far {
				want = int64(Unreachable)
			}
			if got, hops := tree.Distance(Vertex(v)), members(tree.Hops(Vertex(v))); int64(got) != want || !slices.Equal(hops, exits) {
				t.Fatalf("seed %d, vertex %d: %d by %v, want %d by %v", seed, v, got, hops, want, exits)
			}
		}
		if tree.searches != 1 {
			t.Fatalf("seed %d: %d searches with every exit up", seed, tree.searches)
		}
	}
}

func TestRepairIsLoopFreeWheneverItCanBe(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range seeds() {
		random := rand.New(rand.NewPCG(seed, 2))
		n := randomNetwork(random)
		for i := range n.exits {
			n.exits[i].State = []link.State{link.Up, link.Up, link.Overdue, link.Down}[random.IntN(4)]
		}
		tree, around, whole := n.run(), n.distances(false), n.distances(true)
		for v := 1; v < len(n.cost); v++ {
			outcome, err := n.checkRepair(members(tree.Hops(Vertex(v))), v, around, whole)
			if outcomes[outcome]++; err != nil {
				t.Fatalf("seed %d, vertex %d, %s: %v", seed, v, outcome, err)
			}
		}
		if tree.searches > 5 {
			t.Fatalf("seed %d: %d searches", seed, tree.searches)
		}
	}
	if len(outcomes) != 5 {
		t.Errorf("not every case came up: %v", outcomes)
	}
}

func (n *network) checkRepair(got []int, v int, around, whole [][]int64) (outcome string, err error) {
	in := func(state link.State, exits []int) []int {
		return slices.DeleteFunc(slices.Clone(exits), func(i int) bool { return n.exits[i].State != state })
	}
	expect := func(outcome string, want []int) (string, error) {
		if !slices.Equal(got, want) {
			return outcome, fmt.Errorf("exits %v, want %v", got, want)
		}
		return outcome, nil
	}
	// The inequality of RFC 5286 1.1.
	safe := func(e Exit) bool { return e.State == link.Up && whole[e.To][v] < whole[e.To][0]+whole[0][v] }
	_, before := n.shortest(around, v, func(Exit) bool { return true })
	_, cheapest := n.shortest(around, v, func(e Exit) bool { return e.State == link.Up })
	cheapest = slices.DeleteFunc(cheapest, func(i int) bool { return !safe(n.exits[i]) })
	_, anySafe := n.shortest(around, v, safe)
	_, remaining := n.shortest(around, v, func(e Exit) bool { return e.State != link.Down })
	switch {
	case len(in(link.Up, before)) > 0:
		return expect("untouched", in(link.Up, before))
	case len(cheapest) > 0:
		return expect("cheapest", cheapest)
	case len(anySafe) > 0:
		if len(got) == 0 || slices.ContainsFunc(got, func(i int) bool { return !safe(n.exits[i]) }) {
			err = fmt.Errorf("exits %v, though %v are safe", got, anySafe)
		}
		return "safest", err
	case len(in(link.Overdue, before)) > 0:
		return expect("overdue", in(link.Overdue, before))
	case len(in(link.Up, remaining)) > 0:
		remaining = in(link.Up, remaining)
	}
	return expect("remaining", remaining)
}

// RFC 5286 figure 1: S reaches D through E at 9, and N1 is an alternate while its
// own link to D costs 3, but not at 30.
func TestRepairFollowsRFC5286Figure1(t *testing.T) {
	const e, n1, d = 1, 2, 3
	for _, test := range []struct {
		onward   int64
		state    link.State
		via      int
		distance uint32
	}{
		{3, link.Up, e, 9}, {3, link.Overdue, n1, 9}, {3, link.Down, n1, 9}, {30, link.Overdue, e, 9}, {30, link.Down, n1, 38},
	} {
		n := newNetwork(4)
		n.join(0, e, 5)
		n.join(0, n1, 8)
		n.join(e, d, 4)
		n.join(n1, d, test.onward)
		n.exits[0].State = test.state
		tree := n.run()
		if hops := members(tree.Hops(d)); !slices.Equal(hops, []int{test.via - 1}) || tree.Distance(d) != test.distance {
			t.Errorf("%+v: exits %v at %d", test, hops, tree.Distance(d))
		}
	}
}

func TestUnlistedExitNeedsNoEdgeBack(t *testing.T) {
	n := newNetwork(3)
	n.join(0, 1, 1)
	n.join(1, 2, 1)
	n.cost[1][0] = far
	if got := n.run().Distance(2); got != Unreachable {
		t.Errorf("reached at %d over a one-way link", got)
	}
	n.exits[0].Unlisted = true
	if got := n.run().Distance(2); got != 2 {
		t.Errorf("distance %d, want 2", got)
	}
}

func TestOverlongPathIsUnreachable(t *testing.T) {
	n := newNetwork(4)
	n.join(0, 1, int64(MaxDistance)-1)
	n.join(1, 2, 1)
	n.join(2, 3, 0xfffffff0)
	if tree := n.run(); tree.Distance(2) != MaxDistance || tree.Distance(3) != Unreachable {
		t.Errorf("distances %d and %d", tree.Distance(2), tree.Distance(3))
	}
}

func TestFullGraphRefuses(t *testing.T) {
	g := NewGraph(2, 1)
	a, b := g.Add(Key{ID: 1}), g.Add(Key{Space: 1, ID: 1})
	if g.Add(Key{ID: 2}) != None || g.Add(Key{ID: 1}) != a || a == b {
		t.Error("a full graph must know its vertices, and take no more")
	}
	if !g.Connect(a, Edge{To: b}) || g.Connect(b, Edge{To: a}) {
		t.Error("want room for exactly one edge")
	}
}

func TestRunAllocatesNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		n := randomNetwork(rand.New(rand.NewPCG(3, 3)))
		n.exits[0].State = link.Down
		g := NewGraph(64, 4096)
		tree := NewTree(g, 64)
		return func() {
			n.fill(g)
			tree.Run(n.exits)
		}
	})
}

func BenchmarkCalculation(b *testing.B) {
	for _, size := range []struct{ vertices, degree int }{{40, 8}, {2500, 40}} {
		b.Run(fmt.Sprint(size.vertices), func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			next := make([][]uint64, size.vertices)
			for range size.vertices * size.degree / 2 {
				u, v := random.IntN(size.vertices), random.IntN(size.vertices)
				next[u], next[v] = append(next[u], uint64(v)), append(next[v], uint64(u))
			}
			var exits []Exit
			for _, v := range next[0] {
				exits = append(exits, Exit{To: Vertex(v), Cost: 1})
			}
			g := NewGraph(size.vertices, size.vertices*size.degree)
			tree := NewTree(g, len(exits))
			for b.Loop() {
				g.Reset()
				for v := range next {
					g.Add(Key{ID: uint64(v)})
				}
				g.SetRole(0, Closed)
				for u := range next {
					for _, v := range next[u] {
						g.Connect(Vertex(u), Edge{To: g.Find(Key{ID: v}), Cost: 1})
					}
				}
				tree.Run(exits)
			}
		})
	}
}

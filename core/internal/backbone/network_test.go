package backbone

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"manetd/core"
)

// network runs the algorithms at every router of a graph, with perfect Hellos.
type network struct {
	config  core.MDRConfig
	routers []Router
	// cost is zero where there is no link.
	cost                [][]int
	dependent, selected [][]bool
	floods              []bool
	hood                *Neighborhood
}

func square[T any](size int) [][]T {
	rows := make([][]T, size)
	for i := range rows {
		rows[i] = make([]T, size)
	}
	return rows
}

// newNetwork numbers its routers from 1.
func newNetwork(size int) *network {
	n := &network{
		config: core.DefaultInterface().MDR, cost: square[int](size), dependent: square[bool](size),
		selected: square[bool](size), floods: make([]bool, size), hood: New(size),
	}
	for i := range size {
		n.routers = append(n.routers, Router{ID: core.ID(i + 1), Priority: 1})
	}
	return n
}

func (n *network) link(a int, others ...int) {
	for _, b := range others {
		n.cost[a-1][b-1], n.cost[b-1][a-1] = 1, 1
	}
}

// eachNetwork tries connected graphs: half of them radios on a plane, half any graph at all.
func eachNetwork(t *testing.T, count uint64, test func(n *network, random *rand.Rand)) {
	if testing.Short() {
		count /= 10
	}
	for seed := range count {
		random := rand.New(rand.NewPCG(seed, 5614))
		n := newNetwork(2 + random.IntN(44))
		for reach := 0.6 * random.Float64(); !n.connects(func(int) bool { return true }, n.linked); reach += 0.03 {
			n.scatter(random, reach, seed%2 == 0)
		}
		for i := range n.routers {
			n.routers[i].Priority = uint8(1 + random.IntN(1+int(seed%3)))
		}
		n.config.MDRConstraint = uint8(2 + random.IntN(3))
		if test(n, random); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func (n *network) scatter(random *rand.Rand, reach float64, plane bool) {
	var x, y []float64
	for a := range n.cost {
		clear(n.cost[a])
		x, y = append(x, random.Float64()), append(y, random.Float64())
		for b := range a {
			if plane && math.Hypot(x[a]-x[b], y[a]-y[b]) < reach || !plane && random.Float64() < reach {
				n.link(a+1, b+1)
			}
		}
	}
}

func (n *network) linked(a, b int) bool { return n.cost[a][b] != 0 }

func (n *network) joined(a, b int) bool {
	return n.linked(a, b) && Joined(&n.routers[a], &n.routers[b], n.dependent[a][b] || n.dependent[b][a])
}

// connects reports whether some routers form one piece over some links.
func (n *network) connects(in func(int) bool, linked func(a, b int) bool) bool {
	var seen []int
	count := 0
	for v := range n.routers {
		if in(v) {
			seen = []int{v}
			count++
		}
	}
	for i := 0; i < len(seen); i++ {
		for v := range n.routers {
			if in(v) && linked(seen[i], v) && !slices.Contains(seen, v) {
				seen = append(seen, v)
			}
		}
	}
	return len(seen) == count
}

// describe returns the routers that became the members.
func (n *network) describe(self int) (members []int) {
	for v := range n.routers {
		if n.linked(self, v) {
			members = append(members, v)
		}
	}
	n.hood.Reset(len(members))
	for i, v := range members {
		n.hood.Members[i] = Member{
			Router: n.routers[v], Complete: true, Adjacent: n.joined(self, v), Backbone: n.joined(self, v),
			CostTo: uint16(n.cost[self][v]), CostFrom: uint16(n.cost[v][self]),
			Selected: n.selected[self][v], Selector: n.selected[v][self],
		}
		for k, w := range members {
			if n.linked(v, w) {
				n.hood.Claim(i, k, Claim{Cost: uint16(n.cost[v][w]), Dependent: n.dependent[v][w], Selected: n.selected[v][w]})
			}
		}
	}
	n.hood.Connect()
	return members
}

// step lets one router decide, and reports whether anything changed.
func (n *network) step(self int) (changed bool) {
	members := n.describe(self)
	choice := n.hood.Select(n.routers[self], &n.config)
	changed = choice.Router != n.routers[self]
	n.routers[self], n.floods[self] = choice.Router, choice.Floods
	for i, v := range members {
		changed = changed || n.dependent[self][v] != choice.Dependents.Has(i)
		n.dependent[self][v] = choice.Dependents.Has(i)
		n.hood.Members[i].Backbone = n.joined(self, v)
	}
	selected := n.hood.Advertise(&n.routers[self], &n.config)
	for i, v := range members {
		changed = changed || n.selected[self][v] != selected.Has(i)
		n.selected[self][v] = selected.Has(i)
	}
	return changed
}

// settle lets the routers decide in random order until none changes its mind.
func (n *network) settle(t *testing.T, random *rand.Rand) {
	for range 100 {
		changed := false
		for _, self := range random.Perm(len(n.routers)) {
			changed = n.step(self) || changed
		}
		if !changed {
			return
		}
	}
	t.Error("the routers never settle")
}

// distances is Floyd and Warshall's algorithm over some links.
func (n *network) distances(usable func(a, b int) bool) [][]int {
	d := square[int](len(n.routers))
	for a := range d {
		for b := range d {
			if d[a][b] = n.cost[a][b]; a != b && !usable(a, b) {
				d[a][b] = 1 << 20
			}
		}
	}
	for via := range d {
		for a := range d {
			for b := range d {
				d[a][b] = min(d[a][b], d[a][via]+d[via][b])
			}
		}
	}
	return d
}

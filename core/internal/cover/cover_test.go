package cover

import (
	"math/rand/v2"
	"slices"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/fixed"
)

type neighbor struct {
	Candidate
	targets []int
}

func run(s *Selector, neighbors []neighbor) fixed.Bits {
	s.Reset()
	for _, n := range neighbors {
		_, reach := s.Add(n.Candidate)
		for _, target := range n.targets {
			reach.Add(target)
		}
	}
	return s.Select()
}

func TestSteps(t *testing.T) {
	type c = Candidate
	cases := []struct {
		name      string
		neighbors []neighbor
		want      []core.ID
	}{
		{"nobody", nil, nil},
		{"no targets", []neighbor{{c{ID: 1}, nil}}, nil},
		{"1: the A bit", []neighbor{{c{ID: 1, Forced: true}, nil}, {c{ID: 2}, []int{0}}}, []core.ID{1, 2}},
		{"3: the only way comes first", []neighbor{
			{c{ID: 1}, []int{0, 1}}, {c{ID: 2, Willingness: 255}, []int{1}},
		}, []core.ID{1}},
		{"4: willingness before reach", []neighbor{
			{c{ID: 1, Willingness: 9}, []int{0}}, {c{ID: 2, Willingness: 9}, []int{70}}, {c{ID: 3}, []int{0, 70}},
		}, []core.ID{1, 2}},
		{"4: reach", []neighbor{{c{ID: 1}, []int{0, 70}}, {c{ID: 2}, []int{0}}, {c{ID: 3}, []int{70}}}, []core.ID{1}},
		{"4: degree before ID", []neighbor{
			{c{ID: 1}, []int{0, 1}}, {c{ID: 2}, []int{1, 2}}, {c{ID: 3}, []int{2}},
		}, []core.ID{1, 2}},
		{"4: ID", []neighbor{{c{ID: 2}, []int{0}}, {c{ID: 1}, []int{0}}}, []core.ID{2}},
		{"incumbent before degree", []neighbor{
			{c{ID: 1}, []int{0, 1}}, {c{ID: 2}, []int{1, 2}}, {c{ID: 3, Incumbent: true}, []int{2}},
		}, []core.ID{1, 3}},
		{"5: the needless go", []neighbor{
			{c{ID: 1, Willingness: 254}, []int{0}}, {c{ID: 2}, []int{0, 1}}, {c{ID: 3}, []int{0, 1}},
		}, []core.ID{3}},
		{"5: the most willing stay", []neighbor{
			{c{ID: 1, Willingness: 255}, []int{0}}, {c{ID: 2}, []int{0, 1}}, {c{ID: 3}, []int{0, 1}},
		}, []core.ID{1, 3}},
		{"the N bit yields", []neighbor{
			{c{ID: 1}, []int{0}}, {c{ID: 2}, []int{1}}, {c{ID: 3, Willingness: 255, Reluctant: true}, []int{0, 1}},
		}, []core.ID{1, 2}},
		{"the N bit as a last resort", []neighbor{
			{c{ID: 1, Reluctant: true}, []int{0}}, {c{ID: 2, Reluctant: true}, []int{0}},
		}, []core.ID{2}},
	}
	s := New(4, 100)
	for _, test := range cases {
		var got []core.ID
		for chosen, i := run(s, test.neighbors), 0; i < len(test.neighbors); i++ {
			if chosen.Has(i) {
				got = append(got, test.neighbors[i].ID)
			}
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: chose %v, want %v", test.name, got, test.want)
		}
	}
}

func randomNeighbors(random *rand.Rand, most, targets int) []neighbor {
	neighbors, density := make([]neighbor, random.IntN(most+1)), 2+random.IntN(10)
	for i := range neighbors {
		neighbors[i].Candidate = Candidate{
			ID: core.ID(i + 1), Willingness: uint8(random.IntN(3)),
			Forced: random.IntN(20) == 0, Reluctant: random.IntN(5) == 0, Incumbent: random.IntN(3) == 0,
		}
		for target := range random.IntN(targets + 1) {
			if random.IntN(density) == 0 {
				neighbors[i].targets = append(neighbors[i].targets, target)
			}
		}
	}
	return neighbors
}

func TestTheChoiceCoversAllAndHasNoneToSpare(t *testing.T) {
	random, s := rand.New(rand.NewPCG(5, 820)), New(40, 100)
	for round := range 300 {
		neighbors := randomNeighbors(random, 40, 100)
		chosen := run(s, neighbors)
		var covers, willing [100]int
		for i, n := range neighbors {
			for _, target := range n.targets {
				if chosen.Has(i) {
					covers[target]++
				}
				if !n.Reluctant {
					willing[target]++
				}
			}
		}
		for i, n := range neighbors {
			has := func(test func(int) bool) bool { return slices.ContainsFunc(n.targets, test) }
			switch {
			case has(func(target int) bool { return covers[target] == 0 }):
				t.Fatalf("round %d: a target of %v is not covered", round, n.ID)
			case n.Forced && !chosen.Has(i):
				t.Fatalf("round %d: %v has the A bit, and is left out", round, n.ID)
			case n.Forced || !chosen.Has(i):
			case !has(func(target int) bool { return covers[target] == 1 }):
				t.Fatalf("round %d: %v is needless", round, n.ID)
			case n.Reluctant && !has(func(target int) bool { return willing[target] == 0 }):
				t.Fatalf("round %d: others could do the work of %v, which has the N bit", round, n.ID)
			}
		}
	}
}

func TestSelectionAllocatesNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		random, s := rand.New(rand.NewPCG(1, 1)), New(40, 100)
		first, second := randomNeighbors(random, 40, 100), randomNeighbors(random, 40, 100)
		return func() {
			run(s, first)
			run(s, second)
		}
	})
}

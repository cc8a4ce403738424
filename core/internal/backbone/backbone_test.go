package backbone

import (
	"math/rand/v2"
	"slices"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
)

func TestMDRsFormAConnectedDominatingSet(t *testing.T) {
	eachNetwork(t, 300, func(n *network, random *rand.Rand) {
		n.config.AdjConnectivity = uint8(1 + random.IntN(2))
		n.config.LSAFullness = core.MinimalLSAs
		n.settle(t, random)
		isMDR := func(v int) bool { return n.routers[v].Level == MDR }
		if !n.connects(isMDR, n.linked) {
			t.Error("the MDRs are not connected")
		}
		for v, router := range n.routers {
			if parent := int(router.Parent) - 1; parent < 0 || !isMDR(parent) || parent != v && !n.linked(v, parent) {
				t.Errorf("router %d has the parent %d, which is no MDR beside it", v+1, parent+1)
			}
		}
		if !n.connects(func(int) bool { return true }, n.joined) {
			t.Error("the adjacencies are not connected")
		}
	})
}

// twoPaths is step 3.2 by brute force. It looks for a path, and then for another
// that shares no node with it, over every first path there is.
func twoPaths(h *Neighborhood, from, to int, relay func(int) bool) bool {
	used := make([]bool, len(h.Members))
	var extend func(at, found int, direct bool) bool
	extend = func(at, found int, direct bool) bool {
		if h.linked(at).Has(to) && (at != from || direct) && (found == 1 || extend(from, 1, at != from)) {
			return true
		}
		for v := range used {
			if h.linked(at).Has(v) && v != from && v != to && !used[v] && relay(v) {
				used[v] = true
				done := extend(v, found, direct)
				if used[v] = false; done {
					return true
				}
			}
		}
		return false
	}
	return extend(from, 0, true)
}

// noCut is the same by Menger's theorem, for neighborhoods too large for twoPaths.
func noCut(h *Neighborhood, from, to int, relay func(int) bool) bool {
	for cut := range h.Members {
		seen := []int{from}
		for i := 0; i < len(seen); i++ {
			for v := range h.Members {
				// Cutting an end stands for cutting the direct link.
				blocked := v == cut && cut != to || cut == to && i == 0 && v == to
				if (i == 0 || relay(seen[i])) && h.linked(seen[i]).Has(v) && !blocked && !slices.Contains(seen, v) {
					seen = append(seen, v)
				}
			}
		}
		if !slices.Contains(seen, to) {
			return false
		}
	}
	return true
}

func TestBackupMDRsEqualBruteForce(t *testing.T) {
	levels := map[Level]int{}
	eachNetwork(t, 120, func(n *network, random *rand.Rand) {
		n.config.LSAFullness = core.MinimalLSAs
		n.settle(t, random)
		for self, router := range n.routers {
			h, members := n.hood, n.describe(self)
			top := h.best(func(*Member) bool { return true })
			if levels[router.Level]++; h.Members[top].Rank() < router.Rank() {
				continue
			}
			relay := func(v int) bool { return h.Members[v].Rank() > router.Rank() }
			h.search(top, func(m *Member) bool { return m.Rank() > router.Rank() })
			check, doubled, all := noCut, h.doubled(), true
			if len(members) <= 9 {
				check = twoPaths
			}
			for u := range members {
				want := u == top || check(h, top, u, relay)
				if all = all && want; doubled.Has(u) != want {
					t.Errorf("router %d: two paths to %d is %v", self+1, members[u]+1, !want)
				}
			}
			if router.Level != MDR && (router.Level == Other) != all {
				t.Errorf("router %d is %v", self+1, router.Level)
			}
		}
	})
	if len(levels) != 3 {
		t.Errorf("not every level came up: %v", levels)
	}
}

// RFC 5614 5 says that the MDRs and Backup MDRs of a biconnected network are
// biconnected. Its steps do not give that where Rmax is a cut vertex among them.
func TestRmaxCanBeACutVertex(t *testing.T) {
	n := newNetwork(6)
	n.link(1, 2, 3, 4, 5, 6)
	n.link(6, 2, 3, 4, 5)
	n.link(2, 3)
	n.link(4, 5)
	for range 3 {
		for self := 5; self >= 0; self-- {
			n.step(self)
		}
	}
	if n.routers[0].Level != Other || n.routers[5].Level != MDR {
		t.Fatalf("routers %+v", n.routers)
	}
	if n.connects(func(v int) bool { return n.routers[v].Level == BackupMDR }, n.linked) {
		t.Errorf("the backbone holds without router 6: %+v", n.routers)
	}
}

func TestMinCostLSAsGiveShortestPaths(t *testing.T) {
	links, advertised := 0, 0
	eachNetwork(t, 200, func(n *network, random *rand.Rand) {
		spread := []int{1, 3, 100}[random.IntN(3)]
		for a := range n.cost {
			for b := range n.cost {
				n.cost[a][b] *= 1 + random.IntN(spread)
			}
		}
		n.config.LSAFullness = core.MinCostLSAs + core.LSAFullness(random.IntN(2))
		n.settle(t, random)
		inLSA := func(a, b int) bool { return n.joined(a, b) || n.selected[a][b] || n.selected[b][a] }
		whole, partial := n.distances(n.linked), n.distances(inLSA)
		for from := range whole {
			for to := range whole {
				// A router's first hop may be any of its links (RFC 5614 10).
				best := partial[from][to]
				for first, cost := range n.cost[from] {
					if cost != 0 {
						best = min(best, cost+partial[first][to])
					}
				}
				if best != whole[from][to] {
					t.Errorf("from %d to %d costs %d, want %d", from+1, to+1, best, whole[from][to])
				}
				if n.linked(from, to) {
					links++
				}
				if inLSA(from, to) {
					advertised++
				}
			}
		}
	})
	if advertised > links*9/10 {
		t.Errorf("%d of %d links are advertised", advertised, links)
	}
}

// Routers 1 and 2 reach each other through 3, 4 or 5, of which 5 is the MDR.
func TestEachLSAFullness(t *testing.T) {
	for fullness, want := range map[core.LSAFullness][3]bool{
		core.MinimalLSAs: {}, core.MinCostLSAs: {}, core.MDRFullLSAs: {},
		core.RedundantLSAs: {false, true}, core.FullLSAs: {true, true},
	} {
		n := newNetwork(5)
		n.config.LSAFullness = fullness
		n.link(3, 1, 2, 4)
		n.link(4, 1, 2)
		n.link(5, 1, 2, 3, 4)
		for range 4 {
			for self := 4; self >= 0; self-- {
				n.step(self)
			}
		}
		if got := [3]bool{n.selected[2][0], n.selected[3][0], n.selected[4][0]}; got != want {
			t.Errorf("fullness %d: routers 3, 4 and 5 select router 1: %v, want %v", fullness, got, want)
		}
	}
}

func TestMDRFullLSAsAreFullAtAnMDR(t *testing.T) {
	h, config := New(1), core.MDRConfig{LSAFullness: core.MDRFullLSAs}
	h.Reset(1)
	for _, level := range []Level{Other, BackupMDR, MDR} {
		if got := h.Advertise(&Router{Level: level}, &config).Has(0); got != (level == MDR) {
			t.Errorf("%v selects its neighbor: %v", level, got)
		}
	}
}

// The rows are steps 1.1 to 1.3.
func TestConnectivityMatrix(t *testing.T) {
	for _, test := range []struct{ fullJ, fullK, byJ, byK, want bool }{
		{true, true, true, true, true}, {true, true, true, false, false},
		{true, false, true, false, true}, {true, false, false, true, false}, {false, true, false, true, true},
		{false, false, true, true, false},
	} {
		h := New(2)
		h.Reset(2)
		h.Members[0].Complete, h.Members[1].Complete = test.fullJ, test.fullK
		if test.byJ {
			h.Claim(0, 1, Claim{})
		}
		if test.byK {
			h.Claim(1, 0, Claim{})
		}
		if h.Connect(); h.linked(0).Has(1) != test.want || h.linked(1).Has(0) != test.want {
			t.Errorf("%+v", test)
		}
	}
}

// In a ring of four with a hub, the hub's neighbor 4 reaches all the others
// through MDRs 1 and 3, which are junior to the hub.
func TestNonFloodingMDR(t *testing.T) {
	for level, floods := range map[Level]bool{MDR: false, BackupMDR: true} {
		n := newNetwork(5)
		n.link(5, 1, 2, 3, 4)
		n.link(1, 2, 4)
		n.link(3, 2, 4)
		n.routers[0].Level, n.routers[2].Level = level, level
		n.routers[3].Priority, n.routers[4].Level = 2, MDR
		if n.step(4); n.routers[4].Level != MDR || n.floods[4] != floods {
			t.Errorf("beside two of level %v, the hub is %v and floods: %v", level, n.routers[4].Level, n.floods[4])
		}
	}
}

func TestBiconnectedAdjacenciesSurviveAnyRouterOfARing(t *testing.T) {
	n := newNetwork(12)
	n.config.AdjConnectivity = 2
	for v := range 12 {
		n.link(v+1, (v+1)%12+1, (v+2)%12+1)
	}
	n.settle(t, rand.New(rand.NewPCG(1, 1)))
	for gone := range 12 {
		if !n.connects(func(v int) bool { return v != gone }, n.joined) {
			t.Errorf("the adjacencies fall apart without router %d", gone+1)
		}
	}
}

func TestSelectionAllocatesNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		n := newNetwork(50)
		n.scatter(rand.New(rand.NewPCG(1, 1)), 0.6, true)
		n.config.AdjConnectivity = 2
		n.describe(20)
		return func() {
			choice := n.hood.Select(n.routers[20], &n.config)
			n.hood.Advertise(&choice.Router, &n.config)
		}
	})
}

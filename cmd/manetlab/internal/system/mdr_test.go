package system

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/daemons"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

const mdrConfig = "families = [\"ipv6\"]\n" + labtest.MANET + "flooding = \"mdr\"\ncost = 1\n"

// mdrLayout scatters routers on a square until they are connected, and at least
// four hops across. It returns the fewest hops between each two.
func mdrLayout(random *rand.Rand, routers int) (hops [][]int) {
	const side, reach, far = 500, 200, 1000
	for {
		hops = nil
		var x, y []float64
		for a := range routers {
			x, y, hops = append(x, side*random.Float64()), append(y, side*random.Float64()), append(hops, slices.Repeat([]int{far}, routers))
			hops[a][a] = 0
			for b := range a {
				if math.Hypot(x[a]-x[b], y[a]-y[b]) <= reach {
					hops[a][b], hops[b][a] = 1, 1
				}
			}
		}
		for via := range hops {
			for a := range hops {
				for b := range hops {
					hops[a][b] = min(hops[a][b], hops[a][via]+hops[via][b])
				}
			}
		}
		if across := slices.Max(slices.Concat(hops...)); across >= 4 && across < far {
			return hops
		}
	}
}

// mdrShortest checks that every next hop in every kernel is one hop nearer to its destination.
func mdrShortest(air *labtest.Radio, r []*labtest.Router, hops [][]int) func() error {
	return func() error {
		for a, from := range r {
			for b, to := range r {
				route, found := from.Route(to.Prefix(core.IPv6))
				if a == b {
					continue
				}
				if !found || len(route.Hops) == 0 {
					return fmt.Errorf("%v has no route to %v", from, to)
				}
				for _, hop := range route.Hops {
					next := slices.IndexFunc(r, func(n *labtest.Router) bool { return n.LinkLocal(air.Name(n)) == hop.Gateway })
					if next < 0 || hops[a][next] != 1 || hops[next][b] != hops[a][b]-1 {
						return fmt.Errorf("%v routes to %v by %v, which is on no shortest path", from, to, hop.Gateway)
					}
				}
			}
		}
		return nil
	}
}

func TestMDRRoutesByShortestPathsAmongNRLRouters(t *testing.T) {
	t.Parallel()
	testenv.Peer(t, "NRL_SBIN")
	lab := labtest.New(t)
	r := lab.Routers(14)
	air := lab.Radio(r...)
	random := rand.New(rand.NewPCG(5614, 1))
	for round := range 2 {
		hops := mdrLayout(random, len(r))
		for a := range r {
			for b := range a {
				if hops[a][b] == 1 {
					air.Link(r[a], r[b])
				} else {
					air.Cut(r[a], r[b])
				}
			}
		}
		for i := 0; round == 0 && i < len(r); i += 2 {
			r[i].Start(mdrConfig + "dialect = \"nrl\"\n")
			r[i+1].StartNRL(daemons.NRLConfig(r[i+1].ID, "cost 1"))
		}
		checks := []func() error{mdrShortest(air, r, hops)}
		for b := 1; b < len(r); b++ {
			checks = append(checks, r[0].ReachesIn(hops[0][b], r[b], core.IPv6))
		}
		t.Logf("layout %d has shortest paths after %v", round+1, lab.Eventually(3*time.Minute, checks...).Round(time.Second))
	}
}

// The middle router of a chain changes daemons and keeps its router ID, so manetd
// meets the LSAs that NRL's daemon left behind.
func TestMDRTakesThePlaceOfAnNRLRouter(t *testing.T) {
	t.Parallel()
	testenv.Peer(t, "NRL_SBIN")
	lab := labtest.New(t)
	r := lab.Routers(3)
	lab.Radio(r...).Chain(r...)
	r[0].StartNRL(daemons.NRLConfig(r[0].ID, "cost 1"))
	r[2].StartNRL(daemons.NRLConfig(r[2].ID, "cost 1"))
	ospf6d := r[1].StartNRL(daemons.NRLConfig(r[1].ID, "cost 1"))
	across := r[0].ReachesIn(2, r[2], core.IPv6)
	lab.Eventually(2*time.Minute, across)
	ospf6d.Kill()
	lab.Eventually(time.Minute, r[1].LacksRoute(r[0].Prefix(core.IPv6)), r[1].LacksRoute(r[2].Prefix(core.IPv6)))
	r[1].Start(mdrConfig + "dialect = \"nrl\"\n")
	lab.Eventually(2*time.Minute, r[1].Sees(r[0], "full"), r[1].Sees(r[2], "full"), across, r[0].ReachesIn(1, r[1], core.IPv6))
}

func TestMDRNamesTheDialectOfAnNRLNeighbor(t *testing.T) {
	t.Parallel()
	testenv.Peer(t, "NRL_SBIN")
	lab := labtest.New(t)
	r := lab.Routers(2)
	lab.Radio(r...).Chain(r...)
	r[0].Start(mdrConfig)
	r[1].StartNRL(daemons.NRLConfig(r[1].ID))
	lab.Eventually(time.Minute, func() error {
		if seen := r[0].Neighbors(r[1]); len(seen) != 1 || !strings.Contains(seen[0].Problem, "nrl") {
			return fmt.Errorf("the neighbor is %+v", seen)
		}
		return nil
	})
	r[0].Reload(mdrConfig + "dialect = \"nrl\"\n")
	lab.Eventually(2*time.Minute, r[0].Sees(r[1], "full"), r[0].Reaches(r[1], core.IPv6))
}

// The routers form a ring of six with one chord, so some neighbors need no adjacency.
func TestMDRJoinsNRLRoutersInOtherSettings(t *testing.T) {
	t.Parallel()
	testenv.Peer(t, "NRL_SBIN")
	for _, c := range []struct {
		name, ours string
		theirs     []string
		family     core.Families
	}{
		{"biconnected", "mdr.adj_connectivity = 2\nmdr.lsa_fullness = 2\n", []string{"adjacencyconnectivity biconnected", "lsafullness mincost2lsa"}, core.IPv6},
		{"they are adjacent to all", "", []string{"adjacencyconnectivity fully", "lsafullness fulllsa", "twohoprefresh 1"}, core.IPv6},
		{"we are adjacent to all", "mdr.adj_connectivity = 0\n", nil, core.IPv6},
		{"IPv4", "", nil, core.IPv4},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			lab := labtest.New(t)
			r := lab.Routers(6)
			air := lab.Radio(r...)
			air.Chain(r...)
			air.Link(r[0], r[2])
			air.Link(r[0], r[5])
			air.NumberIPv4()
			for i := 0; i < len(r); i += 2 {
				// manetd runs both families, and NRL's daemon one.
				r[i].Start(labtest.MANET + "flooding = \"mdr\"\ncost = 1\ndialect = \"nrl\"\n" + c.ours)
				config := daemons.NRLConfig(r[i+1].ID, append(c.theirs, "cost 1")...)
				if c.family == core.IPv4 {
					config = strings.Replace(config, "router ospf6\n", "router ospf6\n instance-id 64\n", 1)
				}
				r[i+1].StartNRL(config)
			}
			var checks []func() error
			for _, pair := range [][3]int{{0, 1, 1}, {1, 2, 1}, {0, 3, 2}, {0, 4, 2}, {1, 5, 2}, {1, 4, 3}, {3, 5, 2}, {2, 4, 2}} {
				checks = append(checks, r[pair[0]].ReachesIn(pair[2], r[pair[1]], c.family))
			}
			// The other family runs between the two manetd routers that are neighbors.
			lab.Eventually(3*time.Minute, append(checks, r[0].ReachesIn(1, r[2], core.IPv6|core.IPv4))...)
		})
	}
}

func TestShowRelaysGivesLevelsParentsAndDependents(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(4)
	lab.Radio(r...).Chain(r...)
	for _, router := range r {
		router.Start(mdrConfig)
	}
	lab.Eventually(2*time.Minute, r[0].ReachesIn(3, r[3], core.IPv6), func() error {
		end, middle := labtest.Show[[]core.RelayStatus](r[0], "relays"), labtest.Show[[]core.RelayStatus](r[1], "relays")
		if len(end) != 1 || end[0].Level != "other" || end[0].Parent != r[1].ID ||
			len(middle) != 1 || middle[0].Level != "mdr" || !slices.Equal(middle[0].Dependents, []core.ID{r[2].ID}) {
			return fmt.Errorf("the end has %+v, and its neighbor %+v", end, middle)
		}
		return nil
	})
}

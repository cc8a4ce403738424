package relays_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// stillSquare scatters routers over the square of RFC 5614 appendix E, and lets them settle.
func stillSquare(t *testing.T, seed uint64, routers int, edits ...edit) *rig {
	t.Helper()
	if testing.Short() && routers > 20 {
		t.Skip("a large network")
	}
	g := seededRig(t, seed, routers, edits...)
	g.air.Move(sim.Baseline().Still())
	g.settle()
	return g
}

func TestStillNetworkOfTwenty(t *testing.T) {
	for name, edits := range map[string][]edit{"defaults": nil, "relays alone": {allAdjacent}} {
		t.Run(name, func(t *testing.T) {
			g := stillSquare(t, 2, 20, edits...)
			for origin := 1; origin <= 20; origin++ {
				g.announce(origin, 6*time.Second)
				for _, hello := range g.packets(core.Hello) {
					equal(t, "neighbors in a Hello", hello.Count, 0)
				}
				if sent := len(g.packets(core.Update)); sent < 1 || sent > 10 {
					t.Errorf("an LSA of router %d was sent by %s", origin, g.senders(core.Update))
				}
			}
			simtest.Converge(t, g.Network, 0)
		})
	}
}

func TestFortyMovingRoutersKeepFewAdjacenciesAndShortPaths(t *testing.T) {
	if testing.Short() {
		t.Skip("a large network")
	}
	g := newRig(t, 40)
	g.air.Move(sim.Baseline())
	g.Run(time.Minute)
	if f := g.Measure(time.Minute); f.Adjacencies > 5 || f.Stretch > 1.05 || f.Delivered < 0.95 {
		t.Errorf("%.1f adjacencies each, stretch %.3f, delivered %.3f", f.Adjacencies, f.Stretch, f.Delivered)
	}
}

func pick(random *core.Random, limit int) int { return int(random.Next() % uint64(limit)) }

// wander moves a random network through loss, and then holds it still.
func wander(t *testing.T, seed uint64, prepare func(*core.InterfaceConfig, *core.Random)) (*rig, *core.Random) {
	t.Helper()
	random := core.Random(seed)
	g := seededRig(t, seed, 4+pick(&random, 13))
	g.air.Configure(func(c *core.InterfaceConfig) { prepare(c, &random) })
	motion := sim.Baseline()
	// The larger squares fall apart into partitions, which meet again.
	motion.Side, motion.MaxSpeed = float64(300+pick(&random, 700)), float64(5+pick(&random, 25))
	g.air.Loss = float64(pick(&random, 31)) / 100
	stop := g.air.Move(motion)
	g.Run(30*time.Second + random.Below(time.Minute))
	stop()
	g.air.Loss = 0
	return g, &random
}

// holds requires checks to pass soon, and then to go on passing.
func (g *rig) holds(checks ...func() error) {
	g.t.Helper()
	g.settle()
	simtest.Converge(g.t, g.Network, time.Minute, checks...)
	simtest.While(g.t, g.Network, 5*time.Second, g.CheckDelivery)
}

func TestPropertyRoutesEndShortest(t *testing.T) {
	simtest.Seeds(t, 8, func(t *testing.T, seed uint64) {
		g, _ := wander(t, seed, func(c *core.InterfaceConfig, _ *core.Random) { allAdjacent(c) })
		g.holds(g.CheckShortest)
	})
}

// splitAndMeet cuts the network in two, and then gives it its links back.
func (g *rig) splitAndMeet(random *core.Random) {
	g.t.Helper()
	var side []*sim.Router
	for _, r := range g.Routers() {
		if pick(random, 2) == 0 {
			side = append(side, r)
		}
	}
	var cut [][2]*sim.Router
	for _, a := range side {
		for _, port := range g.air.Port(a).Neighbors() {
			if !slices.Contains(side, port.Router) {
				cut = append(cut, [2]*sim.Router{a, port.Router})
				g.air.Cut(a, port.Router)
			}
		}
	}
	g.announce(1, random.Below(time.Minute))
	for _, pair := range cut {
		g.air.Link(pair[0], pair[1])
	}
}

func atRandom(c *core.InterfaceConfig, random *core.Random) {
	usually := func() bool { return pick(random, 4) != 0 }
	r := &c.Relays
	r.IncrementalHellos, r.Relaying, r.SmartPeering = usually(), usually(), usually()
	r.FloodTwoWay, r.AcksAsHellos, r.DoNotAge = usually(), usually(), usually()
	r.Always = pick(random, 12) == 0
	r.Never = !r.Always && pick(random, 8) == 0
	if !usually() {
		r.Willingness, r.Advertise = uint8(pick(random, 256)), core.Advertise(pick(random, 3))
	}
	if !usually() {
		r.RedundantPaths, r.MaxPeerHops, r.PeerCostMargin = uint8(1+pick(random, 3)), uint8(pick(random, 4)), uint32(10*pick(random, 4))
	}
	if pick(random, 10) == 0 {
		c.Flooding = core.Plain
	}
}

func TestPropertySmartPeeringEndsSynchronized(t *testing.T) {
	for name, prepare := range map[string]func(*core.InterfaceConfig, *core.Random){
		"defaults": func(*core.InterfaceConfig, *core.Random) {}, "mixed": atRandom,
	} {
		t.Run(name, func(t *testing.T) {
			simtest.Seeds(t, 8, func(t *testing.T, seed uint64) {
				g, random := wander(t, seed, prepare)
				g.holds(g.CheckShortestAdvertised)
				g.splitAndMeet(random)
				g.holds(g.CheckShortestAdvertised, g.endsAgree)
			})
		})
	}
}

// endsAgree checks that each link is Full at both ends, or two-way at both.
func (g *rig) endsAgree() error {
	for _, a := range g.Routers() {
		for _, port := range g.air.Port(a).Neighbors() {
			if states := g.states(a.Number, port.Router.Number); states != "full full" && states != "2-way 2-way" {
				return fmt.Errorf("%v and %v are in the states %s", a, port.Router, states)
			}
		}
	}
	return nil
}

func TestMovingRouterAllocatesNothing(t *testing.T) {
	g := newRig(t, 12)
	recording := g.r[1].Record()
	motion := sim.Baseline()
	motion.MaxSpeed, g.air.Loss = 25, 0.1
	g.air.Move(motion)
	g.Run(2 * time.Minute)
	simtest.NoAllocations(t, recording, core.Time(time.Second))
}

package mdr_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func hops(from, to *sim.Router, want int) func() error {
	return func() error {
		if walk := from.WalkTo(to); walk.Fate != sim.Delivered || walk.Hops() != want {
			return fmt.Errorf("the way is %v, want %d hops", walk, want)
		}
		return nil
	}
}

func TestDepartureFromTheRadioMovesTheRouteAtOnce(t *testing.T) {
	net, r, air := diamond(t)
	air.StartModems(sim.DefaultModem())
	net.Run(30 * time.Second)
	air.Cut(r[0], r[2])
	if net.Run(200 * time.Millisecond); !slices.Equal(r[0].Via(r[2]), r[3:]) {
		t.Errorf("the way is %v", r[0].WalkTo(r[2]))
	}
	air.Link(r[0], r[2])
	simtest.Until(t, net, 8*time.Second, hops(r[0], r[2], 1))
}

// Router 1's only adjacency is with the MDR, so it has no other link in its LSA to fall back on.
func TestLosingTheParentMovesTheRouteAtOnce(t *testing.T) {
	net, r, air := radio(t, options(nil), 6)
	air.Mesh(r...)
	air.StartModems(sim.DefaultModem())
	net.Run(time.Minute)
	parent := r[relays(r[0]).Parent-1]
	air.Cut(r[0], parent)
	net.Run(200 * time.Millisecond)
	simtest.While(t, net, 20*time.Second, hops(r[0], parent, 2))
	simtest.Converge(t, net, time.Second, shortest(net))
}

// Whichever link of a mesh breaks, even that of a Backup MDR that then outranks
// all whom it still hears, the way around needs no retransmission or second LSA.
func TestEachCutInAMeshHealsBothWays(t *testing.T) {
	for size := 3; size <= 4; size++ {
		for a := range size {
			for b := range a {
				net, r, air := radio(t, options(nil), size)
				air.Mesh(r...)
				air.StartModems(sim.DefaultModem())
				net.Run(30*time.Second + core.Duration(b)*700*time.Millisecond)
				air.Cut(r[a], r[b])
				// A Hello may have to wait for half a second, and then the Backup MDR as long.
				net.Run(1200 * time.Millisecond)
				simtest.While(t, net, 15*time.Second, hops(r[a], r[b], 2), hops(r[b], r[a], 2))
			}
		}
	}
}

// Routers 1 and 2 are MDR Others, so the detour's links must be selected by their metrics.
func TestTwoFastHopsBeatOneSlowLink(t *testing.T) {
	net, r, air := radio(t, options(nil), 5)
	air.Mesh(r...)
	air.StartModems(sim.DefaultModem())
	net.Run(30 * time.Second)
	for _, far := range []*sim.Router{r[1], r[3], r[4]} {
		air.SetBoth(r[0], far, sim.Link{Rate: 540_000})
	}
	simtest.Until(t, net, 20*time.Second, hops(r[0], r[1], 2), hops(r[1], r[0], 2), func() error {
		if !slices.Equal(r[0].Via(r[1]), r[2:3]) || !slices.Equal(r[1].Via(r[0]), r[2:3]) {
			return fmt.Errorf("the ways are %v and %v", r[0].WalkTo(r[1]), r[1].WalkTo(r[0]))
		}
		return nil
	})
	air.Mesh(r...)
	simtest.Until(t, net, 30*time.Second, hops(r[0], r[1], 1), hops(r[1], r[0], 1))
}

// NRL's dialect has no metrics in its Hellos, so it needs full LSAs for this.
func TestRadioCostsGiveCheapestPaths(t *testing.T) {
	simtest.Seeds(t, 6, func(t *testing.T, seed uint64) {
		o := options(func(c *core.InterfaceConfig) {
			if seed%3 == 0 {
				c.Dialect, c.MDR.LSAFullness = core.DialectNRL, core.FullLSAs
			}
		})
		o.Seed = seed
		net, r, air := radio(t, o, 12)
		random := core.Random(seed)
		for i, a := range r {
			for _, b := range r[max(i-5, 0):i] {
				air.SetBoth(a, b, sim.Link{Rate: 1_000_000 * (1 + random.Next()%54)})
			}
		}
		air.StartModems(sim.DefaultModem())
		net.Run(time.Minute)
		simtest.Converge(t, net, 30*time.Second, shortest(net))
		if n := r[0].Neighbor(r[1]); n.CostSource != "dlep" {
			t.Errorf("the neighbor is %+v", n)
		}
	})
}

package isis_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// floodOnce has a router announce a prefix, waits for a span, and returns the
// copies of the LSP that each router received.
func floodOnce(net *sim.Network, origin *sim.Router, number int, span core.Duration) (copies []uint64) {
	for _, r := range net.Routers() {
		copies = append(copies, r.Traffic().Copies)
	}
	origin.Announce(external(number))
	net.Run(span)
	for i, r := range net.Routers() {
		copies[i] = r.Traffic().Copies - copies[i]
	}
	return copies
}

func repairs(net *sim.Network) (count uint64) {
	for _, r := range net.Routers() {
		count += status(r).Counters["flood_repairs"]
	}
	return count
}

func sum(counts []uint64) (total uint64) {
	for _, count := range counts {
		total += count
	}
	return total
}

func TestDraftsThirtyRoutersGetOneCopyEachAndReloadSwitchesIt(t *testing.T) {
	net, tiers := butterfly(t, quiet(), 5, 6)
	settle(t, net)
	origin, before := tiers[4][0], repairs(net)
	wanted := slices.Repeat([]uint64{1}, 30)
	wanted[origin.Number-1] = 0
	if got := floodOnce(net, origin, 1, 5*time.Second); !slices.Equal(got, wanted) {
		t.Errorf("copies: got %v, want %v", got, wanted)
	}
	want(t, "repairs", repairs(net), before)

	changes := record(net, core.NeighborChanged)
	reload := func(edit func(*core.ISISConfig)) {
		for _, r := range net.Routers() {
			edit(&r.Config.ISIS)
			r.Reload()
			simtest.While(t, net, 250*time.Millisecond, net.CheckDelivery)
		}
		net.Run(5 * time.Second)
	}
	reload(func(c *core.ISISConfig) { c.DoubleCoverage = true })
	// Tier 4 has it from the originator alone. The 23 others have it from two.
	want(t, "copies with double coverage", sum(floodOnce(net, origin, 2, 5*time.Second)), 6+2*23)
	reload(func(c *core.ISISConfig) { c.Reduction = false })
	if got := sum(floodOnce(net, origin, 3, 5*time.Second)); got < 4*36 {
		t.Errorf("plain flooding sent %d copies over 144 links", got)
	}
	want(t, "changes of state", len(*changes), 0)
}

func TestVersionSubTLVIsAnnouncedWhileTheReductionRuns(t *testing.T) {
	for families, routerID := range map[core.Families][]byte{
		core.IPv4 | core.IPv6: {10, 0, 0, 1, 0, 77, 1, 1},
		core.IPv6:             {0, 0, 0, 0, 0, 77, 1, 1, 12, 16, 0x20, 0x01, 0x0d, 0xb8, 25: 1},
	} {
		o := options()
		o.Config.Families, o.Config.ISIS.ReductionSubTLV = families, 77
		net, r, _ := chain(t, o, 2)
		var capability []byte
		net.Tap(func(from *sim.Port, packet *core.Packet) {
			if from.Router == r[0] && packet.Kind == core.Update {
				value, _ := pdu.PDU(packet.Data).Find(pdu.CodeCapability)
				capability = slices.Clone(value)
			}
		})
		settle(t, net)
		if !bytes.Equal(capability, routerID) {
			t.Errorf("%v: got % x, want % x", families, capability, routerID)
		}
		r[0].Config.ISIS.Reduction = false
		r[0].Reload()
		net.Run(time.Second)
		want(t, "length of the TLV with the reduction off", len(capability), 0)
	}
}

// reflooder returns the router of a tier that passes on the LSPs of another.
func reflooder(t *testing.T, net *sim.Network, origin *sim.Router, tier []*sim.Router) (chosen *sim.Router) {
	t.Helper()
	done := false
	net.Tap(func(from *sim.Port, packet *core.Packet) {
		if !done && packet.Kind == core.Update && slices.Contains(tier, from.Router) {
			chosen = from.Router
		}
	})
	floodOnce(net, origin, 1000, 5*time.Second)
	if done = true; chosen == nil {
		t.Fatal("nobody in the tier refloods")
	}
	return chosen
}

func TestQuickRepairCompletesTheFloodOfADeadReflooderBeforeAnyCSNP(t *testing.T) {
	o := quiet()
	o.Config.ISIS.RepairThreshold = 1000
	net, tiers := butterfly(t, o, 5, 6)
	settle(t, net)
	origin := tiers[0][0]
	victim := reflooder(t, net, origin, tiers[2])
	// It dies with the LSP in hand, before any copy has left.
	net.Filter(func(from, _ *sim.Port, packet *core.Packet) bool {
		if from.Router != victim || packet.Kind != core.Update {
			return true
		}
		net.After(0, victim.PowerOff)
		return false
	})
	before, repaired := net.Traffic(), repairs(net)
	lacking := func() (count int) {
		for _, r := range net.Routers() {
			if r != origin && r != victim && !hasRoute(r, external(1).Prefix) {
				count++
			}
		}
		return count
	}
	origin.Announce(external(1))
	net.Run(500 * time.Millisecond)
	want(t, "routers that lack it before the repair", lacking(), 12)
	net.Run(200 * time.Millisecond)
	want(t, "routers that lack it after the repair", lacking(), 0)
	want(t, "CSNPs", net.Traffic().Since(before).Kind(core.Description).Packets, 0)
	if repairs(net) == repaired {
		t.Error("no repair was counted")
	}
}

func TestPeriodicCSNPsCompleteAFloodWhoseRepairIsLost(t *testing.T) {
	net, tiers := butterfly(t, options(), 3, 3)
	settle(t, net)
	victim := reflooder(t, net, tiers[0][0], tiers[1])
	lossUntil := net.Now().Add(time.Second)
	net.Filter(func(from, _ *sim.Port, packet *core.Packet) bool {
		return from.Router != victim && (net.Now() > lossUntil || packet.Kind == core.Update || packet.Kind == core.Hello)
	})
	floodOnce(net, tiers[0][0], 1, time.Second)
	want(t, "route before the CSNPs", hasRoute(tiers[2][0], external(1).Prefix), false)
	net.Run(10 * time.Second)
	want(t, "route after them", hasRoute(tiers[2][0], external(1).Prefix), true)
}

func TestOfferSkipsNeighborsThatHaveShownTheLSP(t *testing.T) {
	net, tiers := butterfly(t, quiet(), 3, 2)
	settle(t, net)
	origin := tiers[0][0]
	chosen := reflooder(t, net, origin, tiers[1])
	silent := tiers[1][1-slices.Index(tiers[1], chosen)]
	var offeredTo []int
	net.Filter(func(from, to *sim.Port, packet *core.Packet) bool {
		if from.Router == silent && packet.Kind == core.Ack && to.Router != origin {
			offeredTo = append(offeredTo, to.Router.Number)
		}
		return true
	})
	// This neighbor's own offer comes first.
	tiers[2][0].Config.ISIS.RepairDelay = 100 * time.Millisecond
	tiers[2][0].Reload()
	floodOnce(net, origin, 1, 5*time.Second)
	want(t, "offers", fmt.Sprint(offeredTo), "[2 6]")
}

func TestRepairsAboveTheThresholdGiveOneNotice(t *testing.T) {
	o := quiet()
	o.Interface.DeadInterval = time.Hour
	o.Config.ISIS.RepairThreshold = 3
	net, r, _ := ring(t, o, 4)
	settle(t, net)
	net.Run(3 * time.Minute)
	chosen := reflooder(t, net, r[0], []*sim.Router{r[1], r[3]})
	other := r[4-(chosen.Number-1)]
	chosen.PowerOff()
	notices := record(net, core.Notice)
	for number := 1; number <= 6; number++ {
		floodOnce(net, r[0], number, 5*time.Second)
		want(t, fmt.Sprint("notices after repair ", number), len(*notices), number/4)
		want(t, "warning", warns(other, "more than 3 repairs"), number > 3)
	}
	net.Run(2 * time.Minute)
	want(t, "warning after a calm", warns(other, "repairs"), false)
}

func TestRestartedOriginatorGetsItsOldLSPBackAtOnce(t *testing.T) {
	net, tiers := butterfly(t, quiet(), 3, 3)
	settle(t, net)
	origin := tiers[0][0]
	floodOnce(net, origin, 1, 5*time.Second)
	// Every router of the next tier returns it, the reflooder or not.
	for _, port := range origin.Ports()[1:] {
		before := origin.Traffic().Copies
		tell(port.Channel(), port.Neighbors()[0].Router, makeLSP(pdu.Entry{ID: lspID(1, 0), Sequence: 1, Lifetime: 1200}, nil))
		net.Run(10 * time.Millisecond)
		want(t, "copies returned", origin.Traffic().Copies-before, 1)
	}
}

func TestShowRelaysNamesTheReflooder(t *testing.T) {
	net, tiers := butterfly(t, quiet(), 3, 3)
	settle(t, net)
	origin := tiers[0][1]
	chosen := reflooder(t, net, origin, tiers[1])
	var relays []core.ID
	for _, s := range origin.Inspect(core.WantRelays).Relays {
		relays = append(relays, s.Relays...)
		want(t, "two-hop neighbors", s.TwoHop, 5)
	}
	want(t, "relays", fmt.Sprint(relays), fmt.Sprint([]core.ID{chosen.ID()}))
	for _, r := range tiers[1] {
		selected := slices.ContainsFunc(r.Inspect(core.WantRelays).Relays, func(s core.RelayStatus) bool {
			return slices.Contains(s.Selectors, origin.ID())
		})
		want(t, fmt.Sprint(r, " is selected"), selected, r == chosen)
	}
}

// No periodic CSNP comes, so the flood and its repair must do it all.
func TestChaosOfRandomMixesAlwaysConverges(t *testing.T) {
	floods, repaired := 0, 0
	simtest.Seeds(t, 16, func(t *testing.T, seed uint64) {
		o, random := quiet(), core.Random(seed)
		o.Seed = seed
		net := simtest.New(t, o)
		r := net.AddRouters(8 + int(random.Next()%17))
		density, reducing := 5+random.Next()%45, 20+random.Next()%100
		for i, a := range r {
			a.Config.ISIS.Reduction = random.Next()%100 < reducing
			a.Config.ISIS.DoubleCoverage = random.Next()%8 == 0
			parent := int(random.Next() % uint64(max(i, 1)))
			for j, b := range r[:i] {
				if j == parent || random.Next()%100 < density {
					net.PointToPoint(a, b).Delay = time.Millisecond + random.Below(5*time.Millisecond)
				}
			}
		}
		simtest.Converge(t, net, 5*time.Second, net.CheckShortest)
		net.Run(5 * time.Second)
		for number, origin := range r {
			before := repairs(net)
			floodOnce(net, origin, number, 2*time.Second)
			if err := net.CheckDatabases(); err != nil {
				t.Fatalf("after the flood of %v: %v", origin, err)
			}
			if floods++; repairs(net) > before {
				repaired++
			}
		}
	})
	t.Logf("%d of %d floods needed a repair", repaired, floods)
}

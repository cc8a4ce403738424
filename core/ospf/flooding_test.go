package ospf_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
)

const stranger core.ID = 99

// firstSequence is InitialSequenceNumber as a snapshot shows it.
const firstSequence = 0x80000001

func (g *rig) copiesSent(by int, of core.ID) (copies []logged) {
	return slices.DeleteFunc(g.logs(g.r[by], core.LSASent), func(e logged) bool { return e.LSA.Router != of })
}

func TestRFC2328Section13_3And13_5OnABroadcastLink(t *testing.T) {
	inEach(t, allVariants, 5, func(t *testing.T, g *rig) {
		lan, spur := g.Wire(g.r[1:5]...), g.chain(5, 1)[0]
		g.Run(2 * time.Minute)
		g.listen()
		g.tell(spur, 5, 1, core.Update, g.bareRouterLSA(stranger, 5, 0))
		g.Run(20 * time.Second)

		var got []string
		for _, s := range g.sent {
			if s.Kind != core.Hello && s.from.Channel() == lan {
				got = append(got, fmt.Sprint(s.from.Router, " ", s.Kind, " ", s.raw.Destination))
			}
		}
		slices.Sort(got)
		// r4 is the DR, and r3 its backup. The DR's copy acknowledges r1's.
		all, designated := g.format().Traits().AllRouters, g.format().Traits().AllDesignated
		equal(t, "the packets", fmt.Sprint(got),
			fmt.Sprintf("[r1 update %v r2 ack %v r3 ack %v r4 update %v]", designated, designated, all, all))
		equal(t, "the age after two hops", g.routerLSA(2, int(stranger)).Age, 2+19)
	})
}

func TestRFC2328Section13_6RetransmitsUntilAcknowledged(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		links := g.chain(1, 2, 3)
		g.settle()
		g.listen()
		g.Filter(func(_, _ *sim.Port, packet *core.Packet) bool { return packet.Kind != core.Ack })
		g.tell(links[0], 1, 2, core.Update, g.bareRouterLSA(stranger, 5, 0))
		g.Run(17 * time.Second)
		g.Filter(nil)
		g.Run(time.Minute)
		var times []time.Duration
		for _, e := range g.copiesSent(2, stranger) {
			times = append(times, e.at.Sub(g.events[0].at).Round(time.Second))
		}
		equal(t, "the copies", fmt.Sprint(times), "[0s 5s 10s 15s 20s]")
	})
}

func TestRFC2328Section13Steps(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		link := g.chain(1, 2, 3)[0]
		g.settle()
		offer := func(sequence int32, age uint16) {
			g.listen()
			g.tell(link, 1, 2, core.Update, g.bareRouterLSA(stranger, sequence, age))
			g.Run(10 * time.Millisecond)
		}

		offer(5, wire.MaxAge)
		equal(t, "step 4: acknowledgments of an unknown flush", len(g.packets(g.r[2], core.Ack)), 1)
		g.must(g.holds(2, 0, wire.RouterLSA, stranger))

		offer(5, 0)
		offer(6, 0)
		equal(t, "step 5a: within MinLSArrival", g.routerLSA(2, int(stranger)).Sequence, 5)
		g.Run(2 * time.Second)
		offer(6, 0)
		equal(t, "step 5: after it", g.routerLSA(3, int(stranger)).Sequence, 6)

		g.Run(2 * time.Second)
		offer(6, 0)
		equal(t, "step 7: direct acknowledgments of a copy", len(g.packets(g.r[2], core.Ack)), 1)
		equal(t, "step 7: updates", len(g.packets(nil, core.Update)), 0)

		offer(4, 0)
		equal(t, "step 8: the answer to an older one", g.routerLSA(1, int(stranger)).Sequence, 6)
		offer(4, 0)
		equal(t, "step 8: a second answer within MinLSArrival", len(g.packets(nil, core.Update)), 0)
	})
}

func TestRFC2328Section12_4MinLSInterval(t *testing.T) {
	inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
		port := g.chain(1, 2)[0].Port(g.r[1])
		g.settle()
		g.listen()
		for cost := range uint32(100) {
			port.Config.Cost = 20 + cost
			port.Update()
			g.Run(190 * time.Millisecond)
		}
		g.settle()
		var times []time.Duration
		for _, e := range g.logs(g.r[1], core.LSAOriginated) {
			if e.LSA.Type == g.format().TypeOf(wire.RouterLSA) {
				times = append(times, e.at.Sub(g.events[0].at).Round(time.Second))
			}
		}
		equal(t, "the instances", fmt.Sprint(times), "[0s 5s 10s 15s 20s]")
	})
}

func TestRFC2328Section14RefreshAndAging(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		g.chain(1, 2, 3)
		g.announce(1, 0, 1)
		g.settle()
		g.r[3].PowerOff()
		before := g.routerLSA(2, 1)
		g.Run(55 * time.Minute)
		g.must(g.holds(1, 1, wire.RouterLSA, 3))
		g.Run(6 * time.Minute)
		g.must(g.holds(1, 0, wire.RouterLSA, 3), g.holds(2, 0, wire.RouterLSA, 3), g.CheckDelivery, g.routes(2, g.subnet(0), core.External2, 10))
		equal(t, "refreshes in 61 minutes", g.routerLSA(2, 1).Sequence-before.Sequence, 2)
		equal(t, "refreshes of an external", g.lsas(2, g.typeName(wire.ExternalLSA), 1)[0].Sequence, firstSequence+2)
	})
}

func TestRFC2328Section14_1FlushWaitsForAcknowledgment(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		g.chain(1, 2, 3)
		g.announce(1, 0, 2)
		g.settle()
		g.Filter(func(_, to *sim.Port, packet *core.Packet) bool {
			return to.Router != g.r[3] || packet.Kind != core.Update
		})
		g.r[1].Withdraw(g.subnet(0))
		g.Run(30 * time.Second)
		g.must(g.lacks(2, g.subnet(0)), g.holds(1, 1, wire.ExternalLSA, 1), g.holds(2, 2, wire.ExternalLSA, 1))
		g.Filter(nil)
		g.until(15*time.Second, g.lacks(3, g.subnet(0)), g.holds(2, 1, wire.ExternalLSA, 1), g.holds(3, 1, wire.ExternalLSA, 1))
	})
}

func TestRFC2328Section12_1_6SequenceWraps(t *testing.T) {
	for _, sequence := range []int32{wire.MaxSequence - 1, wire.MaxSequence} {
		inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
			links := g.chain(1, 2, 3)
			g.settle()
			g.tell(links[1], 3, 2, core.Update, g.bareRouterLSA(1, sequence, 0))
			g.settle()
			if sequence != wire.MaxSequence {
				equal(t, "the last number", g.routerLSA(3, 1).Sequence, wire.MaxSequence)
				links[0].Port(g.r[1]).Config.Cost = 11
				g.r[1].Reload()
				g.settle()
			}
			equal(t, "the number after the wrap", g.routerLSA(3, 1).Sequence, firstSequence)
		})
	}
}

func TestRFC2328Section13_4OwnLSAsComeBackAfterAReboot(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		port := g.chain(1, 2, 3)[0].Port(g.r[1])
		g.announce(1, 0, 3)
		for cost := range uint32(10) {
			port.Config.Cost = 20 + cost
			port.Update()
			g.Run(10 * time.Second)
		}
		before := g.routerLSA(3, 1).Sequence
		g.r[1].PowerOff()
		g.r[1].Withdraw(g.subnet(1))
		g.r[1].Boot()
		g.listen()
		g.until(15*time.Second, g.CheckDelivery, g.CheckDatabases, g.holds(3, 2, wire.ExternalLSA, 1))
		g.settle()
		equal(t, "the sequence number", g.routerLSA(3, 1).Sequence, before+1)
		equal(t, "warnings", len(g.status(1).Warnings), 0)
		// It has six LSAs at most. Each is made once, and once more past the old one.
		if made := len(g.logs(g.r[1], core.LSAOriginated)); made > 12 {
			t.Errorf("%d LSAs after the reboot", made)
		}
	})
}

func TestRFC2328Section13_4NetworkLSAOfAnEarlierRouterIDIsFlushed(t *testing.T) {
	g := v2.rig(t, 2)
	g.Wire(g.r[1:]...).Port(g.r[1]).Config.Priority = 0
	g.settle()
	g.r[2].Config.RouterID = 20
	g.r[2].Boot()
	g.until(2*time.Minute, g.holds(1, 0, wire.NetworkLSA, 2), g.holds(1, 1, wire.NetworkLSA, 20), g.CheckDelivery)
}

func TestRFC5340Section4_5_1UnknownTypesFloodByScope(t *testing.T) {
	// r2 receives them. r3 is in its area, r4 in another, and r5 in a stub area.
	for lsType, want := range map[uint16]string{
		0x8030: "[2]", 0xa030: "[2 3]", 0xc030: "[2 3 4]", 0xe030: "[]",
		0x2030: "[2]", 0x4030: "[2]", // Without the U bit it stays on the link.
	} {
		g := v3.rig(t, 5)
		link := g.chain(1, 2, 3)[0]
		inArea(1, g.chain(3, 4)...)
		inArea(2, g.chain(3, 5)...)
		for _, r := range g.Routers() {
			r.Config.Areas = []core.Area{{ID: 2, Stub: true}}
		}
		g.Run(30 * time.Second)
		lsa := append(g.format().BeginLSA(nil, wire.Key{Type: lsType, ID: 1, Router: stranger}, 0), 1, 2, 3, 4)
		g.tell(link, 1, 2, core.Update, sealed(lsa, 1, 0))
		for _, when := range []string{"by flooding", "by exchange"} {
			g.Run(30 * time.Second)
			holders := slices.DeleteFunc([]int{2, 3, 4, 5}, func(n int) bool { return len(g.lsas(n, "unknown", stranger)) == 0 })
			equal(t, fmt.Sprintf("type %#x %s", lsType, when), fmt.Sprint(holders), want)
			for _, r := range g.r[3:] {
				r.Boot()
			}
		}
	}
}

func TestRFC5340Section4_4_3_9DRAnnouncesEveryPrefixOfItsLink(t *testing.T) {
	inEach(t, version3, 4, func(t *testing.T, g *rig) {
		lan := g.Wire(g.r[1:4]...)
		g.chain(3, 4)
		lan.Port(g.r[1]).AddAddress(g.host(1))
		lan.Port(g.r[2]).AddAddress(g.host(2))
		g.settle()
		g.must(g.routes(4, g.subnet(1), core.IntraArea, 20), g.routes(4, g.subnet(2), core.IntraArea, 20))
		g.must(g.holds(4, 2, wire.IntraPrefixLSA, 3), g.holds(4, 1, wire.IntraPrefixLSA, 1), g.holds(4, 0, wire.LinkLSA, 1))
		lan.Port(g.r[1]).RemoveAddress(g.host(1))
		g.until(10*time.Second, g.lacks(4, g.subnet(1)))
	})
}

// An LSA that is flushed and made anew repeats its sequence number.
func TestAcknowledgmentFromAnLSAsEarlierLifeCountsForNothing(t *testing.T) {
	inEachMode(t, 3, func(_ *testing.T, g *rig) {
		air := g.radioChain(0, 1, 2, 3)
		g.settle()
		live, flushed := g.bareRouterLSA(stranger, 1, 0), g.bareRouterLSA(stranger, 1, wire.MaxAge)
		g.tell(air, 3, 2, core.Ack, live[:wire.HeaderLength], flushed[:wire.HeaderLength])
		g.tell(air, 1, 2, core.Update, flushed)
		g.tell(air, 3, 2, core.Ack, flushed[:wire.HeaderLength])
		g.Run(time.Minute)
		g.tell(air, 1, 2, core.Update, live)
		g.until(15*time.Second, g.holds(3, 1, wire.RouterLSA, stranger))
		g.tell(air, 1, 2, core.Update, flushed)
		g.until(30*time.Second, g.holds(3, 0, wire.RouterLSA, stranger))
	})
}

func TestFlushThatOvertakesItsLSAOnARadioStillRemovesIt(t *testing.T) {
	inEachMode(t, 2, func(t *testing.T, g *rig) {
		const stranger = 99
		air := g.radioChain(0, 1, 2)
		g.settle()
		g.tell(air, 1, 2, core.Update, g.bareRouterLSA(stranger, 5, wire.MaxAge))
		g.Run(200 * time.Millisecond)
		g.tell(air, 1, 2, core.Update, g.bareRouterLSA(stranger, 5, 1))
		g.Run(30 * time.Second)
		g.must(g.holds(1, 0, wire.RouterLSA, stranger), g.holds(2, 0, wire.RouterLSA, stranger))
	})
}

package relays_test

import (
	"fmt"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// In the diamond, either of routers 2 and 3 can relay from 1 to 4.
const diamond = "1-2-4 1-3-4 2-3"

func settledDiamond(t *testing.T, prepare func(g *rig)) *rig {
	t.Helper()
	// A lost acknowledgment must not count as a lost Hello, and change a cost.
	g := newRig(t, 4, allAdjacent, func(c *core.InterfaceConfig) { c.Relays.AcksAsHellos = false })
	g.link(diamond)
	prepare(g)
	g.settle()
	return g
}

// favor makes a router the diamond's relay.
func favor(router int) func(*rig) {
	return func(g *rig) { g.config(router).Relays.Willingness = 200 }
}

// lose drops the multicast updates from one router to another.
func (g *rig) lose(from, to int) {
	g.Filter(func(sender, receiver *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Update || !p.Destination.IsMulticast() || sender.Router.Number != from || receiver.Router.Number != to
	})
}

func TestSection3_3_4OnlyTheChosenRelayFloods(t *testing.T) {
	for _, c := range []struct {
		name    string
		prepare func(*rig)
		relay   int
	}{
		{"more willing", favor(2), 2},
		{"less willing", func(g *rig) { g.config(2).Relays.Willingness = 10 }, 3},
		{"A bit", func(g *rig) { favor(3)(g); g.config(2).Relays.Always = true }, 2},
		{"N bit", func(g *rig) { favor(3)(g); g.config(3).Relays.Never = true }, 2},
		{"N bit on the only way", func(g *rig) { g.air.Cut(g.r[2], g.r[4]); g.config(3).Relays.Never = true }, 3},
		{"no F bit (3.3.12)", func(g *rig) { favor(3)(g); g.config(2).Flooding = core.Plain }, 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := settledDiamond(t, c.prepare)
			equal(t, "relays", g.relays(1), fmt.Sprint([]int{c.relay}))
			g.announce(1, time.Second)
			equal(t, "senders", g.senders(core.Update), fmt.Sprint([]int{1, c.relay}))
			simtest.Converge(t, g.Network, 0)
		})
	}
}

func TestSection3_3_6ChangeOfRelayOnTheWire(t *testing.T) {
	g := settledDiamond(t, favor(2))
	g.listen()
	g.config(3).Relays.Willingness = 250
	g.r[3].Reload()
	g.Run(20 * time.Second)
	var told []byte
	for _, hello := range g.packets(core.Hello) {
		if value, _ := hello.LLS.Find(10); hello.from == 1 {
			told = append(told, value...)
		}
	}
	equalBytes(t, "relay TLVs", told, "01000000 00000003 00000002")
}

func TestSection3_3_12RelayWithoutTheIBitIsNamedInEachHello(t *testing.T) {
	g := settledDiamond(t, func(g *rig) { favor(2)(g); g.config(2).Relays.IncrementalHellos = false })
	for range 3 {
		hello := stage{g}.next()
		for hello.from != 1 {
			hello = stage{g}.next()
		}
		value, _ := hello.LLS.Find(10)
		equalBytes(t, "relay TLV", value, "01000000 00000002")
	}
}

func TestSection3_3_8BackupFloodsAfterThePushback(t *testing.T) {
	const pushback = 4 * time.Second
	g := settledDiamond(t, favor(2))
	before := g.r[1].Inspect(0).Status.Counters["lsas_retransmitted"]
	g.lose(1, 2)
	g.announce(1, 30*time.Second)
	updates := g.packets(core.Update)
	if wait := updates[1].at.Sub(updates[0].at); updates[1].from != 3 || wait < pushback || wait > pushback*5/4 {
		t.Errorf("router %d followed after %v, want router 3 after %v and some jitter", updates[1].from, wait, pushback)
	}
	equal(t, "retransmissions by the originator", g.r[1].Inspect(0).Status.Counters["lsas_retransmitted"], before)
	simtest.Converge(t, g.Network, 0)
}

func TestSection3_3_8AcknowledgmentSilencesTheBackup(t *testing.T) {
	g := settledDiamond(t, favor(2))
	g.lose(2, 3)
	g.announce(1, 9*time.Second)
	equal(t, "senders", g.senders(core.Update), "[1 2]")
}

func TestSection3_3_9EachReceiverAcknowledgesOnceUnlessItRelays(t *testing.T) {
	g := settledDiamond(t, favor(2))
	g.announce(1, 30*time.Second)
	equal(t, "updates", g.senders(core.Update), "[1 2]")
	equal(t, "acknowledgments", g.senders(core.Ack), "[3 4]")
	for _, ack := range g.packets(core.Ack) {
		equal(t, "by multicast", ack.multicast, true)
	}
}

func TestSection3_3_9RetransmissionIsAcknowledgedButNotRelayed(t *testing.T) {
	g := settledDiamond(t, favor(2))
	g.Filter(func(from, to *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Ack || from.Router.Number != 3 || to.Router.Number != 1 || len(g.packets(core.Update)) > 2
	})
	g.announce(1, 40*time.Second)
	equal(t, "updates", g.senders(core.Update), "[1 1 2]")
	equal(t, "acknowledgments", g.senders(core.Ack), "[3 3 4]")
	equal(t, "retransmitted by multicast", g.packets(core.Update)[2].multicast, false)
	equal(t, "acknowledged by multicast", g.packets(core.Ack)[2].multicast, true)
}

func TestSection3_3_9AcknowledgmentsServeAsHellos(t *testing.T) {
	hellos := map[bool]int{}
	for _, standIn := range []bool{true, false} {
		g := newRig(t, 7, allAdjacent, func(c *core.InterfaceConfig) { c.Relays.AcksAsHellos = standIn })
		g.air.Mesh(g.r[1:]...)
		g.settle()
		g.Observe(func(r *sim.Router, event *core.Event) {
			if event.Kind == core.NeighborChanged || event.Kind == core.LinkChanged {
				t.Errorf("%v: %+v", r, *event)
			}
		})
		last := g.Now()
		for round := range 60 {
			g.announce(2+round%6, time.Second)
			for _, hello := range g.packets(core.Hello) {
				if hello.from == 1 {
					hellos[standIn], last = hellos[standIn]+1, hello.at
				}
			}
			if g.Now().Sub(last) > 6*time.Second {
				t.Fatal("no real Hello in a hold time")
			}
		}
	}
	if hellos[false] < 30 || hellos[true] > 15 {
		t.Errorf("Hellos in a busy minute: %v, want 30 without acknowledgments for them and at most half with", hellos)
	}
}

func TestSection3_3_11OneElectionForTwoRadios(t *testing.T) {
	g := newRig(t, 5, allAdjacent)
	g.link("1-2-4")
	second := g.Radio(g.r[1], g.r[3], g.r[4], g.r[5])
	second.Chain(g.r[1], g.r[3], g.r[4])
	second.Link(g.r[4], g.r[5])
	g.settle()
	equal(t, "relays", g.relays(1), "[2]")
	g.announce(1, time.Second)
	// Router 1 sends on both radios, and router 4 takes it from the first to the second.
	equal(t, "senders", g.senders(core.Update), "[1 1 2 4]")
	simtest.Converge(t, g.Network, 0)
}

func TestPlainFloodingHasNoSignalingAndEveryAdjacency(t *testing.T) {
	g := newRig(t, 4, func(c *core.InterfaceConfig) { c.Flooding = core.Plain })
	g.link(diamond)
	g.settle()
	equal(t, "adjacencies", g.adjacencies(), 5)
	g.announce(1, 4*time.Second)
	for _, hello := range g.packets(core.Hello) {
		equal(t, "signaling", len(hello.LLS), 0)
		equal(t, "listed neighbors", hello.Count, len(g.air.Port(g.r[hello.from]).Neighbors()))
	}
}

package auth

import (
	"slices"
	"testing"
	"time"

	"manetd/core"
)

func (r *router) wait(span core.Duration) { r.now = r.now.Add(span) }

// session is a few packets of each kind.
func (r *router) session() (packets []core.Packet) {
	for range 4 {
		packets = append(packets, r.send(core.Hello), r.send(core.Update), r.send(core.Ack))
	}
	return packets
}

func TestNumbersOutliveTheNeighborAndItsReboot(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := m.pair(core.MANET)
		old := a.session()
		b.expect(t, "", old...)
		b.expect(t, Replay, old...)
		b.wait(1000 * time.Hour)
		b.expect(t, Replay, old...)
		a.boot(6)
		b.expect(t, "", a.session()...)
		b.expect(t, Replay, old...)
	})
}

func TestAnOvertakenPacketPassesOnceAndOnlySoon(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := m.pair(core.MANET)
		for range 30 {
			multicast := a.send(core.Update)
			for range 40 {
				b.expect(t, "", a.send(core.Update))
			}
			b.wait(200 * time.Millisecond)
			b.expect(t, "", multicast)
			b.expect(t, Replay, multicast)
		}
		withheld := a.send(core.Update)
		for range 30 {
			b.expect(t, "", a.send(core.Update))
			b.wait(100 * time.Millisecond)
		}
		b.expect(t, Replay, withheld)
	})
}

func TestEachKindHasItsOwnOrder(t *testing.T) {
	a, b := rfc7166.pair(core.MANET)
	slow, withheld := a.send(core.Update), a.send(core.Hello)
	for range windowSize + 1 {
		b.expect(t, "", a.send(core.Hello))
	}
	b.expect(t, "", slow)
	b.expect(t, Replay, slow, withheld)

	unheard := a.send(core.Ack)
	a.boot(6)
	b.expect(t, "", a.send(core.Hello))
	b.expect(t, Replay, unheard)
}

func TestAReplayOnAnotherInterfaceIsRefused(t *testing.T) {
	a, b := rfc7166.pair(core.MANET)
	old := a.session()
	b.expect(t, "", old...)
	fresh := a.send(core.Hello)
	b.expect(t, "", fresh)
	for _, in := range old {
		in.Interface = 2
		b.expect(t, Replay, in)
	}
	fresh = a.send(core.Hello)
	b.expect(t, "", fresh)
	fresh.Interface = 2
	b.expect(t, "", fresh)
}

func TestAReplayOnAnInterfaceThatTheSenderHasLeftIsRefused(t *testing.T) {
	a, b := rfc7166.pair(core.MANET)
	early := a.send(core.Hello)
	early.Interface = 2
	b.expect(t, "", early)
	for range 3 {
		later := a.session()
		b.expect(t, "", later...)
		b.wait(time.Minute)
		for _, in := range later {
			in.Interface = 2
			b.expect(t, Replay, in)
		}
	}
}

func TestASlowRadioIsHeardBesideAFastOne(t *testing.T) {
	a, b := rfc7166.pair(core.MANET)
	var underway []core.Packet
	for second := range 60 {
		b.expect(t, "", a.send(core.Hello))
		if underway = append(underway, a.send(core.Hello)); len(underway) > 3 {
			late := underway[0]
			late.Interface, underway = 2, underway[1:]
			if fault := b.receive(late); fault.Failed() && second > 6 {
				t.Fatalf("after %d s: %+v", second, fault)
			}
		}
		b.wait(time.Second)
	}
}

func TestFloodsAreNumberedByTheirRelay(t *testing.T) {
	a, b := rfc5709.pair(core.MANET)
	other := rfc5709.router(9, core.MANET, exampleKey)
	other.id = a.id
	other.boot(1)
	floods := []core.Packet{a.send(core.Flood), other.send(core.Flood)}
	b.expect(t, "", floods...)
	b.expect(t, Replay, floods...)
}

func TestALostBootCountIsCorrected(t *testing.T) {
	eachMode(t, func(t *testing.T, m mode) {
		a, b := m.pair(core.MANET)
		bystander := m.router(9, core.MANET, exampleKey)
		bystander.boot(1)
		bystander.send(core.Hello)
		old := a.session()
		b.expect(t, "", old...)
		// The first two boots have a lower count, and the last the same one.
		for _, count := range []uint32{1, 1, 5} {
			a.boot(count)
			b.wait(time.Second)
			b.expect(t, Replay, a.send(core.Hello))
			correction := b.send(core.Ack, b.guard.Correction()...)
			if a.receive(correction).Value == 0 || a.receive(correction).Value != 0 || bystander.receive(correction).Value != 0 {
				t.Fatal("want the correction to move the router concerned, and only once")
			}
			b.expect(t, "", a.session()...)
			b.expect(t, Replay, old...)
		}
	})
}

func TestReplaysDrawFewCorrectionsAndMoveNobody(t *testing.T) {
	a, b := rfc7166.pair(core.MANET)
	old := a.send(core.Hello)
	b.expect(t, "", old)
	corrections := 0
	for range 1000 {
		if b.expect(t, Replay, old); len(b.guard.Correction()) > 0 {
			corrections++
			if fault := a.receive(b.send(core.Ack, b.guard.Correction()...)); fault.Reason != Corrected || fault.Value != 0 {
				t.Fatalf("got %+v", fault)
			}
		}
		b.wait(10 * time.Millisecond)
	}
	if corrections != 10 {
		t.Errorf("%d corrections in 10 s, want one a second", corrections)
	}
}

// BIRD 2.0.12 starts at 1 in version 3, and repeats a number in version 2.
func TestSendersWithoutABootCountLapseOnAWire(t *testing.T) {
	a, b := rfc7166.pair(core.Broadcast)
	counted := a.session()
	other := rfc7166.router(9, core.Broadcast, exampleKey)
	other.guard.long = 0
	uncounted := other.session()
	b.expect(t, "", slices.Concat(counted, uncounted)...)
	b.wait(40 * time.Second)
	b.expect(t, Replay, uncounted...)
	b.wait(time.Second)
	b.expect(t, "", uncounted...)
	b.expect(t, Replay, counted...)

	a, b = rfc5709.pair(core.Broadcast)
	first, second := a.send(core.Hello), a.send(core.Hello)
	b.expect(t, "", first, second, second)
	b.expect(t, Replay, first)
}

func TestAFullTableForgetsTheLongestSilent(t *testing.T) {
	_, b := rfc7166.pair(core.MANET)
	var hellos []core.Packet
	for id := range core.ID(2*sendersPerNeighbor + 1) {
		hellos = append(hellos, rfc7166.router(10+id, core.MANET, exampleKey).send(core.Hello))
		b.wait(time.Second)
		b.expect(t, "", hellos[id])
	}
	b.expect(t, Replay, hellos[1:]...)
	b.expect(t, "", hellos[0])
}

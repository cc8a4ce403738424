package link_test

import (
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/link"
)

// The expected costs are (2 + 8 × 54 Mbit/s ÷ rate) × transmissions, worked out by hand.
func TestCostIsAirtime(t *testing.T) {
	for name, c := range map[string]struct {
		reading core.Reading
		want    uint32
	}{
		"nominal rate":           {rate(54 * mbit), 10},
		"1 Mbit/s":               {rate(mbit), 434},
		"1 Gbit/s":               {rate(1000 * mbit), 2},
		"1 bit/s":                {rate(1), 65534},
		"half lost":              {core.Reading{TransmitRate: core.Known[uint64](6 * mbit), Loss: count(500)}, 148},
		"all lost counts as 7/8": {core.Reading{TransmitRate: core.Known[uint64](6 * mbit), Loss: count(1000)}, 592},
		"loss without a rate":    {core.Reading{Loss: count(750)}, 40},
		"throughput before rate": {core.Reading{TransmitRate: core.Known[uint64](54 * mbit), Throughput: core.Known[uint64](27 * mbit)}, 18},
		"zero throughput":        {core.Reading{TransmitRate: core.Known[uint64](27 * mbit), Throughput: core.Known[uint64](0)}, 18},
		"absurd loss":            {core.Reading{TransmitRate: core.Known[uint64](27 * mbit), Loss: count(5000)}, 18},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			h := r.meet(1)
			r.report(core.SourceDriver, c.reading)
			r.expect(h, c.want, core.SourceDriver)
		})
	}
}

func TestTwoFastHopsCostLessThanOneAtAHundredth(t *testing.T) {
	cost := func(bits uint64) uint32 {
		r := newRig(t)
		h := r.meet(1)
		r.report(core.SourceDLEP, rate(bits))
		return r.Verdict(h).Cost
	}
	for fast := uint64(100_000); fast <= 10_000*mbit; fast *= 10 {
		if 2*cost(fast) >= cost(fast/100) {
			t.Errorf("at %d bit/s two hops cost %d, and the slow one %d", fast, 2*cost(fast), cost(fast/100))
		}
	}
}

func TestRetriesRaiseTheCost(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	sent := uint32(1<<32 - 500) // The counters wrap on the way.
	r.polls(10*time.Second, func() core.Reading {
		sent += 40
		return core.Reading{TransmitRate: core.Known[uint64](54 * mbit), Transmitted: count(sent), Retries: count(2 * sent)}
	})
	if cost := r.Verdict(h).Cost; cost < 24 || cost > 30 {
		t.Errorf("three transmissions for each frame cost %d, want 30 within the hysteresis", cost)
	}
}

func TestUselessFiguresFallBackToHelloLoss(t *testing.T) {
	signal := int32(-45)
	for note, next := range map[string]func() core.Reading{
		"no radio reports": nil,
		"gives no rate":    func() core.Reading { return core.Reading{SignalDBm: dBm(-50)} },
		"is zero":          func() core.Reading { return core.Reading{Throughput: core.Known[uint64](0)} },
		"is absurd":        func() core.Reading { return rate(1<<64 - 1) },
		"is stuck": func() core.Reading {
			signal = max(signal-1, -77)
			return core.Reading{TransmitRate: core.Known[uint64](300 * mbit), SignalDBm: dBm(signal)}
		},
	} {
		t.Run(note, func(t *testing.T) {
			r := newRig(t)
			r.configure(func(c *core.InterfaceConfig) { c.Link.SignalFloorDBm = -100 })
			h := r.meet(1)
			if next != nil {
				r.polls(30*time.Second, next)
			}
			r.expect(h, 10, core.SourceHello)
			if got := r.Status(r.now)[0].Note; !strings.Contains(got, note) || !strings.Contains(got, "Hello loss") {
				t.Errorf("the note is %q", got)
			}
		})
	}
}

func TestADriversFiguresExpireAndAModemsShowTheirAge(t *testing.T) {
	r := newRig(t)
	byDriver, byModem := r.meet(1), r.meet(2)
	r.report(core.SourceDriver, rate(mbit))
	r.report(core.SourceDLEP, core.Reading{MAC: mac(2), TransmitRate: core.Known[uint64](mbit)})
	for range 30 {
		r.wait(hello)
		r.Heard(r.now, byDriver, true)
		r.Heard(r.now, byModem, true)
	}
	r.expect(byDriver, 10, core.SourceHello)
	r.expect(byModem, 434, core.SourceDLEP)
	want := core.LinkValue{Name: "transmit_bps", Value: mbit, Source: "dlep", AgeMillis: 60_000}
	if got := r.Status(r.now)[1].Values[1]; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestHellosCheckAFrozenModem(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceDLEP, core.Reading{TransmitRate: core.Known[uint64](54 * mbit), Loss: count(0)})
	r.beats(h, 100, 500)
	if got := r.Status(r.now)[0]; got.Cost <= 20 || !strings.Contains(got.Note, "Hellos are lost") {
		t.Errorf("got cost %d and note %q", got.Cost, got.Note)
	}
}

func TestADriverOutranksNL80211WhileFresh(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceDriver, rate(mbit))
	r.polls(20*time.Second, func() core.Reading { return rate(27 * mbit) })
	r.expect(h, 434, core.SourceDriver)
	r.polls(20*time.Second, func() core.Reading { return rate(27 * mbit) })
	r.expect(h, 18, core.SourceNL80211)
}

func TestAStepMakesOneChangeAndASpikeNone(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceDLEP, rate(54*mbit))
	r.wait(time.Minute)

	r.report(core.SourceDLEP, rate(mbit))
	r.wait(time.Second)
	r.report(core.SourceDLEP, rate(54*mbit))
	r.wait(time.Minute)
	if len(r.changes) != 0 {
		t.Fatalf("a spike made changes: %v", r.changes)
	}

	start := r.now
	r.report(core.SourceDLEP, rate(mbit))
	r.wait(time.Minute)
	if len(r.changes) != 1 || r.changes[0].at != start.Add(3*time.Second) {
		t.Fatalf("a step at %d made these changes: %v", start, r.changes)
	}
	r.expect(h, 434, core.SourceDLEP)
	if r.Deadline() != core.Never {
		t.Error("a settled link keeps a timer")
	}
}

func TestChangesKeepTheirDistance(t *testing.T) {
	r := newRig(t)
	r.meet(1)
	for step := range 40 {
		r.report(core.SourceDLEP, rate(uint64(100*mbit>>(step%10))))
		r.wait(1500 * time.Millisecond)
	}
	if len(r.changes) < 5 {
		t.Fatalf("only %d changes", len(r.changes))
	}
	for i := 1; i < len(r.changes); i++ {
		if gap := r.changes[i].at.Sub(r.changes[i-1].at); gap < 5*time.Second {
			t.Errorf("change %d came after %v", i, gap)
		}
	}
}

func TestNoiseOnAGoodLinkChangesNothing(t *testing.T) {
	r := newRig(t)
	r.meet(1)
	r.report(core.SourceNL80211, rate(54*mbit))
	r.polls(time.Hour, func() core.Reading {
		step := r.random.Next() % 7
		return core.Reading{SignalDBm: dBm(-81 + int32(step)), TransmitRate: core.Known((39 + 5*step) * mbit)}
	})
	if len(r.changes) != 0 {
		t.Errorf("got %v", r.changes)
	}
}

func TestFadingRaisesTheCostBeforeTheFloor(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	quarters := int32(-70 * 4)
	drive := func(step int32) func() core.Reading {
		return func() core.Reading {
			quarters += step
			return core.Reading{SignalDBm: dBm(quarters / 4), Throughput: core.Known[uint64](54 * mbit)}
		}
	}
	r.polls(8*time.Second, drive(-1))
	r.expect(h, 10, core.SourceNL80211)
	r.polls(7*time.Second, drive(-1)) // to -85 dBm
	r.expect(h, 30, core.SourceNL80211)
	r.polls(4*time.Second, drive(-1)) // to -89 dBm
	r.expect(h, 80, core.SourceNL80211)
	r.polls(30*time.Second, drive(+1))
	r.expect(h, 10, core.SourceNL80211)
}

func TestNoiseAtTheFadeThresholdDoesNotFlap(t *testing.T) {
	r := newRig(t)
	r.meet(1)
	r.polls(time.Hour, func() core.Reading { return core.Reading{SignalDBm: dBm(-87 + int32(r.random.Next()%7))} })
	if moved := r.costChanges(10); len(moved) != 1 {
		t.Errorf("got %v, want one rise", moved)
	}
}

func TestMeasuredNoiseRaisesTheFloor(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceNL80211, core.Reading{SignalDBm: dBm(-70), NoiseDBm: dBm(-78)})
	r.expect(h, 30, core.SourceNL80211)
}

func TestTheFilePinsCosts(t *testing.T) {
	r := newRig(t)
	handles := []link.Handle{r.meet(1), r.meet(2), r.meet(3), r.meet(4)}
	r.configure(func(c *core.InterfaceConfig) {
		c.Cost = 7
		c.Neighbors = []core.NeighborConfig{{RouterID: 1, Cost: 100}, {MAC: mac(2), Cost: 200}, {Address: address(3), Cost: 300}}
	})
	r.report(core.SourceDLEP, rate(mbit))
	for i, want := range []uint32{100, 200, 300, 7} {
		r.expect(handles[i], want, core.SourceConfig)
	}
	if len(r.changes) != 4 {
		t.Errorf("the reload announced %d changes, want 4", len(r.changes))
	}
	r.report(core.SourceDLEP, core.Reading{MAC: mac(2), Presence: core.Departed})
	r.expectState(handles[1], link.Down)

	r.configure(func(c *core.InterfaceConfig) { c.Cost, c.Neighbors = 0, nil })
	r.expect(handles[0], 434, core.SourceDLEP)
	r.configure(func(c *core.InterfaceConfig) { c.Link.NominalRate = mbit })
	r.expect(handles[0], 10, core.SourceDLEP)
}

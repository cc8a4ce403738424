package link_test

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/link"
)

func TestATenthOfHellosLostChangesNoCost(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.beats(h, 50_000, 100)
	if moved := r.costChanges(10); len(moved) != 0 {
		t.Errorf("got %v", moved)
	}
}

func TestALossyLinkGetsDearerThanTwoHopsAndRecovers(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.beats(h, 90, 400)
	if got := r.Verdict(h); got.Cost <= 20 || got.Loss < 250 || got.Loss > 550 {
		t.Fatalf("at 40%% loss: %+v", got)
	}
	r.beats(h, 70, 0)
	r.expect(h, 10, core.SourceHello)
}

func TestLossIsRememberedAcrossAShortAbsenceOnly(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.beats(h, 100, 500)
	r.Heard(r.now, h, true)
	r.Detach(r.now, h)
	r.wait(8 * time.Second)
	if h = r.meet(1); r.Verdict(h).Cost <= 20 {
		t.Errorf("after a short absence: %+v", r.Verdict(h))
	}
	r.Detach(r.now, h)
	r.wait(time.Minute)
	r.expect(r.meet(1), 10, core.SourceHello)
}

func TestAcknowledgmentsDoNotWashOutLoss(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.wait(2 * hello)
	for range 200 {
		r.Heard(r.now, h, true)
		r.wait(10 * time.Millisecond)
	}
	if got, want := r.Verdict(h).Loss, uint32(1000/64); got != want {
		t.Errorf("loss is %d, want %d", got, want)
	}
}

func TestOverdueWaitsLongerWhereLossIsKnown(t *testing.T) {
	for name, c := range map[string]struct {
		beats int
		loss  uint64
		want  time.Duration
	}{
		"nothing known": {0, 0, 4100 * time.Millisecond},
		"clean":         {30, 0, 2100 * time.Millisecond},
		"10% loss":      {200, 100, 4100 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			other := r.meet(2)
			r.beats(other, c.beats, c.loss)
			r.Detach(r.now, other)

			h := r.meet(1)
			if got := r.Deadline().Sub(r.now); got != c.want {
				t.Fatalf("the deadline is in %v, want %v", got, c.want)
			}
			r.wait(c.want - 1)
			r.expectState(h, link.Up)
			r.wait(1)
			r.expectState(h, link.Overdue)
			if r.Deadline() != core.Never {
				t.Error("an overdue link keeps a timer")
			}
			r.Heard(r.now, h, false)
			r.expectState(h, link.Up)
		})
	}
}

func TestNeverOverdue(t *testing.T) {
	for name, prepare := range map[string]func(*rig, link.Handle){
		"on a wire":     func(r *rig, _ link.Handle) { r.configure(func(c *core.InterfaceConfig) { c.Type = core.Broadcast }) },
		"if turned off": func(r *rig, _ link.Handle) { r.configure(func(c *core.InterfaceConfig) { c.Link.Detour = false }) },
		"with a modem":  func(r *rig, _ link.Handle) { r.report(core.SourceDLEP, core.Reading{}) },
		"at 40% loss": func(r *rig, h link.Handle) {
			r.beats(h, 100, 400)
			r.Heard(r.now, h, true)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			h := r.meet(1)
			prepare(r, h)
			r.wait(6 * time.Second)
			r.expectState(h, link.Up)
		})
	}
}

func TestOnlyAStationThatIsHeardVouches(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.polls(5*time.Second, func() core.Reading { return rate(54 * mbit) })
	r.expectState(h, link.Up)
	for silent := uint32(270); silent < 5000; silent += 250 {
		r.wait(poll)
		r.report(core.SourceNL80211, core.Reading{InactiveMillis: count(silent)})
	}
	r.expectState(h, link.Overdue)
}

package link_test

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/link"
)

func TestDepartureAndReturn(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceDLEP, rate(54*mbit))
	r.report(core.SourceDLEP, core.Reading{Presence: core.Departed})
	if len(r.changes) != 1 || r.changes[0].State != link.Down || r.changes[0].Source != core.SourceDLEP {
		t.Fatalf("got %v", r.changes)
	}
	r.Heard(r.now, h, true) // It was in a queue already.
	r.expectState(h, link.Down)
	r.report(core.SourceDLEP, core.Reading{})
	r.expectState(h, link.Up)

	r.report(core.SourceDLEP, core.Reading{Presence: core.Departed})
	r.beats(h, 1, 0)
	r.expectState(h, link.Up)
}

func TestALostSessionIsNoDeparture(t *testing.T) {
	r := newRig(t)
	h := r.meet(1)
	r.report(core.SourceDLEP, rate(mbit))
	r.report(core.SourceDLEP, core.Reading{MAC: mac(9)})
	r.report(core.SourceDLEP, core.Reading{Presence: core.SourceLost})
	r.beats(h, 5, 0)
	r.expect(h, 10, core.SourceHello)
	for _, c := range r.changes {
		if c.State != link.Up {
			t.Errorf("the link went %v", c.State)
		}
	}
	if links := r.Status(r.now); len(links) != 1 {
		t.Errorf("the modem's destinations stay: %+v", links)
	}
}

// wifi plays the counters of one station.
type wifi struct {
	*rig
	h                      link.Handle
	sent, failed, inactive uint32
}

func newWiFi(t *testing.T) *wifi {
	w := &wifi{rig: newRig(t)}
	w.h = w.meet(1)
	return w
}

// run polls for a span, or until the link's state changes, and returns how long that took.
func (w *wifi) run(span time.Duration, sent, failed uint32, heard bool) time.Duration {
	start, down := w.now, w.Verdict(w.h).State == link.Down
	for w.now.Sub(start) < span && down == (w.Verdict(w.h).State == link.Down) {
		w.wait(poll)
		w.sent, w.failed, w.inactive = w.sent+sent, w.failed+failed, w.inactive+250
		if heard {
			w.inactive = 10
		}
		w.report(core.SourceNL80211, core.Reading{Transmitted: count(w.sent), Failed: count(w.failed), InactiveMillis: count(w.inactive)})
	}
	return w.now.Sub(start)
}

func TestABreakUnderTrafficIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		sent, failed uint32
		within       time.Duration
	}{
		"failures rise":          {3, 3, 500 * time.Millisecond},
		"failures do not rise":   {3, 0, 1250 * time.Millisecond},
		"the counters freeze":    {0, 0, 1250 * time.Millisecond},
		"one frame at each poll": {1, 1, 1250 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWiFi(t)
			w.run(2*time.Second, 0, 0, true)
			w.run(2*time.Second, 3, 0, true)
			w.expectState(w.h, link.Up)
			w.run(c.within, c.sent, c.failed, false)
			w.expectState(w.h, link.Down)

			w.run(time.Minute, 0, 0, false)
			w.expectState(w.h, link.Down)
			w.run(poll, 0, 0, true)
			w.expectState(w.h, link.Up)
		})
	}
}

func TestNoBreak(t *testing.T) {
	for name, play := range map[string]func(*wifi){
		"some frames fail": func(w *wifi) { w.run(time.Minute, 20, 6, true) },
		"silence while idle": func(w *wifi) {
			w.run(2*time.Second, 3, 0, true)
			w.run(2*time.Second, 0, 0, true)
			w.run(3*time.Second, 0, 0, false)
		},
		"traffic ends where there are no beacons": func(w *wifi) {
			w.run(2*time.Second, 3, 0, true)
			w.run(2*time.Second, 0, 0, false)
		},
		"a beacon is lost between probes": func(w *wifi) {
			for range 20 {
				w.run(3*poll, 0, 0, true)
				w.run(poll, 1, 0, true)
			}
			w.run(2*time.Second, 0, 0, false)
		},
		"the counters restart": func(w *wifi) {
			w.failed = 1000
			w.run(time.Second, 3, 0, true)
			w.sent, w.failed = 0, 0
			w.run(time.Second, 3, 0, true)
		},
		"the rules are off": func(w *wifi) {
			w.configure(func(c *core.InterfaceConfig) { c.Link.FailureRun, c.Link.StallTime = 0, 0 })
			w.run(time.Second, 3, 0, true)
			w.run(3*time.Second, 3, 3, false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWiFi(t)
			play(w)
			for _, c := range w.changes {
				if c.State == link.Down {
					t.Fatal("the link went down")
				}
			}
		})
	}
}

func TestAOneWayLinkIsHeldDownEverLonger(t *testing.T) {
	w := newWiFi(t)
	var held time.Duration
	for range 6 {
		w.run(time.Minute, 10, 10, true)
		w.expectState(w.h, link.Down)
		before := held
		if held = w.run(time.Minute, 0, 0, true); held <= before {
			t.Fatalf("held for %v after %v", held, before)
		}
	}
	w.run(time.Minute, 10, 0, true)
	w.run(time.Minute, 10, 10, true)
	if held = w.run(time.Minute, 0, 0, true); held > 2*poll {
		t.Errorf("after a good minute it was held for %v", held)
	}
}

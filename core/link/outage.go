package link

import (
	"time"

	"manetd/core"
)

const (
	// A link that failed stays down for firstHold. Each relapse within probation
	// of its return doubles that, so that a one-way link does not flap with every
	// beacon that it hears.
	firstHold = 250 * time.Millisecond
	lastHold  = 16 * time.Second
	probation = 10 * time.Second
	// tick allows for a kernel that counts inactive time in steps of 10 ms.
	tick = 30 * time.Millisecond
	// Silence is a stall after stallFrames without an answer, or after a flow of
	// flowFrames to a station that has been heard unasked sureBeacons times.
	stallFrames = 3
	flowFrames  = 8
	sureBeacons = 3
)

// outage is why a link is down.
type outage struct {
	// cause is empty while the link is not down.
	cause    string
	source   core.Source
	departed bool
	// Signs of life from before notBefore were on their way already, and do not count.
	notBefore core.Time
	hold      core.Duration
	returned  core.Time
}

func (o *outage) depart(now core.Time, source core.Source, hello core.Duration) {
	o.cause, o.source, o.departed = "the radio reports that the neighbor left", source, true
	o.notBefore = now.Add(hello / 2)
}

func (o *outage) fail(now core.Time, source core.Source, cause string) {
	if o.cause != "" {
		return
	}
	if now.Sub(o.returned) > probation {
		o.hold = 0
	}
	o.hold = min(max(2*o.hold, firstHold), lastHold)
	o.cause, o.source, o.departed, o.notBefore = cause, source, false, now.Add(o.hold)
}

func (o *outage) signOfLife(at core.Time) {
	if o.cause != "" && at >= o.notBefore {
		o.cause, o.returned = "", at
	}
}

// traffic follows a station's counters from one reading to the next.
type traffic struct {
	// failures is the current run of failed transmissions.
	failures uint32
	// unanswered counts frames sent since the station was last heard.
	unanswered uint32
	// flow counts frames sent with no pause of half a StallTime, the last at lastSent.
	flow     uint32
	lastSent core.Time
	// beacons counts times that the station was heard with nothing to answer.
	beacons uint8
}

// watch takes a link down or brings it back, by a reading that is not yet recorded.
func (r *row) watch(now core.Time, reading *core.Reading) {
	s, t, config := &r.station, &r.station.traffic, &r.port.config
	sent := s.rise(transmitted, reading.Source, reading.Transmitted)
	lost := s.rise(failed, reading.Source, reading.Failed)

	// A kernel lists a station long after it has gone, so its listing alone is no sign of life.
	alive := reading.Source != core.SourceNL80211 && lost == 0
	heard := now
	if reading.InactiveMillis.Known {
		heard = now.Add(-core.Duration(reading.InactiveMillis.Value) * time.Millisecond)
		alive = heard > s.heard.Add(tick)
	}
	if r.outage.departed && reading.Source == r.outage.source && !s.from(reading.Source) {
		r.outage.cause = ""
	}
	if alive {
		s.heard, t.unanswered = heard, 0
		r.outage.signOfLife(heard)
		if sent == 0 && heard > r.heard.Add(tick) {
			t.beacons = min(t.beacons+1, sureBeacons)
		}
	} else {
		t.unanswered = min(t.unanswered+sent, maxFrames)
	}

	if sent > 0 {
		if now.Sub(t.lastSent) > config.StallTime/2 {
			t.flow = 0
		}
		t.flow, t.lastSent = min(t.flow+sent, maxFrames), now
	}
	// Frames are counted when queued and fail later, so a few may be in the air.
	if sent > lost+lost/4 && (alive || !reading.InactiveMillis.Known) {
		t.failures = 0
	} else {
		t.failures = min(t.failures+lost, maxFrames)
	}

	switch {
	case config.FailureRun > 0 && t.failures >= config.FailureRun:
		r.outage.fail(now, reading.Source, "transmissions fail")
	case reading.InactiveMillis.Known && r.stalled(now):
		r.outage.fail(now, reading.Source, "the station is silent under traffic")
	default:
		return
	}
	t.failures, t.unanswered, t.flow = 0, 0, 0
}

// stalled catches the breaks that the failure counter misses. Either frames go
// out and nothing comes back, or, as in 802.11s once its path is broken, a flow
// of frames stops just as a station that sends beacons falls silent.
func (r *row) stalled(now core.Time) bool {
	t, limit := &r.station.traffic, r.port.config.StallTime
	last := max(r.heard, r.station.heard)
	if limit == 0 || now.Sub(last) < limit {
		return false
	}
	frozen := t.beacons >= sureBeacons && t.flow >= flowFrames && t.lastSent > last.Add(-limit/4)
	return t.unanswered >= stallFrames || frozen
}

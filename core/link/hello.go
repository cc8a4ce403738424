package link

import (
	"math/bits"
	"time"

	"manetd/core"
)

const (
	// window is how many Hello intervals the loss estimate covers.
	window = 64
	// A link counts as lossy from lossyFrom misses in the window until it is back
	// at cleanFrom. One that loses a tenth gets there in three windows in a million.
	lossyFrom = 20
	cleanFrom = 10
	// lossStep is how far the misses of a lossy link move before its cost follows.
	lossStep = 8
	// lateness is how long after its time a Hello is still expected.
	lateness = 100 * time.Millisecond
)

// history estimates loss from the gaps between beats, as RFC 7779 9.4 and 10.1
// do for packets without sequence numbers.
type history struct {
	// misses has a bit for each Hello interval, the latest lowest.
	misses uint64
	last   core.Time
	// unspent is the time covered by beats that came too soon to count as an interval.
	unspent core.Duration
	// charged is the number of misses that the cost reflects.
	charged uint8
	started bool
}

func (h *history) beat(now core.Time, p *port) {
	gap, started := now.Sub(h.last), h.started
	h.last, h.started = now, true
	if !started || gap > 2*p.dead {
		return // The neighbor was away, which says nothing about loss.
	}
	missed := 0
	if gap > p.hello+p.hello/4 {
		missed = int(min((gap-p.hello/4)/p.hello, window-1))
	} else if h.unspent += gap; h.unspent < p.hello*3/4 {
		return
	}
	h.unspent = 0
	h.misses = (h.misses<<missed | (1<<missed - 1)) << 1
	if gap <= p.dead {
		p.beats.add(missed)
	}

	count, charged := bits.OnesCount64(h.misses), int(h.charged)
	switch {
	case count <= cleanFrom:
		h.charged = 0
	case charged == 0 && count >= lossyFrom, charged != 0 && max(count-charged, charged-count) >= lossStep:
		h.charged = uint8(count)
	}
}

// loss is in thousandths. Intervals before the link was known count as clean.
func (h *history) loss() uint32 { return uint32(bits.OnesCount64(h.misses)) * 1000 / window }

// patience is how many beats in a row this link may be expected to miss.
func (h *history) patience() int {
	switch recent := bits.OnesCount32(uint32(h.misses)); {
	case recent >= 10:
		return 2
	case recent >= 3:
		return 1
	default:
		return 0
	}
}

// tally counts the beats of all the neighbors on an interface, which shows a
// lossy channel much sooner than any one link does.
type tally struct{ due, missed int }

func (t *tally) add(missed int) {
	t.due += missed + 1
	t.missed += missed
	if t.due >= 1024 {
		t.due, t.missed = t.due/2, t.missed/2
	}
}

// patience is how many beats in a row a link on this interface may be expected
// to miss. It keeps false alarms to a few in a hundred.
func (t *tally) patience() int {
	const evidence = 16
	switch {
	case t.due < evidence:
		return 1
	case t.missed*100 < t.due*3:
		return 0
	case t.missed*100 < t.due*22:
		return 1
	default:
		return 2
	}
}

// overdueAt is when a link that stays silent becomes overdue.
func (r *row) overdueAt() core.Time {
	p := r.port
	if !p.manet || !p.config.Detour || r.station.from(core.SourceDLEP) {
		return core.Never
	}
	missable := max(r.history.patience(), p.beats.patience())
	wait := core.Duration(missable+1)*p.hello + lateness
	if wait >= p.dead {
		return core.Never
	}
	return max(r.heard, r.station.heard).Add(wait)
}

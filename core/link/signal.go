package link

import (
	"time"

	"manetd/core"
)

const (
	// decibel is the fixed-point unit of a smoothed signal.
	decibel = 256
	// The time constants of the two averages. On a steady slope the fast one lags
	// by fastAverage, and their difference is the fall over the time between them.
	fastAverage = 1500 * time.Millisecond
	slowAverage = 6 * time.Second
	// fadeRelease is how far a signal must recover before a penalty ends.
	fadeRelease = 4 * decibel
	// leastSNR is how far above the noise a signal must be to be of use.
	leastSNR = 4
)

// trend follows a link's signal.
type trend struct {
	fast, slow int32
	// weakest and strongest bound the fast average since the rate last moved.
	weakest, strongest int32
	// fade is 0 for a sound signal, 1 within the margin and 2 at the floor.
	fade uint8
}

func (t *trend) start(dBm int32) {
	*t = trend{fast: dBm * decibel, slow: dBm * decibel}
	t.rateMoved()
}

func (t *trend) follow(dBm int32, elapsed core.Duration) {
	elapsed = min(elapsed, time.Minute)
	approach := func(average *int32, constant core.Duration) {
		*average += int32(int64(dBm*decibel-*average) * int64(elapsed) / int64(elapsed+constant))
	}
	approach(&t.fast, fastAverage)
	approach(&t.slow, slowAverage)
	t.weakest, t.strongest = min(t.weakest, t.fast), max(t.strongest, t.fast)
}

func (t *trend) rateMoved() { t.weakest, t.strongest = t.fast, t.fast }

// rateStuck reports whether the signal has gone between strong and weak with
// no change of rate, which no working rate control allows.
func (t *trend) rateStuck() bool {
	return t.strongest-t.weakest >= 20*decibel && t.weakest <= -75*decibel
}

// updateFade grades the signal that is expected a few seconds from now, and
// reports whether the grade got worse.
func (s *station) updateFade(now core.Time, config *core.LinkConfig) bool {
	t := &s.trend
	if config.FadeMarginDB == 0 || !s.figures[signal].fresh(now, config) {
		t.fade = 0
		return false
	}
	floor := config.SignalFloorDBm
	if level := &s.figures[noise]; level.fresh(now, config) {
		floor = max(floor, int32(level.value)+leastSNR)
	}
	headroom := t.fast - max(t.slow-t.fast, 0)/2 - floor*decibel
	margin := int32(config.FadeMarginDB) * decibel
	before := t.fade
	t.fade = 0
	for grade, threshold := range [...]int32{margin, margin / 3} {
		if int(before) > grade {
			threshold += fadeRelease
		}
		if headroom < threshold {
			t.fade++
		}
	}
	return t.fade > before
}

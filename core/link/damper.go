package link

import (
	"time"

	"manetd/core"
)

// damper keeps a cost still, since each change floods the network. When the
// price leaves a band around the cost, a trial starts. If the price spends most
// of the trial outside the band, its mean over the trial is the new cost. A step
// thus makes one change, and a spike makes none.
type damper struct {
	cost   uint32
	priced bool
	// moved is set until the table has announced the new cost.
	moved     bool
	notBefore core.Time
	trial     trial
}

type trial struct {
	running bool
	price   uint32
	// since is when price took effect.
	since, end core.Time
	// total and outside are in milliseconds, and sum in those times the price.
	total, outside, sum int64
}

// forget makes the next price the cost.
func (d *damper) forget() { d.priced = false }

func (d *damper) adopt(cost uint32) {
	d.moved = d.moved || cost != d.cost
	d.cost, d.priced, d.trial = cost, true, trial{}
}

func (d *damper) change(now core.Time, cost uint32, config *core.LinkConfig) {
	d.adopt(cost)
	d.notBefore = now.Add(config.ChangeInterval)
}

func (d *damper) follow(now core.Time, price uint32, config *core.LinkConfig) {
	if t := &d.trial; t.running {
		elapsed := int64(now.Sub(t.since) / time.Millisecond)
		t.total += elapsed
		t.sum += elapsed * int64(t.price)
		if d.outside(t.price, config) {
			t.outside += elapsed
		}
		if t.price, t.since = price, now; now < t.end {
			return
		}
		mean := price
		if t.total > 0 {
			mean = uint32((t.sum + t.total/2) / t.total)
		}
		if t.running = false; 2*t.outside >= t.total && d.outside(mean, config) {
			d.change(now, mean, config)
		}
	}
	if d.outside(price, config) {
		d.trial = trial{running: true, price: price, since: now, end: max(now.Add(config.Smoothing), d.notBefore)}
	}
}

// outside reports whether a price is beyond the band. A difference of one is
// never enough, as it may be rounding.
func (d *damper) outside(price uint32, config *core.LinkConfig) bool {
	low, high := uint64(min(price, d.cost)), uint64(max(price, d.cost))
	return high-low > 1 && 100*(high-low) > low*uint64(config.Hysteresis)
}

func (d *damper) deadline() core.Time {
	if !d.trial.running {
		return core.Never
	}
	return d.trial.end
}

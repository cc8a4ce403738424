package tally

import "manetd/core"

// Bucket limits how often something happens. Its zero value is full.
type Bucket struct {
	// refilled is when the bucket will be full again.
	refilled core.Time
}

// Allow takes a token if there is one. One is added each interval, up to burst.
func (b *Bucket) Allow(now core.Time, interval core.Duration, burst int) bool {
	next := max(b.refilled, now).Add(interval)
	if next.Sub(now) > interval*core.Duration(burst) {
		return false
	}
	b.refilled = next
	return true
}

package core

import (
	"math"
	"time"
)

// Duration is a span of time.
type Duration = time.Duration

// Time is an instant on a monotonic clock whose origin the shell chooses. It
// is never negative, and has nothing to do with the date.
type Time int64

// Never is later than every instant.
const Never Time = math.MaxInt64

// Add returns the instant d after t.
func (t Time) Add(d Duration) Time { return t + Time(d) }

// Sub returns the time from earlier to t.
func (t Time) Sub(earlier Time) Duration { return Duration(t - earlier) }

package relays

import (
	"time"

	"manetd/core"
)

// T holds the timing, in milliseconds, and the thresholds.
var T = struct {
	Hurry, Jitter, News, Spread, Spare                                int
	Elect, Resign, Luck, ElectWait, ResignWait                        int
	Sync, Tidy, LeafRemove, HubRemove, HubAdd, LeafNeed, LeafAdd, Few int
}{0, 100, 12000, 4000, 30000, 100, 30, 8000, 8000, 8000, 8000, 30000, 20000, 0, 0, 0, 15000, 2}

func ms(n int) core.Duration { return core.Duration(n) * time.Millisecond }

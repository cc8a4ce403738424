package daemon

import (
	"runtime"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// collector decides when garbage is collected. Go would wait until there is as
// much of it as there is live heap, and it counts the engine's tables as live
// though most of their pages are never touched. That would let garbage grow to
// many times what the daemon really uses.
type collector struct {
	stats runtime.MemStats
	// collected is the total that had been allocated at the last collection.
	collected uint64
	checkAt   core.Time
}

const (
	// garbageLimit is how many bytes of garbage are worth a collection.
	garbageLimit  = 256 << 10
	checkInterval = 20 * time.Second
	// headroom is where the runtime steps in, should a fault allocate between checks.
	headroom = 16 << 20
)

func (c *collector) start() {
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(-1)
	// One touched byte of a reserved table must not cost a huge page.
	_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0)
}

// settle takes what has been allocated so far as the daemon's lasting size.
func (c *collector) settle(now core.Time) {
	runtime.ReadMemStats(&c.stats)
	debug.SetMemoryLimit(int64(c.stats.Sys + headroom))
	c.collected, c.checkAt = c.stats.TotalAlloc, now.Add(checkInterval)
}

// checkSoon is for after work that allocates.
func (c *collector) checkSoon() { c.checkAt = 0 }

func (c *collector) advance(now core.Time) {
	if now < c.checkAt {
		return
	}
	c.checkAt = now.Add(checkInterval)
	if runtime.ReadMemStats(&c.stats); c.stats.TotalAlloc-c.collected > garbageLimit {
		c.collected = c.stats.TotalAlloc
		debug.FreeOSMemory()
	}
}

func (c *collector) allocations() uint64 {
	runtime.ReadMemStats(&c.stats)
	return c.stats.Mallocs
}

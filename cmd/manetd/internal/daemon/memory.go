package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// Slim runs the program again with one processor and no huge pages. The runtime
// acts on both before main does, and what it has taken by then it never returns.
// Slim comes back if that is done already, or cannot be done.
func Slim() {
	// One touched byte of a reserved table must not cost a huge page.
	_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0)
	if _, set := os.LookupEnv("GOMAXPROCS"); set {
		return
	}
	if executable, err := os.Executable(); err == nil {
		_ = syscall.Exec(executable, os.Args, append(os.Environ(), "GOMAXPROCS=1"))
	}
}

// collector decides when garbage is collected. Go would wait until there is as
// much of it as there is live heap, and it counts the engine's tables as live
// though most of their pages are never touched. That would let garbage grow to
// many times what the daemon really uses.
type collector struct {
	sample [1]metrics.Sample
	// collected is the total that had been allocated at the last collection.
	collected uint64
	checkAt   core.Time
}

const (
	// garbageLimit is about what the collector's own tables take once it has run.
	garbageLimit  = 384 << 10
	checkInterval = 20 * time.Second
	// headroom is where the runtime steps in, should a fault allocate between checks.
	headroom = 16 << 20

	allocatedBytes = "/gc/heap/allocs:bytes"
	mappedBytes    = "/memory/classes/total:bytes"
)

func (c *collector) start() {
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(-1)
}

func (c *collector) read(name string) uint64 {
	c.sample[0].Name = name
	metrics.Read(c.sample[:])
	return c.sample[0].Value.Uint64()
}

// settle takes what has been allocated so far as the daemon's lasting size.
func (c *collector) settle(now core.Time) {
	debug.SetMemoryLimit(int64(c.read(mappedBytes) + headroom))
	c.collected, c.checkAt = c.read(allocatedBytes), now.Add(checkInterval)
}

// checkSoon is for after work that allocates.
func (c *collector) checkSoon() { c.checkAt = 0 }

func (c *collector) advance(now core.Time) {
	if now < c.checkAt {
		return
	}
	c.checkAt = now.Add(checkInterval)
	if c.read(allocatedBytes)-c.collected > garbageLimit {
		debug.FreeOSMemory()
		c.collected = c.read(allocatedBytes)
	}
}

// allocations is exact, where package metrics lags by hundreds. Its first use makes
// the runtime touch some 300 KB of tables, so only a request for the status calls it.
func allocations() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

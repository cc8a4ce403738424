package testenv

import (
	"runtime"
	"runtime/debug"
	"testing"
)

const allocationTries = 5

// NoAllocations fails the test if work allocates at all. Prepare builds a fresh
// state, which may allocate, and returns the work to count.
//
// The count is exact and covers the whole process, so the test must not be a
// parallel one. The runtime allocates in the background now and then, which
// shows in one count, while an allocation by work shows in all: only that fails.
func NoAllocations(t testing.TB, prepare func() (work func())) {
	t.Helper()
	var counts [allocationTries]uint64
	for try := range counts {
		if counts[try] = allocations(prepare()); counts[try] == 0 {
			return
		}
	}
	t.Errorf("want no allocations, but each of %d tries made some: %v", allocationTries, counts)
}

func allocations(work func()) uint64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	// Turning the collector off waits for a running cycle, whose workers allocate.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	runtime.Gosched()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}

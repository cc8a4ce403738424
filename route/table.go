package route

import (
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// entry is what the engine wants for one prefix, and what the kernel has.
type entry struct {
	path path
	// wanted is clear for a route on its way out, and for one that an earlier run left.
	wanted bool
	// present says that the kernel has a route here which is ours to replace.
	present bool
	pending bool
	// found is what the scan under way has seen here.
	found finding

	refusal  unix.Errno
	refusals uint8
	retryAt  core.Time
}

// routeTable holds the entries, and the list of those that need a request.
type routeTable struct {
	prefixSlots
	entries []entry
	pending []int32
	// retryAt is the earliest of the refused entries'.
	retryAt core.Time
	// overflowed is set once a route has found no room.
	overflowed bool
}

// A refused route is tried again after firstRetry, which then doubles.
const (
	firstRetry     = time.Second
	retryDoublings = 6
)

func newRouteTable(capacity int) routeTable {
	return routeTable{
		prefixSlots: newPrefixSlots(capacity),
		entries:     make([]entry, capacity),
		pending:     make([]int32, 0, capacity),
		retryAt:     core.Never,
	}
}

func (t *routeTable) enqueue(slot int) {
	if e := &t.entries[slot]; !e.pending {
		e.pending = true
		t.pending = append(t.pending, int32(slot))
	}
}

func (t *routeTable) drop(slot int) {
	t.entries[slot] = entry{}
	t.release(slot)
}

func (t *routeTable) backOff(now core.Time, e *entry, cause unix.Errno) {
	e.refusal, e.retryAt = cause, now.Add(firstRetry<<e.refusals)
	e.refusals = min(e.refusals+1, retryDoublings)
	t.retryAt = min(t.retryAt, e.retryAt)
}

// retry queues the refused routes whose time has come.
func (t *routeTable) retry(now core.Time) {
	t.retryAt = core.Never
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		switch e := &t.entries[slot]; {
		case e.refusal == 0:
		case e.retryAt <= now:
			t.enqueue(slot)
		default:
			t.retryAt = min(t.retryAt, e.retryAt)
		}
	}
}

// forgive lets the next scan try every refused route, as its cause may be gone.
func (t *routeTable) forgive() {
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		t.entries[slot].retryAt, t.entries[slot].refusals = 0, 0
	}
}

func (t *routeTable) abandonAll() {
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		t.entries[slot].wanted = false
		t.enqueue(slot)
	}
}

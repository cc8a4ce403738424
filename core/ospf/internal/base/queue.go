package base

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
)

// queue holds the slots that wait to be flooded or acknowledged on an interface.
type queue struct {
	members fixed.Bits
	entries []queued
}

type queued struct {
	from, by core.Time
	tag      uint8
	cause    core.Cause
}

func newQueue(slots int) queue { return queue{fixed.NewBits(slots), make([]queued, slots)} }

func (q *queue) has(slot lsdb.Slot) bool { return q.members.Has(int(slot)) }
func (q *queue) remove(slot lsdb.Slot)   { q.members.Remove(int(slot)) }

// add queues a slot, or moves it, and returns when it is due.
func (q *queue) add(slot lsdb.Slot, now core.Time, window plug.Window, cause core.Cause) core.Time {
	q.members.Add(int(slot))
	q.entries[slot] = queued{now.Add(min(window.From, window.By)), now.Add(window.By), window.Tag, cause}
	return q.entries[slot].by
}

// next returns the first member after a slot, or lsdb.None. Start from lsdb.None.
func (q *queue) next(after lsdb.Slot) lsdb.Slot { return lsdb.Slot(q.members.Next(int(after) + 1)) }

// deadline is when the first member is due.
func (q *queue) deadline() core.Time {
	first := core.Never
	for slot := q.next(lsdb.None); slot != lsdb.None; slot = q.next(slot) {
		first = min(first, q.entries[slot].by)
	}
	return first
}

// hurry makes every member due.
func (q *queue) hurry(now core.Time) {
	for slot := q.next(lsdb.None); slot != lsdb.None; slot = q.next(slot) {
		q.entries[slot].from, q.entries[slot].by = now, now
	}
}

package isis

import (
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
)

const (
	// waitingTime is how long the overload bit outlasts the last LSP that found no room (7.3.19).
	waitingTime = 60 * time.Second

	noticeRecovered = "the database has room again"
)

// admit stores a neighbor's LSP if the limits allow. One that is no longer than
// the instance that it replaces always fits (7.3.15.1).
func (e *engine) admit(now core.Time, entry pdu.Entry, lsp pdu.PDU) (slot int, ok bool) {
	growth := len(lsp)
	if slot, found := e.db.Find(entry.ID); found {
		growth -= len(e.db.LSP(slot))
	} else if e.hasSlot(now) {
		e.prolongRestart(now)
	} else {
		return 0, false
	}
	if entry.Purged() || growth <= 0 || e.db.Bytes()+growth <= e.limits.DatabaseBytes {
		if slot, ok = e.store(now, entry, lsp); ok {
			return slot, true
		}
	}
	e.wait(now, "database_bytes", e.limits.DatabaseBytes)
	return 0, false
}

// hasSlot reports whether one more LSP fits, and enters the waiting state if not.
func (e *engine) hasSlot(now core.Time) bool {
	if e.db.Len() >= e.limits.LSAs {
		e.wait(now, "lsas", e.limits.LSAs)
		return false
	}
	return true
}

// wait keeps the router out of transit while its database is not whole. The
// neighbors go on offering what it lacks, so it recovers once there is room.
func (e *engine) wait(now core.Time, key string, limit int) {
	if !e.waiting() {
		e.limitReached(key, limit)
		e.scheduleOrigination(now)
	}
	e.timers.Set(timerWaiting, now.Add(max(waitingTime, 2*e.config.CSNPInterval)))
}

func (e *engine) waiting() bool { return e.timers.Running(timerWaiting) }

// store puts a new instance into the database, and tells all that follow it. The
// caller then gives every adjacency its duty.
func (e *engine) store(now core.Time, entry pdu.Entry, lsp pdu.PDU) (slot int, ok bool) {
	same := false
	if old, found := e.db.Find(entry.ID); found && !entry.Purged() {
		same = pdu.SameContent(e.db.LSP(old), lsp)
	}
	if slot, ok = e.db.Store(now, entry, lsp); !ok {
		return 0, false
	}
	e.timers.SetBy(timerAging, e.db.Record(slot).Expires)
	if !same {
		e.routing.stale = e.graph.Changed(entry.ID.Node()) || e.routing.stale
		e.scheduleRoutes(now)
	}
	return slot, true
}

// purge withdraws an instance from the whole domain.
func (e *engine) purge(now core.Time, id pdu.LSPID, sequence uint32) {
	if slot, ok := e.store(now, pdu.Entry{ID: id, Sequence: sequence}, nil); ok {
		e.counters.Add(counterPurged)
		e.floodAll(now, slot)
	}
}

// age purges the LSPs whose lifetime is over, and forgets old purges (7.3.16.4).
// It looks at the whole database, and so does it at most once a second.
func (e *engine) age(now core.Time) {
	next := core.Never
	slots := e.db.From(0)
	// A removal moves only the slots after it, which have had their turn.
	for i := len(slots) - 1; i >= 0; i-- {
		slot := int(slots[i])
		record := e.db.Record(slot)
		if record.Expires <= now && record.Purged {
			for place := range e.circuits {
				e.circuits[place].duties.set(slot, idle)
			}
			e.db.Remove(slot)
			continue
		}
		if record.Expires <= now {
			e.purge(now, record.ID, record.Sequence)
		}
		next = min(next, record.Expires)
	}
	if next != core.Never {
		e.timers.Set(timerAging, max(next, now.Add(time.Second)))
	}
}

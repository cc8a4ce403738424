package isis

import (
	"time"

	"manetd/core"
)

const (
	// repairWindow is the span over which repairs are held against the threshold.
	repairWindow = time.Minute

	noticeRepairs = "flooding needs many repairs"
)

// repairs counts the LSPs that neighbors had to ask for.
type repairs struct {
	count      int
	windowEnds core.Time
	// warnUntil is when the last notice lapses.
	warnUntil core.Time
}

// reflood passes on a new instance that came over a circuit: to every other
// neighbor, or with the reduction to those that it picks.
func (e *engine) reflood(now core.Time, from *circuit, slot int) {
	planned, holding := false, false
	for i := range e.circuits {
		c := &e.circuits[i]
		if c == from || !c.up() {
			continue
		}
		if e.config.Reduction && !planned {
			e.planner.Plan(e.system, from.neighbor.system, e.db.Record(slot).ID)
			planned = true
		}
		if !planned || e.planner.Floods(c.neighbor.system) {
			e.queue(now, c, slot, toFlood)
		} else {
			c.duties.set(slot, held)
			holding = true
		}
	}
	if holding {
		e.counters.Add(counterReduced)
		e.timers.SetBy(timerRepair, now.Add(e.config.RepairDelay))
	}
}

// reconsider decides again for a second copy. The other neighbors of its sender
// may have it from there alone, and so may be counting on us.
func (e *engine) reconsider(now core.Time, from *circuit, slot int) {
	planned := false
	for i := range e.circuits {
		c := &e.circuits[i]
		if c.duties.get(slot) != held {
			continue
		}
		if !planned {
			e.planner.Plan(e.system, from.neighbor.system, e.db.Record(slot).ID)
			planned = true
		}
		if e.planner.Floods(c.neighbor.system) {
			e.queue(now, c, slot, toFlood)
		}
	}
}

// offerHeld is the quick repair: it names each LSP that was held back to the
// neighbors that have not shown it. One that came in the last half of the delay
// waits for the next round, since its flood may well be under way.
func (e *engine) offerHeld(now core.Time) {
	for i := range e.circuits {
		c := &e.circuits[i]
		for slot := c.duties.next(-1, held); slot >= 0; slot = c.duties.next(slot, held) {
			if stored := e.db.Record(slot).Stored; now.Sub(stored) < e.config.RepairDelay/2 {
				e.timers.SetBy(timerRepair, stored.Add(e.config.RepairDelay))
			} else {
				e.name(now, c, slot, toOffer)
			}
		}
	}
}

// repaired notes that a neighbor answered an offer with a request.
func (e *engine) repaired(now core.Time, c *circuit) {
	e.counters.Add(counterRepairs)
	r := &e.repairs
	if now >= r.windowEnds {
		r.count, r.windowEnds = 0, now.Add(repairWindow)
	}
	if r.count++; r.count == e.config.RepairThreshold+1 {
		r.warnUntil = r.windowEnds.Add(repairWindow)
		e.emit(core.Event{
			Kind: core.Notice, What: noticeRepairs, Interface: c.Index, Router: routerID(c.neighbor.system),
			Value: uint64(r.count), Expected: uint64(e.config.RepairThreshold),
		})
	}
}

package base

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

const (
	refreshAge = 1800
	// refreshJitter, in seconds, keeps routers that started together apart.
	refreshJitter = 128
	// staleCheck is how often the originators of DoNotAge LSAs are looked for.
	staleCheck = 5 * time.Minute
)

// agingDue is when the instance in a slot next needs attention.
func (s *instance) agingDue(slot lsdb.Slot) core.Time {
	entry := s.db.Entry(slot)
	ours := s.ours.Has(int(slot))
	limit := wire.MaxAge
	switch {
	case !entry.Usable(), entry.Frozen && ours:
		return core.Never
	case entry.Frozen:
		return s.now.Add(staleCheck)
	case ours && !s.records[slot].outdated:
		limit = refreshAge - int(entry.Checksum%refreshJitter)
	}
	return entry.Installed.Add(core.Duration(limit-int(entry.Age)) * time.Second)
}

func (s *instance) scheduleAging(slot lsdb.Slot) {
	if due := s.agingDue(slot); due != core.Never {
		s.timers.soon(ageTimer, 0, due)
	}
}

// age is RFC 2328 14, and the refreshing of 12.4.
func (s *instance) age() {
	for slot := range s.db.End() {
		entry := s.db.Entry(slot)
		switch {
		case !entry.Usable():
		case entry.Frozen:
			s.flushIfStale(slot)
		case entry.Header(s.now).Age == wire.MaxAge:
			s.flush(slot)
		case s.agingDue(slot) <= s.now:
			s.records[slot].outdated = true
			s.own.summariesStale = true
			s.reoriginate()
		}
		s.scheduleAging(slot)
	}
}

// flush is premature aging (RFC 2328 14.1).
func (s *instance) flush(slot lsdb.Slot) {
	entry := s.db.Entry(slot)
	entry.Age, entry.Frozen, entry.Installed = wire.MaxAge, false, s.now
	s.renewed(slot, true)
	s.flood(slot, nil)
}

func (s *instance) removeFlushedSoon() {
	if s.timers.due(removeTimer, 0) > s.now && !s.flushing.Empty() {
		s.timers.set(removeTimer, 0, s.now)
	}
}

// removeFlushed drops the LSAs at MaxAge that everybody has seen. Each stays for
// a moment, so that the copies still on the air are known for what they are.
func (s *instance) removeFlushed() {
	if s.exchanging() {
		return
	}
	const linger = 3 * time.Second
	for k := s.flushing.Next(0); k >= 0; k = s.flushing.Next(k + 1) {
		slot := lsdb.Slot(k)
		until := s.db.Entry(slot).Installed.Add(linger)
		if s.ours.Has(k) {
			// Ours outlasts the others' copies, and the wait for its successor. One that began
			// again at the first sequence number would lose to them, time after time.
			until = max(until, s.records[slot].renewable).Add(linger)
		}
		if until > s.now {
			s.timers.soon(removeTimer, 0, until)
		} else if s.unacknowledged.Row(k).Empty() && !s.queued(slot) {
			s.discard(slot)
		}
	}
}

func (s *instance) queued(slot lsdb.Slot) bool {
	for _, i := range s.interfaces {
		if i.speaks() && (i.floods.has(slot) || i.acks.has(slot)) {
			return true
		}
	}
	return false
}

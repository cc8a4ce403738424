package base

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// overload is the state of a router whose database is full. It cannot know the
// whole topology, so it keeps out of transit until it has caught up.
//
// Catching up takes new exchanges, which break our adjacencies for a moment. So
// it is tried when there is a sign that it may succeed, and ever more rarely.
type overload struct {
	active bool
	// missed is set from a refusal until the next attempt.
	missed bool
	// withdrawn is set once an LSA that we may have refused has been flushed.
	withdrawn bool
	// lsas and bytes are the most that the database has held since the last attempt.
	lsas, bytes int
	// attempted is when that was, and pause the least time to the next.
	attempted core.Time
	pause     core.Duration
}

const (
	overloadCheck = 5 * time.Second
	longestPause  = 160 * time.Second
	// blindAttempt is the time between attempts with no sign of room.
	blindAttempt = 15 * time.Minute
	// strayAge is far longer than a new router's LSAs wait for a path to it.
	strayAge = 20 * time.Second
)

// admits reports whether an arriving LSA fits within the limits.
func (s *instance) admits(a *arrival) bool {
	limits, lsas, bytes := &s.config.Limits, s.db.Len()+1, s.db.Size()+len(a.lsa)
	if a.slot != lsdb.None {
		old := len(s.db.Bytes(a.slot))
		if len(a.lsa) <= old || a.header.Router == s.self() {
			return true
		}
		lsas, bytes = 0, bytes-old
	}
	switch {
	case lsas > limits.LSAs:
		s.overflow("lsas", limits.LSAs)
	case bytes > limits.DatabaseBytes:
		s.overflow("database_bytes", limits.DatabaseBytes)
	default:
		return true
	}
	return false
}

func (s *instance) overflow(key string, limit int) {
	o := &s.overload
	s.counters.Add("lsas_refused")
	if !o.active {
		*o = overload{active: true, attempted: s.now, pause: overloadCheck}
		s.reachLimit(key, limit)
		s.emit(core.Event{Kind: core.Notice, What: "the database is full, so this router offers no transit", Why: key})
		s.timers.set(overloadTimer, 0, s.now.Add(overloadCheck))
		s.reconsiderAll()
	}
	o.missed, o.lsas, o.bytes = true, max(o.lsas, s.db.Len()), max(o.bytes, s.db.Size())
}

// noteUnknown follows each instance that a neighbor names and that we do not hold.
func (o *overload) noteUnknown(header wire.LSAHeader) {
	o.withdrawn = o.withdrawn || header.Age == wire.MaxAge
}

// relieveOverload makes room at the cost of routers that are out of reach,
// fetches what was missed, and ends the overload if it all fits.
func (s *instance) relieveOverload() {
	o := &s.overload
	if !o.missed && !s.resynchronizing() {
		*o = overload{}
		s.emit(core.Event{Kind: core.Notice, What: "the database has room again", Routine: true})
		s.reconsiderAll()
		return
	}
	s.timers.set(overloadTimer, 0, s.now.Add(overloadCheck))
	waited := s.now.Sub(o.attempted)
	if !o.missed || waited < o.pause {
		return
	}
	s.discardIf(func(entry *lsdb.Entry) bool { return s.now.Sub(entry.Installed) >= strayAge && !s.reachable(entry) })
	shrunk := s.db.Len() < o.lsas || s.db.Size() < o.bytes-o.bytes/16
	// Until flushed LSAs are removed, they still take room.
	if (shrunk || o.withdrawn) && s.flushing.Empty() || waited >= blindAttempt {
		*o = overload{active: true, attempted: s.now, pause: min(2*o.pause, longestPause)}
		for _, n := range s.allNeighbors {
			if n.State >= plug.Exchange {
				s.neighbors[n.Index].restartExchange("the database may have room for what it missed")
			}
		}
	}
}

func (s *instance) resynchronizing() bool {
	for _, n := range s.allNeighbors {
		if n.State > plug.TwoWay && n.State < plug.Full && s.neighbors[n.Index].stuck.Reason == "" {
			return true
		}
	}
	return false
}

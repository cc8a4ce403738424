package base

import (
	"time"

	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
)

// overload is the state of a router whose database is full. It cannot know the
// whole topology, so it keeps out of transit until it has caught up.
type overload struct {
	active bool
	// missed is set from a refusal until the next resynchronization.
	missed bool
	// lsas and bytes are the most that the database has held since then.
	lsas, bytes int
}

const overloadCheck = 10 * time.Second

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
	o.missed, o.lsas, o.bytes = true, max(o.lsas, s.db.Len()), max(o.bytes, s.db.Size())
	if !o.active {
		o.active = true
		s.reachLimit(key, limit)
		s.notify("the database is full, so this router offers no transit", key)
		s.timers.set(overloadTimer, 0, s.now.Add(overloadCheck))
		s.reconsiderAll()
	}
}

// relieveOverload makes room at the cost of routers that are out of reach,
// fetches what was missed once there is some, and ends the overload if it all fits.
func (s *instance) relieveOverload() {
	o := &s.overload
	if !o.missed && !s.resynchronizing() {
		*o = overload{}
		s.notify("the database has room again", "")
		s.reconsiderAll()
		return
	}
	s.timers.set(overloadTimer, 0, s.now.Add(overloadCheck))
	if !o.missed {
		return
	}
	s.discardIf(func(entry *lsdb.Entry) bool {
		return s.now.Sub(entry.Installed) >= 2*overloadCheck && !s.reachable(entry)
	})
	if s.db.Len() < o.lsas || s.db.Size() < o.bytes-o.bytes/16 {
		*o = overload{active: true}
		for _, n := range s.allNeighbors {
			if n.State >= plug.Exchange {
				s.neighbors[n.Index].restartExchange("the database has room for what it missed")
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

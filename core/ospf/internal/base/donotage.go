package base

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// demandSupport is what an LSA says about the support for DoNotAge (RFC 1793 2.5).
type demandSupport uint8

const (
	supported demandSupport = iota
	unsupported
	// indication stands for a router in another area that lacks it.
	indication
)

// thawTime is how long the originators get to replace their DoNotAge LSAs before
// we flush them, which would take their routes away for a while.
const thawTime = 30 * time.Second

func (s *instance) noteDemandSupport(slot lsdb.Slot) {
	entry, support := s.db.Entry(slot), supported
	if entry.Usable() && entry.Domain.Scope == wire.AreaScope {
		lsa := s.db.Bytes(slot)
		if options, present := s.format.LSAOptions(lsa); present && options&wire.OptionDC == 0 {
			support = unsupported
			if entry.Kind == wire.InterRouterLSA && s.format.Summary(lsa).Router == entry.Router {
				support = indication
			}
		}
	}
	if s.records[slot].demand != support {
		s.records[slot].demand = support
		s.timers.soon(doNotAgeTimer, 0, s.now)
	}
	if entry.Frozen && s.own.thawing {
		s.timers.soon(doNotAgeTimer, 0, s.now.Add(time.Second))
	}
}

// survey is what an area's database says about the support for DoNotAge.
type survey struct {
	// lacking is set if a router in the area itself lacks it.
	lacking bool
	// indicator is the highest router, other than us, with an indication-LSA there.
	indicator core.ID
}

func (s *instance) survey(a *area) survey {
	var found survey
	for slot := range s.db.End() {
		switch entry, support := s.db.Entry(slot), s.records[slot].demand; {
		case entry.Domain != lsdb.Area(a.id) || entry.Router == s.self():
		case support == unsupported:
			found.lacking = true
		case support == indication:
			found.indicator = max(found.indicator, entry.Router)
		}
	}
	return found
}

// reviewDoNotAge decides for each area whether DoNotAge is allowed (2.5), and
// whether it needs an indication-LSA from us (2.5.1).
func (s *instance) reviewDoNotAge() {
	var inBackbone, elsewhere bool
	for k := range s.areas {
		switch a := &s.areas[k]; {
		case a.id == 0:
			inBackbone = s.survey(a) != survey{}
		case !a.stub && s.survey(a).lacking:
			elsewhere = true
		}
	}
	s.own.thawing = false
	for k := range s.areas {
		a := &s.areas[k]
		found := s.survey(a)
		needed := !a.stub && (elsewhere || inBackbone && a.id != 0)
		allowed := !needed && found == survey{}
		indicate := needed && !found.lacking && found.indicator < s.self()
		if frozen := allowed && s.wantsDoNotAge(a); frozen != a.frozen || indicate != a.indicate {
			a.frozen, a.indicate = frozen, indicate
			s.own.summariesStale = true
			s.reoriginate()
		}
		if !allowed {
			s.thaw(a)
		}
	}
}

func (s *instance) wantsDoNotAge(a *area) bool {
	for _, i := range s.interfaces {
		if i.area == a && i.traits.DoNotAge {
			return true
		}
	}
	return false
}

// thaw flushes the DoNotAge LSAs that their originators have not replaced in time.
func (s *instance) thaw(a *area) {
	s.own.thawing = true
	for slot := range s.db.End() {
		entry, r := s.db.Entry(slot), &s.records[slot]
		if !entry.Frozen || entry.Domain != lsdb.Area(a.id) || entry.Router == s.self() {
			continue
		}
		if r.doomed == 0 {
			r.doomed = s.now.Add(thawTime)
		}
		if r.doomed <= s.now {
			s.flush(slot)
		} else {
			s.timers.soon(doNotAgeTimer, 0, r.doomed)
		}
	}
}

// takesDoNotAge is false where a neighbor may lack the DC bit. It gets the same LSAs
// without DoNotAge during the time that the area takes to learn of it.
func (i *iface) takesDoNotAge() bool {
	for k, n := range i.neighbors {
		if n.State >= plug.TwoWay {
			if capable, _ := i.neighbor(k).hasDemandBit(); !capable {
				return false
			}
		}
	}
	return true
}

// hasDemandBit goes by the neighbor's Hellos, or else by its router-LSA if we have that.
func (n *neighbor) hasDemandBit() (capable, known bool) {
	options, s := n.Options, n.i.s
	if options&wire.OptionDC == 0 {
		lsa := s.routerLSA(n.Area, n.ID)
		if lsa == nil {
			return false, false
		}
		options, _ = s.format.LSAOptions(lsa)
	}
	return options&wire.OptionDC != 0, true
}

// postponed holds back a requested DoNotAge LSA until the neighbor's router-LSA
// has had time to arrive. Sent without the bit, it would age out there.
func (n *neighbor) postponed(slot lsdb.Slot) bool {
	const roundTrip = 250 * time.Millisecond
	s := n.i.s
	if !s.db.Entry(slot).Frozen || s.unacknowledged.Row(int(slot)).Has(n.Index) {
		return false
	}
	if _, known := n.hasDemandBit(); known {
		return false
	}
	n.expectAck(slot)
	s.timers.soon(retransmitTimer, n.Index, s.now.Add(roundTrip))
	return true
}

// flushIfStale removes a DoNotAge LSA of a router that has left for good (2.3).
func (s *instance) flushIfStale(slot lsdb.Slot) {
	entry, r := s.db.Entry(slot), &s.records[slot]
	if s.reachable(entry) {
		r.reached = s.now
	} else if s.now.Sub(r.reached) >= wire.MaxAge*time.Second+staleCheck {
		s.flush(slot)
	}
}

// reachable reports whether the last calculation reached an LSA's originator.
func (s *instance) reachable(entry *lsdb.Entry) bool {
	switch {
	case entry.Router == s.self():
		return true
	case entry.Domain.Scope == wire.AreaScope:
		return s.routes.Reaches(core.ID(entry.Domain.ID), entry.Router)
	}
	return s.routes.ReachesAnywhere(entry.Router)
}

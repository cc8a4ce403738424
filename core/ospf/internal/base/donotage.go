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

// takesDoNotAge is false if a packet for a neighbor, or for all if that is nil, may
// be read by one that lacks the DC bit. Such a router gets the same LSAs without
// DoNotAge during the time that the area takes to learn of it.
func (i *iface) takesDoNotAge(to *neighbor) bool {
	listening := plug.ExStart
	if i.traits.Overhears {
		listening = plug.TwoWay
	}
	for k := range i.neighbors {
		if n := i.neighbor(k); n == to || to == nil && n.State >= listening {
			if capable, _ := n.hasDemandBit(); !capable {
				return false
			}
		}
	}
	return true
}

// hasDemandBit goes by the neighbor's Hellos, or else by an LSA of its own if we
// have one. On a wire, its link-LSA never has DoNotAge, and so is never held back.
func (n *neighbor) hasDemandBit() (capable, known bool) {
	options, s := n.Options, n.i.s
	if options&wire.OptionDC == 0 {
		lsa := s.routerLSA(n.Area, n.ID)
		if lsa == nil {
			lsa = n.linkLSA()
		}
		if lsa == nil {
			return false, false
		}
		options, _ = s.format.LSAOptions(lsa)
	}
	return options&wire.OptionDC != 0, true
}

// mustWaitFor reports whether a DoNotAge LSA is kept from the neighbor until the
// exchange shows that it has the DC bit or not. A copy without DoNotAge would age
// out there, since nobody refreshes it, and take its routes with it.
func (n *neighbor) mustWaitFor(slot lsdb.Slot) bool {
	if !n.i.s.db.Entry(slot).Frozen || n.State < plug.ExStart || n.State == plug.Full {
		return false
	}
	_, known := n.hasDemandBit()
	return !known
}

// postponed leaves a requested LSA to retransmission if it must wait.
func (n *neighbor) postponed(slot lsdb.Slot) bool {
	const roundTrip = 250 * time.Millisecond
	if !n.mustWaitFor(slot) {
		return false
	}
	n.expectAck(slot)
	n.i.s.timers.soon(retransmitTimer, n.Index, n.i.s.now.Add(roundTrip))
	return true
}

// floodApart replaces the multicast of an LSA on a wire where some neighbor must
// wait for it. The others each get a copy of their own.
func (i *iface) floodApart(slot lsdb.Slot, cause core.Cause) (done bool) {
	for k := 0; !done && !i.traits.Overhears && k < len(i.neighbors); k++ {
		done = i.neighbor(k).mustWaitFor(slot)
	}
	for k := 0; done && k < len(i.neighbors); k++ {
		if n := i.neighbor(k); i.s.unacknowledged.Row(int(slot)).Has(n.Index) && !n.mustWaitFor(slot) {
			update := i.newBatch(core.Update, n)
			update.addLSA(slot, cause)
			update.flush()
		}
	}
	return done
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

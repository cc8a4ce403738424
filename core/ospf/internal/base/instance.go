package base

import (
	"slices"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// instance is OSPF for one address family.
type instance struct {
	*Engine
	format wire.Format
	traits wire.Traits
	timers timers
	// awake is false while the instance keeps quiet on MANET interfaces.
	awake bool

	interfaces     []*iface
	interfaceSlots []*iface
	areas          []area

	neighbors     []neighbor
	neighborSlots fixed.Slots
	allNeighbors  []*plug.Neighbor

	database
	requests  []request
	earlyAcks earlyAcks
	own       origination
	routes    calculation
	overload  overload
	restart   restart
}

// area is an area with at least one of our interfaces in it.
type area struct {
	id   core.ID
	stub bool
	// frozen is set while our LSAs in it have the DoNotAge bit.
	frozen bool
	// indicate is set while it needs an indication-LSA from us.
	indicate bool
}

func newInstance(e *Engine, format wire.Format, grace core.Duration) *instance {
	limits := e.config.Limits
	s := &instance{
		Engine:         e,
		format:         format,
		traits:         format.Traits(),
		timers:         newTimers(max(limits.Neighbors, limits.Interfaces)),
		interfaceSlots: make([]*iface, limits.Interfaces),
		neighbors:      make([]neighbor, limits.Neighbors),
		neighborSlots:  fixed.NewSlots(limits.Neighbors),
		allNeighbors:   make([]*plug.Neighbor, 0, limits.Neighbors),
		database:       newDatabase(limits),
		requests:       make([]request, 0, requestRoom),
	}
	// A second instance doubles the overhead, so it waits until it is needed.
	s.awake = s.traits.InstanceBase == 0
	s.own = newOrigination(limits, s.db.Capacity())
	s.routes = newCalculation(s)
	s.beginRestart(grace)
	return s
}

func (s *instance) self() core.ID { return s.config.RouterID }

// emit names the family where there are two.
func (s *instance) emit(event core.Event) {
	if len(s.instances) > 1 {
		event.Family = s.traits.Family
	}
	s.Engine.emit(event)
}

func (s *instance) reachLimit(key string, limit int) {
	s.counters.Add("limits_reached")
	s.emit(core.Event{Kind: core.LimitReached, What: key, Value: uint64(limit)})
}

// wake lets the instance speak on MANET interfaces from now on.
func (s *instance) wake() {
	if s.awake {
		return
	}
	s.awake = true
	for _, i := range s.interfaces {
		if i.state == silent {
			i.start()
		}
	}
}

// listAreas makes the list of areas follow the interfaces and the settings.
func (s *instance) listAreas() {
	before := s.areas
	s.areas = nil
	for _, i := range s.interfaces {
		if id := i.Config.Area; s.findArea(id) == nil {
			stub := slices.ContainsFunc(s.config.Areas, func(a core.Area) bool { return a.ID == id && a.Stub })
			s.areas = append(s.areas, area{id: id, stub: stub})
		}
	}
	for _, old := range before {
		if kept := s.findArea(old.id); kept == nil {
			s.purge(lsdb.Area(old.id))
			s.forgiveReturns()
		} else if kept.stub == old.stub {
			*kept = old
		} else {
			s.dropNeighborsIn(old.id)
		}
	}
	if s.plainArea() == nil {
		s.purge(lsdb.AS())
	}
	for _, i := range s.interfaces {
		i.area = s.findArea(i.Config.Area)
	}
	s.timers.soon(doNotAgeTimer, 0, s.now)
	s.reconsiderAll()
}

func (s *instance) dropNeighborsIn(id core.ID) {
	for _, i := range s.interfaces {
		if i.Config.Area == id {
			i.dropNeighbors("the area's type changed")
		}
	}
}

func (s *instance) findArea(id core.ID) *area {
	for k := range s.areas {
		if s.areas[k].id == id {
			return &s.areas[k]
		}
	}
	return nil
}

// plainArea returns any area that is no stub, or nil.
func (s *instance) plainArea() *area {
	for k := range s.areas {
		if !s.areas[k].stub {
			return &s.areas[k]
		}
	}
	return nil
}

// options are those of our packets and LSAs in an area.
func (s *instance) options(a *area) wire.Options {
	options := s.traits.Options&^wire.OptionE | wire.OptionDC
	if !a.stub {
		options |= wire.OptionE
	}
	return options
}

// reconsiderAll follows a change that may touch every LSA of ours and every route.
func (s *instance) reconsiderAll() {
	s.own.summariesStale = true
	s.reoriginate()
	s.recalculate()
}

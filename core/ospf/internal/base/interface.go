package base

import (
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/tally"
	"manetd/core/ospf/internal/auth"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// interfaceState is that of RFC 2328 9.1, with three more for an interface that
// announces its prefixes but sends nothing.
type interfaceState uint8

const (
	passive interfaceState = iota
	// unaddressed has no address to send from.
	unaddressed
	// silent belongs to an instance that nobody needs yet.
	silent
	waiting
	pointToPoint
	designatedOther
	backup
	designated
)

var interfaceStateNames = [...]string{
	"passive", "no-address", "silent", "waiting", "point-to-point", "dr-other", "backup", "dr",
}

// iface is one interface of one instance.
type iface struct {
	core.Interface
	s     *instance
	slot  int
	area  *area
	local wire.Attachment
	keys  *auth.Keyring
	state interfaceState

	extension plug.Extension
	speaker   plug.Speaker
	repeater  plug.Repeater
	traits    plug.Traits
	neighbors []*plug.Neighbor

	// designated and backup are names on the link.
	designated, backup core.ID

	floods, acks queue
	// flooded holds the slots whose instance has been flooded here.
	flooded   fixed.Bits
	lastHello core.Time
	// strangerHeard is set when a router that is no neighbor has spoken since then.
	strangerHeard bool
	strangers     tally.Bucket
}

func (s *instance) findInterface(index int) *iface {
	for _, i := range s.interfaces {
		if i.Index == index {
			return i
		}
	}
	return nil
}

func (s *instance) setInterface(found *core.Interface, keys *auth.Keyring) {
	local := s.format.Attach(found)
	i := s.findInterface(found.Index)
	if i != nil && !i.survives(found, local) {
		s.detachInterface(i, "its settings or its address changed")
		i = nil
	}
	added := i == nil
	if added {
		i = &iface{s: s, slot: slices.Index(s.interfaceSlots, nil)}
		s.interfaceSlots[i.slot] = i
		s.interfaces = append(s.interfaces, i)
	}
	i.Interface, i.local, i.keys = *found, local, keys
	i.Addresses = slices.DeleteFunc(slices.Clone(found.Addresses), func(p netip.Prefix) bool {
		return core.FamilyOf(p.Addr()) != s.traits.Family || !p.Addr().IsGlobalUnicast()
	})
	s.listAreas()

	if added {
		i.open()
	} else if i.extension != nil {
		i.traits = i.extension.Traits()
	}
	if !added && i.speaks() {
		s.timers.soon(helloTimer, i.slot, s.now.Add(s.random.Below(i.Config.HelloInterval)))
		s.timers.soon(reviewTimer, i.slot, s.now)
		i.electAgain()
	}
	if len(i.Addresses) > 0 {
		s.wake()
	}
}

// survives reports whether the interface's neighbors can be kept across a change.
func (i *iface) survives(found *core.Interface, local wire.Attachment) bool {
	old, changed := &i.Config, &found.Config
	return old.Type == changed.Type && old.Area == changed.Area && old.InstanceID == changed.InstanceID &&
		old.Flooding == changed.Flooding && old.Dialect == changed.Dialect &&
		i.local.Source == local.Source && i.local.Subnet == local.Subnet
}

// open reserves all that a new interface will need, so that a Hello can start it
// without allocating.
func (i *iface) open() {
	s := i.s
	switch {
	case i.Config.Type == core.Passive:
		i.setState(passive)
		return
	case !i.local.Source.IsValid():
		i.setState(unaddressed)
		return
	}
	slots := s.db.Capacity()
	i.neighbors = make([]*plug.Neighbor, 0, s.config.Limits.Neighbors)
	i.floods, i.acks, i.flooded = newQueue(slots), newQueue(slots), fixed.NewBits(slots)
	i.state = silent
	if i.Config.Type == core.MANET {
		i.extension = s.manet(host{i})
	} else {
		i.extension = wired{i}
	}
	i.speaker, _ = i.extension.(plug.Speaker)
	i.repeater, _ = i.extension.(plug.Repeater)
	i.traits = i.extension.Traits()
	if s.awake || i.Config.Type != core.MANET {
		i.start()
	} else {
		i.setState(silent)
	}
}

// start is the event InterfaceUp (RFC 2328 9.3).
func (i *iface) start() {
	s := i.s
	switch {
	case i.Config.Type != core.Broadcast:
		i.setState(pointToPoint)
	case i.Config.Priority == 0:
		i.setState(designatedOther)
	default:
		i.setState(waiting)
		s.timers.set(waitTimer, i.slot, s.now.Add(i.Config.DeadInterval))
	}
	i.lastHello = s.now.Add(-i.Config.DeadInterval)
	s.timers.set(helloTimer, i.slot, s.now.Add(s.random.Below(i.helloSpacing())))
	s.timers.soon(wakeTimer, i.slot, s.now)
	s.timers.soon(doNotAgeTimer, 0, s.now)
}

func (i *iface) speaks() bool { return i.state >= waiting }

func (i *iface) setState(state interfaceState) {
	i.state = state
	i.s.emit(core.Event{Kind: core.InterfaceChanged, Interface: i.Index, What: interfaceStateNames[state]})
	i.s.reoriginate()
}

func (s *instance) removeInterface(i *iface) {
	s.detachInterface(i, "the interface went away")
	s.listAreas()
}

// detachInterface is the event InterfaceDown.
func (s *instance) detachInterface(i *iface, why string) {
	i.dropNeighbors(why)
	s.purge(lsdb.Link(i.Index))
	s.timers.stop(i.slot, waitTimer, wakeTimer, reviewTimer, floodTimer, helloTimer, ackTimer)
	s.interfaceSlots[i.slot] = nil
	s.interfaces = slices.DeleteFunc(s.interfaces, func(other *iface) bool { return other == i })
	if i.state != unaddressed {
		s.emit(core.Event{Kind: core.InterfaceChanged, Interface: i.Index, What: "down", Why: why})
	}
}

func (i *iface) dropNeighbors(why string) {
	for len(i.neighbors) > 0 {
		i.neighbor(len(i.neighbors) - 1).kill(why)
	}
}

// review asks the extension again about every neighbor.
func (i *iface) review() {
	for k := range i.neighbors {
		n := i.neighbor(k)
		n.checkAdjacency()
		n.updateRole()
	}
	i.s.reoriginate()
	if i.speaker != nil && i.s.collectDefaults() {
		i.s.recalculate()
	}
}

// carries reports whether the LSAs of a domain belong on the interface.
func (i *iface) carries(domain lsdb.Domain) bool {
	return i.speaks() && domain == i.domain(domain.Scope)
}

// domain returns the interface's domain of a scope, or the zero Domain if it has none.
func (i *iface) domain(scope wire.Scope) lsdb.Domain {
	switch {
	case scope == wire.LinkScope:
		return lsdb.Link(i.Index)
	case scope == wire.AreaScope:
		return lsdb.Area(i.area.id)
	case scope == wire.ASScope && !i.area.stub:
		return lsdb.AS()
	}
	return lsdb.Domain{}
}

func (i *iface) instanceID() uint8 { return i.Config.InstanceID + i.s.traits.InstanceBase }

// options are those of Hellos and Database Descriptions. On a wire, the DC bit in
// them would ask the neighbor to stop its Hellos (RFC 1793 3.2.1).
func (i *iface) options() wire.Options {
	options := i.s.options(i.area) | i.keys.Options()
	if i.Config.Type != core.MANET {
		options &^= wire.OptionDC
	}
	return options
}

func (i *iface) name() core.ID { return i.s.format.NameOnLink(i.s.self(), i.local.Source) }

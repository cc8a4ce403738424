package base

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// followChangeAsHelper starts and ends the help for restarting neighbors (RFC 3623 3).
//
// A change of topology ends it on a wire (3.2). On a radio it does not, since
// some link in a moving network is always changing.
func (s *instance) followChangeAsHelper(slot lsdb.Slot) {
	entry := s.db.Entry(slot)
	if entry.Kind == wire.GraceLSA {
		s.readGrace(slot)
		return
	}
	if entry.Kind == wire.UnknownLSA || entry.Kind == wire.LinkLSA {
		return
	}
	for _, other := range s.allNeighbors {
		if !other.Helping || other.ID == entry.Router {
			continue
		}
		if n := &s.neighbors[other.Index]; n.i.Config.Type != core.MANET && n.i.carries(entry.Domain) {
			s.timers.set(helperTimer, n.Index, s.now)
		}
	}
}

func (s *instance) readGrace(slot lsdb.Slot) {
	entry := s.db.Entry(slot)
	i := s.findInterface(int(entry.Domain.ID))
	if i == nil {
		return
	}
	n := i.findNeighbor(entry.Router)
	if n == nil {
		return
	}
	period := min(s.format.GracePeriod(s.db.Bytes(slot)), refreshAge)
	switch {
	case !entry.Usable() || uint32(entry.Age) >= period:
		if n.Helping {
			s.timers.set(helperTimer, n.Index, s.now)
		}
	case n.Helping || n.deservesHelp():
		if !n.Helping {
			n.Helping = true
			n.report("helping a neighbor to restart")
		}
		s.timers.set(helperTimer, n.Index, s.now.Add(core.Duration(period-uint32(entry.Age))*time.Second))
	}
}

// deservesHelp is 3.1. On a radio, a two-way neighbor carries traffic too.
func (n *neighbor) deservesHelp() bool {
	s := n.i.s
	if !s.config.RestartHelper || s.restart.active {
		return false
	}
	if n.i.Config.Type == core.MANET {
		return n.Role.Routable
	}
	return n.State == plug.Full && n.unacknowledged == 0
}

func (n *neighbor) stopHelping() {
	s := n.i.s
	n.Helping = false
	n.report("no longer helping a neighbor to restart")
	if s.timers.due(holdTimer, n.Index) == core.Never {
		n.kill("it did not come back from its restart")
		return
	}
	n.i.electAgain()
	n.i.review()
	s.recalculate()
}

func (n *neighbor) report(what string) {
	n.i.s.emit(core.Event{Kind: core.Notice, Interface: n.Interface, Router: n.ID, What: what})
}

package base

import (
	"time"

	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// followChangeAsHelper ends the help for restarting neighbors on a wire when the
// topology changes (RFC 3623 3.2). On a radio the help goes on, since some link
// in a moving network is always changing.
func (s *instance) followChangeAsHelper(slot lsdb.Slot) {
	entry := s.db.Entry(slot)
	if !isTopology(entry.Kind) {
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

// readGrace starts, prolongs or ends the help (3.1).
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

// deservesHelp is 3.1. On a radio, and between two routers on a broadcast link of
// which neither is elected, a two-way neighbor carries traffic too.
func (n *neighbor) deservesHelp() bool {
	s := n.i.s
	if !s.config.RestartHelper || s.restart.active {
		return false
	}
	if n.i.Config.Type == core.MANET {
		return n.Role.Routable
	}
	return n.State == plug.TwoWay || n.State == plug.Full && !n.missesChange()
}

// obligeRestarter grants a restarting neighbor on a radio the adjacency that it asks
// for. Its old router-LSA may not tell adjacencies from two-way links (RFC 5614 9.4),
// so it would wait for this one until the grace period ran out.
func (n *neighbor) obligeRestarter(d wire.Description) {
	if n.Helping && n.State == plug.TwoWay && n.i.Config.Type == core.MANET && d.Flags&negotiating == negotiating {
		n.setState(plug.ExStart, "it asks for an adjacency as it restarts")
	}
}

// missesChange reports whether a change of topology is on the retransmission list.
func (n *neighbor) missesChange() bool {
	s := n.i.s
	for slot := range s.db.End() {
		if s.records[slot].news && s.unacknowledged.Row(int(slot)).Has(n.Index) && isTopology(s.db.Entry(slot).Kind) {
			return true
		}
	}
	return false
}

func isTopology(kind wire.Kind) bool {
	return kind != wire.UnknownLSA && kind != wire.LinkLSA && kind != wire.GraceLSA
}

func (n *neighbor) stopHelping() {
	s := n.i.s
	n.Helping = false
	n.report("no longer helping a neighbor to restart")
	if s.timers.due(holdTimer, n.Index) == core.Never {
		n.kill("it did not come back from its restart")
		return
	}
	if n.i.traits.Overhears {
		n.forgetGrace()
	}
	n.i.electAgain()
	n.i.review()
	n.setLink(s.links.Verdict(n.row))
}

// forgetGrace discards a grace-LSA whose flush we have missed, as a two-way
// neighbor may. Kept, it would make the one for the next restart look like a copy.
func (n *neighbor) forgetGrace() {
	n.i.s.discardIf(func(entry *lsdb.Entry) bool {
		return entry.Kind == wire.GraceLSA && entry.Usable() && entry.Router == n.ID && entry.Domain == lsdb.Link(n.Interface)
	})
}

// excuses reports whether a verdict on the link may stem from the Hellos that a
// restarting neighbor does not send. The radio's word that it has gone still counts.
func (n *neighbor) excuses(verdict link.Verdict) bool {
	return n.Helping && (verdict.State != link.Down || verdict.Source == core.SourceHello)
}

func (n *neighbor) report(what string) {
	n.i.s.emit(core.Event{Kind: core.Notice, Interface: n.Interface, Router: n.ID, What: what, Routine: true})
}

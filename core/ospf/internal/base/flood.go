package base

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// flood is RFC 2328 13.3 for a new instance. The arrival is nil for one made here.
func (s *instance) flood(slot lsdb.Slot, a *arrival) {
	domain := s.db.Entry(slot).Domain
	for _, i := range s.interfaces {
		if !i.carries(domain) {
			continue
		}
		r := i.receipt(slot, a)
		r.New = true
		if !i.traits.Overhears || domain.Scope != wire.LinkScope || s.ours.Has(int(slot)) {
			i.expectAcks(slot)
			i.askToRelay(r)
		}
		if a != nil {
			i.askToAcknowledge(r, a)
		}
	}
}

func (i *iface) expectAcks(slot lsdb.Slot) {
	if i.repeater != nil && i.repeater.Repeats(slot) {
		return
	}
	holders := i.s.holders.Row(int(slot))
	for k, n := range i.neighbors {
		if n.State >= plug.Exchange && !holders.Has(n.Index) {
			i.neighbor(k).expectAck(slot)
		}
	}
}

func (i *iface) receipt(slot lsdb.Slot, a *arrival) *plug.Receipt {
	r := &i.s.receipt
	*r = plug.Receipt{Slot: slot, Waiting: i.floods.has(slot), Sent: i.flooded.Has(int(slot))}
	if r.Waiting {
		r.Tag = i.floods.entries[slot].tag
	}
	if a != nil {
		medium := a.from.i.Config.Type
		r.From, r.Here, r.Multicast = &a.from.Neighbor, a.from.i == i, a.multicast
		r.Shared = medium == core.MANET || medium == core.Broadcast
	}
	return r
}

func (i *iface) askToRelay(r *plug.Receipt) {
	if !r.New && i.s.db.Entry(r.Slot).Domain.Scope == wire.LinkScope {
		return
	}
	if window, wanted := i.extension.Relay(r); wanted {
		i.queueFlood(r.Slot, window)
	}
}

func (i *iface) queueFlood(slot lsdb.Slot, window plug.Window) {
	s, cause := i.s, core.Relayed
	if s.ours.Has(int(slot)) {
		cause = core.Originated
	}
	s.timers.soon(floodTimer, i.slot, i.floods.add(slot, s.now, window, cause))
}

// sendFloods is the flood timer. What is not due yet rides along only if
// something that is due has been confirmed.
func (i *iface) sendFloods() {
	s, q := i.s, &i.floods
	update := i.newBatch(core.Update, nil)
	sendIfWanted := func(slot lsdb.Slot) {
		q.remove(slot)
		if i.extension.Confirm(slot, q.entries[slot].tag) && !i.floodApart(slot, q.entries[slot].cause) {
			s.marks.Add(int(slot))
		}
	}
	clear(s.marks)
	for slot := q.next(lsdb.None); slot != lsdb.None; slot = q.next(slot) {
		if q.entries[slot].by <= s.now {
			sendIfWanted(slot)
		}
	}
	for slot := q.next(lsdb.None); slot != lsdb.None && !s.marks.Empty(); slot = q.next(slot) {
		if q.entries[slot].from <= s.now {
			sendIfWanted(slot)
		}
	}
	for k := s.marks.Next(0); k >= 0; k = s.marks.Next(k + 1) {
		slot := lsdb.Slot(k)
		update.addLSA(slot, q.entries[slot].cause)
		i.flooded.Add(k)
		i.acks.remove(slot)
		s.records[slot].flooded = s.now
	}
	update.flush()
	i.rearm(floodTimer, q)
}

func (i *iface) rearm(kind timer, q *queue) {
	if next := q.deadline(); next != core.Never {
		i.s.timers.set(kind, i.slot, next)
	} else {
		i.s.timers.stop(i.slot, kind)
	}
	i.s.removeFlushedSoon()
}

// anyTwin reports whether a set has the neighbor, on this interface or another.
func (n *neighbor) anyTwin(slot lsdb.Slot, sets fixed.Matrix) bool {
	set := sets.Row(int(slot))
	if set.Has(n.Index) {
		return true
	}
	for twin := n.twin; twin != n; twin = twin.twin {
		if set.Has(twin.Index) {
			return true
		}
	}
	return false
}

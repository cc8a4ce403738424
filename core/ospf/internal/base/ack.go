package base

import (
	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// askToAcknowledge is RFC 2328 13.5.
func (i *iface) askToAcknowledge(r *plug.Receipt, a *arrival) {
	s := i.s
	switch window, how := i.extension.Acknowledge(r); how {
	case plug.DirectAck:
		s.directAcks = append(s.directAcks, a.lsa[:wire.HeaderLength]...)
	case plug.DelayedAck:
		if !i.acks.has(r.Slot) || s.now.Add(window.By) < i.acks.entries[r.Slot].by {
			s.timers.soon(ackTimer, i.slot, i.acks.add(r.Slot, s.now, window, core.Answering))
		}
	case plug.NoAck:
	}
}

// sendDueAcks is the acknowledgment timer, whose reason may have gone meanwhile.
func (i *iface) sendDueAcks() {
	if i.acks.deadline() <= i.s.now {
		i.sendAcks()
	} else {
		i.rearm(ackTimer, &i.acks)
	}
}

// sendAcks sends the delayed acknowledgments that may go now, if there are any.
func (i *iface) sendAcks() (sent bool) {
	q, acks := &i.acks, i.newBatch(core.Ack, nil)
	for slot := q.next(lsdb.None); slot != lsdb.None; slot = q.next(slot) {
		if q.entries[slot].from <= i.s.now {
			q.remove(slot)
			acks.reserve(wire.HeaderLength, core.Answering)
			acks.packet, sent = i.appendLSAHeader(acks.packet, slot), true
		}
	}
	acks.flush()
	i.rearm(ackTimer, q)
	if sent {
		i.ackSent()
	}
	return sent
}

func (n *neighbor) sendDirectAcks() {
	acks := n.i.newBatch(core.Ack, n)
	if n.i.traits.Overhears {
		acks.to = nil
	}
	for rest := n.i.s.directAcks; len(rest) > 0; rest = rest[wire.HeaderLength:] {
		acks.reserve(wire.HeaderLength, core.Answering)
		acks.packet = append(acks.packet, rest[:wire.HeaderLength]...)
	}
	acks.flush()
}

// receiveAck is RFC 2328 13.7.
func (n *neighbor) receiveAck(p *wire.Packet) {
	s := n.i.s
	for k := range p.Count {
		header := s.format.LSAHeader(p.Items[k*wire.HeaderLength:])
		_, scope := s.format.Classify(header.Type)
		domain := n.i.domain(scope)
		switch comparison, slot := s.compare(domain, header); {
		case comparison == 0:
			n.noteHolding(slot)
		case slot == lsdb.None && header.Age == wire.MaxAge:
			// That flush is over here. Kept, its acknowledgment would pass for that of
			// the next, since an LSA that is made anew repeats its sequence numbers.
		case comparison > 0 && n.i.traits.Overhears && n.State >= plug.Exchange:
			s.earlyAcks.add(n, domain, header)
		}
	}
}

// noteHolding records that the neighbor has the instance in a slot.
func (n *neighbor) noteHolding(slot lsdb.Slot) {
	n.i.s.holders.Row(int(slot)).Add(n.Index)
	n.stopExpectingAck(slot)
}

// earlyAcks remembers the latest acknowledgments of instances that we do not have
// yet, because on a radio nobody acknowledges twice (RFC 5614 8.4). Forgetting
// one costs a retransmission.
type earlyAcks struct {
	entries [64]earlyAck
	next    int
}

type earlyAck struct {
	from   *neighbor
	domain lsdb.Domain
	header wire.LSAHeader
}

func (e *earlyAcks) add(from *neighbor, domain lsdb.Domain, header wire.LSAHeader) {
	e.entries[e.next] = earlyAck{from, domain, header}
	e.next = (e.next + 1) % len(e.entries)
}

// apply uses up the acknowledgments that the new instance in a slot has overtaken or met.
func (e *earlyAcks) apply(s *instance, slot lsdb.Slot) {
	entry := s.db.Entry(slot)
	for k := range e.entries {
		ack := &e.entries[k]
		if ack.from == nil || ack.header.Key != entry.Key || ack.domain != entry.Domain {
			continue
		}
		comparison := ack.header.Compare(entry.LSAHeader)
		if comparison == 0 {
			ack.from.noteHolding(slot)
		}
		if comparison <= 0 {
			ack.from = nil
		}
	}
}

// forgetLSA drops the acknowledgments of an LSA that has come and was not kept.
func (e *earlyAcks) forgetLSA(domain lsdb.Domain, key wire.Key) {
	for k := range e.entries {
		if ack := &e.entries[k]; ack.header.Key == key && ack.domain == domain {
			ack.from = nil
		}
	}
}

func (e *earlyAcks) forget(n *neighbor) {
	for k := range e.entries {
		if e.entries[k].from == n {
			e.entries[k].from = nil
		}
	}
}

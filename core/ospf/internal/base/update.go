package base

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

const minLSArrival = time.Second

// arrival is one LSA on its way in.
type arrival struct {
	from      *neighbor
	multicast bool
	precious  bool
	lsa       []byte
	header    wire.LSAHeader
	domain    lsdb.Domain
	// slot and comparison are from holding it against the database.
	slot       lsdb.Slot
	comparison int
}

// receiveUpdate is RFC 2328 13.
func (n *neighbor) receiveUpdate(p *wire.Packet, multicast bool) {
	s := n.i.s
	s.directAcks = s.directAcks[:0]
	answers := n.i.newBatch(core.Update, n)
	rest := p.Items
	for range p.Count {
		a := n.examine(rest, multicast)
		rest = rest[len(a.lsa):]
		switch {
		case a.domain.Scope == wire.NoScope:
			s.counters.Add("lsas_out_of_scope")
		case a.comparison > 0:
			s.takeNewer(&a)
		case !multicast && n.awaits(a.domain, a.header.Key) && !n.i.traits.Overhears:
			n.restartExchange("it sent an older LSA than it described")
		case a.comparison == 0:
			s.takeCopy(&a)
		case n.deservesNewer(a.slot):
			answers.addLSA(a.slot, core.Answering)
		}
		if n.State == plug.ExStart && !n.i.traits.Overhears {
			break
		}
	}
	answers.flush()
	n.sendDirectAcks()
}

// examine looks at the LSA at the start of data.
func (n *neighbor) examine(data []byte, multicast bool) arrival {
	s := n.i.s
	a := arrival{from: n, multicast: multicast, header: s.format.LSAHeader(data), slot: lsdb.None}
	a.lsa = data[:a.header.Length]
	_, scope := s.format.Classify(a.header.Type)
	if a.domain = n.i.domain(scope); a.domain.Scope == wire.NoScope {
		return a
	}
	a.comparison, a.slot = s.compare(a.domain, a.header)
	event := core.Event{Kind: core.LSAReceived, Interface: n.Interface, Router: n.ID, LSA: reference(a.domain, a.header)}
	if a.comparison > 0 {
		event.Value = 1
	}
	s.emit(event)
	return a
}

// takeNewer is steps 4 and 5.
func (s *instance) takeNewer(a *arrival) {
	requested := a.precious || a.from.awaits(a.domain, a.header.Key)
	quietUntil := s.now
	if a.slot != lsdb.None && a.header.Age < wire.MaxAge {
		quietUntil = max(quietUntil, s.records[a.slot].quietUntil)
	}
	switch {
	case a.slot == lsdb.None && a.header.Age == wire.MaxAge && !s.exchanging():
		s.decline(a)
		s.keepFlush(a)
		return
	case quietUntil > s.now.Add(a.from.i.arrivalSlack()) && !requested:
		s.counters.Add("lsas_too_soon")
		return
	case !s.admits(a):
		s.decline(a)
		return
	}
	slot := s.install(a.domain, a.header, a.lsa, a.slot)
	if slot == lsdb.None {
		s.decline(a)
		return
	}
	a.slot = slot
	if !requested {
		s.records[slot].quietUntil = quietUntil.Add(minLSArrival)
	}
	s.earlyAcks.apply(s, slot)
	a.noteCopy()
	s.flood(slot, a)
	s.reclaim(slot)
}

// arrivalSlack lets two instances come close together on a radio, at the same mean
// rate. One that a backup relay has held back arrives just before its successor,
// which would else have to wait for a retransmission.
func (i *iface) arrivalSlack() core.Duration {
	if i.traits.Overhears {
		return minLSArrival
	}
	return 0
}

// decline acknowledges an LSA that we do not keep, so that it is not sent again.
func (s *instance) decline(a *arrival) {
	s.satisfy(a.domain, a.header, lsdb.None)
	s.earlyAcks.forgetLSA(a.domain, a.header.Key)
	if a.from.State >= plug.Exchange {
		s.directAcks = append(s.directAcks, a.lsa[:wire.HeaderLength]...)
	}
}

// keepFlush lets the flush of an LSA that we lack linger, unflooded. On a radio it
// may have overtaken the LSA, which nobody would flush again.
func (s *instance) keepFlush(a *arrival) {
	limits := &s.config.Limits
	roomy := 2*s.db.Len() < limits.LSAs && 2*(s.db.Size()+len(a.lsa)) < limits.DatabaseBytes
	if roomy && a.from.i.traits.Overhears && a.from.i.speaker == nil && a.header.Router != s.self() {
		s.install(a.domain, a.header, a.lsa, lsdb.None)
	}
}

// takeCopy is step 7.
func (s *instance) takeCopy(a *arrival) {
	implied := s.unacknowledged.Row(int(a.slot)).Has(a.from.Index)
	a.noteCopy()
	for _, i := range s.interfaces {
		if i.carries(a.domain) {
			r := i.receipt(a.slot, a)
			r.Implied = implied
			i.askToRelay(r)
			if r.Here {
				i.askToAcknowledge(r, a)
			}
		}
	}
}

// noteCopy records who must have the instance, now that a neighbor has sent it.
func (a *arrival) noteCopy() {
	n := a.from
	n.noteHolding(a.slot)
	if a.multicast {
		n.i.extension.Cover(&n.Neighbor, n.i.s.covered.Row(int(a.slot)))
	}
}

// deservesNewer is step 8. On a radio, a neighbor that repeats an old instance
// will hear the new one from whoever floods or retransmits it.
func (n *neighbor) deservesNewer(slot lsdb.Slot) bool {
	i, s := n.i, n.i.s
	entry, r := s.db.Entry(slot), &s.records[slot]
	switch {
	case n.State < plug.Exchange || s.now < r.answeredUntil:
		return false
	case !entry.Usable() && entry.Sequence == wire.MaxSequence:
		return false
	case i.traits.Overhears && (i.floods.has(slot) || s.unacknowledged.Row(int(slot)).Has(n.Index)):
		return false
	}
	r.answeredUntil = s.now.Add(minLSArrival)
	return true
}

// exchanging reports whether any neighbor is in Exchange or Loading.
func (s *instance) exchanging() bool {
	for _, n := range s.allNeighbors {
		if n.State == plug.Exchange || n.State == plug.Loading {
			return true
		}
	}
	return false
}

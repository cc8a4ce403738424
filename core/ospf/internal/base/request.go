package base

import (
	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// request is an entry in a neighbor's link state request list. All neighbors
// share one list, which stays short because requests go out during the exchange.
type request struct {
	wire.LSAHeader
	domain   lsdb.Domain
	neighbor int32
	asked    bool
}

const (
	// requestRoom exceeds the number of headers in the largest Database Description.
	requestRoom    = 4096
	mostUnanswered = 10
)

func (n *neighbor) addRequest(domain lsdb.Domain, header wire.LSAHeader) {
	s := n.i.s
	s.requests = append(s.requests, request{LSAHeader: header, domain: domain, neighbor: int32(n.Index)})
	n.requested++
	if n.asked == 0 {
		s.timers.soon(requestTimer, n.Index, s.now)
	}
}

func (s *instance) removeRequest(k int) {
	n := &s.neighbors[s.requests[k].neighbor]
	n.requested, n.unanswered = n.requested-1, 0
	if s.requests[k].asked {
		n.asked--
	}
	if n.asked == 0 && n.State >= plug.Exchange {
		s.timers.soon(requestTimer, n.Index, s.now)
	}
	last := len(s.requests) - 1
	s.requests[k] = s.requests[last]
	s.requests = s.requests[:last]
}

func (n *neighbor) dropRequests() {
	s := n.i.s
	for k := len(s.requests) - 1; k >= 0 && n.requested > 0; k-- {
		if int(s.requests[k].neighbor) == n.Index {
			s.removeRequest(k)
		}
	}
}

// awaits reports whether an LSA is on the neighbor's request list.
func (n *neighbor) awaits(domain lsdb.Domain, key wire.Key) bool {
	if n.requested == 0 {
		return false
	}
	for _, r := range n.i.s.requests {
		if r.Key == key && r.domain == domain && int(r.neighbor) == n.Index {
			return true
		}
	}
	return false
}

// satisfy is RFC 2328 13.3 step 1b, for all neighbors at once. The slot is
// lsdb.None for an LSA that arrived but was not installed.
func (s *instance) satisfy(domain lsdb.Domain, header wire.LSAHeader, slot lsdb.Slot) {
	for k := len(s.requests) - 1; k >= 0; k-- {
		r := &s.requests[k]
		if r.Key != header.Key || r.domain != domain {
			continue
		}
		comparison := header.Compare(r.LSAHeader)
		if comparison <= 0 && slot != lsdb.None {
			s.neighbors[r.neighbor].noteHolding(slot)
		}
		if comparison >= 0 {
			s.removeRequest(k)
		}
	}
}

// sendRequests is RFC 2328 10.9, and the event LoadingDone.
func (n *neighbor) sendRequests() {
	i, s := n.i, n.i.s
	if n.requested == 0 {
		if n.State == plug.Loading {
			n.setState(plug.Full, "the loading is done")
		}
		return
	}
	// On a radio the neighbor may have fallen back to 2-Way unnoticed, where it
	// ignores requests. Only a Database Description gets an answer there.
	if n.unanswered++; n.unanswered > mostUnanswered && n.State == plug.Loading && i.traits.Overhears {
		n.restartExchange("it does not answer our requests")
		return
	}
	const entryLength = 12
	packet := i.begin(core.Request)
	n.asked = 0
	for k := range s.requests {
		r := &s.requests[k]
		if int(r.neighbor) != n.Index {
			continue
		}
		if r.asked = len(packet)+entryLength <= i.room(); r.asked {
			packet = s.format.AppendRequest(packet, r.Key)
			n.asked++
		}
	}
	i.send(message{kind: core.Request, cause: core.Synchronizing, packet: packet, to: n})
	s.timers.set(requestTimer, n.Index, s.now.Add(i.exchangeInterval()))
}

// receiveRequest is RFC 2328 10.7.
func (n *neighbor) receiveRequest(p *wire.Packet) {
	s := n.i.s
	find := func(k int) lsdb.Slot {
		key := s.format.Request(p, k)
		_, scope := s.format.Classify(key.Type)
		return s.db.Find(n.i.domain(scope), key)
	}
	for k := range p.Count {
		if find(k) == lsdb.None {
			n.restartExchange("it asked for an LSA that we do not have")
			return
		}
	}
	// An LSA is sent once however often the packet names it, so that a small
	// request cannot draw a flood.
	clear(s.marks)
	answer := n.i.newBatch(core.Update, n)
	for k := range p.Count {
		if slot := find(k); !s.marks.Has(int(slot)) && !n.postponed(slot) {
			s.marks.Add(int(slot))
			answer.addLSA(slot, core.Synchronizing)
		}
	}
	answer.flush()
}

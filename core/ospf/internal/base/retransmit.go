package base

import (
	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
)

// expectAck puts an LSA on the neighbor's retransmission list.
func (n *neighbor) expectAck(slot lsdb.Slot) {
	s := n.i.s
	if waiting := s.unacknowledged.Row(int(slot)); !waiting.Has(n.Index) {
		waiting.Add(n.Index)
		n.unacknowledged++
		s.timers.soon(retransmitTimer, n.Index, s.now.Add(n.i.Config.RetransmitInterval))
	}
}

func (n *neighbor) stopExpectingAck(slot lsdb.Slot) {
	s := n.i.s
	waiting := s.unacknowledged.Row(int(slot))
	if !waiting.Has(n.Index) {
		return
	}
	waiting.Remove(n.Index)
	if n.unacknowledged--; n.unacknowledged == 0 {
		s.timers.stop(n.Index, retransmitTimer)
	}
	s.removeFlushedSoon()
}

// retransmit is RFC 2328 13.6.
func (n *neighbor) retransmit() {
	s, interval := n.i.s, n.i.Config.RetransmitInterval
	if n.Link.State != link.Up {
		// It has most likely left. If not, it will soon be heard again.
		s.timers.set(retransmitTimer, n.Index, s.now.Add(min(interval, n.i.Config.HelloInterval)))
		return
	}
	update, next, sent := n.i.newBatch(core.Update, n), s.now.Add(interval), false
	for slot := range s.db.End() {
		if !s.unacknowledged.Row(int(slot)).Has(n.Index) || n.mustWaitFor(slot) {
			continue
		}
		if due := s.records[slot].flooded.Add(interval); due > s.now {
			next = min(next, due)
		} else {
			update.addLSA(slot, core.Retransmitted)
			s.counters.Add("lsas_retransmitted")
			sent = true
		}
	}
	update.flush()
	if sent {
		// Any sooner would repeat these before they can be acknowledged.
		next = s.now.Add(interval)
	}
	s.timers.set(retransmitTimer, n.Index, next)
}

package isis

import (
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
)

const (
	// A circuit sends LSPs in bursts, so that a whole database does not overrun a socket.
	burstSize = 20
	burstGap  = 10 * time.Millisecond
)

// receiveLSP follows 7.3.15.1 and 7.3.16.4.
func (e *engine) receiveLSP(now core.Time, c *circuit, lsp pdu.PDU) pdu.Fault {
	entry := lsp.Entry()
	slot, found, order := e.compare(now, entry)
	ackBy := now.Add(c.Config.AckInterval)
	var fresh uint64
	switch {
	case order < 0:
		// This is also the draft's exception for an originator that has restarted:
		// no reduction keeps its old LSP from it.
		e.answer(now, c, slot)
	case order == 0:
		e.name(ackBy, c, slot, toName)
		e.doubt(now, slot, entry)
		e.reconsider(now, c, slot)
	case !found && entry.Purged(), e.contest(now, entry):
		e.note(ackBy, c, entry)
	default:
		// Other LSPs of our system ID, such as a LAN's, are left from an earlier life.
		leftover := entry.ID.Node().System() == e.system && !entry.Purged()
		if leftover {
			entry.Lifetime = 0
		}
		if slot, found = e.admit(now, entry, lsp); !found {
			return pdu.Fault{Reason: dropDatabaseFull, Value: uint64(entry.ID)}
		}
		if fresh = 1; leftover {
			e.floodAll(now, slot)
		} else {
			e.reflood(now, c, slot)
			e.name(ackBy, c, slot, toName)
		}
	}
	if order == 0 && entry.Purged() {
		// Purges of one instance may differ in checksum, and some routers accept only their own.
		c.duties.set(slot, idle)
		e.note(ackBy, c, entry)
	}
	e.emit(core.Event{
		Kind: core.LSAReceived, Interface: c.Index, Router: routerID(c.neighbor.system),
		LSA: reference(entry), Value: fresh,
	})
	return pdu.Fault{}
}

// compare finds our instance of an LSP. The order is positive if the entry is
// newer than that, or if we have none.
func (e *engine) compare(now core.Time, entry pdu.Entry) (slot int, found bool, order int) {
	if slot, found = e.db.Find(entry.ID); !found {
		return 0, false, 1
	}
	return slot, true, entry.Compare(e.db.Record(slot).Entry(now))
}

// floodAll sends an instance that this router has made to every neighbor.
func (e *engine) floodAll(now core.Time, slot int) {
	for i := range e.circuits {
		if c := &e.circuits[i]; c.up() {
			e.queue(now, c, slot, toFlood)
		}
	}
}

// sendLSPs sends one burst. New LSPs go ahead of a database that is being synchronized.
func (e *engine) sendLSPs(now core.Time, c *circuit) {
	sent := sentLate
	if !e.timers.Running(c.timer(timerRetransmit)) {
		sent = sentEarly
	}
	count := 0
	for why := toFlood; why <= toResend; why++ {
		for slot := c.duties.next(-1, why); slot >= 0; slot = c.duties.next(slot, why) {
			if count == burstSize {
				c.burstAt = now.Add(burstGap)
				e.timers.Set(c.timer(timerSend), c.burstAt)
				return
			}
			if len(e.db.LSP(slot)) > c.room() {
				c.duties.set(slot, idle)
				e.counters.Add(counterOversize)
				c.neighbor.oversize = len(e.db.LSP(slot))
				continue
			}
			count++
			c.duties.set(slot, sent)
			e.sendLSP(now, c, slot, why)
			e.timers.SetBy(c.timer(timerRetransmit), now.Add(c.Config.RetransmitInterval))
		}
	}
}

func (e *engine) sendLSP(now core.Time, c *circuit, slot int, why duty) {
	entry := e.db.Record(slot).Entry(now)
	var lsp pdu.PDU
	if entry.Purged() {
		e.writer.LSP(c.room(), entry, false)
		e.keys.Reserve(&e.writer)
		lsp = e.writer.Finish()
		e.seal(lsp)
	} else {
		lsp = e.writer.Copy(e.db.LSP(slot))
		lsp.SetLifetime(entry.Lifetime)
	}
	cause := core.Relayed
	switch {
	case why == toResend:
		cause = core.Retransmitted
		e.counters.Add(counterRetransmitted)
	case why == toAnswer:
		cause = core.Synchronizing
	case entry.ID.Node().System() == e.system:
		cause = core.Originated
	}
	e.counters.Add(counterSent)
	e.send(c, lsp, core.Update, cause)
	e.emit(core.Event{
		Kind: core.LSASent, Interface: c.Index, Router: routerID(c.neighbor.system),
		LSA: reference(entry), Cause: cause, Value: uint64(len(lsp)),
	})
}

func (e *engine) seal(lsp pdu.PDU) {
	e.keys.Sign(lsp)
	lsp.Seal()
}

// retransmit resends what has gone unacknowledged for one to two intervals,
// which needs no timer for each LSP (7.3.15.5).
func (e *engine) retransmit(now core.Time, c *circuit) {
	if c.duties.change(sentEarly, toResend) {
		e.sendLSPs(now, c)
	}
	if c.duties.change(sentLate, sentEarly) {
		e.timers.SetBy(c.timer(timerRetransmit), now.Add(c.Config.RetransmitInterval))
	}
}

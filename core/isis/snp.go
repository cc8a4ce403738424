package isis

import (
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
)

// requestDelay lets one PSNP ask for what a whole set of CSNPs showed to be missing.
const requestDelay = 5 * time.Millisecond

// note is a PSNP entry for an LSP that is not stored: an acknowledgment, or with
// sequence number zero a request (7.3.15.2 b 4).
type note struct {
	entry   pdu.Entry
	circuit int32
}

// note puts an entry into a PSNP that leaves by the given time. One that finds no
// room is left to the neighbor's retransmission, or to our next CSNP.
func (e *engine) note(by core.Time, c *circuit, entry pdu.Entry) {
	if len(e.notes) < cap(e.notes) {
		e.notes = append(e.notes, note{entry, int32(c.place)})
		e.timers.SetBy(c.timer(timerPSNP), by)
	}
}

// takeNotes removes a circuit's notes, and shows each to a function.
func (e *engine) takeNotes(c *circuit, visit func(*note)) {
	kept := e.notes[:0]
	for i := range e.notes {
		if n := &e.notes[i]; int(n.circuit) == c.place {
			visit(n)
		} else {
			kept = append(kept, *n)
		}
	}
	e.notes = kept
}

// receiveSNP follows 7.3.15.2.
func (e *engine) receiveSNP(now core.Time, c *circuit, snp pdu.PDU) {
	complete := snp.Type() == pdu.TypeCSNP
	if complete {
		clear(e.mentioned)
	}
	var entry pdu.Entry
	for reader := snp.Read(); reader.Entry(&entry); {
		slot, found, order := e.compare(now, entry)
		if found {
			e.mentioned.Add(slot)
		}
		switch {
		case order < 0:
			if !complete && c.duties.get(slot) == offered {
				e.repaired(now, c)
			}
			e.answer(now, c, slot)
		case order == 0:
			if c.duties.get(slot) != toName {
				c.duties.set(slot, idle)
			}
			e.doubt(now, slot, entry)
		case entry.Sequence == 0, !found && entry.Purged():
		case e.contest(now, entry):
			// The entry is all that we need, even of an LSP signed with a key that
			// we no longer have (RFC 5304 2.1).
		case found:
			e.name(now.Add(requestDelay), c, slot, toName)
		case entry.Checksum != 0 && e.hasSlot(now):
			entry.Sequence = 0
			e.note(now.Add(requestDelay), c, entry)
		}
	}
	if complete {
		e.answerUnmentioned(now, c, snp)
	}
}

func (e *engine) answerUnmentioned(now core.Time, c *circuit, csnp pdu.PDU) {
	first, last := csnp.Range()
	for _, slot := range e.db.From(first) {
		record := e.db.Record(int(slot))
		if record.ID > last {
			return
		}
		if !record.Purged && !e.mentioned.Has(int(slot)) {
			e.answer(now, c, int(slot))
		}
	}
}

// sendPSNPs sends all that a circuit has to name (7.3.15.4).
func (e *engine) sendPSNPs(now core.Time, c *circuit) {
	started := false
	add := func(entry pdu.Entry) {
		if started && e.writer.Entry(entry) {
			return
		}
		if started {
			e.sendSNP(c, core.Ack, core.Answering)
		}
		started = true
		e.writer.PSNP(e.config.LSPSize, e.system)
		e.keys.Reserve(&e.writer)
		e.writer.Entry(entry)
	}
	for _, step := range [...]struct{ from, to duty }{{toName, idle}, {toOffer, offered}} {
		for slot := c.duties.next(-1, step.from); slot >= 0; slot = c.duties.next(slot, step.from) {
			c.duties.set(slot, step.to)
			add(e.db.Record(slot).Entry(now))
		}
	}
	e.takeNotes(c, func(n *note) {
		if _, arrived := e.db.Find(n.entry.ID); n.entry.Sequence != 0 || !arrived {
			add(n.entry)
		}
	})
	if started {
		e.sendSNP(c, core.Ack, core.Answering)
	}
}

// sendCSNPs describes the whole database. The draft asks for this at intervals on
// point-to-point links too. Routers without the reduction do the same, so that a
// lost first set cannot leave an adjacency out of step.
func (e *engine) sendCSNPs(now core.Time, c *circuit) {
	e.timers.Set(c.timer(timerCSNP), e.jittered(now, e.config.CSNPInterval))
	e.startCSNP(0)
	for _, slot := range e.db.From(0) {
		if entry := e.db.Record(int(slot)).Entry(now); !e.writer.Entry(entry) {
			e.writer.EndRange(entry.ID - 1)
			e.sendSNP(c, core.Description, core.Periodic)
			e.startCSNP(entry.ID)
			e.writer.Entry(entry)
		}
	}
	e.sendSNP(c, core.Description, core.Periodic)
}

func (e *engine) startCSNP(first pdu.LSPID) {
	e.writer.CSNP(e.config.LSPSize, e.system, first)
	e.keys.Reserve(&e.writer)
}

func (e *engine) sendSNP(c *circuit, kind core.PacketKind, cause core.Cause) {
	snp := e.writer.Finish()
	e.keys.Sign(snp)
	e.send(c, snp, kind, cause)
}

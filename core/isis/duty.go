package isis

import (
	"bytes"

	"manetd/core"
)

// duty is what a circuit still has to do about one LSP. It stands for the SRM and
// SSN flags of 7.3.15, which are never set together.
type duty byte

const (
	idle duty = iota
	// toName is SSN: the next PSNP acknowledges the LSP, or asks for a newer one.
	toName

	// The next five are SRM. The LSP is due to be sent because it is new, because
	// the neighbor lacks it, or because no acknowledgment came.
	toFlood
	toAnswer
	toResend
	// It was sent before or after the retransmission timer was last started.
	sentEarly
	sentLate

	// held is an LSP that the reduction keeps from a neighbor who may lack it. The
	// quick repair is toOffer it in a PSNP, after which it has been offered.
	held
	toOffer
	offered
)

// duties has a duty for each slot of the database. It grows within its capacity,
// and slots beyond its end are idle.
type duties []byte

func (d duties) get(slot int) duty {
	if slot >= len(d) {
		return idle
	}
	return duty(d[slot])
}

func (d *duties) set(slot int, to duty) {
	if slot >= len(*d) {
		if to == idle {
			return
		}
		*d = (*d)[:slot+1]
	}
	(*d)[slot] = byte(to)
}

// next returns the first slot after another that has this duty, or -1.
func (d duties) next(after int, wanted duty) int {
	if i := bytes.IndexByte(d[after+1:], byte(wanted)); i >= 0 {
		return after + 1 + i
	}
	return -1
}

// change turns each duty of one kind into another, and reports whether there was any.
func (d duties) change(from, to duty) (changed bool) {
	for slot := d.next(-1, from); slot >= 0; slot = d.next(slot, from) {
		d[slot], changed = byte(to), true
	}
	return changed
}

// queue has an LSP sent on a circuit, for one of the three reasons.
func (e *engine) queue(now core.Time, c *circuit, slot int, why duty) {
	c.duties.set(slot, why)
	e.timers.SetBy(c.timer(timerSend), max(now, c.burstAt))
}

// answer sends an LSP that the neighbor lacks, unless it is on its way already.
func (e *engine) answer(now core.Time, c *circuit, slot int) {
	if d := c.duties.get(slot); d < toFlood || d > sentLate {
		e.queue(now, c, slot, toAnswer)
	}
}

// name puts an LSP into a PSNP that leaves by the given time.
func (e *engine) name(by core.Time, c *circuit, slot int, why duty) {
	c.duties.set(slot, why)
	e.timers.SetBy(c.timer(timerPSNP), by)
}

func (e *engine) stopFlooding(c *circuit) {
	clear(c.duties)
	c.duties = c.duties[:0]
	for which := timerRetransmit; which <= timerCSNP; which++ {
		e.timers.Stop(c.timer(which))
	}
	e.takeNotes(c, func(*note) {})
}

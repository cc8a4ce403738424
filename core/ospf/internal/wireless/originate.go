package wireless

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// newsJitter gathers changes that come together, and parts routers that notice
// the same one (RFC 5148 5.2).
const newsJitter = 100 * time.Millisecond

// jittered is the time to the next periodic flood (RFC 5148 5.1).
func (r *radio) jittered() core.Duration {
	interval := r.settings().FloodInterval
	return interval - r.host.Random().Below(interval/8)
}

// Relay learns of each new instance. None goes out as such, but in a flood (13.3).
func (r *radio) Relay(receipt *plug.Receipt) (plug.Window, bool) {
	if !receipt.New {
		return plug.Window{}, false
	}
	entry := r.db.Entry(receipt.Slot)
	r.notes[receipt.Slot] = note{}
	own := entry.Router == r.self()
	switch {
	case receipt.Here && !own || r.settings().Stub && (!own || entry.Kind != wire.RouterLSA):
	case entry.Usable():
		if own {
			r.floodSoon()
		}
	case own || receipt.From != nil:
		r.withdraw(receipt.Slot)
	}
	return plug.Window{}, false
}

// withdraw keeps a copy of an LSA at MaxAge, which the database will not, for the
// next few floods (13.3).
func (r *radio) withdraw(slot lsdb.Slot) {
	if !r.withdrawn.add(uint32(r.settings().MaxAgeFloods), r.db.Bytes(slot)) {
		r.host.Count("withdrawals_lost")
	}
	r.floodSoon()
}

// Calculated looks for news among the LSAs that an edge router carries, which
// depend on who is reachable.
func (r *radio) Calculated() {
	if r.offers() != r.offering {
		r.floodSoon()
	}
	if r.settings().Stub || !r.isEdge() {
		return
	}
	for slot := lsdb.Slot(0); slot < r.db.End() && r.newsAt == core.Never; slot++ {
		if !r.notes[slot].aired && r.carries(slot, true) {
			r.floodSoon()
		}
	}
}

// floodSoon asks for an early flood, unless the periodic one comes first.
func (r *radio) floodSoon() {
	if r.newsAt == core.Never {
		earliest := max(r.host.Now(), r.floodedAt.Add(r.settings().MinFloodInterval))
		r.newsAt = earliest.Add(r.host.Random().Below(newsJitter))
		r.host.WakeBy(r.newsAt)
	}
}

// originate is 13.1. An early flood leaves out what has been on the air, and takes
// the place of the periodic one if that is nothing.
func (r *radio) originate(periodic bool) {
	edge, offered, whole := r.isEdge(), r.offering, true
	r.offering = r.offers()
	out := outgoing{radio: r, cause: core.Originated}
	if periodic {
		out.cause = core.Periodic
	}
	r.addWithdrawn(&out)
	for slot := range r.db.End() {
		switch {
		case !r.carries(slot, edge):
		case r.notes[slot].aired && !periodic:
			whole = false
		default:
			r.notes[slot].aired = true
			out.reserve(len(r.db.Bytes(slot)))
			out.packet = r.host.AppendLSA(out.packet, slot, out.cause)
		}
	}
	if r.offering != offered {
		out.reserve(0)
	}
	now := r.host.Now()
	if out.packet != nil {
		out.send()
		r.floodedAt = now
	}
	if r.newsAt = core.Never; whole {
		r.floodAt = now.Add(r.jittered())
	}
}

func (r *radio) addWithdrawn(out *outgoing) {
	for lsas := r.withdrawn.take(); len(lsas) > 0; {
		floodsLeft, lsa := lsas.next()
		if slot, _ := r.compare(lsa); slot != lsdb.None && r.db.Entry(slot).Usable() {
			continue
		}
		wire.SetAge(lsa, wire.MaxAge, false)
		out.reserve(len(lsa))
		if out.packet = append(out.packet, lsa...); floodsLeft > 1 {
			r.withdrawn.add(floodsLeft-1, lsa)
		}
	}
}

// outgoing is a flood in the making. One that is larger than the MTU becomes
// several, each with a number of its own.
type outgoing struct {
	*radio
	cause  core.Cause
	packet []byte
}

// reserve makes sure of a packet with room for an LSA.
func (o *outgoing) reserve(length int) {
	if o.packet != nil && !o.fits(o.packet, length) {
		o.send()
	}
	if o.packet == nil {
		f := flood{originator: o.self(), number: o.nextNumber()}
		if o.offering {
			f.flags = defaultRoute
		}
		o.packet = o.begin(&f)
	}
}

func (o *outgoing) send() {
	o.host.Send(countLSAs(o.packet), nil, o.cause)
	o.packet = nil
}

// fits lets a first LSA exceed the MTU, and leaves that to IP (RFC 2328 A.1).
func (r *radio) fits(packet []byte, length int) bool {
	return len(packet) == floodOverhead || len(packet)+length <= r.host.Room()
}

// nextNumber counts on from the latest of all our radios, whose floods may meet.
func (r *radio) nextNumber() uint16 {
	for _, extension := range r.host.Siblings() {
		if other := sibling(extension); other != nil && ahead(other.number, r.number) > 0 {
			r.number = other.number
		}
	}
	r.number++
	for _, extension := range r.host.Siblings() {
		if other := sibling(extension); other != nil {
			other.number = r.number
		}
	}
	return r.number
}

package wireless

import (
	"slices"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// A router that has rebooted sends flood numbers and LSAs that look old. By the
// draft it goes unheard for LSF_DUPLICATE_HOLD_TIME, and its LSA is corrected
// only after MAX_PACKET_LIFE. Here the first router that knows better returns
// the number and the LSAs at once, hop by hop along the way that the flood came,
// and the originator jumps past both.

// straggling is how long after the newest flood an older one is merely late. It
// is also the least time between two returns to one originator.
const straggling = time.Second

// giveBack returns a flood to the neighbor that sent it, with our highest number
// for its originator, and with our instances of those of its LSAs that are outdated.
func (r *radio) giveBack(to *plug.Neighbor, entry *origin, f *flood) {
	if r.host.Now() < entry.returnsAt {
		return
	}
	packet := r.beginReturn(entry)
	for lsas := f.lsas; len(lsas) > 0; {
		if slot, comparison := r.compare(lsas.next()); comparison < 0 && r.fits(packet, len(r.db.Bytes(slot))) {
			packet = r.host.AppendLSA(packet, slot, core.Answering)
		}
	}
	r.host.Send(countLSAs(packet), to, core.Answering)
}

// returnForgotten sends routers the LSAs that their floods have long ceased to
// carry. We missed their withdrawal, or a reboot left them behind; either way
// their router now withdraws them, which on an edge router clears the wire too.
func (r *radio) returnForgotten() {
	for first := range r.db.End() {
		entry := r.forgetful(first)
		if entry == nil || r.host.Now() < entry.returnsAt {
			continue
		}
		via := r.host.Find(entry.via)
		if via == nil {
			continue
		}
		packet := r.beginReturn(entry)
		for slot := first; slot < r.db.End(); slot++ {
			if r.forgetful(slot) == entry && r.fits(packet, len(r.db.Bytes(slot))) {
				packet = r.host.AppendLSA(packet, slot, core.Answering)
			}
		}
		r.host.Send(countLSAs(packet), via, core.Answering)
	}
}

// forgetful returns the entry of an LSA's router, if that goes on flooding without it.
func (r *radio) forgetful(slot lsdb.Slot) *origin {
	lsa := r.db.Entry(slot)
	if !lsa.Usable() || !r.inScope(lsa) || lsa.Kind == wire.RouterLSA || slices.Contains(r.gateways, lsa.Router) {
		return nil
	}
	entry := r.origin(lsa.Router)
	if entry == nil || entry.heardAt.Sub(max(r.notes[slot].heardAt, lsa.Installed)) <= r.settings().DuplicateHold {
		return nil
	}
	return entry
}

func (r *radio) beginReturn(entry *origin) []byte {
	entry.returnsAt = r.host.Now().Add(straggling)
	r.host.Count("returned_floods")
	return r.begin(&flood{originator: entry.router, flags: returned, number: entry.highest})
}

// passBack takes in a returned flood, and passes it toward its originator if it
// told us anything, which keeps it from going round for ever.
func (r *radio) passBack(sender *plug.Neighbor, f *flood) {
	entry := r.origin(f.originator)
	if entry == nil {
		return
	}
	news := ahead(f.number, entry.highest) > 0 && entry.admit(f.number)
	if news = r.takeReturned(sender, f) || news; !news {
		return
	}
	if via := r.host.Find(entry.via); via != nil && via != sender {
		r.host.Send(countLSAs(append(r.begin(f), f.lsas...)), via, core.Answering)
	}
}

// receiveOwn handles a flood in our name: one that a relay repeats, or a returned one.
func (r *radio) receiveOwn(sender *plug.Neighbor, f *flood) {
	if f.flags&returned == 0 {
		return
	}
	r.takeReturned(sender, f)
	if ahead(f.number, r.number) > 0 {
		r.number = f.number
		// Nobody took the floods since the reboot.
		for slot := range r.db.End() {
			r.notes[slot].aired = false
		}
		r.floodSoon()
	}
}

// takeReturned reports whether any LSA was newer than ours. Base OSPF answers one
// of our own with a newer one still (RFC 2328 13.4).
func (r *radio) takeReturned(sender *plug.Neighbor, f *flood) (news bool) {
	for lsas := f.lsas; len(lsas) > 0; {
		slot, comparison := r.host.Take(sender, lsas.next())
		news = news || slot != lsdb.None && comparison > 0
	}
	return news
}

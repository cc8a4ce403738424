package wireless

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

const (
	// maxPacketLife is MAX_PACKET_LIFE (appendix B).
	maxPacketLife = 120 * time.Second
	// relayJitter keeps the MPRs of one sender from all sending at once (RFC 5148 5.3).
	relayJitter = 20 * time.Millisecond
	// waitingBytes holds the longest packet.
	waitingBytes = 1<<16 + spoolOverhead
)

// receiveFlood is 13.2.
func (r *radio) receiveFlood(in *core.Packet, p *wire.Packet) wire.Fault {
	f, fault := readFlood(r.format, p.Router, p.Items)
	if fault.Failed() {
		return fault
	}
	sender := r.host.Sender(in.Source)
	switch {
	case sender == nil || sender.State < plug.TwoWay:
		r.host.Count("floods_from_strangers")
	case f.originator == r.self():
		r.receiveOwn(sender, &f)
	case f.flags&returned != 0:
		r.passBack(sender, &f)
	default:
		return r.receiveNews(sender, &f, p.Items)
	}
	return wire.Fault{}
}

func (r *radio) receiveNews(sender *plug.Neighbor, f *flood, body []byte) wire.Fault {
	entry, fresh := r.admit(f)
	switch {
	case entry == nil:
		return wire.Fault{Reason: "too-many-originators", Value: uint64(f.originator), Expected: uint64(len(r.origins.entries))}
	case !fresh:
		r.host.Count("duplicate_floods")
		if r.host.Now().Sub(entry.heardAt) > straggling {
			r.giveBack(sender, entry, f)
		}
		return wire.Fault{}
	}
	outdated := r.takeLSAs(sender, f)
	if f.number == entry.highest {
		entry.via = sender.ID
		r.noteGateway(f)
		if outdated {
			r.giveBack(sender, entry, f)
		}
	}
	if r.selects(sender) {
		r.enqueue(f.originator, body)
		r.relayAcross(f, body)
	}
	return wire.Fault{}
}

// takeLSAs is 13.3. It reports whether the database has a newer instance of any.
func (r *radio) takeLSAs(sender *plug.Neighbor, f *flood) (outdated bool) {
	networks := false
	for lsas := f.lsas; len(lsas) > 0; {
		lsa := lsas.next()
		header := r.format.LSAHeader(lsa)
		slot, comparison := r.host.Take(sender, lsa)
		if slot != lsdb.None && comparison < 0 && header.Router != f.originator && r.outlived(slot, header) {
			r.host.Discard(slot)
			slot, comparison = r.host.Take(sender, lsa)
		}
		switch {
		case slot == lsdb.None:
		case comparison < 0:
			outdated = true
		default:
			r.noteHeard(slot, f.originator)
			networks = networks || r.db.Entry(slot).Kind == wire.NetworkLSA
		}
	}
	if networks && !r.isEdge() {
		r.dropOldNetworks(f)
	}
	return outdated
}

// relayAcross passes a flood to our other radios in its area. A stub keeps its
// floods to itself, and takes none.
func (r *radio) relayAcross(f *flood, body []byte) {
	for _, extension := range r.host.Siblings() {
		other := sibling(extension)
		if other == nil || other.area() != r.area() || other.settings().Stub || r.settings().Stub {
			continue
		}
		if _, fresh := other.admit(f); !fresh {
			continue
		}
		other.enqueue(f.originator, body)
		for lsas := f.lsas; len(lsas) > 0; {
			if slot, comparison := r.compare(lsas.next()); slot != lsdb.None && comparison == 0 {
				other.noteHeard(slot, f.originator)
			}
		}
	}
}

func sibling(extension plug.Extension) *radio {
	other, _ := extension.(*radio)
	return other
}

func (r *radio) enqueue(originator core.ID, body []byte) {
	if !r.waiting.add(uint32(originator), body) {
		r.relayWaiting()
		r.waiting.add(uint32(originator), body)
	}
	if r.relayAt == core.Never {
		r.relayAt = r.host.Now().Add(r.host.Random().Below(relayJitter))
		r.host.WakeBy(r.relayAt)
	}
}

// relayWaiting sends the floods of others on. Their LSAs come from the database
// where that has the same instance, and so age as those in an update do.
func (r *radio) relayWaiting() {
	r.relayAt = core.Never
	for floods := r.waiting.take(); len(floods) > 0; {
		originator, body := floods.next()
		f := viewFlood(core.ID(originator), body)
		packet := r.begin(&f)
		for lsas := f.lsas; len(lsas) > 0; {
			lsa := lsas.next()
			if slot, comparison := r.compare(lsa); slot != lsdb.None && comparison == 0 {
				packet = r.host.AppendLSA(packet, slot, core.Relayed)
				continue
			}
			header := r.format.LSAHeader(lsa)
			wire.SetAge(lsa, header.Age+1, header.Frozen)
			packet = append(packet, lsa...)
		}
		r.host.Send(countLSAs(packet), nil, core.Relayed)
	}
}

func (r *radio) begin(f *flood) []byte { return f.appendFixed(r.host.Begin(core.Flood, f.originator)) }

func (r *radio) area() core.ID { return r.host.Interface().Config.Area }

// find returns the slot of an LSA, as seen from this interface.
func (r *radio) find(key wire.Key) lsdb.Slot {
	if _, scope := r.format.Classify(key.Type); scope == wire.ASScope {
		return r.db.Find(lsdb.AS(), key)
	}
	return r.db.Find(lsdb.Area(r.area()), key)
}

// compare is positive if an LSA is newer than the instance in its slot.
func (r *radio) compare(lsa []byte) (slot lsdb.Slot, comparison int) {
	header := r.format.LSAHeader(lsa)
	if slot = r.find(header.Key); slot == lsdb.None {
		return slot, 1
	}
	return slot, header.Compare(r.db.Entry(slot).Header(r.host.Now()))
}

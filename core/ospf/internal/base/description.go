package base

import (
	"math"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// exchange is the state of a database exchange (RFC 2328 10.6 and 10.8).
//
// It has no summary list. A cursor walks the live database, and passes over
// whatever was installed after the exchange began, because flooding brings that.
// A packet that must be repeated is written again from the same range of slots,
// which can only have shrunk.
type exchange struct {
	sequence uint32
	master   bool
	// began is the database's serial number at the end of the negotiation.
	began uint64
	// Our last packet described the slots from first up to next.
	first, next lsdb.Slot
	more        bool
	// last is the neighbor's last packet, for telling a duplicate.
	last wire.Description
	// requested counts its entries in the request list, and asked those that
	// await an answer.
	requested, asked int
	// unanswered counts the Link State Requests since an entry last left the list.
	unanswered int
}

const negotiating = wire.Initial | wire.More | wire.Master

func (n *neighbor) beginNegotiation() {
	n.exchange = exchange{sequence: n.sequence + 1, master: true}
	// Not at once: if the neighbor's own first packet led here, ours may be needless.
	n.i.s.timers.set(descriptionTimer, n.Index, n.i.s.now)
}

// restartExchange is the events SeqNumberMismatch and BadLSReq.
func (n *neighbor) restartExchange(why string) {
	n.i.s.counters.Add("exchanges_restarted")
	n.setState(plug.ExStart, why)
}

// exchangeInterval is the wait before a description or a request is repeated.
func (i *iface) exchangeInterval() core.Duration {
	if i.traits.ExchangeInterval != 0 {
		return i.traits.ExchangeInterval
	}
	return i.Config.RetransmitInterval
}

// sendDescription sends the next packet of the exchange, or the last one again.
func (n *neighbor) sendDescription(advance bool) {
	i, s := n.i, n.i.s
	flags := negotiating
	if n.State != plug.ExStart {
		if advance {
			n.advanceCursor()
		}
		flags = 0
		if n.master {
			flags |= wire.Master
		}
		if n.more {
			flags |= wire.More
		}
	}
	s.describe = n.description(flags)
	lls := i.extension.WriteDescription(&n.Neighbor, &s.describe, s.hello.LLS[:0])
	packet := s.format.AppendDescription(i.begin(core.Description), s.describe)
	for slot := n.first; slot < n.next; slot++ {
		if n.needsSummary(slot) {
			packet = i.appendLSAHeader(packet, slot)
		}
	}
	i.send(message{kind: core.Description, cause: core.Synchronizing, packet: packet, lls: lls, to: n})
	if n.master {
		s.timers.set(descriptionTimer, n.Index, s.now.Add(i.exchangeInterval()))
	} else if n.State == plug.Exchange {
		// A late copy of the master's first packet can start an exchange that the master
		// knows nothing of. Only a packet from us can tell it, so the slave repeats too.
		s.timers.set(descriptionTimer, n.Index, s.now.Add(i.exchangeInterval()*5/2))
	}
}

func (n *neighbor) description(flags wire.DescriptionFlags) wire.Description {
	return wire.Description{
		Options: n.i.options(), MTU: uint16(min(n.i.MTU, math.MaxUint16)), Flags: flags, Sequence: n.sequence,
	}
}

// advanceCursor picks the slots for the next packet.
func (n *neighbor) advanceCursor() {
	const fixedParts = 64 // the two headers, and an LLS block
	end, room := n.i.s.db.End(), (n.i.room()-fixedParts)/wire.HeaderLength
	for n.first = n.next; n.next < end; n.next++ {
		if n.needsSummary(n.next) {
			if room == 0 {
				break
			}
			room--
		}
	}
	n.more = n.next < end
}

// needsSummary leaves out what the neighbor has described to us already (RFC 5243).
func (n *neighbor) needsSummary(slot lsdb.Slot) bool {
	s := n.i.s
	// RFC 5614 appendix D. The originator is told, since it may have restarted.
	if n.i.repeater != nil && n.i.repeater.Repeats(slot) && s.db.Entry(slot).Router != n.ID {
		return false
	}
	return s.db.Entry(slot).Usable() && s.records[slot].serial <= n.began &&
		n.concerns(slot) && !s.holders.Row(int(slot)).Has(n.Index)
}

// concerns reports whether an LSA is to be shared with the neighbor. On a radio,
// a third router's link-scope LSA is about a link that the neighbor may not have.
func (n *neighbor) concerns(slot lsdb.Slot) bool {
	entry := n.i.s.db.Entry(slot)
	if entry.Domain.Scope == wire.LinkScope && n.i.traits.Overhears &&
		entry.Router != n.ID && entry.Router != n.i.s.self() {
		return false
	}
	return n.i.carries(entry.Domain)
}

func (n *neighbor) receiveDescription(p *wire.Packet) wire.Fault {
	i, s, d := n.i, n.i.s, p.Description
	if int(d.MTU) > i.MTU {
		n.stuck = wire.Fault{Reason: largerMTU, Value: uint64(d.MTU), Expected: uint64(i.MTU)}
		return n.stuck
	}
	if n.stuck = (wire.Fault{}); d.MTU != 0 && d.MTU < n.description(0).MTU {
		// It will most likely refuse ours.
		n.stuck = wire.Fault{Reason: largerMTU, Value: uint64(d.MTU), Expected: uint64(i.MTU)}
	}
	if len(s.requests)+p.Count > cap(s.requests) {
		// It will be repeated, and our requests will have been answered by then.
		return wire.Fault{Reason: requestsFull, Expected: uint64(cap(s.requests))}
	}
	proceed := i.extension.ReadDescription(&n.Neighbor, p)
	if proceed {
		n.hear(plug.Listed)
		n.obligeRestarter(d)
	}
	n.checkAdjacency()
	if !proceed || n.State < plug.ExStart {
		return wire.Fault{}
	}

	d.Flags &= negotiating
	d.Options &^= wire.OptionL
	switch {
	case n.State == plug.ExStart:
		n.negotiate(d, p)
	case d == n.last:
		if !n.master {
			n.sendDescription(false)
		}
	case n.State == plug.Exchange && n.inSequence(d):
		n.acceptDescription(d, p)
	default:
		n.restartExchange("its Database Description was out of sequence")
		if d.Flags == negotiating {
			n.negotiate(d, p)
		}
	}
	return wire.Fault{}
}

func (n *neighbor) inSequence(d wire.Description) bool {
	expected, flags := n.sequence, wire.DescriptionFlags(0)
	if !n.master {
		expected, flags = n.sequence+1, wire.Master
	}
	return d.Sequence == expected && d.Flags&^wire.More == flags && d.Options == n.last.Options
}

// negotiate settles who is master, and is the event NegotiationDone.
func (n *neighbor) negotiate(d wire.Description, p *wire.Packet) {
	s := n.i.s
	switch {
	case d.Flags == negotiating && p.Count == 0 && n.ID > s.self():
		n.master = false
		s.timers.stop(n.Index, descriptionTimer)
	case d.Flags&(wire.Initial|wire.Master) == 0 && d.Sequence == n.sequence && n.ID < s.self():
	case d.Flags == negotiating:
		// It is ready for the packet that it may have ignored before.
		s.timers.soon(descriptionTimer, n.Index, s.now)
		return
	default:
		return
	}
	n.began, n.more = s.serial, true
	n.setState(plug.Exchange, "the negotiation is done")
	for slot := s.flushing.Next(0); slot >= 0; slot = s.flushing.Next(slot + 1) {
		if n.concerns(lsdb.Slot(slot)) {
			n.expectAck(lsdb.Slot(slot))
		}
	}
	n.acceptDescription(d, p)
}

func (n *neighbor) acceptDescription(d wire.Description, p *wire.Packet) {
	s := n.i.s
	n.last = d
	for k := range p.Count {
		header := s.format.LSAHeader(p.Items[k*wire.HeaderLength:])
		_, scope := s.format.Classify(header.Type)
		domain := n.i.domain(scope)
		if domain.Scope == wire.NoScope {
			continue
		}
		comparison, slot := s.compare(domain, header)
		if slot != lsdb.None && comparison >= 0 {
			n.noteHolding(slot)
		}
		if comparison > 0 {
			n.addRequest(domain, header)
		}
	}

	theyAreDone := d.Flags&wire.More == 0
	if n.master {
		n.sequence++
		if !theyAreDone || n.more {
			n.sendDescription(true)
			return
		}
	} else {
		n.sequence = d.Sequence
		if n.sendDescription(true); !theyAreDone || n.more {
			return
		}
	}
	s.timers.stop(n.Index, descriptionTimer)
	if n.requested > 0 {
		n.setState(plug.Loading, "the exchange is done")
	} else {
		n.setState(plug.Full, "the exchange is done")
	}
}

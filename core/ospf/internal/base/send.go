package base

import (
	"net/netip"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// message is a packet that is complete but for its envelope.
type message struct {
	kind   core.PacketKind
	cause  core.Cause
	packet []byte
	lls    []byte
	// count is the number of LSAs in an update.
	count int
	// to is nil for multicast.
	to *neighbor
}

func (i *iface) begin(kind core.PacketKind) []byte { return i.beginAs(kind, i.s.self()) }

func (i *iface) beginAs(kind core.PacketKind, router core.ID) []byte {
	header := wire.Header{Kind: kind, Router: router, Area: i.area.id, Instance: i.instanceID()}
	return i.s.format.Begin(i.s.packetBuffer[:0], header)
}

// room is the length of a packet that fills the MTU.
func (i *iface) room() int {
	const smallest = 256
	return max(min(i.MTU, largestPacket)-i.s.traits.IPHeader-i.keys.Overhead(), smallest)
}

// send is RFC 2328 8.1.
func (i *iface) send(m message) {
	switch {
	case m.to != nil && i.Config.Type != core.PointToPoint:
		i.transmit(m, m.to.Address, m.to.mac)
	case m.kind != core.Hello && (i.state == designatedOther || i.state == waiting):
		i.transmit(m, i.s.traits.AllDesignated, core.MAC{})
	default:
		i.sendToAll(m)
	}
}

// sendToAll does what multicast would, where there is none (RFC 5820 3.1). Hellos
// then also go to those that the radio, the modem or the file knows of. On a
// point-to-multipoint link, each neighbor may use multicast or not (RFC 2328 9.5).
func (i *iface) sendToAll(m message) {
	if i.Class != core.ClassNonBroadcast {
		i.transmit(m, i.s.traits.AllRouters, core.MAC{})
		if i.Config.Type != core.PointToMultipoint {
			return
		}
	}
	for k := range i.neighbors {
		if n := i.neighbor(k); i.Class == core.ClassNonBroadcast || !n.multicasts {
			i.transmit(m, n.Address, n.mac)
		}
	}
	if m.kind != core.Hello && m.kind != core.WirelessHello {
		return
	}
	for _, peer := range i.s.links.Peers(i.Index, i.s.peers[:0]) {
		if peer.Address.Is4() == i.local.Source.Is4() && i.neighborAt(peer.Address) == nil {
			i.transmit(m, peer.Address, peer.MAC)
		}
	}
}

func (i *iface) neighborAt(address netip.Addr) *neighbor {
	for k, n := range i.neighbors {
		if n.Address == address {
			return i.neighbor(k)
		}
	}
	return nil
}

func (i *iface) transmit(m message, destination netip.Addr, mac core.MAC) {
	s := i.s
	data := s.format.Finish(m.packet, wire.Envelope{
		Source: i.local.Source, Destination: destination, LLS: m.lls, Count: m.count,
		SumCoversLLS: i.traits.SumCoversLLS, Signed: i.keys != nil,
	})
	s.outgoing = core.Packet{
		Interface: i.Index, Source: i.local.Source, Destination: destination, MAC: mac,
		Data: s.guard.Sign(s.now, i.keys, data, i.local.Source), Kind: m.kind, Cause: m.cause,
	}
	s.counters.Add("packets_sent")
	s.out.Send(&s.outgoing)
}

// batch packs the items of updates or acknowledgments into as few packets as it can.
type batch struct {
	i *iface
	message
}

func (i *iface) newBatch(kind core.PacketKind, to *neighbor) batch {
	return batch{i, message{kind: kind, to: to}}
}

// reserve makes room for one more item. One that exceeds the MTU goes alone,
// for IP to fragment.
func (b *batch) reserve(length int, cause core.Cause) {
	if b.count > 0 && len(b.packet)+length > b.i.room() {
		b.flush()
	}
	if b.count == 0 {
		b.packet, b.cause = b.i.begin(b.kind), cause
	}
	b.count++
}

func (b *batch) addLSA(slot lsdb.Slot, cause core.Cause) {
	b.reserve(len(b.i.s.db.Bytes(slot)), cause)
	b.packet = b.i.appendLSA(b.packet, slot, cause, b.to)
}

func (b *batch) flush() {
	if b.count > 0 {
		b.i.send(b.message)
		b.count = 0
	}
}

// transitDelay is InfTransDelay, in seconds.
const transitDelay = 1

func (i *iface) appendLSA(packet []byte, slot lsdb.Slot, cause core.Cause, to *neighbor) []byte {
	s := i.s
	entry, lsa := s.db.Entry(slot), s.db.Bytes(slot)
	packet = append(packet, lsa...)
	age := min(entry.Header(s.now).Age+transitDelay, wire.MaxAge)
	wire.SetAge(packet[len(packet)-len(lsa):], age, entry.Frozen && age < wire.MaxAge && i.takesDoNotAge(to))
	s.noteSent(slot)
	s.emit(core.Event{
		Kind: core.LSASent, Interface: i.Index, LSA: reference(entry.Domain, entry.LSAHeader),
		Cause: cause, Value: uint64(len(lsa)),
	})
	return packet
}

func (i *iface) appendLSAHeader(packet []byte, slot lsdb.Slot) []byte {
	entry := i.s.db.Entry(slot)
	packet = append(packet, i.s.db.Bytes(slot)[:wire.HeaderLength]...)
	wire.SetAge(packet[len(packet)-wire.HeaderLength:], entry.Header(i.s.now).Age, entry.Frozen && i.takesDoNotAge(nil))
	return packet
}

func reference(domain lsdb.Domain, header wire.LSAHeader) core.LSARef {
	ref := core.LSARef{Router: header.Router, Type: header.Type, ID: header.ID, Sequence: uint32(header.Sequence)}
	if domain.Scope == wire.AreaScope {
		ref.Area = core.ID(domain.ID)
	}
	return ref
}

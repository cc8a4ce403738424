package base

import (
	"net/netip"
	"time"

	"manetd/core"
	"manetd/core/internal/tally"
	"manetd/core/ospf/internal/auth"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// The reasons for a drop that are not about a packet's form or its key.
const (
	otherArea      = "area"
	otherInstance  = "instance"
	otherHello     = "hello-interval"
	otherDead      = "dead-interval"
	otherAreaType  = "area-type"
	otherMask      = "network-mask"
	otherKind      = "packet-type"
	noFamilyBit    = "no-af-bit"
	largerMTU      = "mtu"
	sameRouterID   = "duplicate-router-id"
	sameMAC        = "duplicate-mac"
	badSource      = "source-address"
	noNeighbor     = "unknown-neighbor"
	wrongState     = "neighbor-state"
	idleInterface  = "idle-interface"
	tooManyPackets = "packet-rate"
	tooManyRouters = "neighbor-limit"
	requestsFull   = "request-list-full"
)

// Receive implements core.Engine.
func (e *Engine) Receive(now core.Time, in *core.Packet) {
	e.now = now
	if e.stopped {
		return
	}
	e.incoming.Header = wire.Header{}
	s := e.claimant(in)
	if fault := s.receive(in, &e.incoming); fault.Failed() && fault.Reason != plug.NotYet {
		s.drop(in, &e.incoming, fault)
	}
	e.followLinks()
}

// claimant is the instance that a packet is meant for, or else the one that refuses it.
func (e *Engine) claimant(in *core.Packet) *instance {
	for _, s := range e.instances[1:] {
		if s.format.Claims(in.Data) {
			return s
		}
	}
	return e.instances[0]
}

func (s *instance) drop(in *core.Packet, p *wire.Packet, fault wire.Fault) {
	s.drops.Add(fault.Reason)
	s.emit(core.Event{
		Kind: core.PacketDropped, Interface: in.Interface, Router: p.Router, Address: in.Source,
		What: fault.Reason, Value: fault.Value, Expected: fault.Expected,
	})
	if (p.Kind == core.Hello || p.Kind == core.WirelessHello) && fault.Reason != tooManyPackets {
		s.refusals.Note(tally.Refusal{
			Interface: in.Interface, Router: p.Router, Address: in.Source, MAC: in.MAC,
			Reason: fault.Reason, Value: fault.Value, Expected: fault.Expected, At: s.now,
		})
	}
}

// receive is RFC 2328 8.2 and RFC 5340 4.2.2.
func (s *instance) receive(in *core.Packet, p *wire.Packet) wire.Fault {
	i := s.findInterface(in.Interface)
	if i == nil || i.state < silent {
		return wire.Fault{Reason: idleInterface}
	}
	if fault := s.format.Decode(in, p); fault.Failed() {
		p.Header = wire.Header{}
		return fault
	}
	if (p.Router == s.self() || p.Kind == core.Flood) && s.sentByUs(i, in) {
		return wire.Fault{}
	}
	n := i.findNeighbor(p.Router)
	if p.Kind == core.Flood { // its header names the originator, not the sender
		n = i.neighborAt(in.Source)
	}
	if fault := i.screen(in, p, n); fault.Failed() {
		return fault
	}
	if in.Destination == s.traits.AllDesignated && i.state < backup {
		return wire.Fault{} // The shell listens to both groups, whatever our role.
	}
	if i.state == silent && p.Kind != core.Hello {
		return wire.Fault{}
	}
	if i.speaker != nil {
		return i.speaker.Receive(in, p)
	}
	if p.Kind == core.Hello {
		return i.receiveHello(in, p, n)
	}
	if n == nil {
		return i.overhearStranger(in)
	}
	return n.receive(in, p)
}

// sentByUs tells one of our radios, heard by another, from a router with our ID.
func (s *instance) sentByUs(on *iface, in *core.Packet) bool {
	for _, i := range s.interfaces {
		if i != on && i.local.Source == in.Source {
			return true
		}
	}
	return false
}

// screen makes the checks that every kind of packet must pass.
func (i *iface) screen(in *core.Packet, p *wire.Packet, n *neighbor) wire.Fault {
	s := i.s
	if n == nil || n.State < plug.TwoWay || n.Address != in.Source {
		// Strangers are limited before the digest is checked, which is the dear part.
		rate := s.config.Limits.PacketsPerSecond
		if !i.strangers.Allow(s.now, time.Second/core.Duration(rate), rate) {
			return wire.Fault{Reason: tooManyPackets, Expected: uint64(rate)}
		}
	}
	switch {
	case p.Instance != i.instanceID():
		return wire.Fault{Reason: otherInstance, Value: uint64(p.Instance), Expected: uint64(i.instanceID())}
	case p.Area != i.area.id:
		return wire.Fault{Reason: otherArea, Value: uint64(p.Area), Expected: uint64(i.area.id)}
	case p.Router == 0 || !i.plausibleSource(in.Source):
		return wire.Fault{Reason: badSource}
	}
	return i.authenticate(in, p)
}

// authenticate also helps a router that has lost its boot count, or is helped.
func (i *iface) authenticate(in *core.Packet, p *wire.Packet) wire.Fault {
	s := i.s
	fault := s.guard.Verify(s.now, i.keys, in, p)
	if correction := s.guard.Correction(); len(correction) > 0 && i.speaks() {
		i.sendToAll(message{kind: core.Ack, cause: core.Answering, packet: append(i.begin(core.Ack), correction...)})
	}
	if fault.Reason != auth.Corrected {
		return fault
	}
	if fault.Value != 0 {
		s.counters.Add("sequence_corrections")
		for _, other := range s.interfaces {
			other.helloBy(s.now)
		}
	}
	return wire.Fault{Reason: plug.NotYet}
}

func (i *iface) plausibleSource(source netip.Addr) bool {
	if i.Config.Type == core.Broadcast && i.local.Subnet.IsValid() {
		return i.local.Subnet.Contains(source)
	}
	return source.Is4() == i.local.Source.Is4() &&
		source.IsLinkLocalUnicast() == i.local.Source.IsLinkLocalUnicast() && !source.IsMulticast()
}

// overhearStranger handles a packet other than a Hello from a router that is no
// neighbor. On a radio that is the usual way of meeting one, and no fault.
func (i *iface) overhearStranger(in *core.Packet) wire.Fault {
	if !i.traits.Overhears || !in.Destination.IsMulticast() {
		return wire.Fault{Reason: noNeighbor}
	}
	i.strangerHeard = true
	i.helloBy(i.lastHello.Add(i.Config.HelloInterval))
	return wire.Fault{}
}

func (n *neighbor) receive(in *core.Packet, p *wire.Packet) wire.Fault {
	if n.Address != in.Source {
		return wire.Fault{Reason: badSource}
	}
	multicast := in.Destination.IsMulticast()
	n.heard(p.Kind == core.Ack && n.i.traits.AcksAreHellos)
	if p.Kind == core.Description {
		return n.receiveDescription(p)
	}
	overheard := n.i.traits.Overhears && p.Kind != core.Request
	if n.State < plug.Exchange && (!overheard || n.State < plug.TwoWay) {
		if multicast {
			return wire.Fault{}
		}
		return wire.Fault{Reason: wrongState, Value: uint64(n.State), Expected: uint64(plug.Exchange)}
	}
	switch p.Kind {
	case core.Request:
		n.receiveRequest(p)
	case core.Update:
		n.receiveUpdate(p, multicast)
	case core.Ack:
		n.receiveAck(p)
	default:
		return wire.Fault{Reason: otherKind, Value: uint64(p.Kind)}
	}
	return wire.Fault{}
}

package base

import (
	"encoding/binary"
	"math"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// beat is the Hello timer.
func (i *iface) beat() {
	s := i.s
	// Waiting acknowledgments make a shorter packet that must be sent anyway.
	if i.ackMayStandIn() && s.now.Add(i.Config.HelloInterval/2) < i.lastRealHelloDue() && i.sendAcks() {
		return
	}
	i.sendHello(false)
	s.timers.set(helloTimer, i.slot, i.nextBeat())
}

// nextBeat has jitter that only ever shortens the interval (RFC 5148 5.1), so
// that a neighbor can tell soon when a Hello is overdue.
func (i *iface) nextBeat() core.Time {
	interval := i.Config.HelloInterval
	return i.s.now.Add(interval - i.s.random.Below(interval/20))
}

func (i *iface) ackMayStandIn() bool {
	return i.traits.AcksAreHellos && !i.strangerHeard && !i.extension.HasNews()
}

// lastRealHelloDue keeps one real Hello in each hold time, for newcomers to find us by.
func (i *iface) lastRealHelloDue() core.Time { return i.lastHello.Add(i.Config.DeadInterval) }

// ackSent lets a multicast acknowledgment put off the next Hello.
func (i *iface) ackSent() {
	if i.ackMayStandIn() {
		i.s.timers.set(helloTimer, i.slot, min(i.nextBeat(), i.lastRealHelloDue()))
	}
}

// helloSpacing is the least time between two Hellos, however much news there is.
func (i *iface) helloSpacing() core.Duration { return min(i.Config.HelloInterval/4, time.Second) }

func (i *iface) helloBy(at core.Time) {
	if i.speaks() {
		i.s.timers.soon(helloTimer, i.slot, max(at, i.s.now, i.lastHello.Add(i.helloSpacing())))
	}
}

// sendHello is RFC 2328 9.5.
func (i *iface) sendHello(farewell bool) {
	s := i.s
	i.lastHello, i.strangerHeard = s.now, false
	hello := &s.hello
	*hello = plug.Hello{Fixed: i.fixedHello(), Neighbors: hello.Neighbors[:0], LLS: hello.LLS[:0], Farewell: farewell}
	if i.speaker != nil {
		i.speaker.SendHello(hello)
		return
	}
	i.extension.WriteHello(hello)
	packet := append(s.format.AppendHello(i.begin(core.Hello), hello.Fixed), hello.Neighbors...)
	i.send(message{kind: core.Hello, packet: packet, lls: hello.LLS})
}

func (i *iface) fixedHello() wire.Hello {
	return wire.Hello{
		InterfaceID:   i.local.InterfaceID,
		Mask:          wire.MaskOf(i.local.Subnet),
		Priority:      i.Config.Priority,
		Options:       i.options(),
		HelloInterval: wholeSeconds(i.Config.HelloInterval),
		DeadInterval:  uint32(wholeSeconds(i.Config.DeadInterval)),
		Designated:    i.designated,
		Backup:        i.backup,
	}
}

func wholeSeconds(d core.Duration) uint16 {
	return uint16(min((d+time.Second-1)/time.Second, math.MaxUint16))
}

// receiveHello is RFC 2328 10.5.
func (i *iface) receiveHello(in *core.Packet, p *wire.Packet, n *neighbor) wire.Fault {
	if fault := i.checkHello(in, p.Router, &p.Hello); fault.Failed() {
		return fault
	}
	i.s.wake()
	var known *plug.Neighbor
	if n != nil {
		known = &n.Neighbor
	}
	if fault := i.extension.Admit(known, p); fault.Failed() {
		return fault
	}
	if n = i.greet(in, p.Router, &p.Hello); n == nil {
		return wire.Fault{Reason: tooManyRouters, Expected: uint64(len(i.s.neighbors))}
	}
	n.hear(i.extension.ReadHello(&n.Neighbor, p))
	i.electAfterHello(n)
	return wire.Fault{}
}

func (i *iface) checkHello(in *core.Packet, router core.ID, hello *wire.Hello) wire.Fault {
	s, ours := i.s, i.fixedHello()
	differs := func(reason string, theirs, wanted uint32) wire.Fault {
		return wire.Fault{Reason: reason, Value: uint64(theirs), Expected: uint64(wanted)}
	}
	switch {
	case router == s.self():
		s.suspectTwin(sameRouterID, i.Index, in.Source)
		return differs(sameRouterID, uint32(router), uint32(router))
	case !in.MAC.IsZero() && in.MAC == i.MAC:
		s.suspectTwin(sameMAC, i.Index, in.Source)
		return wire.Fault{Reason: sameMAC, Value: uint64(binary.BigEndian.Uint32(in.MAC[2:]))}
	case hello.HelloInterval != ours.HelloInterval:
		return differs(otherHello, uint32(hello.HelloInterval), uint32(ours.HelloInterval))
	case hello.DeadInterval != ours.DeadInterval:
		return differs(otherDead, hello.DeadInterval, ours.DeadInterval)
	case (hello.Options^ours.Options)&(wire.OptionE|wire.OptionN) != 0:
		const kind = wire.OptionE | wire.OptionN
		return differs(otherAreaType, uint32(hello.Options&kind), uint32(ours.Options&kind))
	case i.Config.Type == core.Broadcast && hello.Mask != ours.Mask:
		return differs(otherMask, hello.Mask, ours.Mask)
	case s.traits.InstanceBase != 0 && hello.Options&wire.OptionAF == 0:
		return wire.Fault{Reason: noFamilyBit} // RFC 5838 2.4
	}
	return wire.Fault{}
}

// greet is the event HelloReceived. It returns nil if there is no room for a new neighbor.
func (i *iface) greet(in *core.Packet, router core.ID, hello *wire.Hello) *neighbor {
	s := i.s
	n := i.findNeighbor(router)
	if n == nil {
		if n = i.addNeighbor(router, in); n == nil {
			return nil
		}
	}
	s.refusals.Forget(i.Index, router)
	interfaceID := s.format.NeighborInterfaceID(hello, in.Source)
	if n.State >= plug.TwoWay && (n.Address != in.Source || n.InterfaceID != interfaceID) {
		s.reoriginate()
		s.recalculate()
	}
	n.Address, n.InterfaceID, n.Options = in.Source, interfaceID, hello.Options
	n.multicasts = n.multicasts || in.Destination.IsMulticast()
	if !in.MAC.IsZero() {
		n.mac = in.MAC
	}
	s.links.Identify(s.now, n.row, n.mac, n.Address)
	n.heard(true)
	n.noteClaims(hello)
	if n.State == plug.Down {
		n.setState(plug.Init, "a Hello arrived")
	}
	return n
}

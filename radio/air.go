// Package radio is the daemon's side of the air: the sockets that carry routing
// packets, what nl80211 says about links, and what kind of link an interface is.
//
// Nothing here starts a goroutine. All of it belongs to the loop that owns the
// poller, and sending, receiving and polling allocate nothing.
package radio

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

const (
	// maxDatagram is the largest packet that IP can reassemble.
	maxDatagram = 1 << 16
	batch       = 8
	// receiveBuffer holds a burst from every neighbor of a dense network.
	receiveBuffer = 512 << 10
	// controlPriority is TC_PRIO_CONTROL, which puts a packet ahead of data in a queue.
	controlPriority = 7
)

// Receiver takes packets. A packet is valid only during the call.
type Receiver interface {
	Receive(now core.Time, packet *core.Packet)
}

// Air sends and receives one routing protocol's packets.
type Air struct {
	poller   *rawio.Poller
	receiver Receiver
	carrier  carrier
	ports    []*port

	in     *rawio.Receiver
	packet core.Packet
}

// carrier is how one protocol travels.
type carrier interface {
	// open adds the sockets of an interface to its port. The first also sends.
	open(p *port, iface *core.Interface) error
	send(p *port, packet *core.Packet) error
	// arrived comes before the messages of one batch are unwrapped.
	arrived()
	unwrap(message *rawio.Message, into *core.Packet) bool
	close()
}

// port is an interface. Each has its own sockets, so that a flood or a stalled
// queue on one radio costs the others nothing.
type port struct {
	air     *Air
	setup   setup
	source4 [4]byte
	sockets []int
}

// setup is all about an interface that its sockets depend on.
type setup struct {
	index int
	mtu   int
	kind  core.InterfaceType
	class core.Class
}

// NewAir prepares to carry a protocol, on no interface yet.
func NewAir(poller *rawio.Poller, protocol core.Protocol, receiver Receiver) *Air {
	air := &Air{poller: poller, receiver: receiver, in: rawio.NewReceiver(batch, maxDatagram)}
	if protocol == core.ISIS {
		air.carrier = &llc{}
	} else {
		air.carrier = &rawIP{ipv4: protocol == core.OSPFv2}
	}
	return air
}

// SetInterface opens an interface's sockets and joins its groups, unless that is
// done already. A passive interface gets none.
func (a *Air) SetInterface(iface *core.Interface) error {
	want := setup{index: iface.Index, mtu: iface.MTU, kind: iface.Config.Type, class: iface.Class}
	p := a.port(iface.Index)
	if p == nil || p.setup != want {
		a.RemoveInterface(iface.Index)
		if want.kind == core.Passive {
			return nil
		}
		p = &port{air: a, setup: want}
		a.ports = append(a.ports, p)
		if err := a.open(p, iface); err != nil {
			a.RemoveInterface(iface.Index)
			if errors.Is(err, unix.EPERM) {
				return fmt.Errorf("%s: %w: manetd needs root or CAP_NET_RAW", iface.Name, err)
			}
			return fmt.Errorf("%s: %w", iface.Name, err)
		}
	}
	p.source4 = primaryIPv4(iface)
	return nil
}

func (a *Air) open(p *port, iface *core.Interface) error {
	if err := a.carrier.open(p, iface); err != nil {
		return err
	}
	for _, fd := range p.sockets {
		// Both are improvements that need CAP_NET_ADMIN, and routing works without.
		_ = rawio.GrowReceiveBuffer(fd, receiveBuffer)
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority)
		if err := a.poller.Watch(fd, rawio.Readable, p); err != nil {
			return fmt.Errorf("watch a socket: %w", err)
		}
	}
	return nil
}

// RemoveInterface closes an interface's sockets, if it has any.
func (a *Air) RemoveInterface(index int) {
	for i, p := range a.ports {
		if p.setup.index != index {
			continue
		}
		for _, fd := range p.sockets {
			a.poller.Forget(fd)
			_ = unix.Close(fd)
		}
		a.ports = append(a.ports[:i], a.ports[i+1:]...)
		return
	}
}

// Send sends a packet without waiting. Its error is a plain unix.Errno, which is
// ENODEV for an interface without sockets.
func (a *Air) Send(packet *core.Packet) error {
	p := a.port(packet.Interface)
	if p == nil {
		return unix.ENODEV
	}
	return a.carrier.send(p, packet)
}

// Close closes every socket.
func (a *Air) Close() {
	for len(a.ports) > 0 {
		a.RemoveInterface(a.ports[0].setup.index)
	}
	a.carrier.close()
}

func (a *Air) port(index int) *port {
	for _, p := range a.ports {
		if p.setup.index == index {
			return p
		}
	}
	return nil
}

// Ready hands on one batch of packets.
func (p *port) Ready(now core.Time, fd int, _ rawio.Events) {
	a := p.air
	// An error here says that the link went down, which rtnetlink also reports.
	messages, _ := a.in.Receive(fd)
	a.carrier.arrived()
	for i := range messages {
		// A socket hears every interface until it is bound.
		if messages[i].Interface != p.setup.index {
			continue
		}
		a.packet = core.Packet{Interface: p.setup.index}
		if a.carrier.unwrap(&messages[i], &a.packet) {
			a.receiver.Receive(now, &a.packet)
		}
	}
}

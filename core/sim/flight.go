package sim

import "manetd/core"

// flight is a packet on its way to the ports that get it at the same instant.
type flight struct {
	packet    core.Packet
	delay     core.Duration
	receivers []*Port
}

// Send puts a packet on the port's channel as if its engine had sent it. One
// with no IP addresses goes by its MAC address, or to all if it has none.
func (p *Port) Send(packet *core.Packet) {
	n, c := p.Router.net, p.channel
	size := len(packet.Data)
	if !n.options.Framed {
		size += headerBytes(packet)
	}
	n.traffic.countPacket(packet, size)
	p.Router.traffic.countPacket(packet, size)
	for _, tap := range n.taps {
		tap(p, packet)
	}

	base := c.Delay
	multicast := packet.Destination.IsMulticast() || !packet.Destination.IsValid() && (packet.MAC.IsZero() || packet.MAC[0]&1 != 0)
	if multicast {
		if c.NoMulticast {
			return
		}
		base += c.MulticastDelay
	}
	var last *flight
	for i := range p.hearers {
		h := &p.hearers[i]
		if !multicast && !h.port.isTargetOf(packet) || n.chance(c.Loss) || n.chance(h.Loss) {
			continue
		}
		if n.filter != nil && !n.filter(p, h.port, packet) {
			continue
		}
		copies := 1
		if n.chance(c.Duplication) {
			copies++
		}
		for range copies {
			delay := base + h.Delay + n.random.Below(c.Jitter)
			if last == nil || last.delay != delay {
				last = n.launch(p, packet, delay)
			}
			last.receivers = append(last.receivers, h.port)
		}
	}
}

func (p *Port) isTargetOf(packet *core.Packet) bool {
	if packet.Destination.IsValid() {
		return p.owns(packet.Destination)
	}
	return p.MAC == packet.MAC
}

// headerBytes is the size of the Ethernet header with that of IP or LLC.
func headerBytes(packet *core.Packet) int {
	const ethernet, ipv4, ipv6, llc = 14, 20, 40, 3
	switch {
	case packet.Destination.Is4():
		return ethernet + ipv4
	case packet.Destination.Is6():
		return ethernet + ipv6
	}
	return ethernet + llc
}

func (n *Network) launch(from *Port, packet *core.Packet, delay core.Duration) *flight {
	var f *flight
	if last := len(n.spare) - 1; last >= 0 {
		f, n.spare = n.spare[last], n.spare[:last]
	} else {
		f = new(flight)
	}
	f.packet = core.Packet{
		Source: packet.Source, Destination: packet.Destination,
		MAC: from.MAC, Data: append(f.packet.Data[:0], packet.Data...),
	}
	if !packet.Source.IsValid() && packet.Destination.Is4() {
		f.packet.Source = from.IPv4()
	} else if !packet.Source.IsValid() && packet.Destination.Is6() {
		f.packet.Source = from.LinkLocal
	}
	f.delay, f.receivers = delay, f.receivers[:0]
	n.flights.push(n.now.Add(delay), f)
	return f
}

func (n *Network) land(f *flight) {
	for _, port := range f.receivers {
		port.receive(&f.packet)
	}
	n.spare = append(n.spare, f)
}

func (p *Port) receive(packet *core.Packet) {
	r, n := p.Router, p.Router.net
	if r.engine == nil || !p.attached {
		return
	}
	n.buffer = append(n.buffer[:0], packet.Data...)
	n.received = core.Packet{
		Interface: p.Index, Source: packet.Source, Destination: packet.Destination,
		// Without spare capacity, reading past the end is a panic that a test sees.
		MAC: packet.MAC, Data: n.buffer[:len(n.buffer):len(n.buffer)],
	}
	r.engine.Receive(n.now, &n.received)
	r.rearm()
}

package sim

import "manetd/core"

const (
	kinds  = int(core.Flood) + 1
	causes = int(core.Answering) + 1
)

// Volume is an amount of traffic. Bytes include Ethernet and IP headers.
type Volume struct {
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
}

func (v *Volume) add(other Volume) { v.Packets, v.Bytes = v.Packets+other.Packets, v.Bytes+other.Bytes }

func (v Volume) since(earlier Volume) Volume {
	return Volume{v.Packets - earlier.Packets, v.Bytes - earlier.Bytes}
}

// Traffic counts what was sent, and what engines reported about LSAs.
type Traffic struct {
	Volume
	// By is indexed by a packet's kind and cause.
	By [kinds][causes]Volume
	// Originated counts new instances of LSAs, Copies each copy that was
	// received, and Fresh the copies that were news to their receiver.
	Originated, Copies, Fresh uint64
	// Calculations counts route calculations, and Drops dropped packets.
	Calculations, Drops uint64
}

// Traffic returns the counts of all routers together since time zero.
func (n *Network) Traffic() Traffic { return n.traffic }

// Traffic returns the router's counts since time zero.
func (r *Router) Traffic() Traffic { return r.traffic }

// Since returns what has been added to earlier counts.
func (t Traffic) Since(earlier Traffic) Traffic {
	t.Volume = t.since(earlier.Volume)
	for kind := range t.By {
		for cause, volume := range t.By[kind] {
			t.By[kind][cause] = volume.since(earlier.By[kind][cause])
		}
	}
	t.Originated -= earlier.Originated
	t.Copies -= earlier.Copies
	t.Fresh -= earlier.Fresh
	t.Calculations -= earlier.Calculations
	t.Drops -= earlier.Drops
	return t
}

// Kind returns the traffic of one kind of packet.
func (t Traffic) Kind(kind core.PacketKind) (sum Volume) {
	for _, volume := range t.By[kind] {
		sum.add(volume)
	}
	return sum
}

// Cause returns the traffic that had one cause.
func (t Traffic) Cause(cause core.Cause) (sum Volume) {
	for kind := range t.By {
		sum.add(t.By[kind][cause])
	}
	return sum
}

func (t *Traffic) countPacket(packet *core.Packet, size int) {
	one := Volume{1, uint64(size)}
	t.add(one)
	if int(packet.Kind) < kinds && int(packet.Cause) < causes {
		t.By[packet.Kind][packet.Cause].add(one)
	}
}

func (t *Traffic) countEvent(event *core.Event) {
	switch event.Kind {
	case core.LSAOriginated:
		t.Originated++
	case core.LSAReceived:
		t.Copies++
		t.Fresh += event.Value
	case core.RoutesCalculated:
		t.Calculations++
	case core.PacketDropped:
		t.Drops++
	}
}

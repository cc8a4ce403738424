package relays

import (
	"time"

	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// The parts in which a router floods, as tags of a plug.Window.
const (
	// asOrigin is for an LSA made or flushed here.
	asOrigin uint8 = iota
	// asPlain is RFC 2328's flooding, which the A bit promises too.
	asPlain
	asRelay
	// asBackup is a non-active relay's, after the pushback.
	asBackup
)

// relayJitter lets a relay hear the others first, and lets LSAs share a packet.
const relayJitter = 100 * time.Millisecond

// Cover gives the neighbors that another's router-LSA has on this channel (3.3.1).
func (x *extension) Cover(n *plug.Neighbor, covered fixed.Bits) {
	x.eachLink(x.routerSlot(n.ID), func(l wire.Link) {
		if l.InterfaceID != n.InterfaceID {
			return
		}
		if other := x.host.Find(l.To.Router); other != nil && other.InterfaceID == l.NeighborInterfaceID {
			covered.Add(other.Index)
		}
	})
}

// Relay is 3.3.8.
func (x *extension) Relay(r *plug.Receipt) (plug.Window, bool) {
	part, pushback := x.partFor(r.From), x.settings.PushbackInterval
	switch {
	case r.New:
		if part == asBackup && (x.unforeseen(r.Slot) || r.Here && x.adopted(r.From)) {
			part = asRelay
		}
	case r.Sent || !r.Multicast || r.Waiting && r.Tag != asBackup:
		return plug.Window{}, false
	case part == asRelay:
		// The first copy came from a router that had not chosen us.
	case r.Waiting && x.host.Now().Sub(x.db.Entry(r.Slot).Installed) > pushback/2:
		// Step 2B. A copy as late as this is no active relay's.
		part = asBackup
	default:
		return plug.Window{}, false
	}
	if !x.Confirm(r.Slot, part) {
		return plug.Window{}, false
	}
	window, random := plug.Window{Tag: part}, x.host.Random()
	switch part {
	case asPlain, asRelay:
		window.By = random.Below(min(x.host.Interface().Config.AckInterval/2, relayJitter))
	case asBackup:
		window.From = pushback + random.Below(pushback/8)
		window.By = window.From
	}
	return window, true
}

// unforeseen reports whether an adjacency lacks an LSA, and is so new that the
// sender cannot have chosen its relays with it in mind.
func (x *extension) unforeseen(slot lsdb.Slot) bool {
	for _, n := range x.host.Neighbors() {
		if x.newlyAdjacent(n) && !x.host.Covers(slot, n) {
			return true
		}
	}
	return false
}

// adopted reports whether a neighbor has just lost all other links, and with them its relays.
func (x *extension) adopted(n *plug.Neighbor) bool { return x.newlyAdjacent(n) && x.degree(n.ID) == 1 }

func (x *extension) newlyAdjacent(n *plug.Neighbor) bool {
	return n.State >= plug.Exchange && x.host.Now().Sub(x.peer(n).changed) < x.newsTime()
}

// partFor is our part in flooding what a neighbor has sent, on any interface (3.3.11).
func (x *extension) partFor(from *plug.Neighbor) uint8 {
	if from == nil {
		return asOrigin
	}
	if !x.settings.Relaying || x.settings.Always {
		return asPlain
	}
	// A router that chooses no relays counts on each of its adjacencies.
	radio := x.sibling(from)
	if radio == nil || radio.peer(from).selector || !radio.peer(from).relaying && from.State >= plug.Exchange {
		return asRelay
	}
	return asBackup
}

// Confirm reports whether a neighbor that counts on us may lack the LSA. A backup
// answers for its adjacencies, and a relay for all that it was chosen to reach.
func (x *extension) Confirm(slot lsdb.Slot, part uint8) bool {
	for _, n := range x.host.Neighbors() {
		adjacent, lacks := n.State >= plug.Exchange, false
		switch part {
		case asOrigin:
			lacks = adjacent || n.State >= plug.TwoWay && x.settings.FloodTwoWay
		case asPlain:
			lacks = (adjacent || n.Role.Advertised && x.settings.FloodTwoWay) && !x.host.Holds(slot, n)
		case asRelay:
			lacks = (adjacent || n.Role.Advertised && x.settings.FloodTwoWay) && working(n) && !x.host.Covers(slot, n)
		case asBackup:
			lacks = adjacent && working(n) && !x.host.Covers(slot, n)
		}
		if lacks {
			return true
		}
	}
	return false
}

// Acknowledge is 3.3.9. Only an adjacency waits for an acknowledgment.
func (x *extension) Acknowledge(r *plug.Receipt) (plug.Window, plug.Ack) {
	window := plug.Window{By: x.host.Interface().Config.AckInterval}
	link := x.db.Entry(r.Slot).Domain.Scope == wire.LinkScope
	switch {
	case r.Here && !r.Multicast:
		return window, plug.DelayedAck
	case !r.New, link && r.From.State < plug.Exchange:
		return window, plug.NoAck
	}
	for _, n := range x.host.Neighbors() {
		if n.State >= plug.ExStart {
			return window, plug.DelayedAck
		}
	}
	return window, plug.NoAck
}

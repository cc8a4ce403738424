package base

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// wired gives RFC 2328's own answers, for broadcast, point-to-point and
// point-to-multipoint interfaces.
type wired struct{ i *iface }

func (wired) Traits() plug.Traits                               { return plug.Traits{} }
func (wired) Wake()                                             {}
func (wired) Calculated()                                       {}
func (wired) Inspect(*core.RelayStatus) bool                    { return false }
func (wired) HasNews() bool                                     { return true }
func (wired) Admit(*plug.Neighbor, *wire.Packet) wire.Fault     { return wire.Fault{} }
func (wired) ReadDescription(*plug.Neighbor, *wire.Packet) bool { return true }
func (wired) Confirm(lsdb.Slot, uint8) bool                     { return true }
func (wired) Patience(_, _ wire.Link) core.Duration             { return 0 }

func (wired) WriteDescription(_ *plug.Neighbor, _ *wire.Description, lls []byte) []byte { return lls }

func (w wired) broadcast() bool { return w.i.Config.Type == core.Broadcast }

func (w wired) WriteHello(hello *plug.Hello) {
	if hello.Farewell {
		return
	}
	for _, n := range w.i.neighbors {
		hello.Neighbors = wire.AppendID(hello.Neighbors, n.ID)
	}
}

func (w wired) ReadHello(_ *plug.Neighbor, p *wire.Packet) plug.Listing {
	if wire.HasID(p.Items, w.i.s.self()) {
		return plug.Listed
	}
	// It has just started, and need not wait a whole interval to learn of us.
	w.i.helloBy(w.i.s.now.Add(w.i.s.random.Below(w.i.helloSpacing())))
	return plug.Unlisted
}

func (w wired) NeighborChanged(n *plug.Neighbor, old plug.State) {
	if old == plug.Down {
		w.i.helloBy(w.i.s.now.Add(w.i.s.random.Below(w.i.helloSpacing())))
	}
	if !w.broadcast() {
		return
	}
	if (old >= plug.TwoWay) != (n.State >= plug.TwoWay) {
		w.i.electAgain()
	}
	w.i.s.reoriginate()
	w.i.s.recalculate()
}

// Adjacent is RFC 2328 10.4.
func (w wired) Adjacent(n *plug.Neighbor) bool {
	return !w.broadcast() || w.i.state >= backup || w.elected(n)
}

func (w wired) elected(n *plug.Neighbor) bool {
	name := w.i.s.neighbors[n.Index].name()
	return name == w.i.designated || name == w.i.backup
}

func (w wired) Cover(n *plug.Neighbor, covered fixed.Bits) {
	if w.broadcast() && w.elected(n) {
		for _, other := range w.i.neighbors {
			covered.Add(other.Index)
		}
	}
}

// Relay is RFC 2328 13.3, steps 2 to 4.
func (w wired) Relay(r *plug.Receipt) (plug.Window, bool) {
	if !r.New || r.Here && w.broadcast() && (w.i.state == backup || w.elected(r.From)) {
		return plug.Window{}, false
	}
	waiting := w.i.s.unacknowledged.Row(int(r.Slot))
	for _, n := range w.i.neighbors {
		if waiting.Has(n.Index) {
			return plug.Window{}, true
		}
	}
	return plug.Window{}, false
}

// Acknowledge is table 19 of RFC 2328.
func (w wired) Acknowledge(r *plug.Receipt) (plug.Window, plug.Ack) {
	delay := plug.Window{By: w.i.Config.AckInterval}
	switch {
	case !r.Here:
		return delay, plug.NoAck
	case !r.New && !r.Implied:
		return delay, plug.DirectAck
	case w.i.state == backup:
		if w.i.s.neighbors[r.From.Index].name() == w.i.designated {
			return delay, plug.DelayedAck
		}
	case r.New:
		return delay, plug.DelayedAck
	}
	return delay, plug.NoAck
}

func (w wired) Role(n *plug.Neighbor) plug.Role {
	used := !w.broadcast() && n.State == plug.Full
	return plug.Role{Advertised: used, Routable: used}
}

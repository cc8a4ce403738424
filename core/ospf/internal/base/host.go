package base

import (
	"net/netip"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// host is an interface as its extension sees it. It implements plug.Host.
type host struct{ i *iface }

func (h host) Now() core.Time                 { return h.i.s.now }
func (h host) Random() *core.Random           { return &h.i.s.random }
func (h host) Router() *core.Config           { return &h.i.s.config }
func (h host) Interface() *core.Interface     { return &h.i.Interface }
func (h host) Format() wire.Format            { return h.i.s.format }
func (h host) Database() *lsdb.DB             { return h.i.s.db }
func (h host) Reaches(router core.ID) bool    { return h.i.s.routes.Reaches(h.i.area.id, router) }
func (h host) Restarting() bool               { return h.i.s.restart.active }
func (h host) Drained() bool                  { return h.i.s.shunsTransit() }
func (h host) Neighbors() []*plug.Neighbor    { return h.i.neighbors }
func (h host) AllNeighbors() []*plug.Neighbor { return h.i.s.allNeighbors }
func (h host) HelloBy(at core.Time)           { h.i.helloBy(at) }
func (h host) Count(name string)              { h.i.s.counters.Add(name) }
func (h host) Room() int                      { return h.i.room() }
func (h host) Discard(slot lsdb.Slot)         { h.i.s.discard(slot) }
func (h host) Review()                        { h.arm(reviewTimer, h.i.s.now) }
func (h host) WakeBy(at core.Time)            { h.arm(wakeTimer, at) }

func (h host) arm(kind timer, at core.Time) {
	if h.i.speaks() && at != core.Never {
		h.i.s.timers.soon(kind, h.i.slot, at)
	}
}

func (h host) inner(n *plug.Neighbor) *neighbor {
	if n == nil {
		return nil
	}
	return &h.i.s.neighbors[n.Index]
}

func outer(n *neighbor) *plug.Neighbor {
	if n == nil {
		return nil
	}
	return &n.Neighbor
}

func (h host) Find(router core.ID) *plug.Neighbor { return outer(h.i.findNeighbor(router)) }

func (h host) Holds(slot lsdb.Slot, n *plug.Neighbor) bool {
	return h.inner(n).anyTwin(slot, h.i.s.holders)
}

func (h host) Covers(slot lsdb.Slot, n *plug.Neighbor) bool {
	return h.Holds(slot, n) || h.inner(n).anyTwin(slot, h.i.s.covered)
}

func (h host) Release(n *plug.Neighbor, flags wire.DescriptionFlags) {
	packet := h.i.s.format.AppendDescription(h.i.begin(core.Description), h.inner(n).description(flags))
	h.i.send(message{kind: core.Description, cause: core.Synchronizing, packet: packet, to: h.inner(n)})
}

func (h host) Flood(slot lsdb.Slot) { h.i.queueFlood(slot, plug.Window{}) }

func (h host) Siblings() []plug.Extension {
	s := h.i.s
	s.siblings = s.siblings[:0]
	for _, i := range s.interfaces {
		if i.speaks() {
			s.siblings = append(s.siblings, i.extension)
		}
	}
	return s.siblings
}

func (h host) Greet(in *core.Packet, router core.ID, hello *wire.Hello) (*plug.Neighbor, wire.Fault) {
	if fault := h.i.checkHello(in, router, hello); fault.Failed() {
		return nil, fault
	}
	n := h.i.greet(in, router, hello)
	if n == nil {
		return nil, wire.Fault{Reason: tooManyRouters, Expected: uint64(len(h.i.s.neighbors))}
	}
	return &n.Neighbor, wire.Fault{}
}

func (h host) Hear(n *plug.Neighbor, listing plug.Listing) { h.inner(n).hear(listing) }

func (h host) Sender(address netip.Addr) *plug.Neighbor {
	n := h.i.neighborAt(address)
	if n != nil {
		n.heard(false)
	}
	return outer(n)
}

func (h host) Begin(kind core.PacketKind, router core.ID) []byte {
	h.i.s.begun = kind
	return h.i.beginAs(kind, router)
}

func (h host) AppendLSA(packet []byte, slot lsdb.Slot, cause core.Cause) []byte {
	return h.i.appendLSA(packet, slot, cause, nil)
}

func (h host) Send(packet []byte, to *plug.Neighbor, cause core.Cause) {
	h.i.send(message{kind: h.i.s.begun, cause: cause, packet: packet, to: h.inner(to)})
}

func (h host) Take(from *plug.Neighbor, lsa []byte) (lsdb.Slot, int) {
	s := h.i.s
	s.directAcks = s.directAcks[:0]
	a := h.inner(from).examine(lsa, true)
	if a.comparison > 0 {
		// Nothing would send it again, so MinLSArrival must not discard it.
		a.precious = true
		s.takeNewer(&a)
	}
	return a.slot, a.comparison
}

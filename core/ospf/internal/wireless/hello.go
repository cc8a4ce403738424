package wireless

import (
	"bytes"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/cover"
	"manetd/core/link"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// twoHopsPerNeighbor sizes the two-hop table. In a plane, twice the range holds
// four times the routers.
const twoHopsPerNeighbor = 4

// neighborhood is the tables of sections 9 and 10.
type neighborhood struct {
	// peers goes by a neighbor's Index, and so do the rows of lists.
	peers []peer
	lists []byte
	// changed is set when the MPRs must be selected again (9.5).
	changed bool

	selector *cover.Selector
	// twoHops numbers the routers beyond the neighbors, for the selector.
	twoHops     []core.ID
	twoHopIndex fixed.Index
}

type peer struct {
	// symmetric is the list of its own two-way neighbors.
	symmetric []byte
	// selectsUntil is when it leaves the MPR Selector table.
	selectsUntil core.Time
	relay        bool
	// shaky is set if its link was overdue at the last selection.
	shaky bool
}

func newNeighborhood(neighbors int) neighborhood {
	twoHops := twoHopsPerNeighbor * neighbors
	return neighborhood{
		peers:       make([]peer, neighbors),
		lists:       make([]byte, neighbors*4*longestList),
		selector:    cover.New(neighbors, twoHops),
		twoHops:     make([]core.ID, 0, twoHops),
		twoHopIndex: fixed.NewIndex(twoHops),
	}
}

// receiveHello is 10.5.
func (r *radio) receiveHello(in *core.Packet, p *wire.Packet) wire.Fault {
	h, fault := readHello(p.Items)
	if fault.Failed() {
		return fault
	}
	// The packet has room for it, where a local one would move to the heap.
	p.Hello = h.Hello
	n, fault := r.host.Greet(in, p.Router, &p.Hello)
	if fault.Failed() {
		return fault
	}
	if !wire.HasID(h.symmetric, r.self()) && !wire.HasID(h.asymmetric, r.self()) {
		r.host.Hear(n, plug.Unlisted)
		return wire.Fault{}
	}
	r.host.Hear(n, plug.Listed)
	known := &r.peers[n.Index]
	if !bytes.Equal(known.symmetric, h.symmetric) {
		row := r.lists[n.Index*4*longestList:]
		known.symmetric, r.changed = row[:copy(row, h.symmetric)], true
	}
	// The draft lets an entry run out, which also bridges a selector's change of mind.
	if wire.HasID(h.relays, r.self()) {
		known.selectsUntil = r.host.Now().Add(r.settings().SelectorHold)
	}
	return wire.Fault{}
}

// NeighborChanged is 10.3.
func (r *radio) NeighborChanged(n *plug.Neighbor, _ plug.State) {
	if n.State < plug.TwoWay {
		r.peers[n.Index] = peer{}
	}
	r.changed = true
}

func (r *radio) selects(n *plug.Neighbor) bool { return r.host.Now() < r.peers[n.Index].selectsUntil }

// SendHello is 9.5.
func (r *radio) SendHello(next *plug.Hello) {
	if r.listensUntil != core.Never && !next.Farewell {
		return
	}
	h := hello{Hello: next.Fixed}
	if next.Farewell {
		// Neighbors take no flood from a router that has said goodbye.
		r.relayWaiting()
		r.originate(false)
	} else {
		r.selectRelays()
		r.list(&h, next.Neighbors)
	}
	r.host.Send(h.appendTo(r.host.Begin(core.WirelessHello, r.self())), nil, core.Periodic)
}

// list writes a Hello's three lists into buf. Two-way neighbors that the
// symmetric list has no room for go into the asymmetric one, which keeps them.
func (r *radio) list(h *hello, buf []byte) {
	write := func(belongs func(n *plug.Neighbor) bool) []byte {
		start := len(buf)
		for _, n := range r.host.Neighbors() {
			if len(buf)-start < 4*longestList && belongs(n) {
				buf = wire.AppendID(buf, n.ID)
			}
		}
		return buf[start:]
	}
	h.symmetric = write(func(n *plug.Neighbor) bool { return n.State >= plug.TwoWay })
	h.asymmetric = write(func(n *plug.Neighbor) bool { return !wire.HasID(h.symmetric, n.ID) })
	h.relays = write(func(n *plug.Neighbor) bool { return r.peers[n.Index].relay })
}

// selectRelays is 9.5.1. A neighbor whose link is in doubt is a last resort, and
// counts as two hops away if another neighbor lists it.
func (r *radio) selectRelays() {
	neighbors := r.host.Neighbors()
	for _, n := range neighbors {
		if known, shaky := &r.peers[n.Index], n.Link.State != link.Up; known.shaky != shaky {
			known.shaky, r.changed = shaky, true
		}
	}
	if !r.changed {
		return
	}
	r.changed, r.twoHops = false, r.twoHops[:0]
	r.twoHopIndex.Clear()
	r.selector.Reset()
	for _, n := range neighbors {
		known := &r.peers[n.Index]
		_, reach := r.selector.Add(cover.Candidate{ID: n.ID, Reluctant: known.shaky, Incumbent: known.relay})
		// One whose neighbors do not fit in the table may be the only way to them.
		known.relay = !r.fillReach(known.symmetric, reach)
	}
	chosen := r.selector.Select()
	for i, n := range neighbors {
		if chosen.Has(i) {
			r.peers[n.Index].relay = true
		}
	}
}

// fillReach adds the members of N2 in a neighbor's list, and reports whether all fit.
func (r *radio) fillReach(symmetric []byte, reach fixed.Bits) bool {
	self := r.self()
	for i := range len(symmetric) / 4 {
		id := wire.IDAt(symmetric, i)
		if n := r.host.Find(id); id == self || n != nil && n.State >= plug.TwoWay && !r.peers[n.Index].shaky {
			continue
		}
		hash := fixed.Mix(0, uint32(id))
		target := r.twoHopIndex.First(hash)
		for target >= 0 && r.twoHops[target] != id {
			target = r.twoHopIndex.Next(target)
		}
		if target < 0 {
			if target = len(r.twoHops); target == cap(r.twoHops) {
				return false
			}
			r.twoHops = append(r.twoHops, id)
			r.twoHopIndex.Add(target, hash)
		}
		reach.Add(target)
	}
	return true
}

// Inspect shows the MPRs of the last Hello.
func (r *radio) Inspect(status *core.RelayStatus) bool {
	status.TwoHop = len(r.twoHops)
	for _, n := range r.host.Neighbors() {
		if r.peers[n.Index].relay {
			status.Relays = append(status.Relays, n.ID)
		}
		if r.selects(n) {
			status.Selectors = append(status.Selectors, n.ID)
		}
	}
	return true
}

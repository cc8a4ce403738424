package relays

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/cover"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// selection is the choice of relays. Routers are numbered by the slots of their router-LSAs.
type selection struct {
	relaysStale bool
	selector    *cover.Selector
	// near holds this router and its neighbors, and served the routers two hops
	// away that our other interfaces see to.
	near, served fixed.Bits
	twoHop       int
}

// floodsTo reports whether a neighbor is in the set N (3.3.3 and 3.5.4.4).
func (x *extension) floodsTo(n *plug.Neighbor) bool {
	return working(n) && (n.State == plug.Full || x.settings.FloodTwoWay && n.Role.Routable)
}

// selectRelays is 3.3.4.
func (x *extension) selectRelays() {
	here := x.host.Interface().Index
	x.eachRadio(func(radio *extension, index int) {
		if index < here {
			radio.selectRelays()
		}
	})
	if !x.relaysStale {
		return
	}
	x.eachRadio(func(radio *extension, index int) { radio.relaysStale = radio.relaysStale || index > here })
	x.relaysStale = false
	x.selector.Reset()
	x.findServed()
	x.twoHop = x.served.Count()
	chooses := func(n *plug.Neighbor) bool { return x.settings.Relaying && x.floodsTo(n) }
	for _, n := range x.host.Neighbors() {
		if p := x.peer(n); chooses(n) {
			_, reach := x.selector.Add(cover.Candidate{
				ID: n.ID, Willingness: p.willingness, Incumbent: p.relay,
				Forced: p.always || !p.relaying, Reluctant: p.never, // 3.3.12
			})
			x.addReach(n, reach)
			reach.Subtract(x.served)
		}
	}
	chosen, index := x.selector.Select(), 0
	for _, n := range x.host.Neighbors() {
		p := x.peer(n)
		if p.relay = false; chooses(n) {
			p.relay = chosen.Has(index)
			index++
		}
		if p.relay {
			x.addReach(n, x.served)
		}
	}
	x.twoHop = x.served.Count() - x.twoHop
}

// findServed makes the election one for the whole router (3.3.2 and 3.3.11): each
// radio chooses only for those that the wires and the radios before it do not reach.
func (x *extension) findServed() {
	clear(x.near)
	clear(x.served)
	x.addRouter(x.near, x.self())
	here, area := x.host.Interface().Index, core.ID(x.area.ID)
	for _, n := range x.host.AllNeighbors() {
		if n.Area == area && x.floodsTo(n) {
			x.addRouter(x.near, n.ID)
		}
	}
	for _, n := range x.host.AllNeighbors() {
		if n.Area != area || n.Interface == here || !working(n) {
			continue
		}
		if radio := x.sibling(n); radio == nil && n.State == plug.Full || radio != nil && n.Interface < here && radio.peer(n).relay {
			x.addReach(n, x.served)
		}
	}
}

func (x *extension) addRouter(set fixed.Bits, router core.ID) {
	if slot := x.routerSlot(router); slot != lsdb.None {
		set.Add(int(slot))
	}
}

// addReach adds the routers two hops away that a neighbor floods to.
func (x *extension) addReach(n *plug.Neighbor, reach fixed.Bits) {
	x.eachLink(x.routerSlot(n.ID), func(l wire.Link) {
		if l.Unsynchronized && !x.settings.FloodTwoWay {
			return
		}
		if slot := x.slotOf(l.To); slot != lsdb.None && !x.near.Has(int(slot)) {
			reach.Add(int(slot))
		}
	})
}

// sibling returns the extension of a neighbor's interface, if that runs RFC 5820 too.
func (x *extension) sibling(n *plug.Neighbor) (found *extension) {
	if n.Interface == x.host.Interface().Index {
		return x
	}
	x.eachRadio(func(radio *extension, index int) {
		if index == n.Interface {
			found = radio
		}
	})
	return found
}

// eachRadio visits the interfaces that run RFC 5820, this one included.
func (x *extension) eachRadio(visit func(radio *extension, index int)) {
	for _, other := range x.host.Siblings() {
		if radio, ok := other.(*extension); ok {
			visit(radio, radio.host.Interface().Index)
		}
	}
}

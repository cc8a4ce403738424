package mdr

import (
	"slices"

	"manetd/core"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// union is the room for RFC 5614 appendix C at a router with neighbors on several interfaces.
type union struct {
	hood *backbone.Neighborhood
	// routers are the members of hood, this interface's first.
	routers []core.ID
	// radios are the interfaces whose Hellos count, this one among them.
	radios []*extension
	// outsiders are the neighbors on all other interfaces, known by their LSAs.
	outsiders []*plug.Neighbor
	places    []int
}

func newUnion(limits core.Limits) union {
	return union{
		hood:      backbone.New(limits.Neighbors),
		routers:   make([]core.ID, 0, limits.Neighbors),
		radios:    make([]*extension, 0, limits.Interfaces),
		outsiders: make([]*plug.Neighbor, 0, limits.Neighbors),
		places:    make([]int, 0, limits.Neighbors),
	}
}

// place returns a router's position in the union, and adds it if it has none.
func (u *union) place(router core.ID) int {
	if place := slices.Index(u.routers, router); place >= 0 {
		return place
	}
	u.routers = append(u.routers, router)
	return len(u.routers) - 1
}

// selectAcrossInterfaces finds this interface's Selected Advertised Neighbors.
func (x *extension) selectAcrossInterfaces() {
	u, self := &x.union, x.self
	x.gather()
	u.hood.Reset(len(u.routers))
	for _, radio := range u.radios {
		if radio != x {
			radio.survey()
			radio.describe()
			radio.markBackbone()
		}
		u.places = u.places[:0]
		for _, n := range radio.members {
			u.places = append(u.places, u.place(n.ID))
		}
		u.hood.Merge(radio.hood, u.places)
		self.Priority = max(self.Priority, radio.self.Priority)
	}
	x.mergeOutsiders()
	selected := u.hood.Advertise(&self, x.config())
	for i, n := range x.members {
		x.peer(n).selected = selected.Has(i) && x.isPreferred(n)
	}
}

// gather lists the union's routers, radios and outsiders.
func (x *extension) gather() {
	u, area := &x.union, x.host.Interface().Config.Area
	u.routers, u.radios, u.outsiders = u.routers[:0], u.radios[:0], u.outsiders[:0]
	for _, sibling := range x.host.Siblings() {
		if radio, ok := sibling.(*extension); ok && (radio == x || x.selectsWith(radio)) {
			u.radios = append(u.radios, radio)
		}
	}
	for _, n := range x.members {
		u.place(n.ID)
	}
	for _, n := range x.host.AllNeighbors() {
		if n.Area != area || n.State < plug.TwoWay {
			continue
		}
		u.place(n.ID)
		if !slices.ContainsFunc(u.radios, func(radio *extension) bool { return radio.host.Interface().Index == n.Interface }) {
			u.outsiders = append(u.outsiders, n)
		}
	}
}

// selectsWith reports whether another interface would select the same neighbors as
// this one. NRL's dialect has no metrics to compare links by.
func (x *extension) selectsWith(other *extension) bool {
	ours, theirs := &x.host.Interface().Config, &other.host.Interface().Config
	return ours.Area == theirs.Area && ours.Dialect != core.DialectNRL && theirs.Dialect != core.DialectNRL &&
		ours.MDR.LSAFullness == theirs.MDR.LSAFullness && ours.MDR.AdjConnectivity == theirs.MDR.AdjConnectivity
}

// mergeOutsiders adds the links that the database has. Where it has none, the
// guess is the one that makes this router advertise more.
func (x *extension) mergeOutsiders() {
	u, metered := &x.union, x.dialect() != core.DialectNRL
	for i, n := range u.outsiders {
		place := u.place(n.ID)
		member := backbone.Member{Router: backbone.Router{ID: n.ID}, CostTo: wire.MaxLinkMetric, CostFrom: 1}
		if known := &u.hood.Members[place]; known.ID != 0 {
			member.Priority = known.Priority
		}
		if from, to, linked := x.listedLink(n.ID, x.self.ID); linked && metered {
			member.CostFrom = from
			// Step 5a. The LSAs have the radio's link too, so only a cheaper one is surely another.
			if to <= x.metric(n) && x.metric(n) < u.hood.Members[place].CostTo {
				member.CostTo, member.Backbone = to, true
			}
		}
		u.hood.MergeMember(place, &member)
		for _, other := range u.outsiders[:i] {
			if forth, back, linked := x.listedLink(n.ID, other.ID); linked && metered {
				u.hood.MergeLink(place, u.place(other.ID), backbone.Claim{Cost: forth}, backbone.Claim{Cost: back})
			}
		}
	}
}

// listedLink returns the least metric each way between two routers whose
// router-LSAs list each other, or the same network.
func (x *extension) listedLink(a, b core.ID) (forth, back uint16, linked bool) {
	slotA, slotB := x.routerSlot(a), x.routerSlot(b)
	if slotA == lsdb.None || slotB == lsdb.None || a == b {
		return 0, 0, false
	}
	format, ofA, ofB := x.host.Format(), x.host.Database().Bytes(slotA), x.host.Database().Bytes(slotB)
	forth, back = wire.MaxLinkMetric, wire.MaxLinkMetric
	for out, i := format.NextLink(ofA, 0); i >= 0; out, i = format.NextLink(ofA, i) {
		end := out.To
		if end == (wire.Vertex{Router: b}) {
			end.Router = a
		} else if !end.Network {
			continue
		}
		for in, k := format.NextLink(ofB, 0); k >= 0; in, k = format.NextLink(ofB, k) {
			if in.To == end {
				forth, back, linked = min(forth, out.Metric), min(back, in.Metric), true
			}
		}
	}
	return forth, back, linked
}

// isPreferred is steps 5a and 5c: whether a neighbor is to be selected on this radio.
func (x *extension) isPreferred(n *plug.Neighbor) bool {
	ours := x.preference(n)
	return !slices.ContainsFunc(x.union.radios, func(radio *extension) bool {
		twin := radio.host.Find(n.ID)
		return twin != nil && twin.State >= plug.TwoWay && radio.preference(twin) > ours
	})
}

// preference orders the links to one router by cost, by being selected already,
// by our priority and level there, and lastly by the neighbor's index.
func (x *extension) preference(n *plug.Neighbor) uint64 {
	p := x.peer(n)
	order := uint64(wire.MaxLinkMetric-p.cost)<<48 | uint64(x.self.Priority)<<36 | uint64(x.self.Level)<<32 | uint64(n.Index)
	if p.selected {
		order |= 1 << 44
	}
	return order
}

package relays

import (
	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// cleanLoss is the loss, in thousandths, below which one late Hello means a break.
const cleanLoss = 30

// Role is 3.5.4.1.
func (x *extension) Role(n *plug.Neighbor) plug.Role {
	p := x.peer(n)
	full := n.State == plug.Full
	if !full && (!p.vouched || !x.choosy(n)) {
		return plug.Role{}
	}
	wanted := x.settings.Advertise != core.AdvertiseNone && (x.isHub() || p.willingness > defaultWillingness)
	role := plug.Role{Advertised: full || wanted, Routable: true, Unlisted: x.choosy(n)}
	role.Unsynchronized = role.Advertised && !full
	// An overdue link stays a first hop of last resort while others count on it.
	if n.Link.State == link.Overdue && (!role.Advertised || n.Link.Loss < cleanLoss && (!full || x.bypassed(n))) {
		return plug.Role{}
	}
	return role
}

// bypassed reports whether another of our neighbors has a link with this one.
func (x *extension) bypassed(n *plug.Neighbor) (found bool) {
	x.eachLink(x.routerSlot(n.ID), func(l wire.Link) {
		other := x.host.Find(l.To.Router)
		found = found || other != nil && working(other)
	})
	return found
}

// Patience spaces our router-LSAs by how much each change matters. A lone change
// in a quiet network finds the last one old enough, and goes out at once.
func (x *extension) Patience(before, after wire.Link) core.Duration {
	var none wire.Link
	to := after.To
	if after == none {
		to = before.To
	}
	listsUs, _ := x.linksTo(x.routerSlot(to.Router), wire.Vertex{Router: x.self()})
	switch {
	case !x.settings.SmartPeering || x.sparse():
		return 0
	case after != none && !after.Unsynchronized && (before == none || before.Unsynchronized):
		if before == none {
			return 0
		}
		return ms(T.Sync)
	case after == none && !listsUs:
		return ms(T.Tidy) // The link already fails the check for a link back.
	case after == none && x.degree(to.Router) > x.degree(x.self()):
		return ms(T.LeafRemove) // The other end, with more links, has more such news to pack.
	case after == none:
		return ms(T.HubRemove)
	case before == none && x.isHub():
		return ms(T.HubAdd)
	case before == none && x.linksInUse() < T.Few:
		return ms(T.LeafNeed)
	case before == none:
		return ms(T.LeafAdd)
	case before.NeighborInterfaceID != after.NeighborInterfaceID,
		max(before.Metric, after.Metric)/2 >= min(before.Metric, after.Metric):
		return 0
	}
	return ms(T.Sync)
}

// linksInUse counts the links of our present router-LSA that still work.
func (x *extension) linksInUse() (links int) {
	x.eachLink(x.routerSlot(x.self()), func(l wire.Link) {
		if n := x.host.Find(l.To.Router); n == nil || n.Role.Advertised {
			if n != nil {
				links++
			}
		}
	})
	return links
}

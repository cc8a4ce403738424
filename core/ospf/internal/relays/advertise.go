package relays

import (
	"time"

	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

const (
	// cleanLoss is the loss, in thousandths, below which one late Hello means a break.
	cleanLoss = 30

	// minorChange is the patience with a U bit or a cost.
	minorChange = 8 * time.Second
	// leafAddition is the patience with one more link to a hub, which only shortens
	// paths to this router once it has enoughLinks.
	leafAddition, enoughLinks = 40 * time.Second, 2
	// tidying is the patience with a lost link that the other end sees to.
	tidying = time.Minute
	// deferring is how long after the loss that end may take. It may have died.
	deferring = 6 * time.Second
	// repairing lets a new adjacency share an LSA with the loss that called for it.
	repairing = 250 * time.Millisecond
)

// Role is 3.5.4.1.
func (x *extension) Role(n *plug.Neighbor) plug.Role {
	p := x.peer(n)
	full := n.State == plug.Full || p.resyncing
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
	if role.Advertised && !n.Role.Advertised {
		if slot := x.routerSlot(n.ID); slot != lsdb.None {
			x.markOf(slot).lost = 0
		}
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
	switch {
	case !x.settings.SmartPeering || x.sparse():
		return 0
	case after == none:
		return x.patienceToRemove(before.To.Router)
	case before == none && after.Unsynchronized && !x.isHub() && x.linksInUse() >= enoughLinks:
		return leafAddition
	case before == none, before.NeighborInterfaceID != after.NeighborInterfaceID:
		return 0
	case max(before.Metric, after.Metric)/2 >= min(before.Metric, after.Metric):
		return 0
	}
	return minorChange
}

// patienceToRemove has the end with more links go first, since it has more such news
// to pack. Once either end drops a link, it fails the check for a link back.
func (x *extension) patienceToRemove(router core.ID) core.Duration {
	slot, own := x.routerSlot(router), x.routerSlot(x.self())
	if slot == lsdb.None || own == lsdb.None {
		return tidying
	}
	m := x.markOf(slot)
	if m.lost == 0 {
		m.lost = x.host.Now()
	}
	ageAtLoss := m.lost.Sub(x.db.Entry(own).Installed)
	switch listsUs, _ := x.linksTo(slot, wire.Vertex{Router: x.self()}); {
	case !listsUs:
		return max(ageAtLoss+repairing, tidying)
	case x.degree(router) > x.degree(x.self()):
		return max(ageAtLoss+repairing, min(ageAtLoss+deferring, tidying))
	}
	return 0
}

// linksInUse counts the links of our present router-LSA that still work.
func (x *extension) linksInUse() (links int) {
	x.eachLink(x.routerSlot(x.self()), func(l wire.Link) {
		if n := x.host.Find(l.To.Router); n != nil && n.Role.Advertised {
			links++
		}
	})
	return links
}

package relays

import (
	"time"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// Section 3.5.4 leaves open which two-way links to advertise. Here they are those
// of a few hubs. A router knows its own links, so a path of two hops needs only
// one advertised link, from a hub in the middle. A hub says that it is one by a
// willingness above the default, which both ends of a link can see.

const (
	// Merit is the pairs of neighbors that only we join, for every 100 of our links.
	// The gap between these two keeps a hub in office while its neighbors drift.
	electMerit, resignMerit = 200, 50
	// doubting is how long a standing must look wrong before it changes. Up to as
	// much again is added by luck.
	doubting = 8 * time.Second
)

// hub is this router's standing as one.
type hub struct {
	elected bool
	stale   bool
	// doubted is when the standing began to look wrong, or zero. Luck spreads the
	// routers that see the same need over time.
	doubted core.Time
	luck    core.Duration

	// These are scratch, by Neighbor.Index.
	members, group fixed.Bits
	served         fixed.Matrix
}

func newHub(neighbors int) hub {
	return hub{members: fixed.NewBits(neighbors), group: fixed.NewBits(neighbors), served: fixed.NewMatrix(neighbors, neighbors)}
}

func (x *extension) isHub() bool { return x.willingness() > defaultWillingness }

func (x *extension) willingness() uint8 {
	if x.hub.elected {
		return max(x.settings.Willingness, defaultWillingness+1)
	}
	return x.settings.Willingness
}

// reviewHub weighs the pairs of neighbors that only we could join against the
// links that it would take to advertise.
func (x *extension) reviewHub() {
	h, s := &x.hub, &x.settings
	if !h.stale && h.doubted == 0 {
		return
	}
	h.stale = false
	var elected bool
	switch {
	case !s.SmartPeering || s.Advertise == core.AdvertiseNone:
		elected = false
	case s.Advertise == core.AdvertiseAll:
		elected = true
	case s.Never || s.Willingness != defaultWillingness:
		elected = false
	case x.sparse():
		elected = x.spoken && x.host.Now().Sub(x.firstHello) >= x.host.Interface().Config.HelloInterval/2
		h.stale = !elected
	default:
		elected = x.reconsiderHub()
	}
	if elected != h.elected {
		h.elected, h.doubted = elected, 0
		x.host.Count("hub_changes")
		x.host.Review()
	}
}

func (x *extension) reconsiderHub() bool {
	h, now := &x.hub, x.host.Now()
	pairs, links := x.unservedPairs()
	merit := 100 * pairs / max(links, 1)
	if x.host.Drained() {
		merit = 0
	}
	if h.elected && merit >= resignMerit || !h.elected && merit < electMerit || x.host.Restarting() && h.elected {
		h.doubted = 0
		return h.elected
	}
	if h.doubted == 0 {
		h.doubted, h.luck = now, x.host.Random().Below(doubting)
	}
	wait := doubting + h.luck
	if !h.elected {
		// The router that would do the most good goes first.
		wait = (doubting + h.luck) * electMerit / core.Duration(merit)
	}
	return h.elected != (now.Sub(h.doubted) >= wait)
}

// unservedPairs counts the pairs of our neighbors that no other router's LSA joins
// about as cheaply as we would.
func (x *extension) unservedPairs() (pairs, links int) {
	h := &x.hub
	clear(h.members)
	for _, n := range x.host.Neighbors() {
		if working(n) && n.Role.Routable {
			h.members.Add(n.Index)
			clear(h.served.Row(n.Index))
			h.served.Row(n.Index).Add(n.Index)
		}
	}
	join := func(n *plug.Neighbor, metric uint32) {
		if n != nil && h.members.Has(n.Index) && 2*metric <= 3*n.Link.Cost {
			h.group.Add(n.Index)
		}
	}
	for slot := range x.db.End() {
		entry := x.db.Entry(slot)
		if entry.Kind != wire.RouterLSA || entry.Domain != x.area || !entry.Usable() ||
			entry.Router == x.self() || !x.host.Reaches(entry.Router) {
			continue
		}
		clear(h.group)
		join(x.host.Find(entry.Router), 0)
		x.eachLink(slot, func(l wire.Link) { join(x.host.Find(l.To.Router), uint32(l.Metric)) })
		for k := h.group.Next(0); k >= 0; k = h.group.Next(k + 1) {
			h.served.Row(k).Union(h.group)
		}
	}
	links = h.members.Count()
	for k := h.members.Next(0); k >= 0; k = h.members.Next(k + 1) {
		pairs += links - h.served.Row(k).Count()
	}
	return pairs / 2, links
}

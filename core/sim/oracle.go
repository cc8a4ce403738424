package sim

import (
	"fmt"
	"math"
	"slices"

	"manetd/core"
)

// linkCosts gives the cost of a link as one router, the source, should reckon it in
// a family. Zero keeps the source from using the link.
type linkCosts func(source *Router, family core.Families) func(from, to *Port) uint32

// CheckShortest returns an error unless the routes to all loopbacks are shortest
// over the links that exist, in one area, with all the next hops that fit. A link
// costs what its port is configured with, or else what its engine shows for it.
func (n *Network) CheckShortest() error {
	own := n.ownCosts()
	return n.checkRoutes(func(*Router, core.Families) func(from, to *Port) uint32 { return own })
}

// CheckShortestAdvertised is CheckShortest over each router's own links, and those
// that both ends advertise in its database, at the advertised cost. It suits
// networks without broadcast links.
func (n *Network) CheckShortestAdvertised() error {
	own := n.ownCosts()
	names := make([]string, len(n.routers))
	for i, r := range n.routers {
		names[i] = r.ID().String()
	}
	return n.checkRoutes(func(source *Router, family core.Families) func(from, to *Port) uint32 {
		advertised := map[[2]string]uint32{}
		for _, e := range source.Inspect(core.WantTopology).Topology {
			ends := [2]string{e.From, e.To}
			if (e.Family == "" || e.Family == family.String()) && (advertised[ends] == 0 || e.Cost < advertised[ends]) {
				advertised[ends] = e.Cost
			}
		}
		return func(from, to *Port) uint32 {
			near, far := names[from.Router.Number-1], names[to.Router.Number-1]
			if from.Router == source {
				return own(from, to)
			}
			if advertised[[2]string{far, near}] == 0 {
				return 0
			}
			return advertised[[2]string{near, far}]
		}
	})
}

func (n *Network) ownCosts() func(from, to *Port) uint32 {
	costs := map[[2]*Port]uint32{}
	for i, edges := range n.graph() {
		neighbors := n.routers[i].Inspect(core.WantNeighbors).Neighbors
		for _, e := range edges {
			cost := e.from.resolved().Config.Cost
			for _, neighbor := range neighbors {
				if cost == 0 && neighbor.RouterID == e.to.Router.ID() && neighbor.Interface == e.from.Name {
					cost = neighbor.Cost
				}
			}
			for _, pinned := range e.from.Config.Neighbors {
				if pinned.Cost != 0 && (pinned.RouterID == e.to.Router.ID() || pinned.MAC == e.to.MAC) {
					cost = pinned.Cost
				}
			}
			// A link that the engine has yet to find must count, or none would be missed.
			costs[[2]*Port{e.from, e.to}] = max(cost, 1)
		}
	}
	return func(from, to *Port) uint32 { return costs[[2]*Port{from, to}] }
}

// checkRoutes compares the routes to all loopbacks with shortest paths that it
// calculates itself, in one area, over the links that exist. A route must have
// all the next hops that fit, and no others. Its cost must be that of the path,
// plus a cost of the loopback's that is the same from everywhere.
func (n *Network) checkRoutes(costs linkCosts) error {
	g := n.graph()
	for _, family := range []core.Families{core.IPv6, core.IPv4} {
		loopbackCosts := map[*Router]int64{}
		for i, source := range n.routers {
			if source.Config.Families&family == 0 || !source.Running() {
				continue
			}
			for j, want := range g.shortest(i, costs(source, family)) {
				target := n.routers[j]
				if len(want.firstHops) == 0 || !slices.Contains(target.announcedFamilies(), family) {
					continue
				}
				route, _ := source.RouteTo(target, family)
				if _, known := loopbackCosts[target]; !known {
					loopbackCosts[target] = max(0, int64(route.Cost)-want.cost)
				}
				want.cost += loopbackCosts[target]
				if !want.matches(&route, target) {
					return fmt.Errorf("%v routes to %v (%v) at cost %d by %v, but the shortest paths cost %d by %v",
						source, target, family, route.Cost, route.Hops(), want.cost, want.firstHops)
				}
			}
		}
	}
	return nil
}

type paths struct {
	cost      int64
	firstHops []edge
}

func (e edge) String() string { return fmt.Sprintf("%s>%v", e.from.Name, e.to.Router) }

func (p paths) matches(route *core.Route, target *Router) bool {
	if int64(route.Cost) != p.cost || int(route.Count) != min(len(p.firstHops), core.MaxNextHops) {
		return false
	}
	unused := slices.Clone(p.firstHops)
	for _, hop := range route.Hops() {
		place := slices.IndexFunc(unused, func(e edge) bool {
			return e.from.Index == hop.Interface &&
				(e.from.neighborAt(hop.Gateway) == e.to || !hop.Gateway.IsValid() && e.to.Router == target)
		})
		if place < 0 {
			return false
		}
		unused = slices.Delete(unused, place, place+1)
	}
	return true
}

// shortest is Bellman and Ford's algorithm, on purpose not the one that the
// engines use: it relaxes every link until nothing changes.
func (g graph) shortest(source int, cost func(from, to *Port) uint32) []paths {
	best := make([]paths, len(g))
	for i := range best {
		best[i].cost = math.MaxInt64
	}
	best[source].cost = 0
	for pending := []int{source}; len(pending) > 0; pending = pending[1:] {
		at := pending[0]
		for _, e := range g[at] {
			linkCost := int64(cost(e.from, e.to))
			offer := paths{best[at].cost + linkCost, best[at].firstHops}
			if at == source {
				offer.firstHops = []edge{e}
			}
			if linkCost != 0 && best[e.target].take(offer) {
				pending = append(pending, e.target)
			}
		}
	}
	return best
}

// take merges an offer into the best paths so far, and reports a change.
func (p *paths) take(offer paths) (changed bool) {
	if offer.cost < p.cost {
		*p = paths{cost: offer.cost}
	}
	for _, hop := range offer.firstHops {
		if offer.cost == p.cost && !slices.Contains(p.firstHops, hop) {
			p.firstHops, changed = append(p.firstHops, hop), true
		}
	}
	return changed
}

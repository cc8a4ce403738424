package mdr

import (
	"slices"

	"manetd/core"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/plug"
)

// choose brings our level, parents, Dependent Neighbors and Selected Advertised
// Neighbors up to date (RFC 5614 5 and 9.3).
func (x *extension) choose() {
	x.urgent = false
	if x.survey(); !x.stale {
		return
	}
	x.describe()
	config := x.config()
	x.self.Priority = x.host.Interface().Config.Priority
	if x.waiting = x.host.Now() < x.waitUntil; x.waiting {
		x.host.WakeBy(x.waitUntil)
	} else {
		x.stale = false
		choice := x.hood.Select(x.self, config)
		if choice.Level != x.self.Level {
			x.host.Count("mdr_level_changes")
		}
		x.self, x.floods = choice.Router, choice.Floods
		for i, n := range x.members {
			x.peer(n).dependent = choice.Dependents.Has(i)
		}
	}
	x.markBackbone()
	if x.gateway && x.minimizesCost() {
		x.selectAcrossInterfaces()
	} else {
		selected := x.hood.Advertise(&x.self, config)
		for i, n := range x.members {
			x.peer(n).selected = selected.Has(i)
		}
	}
	x.stayReachable()
	x.host.Review()
}

// stayReachable selects the highest routable neighbor if no link is left to
// advertise, as when a Backup MDR loses its parent and outranks all the rest. The
// backbone mends only over several Hellos, and an LSA with no links would stand
// for MinLSInterval. Section 9.3 lets a router select more than it must.
func (x *extension) stayReachable() {
	var best *peer
	for _, n := range x.members {
		p := x.peer(n)
		if x.role(p, n.State).Advertised {
			return
		}
		if p.routable && (best == nil || p.Rank() > best.Rank()) {
			best = p
		}
	}
	if best != nil {
		best.selected = true
	}
}

// minimizesCost reports whether appendix C applies.
func (x *extension) minimizesCost() bool {
	fullness := x.config().LSAFullness
	return fullness == core.MinCostLSAs || fullness == core.RedundantLSAs
}

// survey lists the members, and looks for the changes of which the plug is not
// told: costs, and whatever happens on other interfaces.
func (x *extension) survey() {
	x.members = x.members[:0]
	for _, n := range x.host.Neighbors() {
		if n.State >= plug.TwoWay {
			x.members = append(x.members, n)
			p, cost := x.peer(n), x.metric(n)
			x.stale = x.stale || cost != p.cost
			p.cost = cost
		}
	}
	iface, wasGateway := x.host.Interface(), x.gateway
	x.gateway = slices.ContainsFunc(x.host.AllNeighbors(), func(n *plug.Neighbor) bool {
		return n.Interface != iface.Index && n.Area == iface.Config.Area && n.State >= plug.TwoWay
	})
	x.stale = x.stale || x.gateway || wasGateway
}

// markBackbone completes the description once the parents and Dependent Neighbors are chosen.
func (x *extension) markBackbone() {
	for i, n := range x.members {
		x.hood.Members[i].Backbone = x.isBackbone(x.peer(n))
	}
}

// describe gives the algorithms what the members' Hellos have said.
func (x *extension) describe() {
	x.hood.Reset(len(x.members))
	for i, n := range x.members {
		p := x.peer(n)
		member := backbone.Member{
			Router: p.Router, Complete: p.complete, Adjacent: n.State > plug.TwoWay,
			CostTo: p.cost, CostFrom: p.cost, Selected: p.selected, Selector: p.us.list == selectedList,
		}
		if p.us.list.bidirectional() {
			member.CostFrom = p.us.metric
		}
		x.hood.Members[i] = member
		report(x.reports.Get(n.Index)).among(x.members, func(k int, m mention) {
			x.hood.Claim(i, k, backbone.Claim{Cost: m.metric, Dependent: m.list == dependentList, Selected: m.list == selectedList})
		})
	}
	x.hood.Connect()
}

package mdr

import (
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
			x.host.Count("mdr-level-changes")
		}
		x.self, x.floods = choice.Router, choice.Floods
		for i, n := range x.members {
			x.peer(n).dependent = choice.Dependents.Has(i)
		}
	}
	for i, n := range x.members {
		x.hood.Members[i].Backbone = x.isBackbone(x.peer(n))
	}
	selected := x.hood.Advertise(&x.self, config, x.gateway)
	for i, n := range x.members {
		x.peer(n).selected = selected.Has(i)
	}
	x.host.Review()
}

// survey lists the members, and looks for the changes of which the plug is not
// told: costs, and neighbors on other interfaces.
func (x *extension) survey() {
	x.members = x.members[:0]
	for _, n := range x.host.Neighbors() {
		if n.State >= plug.TwoWay {
			x.members = append(x.members, n)
			p, cost := x.peer(n), x.metric(n)
			x.stale = x.stale || cost != p.cost || p.elsewhere
			p.cost, p.elsewhere = cost, false
		}
	}
	iface, gateway := x.host.Interface(), false
	for _, other := range x.host.AllNeighbors() {
		if other.Interface == iface.Index || other.Area != iface.Config.Area || other.State < plug.TwoWay {
			continue
		}
		if n := x.host.Find(other.ID); n != nil && n.State >= plug.TwoWay {
			x.peer(n).elsewhere, x.stale = true, true
		} else {
			gateway = true
		}
	}
	x.stale = x.stale || gateway != x.gateway
	x.gateway = gateway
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
		if p.elsewhere {
			// Its other link to us may be as cheap as any, which errs toward advertising.
			member.CostFrom = 1
		} else if p.us.list.bidirectional() {
			member.CostFrom = p.us.metric
		}
		x.hood.Members[i] = member
		report(x.reports.Get(n.Index)).among(x.members, func(k int, m mention) {
			x.hood.Claim(i, k, backbone.Claim{Cost: m.metric, Dependent: m.list == dependentList, Selected: m.list == selectedList})
		})
	}
	x.hood.Connect()
}

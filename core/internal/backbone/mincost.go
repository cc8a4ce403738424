package backbone

import (
	"manetd/core"
	"manetd/core/fixed"
)

// Advertise returns the Selected Advertised Neighbors (RFC 5614 9.3), as
// positions in Members, until the next Advertise or Reset.
func (h *Neighborhood) Advertise(self *Router, config *core.MDRConfig) fixed.Bits {
	selected := h.emptySet(selectedSet)
	for j := range h.Members {
		if h.Members[j].Backbone {
			continue
		}
		switch config.LSAFullness {
		case core.MinimalLSAs:
		case core.MinCostLSAs:
			selected.Put(j, h.needed(self, j, 1, config))
		case core.RedundantLSAs:
			selected.Put(j, h.needed(self, j, 2, config))
		case core.MDRFullLSAs:
			selected.Put(j, self.Level == MDR)
		case core.FullLSAs:
			selected.Add(j)
		}
	}
	return selected
}

// needed is step 5d of appendix C: whether the way through this router from some
// member k to member j has fewer than so many rivals that are preferred to it.
func (h *Neighborhood) needed(self *Router, j, rivals int, config *core.MDRConfig) bool {
	target, links := &h.Members[j], h.linked(j)
	// Which members win a tie does not depend on k.
	ours, preferred := tieBreak(target.Selector, target.Selected, self), h.emptySet(innerSet)
	for u := links.Next(0); u >= 0; u = links.Next(u + 1) {
		out, back, other := h.claim(u, j), h.claim(j, u), &h.Members[u].Router
		preferred.Put(u, tieBreak(back.Selected, out.Selected, other) > ours ||
			config.AdjConnectivity != 0 && out.backbone)
	}
	for k := range h.Members {
		through := uint32(h.Members[k].CostFrom) + uint32(target.CostTo)
		if k == j || links.Has(k) && uint32(h.claim(k, j).Cost) <= through {
			continue
		}
		if !h.outdone(k, j, through, preferred, rivals) {
			return true
		}
	}
	return false
}

// outdone reports whether so many members beat a cost from k to j.
func (h *Neighborhood) outdone(k, j int, cost uint32, preferred fixed.Bits, rivals int) bool {
	between := h.emptySet(outerSet)
	copy(between, h.linked(k))
	between.Intersect(h.linked(j))
	for u := between.Next(0); u >= 0; u = between.Next(u + 1) {
		other := uint32(h.claim(k, u).Cost) + uint32(h.claim(u, j).Cost)
		if other < cost || other == cost && preferred.Has(u) {
			if rivals--; rivals == 0 {
				return true
			}
		}
	}
	return false
}

// tieBreak favors a relay whose link is advertised already, which keeps LSAs stable.
func tieBreak(selectedByTarget, selectsTarget bool, relay *Router) uint64 {
	order := relay.seniority()
	if selectsTarget {
		order |= 1 << 40
	}
	if selectedByTarget {
		order |= 1 << 41
	}
	return order
}

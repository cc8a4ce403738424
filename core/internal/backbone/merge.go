package backbone

// This file is steps 1 to 4 of RFC 5614 appendix C for a router with several
// interfaces: one Neighborhood has the neighbors of all, each by its cheapest link.
// It starts with Reset, needs no Connect, and serves only Advertise.

// Merge adds one interface's connected neighborhood. Places has the position
// that each of its members takes here.
func (h *Neighborhood) Merge(part *Neighborhood, places []int) {
	for j := range part.Members {
		h.MergeMember(places[j], &part.Members[j])
		links := part.linked(j)
		for k := links.Next(j); k >= 0; k = links.Next(k + 1) {
			h.MergeLink(places[j], places[k], *part.claim(j, k), *part.claim(k, j))
		}
	}
}

// MergeMember adds a link between this router and a member.
func (h *Neighborhood) MergeMember(place int, other *Member) {
	m := &h.Members[place]
	if m.ID == 0 {
		*m = *other
		return
	}
	if other.CostTo <= m.CostTo {
		m.Backbone = other.Backbone || m.Backbone && other.CostTo == m.CostTo
	}
	m.CostTo, m.CostFrom = min(m.CostTo, other.CostTo), min(m.CostFrom, other.CostFrom)
	// Ties are broken by these. Each router must rate itself at least as high as its
	// rivals do, who may hear it on fewer interfaces, or both would stand back.
	m.Priority = min(m.Priority, other.Priority)
	m.Selected, m.Selector = m.Selected || other.Selected, m.Selector || other.Selector
}

// MergeLink adds a link between two members.
func (h *Neighborhood) MergeLink(j, k int, forth, back Claim) {
	h.mergeClaim(j, k, forth)
	h.mergeClaim(k, j, back)
}

func (h *Neighborhood) mergeClaim(from, to int, other Claim) {
	switch known := h.claim(from, to); {
	case !h.linked(from).Has(to) || other.Cost < known.Cost:
		h.Claim(from, to, other)
	case other.Cost == known.Cost:
		known.Selected, known.backbone = known.Selected || other.Selected, known.backbone || other.backbone
	}
}

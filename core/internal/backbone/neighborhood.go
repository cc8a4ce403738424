// Package backbone makes the decisions of OSPF-MDR (RFC 5614) that follow from
// a router's two-hop neighborhood alone: whether it belongs to the flooding
// backbone, whom it depends on, and which links it must advertise.
//
// The caller describes the Neighborhood, and then asks. Nothing here allocates
// after New, and nothing is remembered from one description to the next.
package backbone

import (
	"manetd/core"
	"manetd/core/fixed"
)

// Level is a router's place in the backbone (RFC 5614 3.1).
type Level uint8

// The levels.
const (
	Other Level = iota
	BackupMDR
	MDR
)

func (l Level) String() string { return [...]string{"other", "bmdr", "mdr"}[l] }

// Router is what a router says of itself in its Hellos.
type Router struct {
	ID       core.ID
	Priority uint8
	Level    Level
	// Parent and BackupParent are zero where there is none.
	Parent, BackupParent core.ID
}

// Rank orders routers by priority, level and ID (RFC 5614 5).
func (r *Router) Rank() uint64 { return uint64(r.Priority)<<40 | uint64(r.Level)<<32 | uint64(r.ID) }

// seniority is Rank without the level.
func (r *Router) seniority() uint64 { return uint64(r.Priority)<<32 | uint64(r.ID) }

// Chose reports whether a router is r's parent or backup parent.
func (r *Router) Chose(parent core.ID) bool { return r.Parent == parent || r.BackupParent == parent }

// Joined reports whether two routers need an adjacency (RFC 5614 7.2, conditions
// 1 to 3). Dependent says that either has the other as a Dependent Neighbor.
func Joined(a, b *Router, dependent bool) bool {
	return a.Level != Other && b.Chose(a.ID) || b.Level != Other && a.Chose(b.ID) ||
		dependent && a.Level != Other && b.Level != Other
}

// Member is a bidirectional neighbor.
type Member struct {
	Router
	// Complete is set once a full Hello has told us all its neighbors.
	Complete bool
	// Adjacent is set if we have an adjacency with it, or are forming one.
	Adjacent bool
	// CostTo is the metric of our link to it, and CostFrom that of its link to us.
	CostTo, CostFrom uint16
	// Backbone is set if the link is advertised in any case (RFC 5614 9.2). Selected
	// is set if it is our Selected Advertised Neighbor now, and Selector if we are its.
	Backbone, Selected, Selector bool
}

// Claim is what one member says of its link to another.
type Claim struct {
	Cost uint16
	// Dependent and Selected put the other into the member's DNS or SANS.
	Dependent, Selected bool
	// backbone is the member's entry for the other in the BNM of appendix C.
	backbone bool
}

// Neighborhood is a router's bidirectional neighbors on one interface, and the
// links among them.
type Neighborhood struct {
	Members []Member
	// Rows are as wide as the present members need, so little memory is touched.
	width  int
	links  []uint32
	claims []Claim
	// sets is the room for the sets of members that the algorithms work with.
	sets []uint32
	tree tree
}

// The sets in Neighborhood.sets.
const (
	dependentSet = iota
	selectedSet
	relaySet
	reachedSet
	doubledSet
	labeledSet
	innerSet
	outerSet
	setCount
)

// New makes room for so many members.
func New(capacity int) *Neighborhood {
	return &Neighborhood{
		Members: make([]Member, 0, capacity),
		links:   make([]uint32, capacity*fixed.Words(capacity)),
		claims:  make([]Claim, capacity*capacity),
		sets:    make([]uint32, setCount*fixed.Words(capacity)),
		tree:    tree{order: make([]int32, 0, capacity), nodes: make([]node, capacity)},
	}
}

// Reset starts a description with so many members, which the caller fills in.
// Then come the claims, and then Connect.
func (h *Neighborhood) Reset(members int) {
	h.Members, h.width = h.Members[:members], fixed.Words(members)
	clear(h.Members)
	clear(h.links[:members*h.width])
}

// Claim records that one member lists another as a bidirectional neighbor.
func (h *Neighborhood) Claim(from, to int, claim Claim) {
	if from != to {
		h.linked(from).Add(to)
		*h.claim(from, to) = claim
	}
}

// Connect is phase 1 (RFC 5614 5.1): a link exists if every end that has sent a
// full Hello claims it, and at least one has.
func (h *Neighborhood) Connect() {
	for j := range h.Members {
		for k := range j {
			fullJ, fullK := h.Members[j].Complete, h.Members[k].Complete
			byJ, byK := h.linked(j).Has(k), h.linked(k).Has(j)
			linked := (fullJ || fullK) && (byJ || !fullJ) && (byK || !fullK)
			// An end that has not spoken yet is taken to have the other's cost.
			if linked && !byJ {
				*h.claim(j, k) = Claim{Cost: h.claim(k, j).Cost}
			} else if linked && !byK {
				*h.claim(k, j) = Claim{Cost: h.claim(j, k).Cost}
			}
			if forth, back := h.claim(j, k), h.claim(k, j); linked {
				joined := Joined(&h.Members[j].Router, &h.Members[k].Router, forth.Dependent || back.Dependent)
				forth.backbone, back.backbone = joined, joined
			}
			h.linked(j).Put(k, linked)
			h.linked(k).Put(j, linked)
		}
	}
}

// linked returns a member's row of the neighbor connectivity matrix.
func (h *Neighborhood) linked(member int) fixed.Bits {
	return h.links[member*h.width : (member+1)*h.width]
}

// claim is meaningful only between members that are linked.
func (h *Neighborhood) claim(from, to int) *Claim { return &h.claims[from*len(h.Members)+to] }

// emptySet clears one of the working sets, and returns it.
func (h *Neighborhood) emptySet(which int) fixed.Bits {
	set := h.sets[which*h.width : (which+1)*h.width]
	clear(set)
	return set
}

// best returns the member of the highest rank among those that qualify, or -1.
func (h *Neighborhood) best(qualifies func(*Member) bool) int {
	best := -1
	for i := range h.Members {
		if m := &h.Members[i]; qualifies(m) && (best < 0 || m.Rank() > h.Members[best].Rank()) {
			best = i
		}
	}
	return best
}

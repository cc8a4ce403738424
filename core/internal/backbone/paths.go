package backbone

import "manetd/core/fixed"

// tree is the result of a breadth-first search among the members.
type tree struct {
	// order lists the members that were reached, the root first.
	order []int32
	nodes []node
	// relays are the members that may be intermediate nodes.
	relays fixed.Bits
}

type node struct {
	hops, parent int32
	// group is g(u) of appendix B.2, which starts out as the second node r(u).
	group int32
}

const unreached = 1 << 30

// search is appendix B.1: the fewest hops from a root to each member, over
// intermediate nodes that qualify.
func (h *Neighborhood) search(root int, relay func(*Member) bool) {
	t := &h.tree
	t.relays = h.emptySet(relaySet)
	for i := range h.Members {
		t.nodes[i].hops = unreached
		t.relays.Put(i, relay(&h.Members[i]))
	}
	t.order = append(t.order[:0], int32(root))
	t.nodes[root] = node{group: int32(root)}
	reached, fresh := h.emptySet(reachedSet), h.emptySet(innerSet)
	reached.Add(root)
	for next := 0; next < len(t.order); next++ {
		u := t.order[next]
		if next > 0 && !t.relays.Has(int(u)) {
			continue
		}
		copy(fresh, h.linked(int(u)))
		fresh.Subtract(reached)
		reached.Union(fresh)
		for v := fresh.Next(0); v >= 0; v = fresh.Next(v + 1) {
			t.nodes[v] = node{hops: t.nodes[u].hops + 1, parent: u, group: t.nodes[u].group}
			if next == 0 {
				t.nodes[v].group = int32(v)
			}
			t.order = append(t.order, int32(v))
		}
	}
}

// within reports whether the last search reached every member in so many hops.
func (h *Neighborhood) within(hops uint8) bool {
	t := &h.tree
	return len(t.order) == len(h.Members) && t.nodes[t.order[len(t.order)-1]].hops <= int32(hops)
}

// doubled is appendix B.2: the members to which the last search's root has two
// node-disjoint paths, and the root itself.
func (h *Neighborhood) doubled() fixed.Bits {
	t := &h.tree
	root, rest := int(t.order[0]), t.order[1:]
	doubled, labeled := h.emptySet(doubledSet), h.emptySet(labeledSet)
	doubled.Add(root)
	labeled.Add(root)

	// Step (a): a link between two branches gives a second path to its far end.
	for _, u := range rest {
		if !t.relays.Has(int(u)) {
			continue
		}
		links := h.linked(int(u))
		for v := links.Next(0); v >= 0; v = links.Next(v + 1) {
			if t.nodes[v].group != t.nodes[u].group {
				doubled.Add(v)
			}
		}
	}

	// Step (b): a node with two paths starts a branch of its own.
	for k := firstOutside(doubled, labeled); k >= 0; k = firstOutside(doubled, labeled) {
		labeled.Add(k)
		if t.nodes[k].group != int32(k) {
			h.split(int32(k), doubled)
		}
	}
	return doubled
}

// split takes k's subtree out of its group, and looks at the links between the two.
func (h *Neighborhood) split(k int32, doubled fixed.Bits) {
	t := &h.tree
	j := t.nodes[k].group
	inner, outer := h.emptySet(innerSet), h.emptySet(outerSet)
	for _, u := range t.order[1:] {
		switch n := &t.nodes[u]; {
		case n.group != j:
		case u == k || inner.Has(int(n.parent)):
			n.group = k
			inner.Add(int(u))
		default:
			outer.Add(int(u))
		}
	}
	for u := inner.Next(0); u >= 0; u = inner.Next(u + 1) {
		for i, word := range h.linked(u) {
			if t.relays.Has(u) {
				doubled[i] |= word & outer[i]
			}
			if word&outer[i]&t.relays[i] != 0 {
				doubled.Add(u)
			}
		}
	}
}

// firstOutside returns the smallest member of a set that another lacks, or -1.
func firstOutside(set, other fixed.Bits) int {
	for i, word := range set {
		if word&^other[i] != 0 {
			return 32*i + fixed.Bits{word &^ other[i]}.Next(0)
		}
	}
	return -1
}

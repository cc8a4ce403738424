package backbone

import (
	"manetd/core"
	"manetd/core/fixed"
)

// Choice is the result of the MDR selection algorithm.
type Choice struct {
	// Router has the new level and parents.
	Router
	// Floods is set for an MDR that relays without waiting for others.
	Floods bool
	// Dependents holds positions in Members, until the next Select or Reset.
	Dependents fixed.Bits
}

// Select runs phases 2 to 5 of RFC 5614 5 for a router with its present level
// and parents. It repeats them as steps 2.7 and 3.5 say, so a second call with
// the result changes nothing.
func (h *Neighborhood) Select(self Router, config *core.MDRConfig) Choice {
	choice := Choice{Router: self}
	top := h.best(func(*Member) bool { return true })
	for {
		before := choice.Level
		choice.Dependents = h.emptySet(dependentSet)
		if top < 0 || h.Members[top].Rank() < choice.Rank() {
			choice.Level, top = MDR, -1
			h.depend(&choice, config, func(int) bool { return true })
			break
		}
		if h.selectMDR(&choice, top, config); choice.Level != before {
			continue
		}
		if h.selectBackup(&choice, top, config); choice.Level <= before {
			break
		}
	}
	h.selectParents(&choice, top, config)
	choice.Floods = choice.Level == MDR && (top < 0 || !h.othersFlood(&choice.Router, top, config))
	return choice
}

// depend adds the members that qualify to the Dependent Neighbors, if their level
// is one that the backbone is made of.
func (h *Neighborhood) depend(choice *Choice, config *core.MDRConfig, qualifies func(member int) bool) {
	for i := range h.Members {
		level := h.Members[i].Level
		if (config.AdjConnectivity == 2 && level != Other || config.AdjConnectivity == 1 && level == MDR) && qualifies(i) {
			choice.Dependents.Add(i)
		}
	}
}

// selectMDR is steps 2.4 to 2.6: a router is an MDR unless those of a higher
// rank connect its neighbors well enough.
func (h *Neighborhood) selectMDR(choice *Choice, top int, config *core.MDRConfig) {
	rank := choice.Rank()
	h.search(top, func(m *Member) bool { return m.Rank() > rank })
	if h.within(config.MDRConstraint) {
		choice.Level = min(choice.Level, BackupMDR)
		return
	}
	choice.Level = MDR
	h.depend(choice, config, func(i int) bool { return h.tree.nodes[i].hops > int32(config.MDRConstraint) })
	if config.AdjConnectivity != 0 && h.Members[top].Level != Other {
		choice.Dependents.Add(top)
	}
}

// selectBackup is phase 3, on the tree that selectMDR left.
func (h *Neighborhood) selectBackup(choice *Choice, top int, config *core.MDRConfig) {
	if choice.Level == MDR && config.AdjConnectivity != 2 {
		return
	}
	doubled := h.doubled()
	if doubled.Count() == len(h.Members) {
		// Step 3.3 as written would demote an MDR whose detours are too long.
		if choice.Level != MDR {
			choice.Level = Other
		}
		return
	}
	choice.Level = max(choice.Level, BackupMDR)
	if config.AdjConnectivity == 2 {
		h.depend(choice, config, func(i int) bool { return i == top || !doubled.Has(i) })
	}
}

// selectParents is phase 4. Top is negative if no member outranks the router.
func (h *Neighborhood) selectParents(choice *Choice, top int, config *core.MDRConfig) {
	if choice.Level == MDR {
		choice.Parent, choice.BackupParent = choice.ID, h.idOf(top)
		return
	}
	parent := h.adjacent(choice.Parent, MDR, 0)
	if parent < 0 {
		parent = top
	}
	choice.Parent = h.idOf(parent)
	switch {
	case choice.Level == BackupMDR:
		choice.BackupParent = choice.ID
	case config.AdjConnectivity == 2:
		backup := h.adjacent(choice.BackupParent, BackupMDR, choice.Parent)
		if backup < 0 {
			backup = h.best(func(m *Member) bool { return m.ID != choice.Parent })
		}
		choice.BackupParent = h.idOf(backup)
	default:
		choice.BackupParent = 0
	}
}

// adjacent returns an adjacent member of at least a level, or -1. The present
// parent stays if it can, since a change of parent may change LSAs.
func (h *Neighborhood) adjacent(present core.ID, level Level, except core.ID) int {
	fits := func(m *Member) bool { return m.Adjacent && m.Level >= level && m.ID != except }
	if kept := h.best(func(m *Member) bool { return m.ID == present && fits(m) }); kept >= 0 {
		return kept
	}
	return h.best(fits)
}

func (h *Neighborhood) idOf(member int) core.ID {
	if member < 0 {
		return 0
	}
	return h.Members[member].ID
}

// othersFlood is phase 5: whether junior MDRs reach all of an MDR's neighbors.
func (h *Neighborhood) othersFlood(self *Router, top int, config *core.MDRConfig) bool {
	h.search(top, func(m *Member) bool { return m.Level == MDR && m.seniority() < self.seniority() })
	return h.within(config.MDRConstraint)
}

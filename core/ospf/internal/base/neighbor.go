package base

import (
	"slices"

	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// neighbor is a router heard on one interface (RFC 2328 10).
type neighbor struct {
	plug.Neighbor
	i   *iface
	mac core.MAC
	row link.Handle
	// twin is the next in a ring of the same router's entries on all interfaces.
	twin *neighbor
	// reprieved is set once the hold timer has been extended since the last beat.
	reprieved bool
	// multicasts is set once a Hello of its has come that way.
	multicasts bool

	exchange
	// unacknowledged is the length of its retransmission list.
	unacknowledged int
	// stuck is why its Database Descriptions are refused.
	stuck wire.Fault
}

func (i *iface) neighbor(k int) *neighbor { return &i.s.neighbors[i.neighbors[k].Index] }

// position is where a router is, or belongs, in the interface's list.
func (i *iface) position(router core.ID) (int, bool) {
	low, high := 0, len(i.neighbors)
	for low < high {
		if middle := (low + high) / 2; i.neighbors[middle].ID < router {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < len(i.neighbors) && i.neighbors[low].ID == router
}

func (i *iface) findNeighbor(router core.ID) *neighbor {
	if k, found := i.position(router); found {
		return i.neighbor(k)
	}
	return nil
}

func (s *instance) neighborOn(row link.Handle) *neighbor {
	for _, other := range s.allNeighbors {
		if n := &s.neighbors[other.Index]; n.row == row {
			return n
		}
	}
	return nil
}

// addNeighbor returns a new neighbor in state Down, or nil if there is no room.
func (i *iface) addNeighbor(router core.ID, in *core.Packet) *neighbor {
	s := i.s
	if s.neighborSlots.Len() == len(s.neighbors) {
		s.reachLimit("neighbors", len(s.neighbors))
		if !s.evictNewcomer() {
			return nil
		}
	}
	row := s.links.Attach(s.now, link.Neighbor{Interface: i.Index, RouterID: router, MAC: in.MAC, Address: in.Source})
	if row == link.None {
		return nil
	}
	slot, _ := s.neighborSlots.Take()
	n := &s.neighbors[slot]
	*n = neighbor{i: i, row: row, twin: n}
	n.Index, n.ID, n.Interface, n.Area, n.Link = slot, router, i.Index, i.area.id, s.links.Verdict(row)
	n.sequence = uint32(s.random.Next())

	for _, other := range s.allNeighbors {
		if other.ID == router && other.Area == n.Area {
			first := &s.neighbors[other.Index]
			n.twin, first.twin = first.twin, n
			break
		}
	}
	k, _ := i.position(router)
	i.neighbors = slices.Insert(i.neighbors, k, &n.Neighbor)
	s.allNeighbors = append(s.allNeighbors, &n.Neighbor)
	return n
}

// evictNewcomer makes room at the cost of a router that has never answered us,
// chosen at random so that a crowd cannot keep a real newcomer out for good.
func (s *instance) evictNewcomer() bool {
	count := len(s.allNeighbors)
	first := int(s.random.Next() % uint64(count))
	for k := range count {
		if other := s.allNeighbors[(first+k)%count]; other.State == plug.Init && !other.Helping {
			s.neighbors[other.Index].kill("the neighbor table is full")
			return true
		}
	}
	return false
}

// kill is the event KillNbr.
func (n *neighbor) kill(why string) {
	i, s := n.i, n.i.s
	k, _ := i.position(n.ID)
	i.neighbors = slices.Delete(i.neighbors, k, k+1)
	k = slices.Index(s.allNeighbors, &n.Neighbor)
	s.allNeighbors = slices.Delete(s.allNeighbors, k, k+1)
	previous := n
	for previous.twin != n {
		previous = previous.twin
	}
	previous.twin, n.twin = n.twin, n

	wasHeard := n.Since != 0
	n.Helping = false
	n.setState(plug.Down, why)
	s.timers.stop(n.Index, holdTimer, helperTimer)
	s.links.Detach(s.now, n.row)
	s.neighborSlots.Release(n.Index)
	if wasHeard && i.traits.Overhears {
		s.discardIf(func(entry *lsdb.Entry) bool { return entry.Router == n.ID && entry.Domain == lsdb.Link(i.Index) })
	}
}

// setState is the one place where a neighbor's state changes (RFC 2328 10.3).
func (n *neighbor) setState(state plug.State, why string) {
	s, old := n.i.s, n.State
	n.State = state
	if old < plug.TwoWay && state >= plug.TwoWay {
		n.Since = max(s.now, 1)
	}
	if state == plug.ExStart || state < old {
		n.clearLists(old)
	}
	if state == plug.ExStart {
		n.beginNegotiation()
	}
	if state == old {
		return
	}
	s.emit(core.Event{
		Kind: core.NeighborChanged, Interface: n.Interface, Router: n.ID, Address: n.Address,
		What: state.String(), Why: why,
	})
	n.i.extension.NeighborChanged(&n.Neighbor, old)
	n.updateRole()
	if old >= plug.Exchange {
		s.removeFlushedSoon()
		s.checkRestartSoon()
	}
}

// clearLists forgets what the neighbor lacks, and what it was known to have.
func (n *neighbor) clearLists(old plug.State) {
	if old < plug.TwoWay {
		return
	}
	s := n.i.s
	s.timers.stop(n.Index, descriptionTimer, requestTimer, retransmitTimer)
	n.dropRequests()
	s.earlyAcks.forget(n)
	for slot := range int(s.db.End()) {
		s.unacknowledged.Row(slot).Remove(n.Index)
		s.holders.Row(slot).Remove(n.Index)
		s.covered.Row(slot).Remove(n.Index)
	}
	n.unacknowledged = 0
}

// hear applies the events 2-WayReceived and 1-WayReceived.
func (n *neighbor) hear(listing plug.Listing) {
	switch {
	case listing == plug.Listed && n.State == plug.Init:
		n.setState(plug.TwoWay, "it hears us")
		n.checkAdjacency()
	case n.Helping:
		// A restarting router has forgotten us, and is forgiven.
	case listing == plug.Unlisted && n.State >= plug.TwoWay:
		n.setState(plug.Init, "it no longer hears us")
	case listing == plug.Dropped:
		n.kill("it dropped us")
	}
}

// checkAdjacency is the event AdjOK?.
func (n *neighbor) checkAdjacency() {
	if n.State < plug.TwoWay {
		return
	}
	adjacent := n.State >= plug.ExStart
	wanted := n.i.extension.Adjacent(&n.Neighbor) || adjacent && n.Helping || n.adjacentBeforeRestart()
	switch {
	case wanted && !adjacent:
		n.setState(plug.ExStart, "an adjacency is needed")
	case adjacent && !wanted:
		n.setState(plug.TwoWay, "the adjacency is not needed")
	}
}

func (n *neighbor) updateRole() {
	if n.Helping {
		return
	}
	var role plug.Role
	if n.State >= plug.TwoWay && n.Link.State != link.Down {
		role = n.i.extension.Role(&n.Neighbor)
	}
	if role == n.Role {
		return
	}
	n.Role = role
	n.i.s.reoriginate()
	n.i.s.recalculate()
}

func (n *neighbor) setLink(verdict link.Verdict) {
	s := n.i.s
	n.Link = verdict
	if verdict.State == link.Down && !n.i.traits.KeepsLostLinks {
		n.kill("the radio lost the link")
	} else {
		n.updateRole()
	}
	s.reoriginate()
	s.recalculate()
	if verdict.State == link.Down {
		s.recalculateNow()
	}
}

// heard notes a sign of life. A beat restarts the hold timer too.
func (n *neighbor) heard(beat bool) {
	s := n.i.s
	if beat {
		n.reprieved = false
		s.timers.set(holdTimer, n.Index, s.now.Add(n.i.Config.DeadInterval))
	}
	// The link table counts the beats of one instance, or it would see no loss.
	if first := s.instances[0]; beat && s != first && first.neighborOn(n.row) != nil {
		beat = false
	}
	s.links.Heard(s.now, n.row, beat)
}

// holdExpired spares a radio link that only lost a few Hellos in a row, as other
// packets have shown since, of either instance. It does so once, so that an
// instance that has stopped is not kept by the other.
func (n *neighbor) holdExpired() {
	s, config := n.i.s, &n.i.Config
	switch until := s.links.LastHeard(n.row).Add(config.DeadInterval); {
	case n.Helping:
	case config.Type == core.MANET && !n.reprieved && until.Sub(s.now) > config.HelloInterval:
		n.reprieved = true
		s.timers.set(holdTimer, n.Index, until)
	default:
		n.kill("its hold time ran out")
	}
}

// full reports whether our LSAs treat the neighbor as fully adjacent.
func (n *neighbor) full() bool { return n.State == plug.Full || n.Helping }

func (n *neighbor) name() core.ID { return n.i.s.format.NameOnLink(n.ID, n.Address) }

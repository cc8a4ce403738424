package relays

import (
	"math"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// survey is the second shortest-path tree (3.5.4.2), over the links without the
// U bit. It is grown from each of our adjacencies apart, which counts the paths.
type survey struct {
	// marks is indexed by the slot of a router-LSA or a network-LSA.
	marks []mark
	queue *fixed.Timers[int64]
	// round numbers the surveys, and branch the searches within them.
	round, branch uint32
	// size is the number of routers and networks that the last one reached.
	size int
}

type mark struct {
	round, branch uint32
	// cost and hops are along the present branch.
	cost uint32
	hops uint16
	reach
	// router is who had the slot when these were set. Reached is when it was last
	// known to be in the tree, and lost when we stopped wanting to advertise it.
	router        core.ID
	reached, lost core.Time
}

// reach is how well a router is synchronized with us.
type reach struct {
	// paths counts our adjacencies that lead to it within MaxPeerHops.
	paths uint16
	// cheapest is the cost of the best path.
	cheapest uint32
}

// rank orders links in the same way at every router.
type rank uint64

const anyRank rank = math.MaxUint64

func rankOf(a, b core.ID) rank { return rank(max(a, b))<<32 | rank(min(a, b)) }

func newSurvey(slots int) survey {
	return survey{round: 1, marks: make([]mark, slots), queue: fixed.NewTimers[int64](slots)}
}

// runSurvey uses only the links that rank before a limit.
func (x *extension) runSurvey(limit rank) {
	// What the last survey found has held until now, however long ago that was.
	for slot := range x.db.End() {
		if m := &x.marks[slot]; m.round == x.round {
			m.reached = x.host.Now()
		}
	}
	x.round++
	x.size = 0
	for _, n := range x.host.AllNeighbors() {
		if n.Area == core.ID(x.area.ID) && x.synchronizes(n) && rankOf(x.self(), n.ID) < limit {
			x.growBranch(n, limit)
		}
	}
}

// synchronizes also counts an exchange that is under way, unless it seems stuck.
func (x *extension) synchronizes(n *plug.Neighbor) bool {
	return n.Helping || working(n) && (n.State == plug.Full || x.exchanging(n))
}

func (x *extension) growBranch(first *plug.Neighbor, limit rank) {
	x.branch++
	x.offer(x.routerSlot(first.ID), first.Link.Cost, 1)
	for next, ok := x.queue.Pop(math.MaxInt64); ok; next, ok = x.queue.Pop(math.MaxInt64) {
		slot := lsdb.Slot(next)
		m := x.markOf(slot)
		x.settle(m)
		entry := x.db.Entry(slot)
		from, hops := wire.Vertex{Router: entry.Router}, m.hops+1
		if entry.Kind == wire.NetworkLSA {
			from, hops = x.format.NetworkVertex(entry.Router, entry.ID), m.hops
		}
		x.eachLink(slot, func(l wire.Link) {
			if l.Unsynchronized || l.To.Router == x.self() || rankOf(from.Router, l.To.Router) >= limit {
				return
			}
			to, cost := x.slotOf(l.To), m.cost+uint32(l.Metric)
			if to == lsdb.None || x.marks[to].branch == x.branch && x.marks[to].cost <= cost {
				return
			}
			if _, mutual := x.linksTo(to, from); mutual {
				x.offer(to, cost, hops)
			}
		})
	}
}

// markOf forgets the times of a router whose slot has gone to another.
func (x *extension) markOf(slot lsdb.Slot) *mark {
	m := &x.marks[slot]
	if router := x.db.Entry(slot).Router; m.router != router {
		m.router, m.round, m.reached, m.lost = router, 0, 0, 0
	}
	return m
}

func (x *extension) offer(slot lsdb.Slot, cost uint32, hops uint16) {
	if slot != lsdb.None {
		m := &x.marks[slot]
		m.branch, m.cost, m.hops = x.branch, cost, hops
		x.queue.Set(int(slot), int64(cost))
	}
}

func (x *extension) settle(m *mark) {
	if m.round != x.round {
		m.round, m.reach, m.reached = x.round, reach{cheapest: m.cost}, x.host.Now()
		x.size++
	}
	m.cheapest = min(m.cheapest, m.cost)
	if most := x.settings.MaxPeerHops; most == 0 || m.hops <= uint16(most) {
		m.paths++
	}
}

// surveyed returns what the last survey found for a router, and when one last reached it.
func (x *extension) surveyed(router core.ID) (r reach, found bool, reached core.Time) {
	slot := x.routerSlot(router)
	if slot == lsdb.None {
		return r, false, 0
	}
	m := x.markOf(slot)
	if m.round != x.round {
		return r, false, m.reached
	}
	return m.reach, true, m.reached
}

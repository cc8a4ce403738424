// Package reduce is the flooding reduction of draft-ietf-lsr-distoptflood-07: it
// works out from the database alone which neighbors a router must pass an LSP to.
//
// The draft builds the whole two-hop list of the transmitting neighbor, and
// strikes members off as it walks. A router can only ever serve those members
// that are its own neighbors, so this package asks of each of them whether it
// would still be on the list when the walk gets here. That needs one search of
// the graph for each change of topology, and none for each LSP.
package reduce

import (
	"math/bits"

	"manetd/core/fixed"
	"manetd/core/isis/internal/graph"
	"manetd/core/isis/internal/lsdb"
	"manetd/core/isis/internal/pdu"
)

// Version is what our sub-TLV announces. The draft assigns no number.
const Version = 1

// Sub-TLVs of the Router Capability TLV.
const (
	// SubIPv6RouterID must accompany a router ID of zero (RFC 7981 3).
	SubIPv6RouterID pdu.Code = 12
	// A router that takes part in dynamic flooding has one of these (RFC 9667 5.1).
	subAreaLeader      pdu.Code = 27
	subDynamicFlooding pdu.Code = 28
)

// Hash is the draft's balancing hash, which picks where the walk starts.
func Hash(system pdu.SystemID, fragment uint8) uint64 {
	hash := uint64(fragment >> 4)
	for shift := 40; shift >= 0; shift -= 8 {
		hash = bits.RotateLeft64(hash^uint64(uint8(system>>shift)), 4)
	}
	return hash
}

// Mode is how a router says that it floods.
type Mode uint8

// The modes.
const (
	// Plain announces no reduction, and so passes on all that is new to it.
	Plain Mode = iota + 1
	Reducing
	// Foreign runs another version or another reduction, and cannot be counted on.
	Foreign
)

// Settings is what the operator chooses.
type Settings struct {
	SubTLV pdu.Code
	// Coverage is how many routers should pass an LSP to each two-hop neighbor.
	Coverage int
}

// Planner makes the decisions of one router.
type Planner struct {
	settings Settings
	db       *lsdb.Database
	graph    *graph.Graph

	// The search from self holds while the graph has this shape.
	self  int
	shape uint32
	// hops is one more than each node's distance from self, or zero if there is no path.
	hops []int32
	// toward has the positions of self's links that start a shortest path to each node.
	toward fixed.Matrix
	queue  []int32

	// everyone and targets are the last plan: all neighbors, or those at these positions.
	everyone bool
	targets  fixed.Bits
	before   []int32
}

// NewPlanner makes a planner for a router with at most so many neighbors.
func NewPlanner(db *lsdb.Database, g *graph.Graph, neighbors int) *Planner {
	return &Planner{
		db: db, graph: g,
		hops:    make([]int32, db.Capacity()),
		toward:  fixed.NewMatrix(db.Capacity(), neighbors),
		queue:   make([]int32, 0, db.Capacity()),
		targets: fixed.NewBits(neighbors),
		before:  make([]int32, 0, db.Capacity()),
	}
}

// Configure applies new settings.
func (p *Planner) Configure(settings Settings) {
	p.settings = settings
	for n := range p.graph.Len() {
		p.graph.Node(n).Memo = 0
	}
}

// Plan decides for an LSP that self has from a transmitting neighbor. Floods has the result.
func (p *Planner) Plan(self, transmitter pdu.SystemID, lsp pdu.LSPID) {
	g := p.graph
	g.Refresh()
	local, haveLocal := g.Find(self.Node())
	from, haveFrom := g.Find(transmitter.Node())
	origin, haveOrigin := g.Find(lsp.Node())
	// Where the database does not show the way that the LSP came, or the
	// transmitter follows other rules, nobody else can be relied on to flood.
	p.everyone = !haveLocal || !haveFrom || !haveOrigin || !g.Adjacent(local, from) ||
		len(g.Links(local)) > 32*len(p.targets) || p.mode(from) == Foreign
	if p.everyone {
		return
	}
	p.search(local)
	if p.everyone = p.hops[origin] == 0; p.everyone {
		return
	}
	p.list(from, origin)
	if p.targets.Empty() {
		return
	}
	p.walk(from, Hash(lsp.Node().System(), lsp.Fragment()))
	for i := p.targets.Next(0); i >= 0; i = p.targets.Next(i + 1) {
		// A chosen router floods to all its targets, covered or not, because those
		// in turn count on each other to have heard from it.
		if !p.covered(int(g.Links(local)[i].To)) {
			return
		}
	}
	clear(p.targets)
}

// Floods reports whether the last plan sends the LSP to a neighbor. One that the
// database does not show yet is in nobody's plan, and so always gets it.
func (p *Planner) Floods(neighbor pdu.SystemID) bool {
	if p.everyone {
		return true
	}
	n, found := p.graph.Find(neighbor.Node())
	return !found || !p.graph.Adjacent(p.self, n) || p.targets.Has(p.graph.Position(p.self, n))
}

// Relays reports whether a router refloods the first LSP of its neighbor.
func (p *Planner) Relays(router, neighbor pdu.SystemID) bool {
	p.Plan(router, neighbor, neighbor.Node().Fragment(0))
	return p.everyone || !p.targets.Empty()
}

// TwoHop counts the routers that are two hops from one router by way of a neighbor.
func (p *Planner) TwoHop(router, neighbor pdu.SystemID) (count int) {
	g := p.graph
	g.Refresh()
	from, haveFrom := g.Find(router.Node())
	via, haveVia := g.Find(neighbor.Node())
	if !haveFrom || !haveVia {
		return 0
	}
	for _, link := range g.Links(via) {
		if link.TwoWay() && int(link.To) != from && !g.Adjacent(from, int(link.To)) {
			count++
		}
	}
	return count
}

// search finds the shortest paths from self with every metric 1.
func (p *Planner) search(self int) {
	g := p.graph
	if p.self == self && p.shape == g.Shape() {
		return
	}
	p.self, p.shape = self, g.Shape()
	clear(p.hops[:g.Len()])
	clear(p.toward.Row(self))
	p.hops[self] = 1
	p.queue = append(p.queue[:0], int32(self))
	for head := 0; head < len(p.queue); head++ {
		n := int(p.queue[head])
		next, via := p.hops[n]+1, p.toward.Row(n)
		for position, link := range g.Links(n) {
			if hops := p.hops[link.To]; !link.TwoWay() || hops != 0 && hops != next {
				continue
			}
			toward := p.toward.Row(int(link.To))
			if p.hops[link.To] == 0 {
				p.hops[link.To] = next
				p.queue = append(p.queue, link.To)
				clear(toward)
			}
			toward.Union(via)
			if n == self {
				toward.Add(position)
			}
		}
	}
}

// list sets targets to our neighbors in the two-hop list (step 1), less those on
// a shortest path toward the originator (the reverse optimization). These include
// the originator itself, and any that step 1 C iii skips.
func (p *Planner) list(transmitter, origin int) {
	g := p.graph
	clear(p.targets)
	for position, link := range g.Links(p.self) {
		n := int(link.To)
		if link.TwoWay() && n != transmitter && !p.toward.Row(origin).Has(position) &&
			!g.Adjacent(transmitter, n) && !g.Adjacent(origin, n) {
			p.targets.Add(position)
		}
	}
}

// walk sets before to the members of the remote neighbor list that step 4 visits
// ahead of us, and that can be counted on. The graph keeps that list sorted (step 2).
func (p *Planner) walk(transmitter int, hash uint64) {
	members := p.queue[:0]
	for _, link := range p.graph.Links(transmitter) {
		if link.TwoWay() {
			members = append(members, link.To)
		}
	}
	p.before = p.before[:0]
	for i := int(hash % uint64(len(members))); int(members[i]) != p.self; i = (i + 1) % len(members) {
		if p.mode(int(members[i])) != Foreign {
			p.before = append(p.before, members[i])
		}
	}
}

// covered reports whether the walk has struck a node off the two-hop list.
func (p *Planner) covered(n int) bool {
	wanted := p.settings.Coverage
	for _, member := range p.before {
		if p.graph.Adjacent(int(member), n) {
			if wanted--; wanted <= 0 {
				return true
			}
		}
	}
	return false
}

func (p *Planner) mode(n int) Mode {
	node := p.graph.Node(n)
	if node.Memo == 0 {
		node.Memo = uint8(p.Mode(node.ID))
	}
	return Mode(node.Memo)
}

// Mode reads a node's Router Capability TLVs. A LAN floods nothing by itself.
func (p *Planner) Mode(node pdu.NodeID) Mode {
	if node.Pseudo() {
		return Foreign
	}
	mode := Plain
	for _, slot := range p.db.Fragments(node) {
		var capability pdu.Capability
		for reader := p.db.LSP(int(slot)).Read(); reader.Capability(&capability); {
			mode = max(mode, p.announced(capability))
		}
	}
	return mode
}

func (p *Planner) announced(capability pdu.Capability) Mode {
	mode, usable := Plain, capability.RouterID != 0
	for code, value, ok := capability.SubTLVs.Next(); ok; code, value, ok = capability.SubTLVs.Next() {
		switch {
		case code == p.settings.SubTLV && len(value) == 1 && value[0] == Version:
			mode = max(mode, Reducing)
		case code == SubIPv6RouterID:
			usable = true
		case code == p.settings.SubTLV, code == subAreaLeader, code == subDynamicFlooding:
			mode = Foreign
		}
	}
	if !usable {
		return Plain
	}
	return mode
}

package reduce_test

import (
	"slices"
	"testing"

	"manetd/core"
	"manetd/core/isis/internal/graph"
	"manetd/core/isis/internal/lsdb"
	"manetd/core/isis/internal/pdu"
	"manetd/core/isis/internal/reduce"
)

const subTLV = 240

func TestHashGivesTheDraftsFiveValues(t *testing.T) {
	for _, c := range []struct {
		system   pdu.SystemID
		fragment uint8
		want     uint64
	}{
		{0x010203040506, 0, 19088736},
		{0x010203040506, 15, 19088736},
		{0x010203040507, 15, 19088752},
		{0x060504030201, 254, 156512784},
		{0x060504030201, 253, 156512784},
	} {
		if got := reduce.Hash(c.system, c.fragment); got != c.want {
			t.Errorf("Hash(%s, %d) = %d, want %d", c.system, c.fragment, got, c.want)
		}
	}
}

type id = pdu.SystemID

// domain is a converged database.
type domain struct {
	links        map[id][]id
	capabilities map[id]pdu.Capability
	db           *lsdb.Database
	graph        *graph.Graph
	planner      *reduce.Planner
}

func newDomain() *domain {
	d := &domain{links: map[id][]id{}, capabilities: map[id]pdu.Capability{}, db: lsdb.New(64, 1<<16)}
	d.graph = graph.New(d.db)
	d.planner = reduce.NewPlanner(d.db, d.graph, 64)
	d.planner.Configure(reduce.Settings{SubTLV: subTLV, Coverage: 1})
	return d
}

func (d *domain) link(a, b id) {
	d.links[a], d.links[b] = append(d.links[a], b), append(d.links[b], a)
	d.issue(a)
	d.issue(b)
}

func (d *domain) announce(router id, routerID uint32, subTLVs ...byte) {
	d.capabilities[router] = pdu.Capability{RouterID: routerID, SubTLVs: subTLVs}
	d.issue(router)
}

func (d *domain) issue(router id) {
	w := pdu.NewWriter(pdu.MaxSize)
	w.LSP(pdu.MaxSize, pdu.Entry{ID: router.Node().Fragment(0), Sequence: 1, Lifetime: 1200}, false)
	if capability, found := d.capabilities[router]; found {
		w.Capability(capability)
	}
	slices.Sort(d.links[router])
	for _, neighbor := range d.links[router] {
		// Metrics that differ show up any use of them.
		w.Neighbor(pdu.Neighbor{Node: neighbor.Node(), Metric: uint32(1 + neighbor*router%50)})
	}
	lsp := w.Finish()
	d.db.Store(0, lsp.Entry(), lsp)
	d.graph.Changed(router.Node())
}

// floods lists the neighbors to which self passes an LSP.
func (d *domain) floods(self, transmitter, origin id, fragment uint8) (targets []id) {
	d.planner.Plan(self, transmitter, origin.Node().Fragment(fragment))
	for _, neighbor := range d.links[self] {
		if neighbor != transmitter && d.planner.Floods(neighbor) {
			targets = append(targets, neighbor)
		}
	}
	return targets
}

// example is the draft's network of five tiers of six. Router 4A has the ID 0x4a.
func example() *domain {
	d := newDomain()
	for upper := id(1); upper < 5; upper++ {
		for _, a := range tier(upper) {
			for _, b := range tier(upper + 1) {
				d.link(a, b)
			}
		}
	}
	return d
}

func tier(number id) (routers []id) {
	for letter := id(0xa); letter <= 0xf; letter++ {
		routers = append(routers, number<<4|letter)
	}
	return routers
}

// reflooders returns those of some routers that pass on an LSP from 5A.
func (d *domain) reflooders(routers []id, transmitter id) []id {
	return slices.DeleteFunc(routers, func(r id) bool { return len(d.floods(r, transmitter, 0x5a, 0)) == 0 })
}

func wantIDs(t *testing.T, what string, got []id, want ...id) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// The hash of 5A is 0x5a0, which is 0 modulo 6 and 12, so each walk starts at its
// first member. That is the case that the draft goes through.
func TestExampleOfThirtyRouters(t *testing.T) {
	d := example()
	wantIDs(t, "4A floods to", d.floods(0x4a, 0x5a, 0x5a, 0), append(tier(3), tier(5)[1:]...)...)
	wantIDs(t, "reflooders in tier 4", d.reflooders(tier(4), 0x5a), 0x4a)
	wantIDs(t, "reflooders in tier 5", d.reflooders(tier(5)[1:], 0x4a))
	wantIDs(t, "reflooders in tier 3", d.reflooders(tier(3), 0x4a), 0x3a)
	wantIDs(t, "3A floods to", d.floods(0x3a, 0x4a, 0x5a, 0), tier(2)...)
	wantIDs(t, "reflooders in tier 2", d.reflooders(tier(2), 0x3a), 0x2a)
	// The other members of tier 3 are on 2A's two-hop list, but lie toward the originator.
	wantIDs(t, "2A floods to", d.floods(0x2a, 0x3a, 0x5a, 0), tier(1)...)
	wantIDs(t, "reflooders in tier 1", d.reflooders(tier(1), 0x2a))
}

func TestWalkPassesOverOtherVersionsAndReductions(t *testing.T) {
	for _, c := range []struct {
		name     string
		routerID uint32
		subTLVs  []byte
		want     id
	}{
		{"no sub-TLV", 1, nil, 0x4a},
		{"our version", 1, []byte{subTLV, 1, reduce.Version}, 0x4a},
		{"an unknown sub-TLV", 1, []byte{99, 1, 2}, 0x4a},
		{"another version", 1, []byte{subTLV, 1, reduce.Version + 1}, 0x4b},
		{"dynamic flooding", 1, []byte{28, 1, 0}, 0x4b},
		{"an area leader", 1, []byte{subTLV, 1, reduce.Version, 27, 2, 1, 0}, 0x4b},
		{"a TLV without a router ID", 0, []byte{28, 1, 0}, 0x4a},
		{"an IPv6 router ID", 0, append([]byte{28, 1, 0, 12, 16}, make([]byte, 16)...), 0x4b},
	} {
		d := example()
		d.floods(0x4b, 0x5a, 0x5a, 0) // What this caches must not outlive the change.
		d.announce(0x4a, c.routerID, c.subTLVs...)
		if got := d.floods(0x4b, 0x5a, 0x5a, 0); (len(got) > 0) != (c.want == 0x4b) {
			t.Errorf("4A has %s: 4B floods to %v, want %s as the reflooder", c.name, got, c.want)
		}
	}
}

func TestSubTLVTypeIsConfigurable(t *testing.T) {
	d := example()
	d.announce(0x4a, 1, 77, 1, reduce.Version+1)
	wantIDs(t, "with type 240", d.reflooders(tier(4)[1:], 0x5a))
	d.planner.Configure(reduce.Settings{SubTLV: 77, Coverage: 1})
	wantIDs(t, "with type 77", d.reflooders(tier(4)[1:], 0x5a), 0x4b)
}

func TestDoubleCoverageAddsTheNextMember(t *testing.T) {
	d := example()
	d.planner.Configure(reduce.Settings{SubTLV: subTLV, Coverage: 2})
	wantIDs(t, "reflooders in tier 4", d.reflooders(tier(4), 0x5a), 0x4a, 0x4b)
}

func TestFloodsPlainlyWhereTheDatabaseCannotTell(t *testing.T) {
	d := example()
	all := append(tier(3), tier(5)[1:]...)
	wantIDs(t, "an unknown originator", d.floods(0x4c, 0x5a, 0x99, 0), all...)
	d.link(0x98, 0x99)
	wantIDs(t, "an originator out of reach", d.floods(0x4c, 0x5a, 0x99, 0), all...)
	d.floods(0x4c, 0x5a, 0x5a, 0)
	if !d.planner.Floods(0x98) || d.planner.Floods(0x3a) {
		t.Error("a neighbor that the database does not show should get the LSP, and 3A should not")
	}
	d.announce(0x5a, 1, 28, 1, 0)
	wantIDs(t, "a transmitter with another reduction", d.floods(0x4c, 0x5a, 0x5a, 0), all...)
}

func (d *domain) distances(from id) map[id]int {
	distance := map[id]int{from: 0}
	for queue := []id{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range d.links[queue[0]] {
			if _, seen := distance[next]; !seen {
				distance[next] = distance[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return distance
}

// literal is the draft's steps as they are written, and then its reverse optimization.
func (d *domain) literal(self, transmitter, origin id, fragment uint8) (must []id) {
	fromTransmitter, fromOrigin := d.distances(transmitter), d.distances(origin)
	twoHop := map[id]bool{}
	for router, distance := range fromTransmitter {
		if distance == 2 && fromOrigin[router] > 1 && fromOrigin[router]+2 != fromOrigin[transmitter] {
			twoHop[router] = true
		}
	}
	remote := d.links[transmitter]
	start := int(reduce.Hash(origin, fragment) % uint64(len(remote)))
	for step := 0; step < len(remote) && len(twoHop) > 0; step++ {
		member := remote[(start+step)%len(remote)]
		if member == self {
			return slices.DeleteFunc(slices.Clone(d.links[self]), func(n id) bool {
				return !twoHop[n] || fromOrigin[n] < fromOrigin[self]
			})
		}
		if _, foreign := d.capabilities[member]; !foreign {
			for _, covered := range d.links[member] {
				delete(twoHop, covered)
			}
		}
	}
	return nil
}

func TestPlanAgreesWithTheDraftsStepsOnRandomGraphs(t *testing.T) {
	chosen, silent := 0, 0
	for seed := range core.Random(40) {
		random := seed
		d, routers := newDomain(), id(6+random.Next()%20)
		for a := id(2); a <= routers; a++ {
			parent := 1 + id(random.Next())%(a-1)
			for b := id(1); b < a; b++ {
				if b == parent || random.Next()%100 < uint64(seed) {
					d.link(a, b)
				}
			}
			if random.Next()%8 == 0 {
				d.announce(a, 1, subTLV, 1, reduce.Version+1)
			}
		}
		for range 100 {
			self, origin, fragment := 1+id(random.Next())%routers, 1+id(random.Next())%routers, uint8(random.Next())
			transmitter := d.links[self][random.Next()%uint64(len(d.links[self]))]
			if _, foreign := d.capabilities[transmitter]; foreign || self == origin {
				continue
			}
			must, got := d.literal(self, transmitter, origin, fragment), d.floods(self, transmitter, origin, fragment)
			distance := d.distances(origin)
			missed := slices.ContainsFunc(must, func(n id) bool { return !slices.Contains(got, n) })
			backward := slices.ContainsFunc(got, func(n id) bool { return distance[n] < distance[self] })
			if missed || backward || len(must) == 0 && len(got) > 0 {
				t.Fatalf("seed %d: %s has an LSP of %s from %s, and floods to %v; the draft says %v",
					seed, self, origin, transmitter, got, must)
			}
			if len(must) > 0 {
				chosen++
			} else {
				silent++
			}
		}
	}
	if chosen < 300 || silent < 300 {
		t.Errorf("%d cases flooded and %d did not, which is too few of one kind", chosen, silent)
	}
}

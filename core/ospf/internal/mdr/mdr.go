// Package mdr is the MANET interface of RFC 5614, as a plug for base OSPF. A
// connected backbone of MANET Designated Routers floods for everyone, and
// adjacencies form only along it. Package backbone has the algorithms.
package mdr

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// extension is the interface data of RFC 5614 3.1.
type extension struct {
	host plug.Host
	// self has our level and parents, and floods is set for a flooding MDR.
	self   backbone.Router
	floods bool
	// waiting is the state Waiting (6.1), which lasts until waitUntil.
	waiting   bool
	waitUntil core.Time
	// stale is MDRNeighborChange, widened to all that the selections depend on.
	stale bool
	// urgent asks for selection now, and not just before the next Hello.
	urgent bool

	// peers, reports and covers are indexed by Neighbor.Index.
	peers   []peer
	reports *fixed.Arena
	covers  fixed.Matrix
	// draft is where a report is put together.
	draft report

	// members are the bidirectional neighbors, as hood numbers them.
	members []*plug.Neighbor
	hood    *backbone.Neighborhood
	// gateway is set if we have neighbors in the area on other interfaces too.
	gateway bool
	union   union

	speech
	candidates []candidate
	repetition
}

// peer is the neighbor data of RFC 5614 3.3.
type peer struct {
	backbone.Router
	sequence uint16
	// us is what it last said of this router.
	us mention
	// greeted is set by its first Hello, and complete by a full one.
	greeted, complete bool
	// fullTopology is its A bit.
	fullTopology bool
	// selector says that it depends on us, by a Hello or a Database Description.
	selector bool
	// dependent and selected are our choices.
	dependent, selected bool
	routable            bool
	// coverKnown is set while its row in covers is right.
	coverKnown bool
	// cost is our link's metric, as the last selection had it.
	cost uint16
	told told
}

// New is the plug.Factory.
func New(host plug.Host) plug.Extension {
	neighbors := host.Router().Limits.Neighbors
	config := &host.Interface().Config
	return &extension{
		host:       host,
		self:       backbone.Router{ID: host.Router().RouterID, Priority: config.Priority},
		waitUntil:  host.Now().Add(core.Duration(config.MDR.TwoHopRefresh) * config.HelloInterval),
		waiting:    true,
		stale:      true,
		peers:      make([]peer, neighbors),
		reports:    fixed.NewArena(neighbors, neighbors*neighbors*mentionSize),
		covers:     fixed.NewMatrix(neighbors, neighbors),
		draft:      make(report, 0, neighbors*mentionSize),
		members:    make([]*plug.Neighbor, 0, neighbors),
		hood:       backbone.New(neighbors),
		union:      newUnion(host.Router().Limits),
		speech:     newSpeech(neighbors),
		candidates: make([]candidate, 0, neighbors),
	}
}

func (x *extension) config() *core.MDRConfig { return &x.host.Interface().Config.MDR }

func (x *extension) dialect() core.Dialect { return x.host.Interface().Config.Dialect }

func (x *extension) peer(n *plug.Neighbor) *peer { return &x.peers[n.Index] }

// Traits is asked after each change of settings, which the selections depend on.
func (x *extension) Traits() plug.Traits {
	x.stale = true
	return plug.Traits{
		Name:      core.MDR.String(),
		Overhears: true,
		// An IPv6 next hop is the source of the neighbor's Hellos (RFC 5340 4.8.2).
		NoLinkLSA:    x.host.Format().Traits().Family == core.IPv6,
		SumCoversLLS: x.dialect() == core.DialectNRL,
	}
}

func (x *extension) Wake() {
	if x.urgent || x.waiting {
		x.choose()
	}
	x.repeat()
}

func (x *extension) NeighborChanged(n *plug.Neighbor, old plug.State) {
	x.stale = true
	p := x.peer(n)
	if old == plug.Down || n.State == plug.Down {
		*p = peer{Router: backbone.Router{ID: n.ID}, us: mention{list: unlisted}, told: told{list: unlisted}}
		x.reports.Free(n.Index)
		x.noteLost(n.ID, n.State == plug.Down)
		for _, other := range x.host.Neighbors() {
			x.peer(other).coverKnown = false
		}
	}
	switch {
	case n.State >= plug.TwoWay:
		x.checkRoutable(n)
	case old >= plug.TwoWay:
		p.dependent, p.selected, p.routable = false, false, false
		// The backbone may have a gap now, which should not wait for our next Hello (5).
		x.urgent = true
		x.host.WakeBy(x.host.Now())
		if n.ID == x.self.Parent {
			x.orphaned = true
			x.host.HelloBy(x.host.Now())
		}
	}
}

// metric is the cost of our link to a neighbor, as appendix C sees it. NRL's
// daemon takes every metric as 1, and the choices of all routers must agree.
func (x *extension) metric(n *plug.Neighbor) uint16 {
	switch {
	case x.dialect() == core.DialectNRL:
		return 1
	case x.host.Drained():
		return wire.MaxLinkMetric
	}
	return uint16(min(n.Link.Cost, wire.MaxLinkMetric))
}

// routerSlot returns where a router's usable router-LSA is, or lsdb.None.
func (x *extension) routerSlot(router core.ID) lsdb.Slot {
	db, format := x.host.Database(), x.host.Format()
	key := wire.Key{Type: format.TypeOf(wire.RouterLSA), ID: format.OwnID(router), Router: router}
	if slot := db.Find(lsdb.Area(x.host.Interface().Config.Area), key); slot != lsdb.None && db.Entry(slot).Usable() {
		return slot
	}
	return lsdb.None
}

func (x *extension) Inspect(status *core.RelayStatus) bool {
	status.Level, status.Parent, status.BackupParent = x.self.Level.String(), x.self.Parent, x.self.BackupParent
	status.Relays, status.Selectors = []core.ID{}, []core.ID{}
	beyond := map[core.ID]bool{}
	for _, n := range x.host.Neighbors() {
		p := x.peer(n)
		if n.State < plug.TwoWay {
			continue
		}
		if p.Level == backbone.MDR {
			status.Relays = append(status.Relays, n.ID)
		}
		if p.selector || p.Chose(x.self.ID) {
			status.Selectors = append(status.Selectors, n.ID)
		}
		if p.dependent {
			status.Dependents = append(status.Dependents, n.ID)
		}
		links := report(x.reports.Get(n.Index))
		for i := range links.len() {
			if other := x.host.Find(links.id(i)); other == nil || other.State < plug.TwoWay {
				beyond[links.id(i)] = true
			}
		}
	}
	status.TwoHop = len(beyond)
	return true
}

// Package relays is the MANET interface of RFC 5820, whose sections the comments
// cite, as a plug for base OSPF. It has three mechanisms: incremental Hellos,
// flooding through overlapping relays, and smart peering. With all three off it
// is plain OSPF on a radio.
package relays

import (
	"time"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/internal/cover"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// extension is one interface.
type extension struct {
	host   plug.Host
	format wire.Format
	db     *lsdb.DB
	area   lsdb.Domain
	// settings are the interface's, less what its flooding mode or dialect lacks.
	settings core.RelayConfig
	dialect  *dialect
	// peers is indexed by Neighbor.Index.
	peers []peer

	// heard is the Hello that Admit has checked.
	heard greeting
	speech
	selection
	peering
	hub hub
}

// peer is what the extension knows of a neighbor.
type peer struct {
	hearsay
	dues
	bond
	// relay is set if we have chosen it.
	relay bool
}

// New is the plug.Factory.
func New(host plug.Host) plug.Extension {
	neighbors, slots := host.Router().Limits.Neighbors, host.Database().Capacity()
	config := &host.Interface().Config
	return &extension{
		host:      host,
		format:    host.Format(),
		db:        host.Database(),
		area:      lsdb.Area(config.Area),
		dialect:   dialectOf(config.Dialect),
		peers:     make([]peer, neighbors),
		speech:    newSpeech(neighbors),
		selection: selection{selector: cover.New(neighbors, slots), near: fixed.NewBits(slots), served: fixed.NewBits(slots)},
		peering:   peering{survey: newSurvey(slots)},
		hub:       newHub(neighbors),
	}
}

// Traits also takes in the settings.
func (x *extension) Traits() plug.Traits {
	config := &x.host.Interface().Config
	x.settings = config.Relays
	if config.Flooding == core.Plain {
		x.settings = core.RelayConfig{Willingness: defaultWillingness, DoNotAge: config.Relays.DoNotAge}
	}
	x.settings.SmartPeering = x.settings.SmartPeering && x.dialect.smartPeering
	x.changed()
	return plug.Traits{
		Name:             config.Flooding.String(),
		Overhears:        true,
		KeepsLostLinks:   true,
		AcksAreHellos:    true,
		DoNotAge:         x.settings.DoNotAge,
		ExchangeInterval: min(config.RetransmitInterval, config.HelloInterval/2, time.Second),
	}
}

// changed follows a change among the neighbors or in the settings.
func (x *extension) changed() {
	x.relaysStale, x.hub.stale = true, true
	x.host.WakeBy(x.host.Now())
}

func (x *extension) Wake() { x.reviewPeering() }

func (x *extension) Calculated() {
	x.relaysStale, x.hub.stale = true, true
	x.reviewPeering()
}

func (x *extension) NeighborChanged(n *plug.Neighbor, old plug.State) {
	if old == plug.Down {
		*x.peer(n) = peer{}
	}
	x.noteForHello(n, old)
	x.noteForPeering(n, old)
	if max(old, n.State) >= plug.TwoWay {
		x.changed()
	}
}

func (x *extension) Inspect(status *core.RelayStatus) bool {
	for _, n := range x.host.Neighbors() {
		if x.peer(n).relay {
			status.Relays = append(status.Relays, n.ID)
		}
		if x.peer(n).selector && n.State >= plug.TwoWay {
			status.Selectors = append(status.Selectors, n.ID)
		}
	}
	status.TwoHop, status.Hub = x.twoHop, x.isHub()
	return true
}

func (x *extension) peer(n *plug.Neighbor) *peer { return &x.peers[n.Index] }

func (x *extension) self() core.ID { return x.host.Router().RouterID }

// working reports whether a link is two-way, and not suspected of having broken.
func working(n *plug.Neighbor) bool { return n.State >= plug.TwoWay && n.Link.State == link.Up }

// routerSlot returns where a router's usable router-LSA is, or lsdb.None.
func (x *extension) routerSlot(router core.ID) lsdb.Slot {
	return x.slotOf(wire.Vertex{Router: router})
}

func (x *extension) slotOf(v wire.Vertex) lsdb.Slot {
	key := wire.Key{Type: x.format.TypeOf(wire.RouterLSA), Router: v.Router}
	if v.Network {
		key.Type, key.ID = x.format.TypeOf(wire.NetworkLSA), v.InterfaceID
	}
	if slot := x.db.Find(x.area, key); slot != lsdb.None && x.db.Entry(slot).Usable() {
		return slot
	}
	return lsdb.None
}

// eachLink visits the links of a router-LSA or a network-LSA, and none for lsdb.None.
func (x *extension) eachLink(slot lsdb.Slot, visit func(wire.Link)) {
	if slot == lsdb.None {
		return
	}
	lsa := x.db.Bytes(slot)
	if x.db.Entry(slot).Kind == wire.NetworkLSA {
		_, attached := x.format.Network(lsa)
		for k := range len(attached) / 4 {
			visit(wire.Link{To: wire.Vertex{Router: wire.IDAt(attached, k)}})
		}
		return
	}
	for l, at := x.format.NextLink(lsa, 0); at >= 0; l, at = x.format.NextLink(lsa, at) {
		visit(l)
	}
}

// linksTo reports whether an LSA has a link to a vertex, and a synchronized one.
func (x *extension) linksTo(slot lsdb.Slot, to wire.Vertex) (linked, synchronized bool) {
	x.eachLink(slot, func(l wire.Link) {
		if l.To == to {
			linked, synchronized = true, synchronized || !l.Unsynchronized
		}
	})
	return linked, synchronized
}

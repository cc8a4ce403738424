package mdr

import (
	"slices"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// speech is what our next Hello depends on, beside the neighbors.
type speech struct {
	sequence uint16
	// untilFull counts the differential Hellos that may still come before a full one.
	untilFull uint8
	lost      []lost
	// fullOwed counts the Hellos that must be full, because lost had no room.
	fullOwed uint8
	// orphaned is set from the loss of our parent until a Hello tells of it. Our new
	// router-LSA is withheld for that Hello, or the Backup MDRs would take the parent
	// for covered, and it would have no way back to us until a retransmission.
	orphaned, withheld bool
	// newcomer is set if a neighbor has taken us for two-way since the last Hello.
	newcomer bool
	// costs has the metrics of the Hello in the making.
	costs []uint16
}

// lost is a neighbor that went Down, and how many more Hellos must say so.
type lost struct {
	id      core.ID
	repeats uint8
}

// told is what our Hellos say of a neighbor, and how many more must say it.
type told struct {
	list    list
	repeats uint8
	metric  uint16
}

func newSpeech(neighbors int) speech {
	return speech{lost: make([]lost, 0, min(neighbors, maxListed)), costs: make([]uint16, 0, neighbors)}
}

// noteLost puts a router into list 1, or takes it out.
func (x *extension) noteLost(id core.ID, gone bool) {
	x.lost = slices.DeleteFunc(x.lost, func(l lost) bool { return l.id == id })
	if repeats := x.config().HelloRepeatCount; gone && len(x.lost) == cap(x.lost) {
		x.fullOwed = repeats
	} else if gone {
		x.lost = append(x.lost, lost{id, repeats})
	}
}

// HasNews is always true, since each Hello has a sequence number.
func (x *extension) HasNews() bool { return true }

// WriteHello is RFC 5614 4.1.
func (x *extension) WriteHello(hello *plug.Hello) {
	config := x.config()
	g := greeting{sequence: x.sequence}
	x.sequence++
	x.releaseLSA()
	if config.AdjConnectivity == 0 {
		g.flags = fullTopologyFlag
	}
	metered := false
	if !hello.Farewell {
		x.choose()
		hello.Fixed.Designated, hello.Fixed.Backup = x.self.Parent, x.self.BackupParent
		full := x.takeTurn()
		if !full {
			g.flags |= differentialFlag
		}
		x.repeatLinkLSA(hello.Fixed.InterfaceID)
		metered = x.updateLists()
		hello.Neighbors = x.appendLists(hello.Neighbors, &g, full)
	}
	g.flags <<= flagShift(x.dialect())
	hello.LLS = g.appendTo(hello.LLS)
	if metered {
		hello.LLS = appendMetrics(hello.LLS, hello.Neighbors[4*g.start(dependentList):], x.costs)
	}
}

// releaseLSA lets a withheld router-LSA follow this Hello.
func (x *extension) releaseLSA() {
	if x.withheld {
		if slot := x.routerSlot(x.self.ID); slot != lsdb.None {
			x.host.Flood(slot)
		}
	}
	x.orphaned, x.withheld = false, false
}

// repeatLinkLSA is for NRL's daemon, which takes an IPv4 next hop only from a
// link-LSA. Without an adjacency, it has no way to ask for one that it has missed.
func (x *extension) repeatLinkLSA(interfaceID uint32) {
	if x.newcomer && x.dialect() == core.DialectNRL {
		key := wire.Key{Type: x.host.Format().TypeOf(wire.LinkLSA), ID: interfaceID, Router: x.self.ID}
		if slot := x.host.Database().Find(lsdb.Link(x.host.Interface().Index), key); slot != lsdb.None {
			x.host.Flood(slot)
		}
	}
	x.newcomer = false
}

// takeTurn reports whether this Hello is a full one.
func (x *extension) takeTurn() (full bool) {
	between := x.config().TwoHopRefresh - 1
	if full = x.untilFull == 0 || x.untilFull > between || x.fullOwed > 0; full {
		x.untilFull = between
	} else {
		x.untilFull--
	}
	x.fullOwed = max(x.fullOwed, 1) - 1
	return full
}

// updateLists puts each neighbor into its list, and reports whether the Hello
// needs an MDR-Metric TLV.
func (x *extension) updateLists() (metered bool) {
	config := x.config()
	var sizes [unlisted + 1]int
	for _, n := range x.host.Neighbors() {
		p := x.peer(n)
		now := told{list: plainList, repeats: config.HelloRepeatCount, metric: 1}
		switch {
		case n.State < plug.TwoWay && sizes[initList] == maxListed:
			now.list = unlisted
		case n.State < plug.TwoWay:
			now.list = initList
		case p.dependent && sizes[dependentList] < maxListed:
			now.list = dependentList
		case p.selected && sizes[selectedList] < maxListed:
			now.list = selectedList
		}
		sizes[now.list]++
		if n.State >= plug.TwoWay && x.minimizesCost() {
			now.metric = p.cost
			metered = metered || p.cost != 1
		}
		if now.list != p.told.list || now.metric != p.told.metric {
			p.told = now
		}
	}
	return metered
}

// appendLists writes the five lists, and counts them in g (4.1.1 and 4.1.2).
func (x *extension) appendLists(ids []byte, g *greeting, full bool) []byte {
	for i := range x.lost {
		x.lost[i].repeats--
		if !full {
			ids = wire.AppendID(ids, x.lost[i].id)
			g.counts[lostList]++
		}
	}
	x.lost = slices.DeleteFunc(x.lost, func(l lost) bool { return l.repeats == 0 })
	x.costs = x.costs[:0]
	for l := initList; l <= plainList; l++ {
		for _, n := range x.host.Neighbors() {
			p := x.peer(n)
			unconfirmed := l.bidirectional() && !p.us.list.bidirectional()
			if p.told.list != l || !full && p.told.repeats == 0 && !unconfirmed {
				continue
			}
			p.told.repeats = max(p.told.repeats, 1) - 1
			ids = wire.AppendID(ids, n.ID)
			if l < plainList {
				g.counts[l]++
			}
			if l.bidirectional() {
				x.costs = append(x.costs, p.told.metric)
			}
		}
	}
	return ids
}

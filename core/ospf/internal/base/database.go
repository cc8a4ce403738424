package base

import (
	"bytes"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// database is the LSAs, and what is known about the travels of each.
type database struct {
	db      *lsdb.DB
	records []record
	// serial counts the instances ever installed.
	serial uint64

	// For each slot, these have the neighbors on whose retransmission list it
	// is, those known to hold it, and those that were in reach of a copy.
	unacknowledged, holders, covered fixed.Matrix

	// These are sets of slots: LSAs at MaxAge, LSAs in our name, and scratch.
	flushing, ours, marks fixed.Bits
}

// record is what base OSPF remembers about a slot.
type record struct {
	serial uint64
	// flooded is when the instance was installed or last flooded.
	flooded core.Time
	// quietUntil holds back a newer instance that comes by flooding (MinLSArrival),
	// and answeredUntil our answer to an older one.
	quietUntil, answeredUntil core.Time
	// reached is when its originator was last known to be reachable.
	reached core.Time
	// doomed is when it is flushed for having DoNotAge where that is not allowed.
	doomed core.Time
	// renewable is when we may next originate it (MinLSInterval), and withdrawable flush it.
	renewable, withdrawable core.Time
	// outdated is set for one in our name that must be replaced, whatever it says.
	outdated bool
	unsent   bool
	// news is set unless the instance only refreshes the one before.
	news   bool
	demand demandSupport
}

func newDatabase(limits core.Limits) database {
	// Our own LSAs have room beyond the limit, so that a full router can say that it is.
	spare := limits.Prefixes + 6*limits.Interfaces
	slots := limits.LSAs + spare
	return database{
		db:             lsdb.New(slots, limits.DatabaseBytes+64*spare+4*ownLSARoom(limits)),
		records:        make([]record, slots),
		unacknowledged: fixed.NewMatrix(slots, limits.Neighbors),
		holders:        fixed.NewMatrix(slots, limits.Neighbors),
		covered:        fixed.NewMatrix(slots, limits.Neighbors),
		flushing:       fixed.NewBits(slots),
		ours:           fixed.NewBits(slots),
		marks:          fixed.NewBits(slots),
	}
}

// compare is positive if an instance is newer than ours, or if we have none.
func (s *instance) compare(domain lsdb.Domain, header wire.LSAHeader) (int, lsdb.Slot) {
	slot := s.db.Find(domain, header.Key)
	if slot == lsdb.None {
		s.overload.noteUnknown(header)
		return 1, slot
	}
	return header.Compare(s.db.Entry(slot).Header(s.now)), slot
}

// install is RFC 2328 13.2. Old is the slot of the instance that it replaces.
// It returns lsdb.None if there is no room.
func (s *instance) install(domain lsdb.Domain, header wire.LSAHeader, lsa []byte, old lsdb.Slot) lsdb.Slot {
	kind, _ := s.format.Classify(header.Type)
	entry := lsdb.Entry{LSAHeader: header, Domain: domain, Kind: kind, Installed: s.now}
	entry.Frozen = header.Frozen && entry.Usable()
	changed := entry.Usable()
	if old != lsdb.None {
		changed = s.db.Entry(old).Usable() != entry.Usable() || !s.sameContents(s.db.Bytes(old), lsa)
	}
	slot := s.db.Install(entry, lsa)
	if slot != lsdb.None {
		s.renewed(slot, changed)
	}
	return slot
}

func (s *instance) sameContents(a, b []byte) bool {
	optionsA, _ := s.format.LSAOptions(a)
	optionsB, _ := s.format.LSAOptions(b)
	return optionsA == optionsB && bytes.Equal(a[wire.HeaderLength:], b[wire.HeaderLength:])
}

// renewed starts the bookkeeping for the new instance in a slot.
func (s *instance) renewed(slot lsdb.Slot, changed bool) {
	entry, r := s.db.Entry(slot), &s.records[slot]
	s.forgetTravels(slot)
	s.serial++
	*r = record{serial: s.serial, flooded: s.now, reached: s.now, renewable: r.renewable, news: changed, demand: r.demand}
	s.ours.Put(int(slot), entry.Router == s.self())
	s.flushing.Put(int(slot), !entry.Usable())
	s.satisfy(entry.Domain, entry.LSAHeader, slot)
	s.scheduleAging(slot)
	s.noteDemandSupport(slot)
	if !entry.Usable() {
		s.removeFlushedSoon()
	}
	if changed {
		s.contentsChanged(entry)
		s.followChangeAsHelper(slot)
	}
	if entry.Kind == wire.GraceLSA {
		s.readGrace(slot) // Each instance starts the period anew, even if it says the same.
	}
}

func (s *instance) contentsChanged(entry *lsdb.Entry) {
	switch entry.Kind {
	case wire.UnknownLSA, wire.GraceLSA:
	case wire.LinkLSA:
		s.reoriginate() // a DR speaks for the link's prefixes and options
		s.recalculate()
	default:
		s.recalculate()
	}
}

// forgetTravels takes a slot off every list and queue.
func (s *instance) forgetTravels(slot lsdb.Slot) {
	waiting := s.unacknowledged.Row(int(slot))
	for k := waiting.Next(0); k >= 0; k = waiting.Next(k + 1) {
		s.neighbors[k].stopExpectingAck(slot)
	}
	clear(s.holders.Row(int(slot)))
	clear(s.covered.Row(int(slot)))
	for _, i := range s.interfaces {
		if i.speaks() {
			i.floods.remove(slot)
			i.acks.remove(slot)
			i.flooded.Remove(int(slot))
		}
	}
}

// discard removes an LSA without telling anybody.
func (s *instance) discard(slot lsdb.Slot) {
	entry := s.db.Entry(slot)
	if entry.Usable() {
		s.contentsChanged(entry)
	}
	if s.ours.Has(int(slot)) {
		s.own.summariesStale = true
		s.reoriginate()
	}
	s.forgetTravels(slot)
	s.db.Remove(slot)
	s.noteDemandSupport(slot)
	s.records[slot] = record{}
	s.ours.Remove(int(slot))
	s.flushing.Remove(int(slot))
}

func (s *instance) discardIf(doomed func(entry *lsdb.Entry) bool) {
	for slot := range s.db.End() {
		if entry := s.db.Entry(slot); entry.Live() && doomed(entry) {
			s.discard(slot)
		}
	}
}

// purge discards the LSAs of a link or an area that we have left.
func (s *instance) purge(domain lsdb.Domain) {
	s.discardIf(func(entry *lsdb.Entry) bool { return entry.Domain == domain })
}

// usable returns an LSA that has not reached MaxAge, or nil.
func (s *instance) usable(domain lsdb.Domain, kind wire.Kind, id uint32, router core.ID) []byte {
	slot := s.db.Find(domain, wire.Key{Type: s.format.TypeOf(kind), ID: id, Router: router})
	if slot == lsdb.None || !s.db.Entry(slot).Usable() {
		return nil
	}
	return s.db.Bytes(slot)
}

func (s *instance) routerLSA(area, router core.ID) []byte {
	return s.usable(lsdb.Area(area), wire.RouterLSA, s.format.OwnID(router), router)
}

func (n *neighbor) linkLSA() []byte {
	return n.i.s.usable(lsdb.Link(n.Interface), wire.LinkLSA, n.InterfaceID, n.ID)
}

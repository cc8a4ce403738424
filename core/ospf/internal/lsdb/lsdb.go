// Package lsdb is the link state database: LSAs as they came off the wire,
// found by scope and key, in slots whose numbers stay put.
package lsdb

import (
	"time"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/wire"
)

// Slot is an LSA's place in the database, from its first instance to its removal.
type Slot int32

// None is no slot.
const None Slot = -1

// Domain is one link, one area, or the autonomous system.
type Domain struct {
	Scope wire.Scope
	// ID is an interface index, an area ID, or zero.
	ID uint32
}

// Link is the domain of an interface.
func Link(index int) Domain { return Domain{wire.LinkScope, uint32(index)} }

// Area is the domain of an area.
func Area(id core.ID) Domain { return Domain{wire.AreaScope, uint32(id)} }

// AS is the domain of external routes.
func AS() Domain { return Domain{Scope: wire.ASScope} }

// Entry describes the instance in a slot.
type Entry struct {
	// LSAHeader has the age that the instance had when it was installed.
	wire.LSAHeader
	Domain    Domain
	Kind      wire.Kind
	Installed core.Time
}

// Live reports whether the slot holds an LSA.
func (e *Entry) Live() bool { return e.Domain.Scope != wire.NoScope }

// Usable reports whether the slot holds an LSA that has not reached MaxAge.
func (e *Entry) Usable() bool { return e.Live() && e.Age < wire.MaxAge }

// Header returns the header with the age that the instance has now.
func (e *Entry) Header(now core.Time) wire.LSAHeader {
	header := e.LSAHeader
	if held := now.Sub(e.Installed); !e.Frozen && held >= time.Second {
		header.Age = uint16(min(int64(e.Age)+int64(held/time.Second), wire.MaxAge))
	}
	return header
}

// DB is a link state database.
type DB struct {
	entries []Entry
	slots   fixed.Slots
	index   fixed.Index
	bytes   *fixed.Arena
}

// New makes an empty database for so many LSAs and bytes.
func New(lsas, bytes int) *DB {
	return &DB{
		entries: make([]Entry, lsas),
		slots:   fixed.NewSlots(lsas),
		index:   fixed.NewIndex(lsas),
		bytes:   fixed.NewArena(lsas, bytes),
	}
}

func hash(domain Domain, key wire.Key) uint32 {
	return fixed.Mix(fixed.Mix(fixed.Mix(uint32(key.Type), domain.ID), key.ID), uint32(key.Router))
}

// Find returns the slot of an LSA, or None.
func (db *DB) Find(domain Domain, key wire.Key) Slot {
	for slot := db.index.First(hash(domain, key)); slot >= 0; slot = db.index.Next(slot) {
		if entry := &db.entries[slot]; entry.Key == key && entry.Domain == domain {
			return Slot(slot)
		}
	}
	return None
}

// Install stores a copy of an LSA in place of any earlier instance. If there is
// no room it returns None, and changes nothing.
func (db *DB) Install(entry Entry, lsa []byte) Slot {
	slot := db.Find(entry.Domain, entry.Key)
	added := slot == None
	if added {
		free, ok := db.slots.Take()
		if !ok {
			return None
		}
		slot = Slot(free)
	}
	room := db.bytes.Reserve(int(slot), len(lsa))
	if room == nil {
		if added {
			db.slots.Release(int(slot))
		}
		return None
	}
	copy(room, lsa)
	db.entries[slot] = entry
	if added {
		db.index.Add(int(slot), hash(entry.Domain, entry.Key))
	}
	return slot
}

// Remove empties a slot.
func (db *DB) Remove(slot Slot) {
	db.index.Remove(int(slot))
	db.bytes.Free(int(slot))
	db.slots.Release(int(slot))
	db.entries[slot] = Entry{}
}

// End is above every slot in use, for loops over the database.
func (db *DB) End() Slot { return Slot(db.slots.High()) }

// Capacity is above every slot that can ever be in use.
func (db *DB) Capacity() int { return len(db.entries) }

// Entry describes a slot below End.
func (db *DB) Entry(slot Slot) *Entry { return &db.entries[slot] }

// Bytes returns the whole LSA, whose age field is stale. They stay in place
// until the next Install.
func (db *DB) Bytes(slot Slot) []byte { return db.bytes.Get(int(slot)) }

// Len is the number of LSAs.
func (db *DB) Len() int { return db.slots.Len() }

// Size is their length in all.
func (db *DB) Size() int { return db.bytes.Len() }

// Package lsdb is the level 2 link state database, kept in the order of LSP IDs.
package lsdb

import (
	"slices"
	"time"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/isis/internal/pdu"
)

// ZeroAgeLifetime is how long a purge is remembered (ISO 10589 7.3.16.4).
const ZeroAgeLifetime = 60 * time.Second

// Record is what the database knows of an LSP beside its bytes.
type Record struct {
	ID       pdu.LSPID
	Sequence uint32
	Checksum uint16
	// Purged is set on a record that has no bytes, and waits to be removed.
	Purged bool
	// Stored is when this instance came. At Expires it is to be purged or removed.
	Stored, Expires core.Time
}

// Entry describes the instance to a neighbor. The lifetime is at least a second
// less than it was on arrival (7.3.16.3), but zero only in a purge.
func (r *Record) Entry(now core.Time) pdu.Entry {
	entry := pdu.Entry{ID: r.ID, Sequence: r.Sequence, Checksum: r.Checksum}
	if !r.Purged {
		entry.Lifetime = uint16(max((r.Expires.Sub(now)-1)/time.Second, 1))
	}
	return entry
}

// Database holds each LSP in a numbered slot, which is its own until it is removed.
type Database struct {
	records []Record
	slots   fixed.Slots
	bodies  *fixed.Arena
	order   []int32
	room    int
}

// New makes room for so many LSPs, with so many bytes in all.
func New(lsps, bytes int) *Database {
	return &Database{
		records: make([]Record, lsps),
		slots:   fixed.NewSlots(lsps),
		bodies:  fixed.NewArena(lsps, bytes),
		order:   make([]int32, 0, lsps),
		room:    bytes,
	}
}

// Capacity is above every slot.
func (d *Database) Capacity() int { return len(d.records) }

// MaxBytes is the most that Bytes can be.
func (d *Database) MaxBytes() int { return d.room }

// Len is the number of LSPs, purges included.
func (d *Database) Len() int { return len(d.order) }

// Bytes is the length of all LSPs together.
func (d *Database) Bytes() int { return d.bodies.Len() }

// Record returns a slot's record, in place.
func (d *Database) Record(slot int) *Record { return &d.records[slot] }

// LSP returns a slot's bytes, which a purge lacks. They are valid until the next Store.
func (d *Database) LSP(slot int) pdu.PDU { return d.bodies.Get(slot) }

// From returns the slots of all LSPs from an ID upward, in order.
func (d *Database) From(id pdu.LSPID) []int32 {
	low, high := 0, len(d.order)
	for low < high {
		if middle := (low + high) / 2; d.records[d.order[middle]].ID < id {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return d.order[low:]
}

// Find returns an LSP's slot.
func (d *Database) Find(id pdu.LSPID) (slot int, found bool) {
	if rest := d.From(id); len(rest) > 0 && d.records[rest[0]].ID == id {
		return int(rest[0]), true
	}
	return 0, false
}

// Fragments returns the slots of a node's LSPs, some of which may be purges. There
// are none unless fragment zero is alive, without which the rest do not count (7.2.5).
func (d *Database) Fragments(node pdu.NodeID) []int32 {
	rest := d.From(node.Fragment(0))
	if len(rest) == 0 || d.records[rest[0]].ID != node.Fragment(0) || d.records[rest[0]].Purged {
		return nil
	}
	count := 1
	for count < len(rest) && d.records[rest[count]].ID.Node() == node {
		count++
	}
	return rest[:count]
}

// Store puts an instance in place of any other. It ignores the bytes of a purge.
// If there is no room it fails, and changes nothing.
func (d *Database) Store(now core.Time, entry pdu.Entry, lsp pdu.PDU) (slot int, ok bool) {
	slot, found := d.Find(entry.ID)
	if !found {
		if slot, ok = d.slots.Take(); !ok {
			return 0, false
		}
	}
	life := ZeroAgeLifetime
	if entry.Purged() {
		d.bodies.Free(slot)
	} else {
		life = core.Duration(entry.Lifetime) * time.Second
		body := d.bodies.Reserve(slot, len(lsp))
		if body == nil {
			if !found {
				d.slots.Release(slot)
			}
			return 0, false
		}
		copy(body, lsp)
	}
	if !found {
		d.order = slices.Insert(d.order, d.position(entry.ID), int32(slot))
	}
	d.records[slot] = Record{
		ID: entry.ID, Sequence: entry.Sequence, Checksum: entry.Checksum, Purged: entry.Purged(),
		Stored: now, Expires: now.Add(life),
	}
	return slot, true
}

// Remove forgets an LSP, and frees its slot.
func (d *Database) Remove(slot int) {
	position := d.position(d.records[slot].ID)
	d.order = slices.Delete(d.order, position, position+1)
	d.bodies.Free(slot)
	d.slots.Release(slot)
}

func (d *Database) position(id pdu.LSPID) int { return len(d.order) - len(d.From(id)) }

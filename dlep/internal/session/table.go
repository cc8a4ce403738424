package session

import (
	"encoding/binary"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/dlep/internal/wire"
)

// maxAddresses bounds the addresses and subnets kept for one destination.
const maxAddresses = 8

// Destination is one entry of the information base.
type Destination struct {
	MAC wire.EUI
	// Up says that the two ends have agreed on the destination.
	Up      bool
	Metrics wire.Metrics
	// Updated is when the metrics last came.
	Updated core.Time
	// Addresses has zero values for its free places.
	Addresses [maxAddresses]wire.Address

	// awaited is the response to our request in progress, or zero (8).
	awaited wire.Type

	// A router keeps these.
	measured  wire.ItemSet
	asked     bool
	requested bool

	// A modem keeps these.
	listed    bool
	reachable bool
	declined  bool
	unsent    wire.ItemSet
	hosts     [2]wire.Address
	frames    frameCounts
	// failedWhenHeard is the count of failed frames when the station last spoke.
	failedWhenHeard uint32
	heard           bool
}

// table holds destinations by MAC address. A free entry has a MAC of no size.
type table struct {
	entries []Destination
	slots   fixed.Slots
	index   fixed.Index
	notify  func(core.Event)
	// Refused counts the destinations for which there was no room.
	Refused uint64
	full    bool
}

func newTable(config Config) table {
	return table{
		entries: make([]Destination, config.Destinations),
		slots:   fixed.NewSlots(config.Destinations),
		index:   fixed.NewIndex(config.Destinations),
		notify:  config.Notify,
	}
}

func hash(mac wire.EUI) uint32 {
	return fixed.Mix(fixed.Mix(0, binary.BigEndian.Uint32(mac.Octets[:])), binary.LittleEndian.Uint32(mac.Octets[4:]))
}

func (t *table) slot(mac wire.EUI) int {
	slot := t.index.First(hash(mac))
	for slot >= 0 && t.entries[slot].MAC != mac {
		slot = t.index.Next(slot)
	}
	return slot
}

func (t *table) find(mac wire.EUI) *Destination {
	if slot := t.slot(mac); slot >= 0 {
		return &t.entries[slot]
	}
	return nil
}

// ensure finds or adds a destination, and returns nil if the table is full.
func (t *table) ensure(mac wire.EUI) *Destination {
	if d := t.find(mac); d != nil {
		return d
	}
	slot, ok := t.slots.Take()
	if !ok {
		if !t.full {
			t.notify(core.Event{Kind: core.LimitReached, What: "destinations", Value: uint64(len(t.entries))})
		}
		t.full = true
		t.Refused++
		return nil
	}
	t.index.Add(slot, hash(mac))
	t.entries[slot].MAC = mac
	return &t.entries[slot]
}

func (t *table) remove(d *Destination) {
	slot := t.slot(d.MAC)
	t.index.Remove(slot)
	t.slots.Release(slot)
	*d, t.full = Destination{}, false
}

// Each visits every destination, which the visitor may remove.
func (t *table) Each(visit func(*Destination)) {
	for slot := range t.slots.High() {
		if d := &t.entries[slot]; d.MAC.Size != 0 {
			visit(d)
		}
	}
}

package mdr

import (
	"time"

	"manetd/core/fixed"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
)

// ackMargin is how long before a retransmission a delayed acknowledgment leaves (8.2).
const ackMargin = 500 * time.Millisecond

// ifUncovered tags a flood that other routers' copies can make needless. The
// periodic floods of appendix D have no tag: a covered neighbor may have lost its copy.
const ifUncovered = 1

// Cover gives the neighbors in another's BNS.
func (x *extension) Cover(n *plug.Neighbor, covered fixed.Bits) {
	row := x.covers.Row(n.Index)
	if p := x.peer(n); !p.coverKnown {
		p.coverKnown = true
		clear(row)
		neighbors := x.host.Neighbors()
		report(x.reports.Get(n.Index)).among(neighbors, func(i int, _ mention) { row.Add(neighbors[i].Index) })
	}
	covered.Union(row[:min(len(row), len(covered))])
}

// Relay is steps 2 to 7 of RFC 5614 8.1.
func (x *extension) Relay(r *plug.Receipt) (plug.Window, bool) {
	if !r.New {
		return plug.Window{}, false
	}
	x.noteNew(r)
	if r.Here && x.self.Level == backbone.Other || x.allCovered(r.Slot) {
		return plug.Window{}, false
	}
	if r.From == nil {
		withhold := x.orphaned && r.Slot == x.routerSlot(x.self.ID)
		x.withheld = x.withheld || withhold
		return plug.Window{}, !withhold
	}
	// The jitter keeps relays that heard the same packet apart, and lets LSAs share one.
	wait := x.config().BackupWaitInterval
	jitter := x.host.Random().Below(wait / 5)
	if x.floods || !r.Here && (!r.Shared || x.outranksSharers(r)) {
		return plug.Window{By: jitter, Tag: ifUncovered}, true
	}
	return plug.Window{From: wait + jitter, By: wait + jitter, Tag: ifUncovered}, true
}

// Confirm is RFC 5614 8.1.2.
func (x *extension) Confirm(slot lsdb.Slot, tag uint8) bool {
	return tag != ifUncovered || !x.allCovered(slot)
}

// allCovered reports whether the BackupWait Neighbor List is empty. The list is not
// stored: it is the neighbors from when the LSA came whom no copy has covered.
func (x *extension) allCovered(slot lsdb.Slot) bool {
	installed := x.host.Database().Entry(slot).Installed
	for _, n := range x.host.Neighbors() {
		if n.State >= plug.TwoWay && n.Since <= installed && !x.host.Covers(slot, n) {
			return false
		}
	}
	return true
}

// outranksSharers is step 6a: whether, of the routers that heard an LSA on another
// interface and could flood it on this one, we are the first.
func (x *extension) outranksSharers(r *plug.Receipt) bool {
	for _, there := range x.host.AllNeighbors() {
		if there.Interface != r.From.Interface || there == r.From || !x.host.Covers(r.Slot, there) {
			continue
		}
		if here := x.host.Find(there.ID); here != nil && here.State >= plug.TwoWay && x.peer(here).Rank() > x.self.Rank() {
			return false
		}
	}
	return true
}

// Acknowledge is RFC 5614 8.2. Every acknowledgment goes by multicast.
func (x *extension) Acknowledge(r *plug.Receipt) (plug.Window, plug.Ack) {
	config := &x.host.Interface().Config
	// A router that does not know appendix D retransmits by unicast, and is answered.
	if (r.Multicast || !r.Here) && (!r.New || x.Repeats(r.Slot)) {
		return plug.Window{}, plug.NoAck
	}
	if r.New {
		// The longer it waits, the likelier a newer instance makes it needless.
		latest := max(config.RetransmitInterval-ackMargin, 0)
		return plug.Window{From: max(latest-config.AckInterval, 0), By: latest}, plug.DelayedAck
	}
	if x.self.Level == backbone.MDR || config.MDR.AdjConnectivity == 0 ||
		x.self.Level == backbone.BackupMDR && config.MDR.AdjConnectivity == 2 {
		return plug.Window{}, plug.DelayedAck
	}
	return plug.Window{By: config.AckInterval}, plug.DelayedAck
}

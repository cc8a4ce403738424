package route

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// externalTable holds the routes of other protocols that are announced.
type externalTable struct {
	prefixSlots
	entries []announcement
	// crowded is set if the last scan found more than fit, and wasCrowded if the
	// one before it did.
	crowded, wasCrowded bool
}

// announcement has an invalid prefix in either field that is unset.
type announcement struct{ reported, found core.External }

func newExternalTable(capacity int) externalTable {
	return externalTable{prefixSlots: newPrefixSlots(capacity), entries: make([]announcement, capacity)}
}

// external returns what a route is announced as, while it is usable.
func (k *Kernel) external(r *kernelRoute) (core.External, bool) {
	addr := r.prefix.Addr()
	if k.config.Redistribute == nil || r.protocol == k.config.Protocol ||
		addr.IsLinkLocalUnicast() || addr.IsMulticast() || addr.IsLoopback() {
		return core.External{}, false
	}
	return k.config.Redistribute(r.prefix, r.table, r.protocol)
}

// usable takes a route that discards as an aggregate, unless it is a default
// route: that one says that there is no uplink.
func (r *kernelRoute) usable() bool {
	switch r.kind {
	case unix.RTN_UNICAST:
		return r.alive
	case unix.RTN_BLACKHOLE, unix.RTN_UNREACHABLE, unix.RTN_PROHIBIT:
		return r.prefix.Bits() > 0
	}
	return false
}

func (t *externalTable) beginScan() {
	t.crowded = false
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		t.entries[slot].found = core.External{}
	}
}

// note keeps the best of the announcements that several routes to one prefix give.
func (t *externalTable) note(external *core.External) {
	slot := t.obtain(external.Prefix)
	if slot < 0 {
		t.crowded = true
		return
	}
	best := &t.entries[slot].found
	if !best.Prefix.IsValid() || external.Kind < best.Kind ||
		external.Kind == best.Kind && external.Metric < best.Metric {
		*best = *external
	}
}

// reportExternals withdraws before it announces, which makes room in the engine.
func (k *Kernel) reportExternals(now core.Time) {
	t := &k.externals
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		if e := &t.entries[slot]; !e.found.Prefix.IsValid() {
			if e.reported.Prefix.IsValid() {
				k.observer.RemoveExternal(now, e.reported.Prefix)
			}
			*e = announcement{}
			t.release(slot)
			if t.crowded {
				k.scanSoon(now)
			}
		}
	}
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		if e := &t.entries[slot]; e.found != e.reported {
			e.reported = e.found
			k.observer.SetExternal(now, &e.reported)
		}
	}
	if t.crowded && !t.wasCrowded {
		k.observer.Trouble("some routes are not redistributed (limits.prefixes)", netip.Prefix{}, errTooMany)
	}
	t.wasCrowded = t.crowded
}

package wireless

import (
	"manetd/core"
	"manetd/core/fixed"
)

// windowSize is how many floods of one originator may overtake another. The
// draft allows none, but the parts of a large flood take different paths.
const windowSize = 64

// origin is the entry of the LSF duplicate table for one originator (section 5).
type origin struct {
	router core.ID
	// via is the neighbor that brought the flood with the highest number.
	via     core.ID
	highest uint16
	// seen has bit i for the number that is i below highest.
	seen uint64
	// heardAt is when a flood was last accepted, and returnsAt when one may next be returned.
	heardAt, returnsAt core.Time
}

// admit records a flood's number, unless it is a duplicate or too old (13.2).
func (o *origin) admit(number uint16) bool {
	switch lead := ahead(number, o.highest); {
	case o.seen == 0:
		o.highest, o.seen = number, 1
	case lead > 0:
		o.highest, o.seen = number, o.seen<<lead|1
	case lead <= -windowSize || o.seen>>-lead&1 != 0:
		return false
	default:
		o.seen |= 1 << -lead
	}
	return true
}

// origins is the LSF duplicate table.
type origins struct {
	entries []origin
	slots   fixed.Slots
	index   fixed.Index
}

func newOrigins(capacity int) origins {
	return origins{make([]origin, capacity), fixed.NewSlots(capacity), fixed.NewIndex(capacity)}
}

// find returns a router's entry, if a flood of its was accepted after the cutoff.
func (t *origins) find(router core.ID, cutoff core.Time) *origin {
	for slot := t.index.First(fixed.Mix(0, uint32(router))); slot >= 0; slot = t.index.Next(slot) {
		if entry := &t.entries[slot]; entry.router == router {
			if entry.heardAt > cutoff {
				return entry
			}
			t.remove(slot)
			break
		}
	}
	return nil
}

// add enters a router that find does not know, and returns nil if the table is full.
func (t *origins) add(router core.ID) *origin {
	slot, ok := t.slots.Take()
	if !ok {
		return nil
	}
	t.entries[slot] = origin{router: router}
	t.index.Add(slot, fixed.Mix(0, uint32(router)))
	return &t.entries[slot]
}

func (t *origins) expire(cutoff core.Time) {
	for slot := range t.slots.High() {
		if entry := &t.entries[slot]; entry.router != 0 && entry.heardAt <= cutoff {
			t.remove(slot)
		}
	}
}

func (t *origins) remove(slot int) {
	t.entries[slot] = origin{}
	t.index.Remove(slot)
	t.slots.Release(slot)
}

// cutoff is the time before which a flood is forgotten.
func (r *radio) cutoff() core.Time { return r.host.Now().Add(-r.settings().DuplicateHold) }

// origin returns the entry of a router that floods on this network, or nil.
func (r *radio) origin(router core.ID) *origin { return r.origins.find(router, r.cutoff()) }

// admit looks a flood up in the duplicate table, and enters it if it is new. The
// entry is nil if the table is full.
func (r *radio) admit(f *flood) (entry *origin, fresh bool) {
	if entry = r.origin(f.originator); entry == nil {
		if entry = r.origins.add(f.originator); entry == nil {
			return nil, false
		}
	}
	if fresh = entry.admit(f.number); fresh {
		entry.heardAt = r.host.Now()
	}
	return entry, fresh
}

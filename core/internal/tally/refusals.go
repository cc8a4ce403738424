package tally

import (
	"net/netip"
	"time"

	"manetd/core"
)

// Refusal is a router that is heard but not accepted, and why.
type Refusal struct {
	Interface int
	Router    core.ID
	Address   netip.Addr
	MAC       core.MAC
	// Reason is a constant. Value is the router's setting, and Expected is ours.
	Reason          string
	Value, Expected uint64
	At              core.Time
}

// Refusals remembers the latest few refused routers, for the operator.
type Refusals struct {
	entries [16]Refusal
}

// Wired Hellos are 10 s apart by default, so this outlasts three lost ones.
const refusalLife = 45 * time.Second

// Note records a refusal in place of the same router's last one, or else of the oldest.
func (r *Refusals) Note(refusal Refusal) {
	place := &r.entries[0]
	for i := range r.entries {
		entry := &r.entries[i]
		if entry.Reason != "" && entry.Interface == refusal.Interface && entry.Router == refusal.Router {
			place = entry
			break
		}
		if place.Reason != "" && (entry.Reason == "" || entry.At < place.At) {
			place = entry
		}
	}
	*place = refusal
}

// Forget drops the record of a router that has now been accepted.
func (r *Refusals) Forget(iface int, router core.ID) {
	for i := range r.entries {
		if entry := &r.entries[i]; entry.Router == router && entry.Interface == iface {
			*entry = Refusal{}
		}
	}
}

// Recent returns the refusals that still hold.
func (r *Refusals) Recent(now core.Time) []Refusal {
	var recent []Refusal
	for _, entry := range r.entries {
		if entry.Reason != "" && now.Sub(entry.At) < refusalLife {
			recent = append(recent, entry)
		}
	}
	return recent
}

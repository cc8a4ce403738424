package route

import (
	"errors"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
)

var (
	errTooMany  = errors.New("the limit is reached")
	errFiltered = errors.New("a filter keeps it out")
	errOccupied = errors.New("another protocol has a route with the same prefix and metric")
)

// SetRoute has the next Advance put a route into the kernel, or replace the one
// that is there with no moment between.
func (k *Kernel) SetRoute(route *core.Route) {
	t := &k.routes
	slot := t.obtain(route.Prefix.Masked())
	if slot < 0 {
		if !t.overflowed {
			k.observer.Trouble("no room for a route", route.Prefix, errTooMany)
		}
		t.overflowed = true
		return
	}
	if e, path := &t.entries[slot], pathOf(route); !e.wanted || !e.path.equal(&path) {
		e.wanted, e.path = true, path
		t.enqueue(slot)
	}
}

// RemoveRoute has the next Advance take a route out of the kernel.
func (k *Kernel) RemoveRoute(prefix netip.Prefix) {
	if slot := k.routes.find(prefix.Masked()); slot >= 0 {
		k.routes.entries[slot].wanted = false
		k.routes.enqueue(slot)
	}
}

// Obstacle says why a route that was set is not in the kernel, or returns nil.
func (k *Kernel) Obstacle(prefix netip.Prefix) error {
	slot := k.routes.find(prefix.Masked())
	switch {
	case slot < 0:
		return errTooMany
	case !k.accepts(prefix):
		return errFiltered
	}
	return explain(k.routes.entries[slot].refusal)
}

func explain(refusal unix.Errno) error {
	if refusal == 0 {
		return nil
	}
	if refusal == unix.EEXIST {
		return errOccupied
	}
	return refusal
}

func (k *Kernel) accepts(prefix netip.Prefix) bool {
	return k.config.Accept == nil || k.config.Accept(prefix)
}

// desired returns an entry as the kernel should have it.
func (k *Kernel) desired(slot int) kernelRoute {
	r := kernelRoute{
		prefix: k.routes.prefixes[slot], path: k.routes.entries[slot].path,
		table: k.config.Table, metric: k.config.Metric, protocol: k.config.Protocol,
		kind: unix.RTN_UNICAST,
	}
	source := k.config.SourceIPv6
	if r.prefix.Addr().Is4() {
		source = k.config.SourceIPv4
	}
	if r.path.count == 0 {
		r.kind = unix.RTN_UNREACHABLE
	} else if source.IsValid() && k.hasAddress(source) {
		r.source = source
	}
	return r
}

// flush makes the request for each pending entry.
func (k *Kernel) flush(now core.Time) {
	t := &k.routes
	for len(t.pending) > 0 {
		done := 0
		for ; done < len(t.pending) && !k.requests.full(); done++ {
			k.buildRequest(int(t.pending[done]))
		}
		k.commit(now, t.pending[:done])
		t.pending = t.pending[:copy(t.pending, t.pending[done:])]
	}
}

func (k *Kernel) buildRequest(slot int) {
	e, route := &k.routes.entries[slot], k.desired(slot)
	switch {
	case e.wanted && k.accepts(route.prefix):
		// Replacing would also take the place of another protocol's route.
		flags := uint16(unix.NLM_F_EXCL)
		if e.present {
			flags = unix.NLM_F_REPLACE
		}
		route.buildAddition(&k.requests.output, flags, uint32(slot)+1)
		if k.lifetime != 0 && route.prefix.Addr().Is6() {
			k.requests.output.Uint32(unix.RTA_EXPIRES, uint32(k.lifetime/time.Second))
		}
		k.counters.Written++
	case e.present:
		route.buildRemoval(&k.requests.output)
		k.counters.Removed++
	}
}

// commit sends one batch. Only a request that failed is answered, and its
// entry then stops being pending before the others do.
func (k *Kernel) commit(now core.Time, batch []int32) {
	t := &k.routes
	var lost unix.Errno
	if len(k.requests.output.Bytes()) > 0 {
		lost, _ = k.requests.send().(unix.Errno) //nolint:errorlint // rawio wraps nothing, and errors.As allocates.
		for answers, more := k.requests.answers(); more; answers, more = k.requests.answers() {
			for answers.Next() {
				if slot := int(answers.Sequence) - 1; slot >= 0 && slot < t.slots.High() && answers.Errno() != 0 {
					k.refused(now, slot, answers.Errno())
				}
			}
		}
	}
	for _, slot := range batch {
		switch e := &t.entries[slot]; {
		case !e.pending:
		case !e.wanted:
			t.drop(int(slot))
		case lost != 0:
			k.refused(now, int(slot), lost)
		default:
			*e = entry{path: e.path, wanted: true, present: k.accepts(t.prefixes[slot])}
		}
	}
	k.requests.sendAndForget()
}

func (k *Kernel) refused(now core.Time, slot int, cause unix.Errno) {
	e := &k.routes.entries[slot]
	if !e.pending {
		return
	}
	k.counters.Refused++
	if e.refusal != cause {
		k.observer.Trouble("the kernel refuses a route", k.routes.prefixes[slot], explain(cause))
	}
	if e.present {
		// The route that stayed leads where the engine no longer wants it to.
		route := k.desired(slot)
		route.buildRemoval(&k.requests.output)
	}
	e.pending, e.present = false, false
	k.routes.backOff(now, e, cause)
}

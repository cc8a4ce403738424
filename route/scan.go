package route

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// finding is what a scan saw in the place of one of our routes.
type finding uint8

const (
	foundNothing finding = iota
	foundOther
	foundRight
)

// mostStrays is how many removals fit one batch, to be sent once a reading ends.
const mostStrays = 60

// concerns reports whether a change to this route calls for a scan.
func (k *Kernel) concerns(r *kernelRoute) bool {
	if k.config.owns(r) || r.prefix == linkLocalPrefix || r.table == k.config.Table && k.routes.find(r.prefix) >= 0 {
		return true
	}
	// A route that replaces an announced one may itself match no rule.
	_, announced := k.external(r)
	return announced || k.externals.find(r.prefix) >= 0
}

func (c *Config) owns(r *kernelRoute) bool { return r.table == c.Table && r.protocol == c.Protocol }

// scan compares all of the kernel's routes with what is wanted and announced.
func (k *Kernel) scan(now core.Time) {
	k.counters.Scans++
	began := k.poller.Now()
	k.scanAt = now.Add(scanInterval)
	if now < k.holdUntil {
		k.scanAt = min(k.scanAt, k.holdUntil)
	}
	var err error
	if k.linksStale {
		err = k.readLinks()
		k.reportLinks(now)
	}
	for again := true; again && err == nil; {
		again, err = k.readRoutes(now)
	}
	k.expireNeighbors(now)
	k.sysctls.enforce(k)
	// On a router that holds a great many routes, scans still take little of the time.
	k.restUntil = now.Add(max(restTime, 20*k.poller.Now().Sub(began)))
	if errors.Is(err, errInterrupted) {
		k.scanSoon(now)
	} else if err != nil {
		k.observer.Trouble("cannot read the kernel's tables", netip.Prefix{}, err)
		k.scanAt = now.Add(firstRetry)
	}
}

// readRoutes returns true if it removed strays and had to leave more.
func (k *Kernel) readRoutes(now core.Time) (again bool, err error) {
	t := &k.routes
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		t.entries[slot].found = foundNothing
	}
	for _, link := range k.links {
		link.hasLinkLocalRoute = false
	}
	k.externals.beginScan()
	strays := 0
	table := k.requests.dump(unix.RTM_GETROUTE, unix.SizeofRtMsg)
	for table.next() {
		r, ok := parseRoute(&table.Message)
		if !ok || !k.isStray(&r) {
			continue
		}
		if strays++; strays <= mostStrays {
			r.buildRemoval(&k.requests.output)
			k.counters.Removed++
		}
	}
	k.requests.sendAndForget()
	if table.err != nil {
		return false, table.err
	}
	// Routes that the kernel will not let go must not keep the scan from ending.
	again = strays > mostStrays && strays != k.straysBefore
	if k.straysBefore = strays; again {
		return true, nil
	}
	k.straysBefore = 0
	k.mendLinkLocal()
	k.mendRoutes(now)
	k.reportExternals(now)
	return false, nil
}

// isStray notes what a route means for the tables, and reports whether it is one
// of ours that has no place in them.
func (k *Kernel) isStray(r *kernelRoute) bool {
	t := &k.routes
	k.noteLinkLocal(r)
	if external, announced := k.external(r); announced && r.usable() {
		k.externals.note(&external)
	}
	ours, slot := k.config.owns(r), t.find(r.prefix)
	if r.narrow || r.table != k.config.Table || r.metric != k.config.Metric {
		return ours && !r.narrow
	}
	if ours && slot < 0 {
		if slot = t.obtain(r.prefix); slot < 0 {
			return true
		}
	}
	if slot < 0 {
		return false
	}
	e, want := &t.entries[slot], k.desired(slot)
	switch {
	case ours && r.kind == want.kind && r.source == want.source && r.path.equal(&want.path):
		e.found = foundRight
	// What overwrote a route of ours is overwritten in turn. What was there first stays.
	case ours || e.present && e.wanted:
		e.found = max(e.found, foundOther)
	}
	return false
}

func (k *Kernel) mendRoutes(now core.Time) {
	t := &k.routes
	for slot := t.next(0); slot >= 0; slot = t.next(slot + 1) {
		e := &t.entries[slot]
		written := e.present
		e.present = e.found != foundNothing
		switch {
		case !e.wanted:
			if now >= k.holdUntil || !e.present {
				t.enqueue(slot)
			}
		case !k.accepts(t.prefixes[slot]):
			if e.present {
				t.enqueue(slot)
			}
		case e.found != foundRight && e.retryAt <= now:
			if written {
				k.counters.Repaired++
			}
			t.enqueue(slot)
		}
	}
}

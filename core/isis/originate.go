package isis

import (
	"math"
	"time"

	"manetd/core"
	"manetd/core/internal/tally"
	"manetd/core/isis/internal/auth"
	"manetd/core/isis/internal/lsdb"
	"manetd/core/isis/internal/pdu"
	"manetd/core/isis/internal/reduce"
)

const (
	maxFragments = 256
	// originationDelay gathers changes that come together into one instance.
	originationDelay = 50 * time.Millisecond

	// A reboot or a healed partition makes a router outbid its own LSPs a few times.
	// More than contestBurst, and then one each contestGap, is a duplicate system ID.
	contestBurst = 5
	contestGap   = time.Minute
	// duplicateGap is the time between bids from then on.
	duplicateGap = 30 * time.Second

	// lifetimeSlack is how many seconds rounding may take off a copy of our own LSP.
	lifetimeSlack = 3
	// wrapRest is how long a fragment stays away once its sequence numbers are used
	// up (7.3.16.1). It is purged first, so there is no need to wait out its lifetime.
	wrapRest = 2 * lsdb.ZeroAgeLifetime

	noticeDuplicate = "duplicate system ID"
	noticeWrap      = "sequence numbers are used up"
)

// origin is the state of this router's own LSPs.
type origin struct {
	// fragments grows within its capacity, to the highest number ever seen.
	fragments []fragment
	// next is the number of the fragment that is being written.
	next      int
	externals []core.External
	// truncated is set while some prefix is not announced for lack of room.
	truncated bool

	// backoff is the least time from the last origination to the next.
	backoff core.Duration
	last    core.Time
	// contested is set while a fragment waits to outbid an instance from elsewhere.
	contested bool
	contests  tally.Bucket
	// duplicateUntil is when the last evidence of a duplicate system ID lapses.
	duplicateUntil core.Time
}

type fragment struct {
	// sequence is the highest number that is in use anywhere.
	sequence uint32
	// due asks for a new instance even if the content is the same.
	due bool
	// doubted is set once doubt has made it due.
	doubted bool
	// resumes is the end of its rest after a wrap.
	resumes core.Time
}

func newOrigin(limits *core.Limits) origin {
	return origin{fragments: make([]fragment, 0, maxFragments), externals: make([]core.External, 0, limits.Prefixes)}
}

// ownRoom bounds the database room that our LSPs take. The bytes are doubled,
// because old and new fragments overlap while items move from one to the next.
func ownRoom(limits *core.Limits) (lsps, bytes int) {
	const neighborSize, prefixSize, overhead = 12, 23, 27 + auth.MaxTLVSize + 24
	content := minLSPSize + limits.Interfaces*neighborSize + limits.Prefixes*prefixSize
	lsps = min(content/(minLSPSize-overhead)+1, maxFragments)
	return lsps, 2 * (content + lsps*overhead)
}

func (o *origin) fragment(number int) *fragment {
	if number >= len(o.fragments) {
		o.fragments = o.fragments[:number+1]
	}
	return &o.fragments[number]
}

func (e *engine) scheduleOrigination(now core.Time) {
	e.timers.SetBy(timerOriginate, max(now.Add(originationDelay), e.own.last.Add(e.own.backoff)))
}

func (e *engine) refresh(now core.Time) {
	e.timers.Set(timerRefresh, e.jittered(now, e.config.LSPRefresh))
	for number := range e.own.next {
		e.own.fragments[number].due = true
	}
	e.originate(now)
}

// contest reports whether an entry that is newer than our database is one of this
// router's fragments, and if so sees to it that it is outbid or purged (7.3.16.1).
func (e *engine) contest(now core.Time, entry pdu.Entry) bool {
	o, number := &e.own, int(entry.ID.Fragment())
	if entry.ID.Node() != e.system.Node() || entry.Purged() && number >= o.next {
		return false
	}
	f := o.fragment(number)
	f.sequence, f.due = max(f.sequence, entry.Sequence), true
	if o.contested {
		return true
	}
	o.contested = true
	if o.contests.Allow(now, contestGap, contestBurst) {
		e.scheduleOrigination(now)
		return true
	}
	if now >= o.duplicateUntil {
		e.emit(core.Event{Kind: core.Notice, What: noticeDuplicate, Router: e.routerID, LSA: reference(entry)})
	}
	o.duplicateUntil = now.Add(3 * contestGap)
	e.timers.SetBy(timerOriginate, e.jittered(now, duplicateGap))
	return true
}

// doubt looks at a neighbor's copy of an LSP that seems the same as ours. If it is
// our own and has aged more, it is from before a reboot: it would expire too soon,
// and may differ in ways that the checksum misses. One new instance settles that.
func (e *engine) doubt(now core.Time, slot int, theirs pdu.Entry) {
	if theirs.ID.Node() != e.system.Node() || theirs.Purged() {
		return
	}
	f := e.own.fragment(int(theirs.ID.Fragment()))
	if !f.doubted && int(theirs.Lifetime)+lifetimeSlack < int(e.db.Record(slot).Entry(now).Lifetime) {
		f.doubted, f.due = true, true
		e.scheduleOrigination(now)
	}
}

// originate writes all our fragments, and issues those that have changed (7.3.4).
// Neighbors come before prefixes, so that a prefix never moves a link to another
// fragment, which would leave the link unlisted for a moment.
func (e *engine) originate(now core.Time) {
	if e.restarting() {
		return
	}
	o := &e.own
	e.timers.Stop(timerOriginate)
	o.next, o.contested = 0, false
	e.startFragment()
	e.writeIdentity()
	for i := range e.circuits {
		c := &e.circuits[i]
		reach := e.reach(c)
		if reach != c.advertised {
			c.advertised, e.routing.stale = reach, true
			e.scheduleRoutes(now)
		}
		for reach.Metric != 0 && !e.writer.Neighbor(reach) && e.turnPage(now) {
		}
	}
	e.writePrefixes(now)
	e.issue(now)
	for number := o.next; number < len(o.fragments); number++ {
		f, id := &o.fragments[number], e.system.Node().Fragment(uint8(number))
		if slot, found := e.db.Find(id); f.due || found && !e.db.Record(slot).Purged {
			f.due = false
			e.purge(now, id, f.sequence)
		}
	}
}

func (e *engine) overloaded() bool { return e.drained || e.config.Overload || e.waiting() }

func (e *engine) startFragment() {
	o := &e.own
	e.writer.LSP(e.config.LSPSize, pdu.Entry{
		ID:       e.system.Node().Fragment(uint8(o.next)),
		Sequence: o.fragment(o.next).sequence,
		Lifetime: uint16(e.config.LSPLifetime / time.Second),
	}, o.next == 0 && e.overloaded())
	e.keys.Reserve(&e.writer)
}

// turnPage issues a fragment that is full and starts the next, unless it is the last.
func (e *engine) turnPage(now core.Time) bool {
	if e.own.next == maxFragments-1 {
		return false
	}
	e.issue(now)
	e.startFragment()
	return true
}

// writeIdentity writes what must be in fragment zero, where it always fits.
func (e *engine) writeIdentity() {
	w := &e.writer
	w.Area(string(e.config.Area))
	e.writeProtocols()
	if e.config.Hostname != "" {
		w.Hostname(e.config.Hostname)
	}
	ipv4, ipv6 := e.ownAddress(core.IPv4), e.ownAddress(core.IPv6)
	if ipv4.IsValid() {
		w.Address(ipv4)
	}
	if !e.config.Reduction {
		return
	}
	// RFC 7981 3 wants an address for the router ID, if the router has one.
	var room [3 + 18]byte
	id, subTLVs := e.routerID, append(room[:0], e.config.ReductionSubTLV, 1, reduce.Version)
	if ipv4.IsValid() {
		id = core.IDFromAddr(ipv4)
	} else if octets := ipv6.As16(); ipv6.IsValid() {
		id, subTLVs = 0, append(append(subTLVs, byte(reduce.SubIPv6RouterID), byte(len(octets))), octets[:]...)
	}
	w.Capability(pdu.Capability{RouterID: uint32(id), SubTLVs: subTLVs})
}

// issue floods the fragment that has been written, unless the database has it already.
func (e *engine) issue(now core.Time) {
	o, lsp := &e.own, e.writer.Finish()
	f, id := o.fragment(o.next), lsp.Entry().ID
	o.next++
	if now < f.resumes {
		e.timers.SetBy(timerOriginate, f.resumes)
		return
	}
	// The signature is compared too, so that a new key gives a new instance.
	e.seal(lsp)
	if slot, found := e.db.Find(id); found && !f.due && pdu.SameLSP(e.db.LSP(slot), lsp) {
		return
	}
	if f.sequence == math.MaxUint32 {
		e.emit(core.Event{Kind: core.Notice, What: noticeWrap, LSA: reference(lsp.Entry())})
		e.purge(now, id, f.sequence)
		*f = fragment{resumes: now.Add(wrapRest)}
		e.timers.SetBy(timerOriginate, f.resumes)
		return
	}
	lsp.SetSequence(f.sequence + 1)
	e.seal(lsp)
	slot, ok := e.store(now, lsp.Entry(), lsp)
	if !ok {
		// Only purges of fragments from an earlier life can have taken our room.
		e.timers.SetBy(timerOriginate, now.Add(lsdb.ZeroAgeLifetime))
		return
	}
	f.sequence, f.due = f.sequence+1, false
	e.floodAll(now, slot)
	e.counters.Add(counterOriginated)
	e.emit(core.Event{Kind: core.LSAOriginated, LSA: reference(lsp.Entry())})
	o.backOff(now, e.config.LSPInterval)
}

// backOff doubles the wait after each origination, and starts afresh after a calm.
func (o *origin) backOff(now core.Time, longest core.Duration) {
	if now == o.last {
		return
	}
	if now.Sub(o.last) > 2*longest {
		o.backoff = 0
	}
	o.last, o.backoff = now, min(max(2*o.backoff, originationDelay), longest)
}

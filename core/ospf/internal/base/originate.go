package base

import (
	"time"

	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

const (
	minLSInterval = 5 * time.Second
	// mostPrefixes fit in one LSA, whose length has 16 bits.
	mostPrefixes = 3000
)

// origination keeps our own LSAs in step with the router's state (RFC 2328 12.4).
// A pass writes each LSA as it should be, originates those that differ from the
// database, and flushes those in our name that it did not write.
type origination struct {
	// wanted holds the slots that this pass has written.
	wanted fixed.Bits
	// summariesStale makes the next pass cover inter-area and external LSAs too.
	summariesStale bool
	// thawing is set while some area does not allow DoNotAge.
	thawing bool
	// crowded is set once the limit on prefixes has been reported.
	crowded bool

	externals []core.External

	// These are scratch.
	links, oldLinks []wire.Link
	prefixes        []wire.Prefix
}

func newOrigination(limits core.Limits, slots int) origination {
	return origination{
		wanted:    fixed.NewBits(slots),
		externals: make([]core.External, 0, limits.Prefixes),
		links:     make([]wire.Link, 0, limits.Neighbors+limits.Interfaces),
		oldLinks:  make([]wire.Link, 0, limits.Neighbors+limits.Interfaces),
		prefixes:  make([]wire.Prefix, 0, min(limits.Prefixes, mostPrefixes)),
	}
}

// ownLSARoom is more than the length of any LSA that these limits let us write.
func ownLSARoom(limits core.Limits) int {
	return 16*(limits.Neighbors+limits.Interfaces) + 20*limits.Prefixes + packetSlack
}

func (s *instance) reoriginate() { s.timers.soon(originateTimer, 0, s.now) }

func (s *instance) originateAll() {
	if s.restart.active || s.restart.announced > 0 {
		return // RFC 3623 2, item 1
	}
	clear(s.own.wanted)
	for k := range s.areas {
		s.describeRouter(&s.areas[k])
	}
	for _, i := range s.interfaces {
		if i.speaks() {
			i.describeLink()
			i.describeNetwork()
		}
	}
	summaries := s.own.summariesStale
	if summaries {
		s.own.summariesStale = false
		s.describeSummaries()
	}

	for k := s.ours.Next(0); k >= 0; k = s.ours.Next(k + 1) {
		entry := s.db.Entry(lsdb.Slot(k))
		if entry.Usable() && !s.own.wanted.Has(k) && (summaries || !isSummary(entry.Kind)) &&
			s.mayRenew(lsdb.Slot(k), s.records[k].withdrawable) {
			s.flush(lsdb.Slot(k))
		}
	}
}

func isSummary(kind wire.Kind) bool {
	return kind == wire.InterPrefixLSA || kind == wire.InterRouterLSA || kind == wire.ExternalLSA
}

// mayRenew reports whether a time has come, and if not, has the pass run again then.
func (s *instance) mayRenew(slot lsdb.Slot, at core.Time) bool {
	if at <= s.now {
		return true
	}
	s.own.summariesStale = s.own.summariesStale || isSummary(s.db.Entry(slot).Kind)
	s.timers.soon(originateTimer, 0, at)
	return false
}

// draft is one of our LSAs as it should be.
type draft struct {
	domain lsdb.Domain
	lsa    []byte
	frozen bool
	// patience is how old the present instance must be before it is replaced.
	patience core.Duration
}

func (s *instance) beginLSA(kind wire.Kind, id uint32, options wire.Options) []byte {
	return s.format.BeginLSA(s.lsaBuffer[:0], wire.Key{Type: s.format.TypeOf(kind), ID: id, Router: s.self()}, options)
}

// originate makes the database hold a draft, as soon as that is allowed.
func (s *instance) originate(d draft) {
	slot := s.db.Find(d.domain, s.format.LSAHeader(d.lsa).Key)
	sequence := int32(wire.InitialSequence)
	if slot != lsdb.None {
		entry, r := s.db.Entry(slot), &s.records[slot]
		s.own.wanted.Add(int(slot))
		earliest := r.renewable
		if entry.Usable() && !r.outdated && entry.Frozen == d.frozen {
			if s.sameContents(s.db.Bytes(slot), d.lsa) {
				return
			}
			earliest = max(earliest, entry.Installed.Add(d.patience))
		}
		if !s.mayRenew(slot, earliest) {
			return
		}
		if entry.Sequence == wire.MaxSequence {
			// RFC 2328 12.1.6. Its removal starts the pass that begins anew.
			if entry.Usable() {
				s.flush(slot)
			}
			return
		}
		sequence = entry.Sequence + 1
	}

	wire.Seal(d.lsa, sequence)
	header := s.format.LSAHeader(d.lsa)
	header.Age, header.Frozen = 0, d.frozen
	if slot = s.install(d.domain, header, d.lsa, slot); slot == lsdb.None {
		s.overflow("lsas", s.config.Limits.LSAs)
		return
	}
	s.own.wanted.Add(int(slot))
	r := &s.records[slot]
	// An instance that nobody can hear need not hold up the next.
	if r.unsent = true; s.hasListener() {
		r.renewable = s.now.Add(minLSInterval)
	}
	s.counters.Add("lsas_originated")
	s.emit(core.Event{Kind: core.LSAOriginated, LSA: reference(d.domain, header), Value: uint64(len(d.lsa))})
	s.flood(slot, nil)
}

func (s *instance) hasListener() bool {
	for _, n := range s.allNeighbors {
		if n.State >= plug.TwoWay {
			return true
		}
	}
	return false
}

// noteSent keeps a successor of one of our LSAs from following it so closely
// that MinLSArrival would discard it.
func (s *instance) noteSent(slot lsdb.Slot) {
	if r := &s.records[slot]; r.unsent {
		r.unsent = false
		r.withdrawable = s.now.Add(minLSArrival * 5 / 4)
		r.renewable = max(r.renewable, r.withdrawable)
	}
}

// reclaim is RFC 2328 13.4, for an LSA that has just arrived.
func (s *instance) reclaim(slot lsdb.Slot) {
	entry, r := s.db.Entry(slot), &s.records[slot]
	if entry.Router != s.self() {
		if entry.Kind == wire.NetworkLSA && entry.Usable() && s.isOurNetwork(slot) {
			s.flush(slot)
		}
		return
	}
	s.counters.Add("own_lsas_returned")
	if entry.Kind == wire.RouterLSA {
		s.noteFight()
	}
	r.outdated = true
	r.withdrawable = s.now.Add(s.fightDelay())
	r.renewable = max(r.renewable, r.withdrawable)
	s.own.summariesStale = true
	s.reoriginate()
	s.checkRestartSoon()
}

// isOurNetwork recognizes a network-LSA that we wrote under an earlier router ID.
func (s *instance) isOurNetwork(slot lsdb.Slot) bool {
	network, _ := s.format.Network(s.db.Bytes(slot))
	for _, i := range s.interfaces {
		if i.carries(s.db.Entry(slot).Domain) && network == s.format.NetworkVertex(s.self(), i.local.InterfaceID) {
			return true
		}
	}
	return false
}

// sayFarewell flushes our LSAs, and tells the neighbors that we no longer hear them.
func (s *instance) sayFarewell() {
	for k := s.ours.Next(0); k >= 0; k = s.ours.Next(k + 1) {
		if s.db.Entry(lsdb.Slot(k)).Usable() {
			s.flush(lsdb.Slot(k))
		}
	}
	for _, i := range s.interfaces {
		if i.speaks() {
			i.floods.hurry(s.now)
			i.sendFloods()
			i.sendHello(true)
		}
	}
}

package mdr

import (
	"bytes"

	"manetd/core"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// Admit makes the checks of RFC 5614 4.2, and applies the acceptance condition of 4.3.
func (x *extension) Admit(n *plug.Neighbor, p *wire.Packet) wire.Fault {
	value, ok := p.LLS.Find(helloTLV)
	if !ok {
		theirs := core.Plain
		if len(p.LLS) > 0 {
			theirs = core.OverlappingRelays
		}
		return wire.Fault{Reason: plug.Flooding, Value: uint64(theirs), Expected: uint64(core.MDR)}
	}
	if len(value) != helloLength {
		return wire.Fault{Reason: "bad-mdr-hello-length", Value: uint64(len(value)), Expected: helloLength}
	}
	g, ours := parseGreeting(value), x.dialect()
	if theirs := x.dialectOf(p, &g); theirs != ours {
		return wire.Fault{Reason: plug.Dialect, Value: uint64(theirs), Expected: uint64(ours)}
	}
	if counted := g.start(plainList); counted > p.Count {
		return wire.Fault{Reason: "bad-mdr-list-counts", Value: uint64(counted), Expected: uint64(p.Count)}
	}
	if g.counts[lostList] != 0 && !g.has(differentialFlag, ours) {
		return wire.Fault{Reason: "lost-list-in-full-hello", Value: uint64(g.counts[lostList])}
	}
	if value, ok := p.LLS.Find(metricTLV); ok && !metrics(value).fits(p.Count-g.start(dependentList)) {
		return wire.Fault{Reason: "bad-mdr-metric-length", Value: uint64(len(value))}
	}
	if n == nil && !x.accepts(p.Router, g.sequence) {
		return wire.Fault{Reason: plug.NotYet}
	}
	return wire.Fault{}
}

// dialectOf tells the dialects apart by the checksum. Authentication replaces
// that, and then only a Hello with a flag gives its sender away.
func (x *extension) dialectOf(p *wire.Packet, g *greeting) core.Dialect {
	switch {
	case p.SumCoversLLS:
		return core.DialectNRL
	case len(x.host.Interface().Config.Keys) == 0, g.has(knownFlags, core.DialectRFC):
		return core.DialectRFC
	case g.has(knownFlags, core.DialectNRL):
		return core.DialectNRL
	}
	return x.dialect()
}

// candidate is a router that has not been heard often enough yet.
type candidate struct {
	id       core.ID
	heard    core.Time
	sequence uint16
	inARow   uint8
}

// accepts counts a stranger's Hello, and reports whether there have been enough in a row.
func (x *extension) accepts(id core.ID, sequence uint16) bool {
	needed := x.config().AcceptHellos
	if needed <= 1 {
		return true
	}
	c := x.candidate(id)
	if sequence != c.sequence+1 && sequence != c.sequence {
		c.inARow = 0
	}
	if c.inARow == 0 || sequence != c.sequence && c.inARow < needed {
		c.inARow++
	}
	c.sequence, c.heard = sequence, x.host.Now()
	return c.inARow >= needed
}

// candidate finds a router's entry, or makes one in place of the longest silent.
func (x *extension) candidate(id core.ID) *candidate {
	oldest := 0
	for i := range x.candidates {
		if x.candidates[i].id == id {
			return &x.candidates[i]
		}
		if x.candidates[i].heard < x.candidates[oldest].heard {
			oldest = i
		}
	}
	if len(x.candidates) < cap(x.candidates) {
		oldest, x.candidates = len(x.candidates), x.candidates[:len(x.candidates)+1]
	}
	x.candidates[oldest] = candidate{id: id}
	return &x.candidates[oldest]
}

// ReadHello is RFC 5614 4.2.
func (x *extension) ReadHello(n *plug.Neighbor, packet *wire.Packet) plug.Listing {
	value, _ := packet.LLS.Find(helloTLV)
	g, p := parseGreeting(value), x.peer(n)
	before := *p
	differential := g.has(differentialFlag, x.dialect())
	// Beyond this gap, every Hello that told of some change may have been lost.
	unbroken := p.greeted && int16(g.sequence-p.sequence) <= int16(x.config().HelloRepeatCount)
	p.greeted, p.complete = true, !differential || p.complete && unbroken
	p.fullTopology, p.Priority = g.has(fullTopologyFlag, x.dialect()), packet.Hello.Priority
	p.setParents(packet.Hello.Designated, packet.Hello.Backup)

	mentioned := x.readLists(n, packet, &g, differential)
	listing := plug.Unlisted
	switch {
	case mentioned && p.us.list != lostList:
		listing = plug.Listed
	case differential && !mentioned && unbroken && n.State >= plug.TwoWay:
		listing = plug.Unmentioned
	default:
		p.us.list = unlisted
	}
	p.selector = p.us.list == dependentList
	x.newcomer = x.newcomer || p.us.list.bidirectional() && !before.us.list.bidirectional()
	x.noteChanges(n, &before)
	p.sequence = g.sequence
	if n.State >= plug.TwoWay && listing != plug.Unlisted {
		x.checkRoutable(n)
	}
	return listing
}

// setParents takes in the DR and Backup DR fields (A.3).
func (p *peer) setParents(parent, backup core.ID) {
	p.Parent, p.BackupParent = parent, backup
	switch p.ID {
	case parent:
		p.Level = backbone.MDR
	case backup:
		p.Level = backbone.BackupMDR
	default:
		p.Level, p.dependent = backbone.Other, false
	}
}

// noteChanges is 4.2.3, after a packet from a neighbor.
func (x *extension) noteChanges(n *plug.Neighbor, before *peer) {
	p := x.peer(n)
	if n.State < plug.TwoWay || *p == *before {
		return
	}
	x.stale = true
	if x.wantsAdjacency(p) != x.wantsAdjacency(before) || x.keepsAdjacency(p) != x.keepsAdjacency(before) ||
		x.role(p, n.State) != x.role(before, n.State) {
		x.host.Review()
	}
}

// readLists is 4.2.1 and 4.2.2. It reports whether the Hello names this router.
func (x *extension) readLists(n *plug.Neighbor, packet *wire.Packet, g *greeting, differential bool) (mentioned bool) {
	p, old, draft := x.peer(n), x.reports.Get(n.Index), x.draft[:0]
	var costs metrics
	if x.dialect() != core.DialectNRL {
		costs, _ = packet.LLS.Find(metricTLV)
	}
	if differential {
		draft = append(draft, old...)
	}
	if costs == nil {
		p.us.metric = 1
		for i := range draft.len() {
			draft.setMetric(i, 1)
		}
	}
	l, firstLinked := lostList, g.start(dependentList)
	for i := range packet.Count {
		for l < plainList && i >= g.start(l+1) {
			l++
		}
		m := mention{id: wire.IDAt(packet.Items, i), list: l}
		if l.bidirectional() {
			m.metric = costs.of(i - firstLinked)
		}
		if m.id == x.self.ID {
			p.us, mentioned = m, true
		} else {
			draft = draft.apply(m)
		}
	}
	for i := range costs.exceptions() {
		id, metric := costs.exception(i)
		if position, found := draft.find(id); found {
			draft.setMetric(position, metric)
		} else if id == x.self.ID {
			p.us.metric = metric
		}
	}
	if !bytes.Equal(draft, old) {
		copy(x.reports.Reserve(n.Index, len(draft)), draft)
		p.coverKnown, x.stale = false, true
	}
	return mentioned
}

package base

import (
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

func (s *instance) findExternal(prefix netip.Prefix) int {
	return slices.IndexFunc(s.own.externals, func(e core.External) bool { return e.Prefix == prefix })
}

func (s *instance) setExternal(external *core.External) {
	externals := s.own.externals
	switch k := s.findExternal(external.Prefix); {
	case k >= 0:
		externals[k] = *external
	case len(externals) == cap(externals):
		s.reachLimit("prefixes", cap(externals))
		return
	default:
		if s.own.externals = append(externals, *external); len(s.announced()) <= len(externals) {
			s.reachLimit("prefixes", cap(externals))
		}
	}
	s.wake()
	s.reconsiderAll()
}

// announced are the externals that fit beside our own addresses. The others wait their turn.
func (s *instance) announced() []core.External {
	room := cap(s.own.externals)
	for _, i := range s.interfaces {
		room -= len(i.Addresses)
	}
	return s.own.externals[:min(max(room, 0), len(s.own.externals))]
}

func (s *instance) removeExternal(prefix netip.Prefix) {
	if k := s.findExternal(prefix); k >= 0 {
		s.own.externals = slices.Delete(s.own.externals, k, k+1)
		s.reconsiderAll()
	}
}

// describeSummaries writes our inter-area and external LSAs (RFC 2328 12.4.3 and 12.4.4).
func (s *instance) describeSummaries() {
	for k := range s.areas {
		a := &s.areas[k]
		d := draft{domain: lsdb.Area(a.id), frozen: a.frozen}
		for summary, at := s.routes.NextSummary(a.id, 0); at >= 0; summary, at = s.routes.NextSummary(a.id, at) {
			s.describeSummary(d, summary, s.options(a))
		}
		if a.indicate { // RFC 1793 2.5.1
			options := s.options(a) &^ wire.OptionDC
			s.describeSummary(d, wire.Summary{
				Kind: wire.InterRouterLSA, Router: s.self(), Options: options, Metric: wire.Infinity,
			}, options)
		}
	}
	plain := s.plainArea()
	if plain == nil {
		return
	}
	for _, external := range s.announced() {
		summary := wire.Summary{
			Kind: wire.ExternalLSA, Prefix: external.Prefix, Metric: min(external.Metric, wire.Infinity-1),
			Type2: external.Kind != core.External1, Forward: external.Forward, Tag: external.Tag,
		}
		if s.shunsTransit() {
			// A gateway that is to be switched off stays only as the last resort.
			summary.Metric, summary.Type2 = wire.Infinity-1, true
		}
		s.describeSummary(draft{domain: lsdb.AS()}, summary, s.options(plain))
	}
}

func (s *instance) describeSummary(d draft, summary wire.Summary, options wire.Options) {
	id, evicted, found := s.chooseID(d.domain, summary)
	if !found {
		s.counters.Add("summaries_without_id")
		return
	}
	serial := s.serial
	d.lsa = s.format.AppendSummary(s.beginLSA(summary.Kind, id, options), summary)
	if s.originate(d); evicted && s.serial != serial {
		s.own.summariesStale = true
		s.reoriginate()
	}
}

// chooseID finds a Link State ID for a destination. The database is the record of
// which IDs are taken, so a destination keeps its ID from pass to pass (RFC 5187 3.1).
// In version 2 a long prefix has few to choose from, and may take one from a
// shorter prefix, which then needs another pass (RFC 2328 appendix E).
func (s *instance) chooseID(domain lsdb.Domain, summary wire.Summary) (chosen uint32, evicted, found bool) {
	const attempts = 16
	for attempt := range uint32(attempts) {
		id, ok := s.format.SummaryID(summary, attempt)
		if !ok {
			break
		}
		slot := s.db.Find(domain, wire.Key{Type: s.format.TypeOf(summary.Kind), ID: id, Router: s.self()})
		if slot == lsdb.None || !s.db.Entry(slot).Usable() && !s.own.wanted.Has(int(slot)) {
			if !found || evicted {
				chosen, evicted, found = id, false, true
			}
			continue
		}
		switch holder := s.format.Summary(s.db.Bytes(slot)); {
		case holder.Prefix == summary.Prefix && holder.Router == summary.Router:
			return id, false, true
		case !found && holder.Prefix.Bits() < summary.Prefix.Bits():
			chosen, evicted, found = id, true, true
		}
	}
	return chosen, evicted, found
}

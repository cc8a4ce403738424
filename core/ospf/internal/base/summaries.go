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
	case len(externals)+s.addressCount() >= cap(externals):
		s.reachLimit("prefixes", cap(externals))
		return
	default:
		s.own.externals = append(s.own.externals, *external)
	}
	s.wake()
	s.reconsiderAll()
}

func (s *instance) addressCount() int {
	count := 0
	for _, i := range s.interfaces {
		count += len(i.Addresses)
	}
	return count
}

func (s *instance) removeExternal(prefix netip.Prefix) {
	if k := s.findExternal(prefix); k >= 0 {
		s.own.externals = slices.Delete(s.own.externals, k, k+1)
		s.reconsiderAll()
	}
}

// describeSummaries writes our inter-area and external LSAs (RFC 2328 12.4.3 and 12.4.4).
func (s *instance) describeSummaries() {
	var plain *area
	for k := range s.areas {
		a := &s.areas[k]
		if !a.stub {
			plain = a
		}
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
	if plain == nil {
		return
	}
	for _, external := range s.own.externals {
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

// describeSummary finds a Link State ID for a destination. The database is the
// record of which IDs are taken, so a destination keeps its ID from pass to pass.
func (s *instance) describeSummary(d draft, summary wire.Summary, options wire.Options) {
	const attempts = 16
	var chosen uint32
	found := false
	for attempt := range uint32(attempts) {
		id, ok := s.format.SummaryID(summary, attempt)
		if !ok {
			break
		}
		slot := s.db.Find(d.domain, wire.Key{Type: s.format.TypeOf(summary.Kind), ID: id, Router: s.self()})
		if slot != lsdb.None && (s.db.Entry(slot).Usable() || s.own.wanted.Has(int(slot))) {
			if holder := s.format.Summary(s.db.Bytes(slot)); holder.Prefix == summary.Prefix && holder.Router == summary.Router {
				chosen, found = id, true
				break
			}
		} else if !found {
			chosen, found = id, true
		}
	}
	if !found {
		s.counters.Add("summaries_without_id")
		return
	}
	d.lsa = s.format.AppendSummary(s.beginLSA(summary.Kind, chosen, options), summary)
	s.originate(d)
}

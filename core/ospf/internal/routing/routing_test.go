package routing

import (
	"slices"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim/simtest"
)

// sample builds RFC 2328's figure 2 with all three areas zero, and else its figure 6.
// Ia and Ib are N20 and N21, and N9 to N11 and H1 are N32 to N35.
func sample(s *system, one, two, three core.ID) {
	s.lan(one, 3, 4, 1, 1, 1, 2, 1, 3, 1)
	s.stub(one, 1, 1, 3)
	s.stub(one, 2, 2, 3)
	s.stub(one, 3, 4, 2)
	s.link(0, 3, 6, 8, 6)
	s.link(0, 4, 5, 8, 8)
	s.link(0, 5, 6, 7, 6)
	s.link(0, 5, 7, 6, 6)
	s.link(0, 6, 10, 7, 5)
	s.stub(0, 6, 21, 7)
	s.stub(0, 10, 20, 5)
	s.lan(two, 6, 10, 1, 7, 1, 8, 1)
	s.stub(two, 8, 7, 4)
	s.lan(two, 8, 11, 2, 10, 3)
	s.lan(three, 32, 12, 1, 9, 1, 11, 1)
	s.stub(three, 12, 33, 2)
	s.stub(three, 9, 34, 3)
	s.stub(three, 12, 35, 10)
	for _, e := range [][3]int{{5, 12, 8}, {5, 13, 8}, {5, 14, 8}, {7, 12, 2}, {7, 15, 9}} {
		s.external(e[0], wire.Summary{Prefix: s.prefix(e[1]), Metric: uint32(e[2])})
	}
}

func sampleWithAreas(s *system) {
	sample(s, 1, 2, 3)
	s.link(0, 10, 11, 3, 2) // The virtual link.
	s.r(11).config.Areas = []core.Area{{ID: 3, Ranges: []core.Range{{Prefix: s.span(32, 2)}}}}
	for _, border := range []int{3, 4} {
		s.r(border).config.Areas = []core.Area{{Ranges: []core.Range{{Prefix: s.span(20, 1)}}}}
	}
	s.settle()
}

func TestOneAreaGivesRFC2328Table12(t *testing.T) {
	eachFormat(t, func(s *system) {
		sample(s, 0, 0, 0)
		s.settle()
		s.wantRoutes(6, "N1 intra-area 10 via 3", "N2 intra-area 10 via 3", "N3 intra-area 7 via 3", "N4 intra-area 8 via 3",
			"N20 intra-area 12 via 10", "N6 intra-area 8 via 10", "N7 intra-area 12 via 10", "N8 intra-area 10 via 10",
			"N32 intra-area 11 via 10", "N33 intra-area 13 via 10", "N34 intra-area 14 via 10", "N35 intra-area 21 via 10",
			"N12 external-1 10 via 10", "N13 external-1 14 via 5", "N14 external-1 14 via 5", "N15 external-1 17 via 10")
		s.wantSummaries(6, 0)
	})
}

func TestAreasGiveRFC2328Tables4And6And13(t *testing.T) {
	eachFormat(t, func(s *system) {
		sampleWithAreas(s)
		s.wantSummaries(3, 0, "N1 4", "N2 4", "N3 1", "N4 2")
		s.wantSummaries(4, 0, "N1 4", "N2 4", "N3 1", "N4 3")
		s.wantSummaries(3, 1, "N20+1 20", "N6 16", "N7 20", "N8 18", "N32+2 29", "RT5 14", "RT7 20")
		s.wantSummaries(4, 1, "N20+1 27", "N6 15", "N7 19", "N8 18", "N32+2 36", "RT5 8", "RT7 14")
		s.wantRoutes(4, "N1 intra-area 4 via 1", "N2 intra-area 4 via 2", "N4 intra-area 3 via 3",
			"N21 intra-area 22 via 5", "N20 intra-area 27 via 5", "N20+1 discard 27",
			"N6 inter-area 15 via 5", "N7 inter-area 19 via 5", "N8 inter-area 18 via 5", "N32+2 inter-area 36 via 5",
			"N12 external-1 16 via 5", "N13 external-1 16 via 5", "N14 external-1 16 via 5", "N15 external-1 23 via 5")
		// Section 3.4 has RT1 share the traffic to N8, and take RT4 to N6 and RT3 to N10.
		s.wantRoutes(1, "N2 intra-area 4 via 2", "N4 intra-area 3 via 3", "N20+1 inter-area 21 via 3",
			"N6 inter-area 16 via 4", "N7 inter-area 20 via 4", "N8 inter-area 19 via 3 via 4", "N32+2 inter-area 30 via 3",
			"N12 external-1 17 via 4", "N13 external-1 17 via 4", "N14 external-1 17 via 4", "N15 external-1 24 via 4")
		if r := s.r(1); !r.Reaches(1, 4) || r.Reaches(1, 5) || r.Reaches(0, 4) || !r.ReachesAnywhere(5) || r.ReachesAnywhere(6) {
			s.t.Error("RT1 reaches its own area, and beyond it only the boundary routers")
		}
	})
}

// border has router 2 between router 1 in area 1, with N8 and N9, and router 3 in
// the backbone, with N3 and the external N4.
func border(s *system, area core.Area) {
	s.link(1, 1, 2, 1, 1)
	s.link(0, 2, 3, 1, 1)
	s.stub(1, 1, 8, 2)
	s.stub(1, 1, 9, 5)
	s.stub(0, 3, 3, 1)
	s.external(3, wire.Summary{Prefix: s.prefix(4), Metric: 1})
	setArea(s, area)
}

func setArea(s *system, area core.Area) {
	area.ID = 1
	s.r(1).config.Areas, s.r(2).config.Areas = []core.Area{area}, []core.Area{area}
	s.settle()
}

func TestRanges(t *testing.T) {
	eachFormat(t, func(s *system) {
		border(s, core.Area{Ranges: []core.Range{{Prefix: s.span(8, 2)}, {Prefix: s.span(64, 2)}}})
		s.wantSummaries(2, 0, "N8+2 6")
		s.wantRoutes(2, "N8+2 discard 6", "N8 intra-area 3 via 1", "N9 intra-area 6 via 1", "N3 intra-area 2 via 3", "N4 external-1 2 via 3")
		for want, ranges := range map[string][]core.Range{
			"N8+2 77": {{Prefix: s.span(8, 2), Cost: 77}},
			"N8+2 3":  {{Prefix: s.span(8, 2)}, {Prefix: s.prefix(9), Hidden: true}},
			"N9 40":   {{Prefix: s.span(8, 2), Hidden: true}, {Prefix: s.prefix(9), Cost: 40}},
		} {
			setArea(s, core.Area{Ranges: ranges})
			s.wantSummaries(2, 0, want)
		}
	})
}

func TestStubAreas(t *testing.T) {
	eachFormat(t, func(s *system) {
		border(s, core.Area{Stub: true, DefaultCost: 7})
		s.wantSummaries(2, 1, "default 7", "N3 2")
		setArea(s, core.Area{Stub: true, NoSummaries: true, DefaultCost: 7})
		s.wantRoutes(1, "default inter-area 8 via 2")
		s.wantSummaries(2, 0, "N8 3", "N9 6")
	})
}

func TestDrainedBorderRaisesItsSummaries(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.r(2).in.Drained = true
		border(s, core.Area{})
		s.wantSummaries(2, 1, "N3 65537", "RT3 65536")
	})
}

func TestBorderWithoutBackbonePassesNoSummaryOn(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.link(2, 1, 5, 1, 1)
		border(s, core.Area{})
		s.wantRoutes(1, "N3 inter-area 3 via 2", "N4 external-1 3 via 2")
		s.wantSummaries(1, 2, "N8 2", "N9 5")
	})
}

// RFC 2328 figure 17: the virtual link leads to RT4, but RT5 is far nearer to N1.
func TestTransitAreaShortcut(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.lan(1, 9, 1, 1, 4, 1, 5, 1)
		s.link(0, 1, 4, 1, 1)
		s.lan(0, 1, 4, 20, 5, 1)
		s.settle()
		s.wantRoutes(1, "N1 intra-area 21 via 4")
		s.r(4).flags = virtualEnd
		s.settle()
		s.wantRoutes(1, "N1 intra-area 2 via 5")
		s.wantSummaries(1, 1)
	})
}

// Router 1 has a far boundary router 2 in area 1, and the near 3 and 4 in the backbone.
func TestExternalPreference(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.link(1, 1, 2, 50, 50)
		s.link(0, 1, 3, 5, 5)
		s.link(0, 1, 4, 7, 7)
		for _, e := range []struct {
			router, network int
			metric          uint32
			type2           bool
		}{
			{3, 1, 1, true}, {4, 1, 90, false}, // Type 1 first,
			{2, 2, 9, true}, {4, 2, 8, true}, // then the lower type 2 metric,
			{2, 3, 9, false}, {3, 3, 1, false}, // then 16.4.1,
			{3, 4, 9, true}, {4, 4, 9, true}, // then the nearer,
			{3, 5, 3, false}, {4, 5, 1, false}, // and else both.
			{3, 6, wire.Infinity, false},
		} {
			s.external(e.router, wire.Summary{Prefix: s.prefix(e.network), Metric: e.metric, Type2: e.type2, Tag: 99})
		}
		s.settle()
		s.wantRoutes(1, "N1 external-1 97 via 4", "N2 external-2 7 via 4", "N3 external-1 59 via 2",
			"N4 external-2 5 via 3", "N5 external-1 8 via 3 via 4")
		got := s.r(1).Routes(func(int) string { return "eth" })[1]
		if got.Prefix != s.prefix(2) || got.ExternalCost != 8 || got.Tag != 99 || got.Origin != 4 || got.Area != "" || got.NextHops[0].Interface != "eth" {
			s.t.Errorf("status %+v", got)
		}
	})
}

func TestForwardingAddresses(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.lan(0, 1, 1, 4, 2, 4)
		s.link(0, 1, 3, 2, 2)
		s.stub(0, 3, 3, 1)
		for network, forward := range map[int][2]int{11: {1, 77}, 12: {3, 77}, 13: {99, 1}, 14: {11, 1}, 15: {1, 1}} {
			s.external(2, wire.Summary{Prefix: s.prefix(network), Metric: 10, Forward: s.host(forward[0], forward[1])})
		}
		s.settle()
		s.wantRoutes(1, "N3 intra-area 3 via 3", "N11 external-1 14 via 77", "N12 external-1 13 via 3")
	})
}

func TestGatewaysKeepTheirUplink(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.link(0, 1, 2, 1, 1)
		s.link(0, 2, 3, 2, 2)
		s.stub(0, 3, 3, 1)
		s.r(2).in.Defaults = []Default{{0, 1}, {0, 3}, {0, 9}}
		s.settle()
		s.wantRoutes(2, "N3 intra-area 3 via 3", "default external-2 1 via 1")
		for _, gateway := range []int{3, 1} {
			s.external(gateway, wire.Summary{Prefix: s.r(1).everything(), Metric: uint32(9 - gateway), Type2: true})
		}
		s.external(1, wire.Summary{Prefix: s.prefix(3), Metric: 1})
		s.settle()
		s.wantRoutes(2, "N3 intra-area 3 via 3", "default external-2 2 via 3")
		s.wantRoutes(1, "N3 intra-area 4 via 2")
	})
}

// triangle has router 1 reach N2 directly, and N3 through router 2 too.
func triangle(s *system) {
	s.link(0, 1, 2, 1, 1)
	s.link(0, 2, 3, 1, 1)
	s.link(0, 1, 3, 5, 5)
	s.stub(0, 2, 2, 0)
	s.stub(0, 3, 3, 0)
	s.settle()
}

func TestOptionBits(t *testing.T) {
	eachFormat(t, func(s *system) {
		if s.format.Traits().Options&wire.OptionR == 0 || s.format.TypeOf(wire.LinkLSA) == 0 {
			return
		}
		s.r(2).options &^= wire.OptionR
		triangle(s)
		s.wantRoutes(1, "N2 intra-area 1 via 2", "N3 intra-area 5 via 3")
		s.r(2).options = s.format.Traits().Options &^ wire.OptionV6
		if s.settle(); s.format.Traits().Family == core.IPv6 {
			s.wantRoutes(1, "N3 intra-area 5 via 3")
		} else {
			s.wantRoutes(1, "N2 intra-area 1 via 2", "N3 intra-area 2 via 2")
		}
	})
}

func TestRouterLSAsAreOneAggregate(t *testing.T) {
	s := newSystem(t, wire.V3(core.IPv6))
	triangle(s)
	for id, to := range []core.ID{1, 3} {
		s.install(lsdb.Area(0), wire.RouterLSA, uint32(id), 2, func(b []byte) []byte {
			// Only the first fragment's options count.
			return s.format.AppendRouter(b, 0, s.r(2).options*wire.Options(1-id), []wire.Link{{To: wire.Vertex{Router: to}, Metric: 3}}, nil)
		})
	}
	s.installPrefixes(0, 7, 2, wire.Vertex{Router: 2}, []wire.Prefix{{Prefix: s.prefix(7), NoUnicast: true}})
	s.installPrefixes(0, 8, 2, wire.Vertex{Router: 3}, []wire.Prefix{{Prefix: s.prefix(8)}})
	s.r(1).Run(&s.r(1).in)
	s.wantRoutes(1, "N2 intra-area 1 via 2", "N3 intra-area 4 via 2")
}

func TestMaxAgeLSAsAreLeftOut(t *testing.T) {
	eachFormat(t, func(s *system) {
		triangle(s)
		key := wire.Key{Type: s.format.TypeOf(wire.RouterLSA), ID: s.format.OwnID(2), Router: 2}
		s.db.Entry(s.db.Find(lsdb.Area(0), key)).Age = wire.MaxAge
		s.r(1).Run(&s.r(1).in)
		s.wantRoutes(1, "N3 intra-area 5 via 3")
	})
}

func TestFailingLinkIsRepairedAndHoldWaits(t *testing.T) {
	eachFormat(t, func(s *system) {
		triangle(s)
		r := s.r(1)
		r.in.Links[0].State, r.in.Hold = link.Overdue, true
		if r.Run(&r.in) != 0 {
			s.t.Error("routes changed on hold")
		}
		s.wantRoutes(1, "N2 intra-area 1 via 2", "N3 intra-area 2 via 2")
		if r.in.Hold = false; r.Run(&r.in) != 2 || r.Run(&r.in) != 0 {
			s.t.Error("want two changes, once")
		}
		s.wantRoutes(1, "N2 intra-area 1 via 3", "N3 intra-area 2 via 3")
	})
}

func TestPrefixOfAnAttachedNetworkIsOnLink(t *testing.T) {
	eachFormat(t, func(s *system) {
		s.lan(0, 1, 2, 1, 1, 4)
		s.r(1).in.Own = nil
		s.settle()
		s.wantRoutes(1, "N1 intra-area 4 via 0")
		if edges := s.r(1).Topology(); len(edges) != 4 || !slices.ContainsFunc(edges, func(e core.Edge) bool {
			return e.From == "0.0.0.1" && e.Cost == 4 && e.To == edges[0].From
		}) {
			s.t.Errorf("topology %+v", edges)
		}
	})
}

func TestCalculationAllocatesNothing(t *testing.T) {
	eachFormat(t, func(s *system) {
		sampleWithAreas(s)
		r := s.r(4)
		r.in.Links[1].State = link.Down
		testenv.NoAllocations(s.t, func() func() {
			c := New(s.format, &r.config, s.db, s, &simtest.Discard{})
			return func() {
				c.Run(&r.in)
				for next := 0; next >= 0; {
					_, next = c.NextSummary(1, next)
				}
			}
		})
	})
}

package rib

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/sim/simtest"
)

// shell writes down what a table tells it.
type shell struct{ log []string }

func (s *shell) Send(*core.Packet) {}

func (s *shell) SetRoute(route *core.Route) {
	var interfaces []int
	for _, hop := range route.Hops() {
		interfaces = append(interfaces, hop.Interface)
	}
	s.log = append(s.log, fmt.Sprint("set ", route.Prefix.Addr().As4()[1], " cost ", route.Cost, " ", interfaces))
}

func (s *shell) RemoveRoute(prefix netip.Prefix) {
	s.log = append(s.log, fmt.Sprint("remove ", prefix.Addr().As4()[1]))
}

func (s *shell) Event(event *core.Event) {
	s.log = append(s.log, fmt.Sprint(event.Kind, " ", event.What, " ", event.Value))
}

type fixture struct {
	*Table
	shell
	t *testing.T
}

func newFixture(t *testing.T, routes int) *fixture {
	f := &fixture{t: t}
	f.Table = New(&core.Limits{Routes: routes, Prefixes: 2}, 8, &f.shell)
	f.Begin()
	return f
}

func prefix(n int) netip.Prefix { return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(n)}), 16) }

func (f *fixture) offer(n int, path Path, interfaces ...int) {
	var hops []Hop
	for _, index := range interfaces {
		hops = append(hops, f.Hop(core.NextHop{Interface: index}))
	}
	f.Offer(prefix(n), &path, hops)
}

// expect ends one calculation, and begins the next.
func (f *fixture) expect(want string) {
	f.t.Helper()
	changed := f.Commit()
	if got := strings.Join(f.log, "; "); got != want || changed != strings.Count(want, "set")+strings.Count(want, "remove") {
		f.t.Errorf("got %q as %d changes, want %q", got, changed, want)
	}
	f.log = nil
	f.Begin()
}

func TestOnlyChangesAreGivenOut(t *testing.T) {
	f := newFixture(t, 4)
	f.offer(1, Path{Cost: 5}, 1, 2)
	f.offer(2, Path{Cost: 5}, 1)
	f.expect("set 1 cost 5 [1 2]; set 2 cost 5 [1]")
	f.offer(2, Path{Cost: 5, Origin: 9}, 1)
	f.offer(1, Path{Cost: 5}, 2)
	f.offer(1, Path{Cost: 5}, 1, 2)
	f.expect("")
	f.offer(1, Path{Cost: 5}, 3)
	f.offer(3, Path{Cost: 1})
	f.expect("remove 2; set 1 cost 5 [3]")
}

// The order is that of RFC 2328 11 and 16.4 step 6.
func TestPreference(t *testing.T) {
	ranked := []Path{
		{Kind: core.IntraArea, Cost: 90, Area: 2},
		{Kind: core.IntraArea, Cost: 90, Area: 1},
		{Kind: core.IntraArea, Cost: 91, Area: 3},
		{Kind: core.InterArea, Cost: 80},
		{Kind: core.External1, Rank: 0, Cost: 70},
		{Kind: core.External1, Rank: 1, Cost: 60},
		{Kind: core.External2, ExternalCost: 1, Rank: 1, Cost: 50},
		{Kind: core.External2, ExternalCost: 2, Rank: 0, Cost: 40},
		{Kind: core.External2, ExternalCost: 2, Rank: 1, Cost: 20},
		{Kind: core.External2, ExternalCost: 2, Rank: 1, Cost: 30},
	}
	for i, better := range ranked {
		for _, worse := range ranked[i+1:] {
			f := newFixture(t, 2)
			f.offer(1, better, 1)
			f.offer(1, worse, 2)
			f.offer(2, worse, 2)
			f.offer(2, better, 1)
			f.expect(fmt.Sprintf("set 1 cost %d [1]; set 2 cost %[1]d [1]", better.Cost))
		}
	}
}

func TestHopsInUseStayWhenMoreTieThanFit(t *testing.T) {
	f := newFixture(t, 1)
	f.offer(1, Path{}, 8, 6, 7, 5)
	f.expect("set 1 cost 0 [5 6 7 8]")
	f.offer(1, Path{}, 1, 2, 3, 4, 5, 6, 7, 8)
	f.expect("")
	f.offer(1, Path{}, 1, 2, 3, 4, 5, 7, 8)
	f.expect("set 1 cost 0 [1 5 7 8]")
}

func TestFullTableKeepsTheFirstAndSaysSoOnce(t *testing.T) {
	f := newFixture(t, 2)
	for _, want := range []string{"set 1 cost 0 [1]; set 2 cost 0 [1]; limit routes 2", ""} {
		for n := 1; n <= 9; n++ {
			f.offer(n, Path{}, 1)
		}
		f.expect(want)
	}
	f.offer(8, Path{}, 1)
	f.offer(9, Path{}, 1)
	f.expect("remove 1; remove 2; set 8 cost 0 [1]; set 9 cost 0 [1]")
}

func TestWithheldPrefixesTakeNoRoom(t *testing.T) {
	f := newFixture(t, 1)
	f.Withhold(prefix(1), core.IntraArea)
	f.Withhold(prefix(2), core.External1)
	f.offer(1, Path{}, 1)
	f.offer(2, Path{Kind: core.External1}, 1)
	f.offer(3, Path{}, 1)
	f.expect("set 3 cost 0 [1]")
	f.Withhold(prefix(2), core.External1)
	f.Withhold(prefix(3), core.IntraArea)
	f.offer(2, Path{Kind: core.InterArea}, 1)
	f.offer(3, Path{}, 1)
	f.expect("remove 3; set 2 cost 0 [1]")
}

func TestUncommittedCalculationsLeaveNoTrace(t *testing.T) {
	f := newFixture(t, 1)
	f.offer(1, Path{}, 1)
	f.expect("set 1 cost 0 [1]")
	for n := 2; n < 100; n++ {
		f.offer(n, Path{}, n)
		f.Begin()
	}
	f.offer(1, Path{}, 200, 1)
	f.expect("set 1 cost 0 [1 200]")
}

func TestMatchTakesTheLongestOfTheAllowedKinds(t *testing.T) {
	f := newFixture(t, 4)
	hop := []Hop{f.Hop(core.NextHop{Interface: 1})}
	for text, kind := range map[string]core.RouteKind{"10.0.0.0/8": core.IntraArea, "10.1.0.0/16": core.InterArea, "10.1.1.0/24": core.External1} {
		f.Offer(netip.MustParsePrefix(text), &Path{Kind: kind}, hop)
	}
	if entry := f.Match(netip.MustParseAddr("10.1.1.1"), core.InterArea); entry == nil || entry.Prefix.Bits() != 16 {
		t.Errorf("matched %+v", entry)
	}
	if entry := f.Match(netip.MustParseAddr("11.1.1.1"), core.External2); entry != nil {
		t.Errorf("matched %+v", entry)
	}
}

func TestCalculationAllocatesNothing(t *testing.T) {
	testenv.NoAllocations(t, func() func() {
		table := New(&core.Limits{Routes: 20}, 8, &simtest.Discard{})
		return func() {
			for round := range 50 {
				table.Begin()
				for n := range 30 {
					table.Offer(prefix(round+n), &Path{}, []Hop{table.Hop(core.NextHop{Interface: round + n%4})})
				}
				table.Commit()
			}
		}
	})
}

package sim

import (
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"manetd/core"
)

func square() (*Network, *Channel, []*Router) {
	net, air, r := puppets(4)
	air.Ring(r[1:]...)
	routeSquare(r)
	return net, air, r
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if text == "" && err != nil || text != "" && (err == nil || !strings.Contains(err.Error(), text)) {
		t.Errorf("got %v, want %q", err, text)
	}
}

func TestChecksFindEachWrongRoute(t *testing.T) {
	for name, c := range map[string]struct {
		spoil                     func(air *Channel, r []*Router)
		delivery, loops, shortest string
	}{
		"nothing wrong": {spoil: func(*Channel, []*Router) {}},
		"one branch loops": {
			func(_ *Channel, r []*Router) { giveRoute(r[4], r[3], 10, r[1]) },
			"looped along [r1 r4 r1]", "looped", "r4 routes to r3",
		},
		"one-way link": {
			func(air *Channel, r []*Router) { air.OneWay(r[2], r[3]) },
			"broken", "", "r1 routes to r3",
		},
		"missing branch": {spoil: func(_ *Channel, r []*Router) { giveRoute(r[1], r[3], 20, r[2]) }, shortest: "r1 routes to r3"},
		"same branch twice": {
			spoil: func(_ *Channel, r []*Router) { giveRoute(r[1], r[3], 20, r[2], r[2]) }, shortest: "r1 routes to r3",
		},
		"wrong cost":    {spoil: func(_ *Channel, r []*Router) { giveRoute(r[4], r[2], 21, r[1], r[3]) }, shortest: "cost 21"},
		"missed link":   {spoil: func(air *Channel, r []*Router) { air.Link(r[1], r[3]) }, shortest: "routes to r3"},
		"dearer detour": {spoil: func(air *Channel, r []*Router) { air.Port(r[2]).Config.Cost = 11 }, shortest: "r1 routes to r3"},
	} {
		t.Run(name, func(t *testing.T) {
			net, air, r := square()
			c.spoil(air, r)
			wantError(t, net.CheckDelivery(), c.delivery)
			wantError(t, net.CheckNoLoops(), c.loops)
			wantError(t, net.CheckShortest(), c.shortest)
		})
	}
}

func TestCheckWithdrawnFindsARouteToADeadRouter(t *testing.T) {
	net, _, r := square()
	wantError(t, net.CheckWithdrawn(), "")
	r[3].PowerOff()
	wantError(t, net.CheckWithdrawn(), "r1 cannot reach r3")
}

func TestCheckDatabasesComparesWhatIsFlooded(t *testing.T) {
	common := core.LSAStatus{Scope: "area 0.0.0.0", Type: "router", Router: 1, Sequence: 5}
	for want, extras := range map[string][]core.LSAStatus{
		"": {
			{Scope: "link wlan0", Router: 2},
			{Scope: "as", Router: 2, Age: 3600},
			{Scope: "area 0.0.0.0", Router: 3},
			{Scope: "area 0.0.0.1", Router: 2},
		},
		"sequence 0x6": {{Scope: "area 0.0.0.0", Type: "router", Router: 2, Sequence: 6}},
		"has external": {{Scope: "as", Type: "external", Router: 2}},
	} {
		net, air, r := puppets(3)
		air.Link(r[1], r[2])
		engineOf(r[1]).snapshot.Database = []core.LSAStatus{common}
		engineOf(r[2]).snapshot.Database = append(extras, common)
		wantError(t, net.CheckDatabases(), want)
	}
}

func TestWalkEndsAtLANsAndExternals(t *testing.T) {
	_, air, r := puppets(2)
	air.Link(r[1], r[2])
	engineOf(r[1]).start.Output.SetRoute(&core.Route{
		Prefix: netip.MustParsePrefix("::/0"), Count: 1,
		NextHops: [core.MaxNextHops]core.NextHop{{Interface: 2, Gateway: air.Port(r[2]).LinkLocal}},
	})
	r[2].AddLAN(netip.MustParsePrefix("2001:db8:1::1/64"))
	r[2].Announce(core.External{Prefix: netip.MustParsePrefix("2001:db8:2::/48")})
	for address, want := range map[string]string{
		"2001:db8:1::9": "delivered along [r1 r2]",
		"2001:db8:2::9": "delivered along [r1 r2]",
		"2001:db8:3::9": "broken along [r1 r2]",
	} {
		if got := r[1].Walk(netip.MustParseAddr(address)).String(); got != want {
			t.Errorf("%s is %s, want %s", address, got, want)
		}
	}
}

func TestFiguresOfASquareWithABrokenSide(t *testing.T) {
	net, air, r := square()
	air.Cut(r[1], r[2])
	// Of the 12 pairs, 1-2 and 2-1 are lost, and half of each of the 4 diagonals.
	if got, want := net.Measure(time.Second).Delivered, (12-2-4*0.5)/12; math.Abs(got-want) > 1e-9 {
		t.Errorf("delivered %v, want %v", got, want)
	}

	// With the side back, r1 still goes the long way: 3 hops for 1, in a sum of 16.
	// That turns half of r4's traffic for r2 back on itself unless it avoids r1.
	air.Link(r[1], r[2])
	giveRoute(r[1], r[2], 30, r[4])
	giveRoute(r[4], r[2], 20, r[3])
	net.After(time.Second, func() { send(r[1], allRouters, strings.Repeat("x", 196)) })
	got := net.Measure(2 * time.Second)
	if got.Delivered != 1 || got.Stretch != 18.0/16 || got.Kbps != 1 || got.Neighbors != 2 {
		t.Errorf("%+v", got)
	}
}

func TestGracefulRestartKeepsRoutesUntilItEnds(t *testing.T) {
	net, _, r := square()
	r[1].Restart(5 * time.Second)
	wantError(t, net.RunWhile(10*time.Second, net.CheckDelivery), "")
	start := engineOf(r[1]).start
	if start.BootCount != 2 || start.Grace.Round(time.Second) != 55*time.Second {
		t.Errorf("restarted with %+v", start)
	}
	giveRoute(r[1], r[2], 10, r[2])
	start.Output.Event(&core.Event{Kind: core.Notice, What: core.NoticeRestartEnded})
	if routes := r[1].Routes(); len(routes) != 1 {
		t.Errorf("routes after the restart: %v", routes)
	}
}

func TestEngineThatNeverRestsIsAFailure(t *testing.T) {
	var failure error
	options := puppetOptions()
	options.Fail = func(err error) { failure = err }
	net := New(options)
	net.AddRouter().Do(func(engine core.Engine, now core.Time) { engine.(*puppet).deadline = now })
	net.Run(time.Second)
	wantError(t, failure, "the deadline stays")
}

func TestReplayRepeatsTheInputs(t *testing.T) {
	net, air, r := puppets(2)
	air.Link(r[1], r[2])
	var engines []*puppet
	r[2].Factory = func(*core.Config, core.Start) (core.Engine, error) {
		engines = append(engines, &puppet{deadline: core.Never})
		return engines[len(engines)-1], nil
	}
	recording := r[2].Record()
	for _, data := range []string{"early", "late"} {
		send(r[1], allRouters, data)
		net.Run(time.Second)
	}
	rest, err := recording.Replay(core.Time(time.Second), nil)
	if err != nil || len(engines[1].heard) != 1 {
		t.Fatalf("%v, %+v", err, engines[1].heard)
	}
	if rest(); len(engines[1].heard) != 2 || string(engines[1].heard[1].Data) != "late" {
		t.Errorf("replayed %+v", engines[1].heard)
	}
}

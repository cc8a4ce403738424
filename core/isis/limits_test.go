package isis_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim/simtest"
)

func wantLimit(t *testing.T, events *[]core.Event, key string, limit uint64) {
	t.Helper()
	if !slices.ContainsFunc(*events, func(e core.Event) bool { return e.What == key && e.Value == limit }) {
		t.Errorf("no event names the limit %s of %d: %v", key, limit, *events)
	}
}

func TestFullDatabaseSetsTheOverloadBitAndRecovers(t *testing.T) {
	for key, limit := range map[string]int{"lsas": 8, "database_bytes": 2000} {
		o := options()
		o.Config.ISIS.LSPSize = 512
		net, r, _ := ring(t, o, 5)
		if key == "lsas" {
			r[1].Config.Limits.LSAs = limit
		} else {
			r[1].Config.Limits.DatabaseBytes = limit
		}
		settle(t, net)
		events := record(net, core.LimitReached)
		for number := range 200 {
			r[3].Announce(external(number))
		}
		net.Run(5 * time.Minute)
		wantLimit(t, events, key, uint64(limit))
		want(t, "events", len(*events), 1)
		s := status(r[1])
		if !s.Overloaded || s.Drops["database full"] == 0 || !warns(r[1], "database is full") ||
			s.LSAs > r[1].Config.Limits.LSAs || s.DatabaseBytes > r[1].Config.Limits.DatabaseBytes {
			t.Errorf("%s: the status is %+v", key, s)
		}
		wantVia(t, r[0], r[2], r[4])
		want(t, "routes at a router with room", len(r[0].Routes()), 8+200)

		for number := range 200 {
			r[3].Withdraw(external(number).Prefix)
		}
		net.Run(3 * time.Minute)
		simtest.Converge(t, net, 0, net.CheckShortest)
		want(t, "still overloaded", status(r[1]).Overloaded, false)
	}
}

func TestPrefixLimitKeepsInterfacesAheadOfExternals(t *testing.T) {
	net, r, _ := chain(t, options(), 2)
	r[0].Config.Limits.Prefixes = 5
	events := record(net, core.LimitReached)
	for number := range 8 {
		r[0].Announce(external(number))
	}
	settle(t, net)
	wantLimit(t, events, "prefixes", 5)
	want(t, "routes", len(r[1].Routes()), 5)
	want(t, "warning", warns(r[0], "limits.prefixes"), true)
}

func TestLastFragmentEndsWhatIsAnnounced(t *testing.T) {
	o := options()
	o.Config.ISIS.LSPSize, o.Config.Limits.Prefixes, o.Config.Limits.Routes = 512, 6000, 6000
	net, r, _ := chain(t, o, 2)
	net.Run(0)
	r[0].Do(func(engine core.Engine, now core.Time) {
		for number := 5800; number > 0; number-- {
			route := external(number)
			engine.SetExternal(now, &route)
		}
	})
	settle(t, net)
	want(t, "LSPs", status(r[1]).LSAs, 1+256)
	want(t, "warning", warns(r[0], "not announced"), true)
}

func TestRouteLimitIsKeptAndNamed(t *testing.T) {
	net, r, _ := chain(t, options(), 4)
	r[0].Config.Limits.Routes = 4
	events := record(net, core.LimitReached)
	net.Run(5 * time.Second)
	wantLimit(t, events, "routes", 4)
	want(t, "routes", len(r[0].Routes()), 4)
	want(t, "warning", warns(r[0], "limits.routes"), true)
}

func TestNeighborLimitRefusesUntilOneLeaves(t *testing.T) {
	net, r, links := chain(t, options(), 3)
	r[1].Config.Limits.Neighbors = 1
	links[1].Cut(r[1], r[2])
	net.Run(time.Second)
	links[1].Link(r[1], r[2])
	events := record(net, core.LimitReached)
	net.Run(20 * time.Second)
	wantLimit(t, events, "neighbors", 1)
	want(t, "problem", r[1].Neighbor(r[2]).Problem, "limits.neighbors is 1")
	r[0].Shutdown()
	net.Run(15 * time.Second)
	want(t, "state", r[1].Neighbor(r[2]).State, "full")
}

func TestInterfaceLimitRefusesUntilOneGoes(t *testing.T) {
	o := options()
	o.Config.Limits.Interfaces = 2
	_, r, _, link := lonely(t, o)
	r.Do(func(engine core.Engine, now core.Time) {
		extra := core.Interface{Index: 9, Name: "lan0", Config: core.DefaultInterface().Resolve(core.Passive)}
		if err := engine.SetInterface(now, &extra); err == nil || !strings.Contains(err.Error(), "limits.interfaces") {
			t.Errorf("got %v", err)
		}
		engine.RemoveInterface(now, link.Port(r).Index)
		want(t, "error once there is room", engine.SetInterface(now, &extra), nil)
	})
}

func TestStrangersAreRateLimitedAndTheNeighborIsNot(t *testing.T) {
	o := options()
	o.Config.Limits.PacketsPerSecond = 10
	net, r, links := chain(t, o, 2)
	settle(t, net)
	r[1].Announce(external(1))
	for range 1000 {
		links[0].Port(r[0]).Inject(core.Packet{MAC: core.MAC{2, 9, 9, 9, 9, 9}, Data: makeHello(9, nil)})
		net.Run(time.Millisecond)
	}
	// The bucket starts with ten, and gains nine more within the second.
	want(t, "drops", status(r[0]).Drops["rate limit"], 1000-19)
	want(t, "route", hasRoute(r[0], external(1).Prefix), true)
}

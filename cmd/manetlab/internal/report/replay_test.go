package report

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"manetd/cmd/manetlab/internal/scenario"
)

func record(t *testing.T, settings ...string) Replay {
	t.Helper()
	s, err := scenario.Load("", settings...)
	if err != nil {
		t.Fatal(err)
	}
	net, err := s.Network(func(err error) { t.Fatal(err) })
	if err != nil {
		t.Fatal(err)
	}
	net.Run(2 * time.Minute)
	replay, err := Record(t.Context(), "test", net, 5*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	return replay
}

// A chain leaves no choice of adjacencies, relays or the way of a flood.
func TestReplayOfAStillChain(t *testing.T) {
	replay := record(t, "topology=chain", "routers=4")
	var got string
	for _, node := range replay.Frames[0].Routers {
		got += fmt.Sprint(node.Links, slices.Sorted(slices.Values(node.Adjacent)), node.Relays, ";")
	}
	if want := "[2] [2] [2];[3] [1 3] [3];[4] [2 4] [2];[] [3] [3];"; got != want {
		t.Errorf("links, adjacencies and relays are\n%s\nwant\n%s", got, want)
	}
	if replay.Flood == nil {
		t.Fatal("no flood")
	}
	got = ""
	for _, arrival := range replay.Flood.Arrivals {
		got += fmt.Sprint(arrival.From, ">", arrival.Router, " ")
	}
	if sends := replay.Flood.Sends; got != "1>2 2>3 3>4 " || len(sends) < 3 || sends[0].Cause != "originated" || sends[2].Router != 3 {
		t.Errorf("flood %+v", replay.Flood)
	}
}

func TestReplayHasMDRLevelsParentsAndDependents(t *testing.T) {
	routers := record(t, "topology=chain", "routers=4", "flooding=mdr").Frames[0].Routers
	if routers[1].Level != "mdr" || routers[2].Level != "mdr" || routers[0].Parent != 2 || routers[0].Relays != nil ||
		!slices.Contains(routers[1].Dependents, 3) {
		t.Errorf("%+v", routers)
	}
}

func TestReplayMarksHubs(t *testing.T) {
	routers := record(t, "routers=20", "speed=0").Frames[0].Routers
	hubs := slices.DeleteFunc(slices.Clone(routers), func(node Node) bool { return !node.Hub })
	if len(hubs) == 0 || len(hubs) == len(routers) {
		t.Errorf("%d of %d routers are hubs, want some", len(hubs), len(routers))
	}
}

func TestReplayFollowsMotion(t *testing.T) {
	frames := record(t, "routers=5", "motion.min_speed=10").Frames
	first, last := frames[0], frames[4]
	if first.Seconds != 120 || last.Seconds != 124 || first.Routers[0].X == last.Routers[0].X && first.Routers[0].Y == last.Routers[0].Y {
		t.Errorf("from %+v to %+v", first, last)
	}
}

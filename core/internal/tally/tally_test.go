package tally

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"manetd/core"
)

func TestBucketAllowsItsBurstAndThenItsRate(t *testing.T) {
	var bucket Bucket
	for _, step := range []struct {
		at   time.Duration
		want int
	}{{0, 3}, {999 * time.Millisecond, 0}, {time.Second, 1}, {3 * time.Second, 2}, {time.Hour, 3}} {
		allowed := 0
		for bucket.Allow(core.Time(step.at), time.Second, 3) {
			allowed++
		}
		if allowed != step.want {
			t.Errorf("%d allowed at %v, want %d", allowed, step.at, step.want)
		}
	}
}

func TestCountsLoseNothingWhenFull(t *testing.T) {
	var counts Counts
	room := len(counts.entries)
	want := map[string]uint64{"other": 6}
	for n := range room + 5 {
		if counts.Add(fmt.Sprint(n)); n < room-1 {
			want[fmt.Sprint(n)] = 1
		}
	}
	counts.Add("0")
	if want["0"]++; !maps.Equal(counts.Map(), want) {
		t.Errorf("got %v, want %v", counts.Map(), want)
	}
}

func TestRefusalsKeepTheLatestOfEachRouter(t *testing.T) {
	var refusals Refusals
	routers := func(at time.Duration) map[core.ID]string {
		found := map[core.ID]string{}
		for _, refusal := range refusals.Recent(core.Time(at)) {
			found[refusal.Router] += refusal.Reason
		}
		return found
	}
	note := func(router core.ID, reason string, at time.Duration) {
		refusals.Note(Refusal{Interface: 1, Router: router, Reason: reason, At: core.Time(at)})
	}
	room := len(refusals.entries)
	for n := range room {
		note(core.ID(1+n), "area", time.Duration(n))
	}
	note(1, "mtu", time.Second)
	note(100, "key", time.Second)
	refusals.Forget(1, 3)
	refusals.Forget(2, 4)
	if got := routers(time.Second); len(got) != room-1 || got[1] != "mtu" || got[2]+got[3] != "" || got[4] != "area" {
		t.Errorf("got %v, want all but the oldest, 2, and the forgotten, 3", got)
	}
	if got, want := routers(refusalLife+time.Millisecond), (map[core.ID]string{1: "mtu", 100: "key"}); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

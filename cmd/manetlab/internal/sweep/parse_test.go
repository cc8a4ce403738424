package sweep

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestWordsMakeAPlan(t *testing.T) {
	var plan Plan
	err := errors.Join(
		plan.AddSetting(`families=["ipv6"], ["ipv6","ipv4"],"a,b"`), plan.AddSetting("loss=0.1"), plan.AddSetting("seed=4,2"),
		plan.AddVariants("plain,mdr"), plan.AddVariants("slow:hello_interval=4,dead_interval=12"), plan.AddVariants("as-is:"))
	want := Plan{
		Fixed: []string{"loss=0.1"},
		Axes:  []Axis{{"families", []string{`["ipv6"]`, `["ipv6","ipv4"]`, `"a,b"`}}},
		Variants: []Variant{
			{"plain", []string{"flooding=plain"}},
			{"mdr", []string{"flooding=mdr"}},
			{"slow", []string{"hello_interval=4", "dead_interval=12"}},
			{"as-is", nil},
		},
		Seeds: []uint64{4, 2},
	}
	if diff := cmp.Diff(want, plan); diff != "" || err != nil {
		t.Error(err, diff)
	}
	if got := fmt.Sprint(plan.Settings(plan.Runs()[3])); got != `[loss=0.1 flooding=mdr families=["ipv6"] seed=2]` {
		t.Error(got)
	}
}

func TestBadWordsAreRefused(t *testing.T) {
	for _, bad := range []string{"loss", "loss=", "=1", "loss=1,,2", "seed=-1"} {
		if new(Plan).AddSetting(bad) == nil {
			t.Errorf("the setting %q was accepted", bad)
		}
	}
	for _, bad := range []string{"", "plain,fancy", ":a=1", "name:a=1,2"} {
		if new(Plan).AddVariants(bad) == nil {
			t.Errorf("the variant %q was accepted", bad)
		}
	}
}

func TestPickChoosesOnePlaceForAllVariants(t *testing.T) {
	for _, c := range []struct {
		choices []string
		want    string
	}{
		{nil, "[{a [10 0.1] 1} {b [10 0.1] 1}] <nil>"},
		{[]string{"routers=15", "seed=9"}, "[{a [15 0.1] 9} {b [15 0.1] 9}] <nil>"},
		{[]string{"speed=1"}, "[] speed was not swept"},
		{[]string{"routers=1,2"}, "[] routers=1,2: give one value for each key"},
	} {
		if got := fmt.Sprint(examplePlan().Pick(c.choices)); got != c.want {
			t.Errorf("%v: got %s", c.choices, got)
		}
	}
}

func TestBoundsEndVariantsEarlyAndMoveTheReplay(t *testing.T) {
	var plan Plan
	if err := errors.Join(plan.AddBound("a:routers=20"), plan.AddBound("b:routers=35"), plan.AddVariants("a:"), plan.AddVariants("b:"),
		plan.AddSetting("routers=10,20,30,40,50"), plan.AddSetting("seed=1"), plan.Check()); err != nil {
		t.Fatal(err)
	}
	for want, got := range map[string]string{
		"[{a [10] 1} {b [10] 1} {a [20] 1} {b [20] 1} {b [30] 1}]": fmt.Sprint(plan.Runs()),
		"[{a [10] 1} {b [10] 1}] <nil>":                            fmt.Sprint(plan.Pick(nil)),
		"[{b [30] 1}] <nil>":                                       fmt.Sprint(plan.Pick([]string{"routers=30"})),
		"[] no variant goes up to routers=40 seed=1":               fmt.Sprint(plan.Pick([]string{"routers=40"})),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

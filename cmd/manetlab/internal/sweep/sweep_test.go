package sweep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"manetd/core"
	"manetd/core/sim"
)

func examplePlan() *Plan {
	return &Plan{
		Scenario: "example",
		Axes:     []Axis{{"routers", []string{"10", "20"}}, {"loss", []string{"0.1"}}},
		Variants: []Variant{{"a", []string{"x=1"}}, {"b", nil}},
		Seeds:    []uint64{1, 3},
	}
}

// measure gives each run a traffic of routers times seed.
func measure(_ context.Context, run Run) (sim.Figures, error) {
	routers, err := strconv.Atoi(run.Values[0])
	figures := sim.Figures{Span: 10 * time.Second, Kbps: float64(routers) * float64(run.Seed), Delivered: 0.5}
	figures.Traffic.By[core.Hello][core.Periodic].Bytes = 2500
	figures.Traffic.Copies, figures.Traffic.Fresh = 30, 4
	return figures, err
}

func execute(t testing.TB) *Results {
	t.Helper()
	results, err := (&Executor{Jobs: 3, Measure: measure, Progress: func(Progress) {}}).Execute(t.Context(), examplePlan())
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestTSVHasEveryCombinationInOrder(t *testing.T) {
	var out strings.Builder
	if err := execute(t).WriteTSV(&out); err != nil {
		t.Fatal(err)
	}
	want := "variant routers loss seed kbps delivered stretch adjacencies hello_kbps update_kbps exchange_kbps copies lsas_per_s looped neighbors\n"
	for _, start := range []string{
		"a 10 0.1 1 10", "a 10 0.1 3 30", "b 10 0.1 1 10", "b 10 0.1 3 30", "a 20 0.1 1 20", "a 20 0.1 3 60", "b 20 0.1 1 20", "b 20 0.1 3 60",
	} {
		want += start + ".00 0.5000 0.0000 0.00 2.00 0.00 0.00 7.50 0.00 0.00000 0.00\n"
	}
	if diff := cmp.Diff(strings.ReplaceAll(want, " ", "\t"), out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestSeedsAreFoldedIntoMeanAndRange(t *testing.T) {
	points := execute(t).Summarize()
	last := points[len(points)-1]
	if len(points) != 4 || last.Variant != 1 || last.Runs != 2 || last.Figures["kbps"] != (Spread{Mean: 40, Min: 20, Max: 60}) {
		t.Errorf("%d points, the last %+v", len(points), last)
	}
}

func TestRunsGoOnSideBySide(t *testing.T) {
	// No run can end before all eight have begun.
	var begun sync.WaitGroup
	begun.Add(8)
	var counts []int
	executor := Executor{Jobs: 8, Progress: func(p Progress) { counts = append(counts, p.Done) }}
	executor.Measure = func(ctx context.Context, run Run) (sim.Figures, error) {
		begun.Done()
		begun.Wait()
		return measure(ctx, run)
	}
	if _, err := executor.Execute(t.Context(), examplePlan()); err != nil || fmt.Sprint(counts) != "[1 2 3 4 5 6 7 8]" {
		t.Errorf("progress %v, error %v", counts, err)
	}
}

func TestFailureAndInterruptionKeepFinishedRuns(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	executor := Executor{Jobs: 1, Progress: func(Progress) {}}
	executor.Measure = func(ctx context.Context, run Run) (sim.Figures, error) {
		switch calls++; calls {
		case 1:
			return sim.Figures{}, errors.New("broken")
		case 4:
			cancel()
			return sim.Figures{}, ctx.Err()
		}
		return measure(ctx, run)
	}
	results, err := executor.Execute(ctx, examplePlan())
	if len(results.Runs) != 2 || calls != 4 || fmt.Sprint(err) != "b routers=20 loss=0.1 seed=3: broken\ncontext canceled" {
		t.Errorf("%d results of %d calls, error %q", len(results.Runs), calls, err)
	}
}

func TestBadPlansAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Plan){
		"a sweep needs a variant and a seed":        func(p *Plan) { p.Seeds = nil },
		"seed 1 is given twice":                     func(p *Plan) { p.Seeds[1] = 1 },
		"routers 10 is given twice":                 func(p *Plan) { p.Axes[0].Values[1] = "10" },
		"key routers is given twice":                func(p *Plan) { p.Axes[1].Name = "routers" },
		"variant a is given twice":                  func(p *Plan) { p.Variants[1].Name = "a" },
		"x is given, but the variant a sets it too": func(p *Plan) { p.Axes[1].Name = "x" },

		"the sweep has 200000 runs, but must have from 1 to 100000": func(p *Plan) { p.Seeds = make([]uint64, 50_000) },
	} {
		plan := examplePlan()
		spoil(plan)
		if err := plan.Check(); fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestJSONIsReadBack(t *testing.T) {
	want := execute(t)
	var out bytes.Buffer
	if err := want.WriteJSON(&out); err != nil {
		t.Fatal(err)
	}
	got, err := ReadJSON(out.Bytes())
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Error(err, diff)
	}
	if _, err := ReadJSON(bytes.Replace(out.Bytes(), []byte(`"variant": "b"`), []byte(`"variant": "c"`), 1)); fmt.Sprint(err) != "run 3 is not one of the sweep's" {
		t.Error(err)
	}
}

func FuzzReadJSON(f *testing.F) {
	var seed bytes.Buffer
	if err := execute(f).WriteJSON(&seed); err != nil {
		f.Fatal(err)
	}
	f.Add(seed.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		results, err := ReadJSON(data)
		if err != nil {
			return
		}
		runs := 0
		for _, point := range results.Summarize() {
			runs += point.Runs
		}
		if results.Settings(results.Runs[0].Run); runs != len(results.Runs) {
			t.Errorf("%d of %d runs were summed up", runs, len(results.Runs))
		}
	})
}

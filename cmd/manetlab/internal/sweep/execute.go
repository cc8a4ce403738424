package sweep

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"manetd/core/sim"
)

// Progress is how far a sweep has come, when one more run has ended.
type Progress struct {
	Done, Total int
	Latest      Run
	Elapsed     time.Duration
}

// Executor runs plans.
type Executor struct {
	// Jobs is how many runs go on at once.
	Jobs int
	// Measure makes one run, and should give up when the context ends.
	Measure func(ctx context.Context, run Run) (sim.Figures, error)
	// Progress is never called from two goroutines at once.
	Progress func(Progress)
}

// Execute makes every run of a plan. A run that fails, or the end of the
// context, does not lose the others: the results have all that finished.
func (e *Executor) Execute(ctx context.Context, plan *Plan) (*Results, error) {
	runs, began := plan.Runs(), time.Now()
	figures, failures := make([]map[string]float64, len(runs)), make([]error, len(runs))
	// Axes usually rise, so the last runs are the longest. Starting with them
	// keeps every core busy to the end.
	queue := make(chan int, len(runs))
	for i := range runs {
		queue <- len(runs) - 1 - i
	}
	close(queue)

	var workers sync.WaitGroup
	var reporting sync.Mutex
	done := 0
	for range max(e.Jobs, 1) {
		workers.Go(func() {
			for i := range queue {
				if ctx.Err() != nil {
					return
				}
				if figures[i], failures[i] = e.measure(ctx, runs[i]); ctx.Err() != nil {
					failures[i] = nil
					return
				}
				reporting.Lock()
				done++
				e.Progress(Progress{Done: done, Total: len(runs), Latest: runs[i], Elapsed: time.Since(began)})
				reporting.Unlock()
			}
		})
	}
	workers.Wait()

	results := &Results{Plan: *plan}
	for i, run := range runs {
		if failures[i] != nil {
			failures[i] = fmt.Errorf("%s: %w", plan.Describe(run), failures[i])
		} else if figures[i] != nil {
			results.Runs = append(results.Runs, Result{Run: run, Figures: figures[i]})
		}
	}
	return results, errors.Join(errors.Join(failures...), context.Cause(ctx))
}

func (e *Executor) measure(ctx context.Context, run Run) (map[string]float64, error) {
	measured, err := e.Measure(ctx, run)
	if err != nil {
		return nil, err
	}
	figures := map[string]float64{}
	for _, metric := range Metrics {
		figures[metric.Key] = metric.of(&measured)
	}
	return figures, nil
}

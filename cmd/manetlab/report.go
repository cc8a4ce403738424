package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/report"
	"manetd/cmd/manetlab/internal/scenario"
	"manetd/cmd/manetlab/internal/sweep"
	"manetd/core/sim"
)

func reportCommand() flags.Command {
	return flags.Command{
		Name: "report", Words: "RESULTS [KEY=VALUE...]",
		Summary: "Write a sweep's report again, with a replay of another run",
		Details: `RESULTS is a sweep's folder, or its ` + resultsJSON + `. A KEY is the seed or one
that was swept, and chooses the run to replay: routers=20 seed=3.`,
		Define: func(set *flag.FlagSet) func([]string) error {
			output, replay := set.String("o", "", "write to `FILE`, not to "+reportHTML+" beside the results"), defineReplay(set)
			return func(words []string) error {
				if len(words) == 0 {
					return flags.Usagef("name the results of a sweep")
				}
				path := words[0]
				if info, err := os.Stat(path); err == nil && info.IsDir() {
					path = filepath.Join(path, resultsJSON)
				}
				data, err := os.ReadFile(path)
				if err != nil {
					return flags.Usagef("%w", err)
				}
				results, err := sweep.ReadJSON(data)
				if err != nil {
					return flags.Usagef("%s: %w", path, err)
				}
				if *output == "" {
					*output = filepath.Join(filepath.Dir(path), reportHTML)
				}
				return interruptible(func(ctx context.Context) error { return writeReport(ctx, *output, results, words[1:], *replay) })
			}
		},
	}
}

func defineReplay(set *flag.FlagSet) *time.Duration {
	return set.Duration("replay", time.Minute, "replay this `SPAN` after the warm-up, or nothing for 0")
}

// writeReport simulates the chosen run of each variant again, to record it.
func writeReport(ctx context.Context, path string, results *sweep.Results, choices []string, span time.Duration) error {
	runs, err := results.Pick(choices)
	if err != nil {
		return flags.Usagef("%w", err)
	}
	page := report.Report{Results: results, ReplayOf: results.Place(runs[0])}
	if span <= 0 {
		runs = nil
	}
	for _, run := range runs {
		if _, err := results.Load(run); err != nil {
			return flags.Usagef("%w", err)
		}
		fmt.Fprintln(os.Stderr, "recording", results.Describe(run))
		err := results.Simulate(ctx, run, func(ctx context.Context, s *scenario.Scenario, net *sim.Network) error {
			replay, err := report.Record(ctx, run.Variant, net, min(span, s.Duration.Duration))
			page.Replays = append(page.Replays, replay)
			return err
		})
		if err != nil {
			return err
		}
	}
	return writeWhole(path, page.Write)
}

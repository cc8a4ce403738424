package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/sweep"
)

const (
	resultsJSON = "results.json"
	resultsTSV  = "results.tsv"
	reportHTML  = "report.html"
)

func sweepCommand() flags.Command {
	return flags.Command{
		Name: "sweep", Words: "[FILE] [KEY=VALUE[,VALUE...]...]",
		Summary: "Simulate every combination of some settings, and write a report",
		Details: `A KEY is one that sim takes, and a list of values sweeps it:

  manetlab sweep routers=20,40,80 loss=0,0.1 seed=1,2,3 --variant relays,mdr

With no list and no --variant, it compares plain, relays and smart-peering.
With no words at all, it does so for routers=20,40,60.`,
		Define: func(set *flag.FlagSet) func([]string) error {
			s := &sweeper{}
			set.Func("variant", "compare `NAMES` (plain,relays,smart-peering,mdr), or add one NAME:KEY=VALUE,...", s.plan.AddVariants)
			set.Func("up-to", "end a variant at a `BOUND`, such as plain:routers=60", s.plan.AddBound)
			set.StringVar(&s.dir, "o", "sweep", "write "+resultsTSV+", "+resultsJSON+" and "+reportHTML+" to `FOLDER`")
			set.BoolVar(&s.force, "force", false, "replace results that are in the folder")
			set.IntVar(&s.jobs, "jobs", runtime.GOMAXPROCS(0), "make `N` runs at once")
			s.replay = defineReplay(set)
			return s.run
		},
	}
}

type sweeper struct {
	plan   sweep.Plan
	dir    string
	force  bool
	jobs   int
	replay *time.Duration
}

func (s *sweeper) run(words []string) error {
	if err := s.makePlan(words); err != nil {
		return flags.Usagef("%w", err)
	}
	if s.jobs < 1 {
		return flags.Usagef("--jobs is %d: it must be at least 1", s.jobs)
	}
	if _, err := os.Stat(filepath.Join(s.dir, resultsJSON)); err == nil && !s.force {
		return flags.Usagef("%s has results already: name another folder with -o, or use --force", s.dir)
	}
	if err := os.MkdirAll(s.dir, 0o777); err != nil {
		return err
	}
	return interruptible(s.execute)
}

func (s *sweeper) makePlan(words []string) error {
	plan := &s.plan
	path, settings, err := splitWords(words)
	if err != nil {
		return err
	}
	if plan.Scenario = "baseline"; path != "" {
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		plan.Scenario, plan.Text = filepath.Base(path), string(text)
	}
	for _, setting := range settings {
		if err := plan.AddSetting(setting); err != nil {
			return err
		}
	}
	plan.FillDefaults()
	return plan.Validate()
}

// execute writes whatever has finished, even if the sweep has not.
func (s *sweeper) execute(ctx context.Context) error {
	fmt.Fprintf(os.Stderr, "%d runs, %d at a time\n", len(s.plan.Runs()), s.jobs)
	executor := sweep.Executor{Jobs: s.jobs, Measure: s.plan.Measure, Progress: func(p sweep.Progress) {
		fmt.Fprintf(os.Stderr, "[%d/%d] %6.1f s  %s\n", p.Done, p.Total, p.Elapsed.Seconds(), s.plan.Describe(p.Latest))
	}}
	results, failure := executor.Execute(ctx, &s.plan)
	if len(results.Runs) == 0 {
		return failure
	}
	if failure != nil {
		*s.replay = 0
	}
	return errors.Join(failure,
		writeWhole(filepath.Join(s.dir, resultsTSV), results.WriteTSV),
		writeWhole(filepath.Join(s.dir, resultsJSON), results.WriteJSON),
		writeReport(ctx, filepath.Join(s.dir, reportHTML), results, nil, *s.replay))
}

// writeWhole touches a file only once all that goes into it is ready.
func writeWhole(path string, write func(io.Writer) error) error {
	var text bytes.Buffer
	if err := write(&text); err != nil {
		return err
	}
	if err := os.WriteFile(path, text.Bytes(), 0o666); err != nil {
		return err
	}
	_, err := fmt.Println(path)
	return err
}

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/pcap"
	"manetd/cmd/manetlab/internal/trial"
)

func simCommand() flags.Command {
	return flags.Command{
		Name: "sim", Words: scenarioWords, Details: scenarioDetails,
		Summary: "Run a scenario in the simulator, and print its figures",
		Define: func(set *flag.FlagSet) func([]string) error {
			output := defineOutput(set)
			return func(words []string) error {
				s, err := loadScenario(words)
				if err != nil {
					return err
				}
				return interruptible(func(ctx context.Context) error {
					return output.of(func(capture *pcap.File) (*trial.Result, error) { return trial.Simulate(ctx, s, capture) })
				})
			}
		},
	}
}

func emuCommand() flags.Command {
	return flags.Command{
		Name: "emu", Words: scenarioWords, Details: scenarioDetails,
		Summary: "Run a scenario on real daemons, and print its figures",
		Define: func(set *flag.FlagSet) func([]string) error {
			output, findManetd := defineOutput(set), defineManetd(set)
			return func(words []string) error {
				s, err := loadScenario(words)
				if err != nil {
					return err
				}
				program, err := findManetd()
				if err != nil {
					return err
				}
				return inSandbox(func(ctx context.Context) error {
					return output.of(func(capture *pcap.File) (*trial.Result, error) {
						fmt.Fprintf(os.Stderr, "This takes %v.\n", s.Warmup.Duration+s.Duration.Duration)
						results, err := trial.Emulation{Capture: capture, Ask: true}.Run(ctx, trial.Manetd("manetd", program, s))
						if err != nil {
							return nil, err
						}
						return results[0], nil
					})
				})
			}
		},
	}
}

func defineManetd(set *flag.FlagSet) (find func() (string, error)) {
	named := set.String("manetd", "", "the `PROGRAM` to run, if not the one beside manetlab")
	return func() (string, error) {
		if *named == "" {
			return trial.FindManetd()
		}
		path, err := exec.LookPath(*named)
		if err != nil {
			return "", flags.Usagef("%w", err)
		}
		return path, nil
	}
}

// output is where the results of one run go.
type output struct {
	json bool
	pcap string
}

func defineOutput(set *flag.FlagSet) *output {
	o := &output{}
	set.BoolVar(&o.json, "json", false, "print JSON")
	set.StringVar(&o.pcap, "pcap", "", "write every frame to `FILE`")
	return o
}

func (o *output) of(run func(*pcap.File) (*trial.Result, error)) (err error) {
	var capture *pcap.File
	if o.pcap != "" {
		if capture, err = pcap.Create(o.pcap); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, capture.Close()) }()
	}
	result, err := run(capture)
	if err != nil {
		return err
	}
	return emit(o.json, result, result.Text())
}

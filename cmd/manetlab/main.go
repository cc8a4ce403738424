// Manetlab runs manetd on a workstation: in a simulator, and as real daemons on
// an emulated radio channel.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/cmd/manetlab/internal/scenario"
)

func main() {
	program := flags.Program{
		Name:    "manetlab",
		Summary: "manetlab simulates, emulates and measures networks of manetd routers.",
		Commands: []flags.Command{
			demoCommand(),
			simCommand(),
			emuCommand(),
			benchCommand(),
			sweepCommand(),
			reportCommand(),
		},
		Out: os.Stdout, Err: os.Stderr,
	}
	os.Exit(program.Run(os.Args[1:]))
}

const (
	scenarioWords   = "[FILE] [KEY=VALUE...]"
	scenarioDetails = `Without a file, 40 routers move in a 500 m square with a range of 250 m.
A KEY is one of the scenario's (routers=20 seed=3 loss=0.1 speed=0 modem=true),
of manetd's file (protocol=ospfv2), or of its interfaces (flooding=mdr).`
)

// splitWords tells the name of a scenario's file from the overrides.
func splitWords(words []string) (path string, overrides []string, err error) {
	for _, word := range words {
		switch {
		case strings.Contains(word, "="):
			overrides = append(overrides, word)
		case path != "":
			return "", nil, flags.Usagef("%s and %s: give one scenario", path, word)
		default:
			path = word
		}
	}
	return path, overrides, nil
}

func loadScenario(words []string) (*scenario.Scenario, error) {
	path, overrides, err := splitWords(words)
	if err != nil {
		return nil, err
	}
	s, err := scenario.Load(path, overrides...)
	if err != nil {
		return nil, flags.Usagef("%w", err)
	}
	return s, nil
}

// interruptible runs work with a context that ends on ^C.
func interruptible(work func(context.Context) error) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	err := work(ctx)
	if err != nil && ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return err
}

// inSandbox runs the whole command again in a sandbox, where it then does the work.
func inSandbox(work func(context.Context) error) error {
	inside, err := netns.Sandboxed()
	if err != nil {
		return err
	}
	if inside {
		return interruptible(work)
	}
	status, err := netns.Sandbox()
	if err == nil {
		os.Exit(status)
	}
	return err
}

// emit prints a value as JSON, or else its text.
func emit(asJSON bool, value any, text string) error {
	if asJSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
	_, err := fmt.Print(text)
	return err
}

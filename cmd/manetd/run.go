package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"syscall"

	"manetd/board"
	"manetd/cmd/internal/assemble"
	"manetd/cmd/internal/flags"
	"manetd/cmd/manetd/internal/daemon"
)

// localCommands are those that need no running daemon.
func (c console) localCommands() []flags.Command {
	return []flags.Command{{
		Name: "run", Words: "[-c FILE] [INTERFACE...]", Summary: "Route, in the foreground", Define: c.run,
		Details: "An interface that is named here has the type manet. Without -c no file is then\n" +
			"read, and lo is passive. SIGHUP reloads; SIGTERM removes the routes and stops.",
	}, {
		Name: "check", Words: "[-c FILE] [INTERFACE...]", Define: c.check,
		Summary: "Check a configuration, and print it with every default",
		Details: "Secrets are hidden. The exit status is 2 if the file is bad.",
	}}
}

// source is where a configuration comes from.
type source struct {
	path, socket, stateDir string
	interfaces             []string
}

func newSource(set *flag.FlagSet) *source {
	s := &source{}
	set.StringVar(&s.path, "c", "", "read `FILE` (default "+board.DefaultFile+")")
	return s
}

func (s *source) load() (*board.Config, error) {
	path := s.path
	if path == "" && len(s.interfaces) == 0 {
		path = board.DefaultFile
	}
	config, err := board.Load(path, s.interfaces...)
	if err != nil {
		return nil, flags.Usagef("%w", err)
	}
	config.Socket, config.StateDir = cmp.Or(s.socket, config.Socket), cmp.Or(s.stateDir, config.StateDir)
	return config, nil
}

func (c console) run(set *flag.FlagSet) func([]string) error {
	s := newSource(set)
	set.StringVar(&s.socket, "socket", "", "listen at `PATH`, whatever the file says")
	set.StringVar(&s.stateDir, "state-dir", "", "keep the state in `DIR`, whatever the file says")
	return func(words []string) error {
		s.interfaces = words
		config, err := s.load()
		if err != nil {
			return err
		}
		// The path is read now, as an upgrade replaces the file.
		executable, _ := os.Executable()
		again, err := daemon.Run(config, daemon.Options{
			Load: s.load, NewEngine: assemble.Engine, Version: version, Executable: executable,
		})
		if again {
			err = fmt.Errorf("run %s: %w", executable, syscall.Exec(executable, os.Args, os.Environ()))
		}
		return err
	}
}

func (c console) check(set *flag.FlagSet) func([]string) error {
	s := newSource(set)
	return func(words []string) error {
		s.interfaces = words
		config, err := s.load()
		if err != nil {
			return err
		}
		for _, warning := range config.Warnings {
			_, _ = fmt.Fprintln(c.err, "warning:", warning)
		}
		_, err = io.WriteString(c.out, config.TOML())
		return err
	}
}

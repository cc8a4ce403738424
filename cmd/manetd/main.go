// Manetd is a routing daemon for radios in mobile ad hoc networks, and the
// commands that talk to it.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetd/internal/daemon"
)

// The Makefile sets these.
var (
	version = "devel"
	commit  = "unknown"
	target  = runtime.GOARCH
)

// console is where a command reads and writes.
type console struct {
	in       io.Reader
	out, err io.Writer
}

func main() {
	if len(os.Args) > 1 && os.Args[1] == "run" {
		daemon.Slim()
	}
	os.Exit(console{os.Stdin, os.Stdout, os.Stderr}.main(os.Args[1:]))
}

func (c console) main(args []string) int {
	program := flags.Program{
		Name: "manetd", Summary: "manetd routes across mobile ad hoc networks.", Out: c.out, Err: c.err,
		Commands: slices.Concat(c.localCommands(), c.viewCommands(), c.changeCommands(), []flags.Command{
			{Name: "version", Summary: "Print the version, the commit and the target", Define: c.version},
		}),
	}
	if len(args) == 1 && args[0] == "--version" {
		args = []string{"version"}
	}
	return program.Run(args)
}

func (c console) version(*flag.FlagSet) func([]string) error {
	return noWords(func() error {
		_, err := fmt.Fprintf(c.out, "manetd %s (commit %s, linux/%s, %s)\n", version, commit, target, runtime.Version())
		return err
	})
}

// noWords is for a command that takes only flags.
func noWords(action func() error) func([]string) error {
	return func(words []string) error {
		if len(words) > 0 {
			return flags.Usagef("unexpected argument %q", words[0])
		}
		return action()
	}
}

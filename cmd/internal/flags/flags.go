// Package flags parses command lines in which flags may follow the other words,
// and runs the commands of a program.
package flags

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
)

// The exit statuses other than success.
const (
	Failure  = 1
	BadUsage = 2
)

// UsageError is a fault in the command line or in a file that it names.
type UsageError struct{ error }

func (e UsageError) Unwrap() error { return e.error }

// Usagef makes an error that ends a program with the status BadUsage.
func Usagef(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }

// Command is one of a program's commands.
type Command struct {
	Name string
	// Words shows what follows the name, such as "WHAT [--json]".
	Words string
	// Summary is one line, and Details any further text for --help.
	Summary, Details string
	// Define declares the flags, and returns what to do with the other words.
	Define func(set *flag.FlagSet) func(words []string) error
}

// Program is a set of commands.
type Program struct {
	Name, Summary string
	Commands      []Command
	Out, Err      io.Writer
}

// Run carries out the command that args name, and returns the exit status.
func (p *Program) Run(args []string) int {
	if len(args) == 0 {
		p.help(p.Err)
		return BadUsage
	}
	if args[0] == "help" || args[0] == "--help" || args[0] == "-help" || args[0] == "-h" {
		if len(args) == 1 {
			p.help(p.Out)
			return 0
		}
		args = []string{args[1], "--help"}
	}
	err := Usagef("unknown command %q; see %s --help", args[0], p.Name)
	for i := range p.Commands {
		if p.Commands[i].Name == args[0] {
			err = p.run(&p.Commands[i], args[1:])
		}
	}
	if err == nil {
		return 0
	}
	_, _ = fmt.Fprintf(p.Err, "%s: %v\n", p.Name, err)
	if errors.As(err, new(UsageError)) {
		return BadUsage
	}
	return Failure
}

func (p *Program) run(command *Command, args []string) error {
	set := flag.NewFlagSet(command.Name, flag.ContinueOnError)
	set.SetOutput(io.Discard)
	action := command.Define(set)
	words, err := Parse(set, args)
	if errors.Is(err, flag.ErrHelp) {
		_, err = io.WriteString(p.Out, p.commandHelp(command, set))
		return err
	}
	if err != nil {
		return Usagef("%w; see %s %s --help", err, p.Name, command.Name)
	}
	return action(words)
}

// Parse sets the flags, wherever they stand, and returns the other words. All
// that follows "--" is words.
func Parse(set *flag.FlagSet, args []string) (words []string, err error) {
	for {
		if err := set.Parse(args); err != nil {
			return nil, err
		}
		rest := set.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			return append(words, rest...), nil
		}
		words, args = append(words, rest[0]), rest[1:]
	}
}

func (p *Program) help(to io.Writer) {
	text := p.Summary + "\n\nUsage: " + p.Name + " COMMAND [ARGUMENTS]\n\n"
	for _, command := range p.Commands {
		text += fmt.Sprintf("  %-10s%s\n", command.Name, command.Summary)
	}
	_, _ = fmt.Fprintf(to, "%s\n%s COMMAND --help says more.\n", text, p.Name)
}

func (p *Program) commandHelp(command *Command, set *flag.FlagSet) string {
	text := strings.TrimSpace("Usage: "+p.Name+" "+command.Name+" "+command.Words) + "\n\n" + command.Summary + ".\n"
	if command.Details != "" {
		text += "\n" + command.Details + "\n"
	}
	gap := "\n"
	set.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		name := "--" + f.Name
		if len(f.Name) == 1 {
			name = name[1:]
		}
		if f.DefValue != "" && f.DefValue != "false" && f.DefValue != "0" && f.DefValue != "0s" {
			usage += " (default " + f.DefValue + ")"
		}
		text += fmt.Sprintf("%s  %-16s %s\n", gap, name+" "+value, usage)
		gap = ""
	})
	return text
}

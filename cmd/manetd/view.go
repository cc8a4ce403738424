package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"manetd/cmd/internal/control"
	"manetd/cmd/internal/flags"
)

const subjects = "status, interfaces, neighbors, routes, database, relays, links, topology"

// viewCommands are those that look at a running daemon.
func (c console) viewCommands() []flags.Command {
	return []flags.Command{{
		Name: "show", Words: "WHAT [--json]", Summary: "Print part of the daemon's state", Define: c.show,
		Details: "WHAT is one of:\n  " + subjects,
	}, {
		Name: "metrics", Summary: "Print counters and gauges for Prometheus", Define: c.plain("metrics"),
	}, {
		Name: "events", Words: "[--json]", Summary: "Print what happens, until interrupted", Define: c.stream("events"),
	}, {
		Name: "trace", Words: "[--json]", Summary: "Print each packet and each LSA in it, until interrupted",
		Details: "The JSON form has the packets' bytes too.", Define: c.stream("trace"),
	}}
}

func (c console) show(set *flag.FlagSet) func([]string) error {
	r := c.remote(set)
	json := set.Bool("json", false, "the same as --format json")
	format := set.String("format", "text", "`NAME`: json; for topology also dot, netjson")
	return func(words []string) error {
		if len(words) != 1 || !slices.Contains(strings.Split(subjects, ", "), words[0]) {
			return flags.Usagef("show takes one of: %s", subjects)
		}
		if *json && *format == "text" {
			*format = "json"
		}
		return r.ask("show", words[0], *format)
	}
}

func (c console) stream(name string) func(*flag.FlagSet) func([]string) error {
	return func(set *flag.FlagSet) func([]string) error {
		r := c.remote(set)
		json := set.Bool("json", false, "print one JSON object on each line")
		return noWords(func() error {
			if *json {
				name += " json"
			}
			return r.converse([]string{name}, r.follow)
		})
	}
}

func (r *remote) follow(client *control.Client) error {
	for {
		switch err := r.print(client.Next()); {
		case errors.Is(err, io.EOF):
			return errors.New("the daemon hung up")
		case errors.As(err, new(*control.Error)):
			_, _ = fmt.Fprintln(r.err, "warning:", err)
		case err != nil:
			return err
		}
	}
}

package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"strconv"
	"strings"

	"manetd/cmd/internal/control"
	"manetd/cmd/internal/flags"
)

// changeCommands are those that act on a running daemon.
func (c console) changeCommands() []flags.Command {
	return []flags.Command{{
		Name: "reload", Words: "[--trial TIME | --confirm | --rollback]", Summary: "Read the file again", Define: c.reload,
		Details: "A bad file changes nothing, and the exit status is 2.",
	}, {
		Name: "drain", Summary: "Take this router out of transit", Define: c.plain("drain"),
	}, {
		Name: "undrain", Summary: "Put it back", Define: c.plain("undrain"),
	}, {
		Name: "restart", Summary: "Run the installed binary again, while traffic flows on", Define: c.plain("restart"),
	}, {
		Name: "stop", Words: "[--graceful]", Summary: "Stop the daemon, and wait until it has gone", Define: c.stop,
	}, {
		Name: "report", Words: "INTERFACE NEIGHBOR [gone | KEY=VALUE...]", Define: c.report,
		Summary: "Tell the daemon what a driver knows about a link",
		Details: "NEIGHBOR is a MAC or IP address. The keys are rate, rx_rate and throughput\n" +
			"(bit/s, with k, M or G), loss and busy (percent), signal and noise (dBm), and\n" +
			"latency (ms). \"report INTERFACE reset\" forgets all figures. \"report -\" reads\n" +
			"one report from each line of standard input.",
	}}
}

func (c console) reload(set *flag.FlagSet) func([]string) error {
	r := c.remote(set)
	trial := set.String("trial", "", "roll back after `TIME`, such as 60s, unless confirmed")
	confirm := set.Bool("confirm", false, "keep the configuration that is on trial")
	rollback := set.Bool("rollback", false, "end the trial now")
	return noWords(func() error {
		words := []string{"reload"}
		set.Visit(func(f *flag.Flag) {
			if f.Name == "trial" {
				if _, err := strconv.Atoi(*trial); err == nil {
					*trial += "s"
				}
				words = append(words, "trial "+*trial)
			}
		})
		if *confirm {
			words = append(words, "confirm")
		}
		if *rollback {
			words = append(words, "rollback")
		}
		if len(words) > 2 {
			return flags.Usagef("--trial, --confirm and --rollback exclude each other")
		}
		return r.ask(words...)
	})
}

func (c console) stop(set *flag.FlagSet) func([]string) error {
	r := c.remote(set)
	graceful := set.Bool("graceful", false, "keep the routes, and ask neighbors to wait for a restart")
	return noWords(func() error {
		words := []string{"stop"}
		if *graceful {
			words = append(words, "graceful")
		}
		return r.converse(words, func(client *control.Client) error {
			_, _ = client.Next() // The daemon hangs up as the last thing that it does.
			return nil
		})
	})
}

func (c console) report(set *flag.FlagSet) func([]string) error {
	r := c.remote(set)
	return func(words []string) error {
		if len(words) == 1 && words[0] == "-" {
			return r.feed()
		}
		if len(words) < 2 {
			return flags.Usagef("a report names an interface and a neighbor")
		}
		return r.ask(append([]string{"report"}, words...)...)
	}
}

// feed goes on after a line that is refused, and fails at the end.
func (r *remote) feed() error {
	client, err := r.dial()
	if err != nil {
		return err
	}
	defer client.Close()
	var refused error
	lines := bufio.NewScanner(r.in)
	for number := 1; lines.Scan(); number++ {
		if strings.TrimSpace(lines.Text()) == "" {
			continue
		}
		if _, err := client.Ask("report", lines.Text()); errors.As(err, new(*control.Error)) {
			_, _ = fmt.Fprintf(r.err, "line %d: %v\n", number, err)
			refused = errors.New("some reports were refused")
		} else if err != nil {
			return err
		}
	}
	return errors.Join(lines.Err(), refused)
}

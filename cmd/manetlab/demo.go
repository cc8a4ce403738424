package main

import (
	"context"
	"flag"
	"fmt"
	"strings"
	"time"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/daemons"
	"manetd/cmd/manetlab/internal/scenario"
	"manetd/cmd/manetlab/internal/trial"
	"manetd/core"
	"manetd/core/sim"
)

func demoCommand() flags.Command {
	return flags.Command{
		Name: "demo", Summary: "Watch eight real daemons converge, lose a link and heal",
		Define: func(set *flag.FlagSet) func([]string) error {
			findManetd := defineManetd(set)
			return func(words []string) error {
				if len(words) > 0 {
					return flags.Usagef("demo takes no arguments")
				}
				program, err := findManetd()
				if err != nil {
					return err
				}
				return inSandbox(func(ctx context.Context) error { return runDemo(ctx, program) })
			}
		},
	}
}

const demoIntroduction = `Eight manetd daemons run in network namespaces, on one emulated radio channel.
Each hears only the two beside it:

    r1 --- r2 --- r3 --- r4
    |                    |
    r8 --- r7 --- r6 --- r5

`

// demoPatience is many times what a step takes, even on a busy machine.
const demoPatience = 2 * time.Minute

type demo struct {
	*trial.Field
	program string
	began   time.Time
	// from pings to.
	from, to *sim.Router
}

func runDemo(ctx context.Context, program string) error {
	s, err := scenario.Load("", "routers=8", "topology=ring", `families=["ipv6", "ipv4"]`)
	if err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	field, err := trial.NewField(trial.Manetd("manetd", program, s), fail)
	if err != nil {
		return err
	}
	defer field.Close()
	routers := field.Air.Net.Routers()
	d := &demo{Field: field, program: program, began: time.Now(), from: routers[0], to: routers[3]}

	fmt.Print(demoIntroduction)
	if err := field.StartDaemons(); err != nil {
		return err
	}
	field.Air.Start()
	if err := d.converge(ctx); err != nil {
		return err
	}
	if err := d.show("neighbors", "routes"); err != nil {
		return err
	}
	if err := d.pingUntil(ctx, 3); err != nil {
		return err
	}

	field.Air.Do(func() { field.Air.Net.Channels()[0].Cut(routers[1], routers[2]) })
	broken := time.Now()
	d.say("the link between r2 and r3 breaks, and nobody is told")
	if err := d.pingUntil(ctx, 5); err != nil {
		return err
	}
	d.say("healed, %.1f s after the break", time.Since(broken).Seconds())
	return nil
}

func (d *demo) say(format string, args ...any) {
	fmt.Printf("%5.1f s  %s\n", time.Since(d.began).Seconds(), fmt.Sprintf(format, args...))
}

// poll calls a step twice a second until it is done.
func poll(ctx context.Context, goal string, done func() bool) error {
	for began := time.Now(); !done(); {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(sim.SampleInterval):
		}
		if time.Since(began) > demoPatience {
			return fmt.Errorf("gave up waiting for %s after %v", goal, demoPatience)
		}
	}
	return nil
}

func (d *demo) converge(ctx context.Context) error {
	routers, shown := d.Air.Net.Routers(), -1
	pairs := len(routers) * (len(routers) - 1)
	return poll(ctx, "routes", func() bool {
		routed := 0
		d.Air.Do(func() {
			for _, from := range routers {
				for _, to := range routers {
					if from != to && from.WalkTo(to).Fate == sim.Delivered {
						routed++
					}
				}
			}
		})
		if routed != shown {
			d.say("%2d of %d pairs have a path through the kernels' tables", routed, pairs)
		}
		shown = routed
		return routed == pairs
	})
}

func (d *demo) show(sections ...string) error {
	manetd := daemons.Manetd{Program: d.program, Namespace: d.Namespaces[d.from.Number-1]}
	for _, what := range sections {
		result, err := manetd.Command("show", what)
		if err != nil {
			return err
		}
		if err := result.Err(); err != nil {
			return err
		}
		fmt.Printf("\n%v# manetd show %s\n%s", d.from, what, result.Stdout)
	}
	fmt.Println()
	return nil
}

// pingUntil pings in each family until the answer comes over so many hops.
func (d *demo) pingUntil(ctx context.Context, want int) error {
	for _, family := range []core.Families{core.IPv6, core.IPv4} {
		if err := poll(ctx, "a ping", func() bool { return d.ping(family) == want }); err != nil {
			return err
		}
	}
	return nil
}

func (d *demo) ping(family core.Families) (hops int) {
	target := d.to.Address(family)
	hops, err := d.Namespaces[d.from.Number-1].Ping(d.from.Address(family), target, sim.SampleInterval)
	if err != nil {
		d.say("%v pings %v at %v: no answer", d.from, d.to, target)
		return 0
	}
	var path []*sim.Router
	d.Air.Do(func() {
		if d.Air.ReadRoutes() == nil {
			path = d.from.Walk(target).Path
		}
	})
	d.say("%v pings %v at %v: %d hops, %s", d.from, d.to, target, hops, strings.Trim(fmt.Sprint(path), "[]"))
	return hops
}

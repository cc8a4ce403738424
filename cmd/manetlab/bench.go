package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/scenario"
	"manetd/cmd/manetlab/internal/trial"
)

func benchCommand() flags.Command {
	return flags.Command{
		Name: "bench", Words: scenarioWords,
		Summary: "Run manetd beside other daemons on the same motion, and compare them",
		Details: scenarioDetails + `

NRL_SBIN names the folder of NRL's zebra and ospf6d, and OLSRD2 a build of
olsrd2_static. Without --daemons, the peers that are absent are left out.`,
		Define: func(set *flag.FlagSet) func([]string) error {
			b := &bench{findManetd: defineManetd(set)}
			set.BoolVar(&b.json, "json", false, "print JSON")
			set.StringVar(&b.daemons, "daemons", "", "run this `LIST` of manetd,"+strings.Join(trial.PeerNames, ","))
			set.Func("variant", "also run manetd with these `KEYS`, such as \"flooding=mdr\"", func(keys string) error {
				b.variants = append(b.variants, keys)
				return nil
			})
			return b.run
		},
	}
}

type bench struct {
	json       bool
	daemons    string
	variants   []string
	findManetd func() (string, error)
}

func (b *bench) run(words []string) error {
	s, err := loadScenario(words)
	if err != nil {
		return err
	}
	names := append([]string{"manetd"}, trial.PeerNames...)
	if b.daemons != "" {
		names = strings.Split(b.daemons, ",")
	}
	ours, err := b.ours(s, words, slices.Contains(names, "manetd"))
	if err != nil {
		return err
	}
	peers, notes, err := b.peers(names, s)
	if err != nil {
		return err
	}
	return inSandbox(func(ctx context.Context) error {
		fmt.Fprintf(os.Stderr, "%sThis takes %v.\n", notes, s.Warmup.Duration+s.Duration.Duration)
		results, err := trial.Emulation{}.Run(ctx, slices.Concat(ours, peers)...)
		if err != nil {
			return err
		}
		return emit(b.json, results, trial.Compare(results[:len(ours)], results[len(ours):]))
	})
}

func (b *bench) ours(common *scenario.Scenario, words []string, withDefaults bool) (contenders []trial.Contender, err error) {
	variants := b.variants
	if withDefaults {
		variants = append([]string{""}, variants...)
	}
	for _, keys := range variants {
		program, err := b.findManetd()
		if err != nil {
			return nil, err
		}
		s, err := loadScenario(slices.Concat(words, strings.Fields(keys)))
		if err != nil {
			return nil, err
		}
		if !s.SameGround(common) {
			return nil, flags.Usagef("--variant %q changes the network, which all daemons share: only manetd's keys and modem may differ", keys)
		}
		contenders = append(contenders, trial.Manetd(strings.TrimSpace("manetd "+keys), program, s))
	}
	return contenders, nil
}

func (b *bench) peers(names []string, s *scenario.Scenario) (contenders []trial.Contender, notes string, err error) {
	for _, name := range names {
		if name == "manetd" {
			continue
		}
		switch peer, err := trial.Peer(name, s); {
		case err == nil:
			contenders = append(contenders, peer)
		case b.daemons != "":
			return nil, "", flags.Usagef("cannot run %s: %w", name, err)
		default:
			notes += fmt.Sprintf("Leaving out %s: %v.\n", name, err)
		}
	}
	return contenders, notes, nil
}

// Package sweep runs a scenario many times over, with every combination of some
// settings, on every core.
package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxRuns catches a slip of the hand before it fills the memory.
const maxRuns = 100_000

// Plan is what to run: each variant, at each combination of the axes' values,
// with each seed.
type Plan struct {
	// Scenario names what all runs start from, and Text is its file. Fixed has
	// the settings, each "key=value", that all runs add to it.
	Scenario string    `json:"scenario"`
	Text     string    `json:"scenario_text"`
	Fixed    []string  `json:"fixed"`
	Axes     []Axis    `json:"axes"`
	Variants []Variant `json:"variants"`
	Seeds    []uint64  `json:"seeds"`
	Bounds   []Bound   `json:"bounds,omitempty"`
}

// Axis is one setting, and the values that it takes in turn.
type Axis struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

// Variant is a named group of settings, each "key=value": one line of a plot.
type Variant struct {
	Name     string   `json:"name"`
	Settings []string `json:"settings"`
}

// Run is one combination.
type Run struct {
	Variant string `json:"variant"`
	// Values has one for each axis.
	Values []string `json:"values"`
	Seed   uint64   `json:"seed"`
}

// Check finds what is wrong with a plan's shape. It knows nothing of settings.
func (p *Plan) Check() error {
	if len(p.Variants) == 0 || len(p.Seeds) == 0 {
		return errors.New("a sweep needs a variant and a seed")
	}
	problems := []error{twice("seed", p.Seeds)}
	var variants, axes []string
	for _, variant := range p.Variants {
		variants = append(variants, variant.Name)
	}
	runs := float64(len(p.Variants)) * float64(len(p.Seeds))
	for _, axis := range p.Axes {
		axes, runs = append(axes, axis.Name), runs*float64(len(axis.Values))
		problems = append(problems, twice(axis.Name, axis.Values), p.checkClash(axis.Name))
	}
	for _, setting := range p.Fixed {
		key, _, _ := strings.Cut(setting, "=")
		axes, problems = append(axes, key), append(problems, p.checkClash(key))
	}
	for _, bound := range p.Bounds {
		problems = append(problems, p.checkBound(bound))
	}
	if runs < 1 || runs > maxRuns {
		return fmt.Errorf("the sweep has %.0f runs, but must have from 1 to %d", runs, maxRuns)
	}
	return errors.Join(append(problems, twice("variant", variants), twice("key", axes))...)
}

// checkClash refuses a key that would silently have two values.
func (p *Plan) checkClash(key string) error {
	for _, variant := range p.Variants {
		if slices.ContainsFunc(variant.Settings, func(setting string) bool { return strings.HasPrefix(setting, key+"=") }) {
			return fmt.Errorf("%s is given, but the variant %s sets it too", key, variant.Name)
		}
	}
	return nil
}

func twice[T comparable](what string, list []T) error {
	seen := map[T]bool{}
	for _, item := range list {
		if seen[item] {
			return fmt.Errorf("%s %v is given twice", what, item)
		}
		seen[item] = true
	}
	return nil
}

// Runs lists every combination within the bounds. The first axis changes slowest,
// and the seed fastest.
func (p *Plan) Runs() []Run {
	combinations := [][]string{{}}
	for _, axis := range p.Axes {
		var longer [][]string
		for _, values := range combinations {
			for _, value := range axis.Values {
				longer = append(longer, append(slices.Clip(values), value))
			}
		}
		combinations = longer
	}
	var runs []Run
	for _, values := range combinations {
		for _, variant := range p.Variants {
			for _, seed := range p.Seeds {
				runs = append(runs, Run{Variant: variant.Name, Values: values, Seed: seed})
			}
		}
	}
	return slices.DeleteFunc(runs, p.outOfBounds)
}

// Settings returns all that a run adds to the scenario, each "key=value".
func (p *Plan) Settings(run Run) []string {
	return slices.Concat(p.Fixed, p.Variants[p.variant(run.Variant)].Settings, p.place(run))
}

// Describe names a run.
func (p *Plan) Describe(run Run) string { return run.Variant + " " + p.Place(run) }

// Place names a run, without its variant.
func (p *Plan) Place(run Run) string { return strings.Join(p.place(run), " ") }

func (p *Plan) place(run Run) []string {
	var settings []string
	for i, axis := range p.Axes {
		settings = append(settings, axis.Name+"="+run.Values[i])
	}
	return append(settings, fmt.Sprint("seed=", run.Seed))
}

func (p *Plan) variant(name string) int {
	return slices.IndexFunc(p.Variants, func(v Variant) bool { return v.Name == name })
}

func (p *Plan) axis(name string) int {
	return slices.IndexFunc(p.Axes, func(a Axis) bool { return a.Name == name })
}

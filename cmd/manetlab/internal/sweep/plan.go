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
	// Scenario is the name of what all runs start from.
	Scenario string    `json:"scenario"`
	Axes     []Axis    `json:"axes"`
	Variants []Variant `json:"variants"`
	Seeds    []uint64  `json:"seeds"`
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

// ParseAxis reads "key=value,value".
func ParseAxis(text string) (Axis, error) {
	name, list, _ := strings.Cut(text, "=")
	axis := Axis{Name: strings.TrimSpace(name), Values: SplitList(list)}
	if axis.Name == "" || slices.Contains(axis.Values, "") {
		return Axis{}, fmt.Errorf("%q is not KEY=VALUE,VALUE", text)
	}
	return axis, nil
}

// SplitList splits at commas, but not at those inside a TOML array or string.
func SplitList(text string) []string {
	var parts []string
	start, depth, quoted := 0, 0, false
	for i, char := range text {
		switch {
		case char == '"':
			quoted = !quoted
		case quoted:
		case char == '[':
			depth++
		case char == ']':
			depth--
		case char == ',' && depth == 0:
			parts, start = append(parts, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return append(parts, strings.TrimSpace(text[start:]))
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
	if runs < 1 || runs > maxRuns {
		return fmt.Errorf("the sweep has %.0f runs, but must have from 1 to %d", runs, maxRuns)
	}
	return errors.Join(append(problems, twice("variant", variants), twice("axis", axes))...)
}

// checkClash refuses a key that would silently have two values.
func (p *Plan) checkClash(key string) error {
	for _, variant := range p.Variants {
		if slices.ContainsFunc(variant.Settings, func(setting string) bool { return strings.HasPrefix(setting, key+"=") }) {
			return fmt.Errorf("%s is swept, but the variant %s sets it too", key, variant.Name)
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

// Runs lists every combination. The first axis changes slowest, and the seed fastest.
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
	return runs
}

// Settings returns a run's own settings, each "key=value", but for its seed.
func (p *Plan) Settings(run Run) []string {
	return slices.Concat(p.Variants[p.variant(run.Variant)].Settings, p.axisSettings(run))
}

// Describe names a run.
func (p *Plan) Describe(run Run) string { return run.Variant + " " + p.Place(run) }

// Place names a run, without its variant.
func (p *Plan) Place(run Run) string {
	return strings.Join(append(p.axisSettings(run), fmt.Sprint("seed=", run.Seed)), " ")
}

func (p *Plan) axisSettings(run Run) []string {
	var settings []string
	for i, axis := range p.Axes {
		settings = append(settings, axis.Name+"="+run.Values[i])
	}
	return settings
}

func (p *Plan) variant(name string) int {
	return slices.IndexFunc(p.Variants, func(v Variant) bool { return v.Name == name })
}

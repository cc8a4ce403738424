package sweep

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// standard is the variants that need only their name.
var standard = []Variant{
	{"plain", []string{"flooding=plain"}},
	{"relays", []string{"flooding=or", "or.smart_peering=false"}},
	{"smart-peering", []string{"flooding=or", "or.smart_peering=true"}},
	{"mdr", []string{"flooding=mdr"}},
}

// AddSetting takes "key=value", which all runs share, or "key=value,value",
// which makes an axis.
func (p *Plan) AddSetting(text string) error {
	name, list, _ := strings.Cut(text, "=")
	axis := Axis{Name: strings.TrimSpace(name), Values: splitList(list)}
	switch {
	case axis.Name == "" || slices.Contains(axis.Values, ""):
		return fmt.Errorf("%q is not KEY=VALUE or KEY=VALUE,VALUE", text)
	case axis.Name == "seed":
		for _, value := range axis.Values {
			seed, err := strconv.ParseUint(value, 10, 63)
			if err != nil {
				return fmt.Errorf("the seed %q is not a whole number", value)
			}
			p.Seeds = append(p.Seeds, seed)
		}
	case len(axis.Values) == 1:
		p.Fixed = append(p.Fixed, axis.Name+"="+axis.Values[0])
	default:
		p.Axes = append(p.Axes, axis)
	}
	return nil
}

// AddVariants takes "name:key=value,key=value", or a list of standard names.
func (p *Plan) AddVariants(text string) error {
	if name, list, own := strings.Cut(text, ":"); own {
		variant := Variant{Name: name}
		if list != "" {
			variant.Settings = splitList(list)
		}
		if name == "" || slices.ContainsFunc(variant.Settings, func(s string) bool { return !strings.Contains(s, "=") }) {
			return fmt.Errorf("%q is not NAME:KEY=VALUE,KEY=VALUE", text)
		}
		p.Variants = append(p.Variants, variant)
		return nil
	}
	for _, name := range splitList(text) {
		at := slices.IndexFunc(standard, func(v Variant) bool { return v.Name == name })
		if at < 0 {
			return fmt.Errorf("%q is not plain, relays, smart-peering, mdr or NAME:KEY=VALUE", name)
		}
		p.Variants = append(p.Variants, standard[at])
	}
	return nil
}

// Pick returns a run of each variant that reaches one place: the middle of the
// values that all share, with the first seed, unless a choice "key=value" says otherwise.
func (p *Plan) Pick(choices []string) ([]Run, error) {
	var chosen Plan
	for _, choice := range choices {
		if err := chosen.AddSetting(choice); err != nil {
			return nil, err
		}
	}
	if len(chosen.Axes) > 0 || len(chosen.Seeds) > 1 {
		return nil, fmt.Errorf("%s: give one value for each key", strings.Join(choices, " "))
	}
	values := make([]string, len(p.Axes))
	for i, axis := range p.Axes {
		shared := slices.DeleteFunc(slices.Clone(axis.Values), func(value string) bool {
			return slices.ContainsFunc(p.Bounds, func(b Bound) bool { return b.Key == axis.Name && b.excludes(value) })
		})
		values[i] = shared[(len(shared)-1)/2]
	}
	for _, setting := range chosen.Fixed {
		key, value, _ := strings.Cut(setting, "=")
		at := p.axis(key)
		if at < 0 {
			return nil, fmt.Errorf("%s was not swept", key)
		}
		values[at] = value
	}
	var runs []Run
	for _, variant := range p.Variants {
		runs = append(runs, Run{Variant: variant.Name, Values: values, Seed: slices.Concat(chosen.Seeds, p.Seeds)[0]})
	}
	within := slices.DeleteFunc(slices.Clone(runs), p.outOfBounds)
	if len(within) == 0 {
		return nil, fmt.Errorf("no variant goes up to %s", p.Place(runs[0]))
	}
	return within, nil
}

// splitList splits at commas, but not at those inside a TOML array or string.
func splitList(text string) []string {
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

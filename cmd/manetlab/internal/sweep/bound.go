package sweep

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Bound ends a variant short of an axis's end, where its runs would take too long.
type Bound struct {
	Variant string  `json:"variant"`
	Key     string  `json:"key"`
	Most    float64 `json:"most"`
}

// AddBound takes "variant:key=number".
func (p *Plan) AddBound(text string) error {
	variant, setting, _ := strings.Cut(text, ":")
	key, value, _ := strings.Cut(setting, "=")
	most, err := strconv.ParseFloat(value, 64)
	if err != nil || math.IsNaN(most) || math.IsInf(most, 0) {
		return fmt.Errorf("%q is not NAME:KEY=NUMBER", text)
	}
	p.Bounds = append(p.Bounds, Bound{variant, key, most})
	return nil
}

func (p *Plan) checkBound(b Bound) error {
	if p.variant(b.Variant) < 0 {
		return fmt.Errorf("%s has a bound, but is not one of the variants", b.Variant)
	}
	if p.axis(b.Key) < 0 {
		return fmt.Errorf("%s has a bound on %s, which is not swept", b.Variant, b.Key)
	}
	values := p.Axes[p.axis(b.Key)].Values
	for _, value := range values {
		if _, err := strconv.ParseFloat(value, 64); err != nil {
			return fmt.Errorf("%s has a bound on %s, but %s is not a number", b.Variant, b.Key, value)
		}
	}
	if !slices.ContainsFunc(values, func(value string) bool { return !b.excludes(value) }) {
		return fmt.Errorf("%s has no run with %s up to %g", b.Variant, b.Key, b.Most)
	}
	return nil
}

func (b Bound) excludes(value string) bool {
	number, _ := strconv.ParseFloat(value, 64)
	return number > b.Most
}

func (p *Plan) outOfBounds(run Run) bool {
	return slices.ContainsFunc(p.Bounds, func(b Bound) bool {
		return b.Variant == run.Variant && b.excludes(run.Values[p.axis(b.Key)])
	})
}

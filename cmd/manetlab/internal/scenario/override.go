package scenario

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// table is a TOML table of any shape.
type table = map[string]any

// override is a KEY=VALUE from the command line.
type override struct {
	path  []string
	value any
}

func parseOverride(text string) (override, error) {
	key, written, found := strings.Cut(text, "=")
	if key = strings.TrimSpace(key); !found || key == "" {
		return override{}, fmt.Errorf("%q is not KEY=VALUE", text)
	}
	if key == "speed" {
		key = "motion.max_speed"
	}
	// A word needs no quotes.
	parsed := table{"value": strings.TrimSpace(written)}
	if typed := (table{}); toml.Unmarshal([]byte("value = "+written), &typed) == nil {
		parsed = typed
	}
	return override{strings.Split(key, "."), parsed["value"]}, nil
}

func (o override) applyTo(t table) {
	last := len(o.path) - 1
	for _, name := range o.path[:last] {
		inner, ok := t[name].(table)
		if !ok {
			inner = table{}
			t[name] = inner
		}
		t = inner
	}
	t[o.path[last]] = o.value
}

// override applies those that name keys of the scenario, and returns the rest.
func (s *Scenario) override(texts []string) (rest []override, err error) {
	for _, text := range texts {
		o, err := parseOverride(text)
		if err != nil {
			return nil, err
		}
		// The scenario's [[link]] takes no override, but an interface's link table does.
		if o.path[0] == "link" {
			rest = append(rest, o)
			continue
		}
		alone := table{}
		o.applyTo(alone)
		document, err := toml.Marshal(alone)
		if err == nil {
			err = s.decode(document)
		}
		if _, unknown := errors.AsType[*toml.StrictMissingError](err); unknown && o.path[0] != "motion" {
			rest = append(rest, o)
		} else if unknown {
			return nil, fmt.Errorf("%s: unknown key", text)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %s", text, cause(err))
		}
	}
	return rest, nil
}

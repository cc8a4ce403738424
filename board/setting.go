package board

import (
	"fmt"
	"slices"
	"strings"
)

// setting is one key of a table. Its name has dots if it lies in a subtable.
type setting struct {
	name  string
	value value
	// idle says when the key applies, if it does not in this configuration.
	idle string
	// required keys have no default.
	required bool
}

type settings []setting

func optional(name string, v value) setting { return setting{name: name, value: v} }
func required(name string, v value) setting { return setting{name: name, value: v, required: true} }

// only marks the settings as idle unless they apply. The condition completes
// "applies only ...".
func (all settings) only(applies bool, condition string) settings {
	for i := range all {
		if !applies {
			all[i].idle = condition
		}
	}
	return all
}

func (all settings) find(name string) *setting {
	for i := range all {
		if all[i].name == name {
			return &all[i]
		}
	}
	return nil
}

// tables is a table that repeats, such as [[interface]].
type tables struct {
	count func() int
	// add appends an element with the defaults.
	add func()
	at  func(index int) settings
}

func repeated[T any](field *[]T, fresh T, describe func(*T) settings) *tables {
	return &tables{
		count: func() int { return len(*field) },
		add:   func() { *field = append(*field, fresh) },
		at:    func(index int) settings { return describe(&(*field)[index]) },
	}
}

func (t *tables) String() string { return "" }

func (t *tables) read(n *node) error {
	if n.kind == tableNode && !n.declared && len(n.children) > 0 && n.children[0].kind == listNode {
		return n.children[0].fault("needs an [[%s]] above it", n.path())
	}
	if n.kind != listNode {
		return n.fault("write [[%s]] above each entry, with two brackets, not [%[1]s]", n.path())
	}
	for _, element := range n.children {
		if element.kind != tableNode {
			return element.fault("expected a table under [[%s]]", n.path())
		}
		t.add()
		if err := t.at(t.count() - 1).read(element); err != nil {
			return err
		}
	}
	return nil
}

// read sets what a table of the file gives.
func (all settings) read(table *node) error {
	if err := all.readUnder("", table); err != nil {
		return err
	}
	for _, s := range all {
		if s.required && table.find(s.name) == nil {
			return table.faultAt(s.name, "is missing, and has no default")
		}
	}
	return nil
}

func (all settings) readUnder(subtable string, table *node) error {
	for _, n := range table.children {
		name := dotted(subtable, n.name)
		isSubtable := slices.ContainsFunc(all, func(s setting) bool { return strings.HasPrefix(s.name, name+".") })
		var err error
		switch s := all.find(name); {
		case n.name == "" || strings.Contains(n.name, "."):
			err = n.fault("unknown key: write a dotted key without quotes")
		case s != nil:
			err = s.value.read(n)
		case !isSubtable:
			err = all.unknown(name, n)
		case n.kind != tableNode:
			err = n.fault("is a single table: write [%s], or keys that start with %q", n.path(), name+".")
		default:
			err = all.readUnder(name, n)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// idleKeys warns of each key in the file that has no effect.
func (all settings) idleKeys(table *node) (warnings []string) {
	for _, s := range all {
		n := table.find(s.name)
		if n == nil {
			continue
		}
		if s.idle != "" {
			warnings = append(warnings, n.fault("has no effect: it applies only %s", s.idle).Error())
		} else if t, repeats := s.value.(*tables); repeats {
			for i, element := range n.children {
				warnings = append(warnings, t.at(i).idleKeys(element)...)
			}
		}
	}
	return warnings
}

// write appends the settings that apply. At the top level each subtable gets a
// header, and below it keys are dotted, as people write them.
func (all settings) write(text []byte, table string) []byte {
	subtable := ""
	for _, s := range all {
		if _, repeats := s.value.(*tables); repeats || s.idle != "" {
			continue
		}
		name := s.name
		if first, rest, isDotted := strings.Cut(name, "."); isDotted && table == "" {
			if name = rest; first != subtable {
				subtable = first
				text = fmt.Appendf(text, "\n[%s]\n", subtable)
			}
		}
		text = fmt.Appendf(text, "%s = %v\n", name, s.value)
	}
	for _, s := range all {
		if t, repeats := s.value.(*tables); repeats && s.idle == "" {
			name := dotted(table, s.name)
			for i := range t.count() {
				text = t.at(i).write(fmt.Appendf(text, "\n[[%s]]\n", name), name)
			}
		}
	}
	return text
}

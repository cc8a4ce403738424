package board

import (
	"strings"

	"manetd/core"
)

// unknown explains a key that the table does not have.
func (all settings) unknown(name string, n *node) error {
	for ; n.kind == tableNode && len(n.children) > 0 && !n.declared; n = n.children[0] {
		name = dotted(name, n.children[0].name)
	}
	if refusal := refusalFor(name); refusal != "" {
		return n.fault("%s", refusal)
	}
	name = printable(name)
	nearest, least := "", 1<<30
	for _, s := range all {
		candidate := s.name
		if n.kind == tableNode && !strings.Contains(name, ".") {
			candidate, _, _ = strings.Cut(candidate, ".")
		}
		if d := distance(strings.ToLower(name), candidate); d < least {
			nearest, least = candidate, d
		}
		// The right key in the wrong subtable, or in none.
		if s.name[strings.LastIndexByte(s.name, '.')+1:] == n.name && least > 1 {
			nearest, least = s.name, 1
		}
	}
	if least > 1 {
		if home, found := defaultConfig(core.OSPFv3).settings().home("", n.name); found {
			return n.fault("unknown key here: %s belongs %s", n.name, home)
		}
	}
	return n.fault("unknown key; the nearest is %s", nearest)
}

// home says where in a file a key of this very name belongs. It adds elements
// to the tables that repeat.
func (all settings) home(table, name string) (place string, found bool) {
	for _, s := range all {
		t, repeats := s.value.(*tables)
		subtable, inSubtable := strings.CutSuffix(s.name, "."+name)
		switch {
		case repeats:
			t.add()
			if place, found = t.at(0).home(dotted(table, s.name), name); found {
				return place, true
			}
		case s.name == name && table == "":
			return "at the top of the file, above the first table", true
		case s.name == name:
			return "under [[" + table + "]]", true
		case inSubtable:
			return "under [" + dotted(table, subtable) + "]", true
		}
	}
	return "", false
}

// distance counts the edits that turn one word into the other (Levenshtein).
func distance(from, to string) int {
	row := make([]int, len(to)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(from) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(to) {
			if from[i] != to[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(to)]
}

// refusalFor recognizes, in an unknown key or value, a feature that manetd
// leaves out.
func refusalFor(word string) string {
	switch word = squeeze(word); {
	case strings.Contains(word, "virtual"), strings.Contains(word, "vlink"):
		return "virtual links are not supported: attach every area to the backbone"
	case strings.Contains(word, "nssa"), strings.Contains(word, "notsostubby"):
		return `NSSA areas are not supported: use a "normal" or a "stub" area`
	case strings.Contains(word, "nbma"), word == "nonbroadcast":
		return `NBMA networks are not supported: use type "point-to-multipoint", or "manet" with class "non-broadcast"`
	case strings.HasPrefix(word, "level1"), word == "l1", word == "l1l2", word == "level":
		return noLevel1
	case word == "lan":
		return noLAN
	}
	return ""
}

const (
	noLevel1 = "IS-IS level 1 is not supported: every circuit is at level 2"
	noLAN    = `IS-IS LAN circuits are not supported: use type "point-to-point" or "passive"`
)

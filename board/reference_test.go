package board

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"manetd/core"
)

var update = flag.Bool("update", false, "rewrite the key tables of docs/configuration.md")

const manual = "../docs/configuration.md"

func readText(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// everySetting returns each key by its full name, with its default.
func everySetting() map[string]setting {
	all := map[string]setting{}
	var collect func(table string, list settings)
	collect = func(table string, list settings) {
		for _, s := range list {
			if t, repeats := s.value.(*tables); repeats {
				t.add()
				collect(dotted(table, s.name), t.at(0))
			} else {
				all[dotted(table, s.name)] = s
			}
		}
	}
	collect("", defaultConfig(core.OSPFv3).settings())
	return all
}

// paragraph is a key or a table's header in the reference file, with its comment.
type paragraph struct{ table, header, key, value, comment string }

func readReference(t *testing.T) (paragraphs []paragraph) {
	t.Helper()
	table := ""
	for _, text := range strings.Split(strings.TrimSpace(readText(t, "reference.toml")), "\n\n")[1:] {
		lines := strings.Split(text, "\n")
		last := strings.TrimPrefix(lines[len(lines)-1], "#")
		var p paragraph
		for _, line := range lines[:len(lines)-1] {
			p.comment = strings.TrimSpace(p.comment + strings.TrimLeft(line, "#"))
		}
		if strings.HasPrefix(last, "[") {
			p.header, table = last, strings.Trim(last, "[]")
		} else {
			p.key, p.value, _ = strings.Cut(last, " = ")
		}
		p.table = table
		paragraphs = append(paragraphs, p)
	}
	return paragraphs
}

func hasNoDefault(s setting) bool {
	_, isSecret := s.value.(secret)
	return s.required || isSecret
}

func TestReferenceHasEveryKeyAndTheTrueDefaults(t *testing.T) {
	missing := everySetting()
	for _, p := range readReference(t) {
		name := dotted(p.table, p.key)
		s, found := missing[name]
		delete(missing, name)
		switch {
		case p.comment == "":
			t.Errorf("%s has no comment", name)
		case p.header != "":
		case !found:
			t.Errorf("%s is no key, or stands twice", name)
		case !hasNoDefault(s) && s.value.String() != p.value:
			t.Errorf("%s = %s in reference.toml, but the default is %v", name, p.value, s.value)
		}
	}
	for name := range missing {
		t.Errorf("reference.toml lacks %s", name)
	}
}

// uncommentedReference has every key in force, and a name for its neighbor.
func uncommentedReference(t testing.TB) string {
	t.Helper()
	text := regexp.MustCompile(`(?m)^#([a-z\[])`).ReplaceAllString(readText(t, "reference.toml"), "$1")
	return strings.Replace(text, `mac = ""`, `mac = "02:00:00:00:00:01"`, 1)
}

func TestReferenceIsValidWithAndWithoutItsMarks(t *testing.T) {
	if got, want := mustParse(t, readText(t, "reference.toml")).TOML(), mustParse(t, "").TOML(); got != want {
		t.Errorf("as shipped, it differs from an empty file:\n%s", cmp.Diff(want, got))
	}
	config := mustParse(t, uncommentedReference(t))
	if len(config.Interfaces) != 1 || len(config.Engine.Areas) != 1 || len(config.Kernel.filters) != 1 {
		t.Errorf("its tables did not take effect:\n%s", config.TOML())
	}
}

// restartKeys finds the keys that Inherit holds back, by changing every field.
func restartKeys(t *testing.T) []string {
	t.Helper()
	changed := defaultConfig(core.OSPFv3)
	for _, field := range leafFields(changed) {
		if field.path != ".Engine.Protocol" {
			field.change()
		}
	}
	keys, err := changed.Inherit(defaultConfig(core.OSPFv3))
	if err != nil {
		t.Fatal(err)
	}
	return append(keys, "protocol")
}

func keyTables(t *testing.T) string {
	t.Helper()
	const heading = "\n| Key | Default | Values | Meaning |\n|---|---|---|---|\n"
	code := regexp.MustCompile(`"([^"]+)"|(\[\[[a-z]+\]\]|\[\])`)
	markdown := func(text string) string { return code.ReplaceAllString(text, "`$1$2`") }
	all, restart := everySetting(), restartKeys(t)
	var text strings.Builder
	text.WriteString("\n### Top level\n" + heading)
	for _, p := range readReference(t) {
		if p.header != "" {
			fmt.Fprintf(&text, "\n### `%s`\n\n%s\n%s", p.header, markdown(p.comment), heading)
			continue
		}
		name := dotted(p.table, p.key)
		mark, initial, values := "", "`"+p.value+"`", ""
		if slices.Contains(restart, name) {
			mark = " †"
		}
		if hasNoDefault(all[name]) {
			initial = "required"
		}
		switch v := all[name].value.(type) {
		case *scalar:
			values = strings.NewReplacer("a time from ", "", `, or ""`, "", "true or false", "Boolean").Replace(v.accepts)
		case *list:
			values = "a list, each " + v.element().accepts
		case keyChoice:
			values = `a list of key IDs, or "all"`
		case secret:
			values = "text"
		}
		fmt.Fprintf(&text, "| `%s`%s | %s | %s | %s |\n", p.key, mark, initial, markdown(values), markdown(p.comment))
	}
	return text.String()
}

func TestManualListsEveryKey(t *testing.T) {
	prose, got, found := strings.Cut(readText(t, manual), "-->\n")
	if !found {
		t.Fatal("the manual has lost the mark above its key tables")
	}
	want := keyTables(t)
	if *update {
		if err := os.WriteFile(manual, []byte(prose+"-->\n"+want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("run `go test ./board -update`; -want +got:\n%s", diff)
	}
}

func TestManualExamplesAreValid(t *testing.T) {
	examples := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(readText(t, manual), -1)
	if len(examples) == 0 {
		t.Fatal("no examples")
	}
	for _, example := range examples {
		if warnings := mustParse(t, example[1]).Warnings; len(warnings) > 0 {
			t.Errorf("%s\n%q", example[1], warnings)
		}
	}
}

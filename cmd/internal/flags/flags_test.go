package flags_test

import (
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"

	"manetd/cmd/internal/flags"
)

func TestRun(t *testing.T) {
	for line, want := range map[string]struct {
		status int
		output string
	}{
		"echo a -c x b --loud":  {0, `["a" "b"] x true`},
		"echo -c=x -- --loud a": {0, `["--loud" "a"] x false`},
		"echo - a":              {0, `["-" "a"] none false`},
		"echo a --help":         {0, "  -c FILE          read FILE (default none)\n  --loud           shout\n"},
		"help echo":             {0, "Usage: test echo [WORD...]\n\nRepeat.\n"},
		"--help":                {0, "  echo      Repeat\n"},
		"":                      {2, "Usage: test COMMAND"},
		"ehco":                  {2, `test: unknown command "ehco"`},
		"echo a --quiet":        {2, "not defined: -quiet; see test echo --help"},
		"echo a -c":             {2, "needs an argument: -c"},
		"echo misuse":           {2, "test: wrapped: bad file"},
		"echo fail":             {1, "test: broken"},
	} {
		var out, complaints strings.Builder
		program := flags.Program{Name: "test", Out: &out, Err: &complaints, Commands: []flags.Command{{
			Name: "echo", Words: "[WORD...]", Summary: "Repeat",
			Define: func(set *flag.FlagSet) func([]string) error {
				file, loud := set.String("c", "none", "read `FILE`"), set.Bool("loud", false, "shout")
				return func(words []string) error {
					fmt.Fprintf(&out, "%q %s %v", words, *file, *loud)
					return map[string]error{
						"misuse": fmt.Errorf("wrapped: %w", flags.Usagef("bad file")), "fail": errors.New("broken"),
					}[words[0]]
				}
			},
		}}}
		status, got := program.Run(strings.Fields(line)), out.String()
		if want.status != 0 {
			got = complaints.String()
		}
		if status != want.status || !strings.Contains(got, want.output) {
			t.Errorf("%q: status %d and %q, want %d and %q", line, status, got, want.status, want.output)
		}
	}
}

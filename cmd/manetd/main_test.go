package main

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func manetd(args ...string) (status int, out, complaints string) {
	var stdout, stderr strings.Builder
	status = console{strings.NewReader(""), &stdout, &stderr}.main(args)
	return status, stdout.String(), stderr.String()
}

func TestEveryCommandHasHelpIn80Columns(t *testing.T) {
	c := console{}
	_, overview, _ := manetd("--help")
	for _, command := range slices.Concat(c.localCommands(), c.viewCommands(), c.changeCommands()) {
		status, help, _ := manetd(command.Name, "--help")
		if status != 0 || !strings.HasPrefix(help, "Usage: manetd "+command.Name) || !strings.Contains(overview, command.Name) {
			t.Errorf("%s: status %d: %s", command.Name, status, help)
		}
		for line := range strings.SplitSeq(overview+help, "\n") {
			if len(line) > 80 {
				t.Errorf("too wide: %s", line)
			}
		}
	}
}

func TestExitStatusAndMessage(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"good.toml": "[[interface]]\nname = 'wlan0'\n[[key]]\nid = 1\nsecret = 'example-key'\n",
		"bad.toml":  "[[interface]]\nname = 'wlan0'\nhelo_interval = 2\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for line, want := range map[string]struct {
		status int
		text   string
	}{
		"version":                           {0, "manetd devel (commit unknown, linux/"},
		"check -c good.toml":                {0, `name = "wlan0"`},
		"check wlan7":                       {0, `type = "manet"`},
		"check -c bad.toml":                 {2, "line 3"},
		"run -c bad.toml":                   {2, "helo_interval"},
		"run -c missing.toml":               {2, "missing.toml"},
		"show --socket s":                   {2, "show takes one of: status"},
		"show neighbor --socket s":          {2, "neighbors"},
		"show status --json --socket s":     {1, "no daemon is running at s"},
		"reload --socket s":                 {1, "no daemon is running at s"},
		"reload now --socket s":             {2, `unexpected argument "now"`},
		"reload --confirm --trial 5":        {2, "exclude each other"},
		"report wlan0 --socket s":           {2, "an interface and a neighbor"},
		"metrics --socket good.toml --json": {2, "-json"},
	} {
		status, out, complaints := manetd(strings.Fields(line)...)
		if strings.Contains(out+complaints, "example-key") {
			t.Errorf("%s shows the secret", line)
		}
		if want.status != 0 {
			out = complaints
		}
		if status != want.status || !strings.Contains(out, want.text) {
			t.Errorf("%s: status %d and %q, want %d and %q", line, status, out, want.status, want.text)
		}
	}
}

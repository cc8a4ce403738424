package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"manetd/cmd/internal/flags"
	"manetd/cmd/manetlab/internal/sweep"
)

func runSweepProgram(args ...string) (status int, complaint string) {
	var out strings.Builder
	program := flags.Program{Name: "manetlab", Commands: []flags.Command{sweepCommand(), reportCommand()}, Out: &out, Err: &out}
	return program.Run(args), out.String()
}

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSweepWritesTheSameResultsOnAnyNumberOfCores(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "ring.toml")
	if err := os.WriteFile(file, []byte("topology = 'ring'\nseed = 7\nconfig = \"protocol = 'isis'\"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{"sweep", file, "routers=4,6", "duration=10", "-o", dir}
	mustRun := func(args ...string) {
		t.Helper()
		if status, complaint := runSweepProgram(args...); status != 0 {
			t.Fatalf("%v: %s", args, complaint)
		}
	}
	mustRun(append(args, "--jobs", "1")...)
	first := readText(t, dir, resultsTSV)
	if status, complaint := runSweepProgram(args...); status != flags.BadUsage || !strings.Contains(complaint, "has results already") {
		t.Errorf("a second sweep gave %d: %s", status, complaint)
	}
	mustRun(append(args, "--jobs", "4", "--force")...)
	if second := readText(t, dir, resultsTSV); second != first || !strings.Contains(first, "\nmanetd\t6\t7\t") {
		t.Errorf("one job gave\n%s\nand four\n%s", first, second)
	}

	results, err := sweep.ReadJSON([]byte(readText(t, dir, resultsJSON)))
	if err != nil {
		t.Fatal(err)
	}
	for _, run := range results.Runs {
		if f := run.Figures; f["delivered"] != 1 || f["stretch"] != 1 || f["adjacencies"] != 2 || f["neighbors"] != 2 || f["kbps"] == 0 {
			t.Errorf("a ring gave %+v", run)
		}
	}

	// The results hold all that a report needs.
	if err := os.Remove(file); err != nil {
		t.Fatal(err)
	}
	mustRun("report", dir, "routers=6")
	if page := readText(t, dir, reportHTML); !strings.Contains(page, `"replayOf":"routers=6 seed=7"`) || !strings.Contains(page, `"adjacent":[`) {
		t.Error("the report has no replay of six routers")
	}
}

func TestSweepRefusesBadWordsBeforeItStarts(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "out")
	for words, want := range map[string]string{
		"sweep routers=20,1":                         "routers is 1",
		"sweep hello_intervall=1,2":                  "hello_intervall",
		"sweep flooding=or,mdr --variant mdr":        "the variant mdr sets it too",
		"sweep --variant fancy":                      `"fancy" is not plain`,
		"sweep routers=4 --jobs 0":                   "--jobs is 0",
		"sweep no-such-file.toml":                    "no such file",
		"sweep --up-to plain":                        "not NAME:KEY=NUMBER",
		"sweep --up-to mdr:routers=40":               "not one of the variants",
		"sweep --up-to plain:loss=0":                 "loss, which is not swept",
		"sweep --up-to plain:routers=10":             "no run with routers up to 10",
		"sweep delay=1ms,2ms --up-to manetd:delay=1": "1ms is not a number",
		"report":                               "name the results",
		"report sweep_test.go":                 "not the results of a sweep",
		"sweep routers=4 routers=5,6 seed=1,2": "key routers is given twice",
	} {
		status, complaint := runSweepProgram(append(strings.Fields(words), "-o", dir)...)
		if status != flags.BadUsage || !strings.Contains(complaint, want) {
			t.Errorf("%s: status %d: %s", words, status, complaint)
		}
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("something was written")
	}
}

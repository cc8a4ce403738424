package report

import (
	"context"
	"encoding/json"
	"html"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/sweep"
)

// exampleReport has three routers in a row, of which the first moves.
func exampleReport() *Report {
	results := &sweep.Results{Plan: sweep.Plan{
		Scenario: "</script> & co",
		Axes:     []sweep.Axis{{Name: "routers", Values: []string{"20", "40"}}, {Name: "loss", Values: []string{"0", "0.1"}}},
		Variants: []sweep.Variant{{Name: "plain"}, {Name: "relays"}},
		Seeds:    []uint64{1, 2},
	}}
	for i, run := range results.Plan.Runs() {
		figures := map[string]float64{"kbps": float64(i), "update_kbps": math.Exp2(float64(i))}
		results.Runs = append(results.Runs, sweep.Result{Run: run, Figures: figures})
	}
	row := func(seconds, x float64, nodes [3]Node) Frame {
		for i := range nodes {
			nodes[i].X, nodes[i].Y = 286*float64(i), 100
		}
		nodes[0].X, nodes[0].Links, nodes[1].Links = x, []int{2}, []int{3}
		nodes[0].Adjacent, nodes[1].Adjacent, nodes[2].Adjacent = []int{2}, []int{1, 3}, []int{2}
		return Frame{Seconds: seconds, Routers: nodes[:]}
	}
	relays := [3]Node{{Relays: []int{2}}, {Hub: true}, {Relays: []int{2}}}
	mdr := [3]Node{{Level: "other", Parent: 2}, {Level: "mdr", Parent: 2, Dependents: []int{3}}, {Level: "bmdr", Parent: 2, BackupParent: 3}}
	return &Report{Results: results, Replays: []Replay{
		{Name: "relays", Frames: []Frame{row(60, 0, relays), row(61, 100, relays)}, Flood: &Flood{
			Origin:   1,
			Sends:    []Send{{0, 1, "originated"}, {20, 2, "relayed"}},
			Arrivals: []Arrival{{1, 2, 1}, {21, 3, 2}},
		}},
		{Name: "mdr", Frames: []Frame{row(60, 0, mdr)}},
	}}
}

func TestReportInABrowser(t *testing.T) {
	browser := testenv.Program(t, "chromium")
	var page strings.Builder
	if err := exampleReport().Write(&page); err != nil {
		t.Fatal(err)
	}
	visit, err := os.ReadFile("testdata/visit.js")
	if err != nil {
		t.Fatal(err)
	}
	dom := render(t, browser, strings.NewReplacer(
		"<head>", `<head><script>const errors = []; addEventListener("error", (e) => errors.push(e.message));</script>`,
		"</body>", "<script>"+string(visit)+"</script></body>").Replace(page.String()))
	_, text, _ := strings.Cut(dom, `<pre id="seen">`)
	text, _, _ = strings.Cut(text, "</pre>")
	var seen map[string]string
	if err := json.Unmarshal([]byte(html.UnescapeString(text)), &seen); err != nil {
		t.Fatalf("the visit did not end: %v\n%s", err, dom)
	}
	want := map[string]string{
		"title":          "manetlab </script> & co",
		"dots":           "plain: 0.5 (0.0 to 1.0)|plain: 8.5 (8.0 to 9.0)|relays: 2.5 (2.0 to 3.0)|relays: 10.5 (10.0 to 11.0)",
		"rises":          "true",
		"logScale":       "kbit/s, log scale 1|10|100|1k|10k",
		"dotsWithLoss":   "relays: 6.5 (6.0 to 7.0)|relays: 14.5 (14.0 to 15.0)",
		"dotsAcrossLoss": "relays: 2.5 (2.0 to 3.0)|relays: 6.5 (6.0 to 7.0)",
		"rows":           "9",
		"network":        "2 links, 2 adjacencies, 1 MDR, 1 Backup MDR. Click a router for its own view.",
		"levels":         "2/3",
		"lines":          "2 2 2 0",
		"dependents":     "1",
		"router":         "Router 2: MDR · adjacency: 1, 3 · dependent: 3 · parent: 2",
		"relays":         "2",
		"hubs":           "2",
		"flood":          "Router 1’s LSA at 60 s has reached 2 of 2 others in 2 transmissions (1 originated, 1 relayed).",
		"senders":        "2",
		"earlyFlood":     "Router 1’s LSA at 60 s has reached 1 of 2 others in 1 transmission (1 originated).",
		"play":           "14 Pause 64 Pause 114 Play 61 s",
		"errors":         "",
		"fetched":        "",
	}
	if diff := cmp.Diff(want, seen); diff != "" {
		t.Error(diff)
	}
}

// render returns a page's document once its scripts have run.
func render(t *testing.T, browser, page string) string {
	t.Helper()
	// Not t.TempDir, which fails the test if a last helper process is still writing.
	dir, err := os.MkdirTemp("", "report") //nolint:usetesting // See above.
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "report.html")
	if err := os.WriteFile(path, []byte(page), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir=" + filepath.Join(dir, "profile"), "--dump-dom", "file://" + path,
	}
	if os.Geteuid() == 0 {
		args = append([]string{"--no-sandbox"}, args...) // Chromium refuses to start as root otherwise.
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, browser, args...)
	var dom, log strings.Builder
	command.Stdout, command.Stderr, command.Env = &dom, &log, append(os.Environ(), "HOME="+dir)
	command.SysProcAttr, command.WaitDelay = &syscall.SysProcAttr{Setpgid: true}, 10*time.Second
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	// How the browser shuts down is not what is tested.
	if err := command.Run(); !strings.Contains(dom.String(), "</html>") {
		t.Fatalf("%s: %v\n%s", browser, err, &log)
	}
	return dom.String()
}

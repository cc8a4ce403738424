package system

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/cmd/manetlab/internal/trial"
)

// manetlab returns a command line of the lab's, with manetd built beside it.
func manetlab(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	labtest.Program(t, "manetd")
	return exec.Command(labtest.Program(t, "manetlab"), args...)
}

func manetlabJSON[T any](t *testing.T, args ...string) (answer T) {
	t.Helper()
	var stderr bytes.Buffer
	command := manetlab(t, append(args, "--json")...)
	command.Stderr = &stderr
	text, err := command.Output()
	if err == nil {
		err = json.Unmarshal(text, &answer)
	}
	if err != nil {
		t.Fatalf("manetlab %v: %v\n%s%s", args, err, text, &stderr)
	}
	return answer
}

func TestDemoNeedsNeitherRootNorTools(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	host := lab.Router()
	// The programs go where any user can run them, and the PATH leads nowhere.
	programs := map[string][]byte{}
	for _, name := range []string{"manetd", "manetlab"} {
		program, err := os.ReadFile(labtest.Program(t, name))
		lab.Must(err)
		programs[name] = program
	}
	lab.Must(host.WithMounts(func() error {
		err := syscall.Mount("tmpfs", "/tmp", "tmpfs", 0, "mode=755")
		for name, program := range programs {
			// No other test may fork while the file is open for writing, or it cannot be run.
			if syscall.ForkLock.RLock(); err == nil {
				err = os.WriteFile("/tmp/"+name, program, 0o755)
			}
			syscall.ForkLock.RUnlock()
		}
		return err
	}))
	command := &exec.Cmd{Path: "/tmp/manetlab", Args: []string{"manetlab", "demo"}, Dir: "/", Env: []string{"PATH=/nowhere"}}
	if labtest.RealRoot() {
		const nobody = 65534
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	demo, err := host.StartCommand(command)
	lab.Must(err)
	status, err := demo.Wait(6 * time.Minute)
	lab.Must(err)
	if strings.Contains(demo.Log(), "cannot make namespaces") {
		testenv.Missing(t, "%s", demo.Log())
	}
	for _, want := range []string{
		"56 of 56 pairs", "2001:db8::4: 3 hops", "10.0.0.4: 3 hops", "breaks", "2001:db8::4: 5 hops", "10.0.0.4: 5 hops", "healed",
	} {
		if status != 0 || !strings.Contains(demo.Log(), want) {
			t.Fatalf("exit status %d, want 0 and %q in:\n%s", status, want, demo.Log())
		}
	}
}

func TestBothShellsAgreeOnOneScenario(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	scenario := filepath.Join(dir, "chain.toml")
	if err := os.WriteFile(scenario, []byte(`routers = 4
topology = "chain"
warmup = 50
duration = 20
modem = true
event = [
  { at = 1, action = "boot", router = 2 },
  { at = 52, action = "announce", router = 1, address = "2001:db8:1::1/128" },
]`), 0o600); err != nil {
		t.Fatal(err)
	}
	hellos := map[string]float64{}
	for _, shell := range []string{"sim", "emu"} {
		capture := filepath.Join(dir, shell+".pcap")
		got := manetlabJSON[trial.Result](t, shell, scenario, "hello_interval=1", "dead_interval=20", "--pcap", capture)
		// Each of the 3 links has two ends among the 4 routers.
		if got.Delivered < 0.9 || got.Stretch != 1 || got.Neighbors != 1.5 || got.Engine.Adjacencies != 1.5 || got.Engine.CopiesByRouter[3] < 1 {
			t.Errorf("%s: %s", shell, got.Text())
		}
		for _, share := range got.Traffic {
			if share.Kind == "hello" {
				hellos[shell] += share.Kbps
			}
		}
		if len(testenv.Packets(testenv.ReadPcap(t, capture))) == 0 {
			t.Errorf("%s captured no OSPF", shell)
		}
	}
	if hellos["sim"] == 0 || math.Abs(hellos["emu"]/hellos["sim"]-1) > 0.4 {
		t.Errorf("kbit/s of Hellos: %v", hellos)
	}
}

func TestBenchJudgesEachDaemonFromTheKernel(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "babeld")
	results := manetlabJSON[[]trial.Result](t, "bench", "routers=3", "topology=chain", "warmup=60", "duration=10",
		"--daemons", "manetd,babeld", "--variant", "flooding=mdr")
	var names []string
	for _, got := range results {
		names = append(names, got.Name)
		used := got.Footprint
		if got.Delivered < 0.5 || got.Stretch != 1 || got.Kbps == 0 || got.Engine != nil ||
			used.CPUMillisPerSecond == 0 || used.AnonymousMB == 0 || used.ResidentMB <= used.AnonymousMB {
			t.Errorf("%s: %s", got.Name, got.Text())
		}
	}
	if got, want := strings.Join(names, ", "), "manetd, manetd flooding=mdr, babeld"; got != want {
		t.Errorf("ran %s, want %s", got, want)
	}
}

func TestEmulatorLeavesNoDaemonBehind(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		// A name of its own tells this test's daemons from all others.
		alias := filepath.Join(t.TempDir(), "manetd")
		if err := os.Symlink(labtest.Program(t, "manetd"), alias); err != nil {
			t.Fatal(err)
		}
		count := func(want int) func() error {
			return func() error {
				if got := processesRunning(alias); got != want {
					return fmt.Errorf("%v: %d daemons run, want %d", signal, got, want)
				}
				return nil
			}
		}
		command := manetlab(t, "emu", "routers=3", "warmup=600", "--manetd", alias)
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, time.Minute, count(3))
		if err := command.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, time.Minute, count(0))
		if command.Wait() == nil {
			t.Errorf("%v: an unfinished run ended in success", signal)
		}
	}
}

func processesRunning(program string) (count int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range paths {
		if line, _ := os.ReadFile(path); bytes.HasPrefix(line, []byte(program+"\x00")) {
			count++
		}
	}
	return count
}

func TestManetlabRefusesBadUsage(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"sim routers=1":             "routers is 1",
		"emu absent.toml":           "no such file",
		"bench --daemons ripd":      "cannot run ripd",
		"bench --variant flodding=": "flooding",
		"bench --variant loss=0.1":  "changes the network",
	} {
		text, err := manetlab(t, strings.Fields(args)...).CombinedOutput()
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 || !strings.Contains(string(text), want) {
			t.Errorf("%s: %v: %s, want exit status 2 and %q", args, err, text, want)
		}
	}
}

package system

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/labtest"
)

// otherUsersExist ends a test in a user namespace, which has only root.
func otherUsersExist(t *testing.T) {
	t.Helper()
	if ids, _ := os.ReadFile("/proc/self/uid_map"); !strings.Contains(string(ids), "4294967295") {
		testenv.Missing(t, "changing the user takes real root")
	}
}

// runsAs checks the user and the capabilities of each of a process's threads.
func runsAs(t *testing.T, pid, user int, capabilities uint64) {
	t.Helper()
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid))
	if len(threads) == 0 {
		t.Error("the daemon has no threads")
	}
	for _, thread := range threads {
		status, _ := os.ReadFile(thread)
		for _, want := range []string{
			fmt.Sprintf("Uid:\t%d\t%[1]d\t%[1]d\t%[1]d\nGid:\t%[1]d\t%[1]d\t%[1]d\t%[1]d\n", user),
			fmt.Sprintf("CapPrm:\t%016x\nCapEff:\t%016[1]x\n", capabilities),
		} {
			if !strings.Contains(string(status), want) {
				t.Errorf("%s lacks %q:\n%s", thread, want, status)
			}
		}
	}
}

func TestDaemonChangesUserAndKeepsThreeCapabilities(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	otherUsersExist(t)
	r := lab.Routers(2)
	air := lab.Radio(r...)
	air.Chain(r...)
	lab.Must(os.Chmod(r[0].Dir, 0o755))
	r[0].Start("user = '4089'\n" + briskMANET)
	r[1].Start(briskMANET)
	runsAs(t, r[0].Daemon.PID(), 4089, 1<<unix.CAP_NET_ADMIN|1<<unix.CAP_NET_RAW|1<<unix.CAP_NET_BIND_SERVICE)

	// Sockets and settings for a new interface need the capabilities.
	air.Unplug(r[0])
	air.Plug(r[0])
	lab.Eventually(ample, wholeNetwork(r))
	lab.Must(labtest.Not(r[0].Logged("warning: cannot turn off"), "the kernel's settings are out of reach")())

	stranger := exec.Command(r[0].Manetd().Program, "show", "status", "--socket", r[0].Manetd().Socket())
	stranger.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 4090, Gid: 4089}}
	if output, err := stranger.CombinedOutput(); err == nil || !strings.Contains(string(output), "permission denied") {
		t.Errorf("another user got %v: %s", err, output)
	}
	lab.Must(os.Chmod(r[0].Manetd().File(), 0o600))
	lab.Must(commandSays(r[0], "reload", 2, "permission denied to user 4089 and group 4089")())
	lab.Must(commandSays(r[0], "restart", 1, "stop --graceful")())
}

func TestDaemonStartsUnprivilegedWithTwoCapabilities(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	otherUsersExist(t)
	r := lab.Routers(2)
	lab.Radio(r...).Chain(r...)
	r[1].Start(labtest.MANET)
	lab.Must(os.Chown(r[0].Dir, 4089, 4089))
	start := func(capabilities ...uintptr) {
		m := r[0].Manetd()
		command := exec.Command(m.Program, "run", "wlan0", "--socket", m.Socket(), "--state-dir", m.StateDir())
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 4089, Gid: 4089}, AmbientCaps: capabilities}
		var err error
		r[0].Daemon, err = r[0].StartCommand(command)
		lab.Must(err)
	}
	start(unix.CAP_NET_RAW)
	if status := r[0].AwaitExit(); status != 1 || r[0].Logged("CAP_NET_ADMIN")() != nil {
		t.Errorf("without a capability: status %d: %s", status, r[0].Daemon.Log())
	}
	start(unix.CAP_NET_RAW, unix.CAP_NET_ADMIN)
	lab.Eventually(ample, labtest.AllReach(dualStack, r...))
	runsAs(t, r[0].Daemon.PID(), 4089, 1<<unix.CAP_NET_ADMIN|1<<unix.CAP_NET_RAW)
	lab.Must(r[0].Command("stop").Err())
	if status := r[0].AwaitExit(); status != 0 {
		t.Errorf("the stop command leads to status %d", status)
	}
}

func TestInstalledDaemonRoutesWithTheCheckoutGone(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	checkout, root := t.TempDir(), t.TempDir()
	for _, command := range []*exec.Cmd{
		exec.Command("cp", "-r", "Makefile", "go.mod", "go.sum", "board", "cmd", "core", "dlep", "radio", "route", checkout),
		exec.Command(testenv.Program(t, "make"), "-C", checkout, "install", "DESTDIR="+root, "PREFIX=/opt"),
	} {
		command.Dir = testenv.Root(t)
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", command, err, output)
		}
	}
	lab.Must(os.RemoveAll(checkout))
	r := lab.Routers(2)
	lab.Radio(r...).Chain(r...)
	for _, router := range r {
		var err error
		router.Daemon, err = router.Namespace.Start(filepath.Join(root, "opt/bin/manetd"), "run", "wlan0")
		lab.Must(err)
	}
	lab.Eventually(ample, labtest.AllReach(dualStack, r...))
	if result := r[0].Run(filepath.Join(root, "opt/bin/manetd"), "show", "routes"); !strings.Contains(result.Stdout, "2001:db8::2/128") {
		t.Errorf("at the default socket: %+v", result)
	}
}

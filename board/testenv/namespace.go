package testenv

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// insideVariable holds the name of the test that a process was started for.
const insideVariable = "MANETD_TEST_IN_NAMESPACE"

// InNamespace runs the calling test again in a process of its own, as root of
// a fresh network namespace with lo up. It returns true in that process, and
// false, with the test's result taken over, in the first:
//
//	if !testenv.InNamespace(t) {
//		return
//	}
//
// The process has its own mounts too, and its own /sys. Without root it is in
// a user namespace, which has veth, bridges and raw sockets, but no tun.
func InNamespace(t *testing.T) bool {
	t.Helper()
	if inside := os.Getenv(insideVariable); inside == t.Name() || strings.HasPrefix(t.Name(), inside+"/") {
		if inside == t.Name() {
			furnishNamespace(t)
		}
		return true
	}
	// The child is killed when the thread that started it ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	output, err := rerun(t).CombinedOutput()
	var exit *exec.ExitError
	switch {
	case errors.As(err, &exit):
		t.Fatalf("in its namespace: %v\n%s", err, output)
	case err != nil:
		Missing(t, "cannot make namespaces: %v", err)
	case bytes.Contains(output, []byte("--- SKIP: "+t.Name()+" (")):
		t.Skipf("in its namespace:\n%s", output)
	case !bytes.Contains(output, []byte("--- PASS: "+t.Name()+" (")):
		t.Fatalf("the test did not run in its namespace:\n%s", output)
	case testing.Verbose():
		// The bar keeps tools that read test output from counting the test twice.
		t.Logf("in its namespace:\n| %s", bytes.ReplaceAll(bytes.TrimSpace(output), []byte("\n"), []byte("\n| ")))
	}
	return false
}

func rerun(t *testing.T) *exec.Cmd {
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	command := exec.Command("/proc/self/exe", "-test.v", "-test.run="+strings.Join(levels, "/"))
	if testing.Short() {
		command.Args = append(command.Args, "-test.short")
	}
	if deadline, ok := t.Deadline(); ok {
		// Timing out first leaves time to show where the child was stuck.
		command.Args = append(command.Args, "-test.timeout="+(time.Until(deadline)*9/10).String())
	}
	command.Env = append(os.Environ(), insideVariable+"="+t.Name())
	command.WaitDelay = 10 * time.Second
	command.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS,
		Pdeathsig:  syscall.SIGKILL,
	}
	if os.Geteuid() != 0 {
		command.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		command.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		command.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return command
}

func furnishNamespace(t *testing.T) {
	t.Helper()
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		Missing(t, "cannot make mounts private: %v", err)
	}
	if err := unix.Mount("sysfs", "/sys", "sysfs", 0, ""); err != nil {
		t.Logf("/sys still shows the host's interfaces: %v", err)
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Close(socket) }()
	request, err := unix.NewIfreq("lo")
	if err != nil {
		t.Fatal(err)
	}
	request.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK)
	if err := unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request); err != nil {
		Missing(t, "cannot bring lo up: %v", err)
	}
}

// Package netns makes network namespaces, and the links, processes and pings in
// them, with no outside tools. All of it lives in a sandbox, and ends with it.
package netns

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// Scratch is a folder for files that vanish with the sandbox.
const Scratch = "/dev/shm"

const (
	sandboxVariable = "MANETLAB_SANDBOX"
	// statusNoProc is how a sandbox says that it cannot have process IDs of its
	// own, as in a container that hides parts of /proc.
	statusNoProc = 120
)

// Sandboxed reports whether this process was started by Sandbox, and if so
// completes the sandbox. It must be called once, before anything else.
func Sandboxed() (bool, error) {
	if os.Getenv(sandboxVariable) == "" {
		return false, nil
	}
	if err := os.Unsetenv(sandboxVariable); err != nil {
		return true, err
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return true, fmt.Errorf("make mounts private: %w", err)
	}
	if os.Getpid() == 1 && unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "") != nil {
		os.Exit(statusNoProc)
	}
	if err := unix.Mount("tmpfs", Scratch, "tmpfs", 0, "mode=1777"); err != nil {
		return true, fmt.Errorf("mount %s: %w", Scratch, err)
	}
	return true, nil
}

// Sandbox runs this program again, with the same arguments, as the first process
// of fresh PID and mount namespaces, and returns its exit status. Without root
// there is a user namespace too. However either process ends, the kernel then
// takes down every process, interface and scratch file made in the sandbox.
func Sandbox() (status int, err error) {
	status, err = rerun(unix.CLONE_NEWNS | unix.CLONE_NEWPID)
	if status == statusNoProc {
		status, err = rerun(unix.CLONE_NEWNS)
	}
	return status, err
}

func rerun(flags uintptr) (status int, err error) {
	// The child is killed when the thread that started it ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, unix.SIGINT, unix.SIGTERM, unix.SIGHUP, unix.SIGQUIT)
	defer signal.Stop(signals)

	child, err := startSelf(flags, os.Geteuid() != 0)
	if errors.Is(err, unix.EPERM) && os.Geteuid() == 0 {
		child, err = startSelf(flags, true) // Root in a container may lack CAP_SYS_ADMIN.
	}
	if err != nil {
		return 0, fmt.Errorf("cannot make namespaces, which takes root or a kernel that allows user namespaces: %w", err)
	}
	done := make(chan struct{})
	go func() {
		_ = child.Wait() // ProcessState has the result.
		close(done)
	}()
	for {
		select {
		case received := <-signals:
			_ = child.Process.Signal(received)
		case <-done:
			if status := child.ProcessState.ExitCode(); status >= 0 {
				return status, nil
			}
			return 1, nil
		}
	}
}

func startSelf(flags uintptr, ownUser bool) (*exec.Cmd, error) {
	child := exec.Command("/proc/self/exe")
	child.Args = os.Args
	child.Env = append(os.Environ(), sandboxVariable+"=1")
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	child.SysProcAttr = &syscall.SysProcAttr{Cloneflags: flags, Pdeathsig: unix.SIGKILL}
	if ownUser {
		child.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		child.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		child.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return child, child.Start()
}

package netns

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Process is a program that runs in a namespace.
type Process struct {
	// Name is the last part of the program's path.
	Name    string
	command *exec.Cmd
	logFile string
	ended   chan struct{}
}

// Start runs a program, with both of its outputs going to a log.
func (n *Namespace) Start(program string, args ...string) (*Process, error) {
	return n.StartCommand(exec.Command(program, args...))
}

// StartCommand is Start for a command that has more settings. An output that the
// command leaves unset goes to the log.
func (n *Namespace) StartCommand(command *exec.Cmd) (*Process, error) {
	p := &Process{Name: filepath.Base(command.Path), command: command, ended: make(chan struct{})}
	log, err := os.CreateTemp(n.Dir, p.Name+"-*.log")
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()
	p.logFile = log.Name()
	if command.Stdout == nil {
		command.Stdout = log
	}
	if command.Stderr == nil {
		command.Stderr = log
	}
	if command.SysProcAttr == nil {
		command.SysProcAttr = &syscall.SysProcAttr{}
	}
	// Its own group keeps ^C from it, so that its end is not taken for a failure.
	command.SysProcAttr.Setpgid, command.SysProcAttr.Pdeathsig = true, unix.SIGKILL
	command.WaitDelay = time.Second
	if err := n.WithMounts(command.Start); err != nil {
		return nil, err
	}
	go func() {
		_ = command.Wait() // Status has the result.
		close(p.ended)
	}()
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.processes = append(n.processes, p)
	return p, nil
}

// PID returns the process ID.
func (p *Process) PID() int { return p.command.Process.Pid }

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.command.Process.Signal(signal) }

// Kill ends the process without warning, and waits until it is gone.
func (p *Process) Kill() {
	p.Signal(unix.SIGKILL)
	<-p.ended
}

// Running reports whether the process has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// Wait returns the exit status, which is -1 after a fatal signal.
func (p *Process) Wait(limit time.Duration) (status int, err error) {
	select {
	case <-p.ended:
		return p.command.ProcessState.ExitCode(), nil
	case <-time.After(limit):
		return 0, fmt.Errorf("%s still runs after %v", p.Name, limit)
	}
}

// Log returns what the process has written so far.
func (p *Process) Log() string {
	text, _ := os.ReadFile(p.logFile)
	return string(text)
}

// Tail returns the last lines of the log.
func (p *Process) Tail(count int) string {
	lines := strings.Split(strings.TrimSpace(p.Log()), "\n")
	return strings.Join(lines[max(0, len(lines)-count):], "\n")
}

// Check returns an error, with the end of the log, if the process has ended.
func (p *Process) Check() error {
	if p.Running() {
		return nil
	}
	return fmt.Errorf("%s ended (%v):\n%s", p.Name, p.command.ProcessState, p.Tail(20))
}

// Usage is what the kernel has charged a process with.
type Usage struct {
	// CPU is the time on a processor since the start, in all threads.
	CPU time.Duration
	// Resident and Anonymous are bytes of memory.
	Resident, Anonymous uint64
}

// Usage returns the usage of a running process.
func (p *Process) Usage() (Usage, error) {
	// This clock counts what /proc/PID/stat does, in nanoseconds in place of ticks.
	const schedulerClock = 2
	var cpu unix.Timespec
	if err := unix.ClockGettime(int32(^p.PID()<<3|schedulerClock), &cpu); err != nil {
		return Usage{}, fmt.Errorf("CPU time of %s: %w", p.Name, err)
	}
	// Unlike status, which shows counters that lag, this file counts the pages.
	rollup, err := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", p.PID()))
	if err != nil {
		return Usage{}, err
	}
	usage := Usage{CPU: time.Duration(cpu.Nano())}
	for line := range bytes.Lines(rollup) {
		if fields := strings.Fields(string(line)); len(fields) == 3 {
			kilobytes, _ := strconv.ParseUint(fields[1], 10, 64)
			switch fields[0] {
			case "Rss:":
				usage.Resident = kilobytes << 10
			case "Anonymous:":
				usage.Anonymous = kilobytes << 10
			}
		}
	}
	return usage, nil
}

package labtest

import (
	"fmt"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"manetd/cmd/manetlab/internal/daemons"
	"manetd/core"
)

// patience is far longer than a daemon takes to start or to end.
const patience = time.Minute

// Manetd returns the paths of the router's manetd, which is built if need be.
func (r *Router) Manetd() daemons.Manetd {
	r.lab.t.Helper()
	return daemons.Manetd{Program: Program(r.lab.t, "manetd"), Namespace: r.Namespace, RouterID: r.ID}
}

// WriteConfig replaces manetd's file, with socket, state_dir and router_id added.
func (r *Router) WriteConfig(config string) {
	r.lab.t.Helper()
	r.lab.Must(r.Manetd().Write(config))
}

// Start writes manetd's file, starts it, and waits until it answers.
func (r *Router) Start(config string) {
	r.lab.t.Helper()
	r.WriteConfig(config)
	r.StartAgain()
}

// StartAgain is Start with the file and the stored state as they are.
func (r *Router) StartAgain() {
	r.lab.t.Helper()
	daemon, err := r.Manetd().Start()
	r.lab.Must(err)
	r.Daemon, r.ending = daemon, false
	r.lab.Eventually(patience, func() error { return r.Command("show", "status").Err() })
}

// Kill ends manetd with SIGKILL.
func (r *Router) Kill() {
	r.ending = true
	r.Daemon.Kill()
}

// Stop ends manetd with SIGTERM, and fails the test unless it exits with 0.
func (r *Router) Stop() {
	r.lab.t.Helper()
	r.Daemon.Signal(unix.SIGTERM)
	if status := r.AwaitExit(); status != 0 {
		r.lab.t.Fatalf("manetd on %v exited with %d after SIGTERM", r, status)
	}
}

// AwaitExit returns the exit status of a manetd that has been told to end.
func (r *Router) AwaitExit() int {
	r.lab.t.Helper()
	r.ending = true
	status, err := r.Daemon.Wait(patience)
	r.lab.Must(err)
	return status
}

func (r *Router) crashed() error {
	if r.Daemon == nil || r.ending || r.Daemon.Running() {
		return nil
	}
	return fmt.Errorf("%v: %w", r, r.Daemon.Check())
}

// Command runs manetd with the given words and the router's socket.
func (r *Router) Command(args ...string) daemons.Result {
	r.lab.t.Helper()
	result, err := r.Manetd().Command(args...)
	r.lab.Must(err)
	return result
}

// Reload rewrites the file, and fails the test unless `manetd reload` succeeds.
func (r *Router) Reload(config string) {
	r.lab.t.Helper()
	r.WriteConfig(config)
	r.lab.Must(r.Command("reload").Err())
}

// Show returns the answer to `show WHAT --json`, for example
// Show[[]core.LinkStatus](r, "links").
func Show[T any](r *Router, what string) (answer T) {
	r.lab.t.Helper()
	r.lab.Must(r.Manetd().Show(what, &answer))
	return answer
}

// Status is the engine's status with the daemon's count of allocations.
type Status struct {
	core.Status
	HeapAllocations uint64 `json:"heap_allocations"`
}

// Status returns the answer to `show status`.
func (r *Router) Status() Status {
	r.lab.t.Helper()
	return Show[Status](r, "status")
}

// Neighbors returns the entries that manetd has for another router, one for each
// interface and family.
func (r *Router) Neighbors(other *Router) (entries []core.NeighborStatus) {
	r.lab.t.Helper()
	for _, neighbor := range Show[[]core.NeighborStatus](r, "neighbors") {
		if neighbor.RouterID == other.ID {
			entries = append(entries, neighbor)
		}
	}
	return entries
}

// Sees checks that manetd has entries for another router, all in the given state.
func (r *Router) Sees(other *Router, state string) func() error {
	return func() error {
		entries := r.Neighbors(other)
		for _, entry := range entries {
			if entry.State != state {
				return fmt.Errorf("%v has %v in state %q, not %q (%s)", r, other, entry.State, state, entry.Problem)
			}
		}
		if len(entries) == 0 {
			return fmt.Errorf("%v has no neighbor %v", r, other)
		}
		return nil
	}
}

// Logged checks that manetd's log holds a text.
func (r *Router) Logged(text string) func() error {
	return func() error {
		if !strings.Contains(r.Daemon.Log(), text) {
			return fmt.Errorf("the log of %v lacks %q", r, text)
		}
		return nil
	}
}

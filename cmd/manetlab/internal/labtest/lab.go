// Package labtest is for tests only. It puts real daemons in network namespaces.
//
//	func TestChain(t *testing.T) {
//		t.Parallel()
//		lab := labtest.New(t)
//		r := lab.Routers(3)
//		lab.Radio(r...).Chain(r...)
//		lab.Start(labtest.MANET, r...)
//		lab.Eventually(time.Minute, r[0].Reaches(r[2], core.IPv6))
//	}
//
// A helper that returns no error ends the test when it fails. A check is a
// function that returns an error until something holds. When a test fails, each
// router's logs, neighbors and routes are printed.
package labtest

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
)

// Configurations for routers on the lab's radios, wires and LANs. Keys that are
// added to their end belong to the radios or wires.
const (
	Passive = "[[interface]]\nname = \"lo\"\ntype = \"passive\"\n[[interface]]\nname = \"lan*\"\ntype = \"passive\"\n"
	MANET   = Passive + "[[interface]]\nname = \"wlan*\"\ntype = \"manet\"\n"
	Wired   = Passive + "[[interface]]\nname = \"eth*\"\nhello_interval = 1\ndead_interval = 8\n"
)

// programsVariable names the folder into which the commands are built.
const programsVariable = "MANETLAB_TEST_PROGRAMS"

// errSandbox is why the tests are not in a sandbox.
var errSandbox error

// Main must be the TestMain of a package that uses the lab. It runs the tests in
// a sandbox, so that nothing outlives them, and more at a time than there are
// processors, because they mostly sleep.
func Main(m *testing.M) {
	inside, err := netns.Sandboxed()
	errSandbox = err
	if !inside {
		if status, ran := sandbox(); ran {
			os.Exit(status)
		}
	}
	_ = flag.Set("test.parallel", "12") // The command line is parsed later, and wins.
	os.Exit(m.Run())
}

func sandbox() (status int, ran bool) {
	dir, err := os.MkdirTemp("", "manetlab-test")
	if errSandbox = err; err != nil {
		return 0, false
	}
	defer func() { _ = os.RemoveAll(dir) }()
	_, _ = os.Chmod(dir, 0o755), os.Setenv(programsVariable, dir)
	status, errSandbox = netns.Sandbox()
	return status, errSandbox == nil
}

var building sync.Mutex

// Program builds "manetd" or "manetlab" once, as make does, and returns its path.
// The two share a folder that every user can read.
func Program(t testing.TB, name string) string {
	t.Helper()
	if errSandbox != nil {
		testenv.Missing(t, "%v", errSandbox)
	}
	building.Lock()
	defer building.Unlock()
	path := filepath.Join(os.Getenv(programsVariable), name)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	build := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "./cmd/"+name)
	build.Dir, build.Env = testenv.Root(t), append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build %s: %v\n%s", name, err, output)
	}
	return path
}

// Lab is the routers of one test, and what joins them.
type Lab struct {
	t       testing.TB
	routers []*Router
	// hub holds the bridges, and the far ends of LANs.
	hub      *netns.Namespace
	channels int
	// closers run in reverse order, once the state of a failed test is printed.
	closers []func()
}

// New returns an empty lab, which is taken down when the test ends.
func New(t testing.TB) *Lab {
	t.Helper()
	if os.Getenv(programsVariable) == "" && errSandbox == nil {
		t.Fatal("the package's TestMain must call labtest.Main")
	}
	if errSandbox != nil {
		testenv.Missing(t, "%v", errSandbox)
	}
	hub, err := netns.NewHub()
	if err != nil {
		testenv.Missing(t, "%v", err)
	}
	l := &Lab{t: t, hub: hub, closers: []func(){hub.Close}}
	t.Cleanup(l.close)
	return l
}

func (l *Lab) close() {
	for _, r := range l.routers {
		if err := r.crashed(); err != nil {
			l.t.Error(err)
		}
	}
	for _, r := range l.routers {
		if l.t.Failed() {
			l.t.Log(r.describe())
		}
	}
	for i := len(l.closers) - 1; i >= 0; i-- {
		l.closers[i]()
	}
}

// Must ends the test on an error.
func (l *Lab) Must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// Start starts manetd on each of the routers, with the same configuration.
func (l *Lab) Start(config string, routers ...*Router) {
	l.t.Helper()
	for _, r := range routers {
		r.Start(config)
	}
}

// Eventually polls until all checks hold at once, and returns how long that took.
// It ends the test at the limit, or as soon as a manetd ends unasked.
func (l *Lab) Eventually(limit time.Duration, checks ...func() error) time.Duration {
	l.t.Helper()
	began := time.Now()
	testenv.Eventually(l.t, limit, func() error {
		l.t.Helper()
		return l.check(checks)
	})
	return time.Since(began)
}

// Consistently polls for a span, and ends the test if a check ever fails.
func (l *Lab) Consistently(span time.Duration, checks ...func() error) {
	l.t.Helper()
	for began := time.Now(); time.Since(began) < span; time.Sleep(200 * time.Millisecond) {
		if err := l.check(checks); err != nil {
			l.t.Fatalf("after %v: %v", time.Since(began), err)
		}
	}
}

func (l *Lab) check(checks []func() error) error {
	l.t.Helper()
	for _, r := range l.routers {
		if r.crashed() != nil {
			l.t.FailNow() // The clean-up says why.
		}
	}
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// AllReach checks that each of the routers can ping each other one.
func AllReach(families core.Families, routers ...*Router) func() error {
	return func() error {
		for i, r := range routers {
			for _, other := range routers[:i] {
				if err := r.Reaches(other, families)(); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

// Not checks that a check fails, and gives the complaint if it holds.
func Not(check func() error, complaint string) func() error {
	return func() error {
		if check() == nil {
			return fmt.Errorf("%s", complaint)
		}
		return nil
	}
}

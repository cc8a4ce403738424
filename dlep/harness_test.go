package dlep_test

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/core"
	"manetd/dlep"
)

const patience = 60 * time.Second

var (
	alpha    = core.MAC{2, 0, 0, 0, 1, 0xa}
	beta     = core.MAC{2, 0, 0, 0, 1, 0xb}
	loopback = netip.MustParseAddrPort("127.0.0.1:0")
)

type end interface {
	Advance(core.Time)
	Deadline() core.Time
	Status(core.Time) dlep.Status
	Close(core.Time)
}

// loop drives routers and modems from one goroutine, as the daemon does.
type loop struct {
	*rawio.Poller
	t        *testing.T
	ends     []end
	readings []core.Reading
}

func newLoop(t *testing.T) *loop {
	t.Helper()
	poller, err := rawio.NewPoller()
	must(t, err)
	t.Cleanup(poller.Close)
	return &loop{Poller: poller, t: t, readings: make([]core.Reading, 0, 256)}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (l *loop) config(change func(*dlep.Settings)) dlep.Config {
	config := dlep.Config{Settings: dlep.DefaultSettings(), Interface: 7}
	config.Report = func(reading core.Reading) { l.readings = append(l.readings, reading) }
	// A long heartbeat lets a session outlast a stalled machine.
	config.HeartbeatInterval, config.DiscoveryInterval = 20*time.Second, time.Second
	change(&config.Settings)
	return config
}

func (l *loop) add(e end) {
	l.ends = append(l.ends, e)
	l.t.Cleanup(func() { e.Close(l.Now()) })
}

func (l *loop) router(change func(*dlep.Settings)) *dlep.Router {
	l.t.Helper()
	router, err := dlep.OpenRouter(l.Poller, l.config(change))
	must(l.t, err)
	l.add(router)
	return router
}

func (l *loop) modem(change func(*dlep.Settings)) *dlep.Modem {
	l.t.Helper()
	modem, err := dlep.OpenModem(l.Poller, l.config(change))
	must(l.t, err)
	l.add(modem)
	return modem
}

func (l *loop) turn() {
	deadline := l.Now().Add(20 * time.Millisecond)
	for _, e := range l.ends {
		e.Advance(l.Now())
		deadline = min(deadline, e.Deadline())
	}
	if _, err := l.Wait(deadline); err != nil {
		l.t.Fatal(err)
	}
}

func (l *loop) until(what string, done func() bool) {
	l.t.Helper()
	for limit := l.Now().Add(patience); !done(); l.turn() {
		if l.Now() > limit {
			for _, e := range l.ends {
				l.t.Logf("%+v", e.Status(l.Now()))
			}
			l.t.Fatalf("never saw %s; readings: %+v", what, l.readings)
		}
	}
}

// untilStatus waits for text anywhere in an end's status.
func (l *loop) untilStatus(e end, text string) {
	l.t.Helper()
	l.until(text, func() bool { return strings.Contains(fmt.Sprintf("%+v", e.Status(l.Now())), text) })
}

// untilReading waits for a reading, and forgets it and those before it.
func (l *loop) untilReading(want core.Reading) {
	l.t.Helper()
	want.Interface, want.Source = 7, core.SourceDLEP
	l.until(fmt.Sprintf("%+v", want), func() bool { return slices.Contains(l.readings, want) })
	l.readings = l.readings[slices.Index(l.readings, want)+1:]
}

// cable is a veth pair from the test's namespace ("near", node 2) to a second
// one ("far", node 1). The test must be in a namespace of its own.
type cable struct {
	t         *testing.T
	near, far int
}

func newCable(t *testing.T) *cable {
	t.Helper()
	runtime.LockOSThread()
	current := func() int {
		fd, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
		must(t, err)
		return fd
	}
	c := &cable{t: t, near: current()}
	must(t, unix.Unshare(unix.CLONE_NEWNET))
	c.far = current()
	must(t, unix.Setns(c.near, unix.CLONE_NEWNET))
	return c
}

func (c *cable) atFarEnd(do func()) {
	must(c.t, unix.Setns(c.far, unix.CLONE_NEWNET))
	defer func() { must(c.t, unix.Setns(c.near, unix.CLONE_NEWNET)) }()
	do()
}

func (c *cable) ip(format string, args ...any) {
	c.t.Helper()
	if output, err := exec.Command(testenv.Program(c.t, "ip"), strings.Fields(fmt.Sprintf(format, args...))...).CombinedOutput(); err != nil {
		c.t.Fatalf("ip %s: %v: %s", format, err, output)
	}
}

// plug makes the pair, with addresses of IP version 4 or 6.
func (c *cable) plug(version int) {
	c.ip("link add near type veth peer name far netns /proc/%d/fd/%d", os.Getpid(), c.far)
	raise := func(name string, node int) {
		c.ip("link set %s addrgenmode none", name)
		c.ip("link set %s up", name)
		c.ip(map[int]string{4: "address add 192.0.2.%d/24 dev %s", 6: "address add fe80::%d/64 dev %s nodad"}[version], node, name)
	}
	raise("near", 2)
	c.atFarEnd(func() { raise("far", 1) })
}

// farEnd is a modem that opens its sockets in the far namespace.
type farEnd struct {
	end
	cable *cable
}

func (f farEnd) Advance(now core.Time) { f.cable.atFarEnd(func() { f.end.Advance(now) }) }

// bothVersions runs a test in fresh namespaces, over IPv4 and over IPv6.
func bothVersions(t *testing.T, test func(t *testing.T, version int)) {
	t.Helper()
	for _, version := range []int{4, 6} {
		t.Run(fmt.Sprint("IPv", version), func(t *testing.T) {
			t.Parallel()
			if testenv.InNamespace(t) {
				test(t, version)
			}
		})
	}
}

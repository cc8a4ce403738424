package radio

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/core"
	"manetd/dlep"
)

// node is a network namespace in the guest, with one radio and a daemon.
type node struct {
	t     *testing.T
	radio int
	dir   string
	// holder is a process that keeps the namespace.
	holder int
}

func newNode(t *testing.T, mode string, radio int) *node {
	holder := exec.Command("sleep", "1000")
	holder.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	n := &node{t: t, radio: radio, dir: t.TempDir()}
	n.start(holder)
	n.holder = holder.Process.Pid
	sh(t, "iw phy%d set netns %d", radio, n.holder)
	n.must("ip link set lo up; ip addr add %s/128 dev lo; sysctl -w net.ipv6.conf.all.forwarding=1; %s",
		n.address(), joinScript(mode, radio))
	n.must(`cat >manetd.toml <<END
router_id = "%v"
socket = "$PWD/socket"
state_dir = "$PWD"
[[interface]]
name = "lo"
[[interface]]
name = "wlan*"
dlep.listen = "127.0.0.1:854"
END`, core.ID(radio))
	n.start(n.command("exec manetd run -c manetd.toml >log 2>&1"))
	t.Cleanup(func() {
		if t.Failed() {
			state, _ := n.command("cat log; manetd show links --socket socket; ip -6 route; tail pings").CombinedOutput()
			t.Logf("wlan%d:\n%s", radio, state)
		}
		// Beacons that went on would slow the rest of the run.
		n.must("ip link set wlan%d down", radio)
	})
	return n
}

func (n *node) start(command *exec.Cmd) {
	if err := command.Start(); err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(func() { _, _ = command.Process.Kill(), command.Wait() })
}

func (n *node) command(format string, args ...any) *exec.Cmd {
	command := exec.Command("nsenter", "-F", "-t", strconv.Itoa(n.holder), "-n", "sh", "-ec", fmt.Sprintf(format, args...))
	command.Dir = n.dir
	return command
}

func (n *node) must(format string, args ...any) {
	n.t.Helper()
	if output, err := n.command(format, args...).CombinedOutput(); err != nil {
		n.t.Fatalf("%s: %v\n%s", fmt.Sprintf(format, args...), err, output)
	}
}

func (n *node) address() string { return fmt.Sprint("2001:db8::", n.radio) }

func (n *node) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(n.dir, name))
	return string(text)
}

func (n *node) show(what string, into any) error {
	output, err := exec.Command("manetd", "show", what, "--json", "--socket", filepath.Join(n.dir, "socket")).Output()
	if err != nil {
		return err
	}
	return json.Unmarshal(output, into)
}

// await polls rarely, because each process that a check starts is costly to emulate.
func (n *node) await(check func() error) {
	n.t.Helper()
	testenv.Eventually(n.t, 2*patience, func() error {
		err := check()
		if err != nil {
			time.Sleep(time.Second)
		}
		return err
	})
}

// measures checks that the daemon has its two neighbors' figures from nl80211.
// Rate control starts at a cost of 35 or more, and only probes can teach it better.
func (n *node) measures() error {
	var neighbors []core.NeighborStatus
	if err := n.show("neighbors", &neighbors); err != nil {
		return err
	}
	routers := map[core.ID]bool{}
	for _, neighbor := range neighbors {
		if neighbor.CostSource != "nl80211" || neighbor.SignalDBm == nil || neighbor.MAC != radioMAC(int(neighbor.RouterID)) ||
			neighbor.Cost > 21 {
			return fmt.Errorf("wlan%d has %+v", n.radio, neighbor)
		}
		routers[neighbor.RouterID] = true
	}
	if len(routers) != 2 {
		return fmt.Errorf("wlan%d has the neighbors %v", n.radio, routers)
	}
	return nil
}

// routes checks that the kernel's only next hop toward a node is the given one.
func (n *node) routes(to, via *node) func() error {
	return func() error {
		output, err := n.command("ip -6 route show %s", to.address()).CombinedOutput()
		if want := fmt.Sprintf("via fe80::ff:fe00:%x00 ", via.radio); !strings.Contains(string(output), want) {
			return errors.Join(err, fmt.Errorf("wlan%d has the route %q, want %s", n.radio, output, want))
		}
		return nil
	}
}

// classed checks what the daemon made of a radio that the file gives no type.
func (n *node) classed(mode string) error {
	type entry struct {
		Name, Type, Class, Driver, Evidence string
		WiFi                                WiFiStatus
	}
	var interfaces []entry
	if err := n.show("interfaces", &interfaces); err != nil {
		return err
	}
	if !slices.ContainsFunc(interfaces, func(e entry) bool {
		return e.Type == "manet" && e.Class == "broadcast" && e.Driver == "mac80211_hwsim" && e.Evidence != "" &&
			e.WiFi.Mode == mode && slices.Contains(e.WiFi.Reports, "signal")
	}) {
		return fmt.Errorf("wlan%d: %+v", n.radio, interfaces)
	}
	return nil
}

// offers checks, as a router behind the daemon, that its modem has a rate for each of some nodes.
func (n *node) offers(others ...*node) {
	rates, poller := map[core.MAC]uint64{}, newPoller(n.t)
	config := dlep.Config{Settings: dlep.DefaultSettings(), Report: func(r core.Reading) { rates[r.MAC] += r.TransmitRate.Value }}
	config.Modem = netip.MustParseAddrPort("127.0.0.1:854")
	ended := make(chan error)
	go func() {
		runtime.LockOSThread() // The thread ends with the goroutine, and takes its namespace along.
		ended <- n.converse(poller, config, func() bool {
			return !slices.ContainsFunc(others, func(other *node) bool { return rates[radioMAC(other.radio)] == 0 })
		})
	}()
	if err := <-ended; err != nil {
		n.t.Errorf("the modem gave the rates %v: %v", rates, err)
	}
}

// converse moves the calling thread into the namespace, and holds a session there.
func (n *node) converse(poller *rawio.Poller, config dlep.Config, done func() bool) error {
	namespace, err := os.Open(fmt.Sprintf("/proc/%d/ns/net", n.holder))
	if err != nil {
		return err
	}
	defer func() { _ = namespace.Close() }()
	if err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err != nil {
		return err
	}
	router, err := dlep.OpenRouter(poller, config)
	if err != nil {
		return err
	}
	defer func() { router.Close(poller.Now()) }()
	for limit := poller.Now().Add(patience); !done(); {
		now, err := poller.Wait(min(limit, router.Deadline()))
		if err != nil || now >= limit {
			return errors.Join(err, fmt.Errorf("the router has %+v", router.Status(now)))
		}
		router.Advance(now)
	}
	return nil
}

const pingInterval = 100 * time.Millisecond

// replies returns the sequence numbers of the pings that came back with a hop limit.
func (n *node) replies(hopLimit int) (numbers []int) {
	for _, found := range regexp.MustCompile(fmt.Sprintf(`seq=(\d+) ttl=%d `, hopLimit)).FindAllStringSubmatch(n.read("pings"), -1) {
		number, _ := strconv.Atoi(found[1])
		numbers = append(numbers, number)
	}
	return numbers
}

func (n *node) answered(hopLimit, count int) func() error {
	return func() error {
		if got := len(n.replies(hopLimit)); got < count {
			return fmt.Errorf("%d replies have the hop limit %d, want %d", got, hopLimit, count)
		}
		return nil
	}
}

// testTriangle breaks one side of a triangle of daemons under traffic, and mends it.
func testTriangle(t *testing.T, mode string, firstRadio int) {
	const ab, bc, ac = 1, 2, 4
	const direct, relayed = 64, 63
	var nodes []*node
	for i, links := range []uint{ab | ac, ab | bc, bc | ac} {
		setGroups(t, firstRadio+i, links)
		nodes = append(nodes, newNode(t, mode, firstRadio+i))
	}
	a, b, c := nodes[0], nodes[1], nodes[2]
	for _, n := range nodes {
		n.await(n.measures)
		n.await(func() error { return n.classed(mode) })
	}
	a.offers(b, c)
	a.await(b.routes(a, a))
	a.await(b.routes(c, c))
	// Without any route, ping would end.
	a.must("ip -6 route add default via fe80::dead dev wlan%d", a.radio)
	a.start(a.command("exec ping -i %v -I %s %s >pings 2>&1", pingInterval.Seconds(), a.address(), c.address()))
	a.await(a.answered(direct, 50))
	a.await(a.routes(c, c))
	a.await(c.routes(a, a))

	logged, detoured := len(a.read("log")), len(a.replies(relayed))
	setGroups(t, a.radio, ab)
	a.await(a.answered(relayed, detoured+10))
	a.await(a.routes(c, b))
	// The neighbor's entry outlives the link, until its hold time runs out.
	log := a.read("log")[logged:]
	if _, cause, _ := strings.Cut(log, fmt.Sprintf("%v down: ", core.ID(c.radio))); !strings.HasPrefix(cause, "nl80211") {
		t.Errorf("the radio's report did not end the link:\n%s", log)
	}
	missed := a.replies(relayed)[detoured] - slices.Max(a.replies(direct))
	t.Logf("%s: pings stopped for %d ms", mode, (time.Duration(missed) * pingInterval).Milliseconds())

	before := len(a.replies(direct))
	setGroups(t, a.radio, ab|ac)
	a.await(a.answered(direct, before+10))
}

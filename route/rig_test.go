package route

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/core"
)

// rig is a Kernel in a namespace with the links a0 and b0, on a clock that the
// test moves. iproute2 is the independent witness of what the kernel holds.
type rig struct {
	*Kernel
	t      *testing.T
	now    core.Time
	a, b   int
	known  map[string]Link
	extern map[netip.Prefix]core.External
	faults []string
}

var testConfig = Config{Table: 254, Protocol: 109, Metric: 2048}

// newRig returns nil in the process that only starts the real one.
func newRig(t *testing.T, config Config, limits core.Limits) *rig {
	t.Helper()
	testenv.Program(t, "ip")
	if !testenv.InNamespace(t) {
		return nil
	}
	r := &rig{t: t, known: map[string]Link{}, extern: map[netip.Prefix]core.External{}}
	r.ip("link add a0 type veth peer name a1", "link add b0 type veth peer name b1")
	names := []string{"a0", "a1", "b0", "b1"}
	for _, name := range names {
		r.ip("link set "+name+" addrgenmode none", "link set "+name+" up")
	}
	r.open(config, limits)
	r.eventually(func() error {
		for _, name := range names {
			if link := r.known[name]; !link.Running() {
				return fmt.Errorf("%s is not running", name)
			}
		}
		return nil
	})
	r.a, r.b = r.known["a0"].Index, r.known["b0"].Index
	return r
}

func plainRig(t *testing.T) *rig { return newRig(t, testConfig, core.DefaultLimits()) }

func (r *rig) open(config Config, limits core.Limits) {
	poller, err := rawio.NewPoller()
	if err == nil {
		r.Kernel, err = Open(poller, config, limits, r)
	}
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) LinkChanged(_ core.Time, link *Link) {
	if r.known[link.Name] = *link; link.Gone {
		delete(r.known, link.Name)
	}
}

func (r *rig) SetExternal(_ core.Time, e *core.External)       { r.extern[e.Prefix] = *e }
func (r *rig) RemoveExternal(_ core.Time, prefix netip.Prefix) { delete(r.extern, prefix) }

func (r *rig) Trouble(what string, prefix netip.Prefix, cause error) {
	r.faults = append(r.faults, fmt.Sprint(what, " ", prefix, ": ", cause))
}

func (r *rig) ip(commands ...string) []byte {
	r.t.Helper()
	command := exec.Command(testenv.Program(r.t, "ip"), "-json", "-batch", "-")
	command.Stdin = strings.NewReader(strings.Join(commands, "\n"))
	output, err := command.CombinedOutput()
	if err != nil {
		r.t.Fatalf("ip %q: %v: %s", commands, err, output)
	}
	return output
}

// pass takes the waiting events, and runs the timers for a span of the rig's time.
func (r *rig) pass(span time.Duration) {
	end := r.now.Add(span)
	for range 8 {
		_, _ = r.poller.Sleep(0)
		r.poller.Dispatch(r.now)
	}
	for r.Deadline() <= end {
		r.now = max(r.now, r.Deadline())
		// The rest after a scan follows the real time that it took, and so the machine's load.
		r.Advance(r.now)
		r.restUntil = min(r.restUntil, r.now.Add(restTime))
	}
	r.now = end
}

// eventually is for what the kernel does in its own time. It rules out the
// periodic scan, so that only an event can make a check hold.
func (r *rig) eventually(check func() error) {
	r.t.Helper()
	testenv.Eventually(r.t, 30*time.Second, func() error {
		if r.scanAt > r.now.Add(time.Second) {
			r.scanAt = core.Never
		}
		r.pass(time.Second)
		return check()
	})
}

func (r *rig) set(prefix string, hops ...core.NextHop) {
	route := core.Route{Prefix: netip.MustParsePrefix(prefix), Count: uint8(len(hops))}
	copy(route.NextHops[:], hops)
	r.SetRoute(&route)
}

func via(link int, gateway string) core.NextHop {
	addr, _ := netip.ParseAddr(gateway)
	return core.NextHop{Interface: link, Gateway: addr}
}

type ipRoute struct {
	Type, Dst, Gateway, Dev, Protocol, Prefsrc, Table string
	Via                                               struct{ Host string }
	Metric, Expires                                   int
	Nexthops                                          []ipRoute
}

func (r *rig) listed() (routes []ipRoute) {
	if err := json.Unmarshal(r.ip("route show table all"), &routes); err != nil {
		r.t.Fatal(err)
	}
	return slices.DeleteFunc(routes, func(route ipRoute) bool { return route.Protocol == "kernel" })
}

// holds checks the routes that the kernel did not make itself, in a short form.
// Those of another protocol end in "!".
func (r *rig) holds(want ...string) func() error {
	return func() error {
		var got []string
		for _, route := range r.listed() {
			words := []string{route.Type, route.Dst}
			for _, hop := range append(route.Nexthops, route) {
				words = append(words, hop.Gateway, hop.Via.Host, strings.TrimSuffix(hop.Dev, "lo"))
			}
			if words = append(words, route.Prefsrc, route.Table); route.Metric != 2048 {
				words = append(words, fmt.Sprint(route.Metric))
			}
			if route.Protocol != "109" {
				words = append(words, "!")
			}
			got = append(got, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
		}
		return same(got, want)
	}
}

func (r *rig) announces(want ...string) func() error {
	return func() error {
		var got []string
		for prefix := range maps.Keys(r.extern) {
			got = append(got, prefix.String())
		}
		return same(got, want)
	}
}

func same(got, want []string) error {
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		return fmt.Errorf("got %q, want %q", got, want)
	}
	return nil
}

// check passes a second, after which something must hold.
func (r *rig) check(check func() error) {
	r.t.Helper()
	r.pass(time.Second)
	if err := check(); err != nil {
		r.t.Fatal(err)
	}
}

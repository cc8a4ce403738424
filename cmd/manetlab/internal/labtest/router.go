package labtest

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"manetd/cmd/manetlab/internal/daemons"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
)

// Router is a namespace that forwards. Router N has the ID 0.0.0.N, and
// 2001:db8::N and 10.0.0.N on lo. What it writes under /etc and /run is its own.
type Router struct {
	*netns.Namespace
	Number int
	// ID is written to manetd's file, unless it is zero or the text has one.
	ID core.ID
	// Daemon is the manetd that was started last.
	Daemon *netns.Process

	lab *Lab
	// ending is set once the test has told the daemon to end.
	ending     bool
	interfaces []string
}

// Routers adds routers, with no daemons yet.
func (l *Lab) Routers(count int) []*Router {
	l.t.Helper()
	first := len(l.routers)
	for range count {
		namespace, err := netns.New()
		l.Must(err)
		r := &Router{Namespace: namespace, Number: len(l.routers) + 1, lab: l}
		r.ID = core.ID(r.Number)
		l.routers, l.closers = append(l.routers, r), append(l.closers, namespace.Close)
		// Without root this may fail, but then the host's /etc cannot be written either.
		if err := r.WithMounts(overlayEtc); err != nil && RealRoot() {
			l.t.Logf("%v shares the host's /etc: %v", r, err)
		}
		for _, address := range []netip.Addr{r.Address(core.IPv6), r.Address(core.IPv4)} {
			l.Must(r.AddAddress("lo", hostPrefix(address)))
		}
	}
	return slices.Clone(l.routers[first:])
}

// Router adds one router.
func (l *Lab) Router() *Router { return l.Routers(1)[0] }

func overlayEtc() error {
	for _, dir := range []string{"/run/.etc", "/run/.etc-work"} {
		if err := os.Mkdir(dir, 0o755); err != nil {
			return err
		}
	}
	return unix.Mount("overlay", "/etc", "overlay", 0, "lowerdir=/etc,upperdir=/run/.etc,workdir=/run/.etc-work")
}

// RealRoot tells root from the root of a user namespace, which has one user.
func RealRoot() bool {
	mapping, _ := os.ReadFile("/proc/self/uid_map")
	fields := strings.Fields(string(mapping))
	return len(fields) >= 3 && fields[2] != "1"
}

func hostPrefix(address netip.Addr) netip.Prefix { return netip.PrefixFrom(address, address.BitLen()) }

func (r *Router) String() string { return fmt.Sprint("r", r.Number) }

// Address returns the address that lo has in one family.
func (r *Router) Address(family core.Families) netip.Addr {
	if family == core.IPv4 {
		return netip.AddrFrom4([4]byte{10, 0, 0, byte(r.Number)})
	}
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 15: byte(r.Number)})
}

// Prefix returns the host route to Address.
func (r *Router) Prefix(family core.Families) netip.Prefix { return hostPrefix(r.Address(family)) }

// MAC returns an interface's address. That of the first is 02:00:00:00:00:0N.
func (r *Router) MAC(name string) core.MAC {
	return core.MAC{2, 0, 0, byte(slices.Index(r.interfaces, name)), 0, byte(r.Number)}
}

// LinkLocal returns an interface's link-local address.
func (r *Router) LinkLocal(name string) netip.Addr { return netns.LinkLocal(r.MAC(name)) }

// Index returns the kernel's number for an interface.
func (r *Router) Index(name string) int {
	r.lab.t.Helper()
	attributes, err := r.Attributes(name)
	r.lab.Must(err)
	return attributes.Index
}

// newInterface takes the next name of a kind, such as wlan0.
func (r *Router) newInterface(kind string) string {
	for number := 0; ; number++ {
		if name := fmt.Sprint(kind, number); !slices.Contains(r.interfaces, name) {
			r.interfaces = append(r.interfaces, name)
			return name
		}
	}
}

// Run runs a program in the namespace to its end.
func (r *Router) Run(program string, args ...string) daemons.Result {
	r.lab.t.Helper()
	result, err := daemons.Run(r.Namespace, program, args...)
	r.lab.Must(err)
	return result
}

// WriteFile puts a file in the router's folder, and returns its path.
func (r *Router) WriteFile(name, text string) string {
	r.lab.t.Helper()
	path := filepath.Join(r.Dir, name)
	r.lab.Must(os.WriteFile(path, []byte(text), 0o600))
	return path
}

// Route returns the main table's best route for exactly this prefix.
func (r *Router) Route(prefix netip.Prefix) (best netns.Route, found bool) {
	r.lab.t.Helper()
	routes, err := r.Routes(0)
	r.lab.Must(err)
	for _, route := range routes {
		if route.Prefix == prefix && (!found || route.Metric < best.Metric) {
			best, found = route, true
		}
	}
	return best, found
}

// StaticRoute describes a route out of an interface, for r.Netlink.RouteAdd and RouteDel.
func (r *Router) StaticRoute(prefix netip.Prefix, name string) *netlink.Route {
	r.lab.t.Helper()
	return &netlink.Route{Dst: netns.IPNet(prefix), LinkIndex: r.Index(name), Protocol: unix.RTPROT_STATIC}
}

// HasRoute checks that the kernel has a route for a prefix. If routers are named,
// its next hops must be just those.
func (r *Router) HasRoute(prefix netip.Prefix, via ...*Router) func() error {
	return func() error {
		route, found := r.Route(prefix)
		if !found {
			return fmt.Errorf("%v has no route to %v", r, prefix)
		}
		matches := len(route.Hops) == len(via)
		for _, neighbor := range via {
			matches = matches && slices.ContainsFunc(route.Hops, func(hop core.NextHop) bool { return neighbor.owns(hop.Gateway) })
		}
		if len(via) > 0 && !matches {
			return fmt.Errorf("%v routes %v by %v, not by %v", r, prefix, route.Hops, via)
		}
		return nil
	}
}

// LacksRoute checks that the kernel has no route for a prefix.
func (r *Router) LacksRoute(prefix netip.Prefix) func() error {
	return Not(r.HasRoute(prefix), fmt.Sprintf("%v has a route to %v", r, prefix))
}

func (r *Router) owns(address netip.Addr) bool {
	addresses, _ := r.Netlink.AddrList(nil, netlink.FAMILY_ALL)
	return slices.ContainsFunc(addresses, func(own netlink.Addr) bool { return own.IP.Equal(address.AsSlice()) })
}

// Hops pings an address from lo's, and returns the links that the reply crossed.
func (r *Router) Hops(to netip.Addr) (int, error) {
	return r.Ping(r.Address(core.FamilyOf(to)), to, time.Second)
}

// Pings checks that an address answers a ping from lo's.
func (r *Router) Pings(to netip.Addr) func() error {
	return func() error {
		_, err := r.Hops(to)
		return err
	}
}

// Reaches checks that another router answers a ping, in each of the families.
func (r *Router) Reaches(other *Router, families core.Families) func() error {
	return r.ReachesIn(0, other, families)
}

// ReachesIn is Reaches by a path of just so many hops, or of any number for zero.
func (r *Router) ReachesIn(want int, other *Router, families core.Families) func() error {
	return func() error {
		for _, family := range []core.Families{core.IPv6, core.IPv4} {
			if families&family == 0 {
				continue
			}
			if hops, err := r.Hops(other.Address(family)); err != nil {
				return err
			} else if want != 0 && hops != want {
				return fmt.Errorf("%v answers %v over %d hops in %v, want %d", other, r, hops, family, want)
			}
		}
		return nil
	}
}

// KeepPinging pings an address from lo's at each interval. Stop counts the losses.
func (r *Router) KeepPinging(to netip.Addr, interval time.Duration) *netns.Pinger {
	r.lab.t.Helper()
	pinger, err := r.StartPing(r.Address(core.FamilyOf(to)), to, interval)
	r.lab.Must(err)
	r.lab.closers = append(r.lab.closers, func() { pinger.Stop() })
	return pinger
}

func (r *Router) describe() string {
	var text strings.Builder
	fmt.Fprintf(&text, "======== %v\n", r)
	for _, process := range r.Processes() {
		if log := process.Tail(40); log != "" {
			fmt.Fprintf(&text, "-- %s\n%s\n", process.Name, log)
		}
	}
	if r.Daemon != nil && r.Daemon.Running() {
		for _, what := range []string{"status", "neighbors"} {
			result, _ := r.Manetd().Command("show", what)
			fmt.Fprintf(&text, "-- %s\n%s%s", what, result.Stdout, result.Stderr)
		}
	}
	routes, _ := r.Routes(0)
	for _, route := range routes {
		if route.Protocol != unix.RTPROT_KERNEL {
			fmt.Fprintf(&text, "route %v by %v, protocol %d, metric %d\n", route.Prefix, route.Hops, route.Protocol, route.Metric)
		}
	}
	return text.String()
}

package system

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// faultScene is a chain of five, whose middle router suffers.
type faultScene struct {
	*labtest.Lab
	t      testing.TB
	air    *labtest.Radio
	r      []*labtest.Router
	middle *labtest.Router
}

func newFaultScene(t testing.TB, config string) *faultScene {
	lab, air, r := routedChain(t, 5, config)
	return &faultScene{Lab: lab, t: t, air: air, r: r, middle: r[2]}
}

// awaitSplit waits until the chain has noticed that it is broken.
func (s *faultScene) awaitSplit() { s.Eventually(ample, s.r[0].LacksRoute(s.r[4].Prefix(core.IPv6))) }

// singleFaults each return once the fault has ended.
var singleFaults = map[string]func(s *faultScene){
	"InterfaceMadeAgain": func(s *faultScene) {
		s.air.Unplug(s.middle)
		s.Eventually(ample, commandSays(s.middle, "show interfaces", 0, "absent"))
		s.air.Plug(s.middle)
	},
	"InterfaceDownAndUp": func(s *faultScene) { iproute(s.t, s.middle, "link set wlan0 down", "link set wlan0 up") },
	"InterfaceRenamed": func(s *faultScene) {
		iproute(s.t, s.middle, "link set wlan0 down", "link set wlan0 name wlan7", "link set wlan7 up")
		s.Eventually(ample, commandSays(s.middle, "show neighbors", 0, "wlan7"))
		iproute(s.t, s.middle, "link set wlan7 down", "link set wlan7 name wlan0", "link set wlan0 up")
	},
	"LinkLocalReplaced": func(s *faultScene) {
		iproute(s.t, s.middle, "address flush dev wlan0", "address add fe80::99/64 dev wlan0")
	},
	"MTUBelowIPv6AndBack": func(s *faultScene) {
		iproute(s.t, s.middle, "link set wlan0 mtu 1000", "link set wlan0 mtu 1500")
	},
	"IPv6OffAndOn": func(s *faultScene) {
		s.Must(s.middle.Sysctl("ipv6/conf/wlan0/disable_ipv6", "1"))
		s.Must(s.middle.Sysctl("ipv6/conf/wlan0/disable_ipv6", "0"))
	},
	"FirewallShutAndOpened": func(s *faultScene) {
		nft := testenv.Program(s.t, "nft")
		s.Must(s.middle.Run(nft, "add table inet shut; add chain inet shut out { type filter hook output priority 0; policy drop; }").Err())
		s.Eventually(ample, s.middle.Logged("a firewall forbids it"))
		s.awaitSplit()
		s.Must(s.middle.Run(nft, "delete table inet shut").Err())
	},
	"ControlSocketRemoved": func(s *faultScene) {
		s.Must(os.Remove(s.middle.Manetd().Socket()))
		s.middle.Daemon.Signal(unix.SIGHUP)
		s.Eventually(ample, commandSays(s.middle, "show status", 0))
	},
	"RoutesFlushed": func(s *faultScene) {
		iproute(s.t, s.middle, "route flush proto 109", "route del 2001:db8::1", "route del 2001:db8::5")
	},
	// That takes the kernel's own route to fe80::/64 too, which only a new exchange misses.
	"MainTableFlushed": func(s *faultScene) {
		s.Must(s.middle.Run(testenv.Program(s.t, "ip"), "-6", "route", "flush", "table", "main").Err())
		s.r[1].Kill()
		s.r[1].StartAgain()
	},
	"InterfaceBridgedAndReleased": func(s *faultScene) {
		iproute(s.t, s.middle, "link add br0 up type bridge", "link set wlan0 master br0")
		s.awaitSplit()
		iproute(s.t, s.middle, "link delete br0")
	},
	"LoopbackDownAndUp": func(s *faultScene) {
		iproute(s.t, s.middle, "link set lo down")
		s.Eventually(ample, s.r[0].LacksRoute(s.middle.Prefix(core.IPv4)))
		iproute(s.t, s.middle, "link set lo up", "address replace "+s.middle.Prefix(core.IPv6).String()+" dev lo")
	},
	"NetlinkOverflow": func(s *faultScene) {
		var storm []string
		for n := range 3000 {
			storm = append(storm, fmt.Sprintf("route replace blackhole 10.9.%d.%d table 9", n/256, n%256))
		}
		s.middle.Daemon.Signal(unix.SIGSTOP)
		iproute(s.t, s.middle, append(storm, "link set wlan0 down", "link set wlan0 up")...)
		s.middle.Daemon.Signal(unix.SIGCONT)
		s.Eventually(ample, commandSays(s.middle, "show status", 0, "netlink_overflows"))
	},
	"DaemonFrozen": func(s *faultScene) {
		s.middle.Daemon.Signal(unix.SIGSTOP)
		s.awaitSplit()
		s.middle.Daemon.Signal(unix.SIGCONT)
	},
	"DaemonKilled": func(s *faultScene) {
		s.middle.Kill()
		s.middle.StartAgain()
	},
	"StateWiped": func(s *faultScene) {
		s.middle.Kill()
		s.Must(os.RemoveAll(s.middle.Manetd().StateDir()))
		s.middle.StartAgain()
	},
	"OneWayLink": func(s *faultScene) {
		s.air.OneWay(s.r[1], s.middle)
		s.awaitSplit()
		s.air.Link(s.r[1], s.middle)
	},
}

func TestChainOfFiveHealsAfter(t *testing.T) {
	t.Parallel()
	for name, fault := range singleFaults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newFaultScene(t, briskMANET)
			fault(s)
			s.Eventually(ample, wholeNetwork(s.r))
		})
	}
}

// BenchmarkSingleFault reports the last moment at which routing was not whole,
// within 40 s of a fault's end. The timers are the defaults.
func BenchmarkSingleFault(b *testing.B) {
	for name, fault := range singleFaults {
		b.Run(name, func(b *testing.B) {
			s := newFaultScene(b, labtest.MANET)
			var worst time.Duration
			for b.Loop() {
				fault(s)
				for ended := time.Now(); time.Since(ended) < 40*time.Second; time.Sleep(250 * time.Millisecond) {
					if wholeNetwork(s.r)() != nil {
						worst = max(worst, time.Since(ended))
					}
				}
			}
			b.ReportMetric(worst.Seconds(), "s-to-heal")
		})
	}
}

func TestDaemonWaitsForItsInterfaceAndAUsableAddress(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	air := lab.Radio(r[1])
	lab.Start(briskMANET, r...)
	lab.Must(commandSays(r[0], "show interfaces", 0, "wlan*", "absent", "waiting for such an interface")())

	air.Join(r[0])
	air.Link(r[0], r[1])
	// Only lo has these addresses, and it has no link-local one.
	lab.Eventually(ample, wholeNetwork(r))

	lab.Must(r[0].Sysctl("ipv6/conf/wlan0/accept_dad", "1"))
	lab.Must(r[0].Sysctl("ipv6/conf/wlan0/dad_transmits", "1000"))
	iproute(t, r[0], "address flush dev wlan0", "address add fe80::77/64 dev wlan0")
	lab.Eventually(ample, commandSays(r[0], "show interfaces", 0, "fe80::77 is tentative"))
	iproute(t, r[1], "address add fe80::77/64 dev wlan0 nodad")
	lab.Eventually(ample, commandSays(r[0], "show interfaces --json", 0, "fe80::77 failed duplicate address detection"))
	iproute(t, r[0], "address add fe80::78/64 dev wlan0 nodad")
	lab.Eventually(ample, wholeNetwork(r), commandSays(r[1], "show routes", 0, "fe80::78"))
}

// The emulator's air knows a radio by its first MAC address, so this is on a wire.
func TestNeighborsFollowAChangedMACAddress(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	lab.Wire(r...)
	lab.Start(labtest.Wired+"type = 'manet'\n", r...)
	lab.Eventually(ample, wholeNetwork(r))
	iproute(t, r[1], "link set eth0 address 02:00:00:00:07:07")
	lab.Eventually(ample, wholeNetwork(r), commandSays(r[0], "show neighbors --json", 0, "02:00:00:00:07:07"))
}

func TestRouteThatTheKernelRefusesCausesNoStorm(t *testing.T) {
	t.Parallel()
	lab, _, r := routedChain(t, 2, briskMANET)
	iproute(t, r[0], "route add blackhole 2001:db8:f::1 metric 2048")
	iproute(t, r[1], "address add 2001:db8:f::1/128 dev lo")
	lab.Eventually(ample, commandSays(r[0], "show routes", 0, "not in the kernel: another protocol has a route"))
	lab.Consistently(4*time.Second, r[0].HasRoute(r[1].Prefix(core.IPv6)))
	// Waits that double allow no more than this in all the time that the test may take.
	const mostAttempts = 12
	attempts, lines := r[0].Status().Counters["kernel_routes_refused"], strings.Count(r[0].Daemon.Log(), "refuses a route")
	if attempts > mostAttempts || lines != 1 {
		t.Errorf("%d attempts and %d lines in the log", attempts, lines)
	}
}

func TestShowNeighborsNamesTheSettingThatDiffers(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	cases := []struct {
		config string
		want   []string
	}{
		{labtest.MANET + "hello_interval = 3\ndead_interval = 8", []string{"hello", "3", "1"}},
		{labtest.MANET + "hello_interval = 1\ndead_interval = 9", []string{"dead", "9", "8"}},
		{briskMANET + "area = '0.0.0.5'", []string{"area", "0.0.0.5", "0.0.0.0"}},
		{briskMANET + "instance_id = 7", []string{"instance", "7", "0"}},
		{briskMANET + "[[key]]\nid = 4\nsecret = 'example-key'", []string{"key"}},
		{briskMANET + "dialect = 'draft-or-02'", []string{"dialect", "draft-or-02", "rfc"}},
	}
	r := lab.Routers(1 + len(cases))
	air := lab.Radio(r...)
	r[0].Start(briskMANET)
	for i, c := range cases {
		air.Link(r[0], r[i+1])
		r[i+1].Start(c.config)
	}
	for i, c := range cases {
		lab.Eventually(ample, func() error {
			var problems string
			for _, neighbor := range r[0].Neighbors(r[i+1]) {
				problems += strings.ToLower(neighbor.Problem) + "; "
			}
			for _, word := range c.want {
				if !strings.Contains(problems, word) {
					return fmt.Errorf("the problem with %v is %q, which lacks %q", r[i+1], problems, word)
				}
			}
			return nil
		})
	}
}

package route

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"manetd/core"
)

func TestWhatChangesBehindOurBackIsMended(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.set("10.0.0.1/32", via(r.a, "192.0.2.1"))
	r.set("2001:db8::1/128", via(r.a, "fe80::1"), via(r.b, "fe80::2"))
	whole := r.holds("10.0.0.1 192.0.2.1 a0", "2001:db8::1 fe80::1 a0 fe80::2 b0")
	r.check(whole)
	for _, commands := range [][]string{
		{"route del 10.0.0.1"},
		{"route del 2001:db8::1 via fe80::2 dev b0"},
		{"route replace 10.0.0.1 dev b0 metric 2048 proto 109"},
		{"route replace 2001:db8::1 via fe80::7 dev b0 metric 2048"},
		{"route append 2001:db8::1 via fe80::7 dev b0 metric 2048 proto 109"},
		{"route add 10.7.0.0/16 dev b0 proto 109", "route add 2001:db8:7::/48 dev b0 proto 109 metric 2048"},
		// The kernel announces neither of these losses for IPv4.
		{"link set a0 down", "link set a0 up"},
		{"address add 10.5.0.1/24 dev a0", "address flush dev a0"},
	} {
		r.ip(commands...)
		if whole() == nil {
			t.Fatalf("%q did no harm", commands)
		}
		r.eventually(whole)
	}
}

func TestLinkLocalRouteIsPutBack(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	linksWithIt := func(want ...string) func() error {
		return func() error {
			var routes []ipRoute
			err := json.Unmarshal(r.ip("route show table all to exact fe80::/64"), &routes)
			var got []string
			for _, route := range routes {
				got = append(got, route.Dev)
			}
			return errors.Join(err, same(got, want))
		}
	}
	r.ip("address add fe80::a/64 dev a0 nodad", "address add fe80::b/64 dev b0 nodad", "address add fe80::c/64 dev b1 nodad")
	r.Link(r.a).KeepLinkLocal(true)
	r.Link(r.b).KeepLinkLocal(true)
	r.check(linksWithIt("a0", "b0", "b1"))
	r.ip("route del fe80::/64 dev a0", "route del fe80::/64 dev b1")
	r.eventually(linksWithIt("a0", "b0"))
	r.ip("address del fe80::a/64 dev a0")
	r.check(linksWithIt("b0"))
	if repaired := r.Counters().Repaired; repaired != 1 {
		t.Errorf("%d repairs", repaired)
	}
}

func TestLeftoversAreAdoptedOrRemovedAndNoOthersTouched(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.set("10.0.0.1/32", via(r.a, "fe80::1"))
	r.set("10.0.0.2/32", via(r.a, "fe80::1"))
	r.set("2001:db8::2/128", via(r.a, "fe80::1"), via(r.b, "fe80::2"))
	r.pass(0)
	r.Close()
	commands := []string{"route add 10.0.0.2 dev b0", "route add 10.0.0.3 dev b0 proto 109 table 5"}
	for n := range 3 * mostStrays {
		commands = append(commands, fmt.Sprint("route add 2001:db8:1::", n, " dev b0 proto 109 metric 5"))
	}
	r.ip(commands...)
	others := []string{"10.0.0.2 b0 0 !", "10.0.0.3 b0 5 0"}

	r.open(testConfig, core.DefaultLimits())
	r.Hold(r.now.Add(time.Minute))
	r.pass(0)
	r.set("10.0.0.1/32", via(r.b, "fe80::2"))
	r.pass(58 * time.Second)
	r.check(r.holds(append(others, "10.0.0.1 fe80::2 b0", "10.0.0.2 fe80::1 a0", "2001:db8::2 fe80::1 a0 fe80::2 b0")...))
	r.check(r.holds(append(others, "10.0.0.1 fe80::2 b0")...))
}

func TestBequeathedRoutesExpireUnlessAdopted(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.set("2001:db8::1/128", via(r.a, "fe80::1"))
	r.Bequeath(r.now, 10*time.Minute)
	r.Close()
	if got := r.listed()[0].Expires; got < 300 || got > 600 {
		t.Errorf("the route expires in %d s", got)
	}
	r.open(testConfig, core.DefaultLimits())
	r.Hold(r.now.Add(time.Minute))
	r.pass(0)
	r.set("2001:db8::1/128", via(r.a, "fe80::1"))
	if r.pass(0); r.listed()[0].Expires != 0 {
		t.Error("the adopted route still expires")
	}
}

func TestRedistributionFollowsTheUplink(t *testing.T) {
	config := testConfig
	config.Redistribute = func(prefix netip.Prefix, table uint32, _ uint8) (core.External, bool) {
		return core.External{Prefix: prefix}, table == 254 && (prefix.Bits() == 0 || prefix.Bits() == 16)
	}
	r := newRig(t, config, core.DefaultLimits())
	if r == nil {
		return
	}
	r.set("::/0", via(r.a, "fe80::1"))
	r.ip("route add default dev b0 table 7", "route add unreachable default metric 9999", "route add blackhole 10.1.0.0/16")
	r.check(r.announces("10.1.0.0/16"))
	r.ip("route del 10.1.0.0/16", "route add default dev b0", "route add default via fe80::9 dev b0")
	both := r.announces("0.0.0.0/0", "::/0")
	r.check(both)

	r.ip("link set b1 down")
	r.eventually(r.announces())
	r.ip("link set b1 up")
	r.eventually(both)
	r.ip("route add default dev a0 metric 5", "link set b0 down")
	r.eventually(r.announces("0.0.0.0/0"))

	r.Configure(r.now, testConfig)
	r.check(r.announces())
}

func TestRedistributionStopsAtItsLimitAndRecovers(t *testing.T) {
	config, limits := testConfig, core.DefaultLimits()
	limits.Prefixes = 2
	config.Redistribute = func(prefix netip.Prefix, _ uint32, _ uint8) (core.External, bool) {
		return core.External{Prefix: prefix}, prefix.Bits() == 16
	}
	r := newRig(t, config, limits)
	if r == nil {
		return
	}
	r.ip("route add 10.2.0.0/16 dev b0", "route add 10.3.0.0/16 dev b0")
	r.pass(time.Second)
	r.ip("route add 10.1.0.0/16 dev b0")
	r.pass(2 * scanInterval)
	r.check(r.announces("10.2.0.0/16", "10.3.0.0/16"))
	r.ip("route del 10.2.0.0/16")
	if r.check(r.announces("10.1.0.0/16", "10.3.0.0/16")); len(r.faults) != 1 {
		t.Errorf("the reports are %q", r.faults)
	}
}

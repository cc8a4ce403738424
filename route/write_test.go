package route

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
	"manetd/board/testenv"
	"manetd/core"
)

func TestEveryShapeOfRouteReplacesEveryOther(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	type shape struct {
		want string
		hops []core.NextHop
	}
	common := []shape{
		{"%s fe80::1 a0", []core.NextHop{via(r.a, "fe80::1")}},
		{"%s fe80::1 a0 fe80::2 b0", []core.NextHop{via(r.a, "fe80::1"), via(r.b, "fe80::2")}},
		{"%s b0", []core.NextHop{via(r.b, "")}},
		{"%s b0", []core.NextHop{via(r.a, "fe80::1"), via(r.b, "")}},
		{"unreachable %s", nil},
	}
	for prefix, own := range map[string][]shape{
		"2001:db8::/48": {{"%s 2001:db8:9::1 a0", []core.NextHop{via(r.a, "2001:db8:9::1")}}},
		"10.1.0.0/16": {
			{"%s 192.0.2.1 a0", []core.NextHop{via(r.a, "192.0.2.1")}},
			{"%s 192.0.2.1 a0 fe80::2 b0", []core.NextHop{via(r.a, "192.0.2.1"), via(r.b, "fe80::2")}},
		},
	} {
		shapes := append(own, common...)
		for _, from := range shapes {
			for _, to := range shapes {
				r.set(prefix, from.hops...)
				r.pass(0)
				r.set(prefix, to.hops...)
				r.pass(scanInterval)
				r.check(r.holds(fmt.Sprintf(to.want, prefix)))
			}
		}
		r.RemoveRoute(netip.MustParsePrefix(prefix))
		r.check(r.holds())
	}
	if c := r.Counters(); c.Repaired != 0 || c.Refused != 0 {
		t.Errorf("a scan did not recognize what was written, or it was refused: %+v %q", c, r.faults)
	}
}

func TestNextHopChangesWithNoMomentWithoutARoute(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	witness, _, err := nl.Open(unix.NETLINK_ROUTE, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
	if err != nil {
		t.Fatal(err)
	}
	for _, hop := range []core.NextHop{via(r.a, "fe80::1"), via(r.b, "fe80::2"), via(r.b, "fe80::2")} {
		r.set("2001:db8::1/128", hop)
		r.set("10.0.0.1/32", hop)
		r.pass(0)
	}
	seen, buffer := map[uint16]int{}, make([]byte, 4096)
	for n, _ := rawio.Read(witness, buffer); n > 0; n, _ = rawio.Read(witness, buffer) {
		for messages := nl.WalkMessages(buffer[:n]); messages.Next(); {
			if messages.Body[rtmProtocol] == testConfig.Protocol {
				seen[messages.Type]++
			}
		}
	}
	if seen[unix.RTM_NEWROUTE] != 4 || seen[unix.RTM_DELROUTE] != 0 || r.Counters().Written != 4 {
		t.Errorf("want 4 writes and no removal, got events %v and %+v", seen, r.Counters())
	}
}

func TestRefusedRouteBacksOffAndIsReportedOnce(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.set("2001:db8::1/128", via(r.a, "fe80::1"))
	r.pass(0)
	r.set("2001:db8::1/128", via(99, "fe80::1"))
	r.set("2001:db8::2/128", via(r.a, "fe80::1"))
	r.pass(10 * time.Minute)
	r.check(r.holds("2001:db8::2 fe80::1 a0"))
	// At 0, 1, 3, 7, 15, 31 and 63 s, and then each 64 s.
	if got := r.Counters().Refused; got != 15 || len(r.faults) != 1 {
		t.Errorf("%d attempts and the reports %q, want 15 and one", got, r.faults)
	}
	if err := r.Obstacle(netip.MustParsePrefix("2001:db8::1/128")); !errors.Is(err, unix.ENODEV) {
		t.Errorf("the obstacle is %v", err)
	}
	r.ip("link add c0 index 99 up type veth peer name c1", "link set c1 up")
	r.eventually(r.holds("2001:db8::1 fe80::1 c0", "2001:db8::2 fe80::1 a0"))
}

func TestAnotherProtocolsRouteIsNeverDisplaced(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.ip("route add default via inet6 fe80::9 dev b0 metric 100", "route add 2001:db8::1 via fe80::9 dev b0 metric 2048")
	theirs := []string{"default fe80::9 b0 100 !", "2001:db8::1 fe80::9 b0 !"}
	r.set("0.0.0.0/0", via(r.a, "fe80::1"))
	r.set("2001:db8::1/128", via(r.a, "fe80::1"))
	r.pass(2 * scanInterval)
	r.check(r.holds(append(theirs, "default fe80::1 a0")...))
	if err := r.Obstacle(netip.MustParsePrefix("2001:db8::1/128")); !errors.Is(err, errOccupied) {
		t.Errorf("the obstacle is %v", err)
	}
	r.Withdraw(r.now)
	r.check(r.holds(theirs...))
}

func TestTableMetricSourceAndFilter(t *testing.T) {
	config := Config{Table: 1000, Protocol: 109, Metric: 7, SourceIPv4: netip.MustParseAddr("10.0.0.9")}
	r := newRig(t, config, core.DefaultLimits())
	if r == nil {
		return
	}
	r.set("10.0.0.1/32", via(r.a, "fe80::1"))
	r.set("10.2.0.0/16", via(r.a, "fe80::1"))
	r.check(r.holds("10.0.0.1 fe80::1 a0 1000 7", "10.2.0.0/16 fe80::1 a0 1000 7"))

	r.ip("address add 10.0.0.9/32 dev lo")
	config.Accept = func(prefix netip.Prefix) bool { return prefix.IsSingleIP() }
	r.Configure(r.now, config)
	r.check(r.holds("10.0.0.1 fe80::1 a0 10.0.0.9 1000 7"))
	if err := r.Obstacle(netip.MustParsePrefix("10.2.0.0/16")); !errors.Is(err, errFiltered) {
		t.Errorf("the obstacle is %v", err)
	}

	r.ip("address del 10.0.0.9/32 dev lo")
	config.Accept = nil
	r.Configure(r.now, config)
	r.check(r.holds("10.0.0.1 fe80::1 a0 1000 7", "10.2.0.0/16 fe80::1 a0 1000 7"))
}

func hostRoute(n int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 9, byte(n >> 8), byte(n)}), 32)
}

func TestRoutesBeyondTheLimitAreReportedOnce(t *testing.T) {
	limits := core.DefaultLimits()
	limits.Routes = 500
	r := newRig(t, testConfig, limits)
	if r == nil {
		return
	}
	for n := range 1010 {
		r.set(hostRoute(n).String(), via(r.a, "fe80::1"))
	}
	r.pass(0)
	if got := len(r.listed()); got != 1000 || len(r.faults) != 1 || r.Obstacle(hostRoute(1005)) == nil {
		t.Errorf("%d routes and the reports %q", got, r.faults)
	}
	if r.pass(time.Second); r.Counters().Overflows != 0 {
		t.Error("our own writes came back as events")
	}
}

func TestWritesEventsAndScansAllocateNothing(t *testing.T) {
	config := testConfig
	config.Redistribute = func(prefix netip.Prefix, _ uint32, _ uint8) (core.External, bool) {
		return core.External{Prefix: prefix}, prefix.Bits() == 0
	}
	r := newRig(t, config, core.DefaultLimits())
	if r == nil {
		return
	}
	r.SetRelaying(r.a, true)
	r.ip("route add default dev b0")
	hops := [core.MaxNextHops]core.NextHop{via(r.a, "fe80::1"), via(r.b, "fe80::2")}
	testenv.NoAllocations(t, func() func() {
		r.pass(time.Second)
		r.ip("route add 10.8.0.0/16 dev a0 proto 109", "link set a0 alias other")
		written := r.Counters().Written
		return func() {
			for count := range uint8(3) {
				for n := range 200 {
					r.SetRoute(&core.Route{Prefix: hostRoute(n), Count: count, NextHops: hops})
				}
				r.ConfirmNeighbor(r.now, r.a, hops[0].Gateway, core.MAC{2, 5: 1})
				r.pass(2 * scanInterval)
			}
			for n := range 200 {
				r.RemoveRoute(hostRoute(n))
			}
			if r.pass(0); r.Counters().Written != written+600 {
				t.Error("the routes were not written")
			}
		}
	})
}

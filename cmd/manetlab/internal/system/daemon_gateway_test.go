package system

import (
	"fmt"
	"net/netip"
	"testing"

	"manetd/cmd/manetlab/internal/labtest"
	"manetd/core"
)

// gatewayScene is a chain of four whose ends each have a cable to the outside.
// The second router is nearer to the first end.
type gatewayScene struct {
	*labtest.Lab
	t       testing.TB
	r       []*labtest.Router
	outside *labtest.Router
}

var defaultRoutes = [...]netip.Prefix{netip.MustParsePrefix("::/0"), netip.MustParsePrefix("0.0.0.0/0")}

func newGatewayScene(t testing.TB, config string) *gatewayScene {
	const rules = "[[redistribute]]\nprefix = '::/0'\nprotocol = 'static'\n[[redistribute]]\nprefix = '0.0.0.0/0'\nprotocol = 'static'\n"
	lab, _, r := routedChain(t, 4, config+rules)
	s := &gatewayScene{Lab: lab, t: t, r: r, outside: lab.Router()}
	lab.Cable(r[0], s.outside)
	lab.Cable(r[3], s.outside)
	return s
}

// dial gives a gateway default routes whose metric is worse than the daemon's.
func (s *gatewayScene) dial(gateway *labtest.Router, cable int) {
	iproute(s.t, gateway,
		fmt.Sprintf("route add default via 172.16.%d.5 proto static metric 5000", cable),
		fmt.Sprintf("route add default via 2001:db8:%d::5 proto static metric 5000", cable))
}

// exitBy checks a router's default routes, or that it has none for a nil neighbor.
func (s *gatewayScene) exitBy(r, neighbor *labtest.Router) func() error {
	return func() error {
		for _, prefix := range defaultRoutes {
			check := r.LacksRoute(prefix)
			if neighbor != nil {
				check = r.HasRoute(prefix, neighbor)
			}
			if err := check(); err != nil {
				return err
			}
		}
		return nil
	}
}

// replyBy gives the outside a way back to the second router, over one of its cables.
func (s *gatewayScene) replyBy(gateway *labtest.Router, cable int) {
	iproute(s.t, s.outside,
		fmt.Sprintf("route replace 10.0.0.2 via 172.16.%d.%d", cable, gateway.Number),
		fmt.Sprintf("route replace 2001:db8::2 via 2001:db8:%d::%d", cable, gateway.Number))
}

func TestDefaultRouteFollowsTheUplinkAndMovesToASecondGateway(t *testing.T) {
	t.Parallel()
	s := newGatewayScene(t, briskMANET+"cost = 10\n")
	r := s.r
	iproute(t, r[0], "route add default dev eth0 table 9 proto static", "route add 2001:db8:f::/48 dev eth0 proto static")
	s.Must(s.exitBy(r[1], nil)())

	s.dial(r[0], 2)
	s.replyBy(r[0], 2)
	s.Eventually(ample, s.exitBy(r[1], r[0]), s.exitBy(r[3], r[2]), r[1].Reaches(s.outside, dualStack))
	s.dial(r[3], 3)
	s.Eventually(ample, s.exitBy(r[1], r[0]), s.exitBy(r[2], r[3]), s.exitBy(r[0], s.outside), s.exitBy(r[3], s.outside))

	// The routes stay in the gateway's table, and only the carrier goes.
	s.Must(s.outside.SetUp("eth0", false))
	s.replyBy(r[3], 3)
	s.Eventually(ample, s.exitBy(r[1], r[2]), s.exitBy(r[0], r[1]), r[1].Reaches(s.outside, dualStack))

	iproute(t, r[3], "link set eth0 down")
	s.Eventually(ample, s.exitBy(r[1], nil), s.exitBy(r[2], nil), r[1].LacksRoute(netip.MustParsePrefix("2001:db8:f::/48")))
}

// BenchmarkDefaultRoute times a default route's coming and going, three hops away.
func BenchmarkDefaultRoute(b *testing.B) {
	s := newGatewayScene(b, labtest.MANET)
	for b.Loop() {
		s.dial(s.r[0], 2)
		b.ReportMetric(s.Eventually(ample, s.exitBy(s.r[3], s.r[2])).Seconds(), "s-to-appear")
		iproute(b, s.r[0], "route del 0.0.0.0/0", "route del ::/0")
		b.ReportMetric(s.Eventually(ample, s.exitBy(s.r[3], nil)).Seconds(), "s-to-go")
	}
}

func TestKernelTableMetricSourceAndFilter(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t)
	r := lab.Routers(2)
	lab.Radio(r...).Chain(r...)
	r[0].Start(briskMANET + "[kernel]\ntable = 300\nmetric = 7\nprotocol = 77\nsource_ipv6 = '2001:db8::1'\n" +
		"[[kernel.filter]]\nprefix = '10.0.0.0/8'\nmax_length = 32\n")
	r[1].Start(briskMANET)
	lab.Eventually(ample, commandSays(r[0], "show routes", 0, "a filter keeps it out"), func() error {
		routes, err := r[0].Routes(300)
		if err != nil || len(routes) != 1 || routes[0].Prefix != r[1].Prefix(core.IPv6) ||
			routes[0].Metric != 7 || routes[0].Protocol != 77 || routes[0].Source != r[0].Address(core.IPv6) {
			return fmt.Errorf("the table holds %+v (%w)", routes, err)
		}
		return nil
	}, r[0].LacksRoute(r[1].Prefix(core.IPv6)))
}

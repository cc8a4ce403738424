package isis_test

import (
	"testing"
	"time"

	"manetd/core"
	"manetd/core/isis"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func options() sim.Options { return sim.Defaults(core.ISIS, isis.New) }

// chain joins each of so many routers to the next, and returns the links too.
func chain(t testing.TB, o sim.Options, count int) (*sim.Network, []*sim.Router, []*sim.Channel) {
	t.Helper()
	net := simtest.New(t, o)
	routers := net.AddRouters(count)
	var links []*sim.Channel
	for i := 1; i < count; i++ {
		links = append(links, net.PointToPoint(routers[i-1], routers[i]))
	}
	return net, routers, links
}

// ring closes a chain. Its last link joins the last router to the first.
func ring(t testing.TB, o sim.Options, count int) (*sim.Network, []*sim.Router, []*sim.Channel) {
	t.Helper()
	net, routers, links := chain(t, o, count)
	return net, routers, append(links, net.PointToPoint(routers[count-1], routers[0]))
}

// settle runs a network until its routes are right, and its routers calm again.
func settle(t testing.TB, net *sim.Network) {
	t.Helper()
	simtest.Converge(t, net, 2*time.Minute, net.CheckShortest)
	net.Run(5 * time.Second)
}

func TestColdStartRoutesBothFamiliesWithinSeconds(t *testing.T) {
	for _, numbered := range []bool{false, true} {
		o := options()
		o.Numbered = numbered
		net, r, _ := ring(t, o, 8)
		simtest.Converge(t, net, 2*time.Second, net.CheckShortest)
		route, _ := r[0].RouteTo(r[4], core.IPv4)
		if route.Count != 2 || route.Cost != 50 || route.NextHops[0].Gateway.Is4() != numbered {
			t.Errorf("numbered %v: the route across the ring is %+v, want two next hops at cost 50", numbered, route)
		}
	}
}

func TestChaos(t *testing.T) {
	simtest.Chaos{
		Options: options(), PointToPoint: true, Graceful: true, Routes: (*sim.Network).CheckShortest,
		Prepare: func(net *sim.Network, random *core.Random) {
			for _, r := range net.Routers() {
				r.Config.ISIS.Reduction = random.Next()%4 != 0
				r.Config.ISIS.DoubleCoverage = random.Next()%4 == 0
			}
		},
		Reload: func(r *sim.Router, random *core.Random) {
			r.Config.ISIS.Reduction = !r.Config.ISIS.Reduction
			ports := r.Ports()[1:]
			ports[random.Next()%uint64(len(ports))].Config.Cost = 1 + uint32(random.Next()%30)
		},
	}.Run(t, 24)
}

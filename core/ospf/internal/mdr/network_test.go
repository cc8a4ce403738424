package mdr_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

var lan = netip.MustParsePrefix("2001:db8:1::1/64")

func options(edit func(*core.InterfaceConfig)) sim.Options {
	o := sim.Defaults(core.OSPFv3, ospf.New)
	o.Config.Families, o.Interface.Flooding = core.IPv6, core.MDR
	if edit != nil {
		edit(&o.Interface)
	}
	return o
}

func radio(t testing.TB, o sim.Options, count int) (*sim.Network, []*sim.Router, *sim.Channel) {
	net := simtest.New(t, o)
	r := net.AddRouters(count)
	return net, r, net.Radio(r...)
}

func relays(r *sim.Router) core.RelayStatus { return r.Inspect(core.WantRelays).Relays[0] }

// costs checks each route against the cheapest path over the links that exist. It
// asks for no more next hops than the routers know of, as CheckShortest would.
func costs(net *sim.Network) error {
	routers := net.Routers()
	const far = 1 << 30
	cost := make([][]uint32, len(routers))
	for i, r := range routers {
		cost[i] = slices.Repeat([]uint32{far}, len(routers))
		cost[i][i] = 0
		for _, n := range r.Inspect(core.WantNeighbors).Neighbors {
			cost[i][n.RouterID-1] = min(cost[i][n.RouterID-1], n.Cost)
		}
	}
	for via := range cost {
		for a := range cost {
			for b := range cost {
				cost[a][b] = min(cost[a][b], cost[a][via]+cost[via][b])
			}
		}
	}
	for a, from := range routers {
		for b, to := range routers {
			if route, _ := from.RouteTo(to, core.IPv6); cost[a][b] < far && route.Cost != cost[a][b] {
				return fmt.Errorf("%v reaches %v at %d, want %d", from, to, route.Cost, cost[a][b])
			}
		}
	}
	return nil
}

func shortest(net *sim.Network) func() error { return func() error { return costs(net) } }

func TestEverySettingRoutes(t *testing.T) {
	for connectivity := range uint8(3) {
		for fullness := range core.FullLSAs + 1 {
			partial := fullness == core.MinimalLSAs || fullness == core.MDRFullLSAs
			if connectivity == 0 && partial || testing.Short() && fullness != core.MinCostLSAs {
				continue
			}
			t.Run(fmt.Sprint("adjacencies-", connectivity, "-fullness-", fullness), func(t *testing.T) {
				net, r, air := radio(t, options(func(c *core.InterfaceConfig) {
					c.MDR.AdjConnectivity, c.MDR.LSAFullness = connectivity, fullness
				}), 16)
				for i, router := range r {
					air.Port(router).Config.Cost = uint32(1 + i*7%5)
				}
				stop := air.Move(sim.Baseline())
				net.Run(time.Minute)
				stop()
				net.Run(20 * time.Second)
				simtest.Converge(t, net, time.Minute)
				if !partial {
					simtest.Until(t, net, time.Minute, shortest(net))
				}
				if fullness == core.FullLSAs {
					simtest.Until(t, net, time.Minute, net.CheckShortest)
				}
				f := net.Measure(time.Second)
				if full := f.Adjacencies == f.Neighbors; full != (connectivity == 0) || f.Adjacencies < float64(connectivity) {
					t.Errorf("%.1f adjacencies among %.1f neighbors", f.Adjacencies, f.Neighbors)
				}
			})
		}
	}
}

func TestRoutersNeedNotAgreeOnSettings(t *testing.T) {
	simtest.Seeds(t, 4, func(t *testing.T, seed uint64) {
		o := options(nil)
		o.Seed, o.Config.Families = seed, core.IPv6|core.IPv4
		net, r, air := radio(t, o, 14)
		random := core.Random(seed)
		for _, router := range r {
			shuffle(router, &random)
		}
		air.Move(sim.Baseline().Still())
		simtest.Converge(t, net, time.Minute)
	})
}

func shuffle(router *sim.Router, random *core.Random) {
	config := &router.Ports()[1].Config
	config.Priority = uint8(random.Next() % 3)
	m := &config.MDR
	m.AdjConnectivity, m.LSAFullness = uint8(random.Next()%3), core.LSAFullness(random.Next()%5)
	m.TwoHopRefresh, m.MDRConstraint, m.AcceptHellos = uint8(1+random.Next()%4), uint8(2+random.Next()%3), uint8(1+random.Next()%3)
	if m.AdjConnectivity == 0 && m.LSAFullness%3 == 0 {
		m.LSAFullness++
	}
}

func TestChainReportsLevelsAndParents(t *testing.T) {
	net, r, air := radio(t, options(nil), 4)
	air.Chain(r...)
	// The state Waiting lasts for 2HopRefresh Hello intervals (6.1).
	net.Run(6*time.Second - time.Millisecond)
	if got := relays(r[1]); got.Level != "other" || got.Parent != 0 {
		t.Errorf("while waiting: %+v", got)
	}
	net.Run(2 * time.Millisecond)
	if got := relays(r[1]); got.Level != "mdr" {
		t.Errorf("after waiting: %+v", got)
	}
	simtest.Converge(t, net, 30*time.Second)
	net.Run(10 * time.Second)
	if got := relays(r[0]); got.Level != "other" || got.Parent != 2 || got.TwoHop != 1 || got.Flooding != "mdr" {
		t.Errorf("the end: %+v", got)
	}
	if got := relays(r[1]); got.Level != "mdr" || got.Parent != 2 || !slices.Equal(got.Dependents, []core.ID{3}) {
		t.Errorf("the middle: %+v", got)
	}
}

// diamond joins routers 1 and 2 through MDR 4, and through Backup MDR 3.
func diamond(t *testing.T) (*sim.Network, []*sim.Router, *sim.Channel) {
	net, r, air := radio(t, options(func(c *core.InterfaceConfig) { c.Cost = 1 }), 4)
	air.Link(r[3], r[0], r[1], r[2])
	air.Link(r[2], r[0], r[1])
	air.Port(r[3]).Config.Priority, air.Port(r[2]).Config.Priority = 3, 2
	net.Run(time.Minute)
	if relays(r[3]).Level != "mdr" || relays(r[2]).Level != "bmdr" {
		t.Fatalf("%+v and %+v", relays(r[3]), relays(r[2]))
	}
	return net, r, air
}

// news has a router originate an LSA, and lists what is sent for it as
// "sender kind time", with the time cut to half seconds.
func news(net *sim.Network, r *sim.Router) string {
	var sent []string
	var start core.Time
	net.Tap(func(from *sim.Port, p *core.Packet) {
		if p.Kind == core.Hello {
			return
		}
		if sent == nil {
			start = net.Now()
		}
		kind := p.Kind.String()
		if !p.Destination.IsMulticast() {
			kind = "unicast-" + kind
		}
		sent = append(sent, fmt.Sprint(from.Router.Number, " ", kind, " ", net.Now().Sub(start).Truncate(time.Second/2)))
	})
	r.AddLAN(lan)
	net.Run(30 * time.Second)
	slices.Sort(sent)
	return strings.Join(sent, ", ")
}

func TestOnlyTheMDRFloodsAndAcksWait(t *testing.T) {
	net, r, _ := diamond(t)
	if got, want := news(net, r[0]), "1 update 0s, 2 ack 6.5s, 3 ack 6.5s, 4 update 0s"; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestBackupMDRFloodsAfterBackupWait(t *testing.T) {
	net, r, _ := diamond(t)
	net.Filter(func(from, to *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Update || from.Router != r[0] || to.Router != r[3]
	})
	// The MDR hears it from the backup, whose neighbors are all of its own.
	// Routers 1 and 4 have then not heard each other, and retransmit.
	want := "1 ack 8.5s, 1 unicast-update 7s, 1 update 0s, 2 ack 7s, 3 update 500ms, 4 ack 7s, 4 unicast-update 7.5s"
	if got := news(net, r[0]); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestRetransmissionIsUnicastAndAnMDRAnswersAtOnce(t *testing.T) {
	net, r, _ := diamond(t)
	net.Filter(func(from, to *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Update || from.Router != r[3] || to.Router != r[0]
	})
	if got, want := news(net, r[0]), "1 unicast-update 7s, 1 update 0s, 2 ack 6.5s, 3 ack 6.5s, 4 ack 7s, 4 update 0s"; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestRoutableNeighborIsAFirstHopWithoutBeingAdvertised(t *testing.T) {
	net, r, air := radio(t, options(nil), 6)
	air.Mesh(r...)
	net.Run(time.Minute)
	if n := r[0].Neighbor(r[1]); n.State != "2-way" || n.Advertised || r[0].WalkTo(r[1]).Hops() != 1 {
		t.Errorf("neighbor %+v, path %v", n, r[0].WalkTo(r[1]))
	}
}

// RFC 5614 9.4. Router 3 joins 1 and 2 more cheaply than the MDR, until they hear each other.
func TestLinkThatIsNoLongerNeededIsWorthNoLSA(t *testing.T) {
	net, r, air := diamond(t)
	air.Port(r[3]).Config.Cost = 5
	r[3].Reload()
	net.Run(time.Minute)
	if !r[2].Neighbor(r[0]).Advertised {
		t.Fatal("router 3 does not advertise router 1")
	}
	air.Link(r[0], r[1])
	sent := net.Measure(time.Minute).Traffic
	if n := r[2].Neighbor(r[0]); n.Advertised || sent.Originated != 0 {
		t.Errorf("%d LSAs, and the neighbor is %+v", sent.Originated, n)
	}
}

// RFC 5614 8.4. Router 1's update reaches the MDR, router 2, only after router 3 has acknowledged it.
func TestAckThatOvertakesItsLSASparesARetransmission(t *testing.T) {
	net, r, air := radio(t, options(nil), 3)
	air.Mesh(r...)
	air.Port(r[1]).Config.Priority = 9
	net.Run(time.Minute)
	net.Filter(func(from, to *sim.Port, p *core.Packet) bool {
		return p.Kind != core.Update || to.Router != r[1] || from.Router == r[0] && !p.Destination.IsMulticast()
	})
	// The MDR remembers that router 3 has the LSA, and does not send it there.
	if got := news(net, r[0]); !strings.Contains(got, "1 unicast-update") || strings.Contains(got, "2 unicast-update") {
		t.Errorf("got %s", got)
	}
}

func TestDrainedMDRIsRoutedAround(t *testing.T) {
	net, r, _ := diamond(t)
	r[3].Drain(true)
	simtest.While(t, net, 20*time.Second, net.CheckDelivery)
	if !slices.Equal(r[0].Via(r[1]), r[2:3]) {
		t.Errorf("the way is %v", r[0].WalkTo(r[1]))
	}
}

func TestMDRBesideOverlappingRelaysAndAWire(t *testing.T) {
	net := simtest.New(t, options(nil))
	r := net.AddRouters(12)
	net.Radio(r[:6]...).Mesh(r[:6]...)
	other := net.Radio(r[6:11]...)
	other.Join(r[0])
	other.Ring(append(slices.Clone(r[6:11]), r[0])...)
	other.Configure(func(c *core.InterfaceConfig) { c.Flooding = core.OverlappingRelays })
	net.Wire(r[1], r[2], r[11])
	simtest.Converge(t, net, 2*time.Minute, shortest(net))
	if both := r[0].Inspect(core.WantRelays).Relays; len(both) != 2 || both[0].Flooding != "mdr" || both[1].Flooding != "or" {
		t.Errorf("router 1 has %+v", both)
	}
}

// RFC 5614 8.1.1, with four routers that have both a wire and a radio.
func TestOneRouterFloodsFromAWireToTheRadio(t *testing.T) {
	net := simtest.New(t, options(nil))
	r := net.AddRouters(6)
	air := net.Radio(r[:5]...)
	air.Mesh(r[:5]...)
	air.Port(r[4]).Config.Priority = 9
	net.Wire(r[0], r[1], r[2], r[3], r[5]).Port(r[5]).Config.Priority = 9
	net.Run(2 * time.Minute)
	floods := 0
	net.Tap(func(from *sim.Port, p *core.Packet) {
		if from.Channel() == air && p.Kind == core.Update {
			floods++
		}
	})
	r[5].AddLAN(lan)
	net.Run(20 * time.Second)
	if _, ok := r[4].Route(lan.Masked()); !ok || floods != 1 {
		t.Errorf("%d floods, and a route: %v", floods, ok)
	}
}

func TestOtherDialectAndOtherFloodingAreNamed(t *testing.T) {
	net, r, air := radio(t, options(nil), 4)
	air.Mesh(r...)
	air.Port(r[1]).Config.Dialect, air.Port(r[2]).Config.Dialect = core.DialectNRL, core.DialectNRL
	air.Port(r[3]).Config.Flooding = core.OverlappingRelays
	net.Run(30 * time.Second)
	for _, problem := range []string{r[0].Neighbor(r[1]).Problem, r[1].Neighbor(r[0]).Problem} {
		if !strings.Contains(problem, "nrl") || !strings.Contains(problem, "rfc") {
			t.Errorf("the problem is %q", problem)
		}
	}
	if problem := r[0].Neighbor(r[3]).Problem; !strings.Contains(problem, "flooding") {
		t.Errorf("the problem is %q", problem)
	}
	if state := r[1].Neighbor(r[2]).State; state != "full" {
		t.Errorf("two routers of NRL's dialect are %s", state)
	}
}

// In a mesh, a latecomer is adjacent to the MDR alone.
func TestNRLDialectGivesEachNewNeighborTheIPv4LinkLSA(t *testing.T) {
	o := options(func(c *core.InterfaceConfig) { c.Dialect = core.DialectNRL })
	o.Config.Families, o.Numbered = core.IPv4, true
	net, r, air := radio(t, o, 4)
	air.Mesh(r[1:]...)
	air.Port(r[0]).Config.Priority = 0
	net.Run(time.Minute)
	air.Mesh(r...)
	net.Run(30 * time.Second)
	for _, pair := range [][2]*sim.Router{{r[0], r[1]}, {r[1], r[0]}} {
		route, _ := pair[0].RouteTo(pair[1], core.IPv4)
		if hops := route.Hops(); pair[0].Neighbor(pair[1]).State != "2-way" || len(hops) != 1 || hops[0].Gateway != air.Port(pair[1]).IPv4() {
			t.Errorf("%v has %+v to the neighbor %+v", pair[0], hops, pair[0].Neighbor(pair[1]))
		}
	}
}

func TestChaosMDR(t *testing.T) {
	simtest.Chaos{Options: options(nil), Routers: 12, Graceful: true, Routes: costs}.Run(t, 12)
}

func TestChaosMDRWithMixedSettings(t *testing.T) {
	o := options(func(c *core.InterfaceConfig) { c.MDR.NonAckable = true })
	o.Config.Families = core.IPv6 | core.IPv4
	simtest.Chaos{Options: o, Reload: shuffle, Prepare: func(net *sim.Network, random *core.Random) {
		for _, router := range net.Routers() {
			shuffle(router, random)
		}
	}}.Run(t, 8)
}

func TestMovingRouterAllocatesNothing(t *testing.T) {
	net, r, air := radio(t, options(func(c *core.InterfaceConfig) { c.MDR.AcceptHellos, c.MDR.NonAckable = 2, true }), 16)
	air.Loss = 0.05
	air.Move(sim.Baseline())
	recording := r[15].Record()
	net.Run(2 * time.Minute)
	simtest.NoAllocations(t, recording, core.Time(time.Second))
}

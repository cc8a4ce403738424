package ospf_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

func (g *rig) port(router int) core.InterfaceStatus {
	return g.r[router].Inspect(core.WantInterfaces).Interfaces[1]
}

// elected checks the outcome of the election as each running router has it.
func (g *rig) elected(designated, backup core.ID) func() error {
	return func() error {
		for _, r := range g.Routers() {
			want := map[core.ID]string{designated: "dr", backup: "backup"}[r.ID()]
			if want == "" {
				want = "dr-other"
			}
			if !r.Running() {
				continue
			}
			if got := g.port(r.Number); got.DesignatedRouter != designated || got.BackupRouter != backup || got.State != want {
				return fmt.Errorf("%v has %+v, want %s under %v and %v", r, got, want, designated, backup)
			}
		}
		return nil
	}
}

func TestRFC2328Section9_3InterfaceWaitsOneDeadInterval(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		lan := g.Wire(g.r[1:]...)
		lan.Port(g.r[3]).Config.Priority = 0
		g.Run(39 * time.Second)
		equal(t, "an eligible router", g.port(1).State, "waiting")
		equal(t, "one that is not", g.port(3).State, "dr-other")
		g.until(5*time.Second, g.elected(2, 1))
	})
}

func TestRFC2328Section9_4Election(t *testing.T) {
	inEach(t, allVariants, 5, func(t *testing.T, g *rig) {
		lan := g.Wire(g.r[1:]...)
		for n, priority := range map[int]uint8{1: 9, 4: 0, 5: 200} {
			lan.Port(g.r[n]).Config.Priority = priority
		}
		g.r[5].PowerOff()
		g.settle()
		g.must(g.elected(1, 3), g.holds(4, 1, wire.NetworkLSA, 1), g.sees(2, 4, "2-way"), g.sees(2, 1, "full"), g.sees(2, 3, "full"))

		// A better router does not displace them, and BackupSeen spares it the wait.
		g.r[5].Boot()
		g.until(15*time.Second, g.elected(1, 3), g.CheckDelivery)

		g.r[1].PowerOff()
		g.until(60*time.Second, g.elected(3, 5), g.sees(2, 5, "full"), g.CheckDelivery, g.CheckShortest)

		lan.Port(g.r[3]).Config.Priority = 0
		g.r[3].Reload()
		g.until(30*time.Second, g.elected(5, 2), g.sees(3, 4, "2-way"), g.holds(4, 0, wire.NetworkLSA, 3), g.CheckDelivery)
	})
}

func TestRFC2328Section9_4TwoNetworksMerge(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		lan := g.Wire(g.r[1:]...)
		lan.Cut(g.r[1], g.r[3], g.r[4])
		lan.Cut(g.r[2], g.r[3], g.r[4])
		g.settle()
		lan.Mesh(g.r[1:]...)
		g.settle()
		g.must(g.elected(4, 3), g.holds(1, 1, wire.NetworkLSA, 0), g.sees(1, 2, "2-way"))
	})
}

func TestRFC2328Section10_3NeighborStates(t *testing.T) {
	inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
		link := g.chain(1, 2)[0]
		g.listen()
		g.settle()
		equal(t, "coming up", g.states(1, 2), "init 2-way exstart exchange loading full")

		g.listen()
		link.OneWay(g.r[2], g.r[1])
		g.while(29*time.Second, g.sees(2, 1, "full"))
		g.until(25*time.Second, g.sees(1, 2, "init"))
		equal(t, "InactivityTimer", g.states(2, 1), "down")
		equal(t, "1-WayReceived", g.states(1, 2), "init")
		equal(t, "the cause", g.r[1].Neighbor(g.r[2]).Problem, "it has not said that it hears us")
		g.until(time.Second, g.CheckWithdrawn)

		link.Link(g.r[1], g.r[2])
		g.settle()
		link.Port(g.r[1]).SetUp(false)
		g.until(time.Second, g.sees(1, 2, ""), g.lacks(1, g.loopback(2)))
	})
}

func TestRFC2328Section10_6And10_7RestartTheExchange(t *testing.T) {
	inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
		link, format := g.chain(1, 2)[0], g.format()
		for event, packet := range map[string]struct {
			kind core.PacketKind
			body []byte
		}{
			"SeqNumberMismatch": {core.Description, format.AppendDescription(nil, wire.Description{Flags: wire.Master, Sequence: 7})},
			"BadLSReq":          {core.Request, format.AppendRequest(nil, wire.Key{Type: format.TypeOf(wire.RouterLSA), Router: 99})},
		} {
			g.settle()
			g.listen()
			g.tell(link, 2, 1, packet.kind, packet.body)
			g.settle()
			if states := g.states(1, 2); !strings.HasPrefix(states, "exstart exchange") || !strings.HasSuffix(states, "full") {
				t.Errorf("%s led to %q", event, states)
			}
		}
	})
}

// bigRig has routers with room for 2,000 externals.
func bigRig(t *testing.T, v variant, routers int) *rig {
	o := v.options()
	limits := &o.Config.Limits
	limits.Prefixes, limits.LSAs, limits.Routes, limits.DatabaseBytes = 2048, 2048, 2048, 128<<10
	return newRig(t, v, o, routers)
}

func TestRFC2328Section10_8LargeExchangeFitsTheMTUAndSurvivesLoss(t *testing.T) {
	for _, v := range []variant{v3, v2} {
		simtest.Seeds(t, 2, func(t *testing.T, seed uint64) {
			const each = 300
			g := bigRig(t, v, 2)
			link := g.chain(1, 2)[0]
			for _, port := range link.Ports() {
				port.MTU, port.Config.DeadInterval = 1280, 200*time.Second
			}
			link.Cut(g.r[1], g.r[2])
			g.announce(1, 0, each)
			g.announce(2, each, 2*each)
			g.Run(time.Duration(seed) * time.Second)
			g.listen()
			link.Link(g.r[1], g.r[2])
			link.Loss, link.Duplication = 0.3, 0.2
			g.until(10*time.Minute, g.sees(1, 2, "full"), g.sees(2, 1, "full"))
			g.must(g.holds(1, each, wire.ExternalLSA, 2), g.holds(2, each, wire.ExternalLSA, 1))
			equal(t, "restarts", g.status(1).Counters["exchanges_restarted"]+g.status(2).Counters["exchanges_restarted"], 0)
			for _, s := range g.sent {
				if size := len(s.raw.Data) + g.format().Traits().IPHeader; size > 1280 {
					t.Fatalf("a %v of %d bytes", s.Kind, size)
				}
			}
		})
	}
}

func TestRFC5243EachLSAIsDescribedOnce(t *testing.T) {
	for _, v := range allVariants {
		const shared = 400
		g := bigRig(t, v, 3)
		g.chain(1, 3, 2)
		direct := g.chain(1, 2)[0]
		direct.Cut(g.r[1], g.r[2])
		g.announce(3, 0, shared)
		g.settle()
		g.listen()
		direct.Link(g.r[1], g.r[2])
		g.until(30*time.Second, g.sees(1, 2, "full"), g.sees(2, 1, "full"))
		headers := 0
		for _, s := range g.packets(nil, core.Description) {
			headers += s.Count
		}
		// Without the optimization it is twice the database.
		if held := g.status(1).LSAs; headers < shared || headers > held+2 {
			t.Errorf("%s: %d headers for a database of %d", v.name, headers, held)
		}
	}
}

func TestRFC2328Section10_6LargerMTUIsRefusedAndNamedAtBothEnds(t *testing.T) {
	for _, larger := range []int{1, 2} {
		inEach(t, allVariants, 2, func(t *testing.T, g *rig) {
			port := g.chain(1, 2)[0].Port(g.r[larger])
			port.MTU = 9000
			g.Run(time.Minute)
			big, small := g.r[larger], g.r[3-larger]
			equal(t, "the state", small.Neighbor(big).State, "exstart")
			equal(t, "at the smaller", small.Neighbor(big).Problem, "MTU differs: it has 9000, we have 1500")
			equal(t, "at the larger", big.Neighbor(small).Problem, "MTU differs: it has 1500, we have 9000")
			port.MTU = 1500
			port.Update()
			g.settle()
			equal(t, "afterward", small.Neighbor(big).Problem+big.Neighbor(small).Problem, "")
		})
	}
}

func TestRFC2328Section10_5RefusedNeighborIsNamedWithBothValues(t *testing.T) {
	key := func(secret string) []core.Key { return []core.Key{{ID: 1, Secret: []byte(secret)}} }
	for _, c := range []struct {
		variants     []variant
		edit         func(ours, theirs *sim.Port)
		reason, want string
	}{
		{allVariants, func(_, p *sim.Port) { p.Config.HelloInterval = 3 * time.Second }, "hello-interval", "hello_interval differs: it has 3s, we have 10s"},
		{allVariants, func(_, p *sim.Port) { p.Config.DeadInterval = time.Minute }, "dead-interval", "dead_interval differs: it has 60s, we have 40s"},
		{allVariants, func(_, p *sim.Port) { p.Config.Area = 7 }, "area", "area differs: it has 0.0.0.7, we have 0.0.0.0"},
		{[]variant{v3}, func(_, p *sim.Port) { p.Config.InstanceID = 5 }, "instance", "instance_id differs: it has 5, we have 0"},
		{[]variant{v3IPv4}, func(_, p *sim.Port) { p.Config.InstanceID = 5 }, "instance", "instance_id differs: it has 5, we have 0"},
		{allVariants, func(ours, theirs *sim.Port) {
			ours.Config.Area, theirs.Config.Area, theirs.Router.Config.Areas = 1, 1, []core.Area{{ID: 1, Stub: true}}
		}, "area-type", "area type differs: it has stub, we have normal"},
		{[]variant{v2}, func(_, p *sim.Port) {
			p.Addresses = []netip.Prefix{netip.PrefixFrom(p.IPv4(), 25)}
		}, "network-mask", "prefix length differs: it has /25, we have /24"},
		{[]variant{v3IPv4}, func(_, p *sim.Port) { p.Router.Config.Families = core.IPv6 }, "instance", "families differs: it has ipv6, we have ipv4"},
		{allVariants, func(ours, theirs *sim.Port) {
			ours.Config.Keys, theirs.Config.Keys = key("example-key"), key("another-key")
		}, "", "key"},
	} {
		inEach(t, c.variants, 2, func(t *testing.T, g *rig) {
			lan := g.Wire(g.r[1:]...)
			c.edit(lan.Port(g.r[1]), lan.Port(g.r[2]))
			g.Run(time.Minute)
			row := g.r[1].Neighbor(g.r[2])
			if row.State != "refused" || !strings.Contains(row.Problem, c.want) || c.reason != "" && g.status(1).Drops[c.reason] == 0 {
				t.Errorf("got %+v and the drops %v, want %q", row, g.status(1).Drops, c.want)
			}
			g.r[2].PowerOff()
			g.until(time.Minute, g.sees(1, 2, ""))
		})
	}
}

func TestRFC2328Section12_4_1InterfaceTypes(t *testing.T) {
	for _, kind := range []core.InterfaceType{core.Broadcast, core.PointToPoint, core.PointToMultipoint, core.Passive} {
		t.Run(kind.String(), func(t *testing.T) {
			inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
				// r1 looks at the link between r2 and r3 from outside.
				g.chain(1, 2)
				link := g.Wire(g.r[2], g.r[3])
				far := g.host(1).Addr().Next()
				for i, port := range link.Ports() {
					port.Config.Type, port.Config.Cost = kind, 7
					port.Addresses = []netip.Prefix{netip.PrefixFrom([]netip.Addr{g.host(1).Addr(), far}[i], g.host(1).Bits())}
				}
				g.listen()
				g.Run(70 * time.Second)
				switch kind {
				case core.Passive:
					g.must(g.routes(1, g.subnet(1), core.IntraArea, 17), g.lacks(1, g.loopback(3)))
					equal(t, "Hellos", len(g.packets(g.r[3], core.Hello)), 0)
				case core.PointToMultipoint:
					g.must(g.lacks(1, g.subnet(1)), g.routes(1, netip.PrefixFrom(far, far.BitLen()), core.IntraArea, 17))
				default:
					g.must(g.routes(1, g.subnet(1), core.IntraArea, 17), g.routes(1, g.loopback(3), core.IntraArea, 17))
				}
				g.must(g.lacks(2, g.subnet(1)))
				equal(t, "a network-LSA", len(g.lsas(1, "network", 0)) == 1, kind == core.Broadcast)
			})
		})
	}
}

func TestRFC2328Section9_5PointToMultipointWithoutMulticast(t *testing.T) {
	inEach(t, allVariants, 3, func(t *testing.T, g *rig) {
		link := g.Wire(g.r[1:]...)
		link.NoMulticast = true
		link.Configure(func(config *core.InterfaceConfig) { config.Type = core.PointToMultipoint })
		// Only the hub knows any address.
		hub := link.Port(g.r[1])
		for _, spoke := range link.Ports()[1:] {
			hub.Config.Neighbors = append(hub.Config.Neighbors,
				core.NeighborConfig{Address: spoke.LinkLocal}, core.NeighborConfig{Address: spoke.IPv4()})
		}
		g.settle()
		g.announce(2, 1, 2)
		g.until(time.Second, g.CheckDatabases)
		g.must(g.walks(g.loopback(3).Addr(), 2, 1, 3))
	})
}

func TestRFC2328Section16_1EqualCostPaths(t *testing.T) {
	inEach(t, allVariants, 7, func(t *testing.T, g *rig) {
		// Two ways across one network, and three more by links of their own.
		lan := g.Wire(g.r[1], g.r[2], g.r[3])
		g.chain(2, 7, 3)
		spares := []*sim.Channel{g.chain(1, 4, 7)[0], g.chain(1, 5, 7)[0], g.chain(1, 6, 7)[0]}
		g.Run(time.Minute)
		g.must(g.CheckShortest)
		equal(t, "next hops", len(g.r[1].Via(g.r[7])), core.MaxNextHops)
		for _, link := range spares {
			link.Port(g.r[1]).SetUp(false)
		}
		g.Run(time.Second)
		equal(t, "next hops", fmt.Sprint(g.r[1].Via(g.r[7])), "[r2 r3]")
		lan.Port(g.r[2]).SetUp(false)
		g.until(time.Minute, g.CheckShortest)
	})
}

func TestRFC5838SecondInstanceIsSilentOnARadioUntilNeeded(t *testing.T) {
	for _, mode := range []core.Flooding{core.OverlappingRelays, core.MDR, core.Plain} {
		g := newRig(t, v3, withFlooding(mode), 4)
		for _, r := range g.Routers() {
			r.Loopback.Addresses = r.Loopback.Addresses[:1]
		}
		g.Radio(g.r[1:]...).Chain(g.r[1:]...)
		g.listen()
		g.Run(time.Minute)
		g.must(g.CheckDelivery)
		if slices.ContainsFunc(g.sent, func(s sent) bool { return s.Instance != 0 }) {
			t.Errorf("%v: the IPv4 instance spoke with nothing to say", mode)
		}

		// No radio has an IPv4 address, so the next hop is an IPv6 one.
		g.r[4].AddLAN(v3IPv4.host(1))
		g.until(30*time.Second, g.walks(v3IPv4.host(1).Addr(), 1, 2, 3, 4))
		route, _ := g.r[1].Route(v3IPv4.subnet(1))
		equal(t, "the gateway", route.NextHops[0].Gateway, g.r[2].Ports()[1].LinkLocal)
	}
}

func TestRFC5838Section2_5NextHopComesFromTheLinkLSA(t *testing.T) {
	o := bothFamilies()
	o.Numbered = true
	g := newRig(t, v3IPv4, o, 3)
	lan := g.Wire(g.r[1:]...)
	g.listen()
	g.settle()
	route, _ := g.r[1].Route(g.loopback(2))
	equal(t, "the gateway", route.NextHops[0].Gateway, lan.Port(g.r[2]).IPv4())
	for _, s := range g.packets(nil, core.Hello) {
		want := map[uint8]wire.Options{0: wire.OptionAF | wire.OptionV6, 64: wire.OptionAF}[s.Instance]
		equal(t, "the AF and V6 bits", s.Hello.Options&(wire.OptionAF|wire.OptionV6), want)
	}
}

func TestRFC5838Section2_4HelloWithoutTheAFBit(t *testing.T) {
	for v, want := range map[variant]string{v3: "init", v3IPv4: "refused"} {
		g := v.rig(t, 2)
		link := g.chain(1, 2)[0]
		g.r[2].PowerOff()
		g.tell(link, 2, 1, core.Hello, g.format().AppendHello(nil, wire.Hello{Options: wire.OptionE, HelloInterval: 10, DeadInterval: 40}))
		equal(t, v.name, g.r[1].Neighbor(g.r[2]).State, want)
	}
}

func TestReloadKeepsUntouchedAdjacencies(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		lan, moved := g.Wire(g.r[1], g.r[2]), g.chain(1, 3)[0]
		g.Radio(g.r[1], g.r[4]).Link(g.r[1], g.r[4])
		g.settle()
		g.listen()
		g.r[1].Reload()
		g.while(30*time.Second, g.CheckDelivery)
		if g.protocol == core.OSPFv3 { // The wireless interface floods periodically.
			equal(t, "LSAs after a reload that changes nothing", len(g.logs(nil, core.LSAOriginated)), 0)
		}

		lan.Port(g.r[1]).Config.Cost = 33
		inArea(5, moved)
		g.r[1].Reload()
		g.Run(time.Minute)
		g.must(g.routes(1, g.loopback(2), core.IntraArea, 33), g.sees(1, 3, "full"))
		equal(t, "changes of the other neighbors", g.states(1, 2)+g.states(2, 1)+g.states(1, 4)+g.states(4, 1), "")
	})
}

func TestShutdownIsFeltAtOnce(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		g.chain(1, 2, 3)
		g.chain(1, 4, 3)[0].Port(g.r[1]).Config.Cost = 50
		g.settle()
		g.r[2].Shutdown()
		g.until(time.Second, g.CheckDelivery, g.CheckWithdrawn)
	})
}

package ospf_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
)

// impersonate repeats one of a neighbor's Hellos as if another router had sent it.
func (g *rig) impersonate(hello sent, router core.ID) core.Packet {
	packet := hello.raw
	packet.MAC = core.MAC{2, 9, 9, 9, byte(router >> 8), byte(router)}
	packet.Source = netip.AddrFrom16([16]byte{0xfe, 0x80, 13: 9, byte(router >> 8), byte(router)})
	header := hello.Header
	header.Router = router
	body := append(g.format().AppendHello(g.format().Begin(nil, header), hello.Hello), hello.Items...)
	packet.Data = g.format().Finish(body, wire.Envelope{Source: packet.Source, Destination: packet.Destination, LLS: hello.LLS})
	return packet
}

func TestEstablishedNeighborsOutliveACrowd(t *testing.T) {
	inEachMode(t, 4, func(t *testing.T, g *rig) {
		air := g.radioChain(0, 1, 2, 3)
		air.Join(g.r[4])
		g.listen()
		g.settle()
		hello := g.packets(g.r[4], core.Hello)[0]
		g.listen()
		next := 0
		stop := g.Every(50*time.Millisecond, func() {
			next++
			air.Port(g.r[2]).Inject(g.impersonate(hello, core.ID(1000+next%200)))
		})
		g.while(20*time.Second, g.CheckDelivery)
		equal(t, "neighbors", g.status(2).Neighbors, g.r[2].Config.Limits.Neighbors)
		equal(t, "the limit is named", g.said(g.r[2], core.LimitReached, "neighbors"), true)

		// A real newcomer answers, and so gets a place that it keeps.
		air.Link(g.r[2], g.r[4])
		g.until(time.Minute, g.CheckDelivery)
		g.while(10*time.Second, g.CheckDelivery)
		equal(t, "changes of the established", g.states(2, 1)+g.states(2, 3), "")
		stop()
		g.Run(7 * time.Second)
		equal(t, "neighbors afterward", g.status(2).Neighbors, 3)
	})
}

func TestFullNeighborTableRefusesAndRecovers(t *testing.T) {
	inEach(t, allVariants, 4, func(t *testing.T, g *rig) {
		g.r[1].Config.Limits.Neighbors = 2
		g.chain(2, 1, 3)
		late := g.chain(1, 4)[0]
		late.Cut(g.r[1], g.r[4])
		g.settle()
		late.Link(g.r[1], g.r[4])
		g.while(time.Minute, g.sees(1, 2, "full"), g.sees(1, 3, "full"))
		equal(t, "the cause", g.r[1].Neighbor(g.r[4]).Problem, "limits.neighbors allows only 2")
		g.r[2].PowerOff()
		g.settle()
	})
}

func TestStrangersAreRateLimitedAndNeighborsAreNot(t *testing.T) {
	g := v3.rig(t, 2)
	const rate, burst = 50, 500
	g.r[1].Config.Limits.PacketsPerSecond = rate
	link := g.chain(1, 2)[0]
	g.settle()
	noise := g.forge(link.Port(g.r[2]), stranger, core.Ack, 0, nil)
	for range burst {
		link.Port(g.r[1]).Inject(noise)
	}
	equal(t, "drops", fmt.Sprint(g.status(1).Drops), fmt.Sprint(map[string]int{"packet-rate": burst - rate, "unknown-neighbor": rate}))
	g.Every(10*time.Millisecond, func() { link.Port(g.r[1]).Inject(noise) })
	g.r[2].AddLAN(g.host(1))
	g.until(time.Second, g.walks(g.host(1).Addr(), 1, 2))
	g.while(time.Minute, g.CheckDelivery)
}

func (g *rig) overloaded(router int, want bool) func() error {
	return func() error {
		if status := g.status(router); status.Overloaded != want {
			return fmt.Errorf("r%d has the status %+v", router, status)
		}
		return nil
	}
}

// shrinkDatabase gives r2 a database that holds little more than the network needs.
func (g *rig) shrinkDatabase(key string) {
	if limits := &g.r[2].Config.Limits; key == "lsas" {
		limits.LSAs = 30
	} else {
		limits.DatabaseBytes = 1400
	}
	g.settle()
	g.must(g.overloaded(2, false))
	g.listen()
}

func TestFullDatabaseLeavesTransitAndRecovers(t *testing.T) {
	for _, key := range []string{"lsas", "database_bytes"} {
		test := func(t *testing.T, g *rig) {
			g.shrinkDatabase(key)
			far := g.loopback(3).Addr()
			g.announce(4, 0, 40)
			g.until(10*time.Second, g.overloaded(2, true), g.walks(far, 1, 4, 5, 3))
			equal(t, "it names the limit", g.said(g.r[2], core.LimitReached, key) && g.warns(2, "limits."+key), true)
			g.while(3*time.Minute, g.overloaded(2, true), g.CheckDelivery)

			// What it lacks is withdrawn, but for one, and then a few that it has.
			missed := slices.DeleteFunc(g.r[1].Routes(), func(r core.Route) bool {
				_, found := g.r[2].Route(r.Prefix)
				return found || r.Kind != core.External2
			})
			for _, route := range append(missed[1:], g.r[2].Routes()...) {
				g.r[4].Withdraw(route.Prefix)
			}
			g.until(30*time.Second, g.overloaded(2, false), g.walks(far, 1, 2, 3), g.CheckDatabases,
				g.routes(2, missed[0].Prefix, core.External2, 20))
		}
		t.Run(key, func(t *testing.T) {
			inEach(t, allVariants, 5, func(t *testing.T, g *rig) {
				g.chain(1, 2, 3, 5, 4, 1)
				test(t, g)
			})
			inEachMode(t, 5, func(t *testing.T, g *rig) {
				air := g.radioChain(0, 1, 2, 3, 5, 4)
				air.Link(g.r[4], g.r[1])
				air.Configure(func(config *core.InterfaceConfig) { config.Cost = 10 })
				test(t, g)
			})
		})
	}
}

func TestFullDatabaseRecoversWhenOnlyWhatItRefusedIsWithdrawn(t *testing.T) {
	g := v3.rig(t, 2)
	g.chain(1, 2)
	g.shrinkDatabase("lsas")
	fits := 30 - g.status(2).LSAs
	g.announce(1, 0, fits)
	g.Run(10 * time.Second)
	g.announce(1, fits, fits+1)
	g.Run(10 * time.Second)
	g.must(g.overloaded(2, true))
	g.r[1].Withdraw(g.subnet(fits))
	g.until(15*time.Second, g.overloaded(2, false))
}

func TestFullDatabaseShedsLSAsOfRoutersOutOfReach(t *testing.T) {
	g := v3.rig(t, 3)
	link := g.chain(1, 2, 3)[0]
	g.shrinkDatabase("lsas")
	for router := range core.ID(40) {
		g.tell(link, 1, 2, core.Update, g.bareRouterLSA(stranger+router, 1, 0))
	}
	g.must(g.overloaded(2, true))
	g.r[3].Boot() // It holds copies, which r2 would only fetch again.
	g.until(time.Minute, g.overloaded(2, false), g.CheckDelivery)
}

func TestLastingOverloadRarelyBreaksAdjacencies(t *testing.T) {
	g := v3.rig(t, 3)
	link := g.chain(3, 1, 2)[0]
	g.shrinkDatabase("lsas")
	for router := range core.ID(40) {
		g.tell(link, 3, 1, core.Update, g.bareRouterLSA(stranger+router, 1, 0))
	}
	g.Run(10 * time.Minute)
	before := g.status(2).Counters["exchanges_restarted"]
	g.while(16*time.Minute, g.overloaded(2, true))
	if attempts := g.status(2).Counters["exchanges_restarted"] - before; attempts > 6 {
		t.Errorf("%d new exchanges in 16 minutes", attempts)
	}
	// The strays reach MaxAge.
	g.Run(34 * time.Minute)
	g.until(3*time.Minute, g.overloaded(2, false), g.CheckDelivery, g.CheckDatabases)
}

func TestPrefixLimitHoldsExternalsBackUntilThereIsRoom(t *testing.T) {
	inEach(t, version3, 2, func(t *testing.T, g *rig) {
		g.r[1].Config.Limits.Prefixes = 4
		g.chain(1, 2)
		g.listen()
		g.announce(1, 0, 4)
		g.settle()
		g.must(g.holds(2, 3, wire.ExternalLSA, 1), g.lacks(2, g.subnet(3)))
		equal(t, "it names the limit", g.said(g.r[1], core.LimitReached, "prefixes") && g.warns(1, "limits.prefixes"), true)
		g.r[1].Withdraw(g.subnet(0))
		g.until(10*time.Second, g.routes(2, g.subnet(3), core.External2, 10))
		equal(t, "warnings", len(g.status(1).Warnings), 0)

		// Our own addresses come first, up to the limit.
		g.r[1].AddLAN(g.host(10), g.host(11), g.host(12), g.host(13))
		g.settle()
		g.must(g.holds(2, 0, wire.ExternalLSA, 1), g.routes(2, g.subnet(12), core.IntraArea, 20), g.lacks(2, g.subnet(13)))
	})
}

func TestRouteLimitKeepsInternalRoutesAndRecovers(t *testing.T) {
	inEach(t, version3, 3, func(t *testing.T, g *rig) {
		g.r[1].Config.Limits.Routes = 5
		g.chain(1, 2, 3)
		g.listen()
		g.announce(2, 0, 4)
		g.settle()
		equal(t, "routes", len(g.r[1].Routes()), 5)
		equal(t, "it names the limit", g.said(g.r[1], core.LimitReached, "routes") && g.warns(1, "limits.routes"), true)
		g.r[3].Shutdown()
		g.settle()
		equal(t, "routes", len(g.r[1].Routes()), 5)
		equal(t, "warnings", len(g.status(1).Warnings), 0)
	})
}

func TestInterfaceLimitRefusesOneMore(t *testing.T) {
	g := v3.rig(t, 2)
	g.r[1].Config.Limits.Interfaces = 2
	g.chain(1, 2)
	g.settle()
	g.r[1].Do(func(engine core.Engine, now core.Time) {
		extra := core.Interface{Index: 9, Name: "eth9", Config: core.DefaultInterface().Resolve(core.Passive)}
		equal(t, "the error", fmt.Sprint(engine.SetInterface(now, &extra)), "interface eth9: limits.interfaces allows only 2")
		engine.RemoveInterface(now, g.r[1].Loopback.Index)
		equal(t, "with room", engine.SetInterface(now, &extra), nil)
	})
	g.while(time.Minute, g.sees(1, 2, "full"))
}

func TestPrefixesStopAtWhatOneLSAHolds(t *testing.T) {
	if testing.Short() {
		t.Skip("each pass of origination compares 3,000 prefixes with each other")
	}
	o := v3.options()
	limits := &o.Config.Limits
	limits.Prefixes, limits.Routes, limits.DatabaseBytes = 4000, 4000, 256<<10
	g := newRig(t, v3, o, 2)
	g.chain(1, 2)
	hosts := make([]netip.Prefix, 3500)
	for n := range hosts {
		hosts[n] = netip.PrefixFrom(g.host(n).Addr(), 128)
	}
	g.r[1].AddLAN(hosts...)
	g.listen()
	g.until(20*time.Second, g.routes(2, hosts[0], core.IntraArea, 10))
	equal(t, "routes", len(g.r[2].Routes()), 3000)
	equal(t, "it names the limit", g.said(g.r[1], core.LimitReached, "prefixes"), true)
}

func TestEventsNameTheirFamily(t *testing.T) {
	g := newRig(t, v3IPv4, bothFamilies(), 3)
	g.r[1].Config.Limits.Routes, g.r[2].Config.Limits.Prefixes, g.r[3].Config.Limits.LSAs = 4, 8, 20
	link := g.chain(1, 2, 3)[0]
	g.Observe(func(r *sim.Router, event *core.Event) {
		if event.Kind == core.LimitReached || event.Kind == core.Notice || event.Kind == core.PacketDropped && event.Router == stranger {
			g.events = append(g.events, logged{Event: *event, by: r})
		} else if event.Kind != core.LinkChanged && event.Family == 0 {
			t.Fatalf("%+v has no family", event)
		}
	})
	g.settle()
	g.announce(2, 0, 20)
	g.announce(1, 20, 40)
	link.Port(g.r[1]).Inject(g.forge(link.Port(g.r[2]), stranger, core.Ack, 0, nil))
	g.Run(10 * time.Second)
	for _, e := range g.events {
		equal(t, e.What, e.Family, core.IPv4)
	}
	for _, limit := range []string{"routes", "prefixes", "lsas"} {
		equal(t, limit, g.said(nil, core.LimitReached, limit), true)
	}
	equal(t, "the drop", g.said(g.r[1], core.PacketDropped, "unknown-neighbor"), true)
}

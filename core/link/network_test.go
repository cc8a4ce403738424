package link_test

import (
	"fmt"
	"math"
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

const holdTimeRanOut = "its hold time ran out"

// network is whole engines on one simulated radio channel.
type network struct {
	*sim.Network
	t   *testing.T
	r   []*sim.Router
	air *sim.Channel
}

func newNetwork(t *testing.T, options sim.Options, routers int) *network {
	n := &network{Network: simtest.New(t, options), t: t}
	n.r = n.AddRouters(routers)
	n.air = n.Radio(n.r...)
	return n
}

// eachExtension runs a test for each kind of MANET interface that OSPF has.
func eachExtension(t *testing.T, test func(t *testing.T, options sim.Options)) {
	for _, flooding := range []core.Flooding{core.OverlappingRelays, core.MDR} {
		options := sim.Defaults(core.OSPFv3, ospf.New)
		options.Interface.Flooding = flooding
		t.Run(flooding.String(), func(t *testing.T) { test(t, options) })
	}
	t.Run("wireless", func(t *testing.T) { test(t, sim.Defaults(core.OSPFv2, ospf.New)) })
}

// settle converges, and waits until no change is still being paced.
func (n *network) settle() {
	n.t.Helper()
	n.Run(40 * time.Second)
	n.until(0, n.CheckDelivery)
}

func (n *network) until(limit time.Duration, checks ...func() error) {
	n.t.Helper()
	simtest.Until(n.t, n.Network, limit, checks...)
}

// path checks that packets take just this way, there and back.
func path(routers ...*sim.Router) func() error {
	return func() error {
		first, last := routers[0], routers[len(routers)-1]
		there, back := first.WalkTo(last), last.WalkTo(first)
		slices.Reverse(back.Path)
		for _, walk := range []sim.Walk{there, back} {
			if walk.Fate != sim.Delivered || !slices.Equal(walk.Path, routers) {
				return fmt.Errorf("%v, want %v", walk, routers)
			}
		}
		return nil
	}
}

func costedBy(r, neighbor *sim.Router, source string) func() error {
	return func() error {
		if got := r.Neighbor(neighbor); got.CostSource != source {
			return fmt.Errorf("%v has %+v, want a cost from %s", r, got, source)
		}
		return nil
	}
}

// row returns what `show links` has for a MAC address.
func (n *network) row(r *sim.Router, mac core.MAC) core.LinkStatus {
	for _, row := range r.Inspect(core.WantLinks).Links {
		if row.MAC == mac {
			return row
		}
	}
	return core.LinkStatus{}
}

// count counts the events that match, from now on.
func (n *network) count(match func(event *core.Event) bool) *int {
	count := new(int)
	n.Observe(func(_ *sim.Router, event *core.Event) {
		if match(event) {
			*count++
		}
	})
	return count
}

func TestDestinationDownMovesTheRouteBeforeAnyLSA(t *testing.T) {
	eachExtension(t, func(t *testing.T, options sim.Options) {
		n := newNetwork(t, options, 4)
		a, b, c, d := n.r[0], n.r[1], n.r[2], n.r[3]
		n.air.Mesh(a, b, c)
		n.air.Link(c, d)
		n.air.StartModems(sim.DefaultModem())
		n.settle()
		n.until(0, path(a, c, d))

		// With every packet lost, only what each router already knows can help.
		n.Filter(func(_, _ *sim.Port, _ *core.Packet) bool { return false })
		n.air.Cut(a, c)
		n.until(200*time.Millisecond, path(a, b, c), path(a, b, c, d))
		n.Filter(nil)
		simtest.While(t, n.Network, 20*time.Second, n.CheckDelivery)

		n.air.Link(a, c)
		n.until(10*time.Second, path(a, c, d))
	})
}

// The cheapest way round is the ring, whose routers would send packets back until
// they hear of the break. The dear way, through the spare, is safe at once.
func TestASafeDetourServesUntilOurLSAMayGoOut(t *testing.T) {
	eachExtension(t, func(t *testing.T, options sim.Options) {
		n := newNetwork(t, options, 8)
		a, b, spare, leafOfA, leafOfB := n.r[0], n.r[1], n.r[5], n.r[6], n.r[7]
		n.air.Ring(n.r[:5]...)
		n.air.Link(a, leafOfA)
		n.air.Link(b, leafOfB)
		n.air.Link(spare, a, b)
		n.air.Set(a, spare, sim.Link{Rate: 6 * mbit})
		n.air.Set(b, spare, sim.Link{Rate: 6 * mbit})
		n.air.StartModems(sim.DefaultModem())
		n.settle()
		// The loss of the leaves uses up the LSAs that may go out at once.
		n.air.Cut(a, leafOfA)
		n.air.Cut(b, leafOfB)
		n.Run(time.Second)
		n.air.Cut(a, b)
		simtest.While(t, n.Network, 3*time.Second, path(a, spare, b))
		n.until(20*time.Second, path(a, n.r[4], n.r[3], n.r[2], b))
	})
}

// Every Hello arrives on the slow link: only the radio knows that it is useless.
func TestTwoFastHopsBeatOneSlowLink(t *testing.T) {
	eachExtension(t, func(t *testing.T, options sim.Options) {
		simtest.Seeds(t, 4, func(t *testing.T, seed uint64) {
			options.Seed = seed
			n := newNetwork(t, options, 3)
			a, b, c := n.r[0], n.r[1], n.r[2]
			n.air.Mesh(n.r...)
			modem := sim.DefaultModem()
			modem.Rate = 100 * mbit
			n.air.StartModems(modem)
			n.settle()
			n.until(0, path(a, c))

			n.air.SetBoth(a, c, sim.Link{Rate: 1 * mbit})
			n.until(20*time.Second, path(a, b, c))
			simtest.While(t, n.Network, time.Duration(seed-1)*10*time.Second, path(a, b, c))
			n.air.Link(a, c)
			n.until(30*time.Second, path(a, c))
		})
	})
}

func TestNoiseOnGoodStillLinksCausesNoLSA(t *testing.T) {
	eachExtension(t, func(t *testing.T, options sim.Options) {
		const noiseDB = 3
		n := newNetwork(t, options, 6)
		for i, r := range n.r {
			n.air.SetBoth(r, n.r[(i+1)%len(n.r)], sim.Link{SignalDBm: int32(-55 - 5*i)})
		}
		n.air.StartModems(sim.Modem{Source: core.SourceNL80211, Rate: 54 * mbit, Interval: poll, NoiseDB: noiseDB})
		n.settle()
		before, signals := n.Traffic(), map[int32]bool{}
		changes := n.count(func(event *core.Event) bool { return event.Kind == core.LinkChanged })
		for range 150 {
			n.Run(2 * time.Second)
			signals[*n.r[0].Neighbor(n.r[1]).SignalDBm] = true
		}
		if len(signals) != 2*noiseDB+1 {
			t.Errorf("with ±%d dB the router saw the signals %v", noiseDB, signals)
		}
		if *changes != 0 {
			t.Errorf("noise changed links %d times", *changes)
		}
		// The wireless interface floods its LSAs periodically, whatever happens.
		if lsas := n.Traffic().Since(before).Originated; options.Config.Protocol == core.OSPFv3 && lsas != 0 {
			t.Errorf("noise caused %d LSAs", lsas)
		}
	})
}

// driveAway returns the packets lost, of ten a second each way, between a base
// and a router that drives out of its range past a relay.
func driveAway(t *testing.T, options sim.Options, fadeMarginDB uint32, metersASecond float64) (lost float64) {
	const reach, step = 250, 100 * time.Millisecond
	options.Interface.Link.FadeMarginDB = fadeMarginDB
	n := newNetwork(t, options, 3)
	base, relay, car := n.r[0], n.r[1], n.r[2]
	relay.Position, car.Position = sim.Point{X: 150, Y: 30}, sim.Point{X: 50}
	// The radio has one rate, and says nothing of a break: the signal is the only warning.
	place := func() {
		n.air.LinkByDistance(reach, true)
		for _, r := range n.r {
			for _, other := range n.air.Port(r).Neighbors() {
				n.air.Port(r).Report(core.Reading{
					Source: core.SourceDriver, MAC: other.MAC, TransmitRate: core.Known[uint64](6 * mbit),
					SignalDBm: core.Known(sim.Fade(distance(r, other.Router), reach).SignalDBm),
				})
			}
		}
	}
	n.Every(poll, place)
	n.settle()
	n.until(0, path(base, car))
	for ; car.Position.X < 340; n.Run(step) {
		car.Position.X += metersASecond * step.Seconds()
		for _, walk := range []sim.Walk{base.WalkTo(car), car.WalkTo(base)} {
			arrives := 0.0
			if walk.Fate == sim.Delivered {
				arrives = 1
				for i, r := range walk.Path[1:] {
					arrives *= 1 - min(sim.Fade(distance(walk.Path[i], r), reach).Loss, 1)
				}
			}
			lost += 1 - arrives
		}
	}
	n.until(20*time.Second, path(base, relay, car))
	return lost
}

func distance(a, b *sim.Router) float64 {
	return math.Hypot(a.Position.X-b.Position.X, a.Position.Y-b.Position.Y)
}

func TestTheFadingRuleSavesPackets(t *testing.T) {
	eachExtension(t, func(t *testing.T, options sim.Options) {
		for _, speed := range []float64{5, 20} {
			with, without := driveAway(t, options, options.Interface.Link.FadeMarginDB, speed), driveAway(t, options, 0, speed)
			t.Logf("at %v m/s: %.1f packets lost with the rule, %.1f without", speed, with, without)
			if with >= without {
				t.Error("the rule saved none")
			}
		}
	})
}

func TestRoutingSurvivesADriverWithUselessFigures(t *testing.T) {
	zero, signal := core.Known[uint64](0), core.Known[int32](-60)
	for note, reading := range map[string]func(second int32) core.Reading{
		"no radio reports": nil,
		"gives no rate":    func(int32) core.Reading { return core.Reading{SignalDBm: signal} },
		"rate is zero":     func(int32) core.Reading { return core.Reading{Throughput: zero} },
		"rate is stuck": func(second int32) core.Reading {
			return core.Reading{TransmitRate: core.Known[uint64](mbit), SignalDBm: core.Known(max(-45-2*second, -80))}
		},
	} {
		t.Run(note, func(t *testing.T) {
			n := newNetwork(t, sim.Defaults(core.OSPFv3, ospf.New), 3)
			a, c := n.r[0], n.r[2]
			n.air.Mesh(n.r...)
			mac := n.air.Port(c).MAC
			if reading != nil {
				n.Every(time.Second, func() {
					r := reading(int32(n.Now().Sub(0) / time.Second))
					r.Source, r.MAC = core.SourceNL80211, mac
					n.air.Port(a).Report(r)
				})
			}
			n.settle()
			n.until(0, costedBy(a, c, "hello"), path(a, c))
			if row := n.row(a, mac); !strings.Contains(row.Note, note) || !strings.Contains(row.Note, "Hello loss") {
				t.Errorf("show links has %+v", row)
			}
		})
	}
}

// The radios are behind Ethernet, so Hellos are all that the routers have.
func TestATenthOfFramesLostCausesNoFlapping(t *testing.T) {
	eachExtension(t, func(t *testing.T, options sim.Options) {
		n := newNetwork(t, options, 3)
		n.air.Mesh(n.r...)
		n.air.Loss = 0.1
		n.Run(time.Minute)
		const span, clean = 10 * time.Minute, 10
		repriced := n.count(func(event *core.Event) bool { return event.Kind == core.LinkChanged && event.Value != clean })
		lost := n.count(func(event *core.Event) bool { return event.Kind == core.NeighborChanged && event.Why == holdTimeRanOut })
		n.Run(span)
		t.Logf("%d costs changed, and %d neighbors were lost", *repriced, *lost)
		// Six link ends wait for 1,800 Hellos of each family. Three in a row go missing
		// once in a thousand times, but those of two families hardly ever together.
		allowed := 0
		if options.Config.Protocol == core.OSPFv2 {
			allowed = 6
		}
		if *repriced != 0 || *lost > allowed {
			t.Error("the links flap")
		}
	})
}

func TestOneFamilysHellosKeepTheOthersNeighborOnlyForAWhile(t *testing.T) {
	const dead = 6 * time.Second
	for name, c := range map[string]struct {
		passes      func(packet *core.Packet) bool
		least, most time.Duration
	}{
		"both fall silent": {func(*core.Packet) bool { return false }, dead - hello, dead},
		// The instance ID is zero for IPv6 (RFC 5838 2.1).
		"one falls silent": {func(packet *core.Packet) bool { return packet.Data[14] == 0 }, dead, 2 * dead},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, sim.Defaults(core.OSPFv3, ospf.New), 2)
			n.air.Mesh(n.r...)
			n.settle()
			lost := n.count(func(event *core.Event) bool { return event.Kind == core.NeighborChanged && event.Why == holdTimeRanOut })
			n.Filter(func(_, _ *sim.Port, packet *core.Packet) bool { return c.passes(packet) })
			if n.Run(c.least); *lost != 0 {
				t.Errorf("a neighbor was lost within %v", c.least)
			}
			if n.Run(c.most - c.least); *lost < 1 {
				t.Errorf("no neighbor was lost within %v", c.most)
			}
		})
	}
}

func TestHellosOutweighAFrozenModem(t *testing.T) {
	n := newNetwork(t, sim.Defaults(core.OSPFv3, ospf.New), 3)
	a, b, c := n.r[0], n.r[1], n.r[2]
	n.air.Mesh(n.r...)
	n.settle()
	for _, r := range n.r {
		for _, other := range n.air.Port(r).Neighbors() {
			n.air.Port(r).Report(core.Reading{Source: core.SourceDLEP, MAC: other.MAC, TransmitRate: core.Known[uint64](54 * mbit)})
		}
	}
	n.Run(time.Minute)
	n.until(0, costedBy(a, c, "dlep"), path(a, c))
	want := core.LinkValue{Name: "transmit_bps", Value: 54 * mbit, Source: "dlep", AgeMillis: 60_000}
	if row := n.row(a, n.air.Port(c).MAC); !slices.Contains(row.Values, want) {
		t.Errorf("show links has %+v, want %+v", row, want)
	}

	n.air.Cut(a, c)
	n.until(12*time.Second, path(a, b, c))
}

func TestAModemsOwnAddressesAreMatchedOrListed(t *testing.T) {
	n := newNetwork(t, sim.Defaults(core.OSPFv3, ospf.New), 5)
	a, byMAC, byAddress, byAlias, unknown := n.r[0], n.r[1], n.r[2], n.r[3], n.r[4]
	n.air.Link(a, n.r[1:]...)
	port := n.air.Port(a)
	port.Config.Neighbors = []core.NeighborConfig{{RouterID: byAlias.ID(), Alias: mac(0x902)}}
	n.settle()
	report := func(mac core.MAC, address netip.Addr) {
		port.Report(core.Reading{Source: core.SourceDLEP, MAC: mac, IPv6: address, TransmitRate: core.Known[uint64](6 * mbit)})
	}
	report(n.air.Port(byMAC).MAC, netip.Addr{})
	report(mac(0x901), n.air.Port(byAddress).LinkLocal)
	report(mac(0x902), netip.Addr{})
	report(mac(0x903), netip.Addr{})
	n.until(0, costedBy(a, byMAC, "dlep"), costedBy(a, byAddress, "dlep"), costedBy(a, byAlias, "dlep"), costedBy(a, unknown, "hello"))
	if row := n.row(a, mac(0x903)); row.State != "unmatched" {
		t.Errorf("show links has %+v", row)
	}
}

func TestAModemsDestinationsStandInForMulticast(t *testing.T) {
	for _, flooding := range []core.Flooding{core.OverlappingRelays, core.MDR} {
		options := sim.Defaults(core.OSPFv3, ospf.New)
		options.Interface.Flooding = flooding
		n := newNetwork(t, options, 5)
		n.air.NoMulticast = true
		// The modems report only MAC addresses, which stand for their EUI-64 form.
		for _, port := range n.air.Ports() {
			port.LinkLocal = netip.AddrFrom16([16]byte{0xfe, 0x80, 11: 0xff, 0xfe, port.MAC[3], port.MAC[4], port.MAC[5]})
		}
		n.air.Ring(n.r...)
		n.Run(20 * time.Second)
		if heard := n.r[0].Inspect(core.WantNeighbors).Neighbors; len(heard) != 0 {
			t.Fatalf("%v: without modems there are neighbors: %+v", flooding, heard)
		}
		n.air.StartModems(sim.DefaultModem())
		simtest.Converge(t, n.Network, 20*time.Second)
	}
}

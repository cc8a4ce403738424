package auth_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/ospf/internal/auth"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

const second = time.Second

var (
	oldKey = core.Key{ID: 1, Secret: []byte("example-key")}
	newKey = core.Key{ID: 2, Algorithm: core.HMACSHA512, Secret: []byte("another-example-key")}
)

// setting is a protocol on a kind of link.
type setting struct {
	name     string
	protocol core.Protocol
	link     core.InterfaceType
	flooding core.Flooding
	extended bool
}

var settings = []setting{
	{name: "relays", link: core.MANET},
	{name: "MDR", link: core.MANET, flooding: core.MDR},
	{name: "wire", link: core.Broadcast},
	{name: "wireless", protocol: core.OSPFv2, link: core.MANET},
	{name: "wireless, extended", protocol: core.OSPFv2, link: core.MANET, extended: true},
	{name: "OSPFv2 wire, extended", protocol: core.OSPFv2, link: core.Broadcast, extended: true},
}

// network is four routers with oldKey: in a chain on a radio, or all on one wire.
type network struct {
	*sim.Network
	t       *testing.T
	channel *sim.Channel
	r       []*sim.Router
}

func (s setting) options() sim.Options {
	options := sim.Defaults(s.protocol, ospf.New)
	options.Config.Limits.LSAs, options.Config.Limits.Routes, options.Config.Limits.Neighbors = 256, 256, 32
	options.Config.Limits.DatabaseBytes = 1 << 16
	options.Interface.Flooding, options.Interface.ExtendedSequence = s.flooding, s.extended
	options.Interface.Keys = []core.Key{oldKey}
	options.Interface.HelloInterval, options.Interface.DeadInterval = 2*second, 6*second
	return options
}

func eachSetting(t *testing.T, test func(t *testing.T, n network)) {
	for _, s := range settings {
		t.Run(s.name, func(t *testing.T) {
			n := network{Network: simtest.New(t, s.options()), t: t}
			if n.r = n.AddRouters(4); s.link == core.MANET {
				n.channel = n.Radio(n.r...)
				n.channel.Chain(n.r...)
			} else {
				n.channel = n.Wire(n.r...)
			}
			test(t, n)
		})
	}
}

func (n network) settle() {
	n.t.Helper()
	n.Run(40 * second)
	simtest.Converge(n.t, n.Network, time.Minute)
}

func (n network) setKeys(r *sim.Router, keys ...core.Key) {
	n.channel.Port(r).Config.Keys = keys
	r.Reload()
}

// freeze fails the test if a neighbor or a route of these routers changes from now on.
func (n network) freeze(routers ...*sim.Router) {
	n.Observe(func(r *sim.Router, event *core.Event) {
		changed := event.Kind == core.NeighborChanged || event.Kind == core.RoutesCalculated && event.Value > 0
		if changed && slices.Contains(routers, r) {
			n.t.Errorf("at %v, %v has %+v", core.Duration(n.Now()), r, *event)
		}
	})
}

func (n network) drops(reason string) (count uint64) {
	for _, r := range n.r {
		count += r.Inspect(0).Status.Drops[reason]
	}
	return count
}

func TestEveryAlgorithmRoutes(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		algorithms := []core.Algorithm{core.HMACSHA1, core.HMACSHA256, core.HMACSHA384, core.HMACSHA512}
		// Each router signs with its own, and accepts all four.
		for i, r := range n.r {
			var keys []core.Key
			for j, algorithm := range algorithms {
				keys = append(keys, core.Key{ID: uint16(j), Algorithm: algorithm, Secret: oldKey.Secret, AcceptOnly: i != j})
			}
			n.channel.Port(r).Config.Keys = keys
		}
		n.Tap(func(from *sim.Port, packet *core.Packet) {
			if len(packet.Data)+20+20*(packet.Source.BitLen()/128) > from.MTU {
				t.Errorf("a %v of %d bytes", packet.Kind, len(packet.Data))
			}
		})
		for i := range byte(100) {
			n.r[3].Announce(core.External{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 51, 100, i}), 32), Kind: core.External2})
		}
		n.settle()
	})
}

func TestARolloverCostsNoAdjacencyAndNoPacket(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		n.settle()
		n.freeze(n.r...)
		drops, waiting := n.Traffic().Drops, newKey
		waiting.AcceptOnly = true
		for _, keys := range [][]core.Key{{oldKey, waiting}, {oldKey, newKey}, {newKey}} {
			for _, r := range n.r {
				n.setKeys(r, keys...)
				simtest.While(t, n.Network, 7*second, n.CheckDelivery)
			}
		}
		if more := n.Traffic().Drops - drops; more != 0 {
			t.Errorf("%d packets were dropped", more)
		}
	})
}

func TestAStrangerChangesNoRoute(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		stranger, members := n.r[0], n.r[1:]
		stranger.Announce(core.External{Prefix: netip.MustParsePrefix("0.0.0.0/0"), Kind: core.External2})
		stranger.PowerOff()
		n.settle()
		n.freeze(members...)
		for _, test := range []struct {
			reason string
			keys   []core.Key
		}{
			{auth.Missing, nil},
			{auth.UnknownKey, []core.Key{newKey}},
			{auth.BadDigest, []core.Key{{ID: 1, Secret: newKey.Secret}}},
			{auth.WrongLength, []core.Key{{ID: 1, Algorithm: core.HMACSHA1, Secret: oldKey.Secret}}},
		} {
			n.channel.Port(stranger).Config.Keys = test.keys
			stranger.Boot()
			n.Run(20 * second)
			if entry := members[0].Neighbor(stranger); entry.State != "refused" || n.drops(test.reason) == 0 {
				t.Errorf("%s: got %+v", test.reason, entry)
			}
		}
	})
}

func TestAReplayChangesNoRoute(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		var replays []func()
		start, injected := n.Now(), uint64(0)
		n.Filter(func(_, to *sim.Port, packet *core.Packet) bool {
			heard, at := *packet, n.Now().Sub(start)
			heard.Data, heard.MAC = slices.Clone(packet.Data), core.MAC{}
			if to.Router != n.r[0] {
				replays = append(replays, func() { n.After(at, func() { injected++; to.Inject(heard) }) })
			}
			return true
		})
		n.settle()
		span := n.Now().Sub(start)
		n.Filter(nil)

		// Of the senders, one has gone for good and the others are still there.
		n.r[0].PowerOff()
		n.settle()
		n.freeze(n.r...)
		// What went to a former Designated Router is refused for its destination.
		refusals := func() uint64 { return n.drops(auth.Replay) + n.drops("destination") }
		before := refusals()
		for _, replay := range replays {
			replay()
		}
		n.Run(span + second)
		if refused := refusals() - before; refused != injected || injected < 100 {
			t.Errorf("%d of %d were refused as replays", refused, injected)
		}
	})
}

// A count that is not stored follows the clock, or starts from 1 if that says 1970.
func TestARebootedMemberRoutesWithin15Seconds(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		member := n.r[1]
		member.BootCount = 40
		n.settle()
		for _, flash := range []struct {
			name  string
			count uint32
			lost  bool
		}{
			{"stored", 41, false},
			{"read-only", 41, true},
			{"wiped, in 1970", 0, true},
			{"wiped, in 2060", 1_072_915_200, false},
			{"wiped, in 1970 again", 0, true},
		} {
			replays := n.drops(auth.Replay)
			member.BootCount = flash.count
			member.Boot()
			n.Run(second)
			if err := n.RunUntil(14*second, n.CheckDelivery); err != nil {
				t.Fatalf("%s: %v", flash.name, err)
			}
			if refused := n.drops(auth.Replay) > replays; flash.name == "stored" && refused || flash.lost && !refused {
				t.Errorf("%s: its packets were taken for replays: %v", flash.name, refused)
			}
			n.settle()
		}
	})
}

func TestEveryRouteIsBackWithin15SecondsOfAKill(t *testing.T) {
	for _, s := range settings {
		t.Run(s.name, func(t *testing.T) {
			simtest.Seeds(t, 8, func(t *testing.T, seed uint64) {
				options := s.options()
				options.Seed = seed
				net := simtest.New(t, options)
				r := net.AddRouters(5)
				if s.link == core.MANET {
					net.Radio(r...).Chain(r...)
				} else {
					net.Wire(r...)
				}
				net.Run(50*second + core.Duration(seed%60)*377*time.Millisecond)
				r[seed%5].Boot()
				net.Run(15 * second)
				simtest.While(t, net, 5*second, net.CheckDelivery)
			})
		})
	}
}

func TestOvertakenPacketsPass(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		n.channel.MulticastDelay, n.channel.Jitter = 200*time.Millisecond, 50*time.Millisecond
		n.settle()
		n.r[1].Boot()
		n.settle()
		n.freeze(n.r...)
		simtest.While(t, n.Network, 30*second, n.CheckDelivery)
		if refused := n.drops(auth.Replay); refused != 0 {
			t.Errorf("%d packets were taken for replays", refused)
		}
	})
}

func TestChaosWithKeys(t *testing.T) {
	for _, s := range settings {
		t.Run(s.name, func(t *testing.T) {
			simtest.Chaos{
				Options: s.options(), PointToPoint: s.link != core.MANET, Routers: 7,
				Reload: func(r *sim.Router, random *core.Random) {
					// It signs with either key, and its flash may be wiped.
					first := random.Next() % 2
					for _, port := range r.Ports() {
						port.Config.Keys = []core.Key{oldKey, newKey, oldKey}[first : first+2]
					}
					r.BootCount *= uint32(random.Next() % 2)
				},
				Prepare: func(net *sim.Network, _ *core.Random) {
					for _, channel := range net.Channels() {
						channel.Configure(func(config *core.InterfaceConfig) { config.Keys = []core.Key{oldKey, newKey} })
					}
				},
			}.Run(t, 2)
		})
	}
}

func TestAnEngineWithKeysAllocatesNothing(t *testing.T) {
	eachSetting(t, func(t *testing.T, n network) {
		recording := n.r[1].Record()
		n.r[0].BootCount = 40
		n.Run(second)
		start := n.Now()
		n.settle()
		n.r[0].BootCount = 0
		n.r[0].Boot()
		n.setKeys(n.r[2], newKey)
		n.Run(20 * second)
		simtest.NoAllocations(t, recording, start)
	})
}

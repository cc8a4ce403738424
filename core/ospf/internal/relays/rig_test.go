package relays_test

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

type edit func(*core.InterfaceConfig)

func allAdjacent(c *core.InterfaceConfig) { c.Relays.SmartPeering = false }

// rig is routers on one radio channel, with a record of their packets.
type rig struct {
	*sim.Network
	t   testing.TB
	air *sim.Channel
	// r is indexed by router number.
	r    []*sim.Router
	sent []sent
}

type sent struct {
	wire.Packet
	from      int
	at        core.Time
	multicast bool
}

var format = wire.V3(core.IPv6)

// options has tables just large enough, which are quicker to make.
func options(routers int, edits ...edit) sim.Options {
	o := sim.Defaults(core.OSPFv3, ospf.New)
	o.Config.Families = core.IPv6
	limits, size := &o.Config.Limits, max(routers, 16)
	limits.Interfaces, limits.Neighbors, limits.Destinations, limits.Prefixes = 4, size, size, 64
	limits.LSAs, limits.DatabaseBytes, limits.Routes = 8*size, size<<11, 4*size
	for _, change := range edits {
		change(&o.Interface)
	}
	return o
}

func newRig(t testing.TB, routers int, edits ...edit) *rig {
	return seededRig(t, 1, routers, edits...)
}

func seededRig(t testing.TB, seed uint64, routers int, edits ...edit) *rig {
	o := options(routers, edits...)
	o.Seed = seed
	g := &rig{Network: simtest.New(t, o), t: t}
	g.r = append([]*sim.Router{nil}, g.AddRouters(routers)...)
	g.air = g.Radio(g.r[1:]...)
	return g
}

func (g *rig) config(router int) *core.InterfaceConfig { return &g.air.Port(g.r[router]).Config }

// link takes paths such as "1-2-3 2-4".
func (g *rig) link(paths string) {
	for path := range strings.FieldsSeq(paths) {
		for i := 2; i < len(path); i += 2 {
			g.air.Link(g.r[path[i-2]-'0'], g.r[path[i]-'0'])
		}
	}
}

// settle converges, and waits for the LSAs that were in no hurry.
func (g *rig) settle() {
	g.t.Helper()
	simtest.Converge(g.t, g.Network, 2*time.Minute)
	g.Run(90 * time.Second)
	simtest.Converge(g.t, g.Network, time.Minute)
}

// listen starts the record afresh.
func (g *rig) listen() {
	if g.sent == nil {
		g.Tap(func(from *sim.Port, packet *core.Packet) {
			raw := *packet
			raw.Data = slices.Clone(raw.Data)
			s := sent{from: from.Router.Number, at: g.Now(), multicast: raw.Destination.IsMulticast()}
			if fault := format.Decode(&raw, &s.Packet); fault.Failed() {
				g.t.Errorf("%v sent a bad %v: %+v", from, raw.Kind, fault)
			}
			g.sent = append(g.sent, s)
		})
	}
	g.sent = []sent{}
}

func (g *rig) packets(kind core.PacketKind) []sent {
	return slices.DeleteFunc(slices.Clone(g.sent), func(s sent) bool { return s.Kind != kind })
}

// senders lists who sent each packet of a kind, in the order of their numbers.
func (g *rig) senders(kind core.PacketKind) string {
	var routers []int
	for _, s := range g.packets(kind) {
		routers = append(routers, s.from)
	}
	slices.Sort(routers)
	return fmt.Sprint(routers)
}

// announce makes a router flood one new LSA, and records what follows.
func (g *rig) announce(router int, span time.Duration) {
	g.listen()
	address := [16]byte{0xfd, 14: byte(len(g.r[router].Loopback.Addresses)), 15: byte(router)}
	g.r[router].Loopback.AddAddress(netip.PrefixFrom(netip.AddrFrom16(address), 128))
	g.Run(span)
}

// relays lists the routers that one has chosen, on all of its radios.
func (g *rig) relays(router int) string {
	var chosen []uint32
	for _, status := range g.r[router].Inspect(core.WantRelays).Relays {
		for _, id := range status.Relays {
			chosen = append(chosen, uint32(id))
		}
	}
	return fmt.Sprint(chosen)
}

// states gives what two routers take each other for.
func (g *rig) states(a, b int) string {
	return g.r[a].Neighbor(g.r[b]).State + " " + g.r[b].Neighbor(g.r[a]).State
}

func (g *rig) adjacencies() (links int) {
	for _, r := range g.Routers() {
		links += r.Inspect(0).Status.Adjacencies
	}
	return links / 2
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return data
}

func equalBytes(t testing.TB, what string, got []byte, want string) {
	t.Helper()
	if !slices.Equal(got, unhex(want)) {
		t.Errorf("%s:\ngot  %x\nwant %x", what, got, unhex(want))
	}
}

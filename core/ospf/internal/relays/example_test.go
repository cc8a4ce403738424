package relays_test

import (
	"net/netip"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/wire"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// lastLSA returns the latest LSA of a type that a router was heard to send of its own.
func (g *rig) lastLSA(router int, lsType uint16) (last []byte) {
	g.t.Helper()
	for _, update := range g.packets(core.Update) {
		for rest := update.Items; update.from == router && len(rest) > 0; {
			header := format.LSAHeader(rest)
			if header.Type == lsType && header.Router == g.r[router].ID() {
				last = rest[:header.Length]
			}
			rest = rest[header.Length:]
		}
	}
	if last == nil {
		g.t.Fatalf("router %d sent no LSA of type %#x", router, lsType)
	}
	return last
}

func TestSection3_1_2Example(t *testing.T) {
	const area, firstID core.ID = 2, 0xc0000200
	o := options(4, allAdjacent, func(c *core.InterfaceConfig) { c.Area = area })
	g := &rig{Network: simtest.New(t, o), t: t}
	g.r = append([]*sim.Router{nil}, g.AddRouters(4)...)
	for n, r := range g.Routers() {
		r.Config.RouterID, r.Loopback.Config.Area = firstID+core.ID(n+1), area
	}
	// The order of joining gives the example's interface IDs.
	g.air = g.Radio(g.r[1], g.r[2], g.r[3])
	second := g.Radio(g.r[2], g.r[4])
	g.air.Join(g.r[4])
	g.link("3-1-2-4-1")
	second.Link(g.r[2], g.r[4])
	g.config(2).Neighbors = []core.NeighborConfig{{RouterID: firstID + 1, Cost: 10}, {RouterID: firstID + 4, Cost: 25}}
	second.Port(g.r[2]).Config.Cost = 15
	g.r[2].Loopback.Addresses = []netip.Prefix{netip.MustParsePrefix("2001:db8:2::1/64")}
	g.r[2].AddLAN(netip.MustParsePrefix("2001:db8:12::1/60")).Config.Area = area
	g.listen()
	g.Run(time.Minute)

	// The options are V6, E and R, with DC (3.1.1) and AF (RFC 5838).
	router := g.lastLSA(2, 0x2001)
	equalBytes(t, "router-LSA's name", router[2:12], "2001 00000000 c0000202")
	equalBytes(t, "router-LSA", router[wire.HeaderLength:], `00 000133
		01 00 000a 00000002 00000002 c0000201
		01 00 0019 00000002 00000003 c0000204
		01 00 000f 00000003 00000002 c0000204`)

	link, address := g.lastLSA(3, 0x0008), format.Attach(&g.air.Port(g.r[3]).Interface).Source.As16()
	equalBytes(t, "link-LSA's name", link[2:12], "0008 00000002 c0000203")
	equalBytes(t, "link-LSA's priority and options", link[20:24], "01 000133")
	equal(t, "link-LSA's address", [16]byte(link[24:40]), address)
	equalBytes(t, "link-LSA's prefixes", link[40:], "00000000")

	// A loopback's address is a host route with the LA bit (RFC 5340 4.4.3.9).
	prefixes := g.lastLSA(2, 0x2009)
	equalBytes(t, "intra-area-prefix-LSA", prefixes[wire.HeaderLength:], `0002 2001 00000000 c0000202
		80 02 0000 20010db8 00020000 00000000 00000001
		3c 00 000a 20010db8 00120000`)

	for _, lsa := range [][]byte{router, link, prefixes} {
		equal(t, "DoNotAge (3.1.1)", format.LSAHeader(lsa).Frozen, true)
	}
}

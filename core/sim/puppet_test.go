package sim

import (
	"net/netip"
	"slices"

	"manetd/core"
)

// puppet is an engine that does what a test tells it, and notes its inputs.
type puppet struct {
	core.Engine
	start    core.Start
	snapshot core.Snapshot
	deadline core.Time
	heard    []heard
	readings []core.Reading
}

type heard struct {
	at core.Time
	core.Packet
}

func (*puppet) SetInterface(core.Time, *core.Interface) error { return nil }
func (*puppet) RemoveInterface(core.Time, int)                {}
func (*puppet) SetExternal(core.Time, *core.External)         {}
func (*puppet) Advance(core.Time)                             {}

func (*puppet) Stop(now core.Time, _ core.Departure) core.Time    { return now }
func (p *puppet) Deadline() core.Time                             { return p.deadline }
func (p *puppet) Inspect(core.Time, core.Sections) *core.Snapshot { return &p.snapshot }
func (p *puppet) Report(_ core.Time, reading *core.Reading) {
	p.readings = append(p.readings, *reading)
}

func (p *puppet) Receive(now core.Time, packet *core.Packet) {
	kept := *packet
	kept.Data = slices.Clone(packet.Data)
	p.heard = append(p.heard, heard{now, kept})
	clear(packet.Data)
}

func puppetOptions() Options {
	options := Defaults(core.OSPFv3, func(_ *core.Config, start core.Start) (core.Engine, error) {
		return &puppet{start: start, deadline: core.Never}, nil
	})
	options.Config.Families, options.Interface.Cost = core.IPv6, 10
	return options
}

// puppets returns routers on a radio. r[N] is router N, so r[0] is nil.
func puppets(count int) (net *Network, air *Channel, r []*Router) {
	net = New(puppetOptions())
	r = net.AddRouters(count)
	return net, net.Radio(r...), append([]*Router{nil}, r...)
}

func engineOf(r *Router) *puppet {
	r.net.Run(0)
	return r.engine.(*puppet)
}

// giveRoute has a router's engine route to another by some neighbors on the radio.
func giveRoute(from, to *Router, cost uint32, via ...*Router) {
	route := core.Route{Prefix: netip.PrefixFrom(to.Address(core.IPv6), 128), Cost: cost, Count: uint8(len(via))}
	for i, neighbor := range via {
		route.NextHops[i] = core.NextHop{Interface: 2, Gateway: neighbor.ports[1].LinkLocal}
	}
	engineOf(from).start.Output.SetRoute(&route)
}

// routeSquare gives a ring of four its shortest paths.
func routeSquare(r []*Router) {
	for i := range 4 {
		from, left, opposite, right := r[1+i], r[1+(i+1)%4], r[1+(i+2)%4], r[1+(i+3)%4]
		giveRoute(from, left, 10, left)
		giveRoute(from, right, 10, right)
		giveRoute(from, opposite, 20, left, right)
	}
}

var allRouters = netip.MustParseAddr("ff02::5")

func send(from *Router, to netip.Addr, data string) {
	engineOf(from).start.Output.Send(&core.Packet{Interface: 2, Destination: to, Data: []byte(data), Kind: core.Hello})
}

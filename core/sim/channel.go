package sim

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"manetd/core"
)

// Channel is a medium that joins ports. Its exported fields apply to every link
// on it, and may be changed at any time.
type Channel struct {
	// Loss and Duplication are probabilities, drawn for each receiver.
	Loss, Duplication float64
	// Delay starts at a millisecond.
	Delay core.Duration
	// Jitter is the most that is added to Delay at random, which reorders packets.
	Jitter core.Duration
	// MulticastDelay is added for multicast, as power saving does.
	MulticastDelay core.Duration
	// NoMulticast loses all multicast, and classes MANET ports as non-broadcast.
	NoMulticast bool

	net    *Network
	number int
	kind   core.InterfaceType
	ports  []*Port
	member map[*Router]*Port
	modem  *Modem
}

// Link is one direction between two ports. The zero value is a perfect link.
type Link struct {
	// Loss and Delay come on top of the channel's.
	Loss  float64
	Delay core.Duration
	// Rate, in bits a second, and SignalDBm are what a modem reports. At zero it
	// reports its own rate, and no signal.
	Rate      uint64
	SignalDBm int32
}

// Radio gives each router a MANET port "wlanN" on a new channel, on which
// nobody hears anybody yet.
func (n *Network) Radio(routers ...*Router) *Channel { return n.addChannel(core.MANET, routers) }

// Wire gives each router a broadcast port "ethN" on a new channel, on which
// everybody hears everybody.
func (n *Network) Wire(routers ...*Router) *Channel { return n.addChannel(core.Broadcast, routers) }

// PointToPoint joins two routers by ports "p2pN".
func (n *Network) PointToPoint(a, b *Router) *Channel {
	return n.addChannel(core.PointToPoint, []*Router{a, b})
}

func (n *Network) addChannel(kind core.InterfaceType, routers []*Router) *Channel {
	c := &Channel{Delay: time.Millisecond, net: n, number: len(n.channels) + 1, kind: kind, member: map[*Router]*Port{}}
	n.channels = append(n.channels, c)
	for _, r := range routers {
		c.Join(r)
	}
	return c
}

// Join gives one more router a port on the channel.
func (c *Channel) Join(r *Router) *Port {
	name := "p2p"
	switch c.kind {
	case core.MANET:
		name = "wlan"
	case core.Broadcast:
		name = "eth"
	}
	port := r.addPort(r.freeName(name), c.kind)
	port.channel, c.member[r] = c, port
	if c.net.options.Numbered || r.Config.Protocol == core.OSPFv2 {
		port.AddAddress(c.addressFor(r))
	}
	if c.kind != core.MANET {
		for _, other := range c.ports {
			c.Link(r, other.Router)
		}
	}
	c.ports = append(c.ports, port)
	return port
}

// addressFor numbers a radio 10.CHANNEL.0.ROUTER/16, and a wire
// 172.16.CHANNEL.PLACE/24.
func (c *Channel) addressFor(r *Router) netip.Prefix {
	if c.kind == core.MANET {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(c.number), byte(r.Number >> 8), byte(r.Number)}), 16)
	}
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{172, 16 + byte(c.number>>8), byte(c.number), byte(len(c.ports) + 1)}), 24)
}

// Ports returns the channel's ports as they joined.
func (c *Channel) Ports() []*Port { return c.ports }

// Port returns a router's port on the channel, and panics if it has none.
func (c *Channel) Port(r *Router) *Port {
	port := c.member[r]
	if port == nil {
		panic(fmt.Sprintf("%v is not on channel %d", r, c.number))
	}
	return port
}

// Configure edits the settings of every port on the channel.
func (c *Channel) Configure(edit func(config *core.InterfaceConfig)) {
	for _, port := range c.ports {
		edit(&port.Config)
		port.Update()
	}
}

// Set lets one router be heard by another over the given link.
func (c *Channel) Set(from, to *Router, link Link) { c.Port(from).setHearer(c.Port(to), link) }

// Unset stops one router from being heard by another.
func (c *Channel) Unset(from, to *Router) { c.Port(from).removeHearer(c.Port(to)) }

// Hears reports whether what one router sends can reach another.
func (c *Channel) Hears(from, to *Router) bool {
	_, found := c.Port(from).find(c.Port(to))
	return found
}

// SetBoth gives two routers the same link in each direction.
func (c *Channel) SetBoth(a, b *Router, link Link) {
	c.Set(a, b, link)
	c.Set(b, a, link)
}

// Link gives a router a perfect link with each of some others.
func (c *Channel) Link(r *Router, others ...*Router) {
	for _, other := range others {
		c.SetBoth(r, other, Link{})
	}
}

// Cut removes both directions between a router and each of some others.
func (c *Channel) Cut(r *Router, others ...*Router) {
	for _, other := range others {
		c.Unset(r, other)
		c.Unset(other, r)
	}
}

// OneWay leaves only the direction from one router to another.
func (c *Channel) OneWay(from, to *Router) {
	c.Set(from, to, Link{})
	c.Unset(to, from)
}

// Chain links each router with the next.
func (c *Channel) Chain(routers ...*Router) {
	for i := 1; i < len(routers); i++ {
		c.Link(routers[i-1], routers[i])
	}
}

// Ring links each router with the next, and the last with the first.
func (c *Channel) Ring(routers ...*Router) {
	c.Chain(routers...)
	if len(routers) > 2 {
		c.Link(routers[len(routers)-1], routers[0])
	}
}

// Mesh links each router with every other.
func (c *Channel) Mesh(routers ...*Router) {
	for i, r := range routers {
		c.Link(r, routers[:i]...)
	}
}

func (p *Port) setHearer(to *Port, link Link) {
	place, found := p.find(to)
	if found {
		p.hearers[place].Link = link
		return
	}
	p.hearers = slices.Insert(p.hearers, place, hearer{to.Router.Number, to, link})
	p.linksChanged()
	to.linksChanged()
}

func (p *Port) removeHearer(to *Port) {
	if place, found := p.find(to); found {
		p.hearers = slices.Delete(p.hearers, place, place+1)
		p.linksChanged()
		to.linksChanged()
	}
}

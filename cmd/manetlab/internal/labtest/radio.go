package labtest

import (
	"fmt"
	"net/netip"

	"manetd/cmd/manetlab/internal/emu"
	"manetd/core"
	"manetd/core/sim"
)

// Radio is a channel of the emulator's, on which each directed pair can hear or not.
type Radio struct {
	lab     *Lab
	air     *emu.Air
	channel *sim.Channel
	members map[*Router]*sim.Router
	number  int
}

// Radio gives each router an interface "wlanN" on a new channel, on which nobody
// hears anybody yet. The interfaces have only link-local addresses.
func (l *Lab) Radio(routers ...*Router) *Radio {
	l.t.Helper()
	air, err := emu.NewAir(sim.Options{Seed: 1})
	l.Must(err)
	l.channels++
	radio := &Radio{lab: l, air: air, channel: air.Net.Radio(), members: map[*Router]*sim.Router{}, number: l.channels}
	radio.channel.Delay = 0
	air.Start()
	l.closers = append(l.closers, air.Close)
	for _, r := range routers {
		radio.Join(r)
	}
	return radio
}

// Join gives one more router an interface on the channel.
func (c *Radio) Join(r *Router) {
	c.lab.t.Helper()
	c.air.Do(func() {
		member := c.air.Net.AddRouter()
		c.air.Bind(member, r.Namespace)
		port := c.channel.Join(member)
		port.Name = r.newInterface("wlan")
		port.MAC, c.members[r] = r.MAC(port.Name), member
	})
	c.Plug(r)
}

// Name returns the name of a router's interface on the channel.
func (c *Radio) Name(r *Router) string { return c.channel.Port(c.members[r]).Name }

// Unplug deletes a router's interface.
func (c *Radio) Unplug(r *Router) {
	c.lab.t.Helper()
	c.lab.Must(r.DeleteLink(c.Name(r)))
}

// Plug makes a router's interface again, with a new index and the links it had.
func (c *Radio) Plug(r *Router) {
	c.lab.t.Helper()
	var err error
	c.air.Do(func() { err = c.air.Attach(c.channel.Port(c.members[r])) })
	c.lab.Must(err)
	c.lab.Must(r.AwaitLinkLocal(c.Name(r)))
}

// NumberIPv4 gives router N's interface the address 10.CHANNEL.0.N/16. A lab's
// radios and wires count together, from 1.
func (c *Radio) NumberIPv4() {
	c.lab.t.Helper()
	for r := range c.members {
		c.lab.Must(r.AddAddress(c.Name(r), netip.MustParsePrefix(fmt.Sprintf("10.%d.0.%d/16", c.number, r.Number))))
	}
}

// Do edits the channel: its loss, delay, motion and so on. The function gets the
// simulator's counterparts of the routers, and must not end the test.
func (c *Radio) Do(edit func(channel *sim.Channel, members ...*sim.Router), routers ...*Router) {
	var members []*sim.Router
	for _, r := range routers {
		members = append(members, c.members[r])
	}
	c.air.Do(func() { edit(c.channel, members...) })
}

// Chain links each router with the next.
func (c *Radio) Chain(routers ...*Router) { c.Do((*sim.Channel).Chain, routers...) }

// Ring links each router with the next, and the last with the first.
func (c *Radio) Ring(routers ...*Router) { c.Do((*sim.Channel).Ring, routers...) }

// Mesh links each router with every other.
func (c *Radio) Mesh(routers ...*Router) { c.Do((*sim.Channel).Mesh, routers...) }

// Link gives two routers a perfect link.
func (c *Radio) Link(a, b *Router) { c.Set(a, b, sim.Link{}) }

// Set gives two routers a link with the same loss, delay and rate each way.
func (c *Radio) Set(a, b *Router, link sim.Link) {
	c.air.Do(func() { c.channel.SetBoth(c.members[a], c.members[b], link) })
}

// Cut removes both directions between two routers.
func (c *Radio) Cut(a, b *Router) { c.air.Do(func() { c.channel.Cut(c.members[a], c.members[b]) }) }

// OneWay leaves only the direction from one router to another.
func (c *Radio) OneWay(from, to *Router) {
	c.air.Do(func() { c.channel.OneWay(c.members[from], c.members[to]) })
}

// SetLoss sets the probability that a receiver misses a frame, on all links.
func (c *Radio) SetLoss(loss float64) { c.air.Do(func() { c.channel.Loss = loss }) }

// StartModems gives each router a DLEP modem that reports its links as they come,
// change and go. It returns the line that points an interface at its modem.
func (c *Radio) StartModems() (config string) {
	c.lab.t.Helper()
	address := emu.ModemAddress(c.number - 1)
	for _, member := range c.members {
		var err error
		c.air.Do(func() { err = c.air.OpenModem(c.channel.Port(member), address) })
		c.lab.Must(err)
	}
	c.air.Do(func() { c.channel.StartModems(sim.DefaultModem()) })
	return fmt.Sprintf("dlep.modem = %q\n", address)
}

// Capture records each frame that is sent on the channel from now on, once.
func (c *Radio) Capture() *Capture {
	capture := newCapture()
	c.air.Do(func() { c.air.Net.Tap(func(_ *sim.Port, packet *core.Packet) { capture.add(packet.Data) }) })
	return capture
}

// Send puts a whole Ethernet frame on the channel, as if a router had sent it.
func (c *Radio) Send(from *Router, frame []byte) {
	c.air.Do(func() { c.channel.Port(c.members[from]).Send(&core.Packet{MAC: core.MAC(frame), Data: frame}) })
}

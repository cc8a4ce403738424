package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"manetd/core"
)

// Port is one interface of a router. Its Config is not resolved yet, so a zero
// timer or cost stands for the default. Call Update after editing it.
type Port struct {
	core.Interface
	Router *Router

	channel *Channel
	// hearers are the links that start here, in the order of their far routers.
	hearers []hearer
	// stations are the neighbors that the modem has reported as present.
	stations []*Port

	down bool
	// attached is whether the engine knows the port.
	attached      bool
	changed       bool
	heardOfChange bool
}

type hearer struct {
	number int
	port   *Port
	Link
}

// addPort gives the first port after the loopback 02:00:00:00:00:0N and fe80::N.
// Later ones count up in the two octets before the router's number.
func (r *Router) addPort(name string, kind core.InterfaceType) *Port {
	ordinal := len(r.ports) - 1
	mac := core.MAC{2, 0, byte(ordinal >> 8), byte(ordinal), byte(r.Number >> 8), byte(r.Number)}
	port := &Port{Router: r, Interface: core.Interface{
		Index: len(r.ports) + 1, Name: name, MTU: 1500, MAC: mac, Config: r.net.options.Interface,
		LinkLocal: netip.AddrFrom16([16]byte{0xfe, 0x80, 12: mac[2], mac[3], mac[4], mac[5]}),
	}}
	if port.Config.Type == core.TypeAuto || kind == core.Passive {
		port.Config.Type = kind
	}
	r.ports = append(r.ports, port)
	port.Update()
	return port
}

// AddLAN adds a passive port with the given addresses, on no channel.
func (r *Router) AddLAN(addresses ...netip.Prefix) *Port {
	port := r.addPort(r.freeName("lan"), core.Passive)
	port.Addresses = slices.Clone(addresses)
	return port
}

// freeName numbers the ports of each kind from zero.
func (r *Router) freeName(kind string) string {
	count := 0
	for _, port := range r.ports {
		if len(port.Name) > len(kind) && port.Name[:len(kind)] == kind {
			count++
		}
	}
	return fmt.Sprint(kind, count)
}

func (p *Port) String() string { return fmt.Sprintf("%v/%s", p.Router, p.Name) }

// Channel returns the channel that the port is on, or nil if it is on none.
func (p *Port) Channel() *Channel { return p.channel }

// Update tells the engine of the port's present settings and addresses.
func (p *Port) Update() {
	p.changed = true
	p.Router.markChanged()
}

// AddAddress adds an address, written with the length of its prefix.
func (p *Port) AddAddress(address netip.Prefix) {
	p.Addresses = append(slices.Clone(p.Addresses), address)
	p.Update()
}

// RemoveAddress undoes AddAddress.
func (p *Port) RemoveAddress(address netip.Prefix) {
	p.Addresses = slices.DeleteFunc(slices.Clone(p.Addresses), func(own netip.Prefix) bool { return own == address })
	p.Update()
}

// SetUp brings the port up or down. Only its own engine and the modems notice.
func (p *Port) SetUp(up bool) {
	p.down = !up
	p.Update()
	for _, h := range p.hearers {
		h.port.linksChanged()
	}
}

// Up reports whether the port is up.
func (p *Port) Up() bool { return !p.down }

// IPv4 returns the port's primary IPv4 address, which is unset if it has none.
func (p *Port) IPv4() netip.Addr {
	for _, address := range p.Addresses {
		if address.Addr().Is4() {
			return address.Addr()
		}
	}
	return netip.Addr{}
}

func (p *Port) owns(address netip.Addr) bool {
	if address == p.LinkLocal {
		return true
	}
	for _, own := range p.Addresses {
		if own.Addr() == address {
			return true
		}
	}
	return false
}

// Inject hands the port's engine a packet at once, as if it had been heard.
func (p *Port) Inject(packet core.Packet) {
	p.Router.net.applyChanges()
	p.receive(&packet)
}

// Report hands the port's engine a reading at once.
func (p *Port) Report(reading core.Reading) {
	reading.Interface = p.Index
	p.Router.Do(func(engine core.Engine, now core.Time) { engine.Report(now, &reading) })
}

// Neighbors returns the ports with which this one has a link in both directions.
func (p *Port) Neighbors() []*Port {
	var neighbors []*Port
	for _, h := range p.hearers {
		if p.answeredBy(h.port) {
			neighbors = append(neighbors, h.port)
		}
	}
	return neighbors
}

// answeredBy reports whether a port that hears this one is heard by it too.
func (p *Port) answeredBy(hearer *Port) bool {
	_, heard := hearer.find(p)
	return heard && !p.down && !hearer.down
}

func (p *Port) find(hearing *Port) (int, bool) {
	low, high := 0, len(p.hearers)
	for low < high {
		if middle := (low + high) / 2; p.hearers[middle].number < hearing.Router.Number {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < len(p.hearers) && p.hearers[low].port == hearing
}

// resolved returns the port as a shell would describe it to an engine.
func (p *Port) resolved() core.Interface {
	iface := p.Interface
	iface.Config = p.Config.Resolve(p.Config.Type)
	if iface.Config.Type == core.MANET && iface.Class == core.ClassAuto {
		iface.Class = p.Config.Class
		if iface.Class == core.ClassAuto && p.channel != nil && p.channel.NoMulticast {
			iface.Class = core.ClassNonBroadcast
		} else if iface.Class == core.ClassAuto {
			iface.Class = core.ClassBroadcast
		}
	}
	return iface
}

func (p *Port) applyChanges() {
	r := p.Router
	switch {
	case p.changed && !p.down:
		iface := p.resolved()
		r.check("SetInterface "+p.Name, r.engine.SetInterface(r.net.now, &iface))
		p.attached, p.heardOfChange = true, true
	case p.changed && p.attached:
		r.engine.RemoveInterface(r.net.now, p.Index)
		p.attached, p.stations = false, nil
	}
	if p.heardOfChange && p.attached {
		p.reportPresence()
	}
	p.changed, p.heardOfChange = false, false
}

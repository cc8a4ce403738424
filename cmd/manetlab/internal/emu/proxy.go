package emu

import (
	"encoding/binary"
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/cmd/manetlab/internal/netns"
	"manetd/core"
	"manetd/core/sim"
	"manetd/dlep"
)

// proxy is the engine of a router whose real one is a process in a namespace.
type proxy struct {
	air       *Air
	router    *sim.Router
	namespace *netns.Namespace
	output    core.Output
	status    func() core.Status
	// ports is indexed as the router's are.
	ports map[int]*attachment
	// routes holds the metric of each route that the router has been given.
	routes map[netip.Prefix]int
}

// attachment is the real interface behind a port.
type attachment struct {
	// own and inHub are the kernel's numbers for the two ends.
	own, inHub int
	modem      *dlep.Modem
}

// Receive sends a frame into the namespace.
func (p *proxy) Receive(_ core.Time, packet *core.Packet) {
	if port := p.ports[packet.Interface]; port != nil {
		// An interface that is down or gone loses the frame.
		_ = p.air.sender.Send(p.air.socket, &rawio.Message{Data: packet.Data, Interface: port.inHub, EtherType: unix.ETH_P_802_3})
	}
}

// Report hands a reading to the port's modem.
func (p *proxy) Report(_ core.Time, reading *core.Reading) {
	if port := p.ports[reading.Interface]; port != nil && port.modem != nil {
		port.modem.Report(p.air.poller.Now(), *reading)
	}
}

func (*proxy) SetInterface(core.Time, *core.Interface) error  { return nil }
func (*proxy) RemoveInterface(core.Time, int)                 {}
func (*proxy) Configure(core.Time, *core.Config) error        { return nil }
func (*proxy) SetExternal(core.Time, *core.External)          {}
func (*proxy) RemoveExternal(core.Time, netip.Prefix)         {}
func (*proxy) Drain(core.Time, bool)                          {}
func (*proxy) Stop(now core.Time, _ core.Departure) core.Time { return now }
func (*proxy) Advance(core.Time)                              {}
func (*proxy) Deadline() core.Time                            { return core.Never }

// Inspect knows the status at most.
func (p *proxy) Inspect(core.Time, core.Sections) *core.Snapshot {
	if p.status == nil {
		return &core.Snapshot{}
	}
	return &core.Snapshot{Status: p.status()}
}

// SetStatus says how to learn the status of a router's daemon.
func (a *Air) SetStatus(router *sim.Router, status func() core.Status) {
	a.proxy(router).status = status
}

// Notify passes on an event of a router's daemon.
func (a *Air) Notify(router *sim.Router, event *core.Event) { a.proxy(router).output.Event(event) }

func (p *proxy) readRoutes() error {
	if !p.router.Running() {
		return nil
	}
	kernel, err := p.namespace.Routes(0)
	if err != nil {
		return err
	}
	previous := p.routes
	p.routes = make(map[netip.Prefix]int, len(previous))
	for _, found := range kernel {
		if metric, seen := p.routes[found.Prefix]; seen && metric <= found.Metric || found.Protocol == unix.RTPROT_KERNEL {
			continue
		}
		p.routes[found.Prefix] = found.Metric
		route := core.Route{Prefix: found.Prefix, Count: uint8(min(len(found.Hops), core.MaxNextHops))}
		for i, hop := range found.Hops[:route.Count] {
			route.NextHops[i].Gateway = hop.Gateway
			for index, port := range p.ports {
				if port.own == hop.Interface {
					route.NextHops[i].Interface = index
				}
			}
		}
		p.output.SetRoute(&route)
	}
	for prefix := range previous {
		if _, kept := p.routes[prefix]; !kept {
			p.output.RemoveRoute(prefix)
		}
	}
	return nil
}

// OpenModem has a DLEP modem listen in the namespace of an attached port. It says
// what the modems of the port's channel do, once those are started.
func (a *Air) OpenModem(port *sim.Port, listen netip.AddrPort) error {
	p := a.proxy(port.Router)
	config := dlep.Config{Settings: dlep.DefaultSettings(), Seed: uint64(port.Router.Number)}
	config.Listen, config.PeerType = listen, "manetlab"
	return p.namespace.Do(func() error {
		modem, err := dlep.OpenModem(a.poller, config)
		if err != nil {
			return err
		}
		if problem := modem.Status(a.poller.Now()).Problem; problem != "" {
			modem.Close(a.poller.Now())
			return errors.New("DLEP modem: " + problem)
		}
		p.ports[port.Index].modem = modem
		a.modems = append(a.modems, modem)
		return nil
	})
}

// advanceModems runs the modems' timers, and returns when the next is due.
func (a *Air) advanceModems(now core.Time) core.Time {
	next := core.Never
	for _, modem := range a.modems {
		if modem.Deadline() <= now {
			modem.Advance(now)
		}
		next = min(next, modem.Deadline())
	}
	return next
}

const ethernetHeader = 14

// kindOf tells what an OSPF or IS-IS frame is, and is zero for any other.
func kindOf(frame []byte) core.PacketKind {
	const ospf, isis, longestLLC = 89, 0x83, 1500
	body, kind := frame[ethernetHeader:], byte(0)
	switch etherType := binary.BigEndian.Uint16(frame[12:]); {
	case etherType == unix.ETH_P_IPV6 && len(body) > 41 && body[6] == ospf:
		kind = body[41]
	case etherType == unix.ETH_P_IP && len(body) > 21 && body[9] == ospf:
		kind = body[21]
	case etherType <= longestLLC && len(body) > 7 && body[3] == isis:
		return isisKind(body[7])
	}
	if kind > byte(core.Flood) {
		return 0
	}
	return core.PacketKind(kind)
}

func isisKind(pduType byte) core.PacketKind {
	switch pduType & 0x1f {
	case 15, 16, 17:
		return core.Hello
	case 18, 20:
		return core.Update
	case 24, 25:
		return core.Description
	case 26, 27:
		return core.Ack
	}
	return 0
}

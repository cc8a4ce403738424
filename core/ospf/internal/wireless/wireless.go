// Package wireless is the wireless interface type of OSPFv2, from
// draft-spagnolo-manet-ospf-wireless-interface-00, whose sections the comments
// cite. It forms no adjacency and acknowledges nothing: each router floods its
// LSAs again and again, and multipoint relays (MPRs) pass them on.
package wireless

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// radio is one wireless interface.
type radio struct {
	host   plug.Host
	format wire.Format
	db     *lsdb.DB

	neighborhood
	// listensUntil is when a router that restarts has heard all its neighbors, and
	// else Never. They keep their links to it unless a Hello leaves them out.
	listensUntil core.Time

	origins origins
	// notes has an entry for each slot of the database, and is the Outside LSA table.
	notes []note
	// gateways are the originators whose floods have the D bit.
	gateways []core.ID
	offering bool

	// number is that of the last flood from this interface.
	number uint16
	// floodAt is when the periodic flood is due, and newsAt when an early one is.
	floodAt, newsAt, floodedAt core.Time
	withdrawn                  spool
	// waiting holds other routers' floods until relayAt.
	waiting spool
	relayAt core.Time
}

// New is the plug.Factory of the wireless interface.
func New(host plug.Host) plug.Extension {
	limits, listensUntil := host.Router().Limits, core.Never
	if host.Restarting() {
		listensUntil = host.Now().Add(host.Interface().Config.HelloInterval)
	}
	return &radio{
		host:         host,
		format:       host.Format(),
		db:           host.Database(),
		neighborhood: newNeighborhood(limits.Neighbors),
		listensUntil: listensUntil,
		origins:      newOrigins(limits.LSAs),
		notes:        make([]note, host.Database().Capacity()),
		gateways:     make([]core.ID, 0, maxGateways),
		floodAt:      core.Never,
		newsAt:       core.Never,
		withdrawn:    make(spool, 0, limits.DatabaseBytes/4),
		waiting:      make(spool, 0, waitingBytes),
		relayAt:      core.Never,
	}
}

func (r *radio) settings() *core.WirelessConfig { return &r.host.Interface().Config.Wireless }

func (r *radio) self() core.ID { return r.host.Router().RouterID }

// Traits also starts the LSF timer (9.3), and brings it forward after a reload
// that shortens it.
func (r *radio) Traits() plug.Traits {
	r.floodAt = min(r.floodAt, r.host.Now().Add(r.jittered()))
	r.host.WakeBy(r.floodAt)
	// A restart first listens, and then needs one flood from everybody.
	relearning := 2*r.host.Interface().Config.HelloInterval + r.settings().FloodInterval
	return plug.Traits{Name: "wireless", NoLinkLSA: true, Relearning: relearning}
}

// Receive is 8.2.
func (r *radio) Receive(in *core.Packet, p *wire.Packet) wire.Fault {
	switch p.Kind {
	case core.WirelessHello:
		return r.receiveHello(in, p)
	case core.Flood:
		return r.receiveFlood(in, p)
	default:
		return wire.Fault{Reason: "not-wireless", Value: uint64(p.Kind), Expected: uint64(core.WirelessHello)}
	}
}

func (r *radio) Wake() {
	now := r.host.Now()
	if now >= r.listensUntil {
		r.listensUntil = core.Never
		r.host.HelloBy(now)
	}
	if now >= r.relayAt {
		r.relayWaiting()
	}
	switch {
	case now >= r.floodAt:
		r.expire()
		r.originate(true)
	case now >= r.newsAt:
		r.originate(false)
	}
	r.host.WakeBy(min(r.floodAt, r.newsAt, r.relayAt, r.listensUntil))
}

// Adjacent is 10.4.
func (*radio) Adjacent(*plug.Neighbor) bool { return false }

// Role is section 12: a link as on a point-to-multipoint interface, from 2-Way on.
func (*radio) Role(*plug.Neighbor) plug.Role { return plug.Role{Advertised: true, Routable: true} }

func (*radio) Patience(_, _ wire.Link) core.Duration { return 0 }

// The other questions concern the five packet types that this interface lacks (8.1).

func (*radio) WriteHello(*plug.Hello)                              {}
func (*radio) HasNews() bool                                       { return true }
func (*radio) Admit(*plug.Neighbor, *wire.Packet) wire.Fault       { return wire.Fault{} }
func (*radio) ReadHello(*plug.Neighbor, *wire.Packet) plug.Listing { return plug.Unmentioned }
func (*radio) ReadDescription(*plug.Neighbor, *wire.Packet) bool   { return false }
func (*radio) Cover(*plug.Neighbor, fixed.Bits)                    {}
func (*radio) Confirm(lsdb.Slot, uint8) bool                       { return false }
func (*radio) Acknowledge(*plug.Receipt) (plug.Window, plug.Ack)   { return plug.Window{}, plug.NoAck }

func (*radio) WriteDescription(_ *plug.Neighbor, _ *wire.Description, lls []byte) []byte { return lls }

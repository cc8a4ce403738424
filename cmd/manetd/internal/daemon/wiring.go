package daemon

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board"
	"manetd/core"
	"manetd/route"
)

// The daemon as each of its neighbors sees it.
type (
	// input takes packets and readings from the radio.
	input daemon
	// output takes what the engine produces.
	output daemon
	// observer takes what the kernel says.
	observer daemon
)

// traffic counts the protocol's packets. Bytes start at the protocol's own header.
type traffic struct {
	sent, sentBytes, sendErrors uint64
	received, receivedBytes     uint64
	// dropped is the engine's count, which tells whether it took a packet.
	dropped uint64
	// routed has the families that there has been a route for.
	routed core.Families
}

// Receive passes a packet to the engine.
func (in *input) Receive(now core.Time, packet *core.Packet) {
	d := (*daemon)(in)
	d.traffic.received++
	d.traffic.receivedBytes += uint64(len(packet.Data))
	d.tracePacket(packet, false)
	dropped := d.traffic.dropped
	d.engine.Receive(now, packet)
	p := d.port(packet.Interface)
	if p == nil || dropped != d.traffic.dropped {
		return
	}
	d.health.heardUntil = max(d.health.heardUntil, now.Add(p.Config.DeadInterval))
	if p.Config.Type == core.MANET && packet.Source.IsValid() && !packet.MAC.IsZero() {
		d.kernel.ConfirmNeighbor(now, p.Index, packet.Source, packet.MAC)
	}
}

// Send puts a packet on the air. One that fails is as good as lost there.
func (out *output) Send(packet *core.Packet) {
	d := (*daemon)(out)
	d.tracePacket(packet, true)
	err := d.air.Send(packet)
	if err == nil {
		d.traffic.sent++
		d.traffic.sentBytes += uint64(len(packet.Data))
		return
	}
	d.traffic.sendErrors++
	why := err.Error()
	if errors.Is(err, unix.EPERM) {
		why = "a firewall forbids it"
	}
	d.announce(&core.Event{Kind: core.Notice, Interface: packet.Interface, What: "cannot send", Why: why})
}

// SetRoute queues a route for the kernel.
func (out *output) SetRoute(route *core.Route) {
	out.traffic.routed |= core.FamilyOf(route.Prefix.Addr())
	out.kernel.SetRoute(route)
}

// RemoveRoute queues a removal, unless the routes are being kept for a restart.
func (out *output) RemoveRoute(prefix netip.Prefix) {
	if !out.departure.graceful {
		out.kernel.RemoveRoute(prefix)
	}
}

// Event logs and publishes an event.
func (out *output) Event(event *core.Event) {
	if event.Kind == core.PacketDropped {
		out.traffic.dropped++
	} else if event.Kind == core.Notice && event.What == core.NoticeRestartEnded {
		out.kernel.Hold(out.now)
	}
	(*daemon)(out).announce(event)
}

// LinkChanged attaches, updates or detaches a link.
func (o *observer) LinkChanged(_ core.Time, link *route.Link) { (*daemon)(o).syncPort(link) }

// SetExternal has the engine announce a kernel route.
func (o *observer) SetExternal(now core.Time, external *core.External) {
	(*daemon)(o).record(board.LogInfo, "", "redistributing", external.Prefix, "")
	o.engine.SetExternal(now, external)
}

// RemoveExternal has the engine withdraw one.
func (o *observer) RemoveExternal(now core.Time, prefix netip.Prefix) {
	(*daemon)(o).record(board.LogInfo, "", "no longer redistributing", prefix, "")
	o.engine.RemoveExternal(now, prefix)
}

// Trouble logs a fault of the kernel's.
func (o *observer) Trouble(what string, prefix netip.Prefix, cause error) {
	(*daemon)(o).record(board.LogWarning, "", what, prefix, cause.Error())
}

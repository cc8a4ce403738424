package isis

import (
	"time"

	"manetd/core"
	"manetd/core/internal/tally"
	"manetd/core/isis/internal/pdu"
)

// The reasons for a drop that the engine itself finds.
const (
	dropInterface    = "interface not active"
	dropRate         = "rate limit"
	dropNoAdjacency  = "no adjacency"
	dropDuplicateID  = "duplicate system ID"
	dropMTU          = "MTU"
	dropOtherSystem  = "Hello is for another system"
	dropOtherCircuit = "Hello is for another circuit"
	dropSecondRouter = "second router on a point-to-point link"
	dropNeighbors    = "neighbor limit"
	dropDatabaseFull = "database full"
)

func (e *engine) Receive(now core.Time, packet *core.Packet) {
	if e.stopping {
		return
	}
	c := e.circuit(packet.Interface)
	fault := pdu.Fault{Reason: dropInterface}
	if c != nil && c.status == statusActive {
		fault = e.accept(now, c, packet)
	}
	if fault.Found() {
		e.drop(now, c, packet, fault)
	}
	e.followLinks(now)
}

// accept validates a whole PDU, and only then acts on it.
func (e *engine) accept(now core.Time, c *circuit, packet *core.Packet) pdu.Fault {
	established := c.up() && c.neighbor.mac == packet.MAC
	rate := max(e.limits.PacketsPerSecond, 1)
	if !established && !c.strangers.Allow(now, time.Second/core.Duration(rate), rate) {
		return pdu.Fault{Reason: dropRate, Expected: uint64(rate)}
	}
	p, fault := pdu.Parse(packet.Data)
	if fault.Found() {
		return fault
	}
	if p.Type() == pdu.TypeHello {
		if fault := c.keys.Verify(p); fault.Found() {
			return fault
		}
		return e.receiveHello(now, c, packet.MAC, p)
	}
	if !established || p.Type() != pdu.TypeLSP && p.Source() != c.neighbor.system {
		return pdu.Fault{Reason: dropNoAdjacency, Value: uint64(p.Type())}
	}
	fault = e.keys.Verify(p)
	if p.Type() != pdu.TypeLSP {
		// An LSP may be anyone's, so only these tell of the neighbor's own keys.
		c.neighbor.keyFault = fault
	}
	if fault.Found() {
		return fault
	}
	e.links.Heard(now, c.neighbor.link, false)
	if p.Type() == pdu.TypeLSP {
		return e.receiveLSP(now, c, p)
	}
	e.receiveSNP(now, c, p)
	return pdu.Fault{}
}

// drop counts a packet, and remembers the sender of a Hello for show neighbors.
func (e *engine) drop(now core.Time, c *circuit, packet *core.Packet, fault pdu.Fault) {
	e.drops.Add(fault.Reason)
	sender, hello := pdu.HelloSender(packet.Data)
	if c != nil && hello && fault.Reason != dropRate && fault.Reason != dropInterface {
		e.refusals.Note(tally.Refusal{
			Interface: c.Index, Router: routerID(sender), MAC: packet.MAC,
			Reason: fault.Reason, Value: fault.Value, Expected: fault.Expected, At: now,
		})
	}
	if !hello {
		if sender = 0; c != nil && c.neighbor.mac == packet.MAC {
			sender = c.neighbor.system
		}
	}
	e.emit(core.Event{
		Kind: core.PacketDropped, Interface: packet.Interface, Router: routerID(sender),
		What: fault.Reason, Value: fault.Value, Expected: fault.Expected,
	})
}

package isis

import (
	"fmt"
	"slices"
	"time"

	"manetd/core"
	"manetd/core/internal/tally"
	"manetd/core/isis/internal/auth"
	"manetd/core/isis/internal/pdu"
	"manetd/core/link"
)

// circuitTimer is one of a circuit's timers. Those that are due together run in
// this order, so that a neighbor has the Hello that brings it up before the rest.
type circuitTimer int

const (
	timerHold circuitTimer = iota
	timerHello
	timerRetransmit
	timerSend
	timerPSNP
	timerCSNP
	circuitTimers
)

// firstHelloSpread keeps routers that start together from speaking together.
const firstHelloSpread = 100 * time.Millisecond

// circuit is an interface, and the one neighbor that it may have.
type circuit struct {
	core.Interface
	used  bool
	place int
	// keys protects Hellos.
	keys auth.Keys
	// status is what show interfaces calls its state.
	status   string
	neighbor adjacency
	// advertised is what our LSP says of the circuit. Its metric is zero if nothing.
	advertised pdu.Neighbor

	duties duties
	// burstAt is when the next burst of LSPs may leave.
	burstAt core.Time
	// strangers limits packets from others than the neighbor, and prompts our
	// Hellos that are out of turn.
	strangers, prompts tally.Bucket
}

// The states of a circuit.
const (
	statusActive   = "point-to-point"
	statusPassive  = "passive"
	statusSmallMTU = "mtu-too-small"
)

func (c *circuit) timer(which circuitTimer) int {
	return engineTimers + c.place*int(circuitTimers) + int(which)
}

func (c *circuit) up() bool { return c.neighbor.known && c.neighbor.state == pdu.Up }

// room is the longest PDU that the circuit carries.
func (c *circuit) room() int { return min(c.MTU-pdu.LLCSize, pdu.MaxSize) }

func (e *engine) circuit(index int) *circuit {
	for i := range e.circuits {
		if c := &e.circuits[i]; c.used && c.Index == index {
			return c
		}
	}
	return nil
}

func (e *engine) SetInterface(now core.Time, iface *core.Interface) error {
	if kind := iface.Config.Type; kind != core.PointToPoint && kind != core.Passive {
		return fmt.Errorf("%s has type %s, but IS-IS has no LAN circuits here: use point-to-point or passive", iface.Name, kind)
	}
	keys, err := auth.New(iface.Config.Keys)
	if err != nil {
		return fmt.Errorf("%s: %w", iface.Name, err)
	}
	c := e.circuit(iface.Index)
	if c == nil {
		if c = e.addCircuit(); c == nil {
			e.limitReached("interfaces", e.limits.Interfaces)
			return fmt.Errorf("%s is one more than limits.interfaces, which is %d", iface.Name, e.limits.Interfaces)
		}
	}
	c.Interface, c.keys = *iface, keys
	c.Addresses = slices.Clone(iface.Addresses)
	c.Config.Keys, c.Config.Neighbors = nil, nil
	e.links.SetInterface(now, iface)
	e.review(now, c)
	e.followLinks(now)
	e.scheduleOrigination(now)
	e.scheduleRoutes(now)
	return nil
}

func (e *engine) addCircuit() *circuit {
	place := slices.IndexFunc(e.circuits, func(c circuit) bool { return !c.used })
	if place < 0 {
		if place = len(e.circuits); place == cap(e.circuits) {
			return nil
		}
		e.circuits = append(e.circuits, circuit{duties: make(duties, 0, e.db.Capacity())})
	}
	c := &e.circuits[place]
	*c = circuit{used: true, place: place, duties: c.duties}
	return c
}

// review applies new settings. The neighbor hears of them at once, since the
// holding time or the addresses may have changed.
func (e *engine) review(now core.Time, c *circuit) {
	status := statusActive
	if c.Config.Type == core.Passive {
		status = statusPassive
	} else if c.room() < e.config.LSPSize {
		status = statusSmallMTU
	}
	if status != c.status {
		c.status = status
		e.emit(core.Event{Kind: core.InterfaceChanged, Interface: c.Index, What: status})
	}
	if status != statusActive {
		e.silence(now, c, "the interface is "+status)
		return
	}
	e.timers.SetBy(c.timer(timerHello), now.Add(e.random.Below(firstHelloSpread)))
	if c.up() {
		e.timers.SetBy(c.timer(timerCSNP), e.jittered(now, e.config.CSNPInterval))
	}
}

func (e *engine) silence(now core.Time, c *circuit, why string) {
	e.forget(now, c, why)
	e.timers.Stop(c.timer(timerHello))
}

func (e *engine) RemoveInterface(now core.Time, index int) {
	c := e.circuit(index)
	if c == nil {
		return
	}
	e.silence(now, c, "the interface is down")
	e.links.RemoveInterface(index)
	*c = circuit{place: c.place, duties: c.duties}
	e.emit(core.Event{Kind: core.InterfaceChanged, Interface: index, What: "down"})
	e.scheduleOrigination(now)
	e.rerouteNow(now)
}

func (e *engine) expireCircuit(now core.Time, c *circuit, timer circuitTimer) {
	switch timer {
	case timerHold:
		e.forget(now, c, "the holding time ran out")
	case timerHello:
		e.sendHello(now, c)
	case timerRetransmit:
		e.retransmit(now, c)
	case timerSend:
		e.sendLSPs(now, c)
	case timerPSNP:
		e.sendPSNPs(now, c)
	case timerCSNP:
		e.sendCSNPs(now, c)
	default:
	}
}

// followLinks acts on what the link table has changed its mind about.
func (e *engine) followLinks(now core.Time) {
	for handle, ok := e.links.NextChange(); ok; handle, ok = e.links.NextChange() {
		for i := range e.circuits {
			c := &e.circuits[i]
			if !c.neighbor.known || c.neighbor.link != handle {
				continue
			}
			verdict := e.links.Verdict(handle)
			e.emit(core.Event{
				Kind: core.LinkChanged, Interface: c.Index, Router: routerID(c.neighbor.system),
				What: verdict.State.String(), Why: verdict.Source.String(), Value: uint64(verdict.Cost),
			})
			e.scheduleOrigination(now)
			e.rerouteNow(now)
		}
	}
}

// reach is what our LSP should say of a circuit now. Its metric is zero if nothing.
func (e *engine) reach(c *circuit) pdu.Neighbor {
	if !c.up() {
		return pdu.Neighbor{}
	}
	verdict := e.links.Verdict(c.neighbor.link)
	if verdict.State == link.Down {
		return pdu.Neighbor{}
	}
	return pdu.Neighbor{Node: c.neighbor.system.Node(), Metric: min(max(verdict.Cost, 1), pdu.UnusableLink-1)}
}

package isis

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"manetd/core"
	"manetd/core/isis/internal/pdu"
	"manetd/core/link"
)

const (
	// A circuit may send promptBurst Hellos out of turn, and then one each promptGap.
	promptBurst = 5
	promptGap   = time.Second
)

// adjacency is the neighbor on a circuit. Its other fields are zero unless it is known.
type adjacency struct {
	known  bool
	state  pdu.State
	system pdu.SystemID
	mac    core.MAC
	link   link.Handle
	// circuit is its extended circuit ID, if it hasCircuit.
	circuit    uint32
	hasCircuit bool
	gateways
	// keyFault is what was wrong with the signature of its last sequence number PDU.
	keyFault pdu.Fault
	// oversize is the length of the last LSP that was too long to send to it.
	oversize int
}

// gateways holds the next hop in each family that a neighbor routes.
type gateways struct{ ipv6, ipv4 netip.Addr }

func (g *gateways) address() netip.Addr {
	if g.ipv6.IsValid() {
		return g.ipv6
	}
	return g.ipv4
}

func (e *engine) sendHello(now core.Time, c *circuit) {
	n, hold, next := &c.neighbor, c.Config.DeadInterval, e.jittered(now, c.Config.HelloInterval)
	if e.stopping {
		if next = now.Add(goodbyeGap); e.departure == core.Restart {
			hold = max(hold, e.grace)
		} else {
			n, hold = &adjacency{}, time.Second
		}
	}
	if !e.stopping || next < e.stopsAt {
		e.timers.Set(c.timer(timerHello), next)
	}

	w := &e.writer
	seconds := min((hold+time.Second-1)/time.Second, math.MaxUint16)
	w.Hello(c.room(), e.system, uint16(seconds), uint8(c.place))
	c.keys.Reserve(w)
	w.Area(string(e.config.Area))
	e.writeProtocols()
	threeWay := pdu.ThreeWay{State: pdu.Down, Circuit: uint32(c.Index)}
	if n.known {
		threeWay.State, threeWay.Neighbor, threeWay.NeighborCircuit = n.state, n.system, n.circuit
		threeWay.HasNeighbor, threeWay.HasNeighborCircuit = true, n.hasCircuit
	}
	w.ThreeWay(threeWay)
	// IPv4 needs the link-local address too, on a link that has no address of its own.
	if c.LinkLocal.IsValid() {
		w.Address(c.LinkLocal)
	}
	for _, address := range c.Addresses {
		if address.Addr().Is4() && e.families&core.IPv4 != 0 {
			w.Address(address.Addr())
		}
	}
	// A padded Hello proves that the link carries LSPs, which needs doing only once (8.2.3).
	if e.config.Padding && !c.up() {
		w.Pad()
	}
	hello := w.Finish()
	c.keys.Sign(hello)
	e.send(c, hello, core.Hello, core.Periodic)
}

func (e *engine) writeProtocols() {
	if e.families&core.IPv4 != 0 {
		e.writer.Item(pdu.CodeProtocols, []byte{pdu.ProtocolIPv4})
	}
	if e.families&core.IPv6 != 0 {
		e.writer.Item(pdu.CodeProtocols, []byte{pdu.ProtocolIPv6})
	}
}

// receiveHello follows 8.2.4 and RFC 5303 3.2. Level 2 neighbors need no area in common.
func (e *engine) receiveHello(now core.Time, c *circuit, mac core.MAC, hello pdu.PDU) pdu.Fault {
	n, source := &c.neighbor, hello.Source()
	theirs, threeWay := hello.ThreeWay()
	if !threeWay {
		// A router from before RFC 5303 takes any Hello as proof of a two-way link.
		theirs.State = pdu.Initializing
	}
	if fault := e.checkHello(c, hello, &theirs); fault.Found() {
		return fault
	}
	e.refusals.Forget(c.Index, routerID(source))
	if n.known && (n.system != source || n.hasCircuit && theirs.HasCircuit && n.circuit != theirs.Circuit) {
		e.forget(now, c, "the far end of the link changed")
	}
	if !n.known && theirs.State == pdu.Up {
		// It remembers an adjacency that we do not. Our Down makes it start again.
		e.prompt(now, c)
		return pdu.Fault{}
	}
	if !n.known {
		*n = adjacency{known: true, state: pdu.Down, system: source}
		n.link = e.links.Attach(now, link.Neighbor{Interface: c.Index, RouterID: routerID(source), MAC: mac})
	}
	n.mac, n.circuit, n.hasCircuit = mac, theirs.Circuit, theirs.HasCircuit
	if heard := c.gatewaysOf(hello); heard != n.gateways {
		n.gateways = heard
		e.scheduleRoutes(now)
	}
	e.links.Identify(now, n.link, mac, n.address())
	e.links.Heard(now, n.link, true)
	e.timers.Set(c.timer(timerHold), now.Add(core.Duration(hello.HoldSeconds())*time.Second))

	state, why := pdu.Up, "the neighbor hears us"
	if theirs.State == pdu.Down {
		state, why = pdu.Initializing, "the neighbor does not hear us"
	}
	if state != n.state || threeWay && theirs.State != pdu.Up {
		e.prompt(now, c)
	}
	e.setState(now, c, state, why)
	return pdu.Fault{}
}

func (e *engine) checkHello(c *circuit, hello pdu.PDU, theirs *pdu.ThreeWay) pdu.Fault {
	source := hello.Source()
	switch {
	case source == e.system:
		return pdu.Fault{Reason: dropDuplicateID, Value: uint64(source), Expected: uint64(e.system)}
	case len(hello)+pdu.LLCSize > c.MTU:
		return pdu.Fault{Reason: dropMTU, Value: uint64(len(hello) + pdu.LLCSize), Expected: uint64(c.MTU)}
	case theirs.HasNeighbor && theirs.Neighbor != e.system:
		return pdu.Fault{Reason: dropOtherSystem, Value: uint64(theirs.Neighbor), Expected: uint64(e.system)}
	case theirs.HasNeighborCircuit && theirs.NeighborCircuit != uint32(c.Index):
		return pdu.Fault{Reason: dropOtherCircuit, Value: uint64(theirs.NeighborCircuit), Expected: uint64(c.Index)}
	case c.up() && source != c.neighbor.system:
		// 8.2.4.2 would end the adjacency, and so three routers on one wire would flap for ever.
		return pdu.Fault{Reason: dropSecondRouter, Value: uint64(source), Expected: uint64(c.neighbor.system)}
	case !c.neighbor.known && e.neighbors() >= e.limits.Neighbors:
		e.limitReached("neighbors", e.limits.Neighbors)
		return pdu.Fault{Reason: dropNeighbors, Expected: uint64(e.limits.Neighbors)}
	}
	return pdu.Fault{}
}

func (e *engine) neighbors() (count int) {
	for i := range e.circuits {
		if e.circuits[i].neighbor.known {
			count++
		}
	}
	return count
}

// gatewaysOf picks next hops from a Hello. Of several IPv4 addresses, one in a
// subnet of ours wins. With none, IPv4 goes by the IPv6 link-local address.
func (c *circuit) gatewaysOf(hello pdu.PDU) (g gateways) {
	var address netip.Addr
	for reader := hello.Read(); reader.Address(&address); {
		switch {
		case address.Is6():
			if !g.ipv6.IsValid() && address.IsLinkLocalUnicast() && !address.Is4In6() {
				g.ipv6 = address
			}
		case address.IsGlobalUnicast() || address.IsLinkLocalUnicast():
			if !g.ipv4.IsValid() || !c.onLink(g.ipv4) && c.onLink(address) {
				g.ipv4 = address
			}
		}
	}
	if !g.ipv4.IsValid() {
		g.ipv4 = g.ipv6
	}
	protocols, _ := hello.Find(pdu.CodeProtocols)
	if !slices.Contains(protocols, pdu.ProtocolIPv4) {
		g.ipv4 = netip.Addr{}
	}
	if !slices.Contains(protocols, pdu.ProtocolIPv6) {
		g.ipv6 = netip.Addr{}
	}
	return g
}

func (c *circuit) onLink(address netip.Addr) bool {
	for _, subnet := range c.Addresses {
		if subnet.Contains(address) {
			return true
		}
	}
	return false
}

// prompt sends a Hello out of turn, so that the handshake takes one round trip.
func (e *engine) prompt(now core.Time, c *circuit) {
	at := now
	if !c.prompts.Allow(now, promptGap, promptBurst) {
		at = now.Add(promptGap)
	}
	e.timers.SetBy(c.timer(timerHello), at)
}

// setState is the one place where an adjacency changes state.
func (e *engine) setState(now core.Time, c *circuit, state pdu.State, why string) {
	n, wasUp := &c.neighbor, c.up()
	if state == n.state {
		return
	}
	n.state = state
	e.emit(core.Event{
		Kind: core.NeighborChanged, Interface: c.Index, Router: routerID(n.system),
		Address: n.address(), What: stateName(state), Why: why,
	})
	switch {
	case c.up():
		// Either end's CSNPs synchronize both, so no LSP is sent unasked as in 7.3.17.
		e.timers.Set(c.timer(timerCSNP), now)
		e.prolongRestart(now)
	case wasUp:
		e.stopFlooding(c)
	default:
		return
	}
	e.routing.stale = true
	e.scheduleOrigination(now)
	e.scheduleRoutes(now)
}

func (e *engine) forget(now core.Time, c *circuit, why string) {
	if !c.neighbor.known {
		return
	}
	e.setState(now, c, pdu.Down, why)
	e.links.Detach(now, c.neighbor.link)
	e.timers.Stop(c.timer(timerHold))
	c.neighbor = adjacency{}
	// Over a link that still works one way, this is how the neighbor finds out.
	e.prompt(now, c)
}

// stateName uses OSPF's words, so that one script reads every protocol.
func stateName(state pdu.State) string {
	switch state {
	case pdu.Up:
		return "full"
	case pdu.Initializing:
		return "init"
	default:
		return "down"
	}
}

package relays

import (
	"math"

	"manetd/core"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// hearsay is what a neighbor's Hellos have said.
type hearsay struct {
	incremental, relaying, resyncs bool
	always, never                  bool
	willingness                    uint8
	// selector is set if it has chosen us as a relay.
	selector bool
	// number is its last SCS number, if we have all the state that goes with it.
	number   uint16
	numbered bool
	// ignored counts its Hellos that should have answered a request of ours.
	ignored uint8
}

// mostIgnored is where a neighbor is taken not to hear us. Its Neighbor Drop
// may have been the very state that we missed, and nothing else would tell.
const mostIgnored = 5

func (x *extension) Admit(_ *plug.Neighbor, p *wire.Packet) wire.Fault {
	config := &x.host.Interface().Config
	if _, found := p.LLS.Find(mdrHelloTLV); found {
		return wire.Fault{Reason: plug.Flooding, Value: uint64(core.MDR), Expected: uint64(config.Flooding)}
	}
	if p.LLSDiscarded {
		// Without its I bit, the Hello would say that the sender does not hear us.
		return wire.Fault{Reason: "bad-lls-checksum"}
	}
	if config.Flooding == core.Plain {
		x.heard = greeting{}
		return wire.Fault{}
	}
	if theirs := x.dialect.spokenIn(p); theirs != x.dialect.name {
		return wire.Fault{Reason: plug.Dialect, Value: uint64(theirs), Expected: uint64(x.dialect.name)}
	}
	return x.dialect.read(p, &x.heard)
}

// ReadHello is 3.2.8.
func (x *extension) ReadHello(n *plug.Neighbor, packet *wire.Packet) plug.Listing {
	p, g, self := x.peer(n), &x.heard, x.self()
	before := p.hearsay
	p.incremental, p.relaying, p.resyncs, p.willingness = g.incremental, g.relaying, g.resyncs, g.willingness
	if g.request && (g.requestFrom == nil || wire.HasID(g.requestFrom, self)) { // 3.2.8.2
		p.answer = true
	}

	listing := plug.Unmentioned
	if wire.HasID(packet.Items, self) {
		listing = plug.Listed
	}
	// While our own Hellos are not incremental, all that concerns us is in each of theirs (3.2.9).
	if !g.incremental || x.host.Now() >= x.incrementalUntil || g.fullState && (g.fullStateFor == nil || wire.HasID(g.fullStateFor, self)) {
		listing = x.readFullState(p, listing)
	} else {
		listing = x.readChanges(n, packet.Count > 0, listing)
	}

	if n.State == plug.Init && listing != plug.Listed || n.State >= plug.TwoWay && listing == plug.Unlisted {
		x.hurry(n)
	}
	if p.willingness != before.willingness || p.resyncs != before.resyncs {
		x.host.Review()
	}
	if p.willingness != before.willingness || p.relaying != before.relaying || p.always != before.always || p.never != before.never {
		x.relaysStale = true
	}
	return listing
}

// readFullState is 3.2.8.3, whatever the number: an answer keeps the one before it.
func (x *extension) readFullState(p *peer, listing plug.Listing) plug.Listing {
	g := &x.heard
	p.number, p.numbered = g.number, g.incremental
	p.ask, p.asked, p.ignored = false, false, 0
	p.always, p.never, p.selector = g.always, g.never, wire.HasID(g.added, x.self())
	if listing != plug.Listed {
		return plug.Unlisted
	}
	return listing
}

func (x *extension) readChanges(n *plug.Neighbor, lists bool, listing plug.Listing) plug.Listing {
	p, g, self := x.peer(n), &x.heard, x.self()
	// What is here holds, even if something else was missed.
	if wire.HasID(g.drops, self) {
		p.introduced = false // It need not be told in turn.
		return plug.Dropped
	}
	if g.hasRelays {
		p.always, p.never = g.always, g.never
		p.selector = wire.HasID(g.added, self) || p.selector && !wire.HasID(g.removed, self)
	}

	hasChanges := lists || len(g.drops) > 0 || g.hasRelays || g.hasWillingness
	switch {
	case p.numbered && g.number == p.number:
	case p.numbered && follows(g.number, p.number) && !g.incomplete && hasChanges:
		p.number = g.number
	default:
		p.numbered = false
	}
	if p.asked {
		p.asked, p.ignored = false, min(p.ignored+1, mostIgnored)
	}
	if listing == plug.Listed {
		p.ignored = 0
	}
	p.ask = !p.numbered || n.State == plug.Init && listing != plug.Listed // 3.2.7
	if p.ask && p.ignored == mostIgnored {
		return plug.Unlisted
	}
	return listing
}

// follows also takes a wrap to zero, which draft-chandra-03 does not rule out.
func follows(number, last uint16) bool {
	return number == last+1 || last == math.MaxUint16 && number == initialNumber
}

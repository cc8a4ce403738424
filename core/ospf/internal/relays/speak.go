package relays

import (
	"slices"

	"manetd/core"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

const (
	initialNumber = 1
	// A lost adjacency is worth repeating its Neighbor Drop for (3.2.6.2).
	adjacencyDrops = 3
)

// speech is the state of our own Hellos.
type speech struct {
	// incremental is the I bit of the last one. It is set a hold time after the
	// first, so that the neighbors notice a restart (3.2.10).
	incremental bool
	// incrementalUntil is how long a neighbor may go on taking us for incremental.
	incrementalUntil core.Time
	// overflowed is set once there are more drops than room. The full state says it all.
	overflowed bool
	spoken     bool
	firstHello core.Time
	number     uint16
	// told is what the last one said of this router.
	told    standing
	dropped []droppedNeighbor
	// draft has room for each list.
	draft greeting
}

// standing is what a router says of its own use as a relay.
type standing struct {
	always, never bool
	willingness   uint8
}

type droppedNeighbor struct {
	id core.ID
	// left is how many more Hellos name it, and told is set once one has.
	left uint8
	told bool
}

// dues is what our Hellos owe a neighbor.
type dues struct {
	// introduced is set once one has listed it, and toldRelay is what it knows of our choice.
	introduced, toldRelay bool
	// answer is set while it needs our full state, and ask while we need its own.
	answer, ask bool
	// asked is set from our request until its next Hello.
	asked bool
}

func newSpeech(neighbors int) speech {
	list := func() []byte { return make([]byte, 0, 4*neighbors) }
	return speech{
		dropped: make([]droppedNeighbor, 0, neighbors),
		draft:   greeting{drops: list(), requestFrom: list(), fullStateFor: list(), added: list(), removed: list()},
	}
}

func (x *extension) noteForHello(n *plug.Neighbor, old plug.State) {
	switch {
	case old == plug.Down:
		x.dropped = slices.DeleteFunc(x.dropped, func(d droppedNeighbor) bool { return d.id == n.ID })
		x.hurry(n)
	case n.State != plug.Down || !x.peer(n).introduced || !x.incremental:
	case len(x.dropped) == cap(x.dropped):
		x.overflowed = true
	case old >= plug.Exchange:
		x.dropped = append(x.dropped, droppedNeighbor{id: n.ID, left: adjacencyDrops})
	default:
		x.dropped = append(x.dropped, droppedNeighbor{id: n.ID, left: 1})
	}
}

// hurry brings the next Hello forward for a new neighbor that is more than a short cut.
func (x *extension) hurry(n *plug.Neighbor) {
	if p := x.peer(n); !p.introduced && (x.sparse() || !x.host.Reaches(n.ID)) {
		interval := x.host.Interface().Config.HelloInterval
		x.host.HelloBy(x.host.Now().Add(x.host.Random().Below(interval / 8)))
	}
}

func (x *extension) standing() standing {
	return standing{x.settings.Always, x.settings.Never, x.willingness()}
}

// decide makes the choices that only a Hello can announce.
func (x *extension) decide() {
	x.reviewHub()
	x.selectRelays()
}

// HasNews is true too while some neighbor may not know 3.3.9.
func (x *extension) HasNews() bool {
	if !x.settings.AcksAsHellos || !x.incremental || !x.settings.IncrementalHellos || len(x.dropped) > 0 {
		return true
	}
	x.decide()
	for _, n := range x.host.Neighbors() {
		p := x.peer(n)
		if n.State == plug.Init || !p.incremental || !p.introduced || p.answer || p.ask || p.relay != p.toldRelay {
			return true
		}
	}
	return x.standing() != x.told
}

// WriteHello is 3.2.7.
func (x *extension) WriteHello(hello *plug.Hello) {
	now, hold, d := x.host.Now(), x.host.Interface().Config.DeadInterval, &x.draft
	if !x.spoken {
		x.spoken, x.firstHello = true, now
	}
	starting := now.Sub(x.firstHello) < hold
	*d = greeting{
		incremental: x.settings.IncrementalHellos && !starting && !hello.Farewell,
		relaying:    x.settings.Relaying,
		resyncs:     x.settings.SmartPeering,
		drops:       d.drops[:0], requestFrom: d.requestFrom[:0], fullStateFor: d.fullStateFor[:0],
		added: d.added[:0], removed: d.removed[:0],
	}
	if !hello.Farewell {
		x.decide()
		x.writeState(hello)
	}
	if x.incremental = d.incremental; x.incremental {
		x.incrementalUntil = now.Add(2 * hold)
	}
	lls, options := x.dialect.write(hello.LLS, d)
	hello.LLS = lls
	hello.Fixed.Options |= options
}

func (x *extension) writeState(hello *plug.Hello) {
	d, neighbors, standing := &x.draft, x.host.Neighbors(), x.standing()
	changed, owed := x.writeDrops() || x.overflowed || standing != x.told, 0
	for _, n := range neighbors {
		p := x.peer(n)
		changed = changed || !p.introduced || p.relay != p.toldRelay
		// A newcomer would only ask for the full state next.
		if p.answer = p.answer || !p.introduced; p.answer {
			owed++
		}
	}
	if changed {
		x.number++
	}
	forAll := !d.incremental || !x.incremental || x.number == 0
	if forAll {
		x.number = initialNumber
	}
	// Naming most of the neighbors twice is longer than listing them all once.
	forAll = forAll || 2*owed > len(neighbors) || x.overflowed
	x.overflowed = false
	d.number, d.incomplete, d.fullState = x.number, !changed && !forAll, forAll || owed > 0

	for _, n := range neighbors {
		x.mention(hello, n, forAll)
	}
	d.request = len(d.requestFrom) > 0
	d.always, d.never, d.willingness = standing.always, standing.never, standing.willingness
	d.hasRelays = len(d.added)+len(d.removed) > 0 || d.relaying && !d.incremental || d.always || d.never ||
		x.told.always || x.told.never
	// A Hello without the TLV stands for the default (3.3.7).
	d.hasWillingness = d.willingness != defaultWillingness || d.incremental && x.told.willingness != defaultWillingness
	x.told = standing
}

// mention puts a neighbor into the lists that it belongs in.
func (x *extension) mention(hello *plug.Hello, n *plug.Neighbor, forAll bool) {
	d, p := &x.draft, x.peer(n)
	inFull := forAll || p.answer || !p.incremental // 3.2.9 and 3.3.12
	if inFull || n.State == plug.Init {
		hello.Neighbors = wire.AppendID(hello.Neighbors, n.ID)
	}
	if p.answer && !forAll {
		d.fullStateFor = wire.AppendID(d.fullStateFor, n.ID)
	}
	if p.ask && d.incremental {
		d.requestFrom, p.asked = wire.AppendID(d.requestFrom, n.ID), true
	}
	switch {
	case p.relay && (inFull || !p.toldRelay) && len(d.added) < 4*mostAdded:
		d.added = wire.AppendID(d.added, n.ID)
	case !p.relay && p.toldRelay && d.incremental:
		d.removed = wire.AppendID(d.removed, n.ID)
	}
	p.introduced, p.answer, p.toldRelay = true, false, p.relay
}

// writeDrops reports whether any of them is new.
func (x *extension) writeDrops() (changed bool) {
	kept := x.dropped[:0]
	for _, d := range x.dropped {
		x.draft.drops = wire.AppendID(x.draft.drops, d.id)
		changed = changed || !d.told
		if d.left > 1 {
			kept = append(kept, droppedNeighbor{d.id, d.left - 1, true})
		}
	}
	x.dropped = kept
	return changed
}

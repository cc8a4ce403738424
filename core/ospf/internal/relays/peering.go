package relays

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// This file is smart peering (3.5). An adjacency exists while either end wants it.
// The end that asked for it owns it, and is the one that gives it up.

const (
	// fewNeighbors is as many as a router can have without being thrifty about them.
	fewNeighbors = 5
	// gathering lets the Hellos of a crowd arrive before one of it is picked.
	gathering = 750 * time.Millisecond
	// newsDelay lets another router form an adjacency and flood both ends' LSAs, each
	// perhaps after MinLSInterval. Each router adds its own part of newsSpread.
	newsDelay, newsSpread = 12 * time.Second, 4 * time.Second
	// sparing is how long an adjacency must be redundant before it is given up.
	sparing = 30 * time.Second
	// vouching is how long a two-way link stays in use without a synchronized path beside it.
	vouching = 30 * time.Second
	// resyncTimeout is how long a link may pass for Full during an exchange (RFC 4811 2.4).
	resyncTimeout = 40 * time.Second
	// pruning is how long after a neighbor came or went we give adjacencies up. With
	// unlike settings, routers could otherwise undo each other's work for ever.
	pruning = 2 * time.Minute

	// release is the flags of a Database Description that ends an adjacency. No
	// exchange has them, since a first packet always claims to be the master's.
	release = wire.Resync | wire.Initial
	opening = wire.Initial | wire.More | wire.Master
)

type peering struct {
	survey
	// lastSize is that of the survey before, and spread our own part of the wait for news.
	lastSize int
	spread   core.Duration
	// stirred is when a neighbor last came or went, and joined when an exchange last began.
	stirred, joined core.Time
	// cutOff is set if we lost an adjacency, and most of the network with it.
	cutOff bool
	// adjacencies counts those that the last survey grew from.
	adjacencies int
}

// bond is the state of the adjacency with a neighbor.
type bond struct {
	// form and leave are decisions that the state machine has not followed yet.
	form, leave bool
	// invited is set if the other end asked for it, and outOfBand is RFC 4811's OOBResync.
	invited, outOfBand bool
	// resyncing keeps a Full link's place in our LSA through such an exchange (RFC 4811 2.5).
	resyncing bool
	// vouched is set while the link may carry traffic without being Full (3.5.4.1).
	vouched bool
	// changed is when it last entered ExStart or 2-Way, or was told of the latter.
	changed core.Time
	// wantedSince and spareSince are when an adjacency became useful or redundant, or zero.
	wantedSince, spareSince core.Time
}

func (x *extension) sparse() bool { return len(x.host.Neighbors()) <= fewNeighbors }

// choosy reports whether both ends run smart peering, which the LR bit tells.
func (x *extension) choosy(n *plug.Neighbor) bool {
	return x.settings.SmartPeering && x.peer(n).resyncs
}

func (x *extension) Adjacent(n *plug.Neighbor) bool {
	switch p := x.peer(n); {
	case !x.choosy(n):
		return true
	case n.State >= plug.ExStart:
		return !p.leave
	default:
		return p.form
	}
}

func (x *extension) noteForPeering(n *plug.Neighbor, old plug.State) {
	p, now := x.peer(n), x.host.Now()
	if (old >= plug.TwoWay) != (n.State >= plug.TwoWay) {
		x.stirred = now
	}
	switch n.State {
	case plug.Down, plug.Init:
		p.bond = bond{}
	case plug.TwoWay:
		if old > plug.TwoWay {
			p.bond = bond{vouched: p.vouched}
		}
		p.changed = now
	case plug.ExStart:
		p.form, p.changed, x.joined = false, now, now
		p.resyncing = p.outOfBand && old == plug.Full
	case plug.Full:
		p.vouched, p.outOfBand, p.resyncing = true, false, false
	case plug.Exchange, plug.Loading:
	}
}

// WriteDescription is RFC 4811 2.4.
func (x *extension) WriteDescription(n *plug.Neighbor, description *wire.Description, lls []byte) []byte {
	if x.peer(n).outOfBand {
		description.Flags |= wire.Resync
	}
	if !x.settings.SmartPeering {
		return lls
	}
	return wire.AppendTLV(lls, wire.ExtendedOptionsTLV, resyncBit)
}

// ReadDescription accepts an exchange from a two-way neighbor, with the R bit or without.
func (x *extension) ReadDescription(n *plug.Neighbor, packet *wire.Packet) bool {
	p, flags := x.peer(n), packet.Description.Flags
	switch {
	case flags == release:
		p.leave = n.State >= plug.ExStart && !n.Helping && x.choosy(n)
		return false
	case flags&opening == opening:
		p.outOfBand = flags&wire.Resync != 0
		if n.State < plug.ExStart {
			p.form, p.invited = true, true
		}
	case n.State == plug.TwoWay && x.choosy(n):
		x.host.Release(n, release)
		return false
	}
	return true
}

func (x *extension) exchanging(n *plug.Neighbor) bool {
	if n.State <= plug.TwoWay || n.State == plug.Full {
		return false
	}
	radio := x.sibling(n)
	if radio == nil {
		return n.State >= plug.Exchange
	}
	return !x.due(radio.peer(n).changed.Add(x.host.Interface().Config.DeadInterval))
}

// due reports whether a time has come, and if not, has peering reviewed then.
func (x *extension) due(at core.Time) bool {
	if at > x.host.Now() {
		x.host.WakeBy(at)
		return false
	}
	return true
}

// newsTime is how long another router's new adjacency may take to show in our database.
func (x *extension) newsTime() core.Duration { return newsDelay + x.spread }

// reviewPeering holds each neighbor against the second tree (3.5.3.1 and 3.5.4.1).
func (x *extension) reviewPeering() {
	neighbors := x.host.Neighbors()
	anyChoosy := false
	for _, n := range neighbors {
		anyChoosy = anyChoosy || n.State >= plug.TwoWay && x.choosy(n)
	}
	if !anyChoosy {
		return
	}
	x.runSurvey(anyRank)
	x.noteLosses()
	var best, spare *plug.Neighbor
	busy := false
	for _, n := range neighbors {
		if n.State < plug.TwoWay {
			continue
		}
		x.vouch(n)
		busy = busy || x.peer(n).form || working(n) && x.exchanging(n)
		switch {
		case !x.choosy(n):
		case n.State > plug.TwoWay:
			if x.isSpare(n) {
				spare = n
			}
		case x.isWanted(n):
			if best == nil || x.betterPeer(n, best) {
				best = n
			}
		default:
			x.correct(n)
		}
	}
	switch {
	case busy:
	case best != nil:
		p := x.peer(best)
		p.form, p.outOfBand, x.cutOff = true, p.vouched, false
		x.spread = x.host.Random().Below(newsSpread)
		x.host.Review()
	case spare != nil:
		x.prune(spare)
	}
}

// noteLosses leaves the repair of a broken adjacency to its end on the smaller side.
func (x *extension) noteLosses() {
	adjacencies := 0
	for _, n := range x.host.AllNeighbors() {
		if n.Area == core.ID(x.area.ID) && x.synchronizes(n) {
			adjacencies++
		}
	}
	if x.size > x.lastSize {
		x.cutOff = false
	}
	x.cutOff = x.cutOff || adjacencies < x.adjacencies && 2*x.size <= x.lastSize
	x.adjacencies, x.lastSize = adjacencies, x.size
}

func (x *extension) vouch(n *plug.Neighbor) {
	p := x.peer(n)
	_, found, reached := x.surveyed(n.ID)
	vouched := n.State == plug.Full || n.State == plug.TwoWay && found ||
		p.vouched && (found || !x.due(reached.Add(vouching))) ||
		n.State == plug.TwoWay && reached != 0 && x.host.Now().Sub(reached) < x.newsTime()
	resyncing := p.resyncing && !x.due(p.changed.Add(resyncTimeout))
	if vouched != p.vouched || resyncing != p.resyncing {
		p.vouched, p.resyncing = vouched, resyncing
		x.host.Review()
	}
}

// useful is steps 2 and 3 of 3.5.3.2, given the paths that there are without the link.
func (x *extension) useful(n *plug.Neighbor) bool {
	r, _, _ := x.surveyed(n.ID)
	margin := x.settings.PeerCostMargin
	return r.paths < uint16(x.settings.RedundantPaths) || margin != 0 && r.cheapest >= n.Link.Cost+margin
}

// isWanted reports whether to become adjacent now. In a crowd, many routers see the
// same gap, so all but those that know of it first hand wait for news of a repair.
func (x *extension) isWanted(n *plug.Neighbor) bool {
	p, now := x.peer(n), x.host.Now()
	if !working(n) || !x.useful(n) {
		p.wantedSince = 0
		return false
	}
	if p.wantedSince == 0 {
		p.wantedSince = now
	}
	_, found, reached := x.surveyed(n.ID)
	var at core.Time
	switch {
	case x.sparse() && p.incremental, x.cutOff && !found:
	case x.adjacencies == 0 || x.sparse():
		at = n.Since.Add(gathering)
	case !found && p.incremental && p.wantedSince.Sub(reached) > vouching:
		// Two partitions meet, and nobody else knows yet.
		at = max(p.wantedSince.Add(x.spread/4), x.joined.Add(x.newsTime()))
	default:
		at = max(p.wantedSince, x.joined).Add(x.newsTime())
	}
	return x.due(at)
}

// betterPeer prefers a hub, whose link is advertised anyway.
func (x *extension) betterPeer(n, other *plug.Neighbor) bool {
	p, q := x.peer(n), x.peer(other)
	switch {
	case p.willingness != q.willingness:
		return p.willingness > q.willingness
	case n.Link.Cost != other.Link.Cost:
		return n.Link.Cost < other.Link.Cost
	}
	if a, b := x.degree(n.ID), x.degree(other.ID); a != b {
		return a > b
	}
	return n.ID > other.ID
}

// degree is the number of links in a router's LSA.
func (x *extension) degree(router core.ID) (links int) {
	x.eachLink(x.routerSlot(router), func(wire.Link) { links++ })
	return links
}

// isSpare reports whether an adjacency of ours has had enough others beside it for a while.
func (x *extension) isSpare(n *plug.Neighbor) bool {
	p, now := x.peer(n), x.host.Now()
	r, _, _ := x.surveyed(n.ID)
	if x.synchronizes(n) && r.paths > 0 {
		r.paths--
	}
	if p.invited || n.Helping || x.host.Restarting() || r.paths < uint16(x.settings.RedundantPaths) || now.Sub(x.stirred) > pruning {
		p.spareSince = 0
		return false
	}
	if p.spareSince == 0 {
		p.spareSince = now
	}
	return x.due(p.spareSince.Add(sparing))
}

// prune gives an adjacency up if links that rank before it can do its work. Of the
// links in a cycle, that is true of just one, so no two routers cut it at once.
func (x *extension) prune(n *plug.Neighbor) {
	p := x.peer(n)
	p.spareSince = x.host.Now()
	x.host.WakeBy(p.spareSince.Add(gathering))
	x.runSurvey(rankOf(x.self(), n.ID))
	needed := x.useful(n)
	if x.runSurvey(anyRank); needed {
		return
	}
	p.leave = true
	x.host.Release(n, release)
	x.host.Count("adjacencies_released")
	x.host.Review()
}

// correct tells a two-way neighbor that still takes us for adjacent that we are not.
func (x *extension) correct(n *plug.Neighbor) {
	p := x.peer(n)
	if x.host.Restarting() || !working(n) {
		return
	}
	if _, mistaken := x.linksTo(x.routerSlot(n.ID), wire.Vertex{Router: x.self()}); mistaken && x.due(p.changed.Add(x.newsTime())) {
		p.changed = x.host.Now()
		x.host.Release(n, release)
		x.host.WakeBy(p.changed.Add(x.newsTime()))
	}
}

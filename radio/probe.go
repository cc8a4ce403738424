package radio

import (
	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

const (
	// A probe is a frame of the local experimental EtherType, which every receiver discards.
	etherTypeProbe = 0x88b5
	probeSize      = 46
	// voicePriority picks 802.11's voice queue, whose frames are never aggregated.
	// A probe thus starts no block acknowledgment session, and its own fate is reported.
	voicePriority = 256 + 6
	// probeWithinMillis keeps probes from stations that have left.
	probeWithinMillis = 3000
	// A station is probed at every poll until it has been sent learningFrames, up
	// to mostLearners at a time.
	learningFrames = 32
	mostLearners   = 4
)

// prober sends short frames to stations, because rate control learns only from
// unicast. An idle link would keep its first, lowest rate, look dear, and so stay idle.
type prober struct {
	fd    int
	out   rawio.Sender
	frame rawio.Message
	// turn and learners belong to the poll in progress.
	turn     rotation
	learners int
}

// open ignores its errors: without the socket, probes fail and all else works.
func (p *prober) open() {
	p.fd, _ = openPacketSocket(0, 0) // EtherType zero receives nothing.
	_ = unix.SetsockoptInt(p.fd, unix.SOL_SOCKET, unix.SO_PRIORITY, voicePriority)
	p.frame = rawio.Message{Data: make([]byte, probeSize), EtherType: etherTypeProbe}
}

// consider takes each station of a poll.
func (p *prober) consider(w *watched, station *core.Reading) {
	// A count of zero may be that of a driver that does not count.
	switch sent := station.Transmitted.Value; {
	case w.config.ProbeInterval == 0 || station.InactiveMillis.Value >= probeWithinMillis:
	case sent > 0 && sent < learningFrames && p.learners < mostLearners:
		p.learners++
		p.send(w, station.MAC)
	default:
		p.turn.offer(station.MAC, w.probed)
	}
}

// end follows a poll, and probes the station whose turn it is.
func (p *prober) end(now core.Time, w *watched) {
	if next := p.turn.next(); now >= w.nextProbe && !next.IsZero() {
		w.probed, w.nextProbe = next, now.Add(w.config.ProbeInterval)
		p.send(w, next)
	}
	p.turn, p.learners = rotation{}, 0
}

func (p *prober) send(w *watched, to core.MAC) {
	p.frame.Interface, p.frame.MAC = w.index, to
	_ = p.out.Send(p.fd, &p.frame)
}

// rotation picks stations in the order of their addresses, round and round.
type rotation struct{ lowest, following core.MAC }

func (r *rotation) offer(mac, last core.MAC) {
	before := func(a, b core.MAC) bool { return string(a[:]) < string(b[:]) }
	if r.lowest.IsZero() || before(mac, r.lowest) {
		r.lowest = mac
	}
	if before(last, mac) && (r.following.IsZero() || before(mac, r.following)) {
		r.following = mac
	}
}

func (r *rotation) next() core.MAC {
	if r.following.IsZero() {
		return r.lowest
	}
	return r.following
}

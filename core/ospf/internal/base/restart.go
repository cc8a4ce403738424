package base

import (
	"time"

	"manetd/core"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// restart is our own graceful restart (RFC 3623 2, RFC 5187).
type restart struct {
	// announced counts the times that the grace-LSAs were sent, before the restart.
	announced int
	// active is set after it, from began until the grace period ends at the latest.
	active      bool
	began, ends core.Time
}

// Two-way neighbors get no retransmissions, so the grace-LSAs are simply repeated.
const (
	graceRepeats = 4
	graceSpacing = 250 * time.Millisecond
)

func (s *instance) announceRestart() {
	if s.format.TypeOf(wire.GraceLSA) == 0 || s.restart.announced >= graceRepeats {
		return
	}
	s.restart.announced++
	s.timers.set(restartTimer, 0, s.now.Add(graceSpacing))
	for _, i := range s.interfaces {
		if !i.speaks() {
			continue
		}
		lsa := s.beginLSA(wire.GraceLSA, i.local.InterfaceID, s.options(i.area))
		lsa = s.format.AppendGrace(lsa, uint32(wholeSeconds(s.config.GracePeriod)))
		domain, key := lsdb.Link(i.Index), s.format.LSAHeader(lsa).Key
		s.originate(draft{domain: domain, lsa: lsa})
		if slot := s.db.Find(domain, key); slot != lsdb.None {
			update := i.newBatch(core.Update, nil)
			update.addLSA(slot, core.Originated)
			update.flush()
			i.floods.remove(slot)
		}
	}
}

func (s *instance) beginRestart(grace core.Duration) {
	if grace > 0 {
		s.restart = restart{active: true, began: s.now, ends: s.now.Add(grace)}
		s.timers.set(restartTimer, 0, s.now.Add(time.Second))
	}
}

func (s *instance) checkRestartSoon() {
	if s.restart.active {
		s.timers.soon(restartTimer, 0, s.now)
	}
}

// followRestart is the restart timer.
func (s *instance) followRestart() {
	if s.restart.announced > 0 {
		s.announceRestart()
		return
	}
	for _, i := range s.interfaces {
		if i.speaks() {
			i.review()
		}
	}
	if why := s.restartVerdict(); why != "" {
		s.endRestart(why)
	} else {
		s.timers.set(restartTimer, 0, min(s.now.Add(time.Second), s.restart.ends))
	}
}

// restartVerdict is why the restart is over, or empty if it is not (2.2).
func (s *instance) restartVerdict() string {
	if s.now >= s.restart.ends {
		return "the grace period ran out"
	}
	pending := len(s.interfaces) == 0
	for _, i := range s.interfaces {
		if i.Config.Type == core.Passive {
			continue
		}
		pending = pending || s.now < s.restart.began.Add(i.traits.Relearning)
		// Past its hold time, a neighbor that has not been heard is taken for gone.
		patient := s.now < s.restart.began.Add(i.Config.DeadInterval+i.Config.HelloInterval)
		lsa := s.routerLSA(i.area.id, s.self())
		if lsa == nil {
			pending = pending || patient || s.resynchronizing()
			continue
		}
		s.own.oldLinks = s.readLinks(lsa, s.own.oldLinks)
		for _, old := range s.own.oldLinks {
			if old.InterfaceID != i.local.InterfaceID {
				continue
			}
			if !old.To.Network && !old.Unsynchronized && !s.linksBack(i.area.id, old.To.Router) {
				return "a neighbor no longer lists us"
			}
			back, heard := i.restored(old)
			pending = pending || !back && (heard || patient)
		}
	}
	if pending {
		return ""
	}
	return "the adjacencies are back"
}

// linksBack is false only if we hold a router's LSA, and it has no link to us.
func (s *instance) linksBack(area, router core.ID) bool {
	lsa := s.routerLSA(area, router)
	return lsa == nil || s.findLink(lsa, s.self()) != wire.Link{}
}

func (s *instance) findLink(lsa []byte, to core.ID) wire.Link {
	for link, at := s.format.NextLink(lsa, 0); at >= 0; link, at = s.format.NextLink(lsa, at) {
		if link.To == (wire.Vertex{Router: to}) {
			return link
		}
	}
	return wire.Link{}
}

// restored reports whether a link from before the restart is as it was, and
// whether its far end has been heard at all.
func (i *iface) restored(old wire.Link) (back, heard bool) {
	if !old.To.Network {
		n := i.findNeighbor(old.To.Router)
		if n == nil || n.State < plug.TwoWay {
			return false, false
		}
		return n.State == plug.Full || old.Unsynchronized || i.speaker != nil, true
	}
	network, transit := i.transit()
	heard = len(i.neighbors) > 0
	if !transit || network != old.To {
		return false, heard && i.s.resynchronizing()
	}
	if lsa := i.s.usable(lsdb.Area(i.area.id), wire.NetworkLSA, i.local.InterfaceID, i.s.self()); lsa != nil {
		_, attached := i.s.format.Network(lsa)
		for k := range len(attached) / 4 {
			router := wire.IDAt(attached, k)
			if n := i.findNeighbor(router); router != i.s.self() && (n == nil || n.State != plug.Full) {
				return false, n != nil
			}
		}
	}
	return true, heard
}

// adjacentBeforeRestart brings back an adjacency that the extension would not form now.
func (n *neighbor) adjacentBeforeRestart() bool {
	s := n.i.s
	if !s.restart.active {
		return false
	}
	lsa := s.routerLSA(n.Area, s.self())
	if lsa == nil {
		return false
	}
	old := s.findLink(lsa, n.ID)
	return old != wire.Link{} && !old.Unsynchronized
}

// endRestart is 2.3. The next pass of origination flushes the grace-LSAs.
func (s *instance) endRestart(why string) {
	s.restart.active = false
	s.timers.stop(0, restartTimer)
	s.calculate()
	s.reconsiderAll()
	for _, other := range s.instances {
		if other.restart.active {
			return
		}
	}
	s.Engine.emit(core.Event{Kind: core.Notice, What: core.NoticeRestartEnded, Why: why, Routine: true})
}

package base

import (
	"net/netip"
	"time"

	"manetd/core"
	"manetd/core/internal/tally"
)

// duplicate is the suspicion that another router has our router ID or MAC address.
type duplicate struct {
	// what is the drop reason that stands for it, until the suspicion lapses.
	what    string
	address netip.Addr
	lapses  core.Time
	fights  tally.Bucket
}

const (
	suspicionLife = 2 * time.Minute
	// fightPause is the time between our moves in a fight over an LSA.
	fightPause = 30 * time.Second
)

func (e *Engine) suspectTwin(what string, index int, address netip.Addr) {
	if e.now >= e.twin.lapses || what != e.twin.what {
		e.emit(core.Event{Kind: core.Notice, Interface: index, Address: address, What: twinWarning(what), Why: what})
		e.twin.address = netip.Addr{}
	}
	if address.IsValid() {
		e.twin.address = address
	}
	e.twin.what, e.twin.lapses = what, e.now.Add(suspicionLife)
}

func twinWarning(what string) string {
	if what == sameMAC {
		return "another router has this MAC address"
	}
	return "another router has this router ID"
}

// noteFight counts a router-LSA in our name that we did not write. After a restart
// one comes back for each area and family, but a twin's keep coming.
func (s *instance) noteFight() {
	lsas := len(s.instances) * len(s.areas)
	if s.hasTwin() || !s.twin.fights.Allow(s.now, suspicionLife/core.Duration(lsas), 3*lsas) {
		s.suspectTwin(sameRouterID, 0, netip.Addr{})
	}
}

func (e *Engine) hasTwin() bool { return e.now < e.twin.lapses && e.twin.what == sameRouterID }

// forgiveReturns follows the loss of an area's database, after which our own LSAs
// come back as they do after a restart.
func (e *Engine) forgiveReturns() { e.twin.fights = tally.Bucket{} }

// fightDelay is how long to leave an LSA in our name unanswered. Without a twin,
// that is just long enough for the answer to pass MinLSArrival.
func (e *Engine) fightDelay() core.Duration {
	if e.hasTwin() {
		return fightPause
	}
	return minLSArrival * 5 / 4
}

package mdr

import (
	"time"

	"manetd/core"
	"manetd/core/internal/backbone"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// This file is RFC 5614 appendix D: a router-LSA that will soon be replaced is
// not acknowledged or retransmitted, but flooded again while it lasts.

const (
	// Our LSAs are non-ackable while restless is above restlessEnough, of restlessMax.
	restlessMax    = 256
	restlessEnough = restlessMax * 9 / 10
	// calmAfter is the number of repeats after which our LSA has clearly settled.
	calmAfter = 2
	// minLSInterval is that of RFC 2328 appendix B.
	minLSInterval = 5 * time.Second
)

type repetition struct {
	// restless is a moving average of how often our router-LSA was replaced before
	// it would have been retransmitted.
	restless   uint16
	originated core.Time
	// repeated is when the database was last searched for LSAs to flood again.
	repeated core.Time
	// repeating is set while there may be any.
	repeating bool
}

// Repeats reports whether an LSA is non-ackable. A flushed one never is, since
// it leaves the database once it is acknowledged.
func (x *extension) Repeats(slot lsdb.Slot) bool {
	db := x.host.Database()
	if entry := db.Entry(slot); entry.Kind != wire.RouterLSA || !entry.Usable() {
		return false
	}
	options, _ := x.host.Format().LSAOptions(db.Bytes(slot))
	return options&wire.OptionL != 0
}

// RouterOptions marks our router-LSA as non-ackable while it keeps changing.
func (x *extension) RouterOptions() wire.Options {
	if x.config().NonAckable && x.restless >= restlessEnough && x.retransmitInterval() > minLSInterval {
		return wire.OptionL
	}
	return 0
}

func (x *extension) retransmitInterval() core.Duration {
	return x.host.Interface().Config.RetransmitInterval
}

// noteNew sees each new LSA.
func (x *extension) noteNew(r *plug.Receipt) {
	now := x.host.Now()
	if r.From == nil && x.isOurs(x.host.Database().Entry(r.Slot)) {
		x.restless -= x.restless / 8
		if now.Sub(x.originated) < x.retransmitInterval() {
			x.restless = min(x.restless+restlessMax/8, restlessMax)
		}
		x.originated = now
	}
	if x.Repeats(r.Slot) {
		x.repeating = true
		x.host.WakeBy(now.Add(x.retransmitInterval()))
	}
}

func (x *extension) isOurs(entry *lsdb.Entry) bool {
	return entry.Kind == wire.RouterLSA && entry.Router == x.self.ID
}

// repeat floods the non-ackable LSAs that have lasted another RxmtInterval: our
// own, and at an MDR all those of routers that are still there.
func (x *extension) repeat() {
	db, now, interval := x.host.Database(), x.host.Now(), x.retransmitInterval()
	since, area := x.repeated, lsdb.Area(x.host.Interface().Config.Area)
	x.repeated = now
	if !x.repeating {
		return
	}
	x.repeating = false
	for slot := range db.End() {
		entry := db.Entry(slot)
		if entry.Domain != area || !x.Repeats(slot) {
			continue
		}
		rounds := now.Sub(entry.Installed) / interval
		due := entry.Installed.Add(rounds * interval)
		x.repeating = true
		x.host.WakeBy(due.Add(interval))
		switch ours := x.isOurs(entry); {
		case rounds == 0 || due <= since:
		case ours && rounds >= calmAfter:
			x.restless = 0
			x.host.Review()
		case ours || x.self.Level == backbone.MDR && x.host.Reaches(entry.Router):
			x.host.Flood(slot)
		}
	}
}

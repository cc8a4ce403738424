package base

import (
	"manetd/core"
	"manetd/core/fixed"
)

// timer is a kind of timer. Timers that are due together run in this order, so
// that decisions come before the packets that carry them.
type timer int

const (
	// Each neighbor has these.
	holdTimer timer = iota
	helperTimer
	descriptionTimer
	requestTimer
	retransmitTimer

	// Each interface has these.
	waitTimer
	wakeTimer
	reviewTimer

	// The instance has these.
	ageTimer
	overloadTimer
	restartTimer
	doNotAgeTimer
	calculateTimer
	originateTimer
	removeTimer

	// Each interface has these too.
	floodTimer
	helloTimer
	ackTimer

	timerKinds
)

// timers numbers each timer by its kind and by the slot of its owner.
type timers struct {
	*fixed.Timers[core.Time]
	owners int
}

func newTimers(owners int) timers {
	return timers{fixed.NewTimers[core.Time](int(timerKinds) * owners), owners}
}

func (t timers) set(kind timer, owner int, at core.Time)  { t.Set(int(kind)*t.owners+owner, at) }
func (t timers) soon(kind timer, owner int, at core.Time) { t.SetBy(int(kind)*t.owners+owner, at) }
func (t timers) due(kind timer, owner int) core.Time      { return t.At(int(kind)*t.owners + owner) }

func (t timers) stop(owner int, kinds ...timer) {
	for _, kind := range kinds {
		t.Stop(int(kind)*t.owners + owner)
	}
}

func (s *instance) runTimers() {
	for {
		id, due := s.timers.Pop(s.now)
		if !due {
			return
		}
		s.expire(timer(id/s.timers.owners), id%s.timers.owners)
	}
}

func (s *instance) expire(kind timer, owner int) {
	switch kind {
	case holdTimer:
		s.neighbors[owner].holdExpired()
	case helperTimer:
		s.neighbors[owner].stopHelping()
	case descriptionTimer:
		s.neighbors[owner].sendDescription(false)
	case requestTimer:
		s.neighbors[owner].sendRequests()
	case retransmitTimer:
		s.neighbors[owner].retransmit()
	case waitTimer:
		s.interfaceSlots[owner].elect()
	case wakeTimer:
		s.interfaceSlots[owner].extension.Wake()
	case reviewTimer:
		s.interfaceSlots[owner].review()
	case ageTimer:
		s.age()
	case overloadTimer:
		s.relieveOverload()
	case restartTimer:
		s.followRestart()
	case doNotAgeTimer:
		s.reviewDoNotAge()
	case calculateTimer:
		s.calculate()
	case originateTimer:
		s.originateAll()
	case removeTimer:
		s.removeFlushed()
	case floodTimer:
		s.interfaceSlots[owner].sendFloods()
	case helloTimer:
		s.interfaceSlots[owner].beat()
	case ackTimer:
		s.interfaceSlots[owner].sendDueAcks()
	case timerKinds:
	}
}

// Package link is the link table. It joins what Hellos, radios, modems and the
// file say about each neighbor, and turns that into a cost and a state. Only
// NewTable, SetInterface, Describe and Status allocate.
package link

import (
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/core/fixed"
)

// Handle names an attached row.
type Handle int32

// None is no row. Methods that take a Handle accept it, and treat it as a clean link.
const None Handle = -1

// Neighbor names the far end of a link. Interface and RouterID tell rows apart.
type Neighbor struct {
	Interface int
	RouterID  core.ID
	MAC       core.MAC
	Address   netip.Addr
}

// State is whether a link should carry traffic.
type State uint8

// The states.
const (
	Up State = iota
	// Overdue is a link that has been silent for longer than it should be.
	Overdue
	// Down is a link that the radio has given up.
	Down
)

func (s State) String() string {
	switch s {
	case Up:
		return "up"
	case Overdue:
		return "overdue"
	default:
		return "down"
	}
}

// Verdict is what the table makes of a link.
type Verdict struct {
	Cost uint32
	// Source is where the cost came from or, while the link is down, who said so.
	Source core.Source
	State  State
	// Loss is the share of the neighbor's recent Hellos that were missed, in thousandths.
	Loss uint32
}

// Table holds a row for each neighbor, and for each station or destination that
// matches none. One goroutine owns it.
type Table struct {
	// rows grows within its capacity, so that unused room stays untouched.
	rows         []row
	ports        []*port
	destinations int
	timers       *fixed.Timers[core.Time]
	changed      fixed.Bits
}

// port is an interface.
type port struct {
	index     int
	name      string
	manet     bool
	hello     core.Duration
	dead      core.Duration
	cost      uint32
	config    core.LinkConfig
	neighbors []core.NeighborConfig
	beats     tally
}

// row is one link. It is free if it has no port. One that no engine holds is
// kept for its station, or in case its neighbor comes back.
type row struct {
	port    *port
	holders int32
	// named is set once the row has been attached, and so has a router ID.
	named   bool
	router  core.ID
	mac     core.MAC
	address netip.Addr
	// alias and pinned are from the file.
	alias  core.MAC
	pinned uint32

	heard   core.Time
	history history
	station station
	outage  outage
	damper  damper
	state   State
	source  core.Source
}

// NewTable makes a table with room for limits.Neighbors + limits.Destinations rows.
func NewTable(limits core.Limits) *Table {
	capacity := limits.Neighbors + limits.Destinations
	return &Table{
		rows:         make([]row, 0, capacity),
		destinations: limits.Destinations,
		timers:       fixed.NewTimers[core.Time](capacity),
		changed:      fixed.NewBits(capacity),
	}
}

// SetInterface adds an interface, or applies its new settings at once.
func (t *Table) SetInterface(now core.Time, iface *core.Interface) {
	p := t.port(iface.Index)
	if p == nil {
		p = &port{index: iface.Index}
		t.ports = append(t.ports, p)
	}
	config := &iface.Config
	rescaled := p.config != config.Link
	p.name, p.manet, p.cost = iface.Name, config.Type == core.MANET, config.Cost
	p.hello, p.dead = max(config.HelloInterval, 1), config.DeadInterval
	p.config, p.neighbors = config.Link, slices.Clone(config.Neighbors)
	for i := range t.rows {
		if r := &t.rows[i]; r.port == p && r.holders > 0 {
			if rescaled {
				r.damper.forget()
			}
			t.rematch(now, Handle(i))
		}
	}
}

// RemoveInterface frees an interface's rows. Their handles must not be used again.
func (t *Table) RemoveInterface(index int) {
	p := t.port(index)
	if p == nil {
		return
	}
	for i := range t.rows {
		if t.rows[i].port == p {
			t.rest(Handle(i))
			t.rows[i] = row{}
		}
	}
	t.ports = slices.DeleteFunc(t.ports, func(other *port) bool { return other == p })
}

// Attach returns the row of a neighbor that was just heard, or None if the
// table is full or does not know the interface. Each call needs its own Detach.
func (t *Table) Attach(now core.Time, n Neighbor) Handle {
	p := t.port(n.Interface)
	if p == nil {
		return None
	}
	h := t.find(p, n.RouterID)
	if h == None {
		if h = t.take(now, p, true); h == None {
			return None
		}
	}
	r := &t.rows[h]
	if r.holders++; r.holders > 1 {
		t.Identify(now, h, n.MAC, n.Address)
		return h
	}
	if now.Sub(r.heard) > memory {
		r.history = history{}
	}
	r.named, r.router, r.heard = true, n.RouterID, now
	r.outage, r.damper = outage{}, damper{}
	r.rename(n.MAC, n.Address)
	t.rematch(now, h)
	t.changed.Remove(int(h))
	return h
}

// Identify gives a neighbor's current addresses. One that is unset stays as it was.
func (t *Table) Identify(now core.Time, h Handle, mac core.MAC, address netip.Addr) {
	if r := t.attached(h); r != nil && r.rename(mac, address) {
		t.rematch(now, h)
	}
}

// Detach undoes one Attach.
func (t *Table) Detach(_ core.Time, h Handle) {
	r := t.attached(h)
	if r == nil {
		return
	}
	if r.holders--; r.holders == 0 {
		t.rest(h)
	}
}

// Heard notes an authentic packet from a neighbor. A beat is a Hello, or an
// acknowledgment that stands in for one.
func (t *Table) Heard(now core.Time, h Handle, beat bool) {
	r := t.attached(h)
	if r == nil {
		return
	}
	r.heard = now
	r.outage.signOfLife(now)
	if beat {
		r.history.beat(now, r.port)
		r.reprice(now)
	}
	t.judge(now, h)
}

// LastHeard is the time of the latest call to Heard or Attach for a neighbor.
func (t *Table) LastHeard(h Handle) core.Time {
	if r := t.attached(h); r != nil {
		return r.heard
	}
	return 0
}

// Advance runs the timers that are due.
func (t *Table) Advance(now core.Time) {
	for id, due := t.timers.Pop(now); due; id, due = t.timers.Pop(now) {
		t.rows[id].reprice(now)
		t.judge(now, Handle(id))
	}
}

// Deadline is when Advance next has work, or core.Never.
func (t *Table) Deadline() core.Time { return t.timers.Next() }

// NextChange returns, once each, the attached rows whose cost or state has changed.
func (t *Table) NextChange() (Handle, bool) {
	next := t.changed[:fixed.Words(len(t.rows))].Next(0)
	if next < 0 {
		return None, false
	}
	t.changed.Remove(next)
	return Handle(next), true
}

// Verdict returns a link's cost and state.
func (t *Table) Verdict(h Handle) Verdict {
	r := t.attached(h)
	if r == nil {
		return Verdict{Cost: cleanCost}
	}
	verdict := Verdict{Cost: r.damper.cost, Source: r.source, State: r.state, Loss: r.history.loss()}
	if r.state == Down {
		verdict.Source = r.outage.source
	}
	return verdict
}

// judge sets an attached row's state, announces what changed, and sets its timer.
func (t *Table) judge(now core.Time, h Handle) {
	r := &t.rows[h]
	state, wake := Up, r.overdueAt()
	switch {
	case r.outage.cause != "":
		state, wake = Down, core.Never
	case wake <= now:
		state, wake = Overdue, core.Never
	}
	if state != r.state || r.damper.moved {
		r.state, r.damper.moved = state, false
		t.changed.Add(int(h))
	}
	if wake = min(wake, r.damper.deadline()); wake == core.Never {
		t.timers.Stop(int(h))
	} else {
		t.timers.Set(int(h), wake)
	}
}

// rest stops all that a row does for an engine.
func (t *Table) rest(h Handle) {
	t.timers.Stop(int(h))
	t.changed.Remove(int(h))
}

func (t *Table) attached(h Handle) *row {
	if h < 0 || t.rows[h].holders == 0 {
		return nil
	}
	return &t.rows[h]
}

func (t *Table) port(index int) *port {
	for _, p := range t.ports {
		if p.index == index {
			return p
		}
	}
	return nil
}

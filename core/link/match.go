package link

import (
	"net/netip"
	"time"

	"manetd/core"
)

// memory is how long a neighbor's Hello history outlives it. A link that loses
// many Hellos also loses its neighbor often, and must not come back as a clean one.
const memory = 30 * time.Second

// Report enters a reading in every row that it names, or in a row of its own
// if it names none and the limit on destinations allows.
func (t *Table) Report(now core.Time, reading *core.Reading) {
	p := t.port(reading.Interface)
	if p == nil {
		return
	}
	if reading.Presence == core.SourceLost {
		t.loseSource(now, p, reading.Source)
		return
	}
	name := names{reading.MAC, reading.IPv4, reading.IPv6}
	matched := name == names{}
	for i := range t.rows {
		if r := &t.rows[i]; r.port == p && r.answersTo(&name) {
			matched = true
			t.enter(now, Handle(i), reading)
		}
	}
	if !matched && reading.Presence == core.Present && t.unmatched(now) < t.destinations {
		if h := t.take(now, p, false); h != None {
			t.enter(now, h, reading)
		}
	}
}

func (t *Table) enter(now core.Time, h Handle, reading *core.Reading) {
	r := &t.rows[h]
	renamed := false
	if reading.Presence == core.Departed {
		r.station.clear()
		r.outage.depart(now, reading.Source, r.port.hello)
	} else {
		renamed = r.station.learn(&names{reading.MAC, reading.IPv4, reading.IPv6})
		r.watch(now, reading)
		r.station.record(now, reading, &r.port.config)
	}
	switch {
	case r.holders == 0:
	case renamed:
		t.rematch(now, h)
	default:
		r.reprice(now)
		t.judge(now, h)
	}
}

func (t *Table) loseSource(now core.Time, p *port, source core.Source) {
	for i := range t.rows {
		r := &t.rows[i]
		if r.port != p {
			continue
		}
		r.station.lose(source)
		if r.holders > 0 {
			r.reprice(now)
			t.judge(now, Handle(i))
		}
	}
}

// rematch applies the file to an attached row, and gives it the stations that
// its addresses now name.
func (t *Table) rematch(now core.Time, h Handle) {
	r := &t.rows[h]
	r.configure()
	if !r.is(&r.station.names) {
		if r.station.listed(now, &r.port.config) {
			if spare := t.take(now, r.port, false); spare != None {
				t.rows[spare].station = r.station
			}
		}
		r.station = station{}
	}
	for i := range t.rows {
		other := &t.rows[i]
		if other == r || other.port != r.port || !r.answersTo(&other.station.names) {
			continue
		}
		r.station.absorb(&other.station)
		if other.holders == 0 {
			other.station = station{}
		}
	}
	r.reprice(now)
	t.judge(now, h)
}

// configure finds what the file says about a neighbor.
func (r *row) configure() {
	r.alias, r.pinned = core.MAC{}, r.port.cost
	for i := range r.port.neighbors {
		n := &r.port.neighbors[i]
		if n.RouterID != 0 && n.RouterID == r.router || sameMAC(n.MAC, r.mac) || sameAddress(n.Address, r.address) {
			if !n.Alias.IsZero() {
				r.alias = n.Alias
			}
			if n.Cost != 0 {
				r.pinned = n.Cost
			}
		}
	}
}

// rename takes a neighbor's addresses, and reports whether either is new.
func (r *row) rename(mac core.MAC, address netip.Addr) bool {
	oldMAC, oldAddress := r.mac, r.address
	if !mac.IsZero() {
		r.mac = mac
	}
	if address.IsValid() {
		r.address = address
	}
	return r.mac != oldMAC || r.address != oldAddress
}

// is reports whether a radio means this row's neighbor by these names.
func (r *row) is(name *names) bool {
	if sameMAC(name.mac, r.mac) || sameMAC(name.mac, r.alias) ||
		sameAddress(name.ipv4, r.address) || sameAddress(name.ipv6, r.address) {
		return true
	}
	return r.mac.IsZero() && !name.mac.IsZero() && r.address == linkLocal(name.mac)
}

func (r *row) answersTo(name *names) bool {
	return r.station.overlap(name) || r.holders > 0 && r.is(name)
}

func (t *Table) find(p *port, router core.ID) Handle {
	for i := range t.rows {
		if r := &t.rows[i]; r.port == p && r.named && r.router == router {
			return Handle(i)
		}
	}
	return None
}

// What a row is worth when room is short.
const (
	worthNothing = iota
	worthMemory
	worthStation
	worthNeighbor
)

func (r *row) worth(now core.Time) int {
	switch {
	case r.port == nil:
		return worthNothing
	case r.holders > 0:
		return worthNeighbor
	case r.station.listed(now, &r.port.config):
		return worthStation
	case r.named && now.Sub(r.heard) <= memory:
		return worthMemory
	default:
		return worthNothing
	}
}

// take returns an empty row. Only a neighbor may push out a station.
func (t *Table) take(now core.Time, p *port, forNeighbor bool) Handle {
	found, least := None, worthStation
	if forNeighbor {
		least = worthNeighbor
	}
	for i := 0; i < len(t.rows) && least > worthNothing; i++ {
		if worth := t.rows[i].worth(now); worth < least {
			found, least = Handle(i), worth
		}
	}
	if least > worthNothing && len(t.rows) < cap(t.rows) {
		found = Handle(len(t.rows))
		t.rows = t.rows[:found+1]
	}
	if found != None {
		t.rows[found] = row{port: p}
	}
	return found
}

// unmatched counts the stations that belong to no neighbor.
func (t *Table) unmatched(now core.Time) int {
	count := 0
	for i := range t.rows {
		if t.rows[i].worth(now) == worthStation {
			count++
		}
	}
	return count
}

// names are the addresses by which a radio knows a neighbor.
type names struct {
	mac        core.MAC
	ipv4, ipv6 netip.Addr
}

// overlap reports whether both name one station. Two MAC addresses decide alone,
// since an IP address can move.
func (n *names) overlap(other *names) bool {
	if !n.mac.IsZero() && !other.mac.IsZero() {
		return n.mac == other.mac
	}
	return sameAddress(n.ipv4, other.ipv4) || sameAddress(n.ipv6, other.ipv6)
}

// learn takes the addresses that other has, and reports whether any is new.
func (n *names) learn(other *names) bool {
	old := *n
	if !other.mac.IsZero() {
		n.mac = other.mac
	}
	if other.ipv4.IsValid() {
		n.ipv4 = other.ipv4
	}
	if other.ipv6.IsValid() {
		n.ipv6 = other.ipv6
	}
	return *n != old
}

func sameMAC(a, b core.MAC) bool { return a == b && !a.IsZero() }

func sameAddress(a, b netip.Addr) bool { return a.IsValid() && a == b }

// linkLocal is the address that a host derives from its MAC address (RFC 4291 appendix A).
func linkLocal(mac core.MAC) netip.Addr {
	return netip.AddrFrom16([16]byte{
		0: 0xfe, 1: 0x80,
		8: mac[0] ^ 0x02, 9: mac[1], 10: mac[2], 11: 0xff, 12: 0xfe, 13: mac[3], 14: mac[4], 15: mac[5],
	})
}

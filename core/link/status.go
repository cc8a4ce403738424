package link

import (
	"net/netip"
	"strings"

	"manetd/core"
)

// figureNames is in the order of the figures.
const figureNames = "transmit_bps receive_bps throughput_bps loss_permille latency_us signal_dbm " +
	"noise_dbm busy_permille transmitted retries failed inactive_ms attempts_permille"

// Peers lists where to send Hellos on an interface without multicast: configured
// neighbors, then stations and destinations. One with an address of each family
// is listed twice, and the caller picks its own. The result is into[:0] filled up
// to its capacity at most.
func (t *Table) Peers(iface int, into []Neighbor) []Neighbor {
	into = into[:0]
	p := t.port(iface)
	if p == nil {
		return into
	}
	add := func(router core.ID, mac core.MAC, address netip.Addr) {
		for i := range into {
			if into[i].Address == address {
				return
			}
		}
		if address.IsValid() && len(into) < cap(into) {
			into = append(into, Neighbor{Interface: iface, RouterID: router, MAC: mac, Address: address})
		}
	}
	for i := range p.neighbors {
		n := &p.neighbors[i]
		add(n.RouterID, n.MAC, orDerived(n.Address, n.MAC))
	}
	for i := range t.rows {
		r := &t.rows[i]
		switch s := &r.station; {
		case r.port != p || s.sources == 0:
		case r.holders > 0 && r.address.IsValid():
			add(r.router, r.mac, r.address)
		case s.ipv6.IsLinkLocalUnicast():
			add(0, s.mac, s.ipv6)
			add(0, s.mac, s.ipv4)
		default:
			add(0, s.mac, orDerived(netip.Addr{}, s.mac))
			add(0, s.mac, s.ipv4)
		}
	}
	return into
}

func orDerived(address netip.Addr, mac core.MAC) netip.Addr {
	if address.IsValid() || mac.IsZero() {
		return address
	}
	return linkLocal(mac)
}

// Describe fills in what the table knows about a neighbor.
func (t *Table) Describe(now core.Time, h Handle, into *core.NeighborStatus) {
	verdict := t.Verdict(h)
	into.Cost, into.CostSource, into.Link = verdict.Cost, verdict.Source.String(), verdict.State.String()
	r := t.attached(h)
	if r == nil {
		return
	}
	into.HeardMillis = now.Sub(r.heard).Milliseconds()
	if into.MAC.IsZero() {
		into.MAC = r.mac
	}
	if f := &r.station.figures[signal]; f.fresh(now, &r.port.config) {
		into.SignalDBm = new(int32(f.value))
	}
}

// Status lists the neighbors' links, and the stations that match no neighbor.
func (t *Table) Status(now core.Time) []core.LinkStatus {
	links := []core.LinkStatus{}
	for i := range t.rows {
		r := &t.rows[i]
		if r.worth(now) < worthStation {
			continue
		}
		price := r.price(now)
		status := core.LinkStatus{
			Interface: r.port.name, MAC: r.station.mac, Address: r.station.ipv6,
			State: "unmatched", Cost: price.cost, CostSource: price.source.String(),
			Note: "no neighbor has this address", Values: r.values(now),
		}
		if !status.Address.IsValid() {
			status.Address = r.station.ipv4
		}
		if r.holders > 0 {
			verdict := t.Verdict(Handle(i))
			status.RouterID, status.Address, status.Note = r.router, r.address, price.note
			status.State, status.Cost, status.CostSource = verdict.State.String(), verdict.Cost, verdict.Source.String()
			if !r.mac.IsZero() {
				status.MAC = r.mac
			}
			if verdict.State == Down {
				status.Note = r.outage.cause
			}
		}
		links = append(links, status)
	}
	return links
}

func (r *row) values(now core.Time) []core.LinkValue {
	values := []core.LinkValue{}
	add := func(name string, f figure) {
		if f.known {
			values = append(values, core.LinkValue{
				Name: name, Value: f.value, Source: f.source.String(), AgeMillis: now.Sub(f.at).Milliseconds(),
			})
		}
	}
	add("hello_loss_permille", figure{int64(r.history.loss()), r.history.last, core.SourceHello, r.holders > 0 && r.history.started})
	for which, name := range strings.Fields(figureNames) {
		add(name, r.station.figures[which])
	}
	return values
}

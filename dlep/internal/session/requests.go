package session

import (
	"net/netip"
	"slices"

	"manetd/core"
	"manetd/dlep/internal/wire"
)

// SetAddresses gives the router's own addresses, of which the modem is told (12.7).
func (r *Router) SetAddresses(addrs []netip.Addr) {
	clear(r.own[:])
	for _, addr := range addrs {
		if host := wire.Host(addr); !slices.Contains(r.own[:], host) {
			replace(r.own[:], wire.Address{}, host)
		}
	}
	r.resume()
}

// SetAnnounce gives the destinations to ask the modem about (12.13). One that
// was asked for and is now left out is given up (12.15).
func (r *Router) SetAnnounce(macs []core.MAC) {
	r.announce = append(r.announce[:0], macs...)
	r.resume()
}

// mayRequest holds requests back during a session transaction (8).
func (r *Router) mayRequest() bool { return !r.updating && r.mayOriginate() }

func (r *Router) resume() {
	if !r.mayRequest() {
		return
	}
	if !includes(r.own[:], r.told[:]) || !includes(r.told[:], r.own[:]) {
		r.writeAddresses(r.out.Begin(wire.SessionUpdate))
		r.updating = true
		return
	}
	for _, mac := range r.announce {
		if r.macSize != 8 {
			r.ensure(wire.EUI48(mac))
		}
	}
	r.Each(r.pursue)
}

func includes(all, some []wire.Address) bool {
	for _, address := range some {
		if address.Type != 0 && !slices.Contains(all, address) {
			return false
		}
	}
	return true
}

// writeAddresses adds what the modem has yet to learn about our addresses.
func (r *Router) writeAddresses(w *wire.Writer) {
	for i := range r.own {
		if !slices.Contains(r.own[:], r.told[i]) {
			w.Address(r.told[i], false)
		}
		if !slices.Contains(r.told[:], r.own[i]) {
			w.Address(r.own[i], true)
		}
	}
	r.told = r.own
}

// pursue sends the next request that a destination needs, or frees its entry.
func (r *Router) pursue(d *Destination) {
	wanted := slices.Contains(r.announce, d.MAC.MAC())
	switch {
	case d.awaited != 0:
	case !d.Up && !wanted:
		r.remove(d)
	case !r.mayRequest():
	case !d.Up && !d.asked:
		r.out.Begin(wire.DestinationAnnounce).MAC(d.MAC)
		d.awaited, d.asked = wire.DestinationAnnounceResponse, true
	case d.Up && d.asked && !wanted && d.MAC.IsGroup():
		// A neighbor's figures stay useful, whoever asked for them; a group's do not.
		r.out.Begin(wire.DestinationDown).MAC(d.MAC)
		d.awaited = wire.DestinationDownResponse
	case d.Up && !d.requested && r.request.Present != 0:
		r.out.Begin(wire.LinkCharacteristicsRequest).MAC(d.MAC).Metrics(&r.request, r.request.Present)
		d.awaited, d.requested = wire.LinkCharacteristicsResponse, true
	}
}

// answered takes the response to a request about a destination.
func (r *Router) answered(d *Destination, m *wire.Message) wire.Fault {
	switch {
	case d == nil:
		return unannounced(m)
	case d.awaited != m.Type:
		return unexpected(m)
	case m.Type == wire.DestinationDownResponse:
		d.Up, d.asked = false, false
	case m.Type == wire.DestinationAnnounceResponse && m.Code == wire.Success:
		r.bringUp(d, m)
	case m.Type == wire.LinkCharacteristicsResponse && d.Up:
		r.applyMetrics(d, &m.Metrics)
	}
	d.awaited = 0
	r.pursue(d)
	return wire.Fault{}
}

package session

import (
	"slices"

	"manetd/core"
	"manetd/dlep/internal/wire"
)

// maxPeerAddresses bounds the addresses kept for each end of the session.
const maxPeerAddresses = 16

// Router is the router's end of a session.
type Router struct {
	Session
	table

	// defaults has every metric that the modem declared (12.6).
	defaults wire.Metrics
	// macSize is the format that the modem has shown, or zero (13.7).
	macSize uint8
	// declined says that the modem was told Not Interested in this session.
	declined bool
	// ModemAddresses has zero values for its free places. When it has overflowed,
	// dropping an address that is not in it proves nothing.
	ModemAddresses [maxPeerAddresses]wire.Address
	overflowed     bool

	// What the router asks of its modem: see requests.go.
	own, told [maxPeerAddresses]wire.Address
	updating  bool
	announce  []core.MAC
	request   wire.Metrics
}

// NewRouter makes a router that asks for the given link characteristics, if
// there are any, on every destination.
func NewRouter(config Config, request wire.Metrics) *Router {
	config.Secured = false
	r := &Router{table: newTable(config), request: request}
	r.Session = newSession(config, r, wire.Modem, wire.SessionInitializationResponse)
	return r
}

// Start begins a session on a new connection (7.2).
func (r *Router) Start(now core.Time) {
	r.Session.Start(now)
	r.macSize, r.declined, r.overflowed, r.updating = 0, false, false, false
	clear(r.ModemAddresses[:])
	clear(r.told[:])
	// Our addresses follow in a Session Update. LL-DLEP forgets any that come
	// here, and then ends the session when one is dropped.
	r.greet(r.out.Begin(wire.SessionInitialization))
}

func (r *Router) initialize(m *wire.Message) wire.Fault {
	if m.Code != wire.Success {
		return wire.Fault{Why: "the modem refused the session", Code: m.Code}
	}
	r.defaults = m.Metrics
	return r.applyModemAddresses(m)
}

func (r *Router) release() {
	r.Each(r.remove)
	r.config.Report(core.Reading{Source: core.SourceDLEP, Presence: core.SourceLost})
}

func (r *Router) handle(m *wire.Message) wire.Fault {
	if fault := m.Forbid("metric not declared", m.Metrics.Present&^r.defaults.Present); fault.Found() {
		return fault
	}
	if m.MAC.Size == 0 {
		return r.handleSession(m)
	}
	if r.macSize != 0 && m.MAC.Size != r.macSize {
		return m.Invalid("mixed MAC formats", wire.MACAddress)
	}
	r.macSize = m.MAC.Size
	d := r.find(m.MAC)
	switch m.Type {
	case wire.DestinationUp:
		r.destinationUp(m)
	case wire.DestinationUpdate, wire.DestinationDown:
		return r.destinationChanged(d, m)
	default:
		return r.answered(d, m)
	}
	return wire.Fault{}
}

func (r *Router) handleSession(m *wire.Message) wire.Fault {
	switch {
	case m.Type == wire.SessionUpdate:
		if fault := r.applyModemAddresses(m); fault.Found() {
			return fault
		}
		r.out.Begin(wire.SessionUpdateResponse).Status(wire.Success, nil)
		r.defaults.Merge(&m.Metrics)
		r.Each(func(d *Destination) {
			if d.Up && m.Metrics.Present != 0 {
				r.applyMetrics(d, &m.Metrics) // 12.7
			}
		})
	case m.Type == wire.SessionUpdateResponse && r.updating:
		r.updating = false
		r.resume()
	default:
		return unexpected(m)
	}
	return wire.Fault{}
}

func (r *Router) destinationUp(m *wire.Message) {
	d := r.ensure(m.MAC)
	if d == nil {
		r.declined = true
		r.respond(wire.DestinationUpResponse, m.MAC, wire.NotInterested)
		return
	}
	// Inconsistent Data would stop the modem's reports (12.12), so an address
	// that makes no sense is only left out.
	r.respond(wire.DestinationUpResponse, m.MAC, wire.Success)
	r.bringUp(d, m)
	r.pursue(d)
}

func (r *Router) bringUp(d *Destination, m *wire.Message) {
	d.Up, d.requested, d.measured = true, false, 0
	clear(d.Addresses[:])
	r.applyAddresses(d, m)
	metrics := r.defaults
	metrics.Merge(&m.Metrics)
	r.applyMetrics(d, &metrics)
}

func (r *Router) destinationChanged(d *Destination, m *wire.Message) wire.Fault {
	known := d != nil && d.Up
	// A modem that goes on about what we had no room for must not cost us the rest.
	if !known && !r.declined {
		return unannounced(m)
	}
	switch {
	case m.Type == wire.DestinationDown:
		r.respond(wire.DestinationDownResponse, m.MAC, wire.Success)
		if known {
			r.report(d, core.Departed, 0)
			d.Up = false
			r.pursue(d)
		}
	case known:
		r.applyAddresses(d, m)
		r.applyMetrics(d, &m.Metrics)
	}
	return wire.Fault{}
}

func (r *Router) applyMetrics(d *Destination, metrics *wire.Metrics) {
	d.Metrics.Merge(metrics)
	d.measured |= d.Metrics.NonZero()
	if metrics.Present != 0 {
		d.Updated = r.now
	}
	r.report(d, core.Present, metrics.Present)
}

// applyAddresses passes over what is inconsistent, and goes on (13.8.1).
func (r *Router) applyAddresses(d *Destination, m *wire.Message) {
	items := m.Items
	for item, ok := items.Next(); ok; item, ok = items.Next() {
		address, add := item.Address()
		switch addr := address.Addr(); {
		case address.Type == 0:
		case !add:
			replace(d.Addresses[:], address, wire.Address{})
		case address.IsHost() && !addr.IsGlobalUnicast() && !addr.IsLinkLocalUnicast():
		case !slices.Contains(d.Addresses[:], address) && !slices.Contains(r.ModemAddresses[:], address):
			replace(d.Addresses[:], wire.Address{}, address)
		}
	}
}

// applyModemAddresses ends the session for what is inconsistent (13.8.1).
func (r *Router) applyModemAddresses(m *wire.Message) wire.Fault {
	items, known := m.Items, r.ModemAddresses[:]
	for item, ok := items.Next(); ok; item, ok = items.Next() {
		switch address, add := item.Address(); {
		case address.Type == 0:
		case add && slices.Contains(known, address):
			return m.Invalid("address added twice", item.Type)
		case add:
			r.overflowed = !replace(known, wire.Address{}, address) || r.overflowed
		case !replace(known, address, wire.Address{}) && !r.overflowed:
			return m.Invalid("unknown address dropped", item.Type)
		}
	}
	return wire.Fault{}
}

// replace overwrites the first old address in a list, if there is one.
func replace(list []wire.Address, old, with wire.Address) bool {
	at := slices.Index(list, old)
	if at >= 0 {
		list[at] = with
	}
	return at >= 0
}

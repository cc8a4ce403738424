package session

import (
	"manetd/core"
	"manetd/dlep/internal/wire"
)

// Modem is the modem's end of a session. Its table outlives sessions, and holds
// what the radio says now: messages follow from the difference between that and
// what the router was told, so a slow router costs no queue.
type Modem struct {
	Session
	table
	defaults wire.Metrics
}

// NewModem makes a modem that knows no destination.
func NewModem(config Config) *Modem {
	m := &Modem{table: newTable(config)}
	m.Session = newSession(config, m, wire.Router, wire.SessionInitialization)
	for t := wire.MaxReceiveRate; wire.MandatoryMetrics.Has(t); t++ {
		m.defaults.Set(t, 0)
	}
	m.defaults.Set(wire.TransmitQuality, bestQuality)
	return m
}

// Report takes a reading from the radio.
func (m *Modem) Report(now core.Time, reading *core.Reading) {
	if reading.Presence == core.SourceLost {
		m.sourceLost(now)
		return
	}
	if reading.MAC.IsZero() {
		return
	}
	mac := wire.EUI48(reading.MAC)
	if reading.Presence == core.Departed {
		if d := m.find(mac); d != nil {
			d.listed, d.reachable = false, false
			m.reconcile(d)
		}
		return
	}
	d := m.ensure(mac)
	if d == nil {
		return
	}
	if !d.listed {
		d.listed, d.heard, d.frames = true, false, frameCounts{}
		d.unsent |= d.Metrics.Merge(&m.defaults)
	}
	metrics := d.metricsOf(reading)
	d.unsent |= d.Metrics.Merge(&metrics)
	d.reachable, d.Updated = !d.lost(reading), now
	for i, host := range [...]wire.Address{wire.Host(reading.IPv4), wire.Host(reading.IPv6)} {
		if host.Type != 0 {
			d.hosts[i] = host
		}
	}
	m.reconcile(d)
}

// sourceLost ends the session, which is how DLEP says "I no longer know"
// without saying that the links are down.
func (m *Modem) sourceLost(now core.Time) {
	if m.state == InSession && m.slots.Len() > 0 {
		m.Terminate(now, "the radio fell silent")
	}
	m.Each(m.remove)
}

func (m *Modem) initialize(*wire.Message) wire.Fault {
	w := m.out.Begin(wire.SessionInitializationResponse).Status(wire.Success, nil)
	m.greet(w).Metrics(&m.defaults, m.defaults.Present)
	return wire.Fault{}
}

func (m *Modem) resume() { m.Each(m.reconcile) }

func (m *Modem) release() {
	m.Each(func(d *Destination) {
		d.Up, d.declined, d.awaited = false, false, 0
		m.reconcile(d)
	})
}

// reconcile sends the next message that a destination needs, or frees its entry.
func (m *Modem) reconcile(d *Destination) {
	switch {
	case d.awaited != 0:
	case !d.Up && !d.listed:
		m.remove(d)
	case !d.Up && (d.declined || !d.reachable):
	case d.Up && d.reachable && d.unsent == 0 && d.hosts == [2]wire.Address(d.Addresses[:]):
	case !m.mayOriginate():
	case !d.Up:
		d.describe(m.out.Begin(wire.DestinationUp).MAC(d.MAC))
		d.awaited = wire.DestinationUpResponse
	case !d.reachable:
		m.out.Begin(wire.DestinationDown).MAC(d.MAC)
		d.awaited = wire.DestinationDownResponse
	default:
		d.writeChanges(m.out.Begin(wire.DestinationUpdate).MAC(d.MAC))
	}
}

// describe adds all that is known of a destination.
func (d *Destination) describe(w *wire.Writer) {
	clear(d.Addresses[:])
	d.unsent = d.Metrics.Present
	d.writeChanges(w)
}

// writeChanges adds what the router has yet to learn.
func (d *Destination) writeChanges(w *wire.Writer) {
	for i, host := range d.hosts {
		if d.Addresses[i] != host {
			w.Address(d.Addresses[i], false).Address(host, true)
			d.Addresses[i] = host
		}
	}
	w.Metrics(&d.Metrics, d.unsent)
	d.unsent = 0
}

func (m *Modem) handle(message *wire.Message) wire.Fault {
	switch {
	case message.Type == wire.SessionUpdate:
		// A modem that does not track the router's addresses ignores them (13.8.1).
		m.out.Begin(wire.SessionUpdateResponse).Status(wire.Success, nil)
		return wire.Fault{}
	case message.MAC.Size == 0:
		return unexpected(message)
	case message.MAC.Size != uint8(len(core.MAC{})):
		return message.Invalid("mixed MAC formats", wire.MACAddress)
	}
	d := m.find(message.MAC)
	switch {
	case message.Type == wire.DestinationAnnounce:
		m.announced(d, message.MAC)
		return wire.Fault{}
	case d == nil || !d.Up && d.awaited == 0:
		return unannounced(message)
	case message.Type == d.awaited:
		up := message.Type == wire.DestinationUpResponse
		d.Up, d.awaited = up && message.Code == wire.Success, 0
		d.declined = d.declined || up && !d.Up // 12.12
	case !d.Up:
		return unexpected(message) // Our Destination Up is still unanswered (8).
	case message.Type == wire.DestinationDown:
		m.respond(wire.DestinationDownResponse, d.MAC, wire.Success)
		d.Up, d.declined = false, true
	case message.Type == wire.LinkCharacteristicsRequest:
		code := wire.RequestDenied
		if d.reachable && d.meets(&message.Metrics) {
			code = wire.Success
		}
		m.respond(wire.LinkCharacteristicsResponse, d.MAC, code).Metrics(&d.Metrics, d.Metrics.Present)
	default:
		return unexpected(message)
	}
	m.reconcile(d)
	return wire.Fault{}
}

// announced answers a Destination Announce (12.14).
func (m *Modem) announced(d *Destination, mac wire.EUI) {
	if d != nil {
		d.declined = false
	}
	if d == nil || !d.reachable || d.awaited == wire.DestinationDownResponse {
		m.respond(wire.DestinationAnnounceResponse, mac, wire.RequestDenied)
		return
	}
	d.describe(m.respond(wire.DestinationAnnounceResponse, mac, wire.Success))
	d.Up = true
}

// meets reports whether the link is already as good as requested. The modem
// observes its radio, and cannot change it.
func (d *Destination) meets(request *wire.Metrics) bool {
	latency := d.Metrics.Get(wire.Latency)
	return d.Metrics.Get(wire.ReceiveRate) >= request.Get(wire.ReceiveRate) &&
		d.Metrics.Get(wire.TransmitRate) >= request.Get(wire.TransmitRate) &&
		(!request.Present.Has(wire.Latency) || latency != 0 && latency <= request.Get(wire.Latency))
}

package dlep

import (
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"manetd/core"
	"manetd/dlep/internal/session"
	"manetd/dlep/internal/wire"
)

// Status describes a router or a modem, for people.
type Status struct {
	// Role is "router" or "modem".
	Role string `json:"role"`
	// State is "waiting", "discovering", "connecting", "listening",
	// "initializing", "in-session" or "terminating".
	State string `json:"state"`
	// Problem is what keeps a connection from being made.
	Problem string `json:"problem,omitempty"`
	// Listen is where a modem is listening.
	Listen netip.AddrPort `json:"listen,omitzero"`
	// Peer is the other end of the latest connection or attempt.
	Peer netip.AddrPort `json:"peer,omitzero"`

	// These describe a session that is up.
	PeerType        string   `json:"peer_type,omitempty"`
	PeerAddresses   []string `json:"peer_addresses,omitempty"`
	SecuredMedium   bool     `json:"secured_medium,omitempty"`
	HeartbeatMillis int64    `json:"peer_heartbeat_ms,omitempty"`
	UptimeMillis    int64    `json:"uptime_ms,omitempty"`
	IgnoredItem     string   `json:"ignored_item,omitempty"`

	// Sessions counts those that came up, and LastEnding is why the latest
	// connection ended.
	Sessions   uint64 `json:"sessions"`
	LastEnding string `json:"last_ending,omitempty"`
	// IgnoredSignals counts bad discovery signals, and SignalFault names the latest.
	IgnoredSignals uint64 `json:"ignored_signals,omitempty"`
	SignalFault    string `json:"signal_fault,omitempty"`
	// Refused counts the times that a destination found the table full.
	Refused      uint64        `json:"refused_destinations,omitempty"`
	Destinations []Destination `json:"destinations"`
}

// Destination is a neighbor or group that router and modem have agreed on.
type Destination struct {
	MAC string `json:"mac"`
	// Addresses has its IP addresses and attached subnets.
	Addresses []string `json:"addresses,omitempty"`
	// Metrics has the values as they crossed the wire.
	Metrics []Metric `json:"metrics"`
	// AgeMillis is the time since any of them came.
	AgeMillis int64 `json:"age_ms"`
}

// Metric is one metric, with the name and unit of RFC 8175.
type Metric struct {
	Name  string `json:"name"`
	Value uint64 `json:"value"`
}

// Status describes the router. It allocates.
func (r *Router) Status(now core.Time) Status {
	idle := "waiting"
	switch {
	case r.dialing >= 0:
		idle = "connecting"
	case r.config.Discover && r.link.Index != 0:
		idle = "discovering"
	}
	status := r.status(now, "router", idle, r.session.Each)
	status.Refused = r.session.Refused
	if r.session.State() == session.InSession {
		status.PeerAddresses = addressTexts(r.session.ModemAddresses[:])
	}
	return status
}

// Status describes the modem. It allocates.
func (m *Modem) Status(now core.Time) Status {
	idle, listen := "waiting", netip.AddrPort{}
	if m.listener >= 0 {
		idle, listen = "listening", m.local
	}
	status := m.status(now, "modem", idle, m.session.Each)
	status.Listen, status.Refused = listen, m.session.Refused
	return status
}

func (e *endpoint) status(now core.Time, role, idle string, each func(func(*session.Destination))) Status {
	s := e.shared
	status := Status{
		Role:    role,
		State:   [...]string{idle, "initializing", "in-session", "terminating"}[s.State()],
		Problem: e.problem.String(), Peer: e.peer,
		Sessions: s.Count, LastEnding: s.Ending.String(),
		IgnoredSignals: e.discovery.Ignored, SignalFault: e.discovery.Fault.String(),
		Destinations: []Destination{},
	}
	if len(s.EndingText) > 0 {
		status.LastEnding += ": " + printable(s.EndingText)
	}
	if s.State() == session.InSession {
		status.PeerType, status.SecuredMedium = printable(s.Peer.Type), s.Peer.Secured
		status.HeartbeatMillis, status.UptimeMillis = s.Peer.Heartbeat.Milliseconds(), now.Sub(s.Began).Milliseconds()
		if s.Peer.Ignored != 0 {
			status.IgnoredItem = s.Peer.Ignored.String()
		}
	}
	each(func(d *session.Destination) {
		if d.Up {
			// Inserting in order spares the binary one more copy of the sort.
			entry := describe(now, d)
			at := 0
			for at < len(status.Destinations) && status.Destinations[at].MAC < entry.MAC {
				at++
			}
			status.Destinations = slices.Insert(status.Destinations, at, entry)
		}
	})
	return status
}

func describe(now core.Time, d *session.Destination) Destination {
	entry := Destination{MAC: d.MAC.String(), Addresses: addressTexts(d.Addresses[:]), AgeMillis: now.Sub(d.Updated).Milliseconds()}
	for t := wire.MaxReceiveRate; t <= wire.MTU; t++ {
		if d.Metrics.Present.Has(t) {
			entry.Metrics = append(entry.Metrics, Metric{Name: t.String(), Value: d.Metrics.Get(t)})
		}
	}
	return entry
}

func addressTexts(addresses []wire.Address) (texts []string) {
	for _, address := range addresses {
		if address.Type != 0 {
			texts = append(texts, address.String())
		}
	}
	return texts
}

// printable keeps a peer's text from steering a terminal (13.1, 13.4).
func printable(text []byte) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '?'
		}
		return r
	}, string(text))
}

// Package dlep is the Dynamic Link Exchange Protocol (RFC 8175). A Router turns
// what its modem says into readings, and a Modem offers readings to a router.
//
// Neither starts a goroutine. Each watches its sockets through the caller's
// poller, and needs a call to Advance at its Deadline.
package dlep

import (
	"errors"
	"net/netip"
	"time"

	"manetd/core"
	"manetd/dlep/internal/session"
	"manetd/dlep/internal/wire"
)

// Port is the well-known port.
const Port = wire.Port

// Settings is the dlep table of an interface.
type Settings struct {
	// Modem is where a router connects, unless it is to Discover its modem.
	Modem    netip.AddrPort
	Discover bool
	// Listen is where a modem takes connections. Port zero picks a free one.
	Listen netip.AddrPort
	// Interface is the link between router and modem. A router that needs one
	// falls back on Config.Link. A modem answers discovery only if it is set.
	Interface         string
	HeartbeatInterval time.Duration
	DiscoveryInterval time.Duration
	// TTLCheck refuses whatever does not arrive with TTL 255.
	TTLCheck bool
	// PeerType describes this end to the other.
	PeerType string
	// SecuredMedium is a modem's claim that access to the air is controlled.
	SecuredMedium bool
	// Announce lists destinations that a router asks its modem about.
	Announce []core.MAC
	// RequestRate, in bits a second, and RequestLatency are what a router asks
	// for on each destination, unless they are zero.
	RequestRate    uint64
	RequestLatency time.Duration
}

// DefaultSettings returns settings that lack only Modem, Discover or Listen.
func DefaultSettings() Settings {
	return Settings{
		HeartbeatInterval: 2 * time.Second,
		DiscoveryInterval: 5 * time.Second,
		TTLCheck:          true,
		PeerType:          "manetd",
	}
}

// Config is all that a Router or Modem needs.
type Config struct {
	Settings
	// Link is the name of the interface that carries the data.
	Link string
	// Interface is the number that readings and events carry.
	Interface int
	// Destinations bounds the destinations of a session. Zero is the default limit.
	Destinations int
	// Seed drives the jitter.
	Seed uint64
	// Report takes a router's readings, and Notify takes events. Either may be nil.
	Report func(core.Reading)
	Notify func(core.Event)
}

func (c *Config) check() error {
	switch {
	case c.HeartbeatInterval < time.Second || c.HeartbeatInterval > 24*time.Hour:
		return errors.New("the DLEP heartbeat interval must be from 1 s to 24 h") // 7.3.1
	case c.DiscoveryInterval < time.Second:
		return errors.New("the DLEP discovery interval must be at least 1 s") // 7.1
	case len(c.PeerType) > wire.MaxText:
		return errors.New("the DLEP peer type must be at most 255 bytes")
	case c.Destinations < 0:
		return errors.New("the limit on DLEP destinations must not be negative")
	}
	return nil
}

func (c *Config) session() session.Config {
	destinations := c.Destinations
	if destinations == 0 {
		destinations = core.DefaultLimits().Destinations
	}
	return session.Config{
		Heartbeat: c.HeartbeatInterval, PeerType: c.PeerType, Secured: c.SecuredMedium,
		Destinations: destinations, Report: c.report, Notify: c.notify,
	}
}

func (c *Config) report(reading core.Reading) {
	if c.Report != nil {
		reading.Interface = c.Interface
		c.Report(reading)
	}
}

func (c *Config) notify(event core.Event) {
	if c.Notify != nil {
		event.Interface = c.Interface
		c.Notify(event)
	}
}

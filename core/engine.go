// Package core is the contract between a protocol engine and the shell around
// it. An engine is a state machine: time, packets and link readings go in, and
// packets, routes and events come out. The daemon and the simulator are two
// shells around the same engines.
package core

import "net/netip"

// Engine is a routing protocol. One goroutine owns it.
//
// Inputs only change state and arm timers. A shell that has fed a batch of them
// calls Advance once Deadline has come, which lets the engine pack what it has
// to say into few packets. Receive, Report, SetExternal, RemoveExternal and
// Advance allocate nothing. Slices in arguments stay the caller's.
type Engine interface {
	// SetInterface adds a usable interface, or updates the one with its index.
	SetInterface(now Time, iface *Interface) error
	// RemoveInterface says that an interface is gone, down or no longer wanted.
	RemoveInterface(now Time, index int)
	// Configure applies a reloaded configuration. Protocol, RouterID, Families
	// and Limits are those that the engine started with.
	Configure(now Time, config *Config) error

	// Receive handles one packet. The engine may overwrite its Data.
	Receive(now Time, packet *Packet)
	// Report passes on what a radio, modem or driver says about a link.
	Report(now Time, reading *Reading)
	// SetExternal announces a route from outside the protocol, or updates it.
	SetExternal(now Time, external *External)
	// RemoveExternal withdraws such a route.
	RemoveExternal(now Time, prefix netip.Prefix)

	// Drain takes the router out of transit (RFC 6987), or puts it back.
	Drain(now Time, drained bool)
	// Stop says goodbye on every interface. The shell keeps feeding the engine
	// until the time that Stop returns.
	Stop(now Time, how Departure) Time

	// Advance runs the timers that are due, and sends what is waiting.
	Advance(now Time)
	// Deadline is when Advance next has work: Never if it has none, and a time
	// in the past if it has some now.
	Deadline() Time

	// Inspect fills in the parts of a snapshot that want names. It allocates.
	Inspect(now Time, want Sections) *Snapshot
}

// Output receives what an engine produces. Each argument belongs to the engine
// and is valid only during the call, which must not call the engine back.
type Output interface {
	Send(packet *Packet)
	SetRoute(route *Route)
	RemoveRoute(prefix netip.Prefix)
	Event(event *Event)
}

// Start is what an engine needs beside its configuration.
type Start struct {
	Now    Time
	Output Output
	// Seed drives all jitter. Each router needs its own.
	Seed uint64
	// BootCount rises with each start, for replay protection (RFC 7166 4.1).
	BootCount uint32
	// Grace is the time left of a graceful restart, or zero on a cold start.
	Grace Duration
}

// Departure is the way in which a router leaves.
type Departure uint8

// The ways to leave.
const (
	// Shutdown tells the neighbors to stop using this router.
	Shutdown Departure = iota
	// Restart asks them to keep using it for Config.GracePeriod.
	Restart
)

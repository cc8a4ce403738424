package plug

import (
	"net/netip"

	"manetd/core"
	"manetd/core/link"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// Host is the router, as seen from one interface.
type Host interface {
	Now() core.Time
	Random() *core.Random
	// Router and Interface have the current settings, in place.
	Router() *core.Config
	Interface() *core.Interface
	Format() wire.Format
	// Database is for reading.
	Database() *lsdb.DB
	// Reaches reports whether the last calculation reached a router in this area.
	Reaches(router core.ID) bool
	// Restarting is true during our own graceful restart.
	Restarting() bool
	// Drained is true while this router keeps out of transit (RFC 6987).
	Drained() bool

	// Neighbors are those on this interface, in the order of their router IDs.
	Neighbors() []*Neighbor
	// AllNeighbors are those on every interface, in any area.
	AllNeighbors() []*Neighbor
	// Find returns a neighbor on this interface, or nil.
	Find(router core.ID) *Neighbor

	// Holds reports whether a neighbor has sent or acknowledged the instance in
	// a slot, on any interface. Covers is also true if it was in reach of a copy.
	Holds(slot lsdb.Slot, n *Neighbor) bool
	Covers(slot lsdb.Slot, n *Neighbor) bool

	// WakeBy asks for Extension.Wake, unless it is due by then already.
	WakeBy(at core.Time)
	// HelloBy asks for a real Hello by then.
	HelloBy(at core.Time)
	// Review asks for Adjacent and Role to be asked for every neighbor, and for
	// Patience and DefaultRouters, once the present step is over.
	Review()
	// Release sends a neighbor an empty Database Description with just these flags.
	Release(n *Neighbor, flags wire.DescriptionFlags)
	// Flood queues an LSA for this interface again, to go now.
	Flood(slot lsdb.Slot)
	// Count adds one to a counter, whose name is a constant.
	Count(name string)

	SpeakerHost
}

// SpeakerHost is what a Speaker needs beyond that.
type SpeakerHost interface {
	// Siblings are the extensions of all interfaces that speak, this one included.
	Siblings() []Extension
	// Greet checks a Hello's timers and options, and returns its sender, at
	// least in Init and with its hold timer restarted.
	Greet(in *core.Packet, router core.ID, hello *wire.Hello) (*Neighbor, wire.Fault)
	// Hear applies what that Hello said about us.
	Hear(n *Neighbor, listing Listing)
	// Sender returns the neighbor with this address, noting that it was heard, or nil.
	Sender(address netip.Addr) *Neighbor

	// Begin starts a packet in the router's one buffer, which holds 65,535 bytes.
	// No other Host method but Room and AppendLSA may come before Send.
	Begin(kind core.PacketKind, router core.ID) []byte
	// Room is the length at which such a packet fills the MTU.
	Room() int
	// AppendLSA appends an LSA from the database, aged for the trip.
	AppendLSA(packet []byte, slot lsdb.Slot, cause core.Cause) []byte
	// Send finishes, signs and sends it: to a neighbor, or to all if that is nil.
	Send(packet []byte, to *Neighbor, cause core.Cause)

	// Take handles a validated LSA as if it had come in an update, without
	// answering it. The result is that of comparing it with the database's copy,
	// and the slot is lsdb.None if the database has none afterward.
	Take(from *Neighbor, lsa []byte) (slot lsdb.Slot, comparison int)
	// Discard removes another router's LSA from the database, and tells nobody.
	Discard(slot lsdb.Slot)
}

// State is the state of a neighbor (RFC 2328 10.1).
type State uint8

// The states.
const (
	Down State = iota
	Init
	TwoWay
	ExStart
	Exchange
	Loading
	Full
)

var stateNames = [...]string{"down", "init", "2-way", "exstart", "exchange", "loading", "full"}

func (s State) String() string { return stateNames[s] }

// Neighbor is what an extension may read of a neighbor.
type Neighbor struct {
	// Index is below Limits.Neighbors, and unique among all interfaces. Low ones are reused first.
	Index       int
	ID          core.ID
	Interface   int
	Area        core.ID
	InterfaceID uint32
	Address     netip.Addr
	State       State
	// Since is when it last rose to TwoWay.
	Since core.Time

	// Priority, Options, Designated and Backup are from its last Hello.
	Priority           uint8
	Options            wire.Options
	Designated, Backup core.ID

	Link link.Verdict
	// Role is the extension's last answer, which stands while Helping.
	Role Role
	// Helping is set while we wait for it to restart (RFC 5187).
	Helping bool
}

// Package plug is the seam between base OSPF and a kind of interface. Base OSPF
// asks an Extension a few questions, and the extension sees the router through a
// Host. Each interface of each protocol instance has one of both.
//
// An extension may call any Host method from any of its own, except where one
// says otherwise. Nothing here allocates, apart from a Factory and Inspect.
package plug

import (
	"manetd/core"
	"manetd/core/fixed"
	"manetd/core/ospf/internal/lsdb"
	"manetd/core/ospf/internal/wire"
)

// Factory makes the extension for a MANET interface that has just come up.
type Factory func(host Host) Extension

// Extension is the behavior of one kind of interface.
type Extension interface {
	// Traits is asked at the start and after each change of settings.
	Traits() Traits
	// Wake is called at the time given to Host.WakeBy.
	Wake()
	// Calculated follows each route calculation, which follows each change of
	// the database or of a link's cost or state.
	Calculated()
	// Inspect fills in the relay status, and returns false if there is none.
	Inspect(status *core.RelayStatus) bool

	Greeter
	Peerer
	Flooder
	Advertiser
}

// Traits are the answers that do not vary from packet to packet.
type Traits struct {
	// Name is the flooding mode, for the operator.
	Name string
	// Overhears takes updates and acknowledgments from two-way neighbors too,
	// sends every acknowledgment by multicast, and does not relay link-scope LSAs.
	Overhears bool
	// KeepsLostLinks leaves a neighbor in place, though unused, until its hold
	// time is over when the radio reports its link down.
	KeepsLostLinks bool
	// AcksAreHellos lets a neighbor's acknowledgment restart its hold timer.
	AcksAreHellos bool
	// NoLinkLSA leaves out our link-LSA.
	NoLinkLSA bool
	// DoNotAge asks for our LSAs in this area to carry that bit (RFC 1793).
	DoNotAge bool
	// SumCoversLLS selects that form of the checksum.
	SumCoversLLS bool
	// ExchangeInterval, unless zero, replaces RxmtInterval for descriptions and requests.
	ExchangeInterval core.Duration
	// Relearning is the least that a graceful restart lasts, where the database
	// comes back only as others repeat it.
	Relearning core.Duration
}

// Greeter is what goes into a Hello, and what one said.
type Greeter interface {
	// WriteHello completes a Hello.
	WriteHello(hello *Hello)
	// HasNews reports whether the next Hello must be a real one, rather than an
	// acknowledgment that stands in for it.
	HasNews() bool
	// Admit checks a whole Hello before anything acts on it. The neighbor is nil
	// if the sender is not one yet. A Fault with the reason NotYet drops the
	// Hello without counting it or telling the operator.
	Admit(n *Neighbor, p *wire.Packet) wire.Fault
	// ReadHello takes in an admitted Hello. The neighbor is at least in Init,
	// and has its new Priority, Options, Designated and Backup.
	ReadHello(n *Neighbor, p *wire.Packet) Listing
	// NeighborChanged follows each change of state. From Down, the neighbor is
	// new. In Down, it has left Host.Neighbors, and its Index is about to be reused.
	NeighborChanged(n *Neighbor, old State)
}

// NotYet is the reason for passing over a Hello from a router that has not been
// heard often enough.
const NotYet = "not-yet"

// Dialect is the reason for refusing a Hello in another dialect. The Fault has
// the two core.Dialect values.
const Dialect = "dialect"

// Flooding is the reason for refusing a Hello from another extension. The Fault
// has the two core.Flooding values.
const Flooding = "flooding"

// Hello is a Hello in the making. Fixed is filled in as for a point-to-point
// link, and both slices are empty, with room for every neighbor many times over.
type Hello struct {
	Fixed wire.Hello
	// Neighbors holds router IDs, from wire.AppendID, and LLS whole TLVs.
	Neighbors []byte
	LLS       []byte
	// Farewell marks the last Hello, which must say that we hear nobody.
	Farewell bool
}

// Listing is what a Hello says about us.
type Listing uint8

// The listings.
const (
	// Unmentioned leaves the neighbor's state as it is.
	Unmentioned Listing = iota
	// Listed is the event 2-WayReceived.
	Listed
	// Unlisted is the event 1-WayReceived.
	Unlisted
	// Dropped destroys the neighbor.
	Dropped
)

// Peerer decides on adjacencies.
type Peerer interface {
	// Adjacent is the event AdjOK?, for a neighbor in TwoWay or above. It is
	// asked when a neighbor gets there, after ReadDescription, and on Host.Review.
	Adjacent(n *Neighbor) bool
	// WriteDescription may change a Database Description's flags, and append TLVs to lls.
	WriteDescription(n *Neighbor, description *wire.Description, lls []byte) []byte
	// ReadDescription sees a Database Description before the state machine does,
	// which is only if it returns true.
	ReadDescription(n *Neighbor, p *wire.Packet) bool
}

// Flooder decides whether and when an LSA is sent and acknowledged.
// Retransmission lists are kept for it, as RFC 2328 13.3 and RFC 5614 8.4 say.
type Flooder interface {
	// Cover adds the Index of each neighbor that hears what n sends by multicast.
	Cover(n *Neighbor, covered fixed.Bits)
	// Relay is asked on each interface in an LSA's scope, for a new instance and
	// for each further copy of it. For a copy, false leaves things as they are.
	Relay(r *Receipt) (Window, bool)
	// Confirm is asked when the Window has come, and may still call it off.
	Confirm(slot lsdb.Slot, tag uint8) bool
	// Acknowledge is asked on each interface for a received new instance, and on
	// the receiving one for a copy. An acknowledgment that still waits when the
	// LSA is flooded on the interface, or is replaced, is dropped.
	Acknowledge(r *Receipt) (Window, Ack)
}

// Receipt is an LSA that has arrived or was made here, as one interface sees it.
type Receipt struct {
	Slot lsdb.Slot
	// From is nil if this router originated or flushed the LSA.
	From *Neighbor
	// New tells a new instance from a further copy.
	New bool
	// Here is set on the interface that it came in on.
	Here      bool
	Multicast bool
	// Shared is set if it came in on a MANET or broadcast interface.
	Shared bool
	// Implied is set for a copy that took the place of an acknowledgment.
	Implied bool
	// Waiting is set, with Tag, while it is queued for this interface. Sent is
	// set once it has been flooded here.
	Waiting, Sent bool
	Tag           uint8
}

// Window is when to send, counted from now. It is sent By then, or from From on
// if a packet of its kind leaves anyway.
type Window struct {
	From, By core.Duration
	// Tag comes back in Confirm and Receipt.
	Tag uint8
}

// Ack is a way to acknowledge.
type Ack uint8

// The ways.
const (
	NoAck Ack = iota
	// DelayedAck goes to the interface's multicast address, within the Window.
	DelayedAck
	// DirectAck goes to the sender at once.
	DirectAck
)

// Advertiser decides which neighbors are in the router-LSA, and carry traffic.
type Advertiser interface {
	// Role is asked for a neighbor in TwoWay or above whose link is not down,
	// after a change of its state or link, and on Host.Review.
	Role(n *Neighbor) Role
	// Patience is how old our router-LSA must be before this difference from it
	// is worth a new one. Anything up to MinLSInterval means as soon as allowed.
	// Before is the zero Link for a link to be added, and after for one to be
	// removed. It is asked again after each route calculation.
	Patience(before, after wire.Link) core.Duration
}

// Role is the use that a link to a neighbor has.
type Role struct {
	// Advertised puts it in the router-LSA, with the U bit if Unsynchronized.
	Advertised, Unsynchronized bool
	// Routable makes it a first hop. With Unlisted, the neighbor's router-LSA
	// need not link back.
	Routable, Unlisted bool
}

// Speaker is an Extension with packets of its own in place of the usual five.
type Speaker interface {
	Extension
	// SendHello is called in place of WriteHello, with Fixed and Farewell filled in.
	SendHello(hello *Hello)
	// Receive gets each authentic packet of our area, whatever router its header names.
	Receive(in *core.Packet, p *wire.Packet) wire.Fault
	// DefaultRouters are the routers that offer a default route outside any LSA.
	DefaultRouters() []core.ID
}

// Repeater is an Extension that floods some LSAs again and again, in place of
// acknowledgments and retransmissions.
type Repeater interface {
	// Repeats reports whether the instance in a slot is one of them.
	Repeats(slot lsdb.Slot) bool
	// RouterOptions are added to those of our router-LSA in this area.
	RouterOptions() wire.Options
}

package core

import "net/netip"

// Event is something that an engine did or noticed. Its strings are constants,
// so that making one allocates nothing. Fields that do not apply are zero.
type Event struct {
	Kind      EventKind
	Interface int
	// Family is set where the router runs an instance for each of two.
	Family Families
	// Router is the neighbor concerned, or the sender of a dropped packet.
	Router  ID
	Address netip.Addr
	// What is the new state, the reason for a drop, or the name of a limit or notice.
	What string
	// Why is what brought a change about.
	Why string
	// Value is the offending or new value, and Expected is ours.
	Value    uint64
	Expected uint64
	LSA      LSARef
	Cause    Cause
	// Routine marks a Notice that is no warning.
	Routine bool
}

// LSARef names one instance of an LSA or LSP.
type LSARef struct {
	Area     ID
	Router   ID
	Type     uint16
	ID       uint32
	Sequence uint32
}

// EventKind is the sort of an event.
type EventKind uint8

// The kinds of event.
const (
	// InterfaceChanged has the new state in What.
	InterfaceChanged EventKind = iota
	// NeighborChanged has the new state in What, "down" when it is forgotten.
	NeighborChanged
	// LinkChanged has "up", "overdue" or "down" in What, the source in Why and
	// the cost in Value.
	LinkChanged
	// PacketDropped has the reason in What.
	PacketDropped
	// LSAOriginated reports a new instance of one of our own.
	LSAOriginated
	// LSAReceived reports each copy that arrives. Value is 1 if it was new.
	LSAReceived
	// LSASent reports each copy that leaves, with its Cause and its size in Value.
	LSASent
	// RoutesCalculated has the number of routes that changed in Value.
	RoutesCalculated
	// LimitReached has the key of the limit in What, and the limit in Value.
	LimitReached
	// Notice is something that the operator should read, with its name in What.
	Notice
)

func (k EventKind) String() string {
	return word("interface neighbor link drop lsa-originated lsa-received lsa-sent "+
		"routes limit notice", uint8(k))
}

// NoticeRestartEnded is the notice that a graceful restart is over, and that
// the engine has now given every route that it wants.
const NoticeRestartEnded = "graceful restart ended"

package wire

import (
	"net/netip"

	"manetd/core"
)

// LSAFormat reads and writes LSAs. Readers take a whole LSA that Decode or
// CheckLSA has validated. Writers append a body to the header that BeginLSA wrote.
type LSAFormat interface {
	// LSAHeader reads the first HeaderLength bytes of an LSA.
	LSAHeader(lsa []byte) LSAHeader
	// CheckLSA validates the LSA at the start of data, and returns its length.
	CheckLSA(data []byte) (int, Fault)
	// Classify tells what an LS type is and how far it floods. The scope is
	// NoScope for a type that must be ignored.
	Classify(lsType uint16) (Kind, Scope)
	// TypeOf is the LS type for a kind, or zero if the version has none.
	TypeOf(kind Kind) uint16
	// TypeName names an LS type for people.
	TypeName(lsType uint16) string
	// LSAOptions returns an LSA's options, if its kind has any.
	LSAOptions(lsa []byte) (options Options, present bool)

	// RouterFlags reads the flags of a router-LSA.
	RouterFlags(lsa []byte) RouterFlags
	// NextLink reads a router-LSA's links to routers and networks. The cursor
	// starts at zero, and comes back negative, with no link, past the end.
	NextLink(lsa []byte, cursor int) (link Link, next int)
	// Network reads a network-LSA. Attached holds router IDs, for IDAt.
	Network(lsa []byte) (self Vertex, attached []byte)
	// NextPrefix reads the intra-area prefixes of any LSA that has some, in the
	// same way as NextLink: those of an intra-area-prefix-LSA or a link-LSA in
	// version 3, and a router-LSA's stubs or a network-LSA's subnet in version 2.
	NextPrefix(lsa []byte, cursor int) (prefix Prefix, next int)
	// PrefixOwner is the vertex that those prefixes hang from.
	PrefixOwner(lsa []byte) Vertex
	// Summary reads an inter-area LSA of either kind, or an AS-external-LSA. A
	// prefix that the family cannot have comes back unset, at Infinity.
	Summary(lsa []byte) Summary
	// LinkGateway reads the address of a link-LSA, which may be unset.
	LinkGateway(lsa []byte) netip.Addr
	// GracePeriod reads the seconds of a grace-LSA.
	GracePeriod(lsa []byte) uint32

	// BeginLSA writes a header at the start of buf, for Seal to complete.
	BeginLSA(buf []byte, key Key, options Options) []byte
	// OwnID is the Link State ID of our router-LSA.
	OwnID(router core.ID) uint32
	// NetworkVertex names the transit network of a DR.
	NetworkVertex(designated core.ID, interfaceID uint32) Vertex
	// SummaryID proposes a Link State ID for a summary. While an ID is taken by
	// another destination, the caller asks again with the next attempt.
	SummaryID(summary Summary, attempt uint32) (id uint32, ok bool)
	// AppendRouter writes a router-LSA. Version 3 leaves out the prefixes.
	AppendRouter(buf []byte, flags RouterFlags, options Options, links []Link, prefixes []Prefix) []byte
	// AppendNetwork writes a network-LSA's fixed part. AppendID adds the routers.
	AppendNetwork(buf []byte, options Options, subnet netip.Prefix) []byte
	// AppendPrefixes writes an intra-area-prefix-LSA.
	AppendPrefixes(buf []byte, owner Vertex, prefixes []Prefix) []byte
	// AppendLinkLSA writes a link-LSA.
	AppendLinkLSA(buf []byte, priority uint8, options Options, gateway netip.Addr, prefixes []Prefix) []byte
	// AppendSummary writes the LSA that Summary reads.
	AppendSummary(buf []byte, summary Summary) []byte
	// AppendGrace writes a grace-LSA for a software restart.
	AppendGrace(buf []byte, seconds uint32) []byte
}

// The architectural constants of RFC 2328 appendix B and RFC 1793 2.2.
const (
	HeaderLength    = 20
	MaxAge          = 3600
	MaxAgeDiff      = 900
	DoNotAge        = 0x8000
	InitialSequence = -0x7fffffff
	MaxSequence     = 0x7fffffff
	Infinity        = 0xffffff
	// MaxLinkMetric keeps transit traffic off a link (RFC 6987).
	MaxLinkMetric = 0xffff
)

// Key names an LSA within its flooding scope.
type Key struct {
	Type   uint16
	ID     uint32
	Router core.ID
}

// LSAHeader is the header of an LSA.
type LSAHeader struct {
	Key
	Sequence int32
	// Age is at most MaxAge, and excludes the DoNotAge bit, which is Frozen.
	Age      uint16
	Checksum uint16
	Length   uint16
	Frozen   bool
}

// Compare is positive if h is the more recent instance, negative if other is,
// and zero if they count as the same (RFC 2328 13.1).
func (h LSAHeader) Compare(other LSAHeader) int {
	ageDifference := int(other.Age) - int(h.Age)
	switch {
	case h.Sequence > other.Sequence:
		return 1
	case h.Sequence < other.Sequence:
		return -1
	case h.Checksum != other.Checksum:
		return int(h.Checksum) - int(other.Checksum)
	case h.Age == MaxAge || other.Age == MaxAge:
		return -ageDifference
	case ageDifference > MaxAgeDiff || ageDifference < -MaxAgeDiff:
		return ageDifference
	}
	return 0
}

// Kind is what an LSA describes, whatever its number in a version.
type Kind uint8

// The kinds of LSA.
const (
	UnknownLSA Kind = iota
	RouterLSA
	NetworkLSA
	InterPrefixLSA
	InterRouterLSA
	ExternalLSA
	LinkLSA
	IntraPrefixLSA
	GraceLSA
)

// Scope is how far an LSA floods.
type Scope uint8

// The scopes.
const (
	NoScope Scope = iota
	LinkScope
	AreaScope
	ASScope
)

// RouterFlags are the bits of a router-LSA.
type RouterFlags uint8

// The flags that both versions share.
const (
	Border   RouterFlags = 0x1
	Boundary RouterFlags = 0x2
)

// Vertex is a router or a transit network. Version 2 names a network by its
// DR's address alone, and leaves Router zero.
type Vertex struct {
	Router      core.ID
	InterfaceID uint32
	Network     bool
}

// Link is a router-LSA's link to a router or a transit network.
type Link struct {
	To     Vertex
	Metric uint16
	// InterfaceID is the near end's. NeighborInterfaceID is the far end's on a
	// link to a router, in version 3.
	InterfaceID         uint32
	NeighborInterfaceID uint32
	// Unsynchronized is the U bit of RFC 5820 3.5.4.
	Unsynchronized bool
}

// Prefix is an intra-area prefix, with its host bits clear.
type Prefix struct {
	Prefix netip.Prefix
	Metric uint16
	// Local is the LA bit, and NoUnicast the NU bit (RFC 5340 A.4.1.1).
	Local, NoUnicast bool
}

// Summary is a destination outside the area.
type Summary struct {
	// Kind is InterPrefixLSA, InterRouterLSA or ExternalLSA.
	Kind   Kind
	Prefix netip.Prefix
	// Router is the destination of an InterRouterLSA, and Options are its options.
	Router    core.ID
	Options   Options
	Metric    uint32
	NoUnicast bool
	// Type2, Forward and Tag are for an ExternalLSA.
	Type2   bool
	Forward netip.Addr
	Tag     uint32
}

// Package wire holds the packet and LSA formats of OSPF versions 3 and 2 behind
// one model, so that the engine has a single set of handlers.
package wire

import (
	"net/netip"

	"manetd/core"
)

// Format is one version of OSPF, for one address family. Nothing in it
// allocates: the Append methods expect room in their buffer.
type Format interface {
	PacketFormat
	LSAFormat
}

// PacketFormat reads and writes packets.
type PacketFormat interface {
	// Claims reports whether a packet, not yet validated, is of this family.
	Claims(data []byte) bool
	// Decode validates a whole packet, with its LSAs and its LLS block, and
	// fills in p with views of in.Data. It leaves authentication to others, and
	// so skips the checksum where authentication replaces it.
	Decode(in *core.Packet, p *Packet) Fault

	// Begin writes a packet header at the start of buf. An Update gets its count
	// of LSAs too, which Finish fills in.
	Begin(buf []byte, header Header) []byte
	// AppendHello writes a Hello's fixed part. AppendID adds the neighbors.
	AppendHello(buf []byte, hello Hello) []byte
	// AppendDescription writes a Database Description's fixed part.
	AppendDescription(buf []byte, description Description) []byte
	// AppendRequest writes one entry of a Link State Request.
	AppendRequest(buf []byte, key Key) []byte
	// Finish sets the lengths and checksums, and appends the LLS block.
	Finish(buf []byte, envelope Envelope) []byte
	// Request reads entry i of a Link State Request.
	Request(p *Packet, i int) Key

	// Traits are the facts about this version that are mere values.
	Traits() Traits
	// NameOnLink is how Hellos name a router as the DR or its backup.
	NameOnLink(router core.ID, address netip.Addr) core.ID
	// Attach returns how the version sees an interface.
	Attach(iface *core.Interface) Attachment
	// NeighborInterfaceID is the far end's counterpart of Attachment.InterfaceID.
	NeighborInterfaceID(hello *Hello, source netip.Addr) uint32
}

// Traits are the plain facts about a version and family.
type Traits struct {
	Family core.Families
	// IPHeader is the length of the IP header that carries its packets.
	IPHeader int
	// AllRouters and AllDesignated are the two multicast groups.
	AllRouters, AllDesignated netip.Addr
	// Options are those that every router of this version and family sets.
	// Neighbors must have OptionAF only where InstanceBase is not zero (RFC 5838 2.4).
	Options Options
	// InstanceBase is added to the configured instance ID (RFC 5838 2.1).
	InstanceBase uint8
}

// Attachment is an interface as one version sees it.
type Attachment struct {
	// Source is the address to send from, and is unset if there is none.
	Source netip.Addr
	// InterfaceID is the kernel's index in version 3, and the IP address in version 2.
	InterfaceID uint32
	// Subnet is set where Hellos carry a mask that neighbors must share.
	Subnet netip.Prefix
	// Gateway is the address that our link-LSA offers as a next hop, if any.
	Gateway netip.Addr
}

// Fault is why a packet is dropped. The zero value means that it is good.
type Fault struct {
	// Reason is a short constant in lower case with hyphens, such as "bad-checksum".
	Reason string
	// Value is what the packet had, and Expected is what we wanted.
	Value, Expected uint64
}

// Failed reports whether there is a fault.
func (f Fault) Failed() bool { return f.Reason != "" }

// Options are numbered as in RFC 5340 A.2. Version 2 translates those that it has.
type Options uint32

// The options.
const (
	OptionV6 Options = 0x1
	OptionE  Options = 0x2
	OptionN  Options = 0x8
	OptionR  Options = 0x10
	OptionDC Options = 0x20
	OptionAF Options = 0x100
	OptionL  Options = 0x200
	OptionAT Options = 0x400
)

// Header is what both versions have in a packet header.
type Header struct {
	Kind     core.PacketKind
	Router   core.ID
	Area     core.ID
	Instance uint8
}

// Envelope is what Finish needs to know beside the packet.
type Envelope struct {
	Source, Destination netip.Addr
	// LLS holds whole TLVs, from AppendTLV and its kin. Finish sets OptionL if
	// there are any, and else clears it. Version 2 leaves them out.
	LLS []byte
	// Count is the number of LSAs in an Update.
	Count int
	// SumCoversLLS takes the checksum over the LLS block too, as NRL's daemon does.
	SumCoversLLS bool
	// Signed leaves out the checksums that authentication replaces.
	Signed bool
}

// Packet is a decoded packet.
type Packet struct {
	Header
	// Hello and Description are set for their kinds.
	Hello       Hello
	Description Description
	// Items holds Count entries: a Hello's neighbors, the LSA headers of a
	// Description or an Ack, a Request's entries, or an Update's LSAs. For the
	// two wireless kinds it is all that follows the header, not yet validated.
	Items []byte
	Count int
	LLS   LLS
	// SumCoversLLS is set if only NRL's form of the checksum was right.
	SumCoversLLS bool
	// LLSDiscarded is set if there was a block, but its checksum was wrong (RFC 5613 2.2).
	LLSDiscarded bool
	// Signed is set if the packet claims to be authenticated.
	Signed bool
	// Length is that of the OSPF packet, and Trailer is what follows it and any LLS block.
	Length  int
	Trailer []byte
}

// Hello is the fixed part of a Hello.
type Hello struct {
	// InterfaceID is for version 3, and Mask for version 2.
	InterfaceID   uint32
	Mask          uint32
	Priority      uint8
	Options       Options
	HelloInterval uint16
	DeadInterval  uint32
	// Designated and Backup are names on the link.
	Designated, Backup core.ID
}

// Description is the fixed part of a Database Description.
type Description struct {
	Options  Options
	MTU      uint16
	Flags    DescriptionFlags
	Sequence uint32
}

// DescriptionFlags are the bits of a Database Description.
type DescriptionFlags uint8

// The flags.
const (
	Master DescriptionFlags = 1 << iota
	More
	Initial
	// Resync is the R bit of RFC 4811.
	Resync
)

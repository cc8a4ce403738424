package core

import "net/netip"

// Interface is a network interface as the shell found it, with its settings.
type Interface struct {
	// Index is the kernel's number for it, which is also its OSPF interface ID.
	Index    int
	Name     string
	MTU      int
	MAC      MAC
	Loopback bool
	// Class is set on a MANET interface, and is never ClassAuto there.
	Class Class
	// LinkLocal is a usable IPv6 link-local address. Without one, OSPFv3 only
	// announces the interface's prefixes.
	LinkLocal netip.Addr
	// Addresses are its other usable addresses, each with its prefix length and
	// with the host bits kept. The primary IPv4 address comes first in its family.
	Addresses []netip.Prefix
	// Config has been through Resolve: no type is auto, and no default is open.
	Config InterfaceConfig
}

// InterfaceType is how a protocol treats an interface.
type InterfaceType uint8

// The interface types.
const (
	TypeAuto InterfaceType = iota
	MANET
	Broadcast
	PointToPoint
	PointToMultipoint
	Passive
)

func (t InterfaceType) String() string {
	return word("auto manet broadcast point-to-point point-to-multipoint passive", uint8(t))
}

// Class is what the link layer of a MANET interface does with multicast (RFC 5820 3.1).
type Class uint8

// The classes.
const (
	ClassAuto Class = iota
	// ClassBroadcast reaches every neighbor with one transmission.
	ClassBroadcast
	// ClassPseudoBroadcast has a link layer that copies multicast to each neighbor.
	ClassPseudoBroadcast
	// ClassNonBroadcast leaves that copying to the protocol.
	ClassNonBroadcast
)

func (c Class) String() string {
	return word("auto broadcast pseudo-broadcast non-broadcast", uint8(c))
}

package pdu

import (
	"encoding/binary"
	"fmt"
)

// SystemID names a router. It holds six octets, so numeric order is wire order.
type SystemID uint64

// NodeID is a system ID followed by a pseudonode octet, which is zero for a router.
type NodeID uint64

// LSPID is a node ID followed by a fragment number.
type LSPID uint64

// LastLSPID ends the range of the last CSNP in a set.
const LastLSPID = ^LSPID(0)

const (
	systemIDSize = 6
	nodeIDSize   = 7
)

// Node returns the router's own node.
func (s SystemID) Node() NodeID { return NodeID(s << 8) }

// System returns the router that the node belongs to.
func (n NodeID) System() SystemID { return SystemID(n >> 8) }

// Pseudo reports whether the node stands for a LAN.
func (n NodeID) Pseudo() bool { return uint8(n) != 0 }

// Fragment names one of the node's LSPs.
func (n NodeID) Fragment(number uint8) LSPID { return LSPID(n)<<8 | LSPID(number) }

// Node returns the LSP's originator.
func (l LSPID) Node() NodeID { return NodeID(l >> 8) }

// Fragment returns the LSP's number.
func (l LSPID) Fragment() uint8 { return uint8(l) }

func (s SystemID) String() string {
	return fmt.Sprintf("%04x.%04x.%04x", uint16(s>>32), uint16(s>>16), uint16(s))
}

func (n NodeID) String() string { return fmt.Sprintf("%s.%02x", n.System(), uint8(n)) }

func (l LSPID) String() string { return fmt.Sprintf("%s-%02x", l.Node(), l.Fragment()) }

func readSystemID(b []byte) SystemID {
	return SystemID(binary.BigEndian.Uint16(b))<<32 | SystemID(binary.BigEndian.Uint32(b[2:]))
}

func appendSystemID(b []byte, id SystemID) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16(b, uint16(id>>32)), uint32(id))
}

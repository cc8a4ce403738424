// Package wire reads and writes the signals, messages and data items of DLEP
// (RFC 8175 sections 11 to 13). It allocates nothing, except to make text.
package wire

import (
	"strconv"
	"strings"
)

// Port is DLEP's well-known port, for UDP and TCP alike (15.14).
const Port = 854

// Role is one end of a session.
type Role uint8

// The roles. They are bits, so that a rule can name both.
const (
	Router Role = 1 << iota
	Modem
)

// Type is the type of a message (15.3), or of a signal (15.2) with signalBit set.
type Type uint32

const signalBit Type = 1 << 16

// The signals.
const (
	PeerDiscovery = signalBit | 1
	PeerOffer     = signalBit | 2
)

// The messages.
const (
	SessionInitialization Type = iota + 1
	SessionInitializationResponse
	SessionUpdate
	SessionUpdateResponse
	SessionTermination
	SessionTerminationResponse
	DestinationUp
	DestinationUpResponse
	DestinationAnnounce
	DestinationAnnounceResponse
	DestinationDown
	DestinationDownResponse
	DestinationUpdate
	LinkCharacteristicsRequest
	LinkCharacteristicsResponse
	Heartbeat
)

func (t Type) String() string {
	if t&signalBit != 0 {
		return name("Peer Discovery,Peer Offer", int(t&^signalBit)-1, "signal", int(t&^signalBit))
	}
	return name("Session Initialization,Session Initialization Response,Session Update,"+
		"Session Update Response,Session Termination,Session Termination Response,"+
		"Destination Up,Destination Up Response,Destination Announce,Destination Announce Response,"+
		"Destination Down,Destination Down Response,Destination Update,"+
		"Link Characteristics Request,Link Characteristics Response,Heartbeat", int(t)-1, "message", int(t))
}

// ItemType is the type of a data item (13).
type ItemType uint16

// The data items. Those from MaxReceiveRate on are the metrics.
const (
	Status ItemType = iota + 1
	IPv4ConnectionPoint
	IPv6ConnectionPoint
	PeerType
	HeartbeatInterval
	ExtensionsSupported
	MACAddress
	IPv4Address
	IPv6Address
	IPv4Subnet
	IPv6Subnet
	MaxReceiveRate
	MaxTransmitRate
	ReceiveRate
	TransmitRate
	Latency
	Resources
	ReceiveQuality
	TransmitQuality
	MTU
)

func (t ItemType) String() string {
	return name("Status,IPv4 Connection Point,IPv6 Connection Point,Peer Type,Heartbeat Interval,"+
		"Extensions Supported,MAC Address,IPv4 Address,IPv6 Address,IPv4 Attached Subnet,"+
		"IPv6 Attached Subnet,MDRR,MDRT,CDRR,CDRT,Latency,Resources,RLQR,RLQT,MTU", int(t)-1, "item", int(t))
}

// ItemSet is a set of the item types that RFC 8175 defines.
type ItemSet uint32

// Has reports whether t is in the set.
func (s ItemSet) Has(t ItemType) bool { return s>>t&1 != 0 }

// Code is a status code (13.1).
type Code uint8

// The status codes.
const (
	Success            Code = 0
	NotInterested      Code = 1
	RequestDenied      Code = 2
	InconsistentData   Code = 3
	UnknownMessage     Code = 128
	UnexpectedMessage  Code = 129
	InvalidData        Code = 130
	InvalidDestination Code = 131
	TimedOut           Code = 132
	ShuttingDown       Code = 255
)

// Terminates reports whether the code ends a session. The boundary is that of
// erratum 6877, not the 100 of 12.2.
func (c Code) Terminates() bool { return c >= UnknownMessage }

func (c Code) String() string {
	switch {
	case c == ShuttingDown:
		return "Shutting Down"
	case c.Terminates():
		return name("Unknown Message,Unexpected Message,Invalid Data,Invalid Destination,Timed Out",
			int(c-UnknownMessage), "status", int(c))
	}
	return name("Success,Not Interested,Request Denied,Inconsistent Data", int(c), "status", int(c))
}

// name picks from a list with commas, and falls back on a kind and a number.
func name(list string, index int, kind string, number int) string {
	if names := strings.Split(list, ","); index >= 0 && index < len(names) {
		return names[index]
	}
	return kind + " " + strconv.Itoa(number)
}

// Fault says what is wrong with a message. The zero value means that nothing is.
type Fault struct {
	// Why is a constant.
	Why string
	// Code is the status with which the session ends.
	Code Code
	// Message and Item are what offended, where they are not zero.
	Message Type
	Item    ItemType
}

// Found reports whether there is a fault.
func (f Fault) Found() bool { return f.Why != "" }

func (f Fault) String() string {
	text := f.Why
	switch {
	case f.Item != 0:
		text += ": " + f.Item.String() + " in " + f.Message.String()
	case f.Message != 0:
		text += ": " + f.Message.String()
	}
	if f.Code != Success {
		text += " (" + f.Code.String() + ")"
	}
	return text
}

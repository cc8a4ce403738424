package core

import (
	"net/netip"
	"time"
)

// InterfaceConfig is the settings of one interface. A zero timer or cost stands
// for a default that depends on the type, which Resolve fills in.
type InterfaceConfig struct {
	Type  InterfaceType
	Class Class
	Area  ID
	// InstanceID is that of the IPv6 instance. The IPv4 one has 64 more (RFC 5838 2.1).
	InstanceID uint8
	Priority   uint8

	HelloInterval      Duration
	DeadInterval       Duration
	RetransmitInterval Duration
	// AckInterval is how long an acknowledgment may wait for company.
	AckInterval Duration
	// Cost stays zero on a MANET interface whose neighbors get theirs from the
	// link table.
	Cost uint32

	Flooding Flooding
	Dialect  Dialect
	// Keys protects the interface unless it is empty.
	Keys []Key
	// ExtendedSequence gives OSPFv2 the sequence numbers of RFC 7474.
	ExtendedSequence bool
	Neighbors        []NeighborConfig

	Link     LinkConfig
	Relays   RelayConfig
	MDR      MDRConfig
	Wireless WirelessConfig
}

// NeighborConfig is what the file says about one neighbor. RouterID, MAC or
// Address names it.
type NeighborConfig struct {
	RouterID ID
	MAC      MAC
	// Address is also where Hellos go on an interface without multicast.
	Address netip.Addr
	// Alias is the address under which a modem reports this neighbor.
	Alias MAC
	// Cost pins the link's cost unless it is zero.
	Cost uint32
}

// Flooding is an OSPFv3 MANET extension.
type Flooding uint8

// The extensions.
const (
	OverlappingRelays Flooding = iota
	MDR
	Plain
)

func (f Flooding) String() string { return word("or mdr plain", uint8(f)) }

// Dialect is a variant of an extension's wire format.
type Dialect uint8

// The dialects.
const (
	DialectRFC Dialect = iota
	DialectNRL
	DialectOR02
	DialectChandra03
)

func (d Dialect) String() string { return word("rfc nrl draft-or-02 draft-chandra-03", uint8(d)) }

// DefaultInterface returns the settings of an interface that has only a name.
func DefaultInterface() InterfaceConfig {
	return InterfaceConfig{
		Priority: 1,
		Link:     defaultLink(),
		Relays:   defaultRelays(),
		MDR:      defaultMDR(),
		Wireless: defaultWireless(),
	}
}

// Resolve returns the settings for an interface that turned out to be of the
// given type, with every default filled in.
func (c InterfaceConfig) Resolve(found InterfaceType) InterfaceConfig {
	c.Type = found
	hello, holds, retransmit, ack := 10*time.Second, Duration(4), 5*time.Second, time.Second
	hasRelays := found == MANET && c.Flooding == OverlappingRelays
	if found == MANET {
		hello, holds = 2*time.Second, 3
	} else if c.Cost == 0 {
		c.Cost = 10
	}
	if hasRelays {
		// Acknowledgments are most of the overhead, and only these timers let them wait.
		retransmit = 10 * time.Second
	} else if found == MANET && c.Flooding == MDR {
		retransmit = 7 * time.Second // RFC 5614 3.2
	}
	orDefault(&c.HelloInterval, hello)
	orDefault(&c.DeadInterval, holds*c.HelloInterval)
	orDefault(&c.RetransmitInterval, retransmit)
	orDefault(&c.Relays.PushbackInterval, c.RetransmitInterval*2/5)
	if hasRelays {
		orDefault(&c.AckInterval, c.Relays.PushbackInterval*7/8)
	}
	orDefault(&c.AckInterval, min(ack, c.RetransmitInterval/4))
	c.Wireless.resolve(c.HelloInterval)
	return c
}

func orDefault(value *Duration, fallback Duration) {
	if *value == 0 {
		*value = fallback
	}
}

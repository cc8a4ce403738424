package core

// RelayConfig is the settings of RFC 5820.
type RelayConfig struct {
	// IncrementalHellos lists neighbors only when they change (3.2).
	IncrementalHellos bool
	// Relaying floods through overlapping relays (3.3).
	Relaying bool
	// Willingness to be chosen as a relay, from 0 to 255.
	Willingness uint8
	// Always and Never are the A and N bits of the relay TLV.
	Always, Never bool
	// PushbackInterval is how long a router that was not chosen waits for others
	// to flood. AckInterval < PushbackInterval < RetransmitInterval/2 (3.3.10).
	PushbackInterval Duration
	// AcksAsHellos lets an acknowledgment stand in for a Hello (3.3.9).
	AcksAsHellos bool
	// DoNotAge floods LSAs that need no refreshing (3.1.1).
	DoNotAge bool

	// SmartPeering forms only the adjacencies that are needed (3.5).
	SmartPeering bool
	// RedundantPaths is how many synchronized paths to a neighbor make an
	// adjacency with it needless (3.5.3.2).
	RedundantPaths uint8
	// MaxPeerHops is the longest such path that counts, or zero for any.
	MaxPeerHops uint8
	// PeerCostMargin, unless zero, makes an adjacency of a link that is cheaper by
	// so much than the best such path.
	PeerCostMargin uint32
	// FloodTwoWay floods over links that are no adjacency too (3.5.4.3).
	FloodTwoWay bool
	// Advertise is which two-way links go into the router-LSA.
	Advertise Advertise
}

// Advertise is a rule for advertising two-way links.
type Advertise uint8

// The rules.
const (
	// AdvertiseUseful picks enough of them to keep paths short.
	AdvertiseUseful Advertise = iota
	AdvertiseAll
	AdvertiseNone
)

func (a Advertise) String() string { return word("useful all none", uint8(a)) }

func defaultRelays() RelayConfig {
	return RelayConfig{
		IncrementalHellos: true,
		Relaying:          true,
		Willingness:       128,
		AcksAsHellos:      true,
		DoNotAge:          true,
		SmartPeering:      true,
		RedundantPaths:    1,
		FloodTwoWay:       true,
	}
}

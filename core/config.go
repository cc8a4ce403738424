package core

import (
	"net/netip"
	"time"
)

// Config is what an engine is told about the router as a whole.
type Config struct {
	Protocol Protocol
	RouterID ID
	Families Families
	Limits   Limits
	// Areas holds the areas that are not plain ones.
	Areas []Area
	// GracePeriod is how long neighbors are asked to wait for a restart (RFC 5187).
	GracePeriod Duration
	// RestartHelper makes this router wait for its neighbors in turn.
	RestartHelper bool
	ISIS          ISISConfig
}

// DefaultConfig returns the settings of an empty file, without a router ID.
func DefaultConfig(protocol Protocol) Config {
	config := Config{
		Protocol:      protocol,
		Families:      IPv6 | IPv4,
		Limits:        DefaultLimits(),
		GracePeriod:   60 * time.Second,
		RestartHelper: true,
		ISIS:          defaultISIS(),
	}
	if protocol == OSPFv2 {
		config.Families = IPv4
	}
	return config
}

// Protocol is a routing protocol.
type Protocol uint8

// The protocols.
const (
	OSPFv3 Protocol = iota
	OSPFv2
	ISIS
)

func (p Protocol) String() string { return word("ospfv3 ospfv2 isis", uint8(p)) }

// Families is a set of address families.
type Families uint8

// The address families.
const (
	IPv6 Families = 1 << iota
	IPv4
)

// FamilyOf returns the family of an address.
func FamilyOf(addr netip.Addr) Families {
	if addr.Is4() {
		return IPv4
	}
	return IPv6
}

func (f Families) String() string { return word("none ipv6 ipv4 ipv6+ipv4", uint8(f)) }

// Area is an OSPF area.
type Area struct {
	ID ID
	// Stub keeps external routes out, and offers a default route in their place.
	Stub bool
	// NoSummaries keeps the other areas' prefixes out of a stub area too.
	NoSummaries bool
	// DefaultCost is the cost of a stub area's default route.
	DefaultCost uint32
	Ranges      []Range
}

// Range stands for all of an area's prefixes that it covers (RFC 2328 3.5).
type Range struct {
	Prefix netip.Prefix
	// Cost is fixed if it is not zero, and else that of the farthest prefix.
	Cost   uint32
	Hidden bool
}

// Key is a shared secret.
type Key struct {
	ID        uint16
	Algorithm Algorithm
	Secret    []byte
	// AcceptOnly keeps the key from signing. Of the others, the last one signs.
	AcceptOnly bool
}

// Algorithm is a keyed hash.
type Algorithm uint8

// The algorithms. HMACMD5 is for IS-IS alone (RFC 5304), and KeyedMD5 for
// wired OSPFv2 alone (RFC 2328 D.3).
const (
	HMACSHA256 Algorithm = iota
	HMACSHA1
	HMACSHA384
	HMACSHA512
	HMACMD5
	KeyedMD5
)

func (a Algorithm) String() string {
	return word("hmac-sha-256 hmac-sha-1 hmac-sha-384 hmac-sha-512 hmac-md5 keyed-md5", uint8(a))
}

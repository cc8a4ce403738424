package core

import (
	"encoding/hex"
	"fmt"
	"strings"
	"time"
)

// ISISConfig is the settings of IS-IS. The system ID is two zero octets followed
// by the router ID.
type ISISConfig struct {
	// Area is 49.0001 by default. Level 2 neighbors need not share it.
	Area AreaAddress
	// Hostname is announced unless it is empty (RFC 5301). At most 255 bytes.
	Hostname string
	// Keys protects LSPs and sequence number PDUs unless it is empty, and must be
	// the same in the whole domain. An interface's own keys protect its Hellos.
	Keys []Key
	// Overload keeps the router out of transit for good. Off by default.
	Overload bool
	// Padding fills Hellos to the MTU until the adjacency is up. On by default.
	Padding bool

	// LSPSize is the most bytes in one of our LSPs, and the least that a link must
	// carry: 512 to 1492, and 1492 by default.
	LSPSize int
	// LSPLifetime is 60 s to 65535 s, and 1200 s by default.
	LSPLifetime Duration
	// LSPRefresh is 10 s to 30 s less than LSPLifetime, and 900 s by default.
	LSPRefresh Duration
	// LSPInterval is the longest wait between two versions of our LSPs while things
	// keep changing: 50 ms to 120 s but below LSPRefresh, and 2 s by default.
	LSPInterval Duration
	// CSNPInterval is 1 s to 600 s, and 10 s by default.
	CSNPInterval Duration

	// Reduction runs draft-ietf-lsr-distoptflood-07. On by default.
	Reduction bool
	// DoubleCoverage refloods until two routers cover each neighbor. Off by default.
	DoubleCoverage bool
	// ReductionSubTLV is the type of the version sub-TLV, which has no assigned
	// number yet: 1 to 255, and 240 by default.
	ReductionSubTLV uint8
	// RepairDelay is how long after holding an LSP back the router names it in a
	// PSNP: 10 ms to half of CSNPInterval, and 500 ms by default.
	RepairDelay Duration
	// RepairThreshold is how many repairs in a minute pass without a notice to the
	// operator: 0 to 65535, and 10 by default.
	RepairThreshold int
}

func defaultISIS() ISISConfig {
	return ISISConfig{
		Area:            "\x49\x00\x01",
		Padding:         true,
		LSPSize:         1492,
		LSPLifetime:     1200 * time.Second,
		LSPRefresh:      900 * time.Second,
		LSPInterval:     2 * time.Second,
		CSNPInterval:    10 * time.Second,
		Reduction:       true,
		ReductionSubTLV: 240,
		RepairDelay:     500 * time.Millisecond,
		RepairThreshold: 10,
	}
}

// AreaAddress holds the 1 to 13 octets of an IS-IS area address.
type AreaAddress string

// String writes the first octet, and then each pair after a dot.
func (a AreaAddress) String() string {
	var text []byte
	for i := range len(a) {
		if i%2 == 1 {
			text = append(text, '.')
		}
		text = hex.AppendEncode(text, []byte{a[i]})
	}
	return string(text)
}

// MarshalText writes what String does.
func (a AreaAddress) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads hexadecimal octets, with dots anywhere.
func (a *AreaAddress) UnmarshalText(text []byte) error {
	octets, err := hex.DecodeString(strings.ReplaceAll(string(text), ".", ""))
	if err != nil || len(octets) < 1 || len(octets) > 13 {
		return fmt.Errorf("%q is not an area address of 1 to 13 octets such as 49.0001", text)
	}
	*a = AreaAddress(octets)
	return nil
}

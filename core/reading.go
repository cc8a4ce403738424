package core

import "net/netip"

// Source is where a fact about a link came from.
type Source uint8

// The sources.
const (
	SourceHello Source = iota
	SourceNL80211
	SourceDLEP
	SourceDriver
	SourceConfig
)

func (s Source) String() string { return word("hello nl80211 dlep driver config", uint8(s)) }

// Presence is what a reading says about the link as a whole.
type Presence uint8

// The values of Presence.
const (
	// Present says that the source knows this neighbor, and may carry figures.
	Present Presence = iota
	// Departed says that the link is gone.
	Departed
	// SourceLost says that the source itself fell silent on the interface. Its
	// figures for every neighbor are forgotten, but no link is taken down.
	SourceLost
)

// Optional is a figure that may be unknown, which differs from zero.
type Optional[T int32 | uint32 | uint64] struct {
	Value T
	Known bool
}

// Known wraps a figure that is known.
func Known[T int32 | uint32 | uint64](value T) Optional[T] {
	return Optional[T]{Value: value, Known: true}
}

// Reading is one report from a radio, modem or driver about one neighbor. A
// figure that it leaves out keeps its earlier value and age.
type Reading struct {
	Interface int
	Source    Source
	Presence  Presence
	// MAC and the IP addresses name the neighbor. One of them is enough.
	MAC  MAC
	IPv4 netip.Addr
	IPv6 netip.Addr

	// TransmitRate, ReceiveRate and Throughput are in bits a second.
	TransmitRate Optional[uint64]
	ReceiveRate  Optional[uint64]
	Throughput   Optional[uint64]
	// Loss is in thousandths.
	Loss          Optional[uint32]
	LatencyMicros Optional[uint32]
	SignalDBm     Optional[int32]
	NoiseDBm      Optional[int32]
	// Busy is the share of time that the channel was in use, in thousandths.
	Busy Optional[uint32]
	// Transmitted, Retries and Failed count frames, and may wrap or restart.
	Transmitted Optional[uint32]
	Retries     Optional[uint32]
	Failed      Optional[uint32]
	// InactiveMillis is the time since the radio last heard the neighbor.
	InactiveMillis Optional[uint32]
}

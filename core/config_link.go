package core

import "time"

// LinkConfig is the settings of link cost and of the radio's part in it.
type LinkConfig struct {
	// NominalRate, in bits a second, is the rate at which a clean link costs 10.
	// A link whose rate is unknown is taken to have it.
	NominalRate uint64
	// Hysteresis is how far, in percent, a cost must move before it changes.
	Hysteresis uint32
	// Smoothing is the time over which a cost that has moved is averaged.
	Smoothing Duration
	// ChangeInterval is the least time between two changes of one link's cost.
	ChangeInterval Duration
	// MaxAge is how long a figure from nl80211 or a driver is believed. Those of
	// a modem last as long as its session.
	MaxAge Duration

	// SignalFloorDBm is the weakest signal that the radio can use.
	SignalFloorDBm int32
	// FadeMarginDB is how near the floor a signal raises the cost. Zero turns
	// the rule off.
	FadeMarginDB uint32

	// FailureRun is how many failed transmissions in a row take a link down.
	// Zero turns the rule off.
	FailureRun uint32
	// StallTime is how long a station may be silent under traffic before its
	// link goes down. Zero turns the rule off.
	StallTime Duration
	// Detour routes around a neighbor whose Hello is overdue.
	Detour bool
	// PollInterval is how often nl80211 is asked for its stations.
	PollInterval Duration
	// ProbeInterval is the time between the short frames that a Wi-Fi radio sends
	// to its stations in turn, so that it knows the rate of an idle link. Zero
	// sends none.
	ProbeInterval Duration
}

func defaultLink() LinkConfig {
	return LinkConfig{
		NominalRate:    54_000_000,
		Hysteresis:     30,
		Smoothing:      3 * time.Second,
		ChangeInterval: 5 * time.Second,
		MaxAge:         30 * time.Second,
		SignalFloorDBm: -90,
		FadeMarginDB:   6,
		FailureRun:     5,
		StallTime:      1200 * time.Millisecond,
		Detour:         true,
		PollInterval:   250 * time.Millisecond,
		ProbeInterval:  time.Second,
	}
}

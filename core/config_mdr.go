package core

import "time"

// MDRConfig is the settings of RFC 5614 3.2, beside the timers that every
// interface has. Routers of one network need not agree on any of them.
type MDRConfig struct {
	// AdjConnectivity is 1 for adjacencies that form a connected graph, 2 for a
	// biconnected one, and 0 for an adjacency with every neighbor. 1 by default.
	AdjConnectivity uint8
	// MDRConstraint is the most hops of a detour that spares a router from being
	// an MDR: 2 to 255, and 3 by default.
	MDRConstraint uint8
	// BackupWaitInterval is how long a Backup MDR waits for others to flood an LSA:
	// above zero, below RetransmitInterval, and 500 ms by default.
	BackupWaitInterval Duration
	// LSAFullness is 0 to 4, and 1 by default. With AdjConnectivity 0 it must be
	// 1, 2 or 4.
	LSAFullness LSAFullness
	// TwoHopRefresh makes one Hello in so many a full one, and the others
	// differential: 1 to 255, and 3 by default.
	TwoHopRefresh uint8
	// HelloRepeatCount is how many Hellos in a row report a change. RFC 5614 allows
	// only 3.
	HelloRepeatCount uint8
	// AcceptHellos is how many Hellos in a row make a neighbor of a router (4.3):
	// 1 to 255, and 1 by default.
	AcceptHellos uint8
	// NonAckable lets a router whose LSA changes all the time flood it periodically,
	// without acknowledgments (appendix D). Off by default.
	NonAckable bool
}

// LSAFullness is which neighbors go into the router-LSA (RFC 5614 9.3).
type LSAFullness uint8

// The values, as the RFC numbers them.
const (
	// MinimalLSAs list only the backbone, so paths may be longer than need be.
	MinimalLSAs LSAFullness = iota
	// MinCostLSAs list enough for a shortest path between any two routers.
	MinCostLSAs
	// RedundantLSAs list enough for a second path too.
	RedundantLSAs
	// MDRFullLSAs are full at an MDR, and minimal elsewhere.
	MDRFullLSAs
	// FullLSAs list every routable neighbor.
	FullLSAs
)

func defaultMDR() MDRConfig {
	return MDRConfig{
		AdjConnectivity:    1,
		MDRConstraint:      3,
		BackupWaitInterval: 500 * time.Millisecond,
		LSAFullness:        MinCostLSAs,
		TwoHopRefresh:      3,
		HelloRepeatCount:   3,
		AcceptHellos:       1,
	}
}

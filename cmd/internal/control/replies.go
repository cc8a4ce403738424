package control

import (
	"manetd/core"
	"manetd/dlep"
	"manetd/radio"
)

// Status is the reply to "show status json". The replies for neighbors, database,
// relays and links are arrays of the types in package core.
type Status struct {
	core.Status
	Version       string `json:"version"`
	Board         string `json:"board,omitempty"`
	PID           int    `json:"pid"`
	UptimeSeconds int64  `json:"uptime_s"`
	// HeapAllocations counts the objects that the process has allocated since it started.
	HeapAllocations uint64 `json:"heap_allocations"`
	// TrialSeconds is the time left to confirm a trial reload, if one runs.
	TrialSeconds int64 `json:"trial_s,omitempty"`
}

// Interface is an element of the reply to "show interfaces json". It also stands
// for an interface that the daemon is waiting for.
type Interface struct {
	core.InterfaceStatus
	// Problem says what keeps it from being used in full.
	Problem   string   `json:"problem,omitempty"`
	MAC       core.MAC `json:"mac"`
	MTU       int      `json:"mtu,omitempty"`
	Addresses []string `json:"addresses"`
	// Evidence is what its type and class were judged by.
	Evidence string            `json:"evidence,omitempty"`
	Driver   string            `json:"driver,omitempty"`
	WiFi     *radio.WiFiStatus `json:"wifi,omitempty"`
	DLEP     *dlep.Status      `json:"dlep,omitempty"`
}

// Route is an element of the reply to "show routes json".
type Route struct {
	core.RouteStatus
	Installed bool `json:"installed"`
	// Problem says why it is not in the kernel.
	Problem string `json:"problem,omitempty"`
}

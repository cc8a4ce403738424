package core

import "net/netip"

// Sections selects the parts of a Snapshot.
type Sections uint8

// The sections. Status is always filled in.
const (
	WantInterfaces Sections = 1 << iota
	WantNeighbors
	WantRoutes
	WantDatabase
	WantRelays
	WantLinks
	WantTopology
)

// Snapshot is an engine's state, for people and their scripts.
type Snapshot struct {
	Status     Status
	Interfaces []InterfaceStatus
	Neighbors  []NeighborStatus
	Routes     []RouteStatus
	Database   []LSAStatus
	Relays     []RelayStatus
	Links      []LinkStatus
	Topology   []Edge
}

// Status sums up an engine.
type Status struct {
	RouterID      ID     `json:"router_id"`
	Protocol      string `json:"protocol"`
	Neighbors     int    `json:"neighbors"`
	Adjacencies   int    `json:"adjacencies"`
	LSAs          int    `json:"lsas"`
	DatabaseBytes int    `json:"database_bytes"`
	Routes        int    `json:"routes"`
	Drained       bool   `json:"drained"`
	// Overloaded is set while a full database keeps the router out of transit.
	Overloaded bool `json:"overloaded"`
	Restarting bool `json:"restarting"`
	// Drops counts packets by the reason for which they were dropped.
	Drops map[string]uint64 `json:"drops"`
	// Counters holds the engine's other counts since it started, by name.
	Counters map[string]uint64 `json:"counters"`
	// Warnings are conditions that hold now and need an operator.
	Warnings []string `json:"warnings,omitempty"`
}

// InterfaceStatus is the protocol's view of an interface.
type InterfaceStatus struct {
	Name      string `json:"name"`
	Index     int    `json:"index"`
	Type      string `json:"type"`
	State     string `json:"state"`
	Class     string `json:"class,omitempty"`
	Flooding  string `json:"flooding,omitempty"`
	Area      string `json:"area,omitempty"`
	Cost      uint32 `json:"cost,omitempty"`
	Neighbors int    `json:"neighbors"`
	// Families lists the address families that speak on it now.
	Families         []string `json:"families,omitempty"`
	DesignatedRouter ID       `json:"designated_router,omitempty"`
	BackupRouter     ID       `json:"backup_router,omitempty"`
}

// NeighborStatus is a neighbor, or a router that is heard but refused.
type NeighborStatus struct {
	RouterID  ID     `json:"router_id"`
	Hostname  string `json:"hostname,omitempty"`
	Interface string `json:"interface"`
	// Family tells apart the two OSPFv3 instances of RFC 5838.
	Family     string     `json:"family,omitempty"`
	State      string     `json:"state"`
	Address    netip.Addr `json:"address"`
	MAC        MAC        `json:"mac"`
	Cost       uint32     `json:"cost"`
	CostSource string     `json:"cost_source"`
	SignalDBm  *int32     `json:"signal_dbm,omitempty"`
	// Link is "up", "overdue" or "down".
	Link       string `json:"link,omitempty"`
	Advertised bool   `json:"advertised"`
	// HeardMillis is the time since its last sign of life.
	HeardMillis int64 `json:"heard_ms"`
	// Problem says why it is refused or stuck, with both values of a setting.
	Problem string `json:"problem,omitempty"`
}

// RouteStatus is a route that the engine has given out.
type RouteStatus struct {
	Prefix netip.Prefix `json:"prefix"`
	Kind   string       `json:"kind"`
	Cost   uint32       `json:"cost"`
	// ExternalCost is the type 2 metric of an external route.
	ExternalCost uint32      `json:"external_cost,omitempty"`
	Tag          uint32      `json:"tag,omitempty"`
	Origin       ID          `json:"origin"`
	Area         string      `json:"area,omitempty"`
	NextHops     []HopStatus `json:"next_hops"`
}

// HopStatus is one next hop of a route.
type HopStatus struct {
	Interface string     `json:"interface"`
	Gateway   netip.Addr `json:"gateway"`
}

// LSAStatus is one entry of the link state database.
type LSAStatus struct {
	Family string `json:"family,omitempty"`
	// Scope is "link NAME", "area ID" or "as".
	Scope    string `json:"scope"`
	Type     string `json:"type"`
	ID       string `json:"id"`
	Router   ID     `json:"router"`
	Sequence uint32 `json:"sequence"`
	Age      uint16 `json:"age"`
	DoNotAge bool   `json:"do_not_age,omitempty"`
	Checksum uint16 `json:"checksum"`
	Length   int    `json:"length"`
}

// RelayStatus is who floods for whom on one interface.
type RelayStatus struct {
	Interface string `json:"interface"`
	Family    string `json:"family,omitempty"`
	Flooding  string `json:"flooding"`
	// Relays are the neighbors that we chose, and Selectors those that chose us.
	Relays    []ID `json:"relays"`
	Selectors []ID `json:"selectors"`
	TwoHop    int  `json:"two_hop_neighbors"`
	// Hub is set if all of our two-way links are advertised.
	Hub bool `json:"hub,omitempty"`
	// Level is "mdr", "bmdr" or "other". It and the rest are for RFC 5614.
	Level        string `json:"level,omitempty"`
	Parent       ID     `json:"parent,omitempty"`
	BackupParent ID     `json:"backup_parent,omitempty"`
	Dependents   []ID   `json:"dependents,omitempty"`
}

// LinkStatus is one row of the link table.
type LinkStatus struct {
	Interface string `json:"interface"`
	// RouterID is zero for a station or destination that matches no neighbor.
	RouterID   ID         `json:"router_id,omitempty"`
	MAC        MAC        `json:"mac"`
	Address    netip.Addr `json:"address"`
	State      string     `json:"state"`
	Cost       uint32     `json:"cost"`
	CostSource string     `json:"cost_source"`
	// Note says why the cost is not what the radio's figures would give.
	Note   string      `json:"note,omitempty"`
	Values []LinkValue `json:"values"`
}

// LinkValue is one figure about a link.
type LinkValue struct {
	Name      string `json:"name"`
	Value     int64  `json:"value"`
	Source    string `json:"source"`
	AgeMillis int64  `json:"age_ms"`
}

// Edge is one direction of a link, as the database describes it. An end is a
// router ID, an IS-IS host name or the name of a transit network.
type Edge struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Cost   uint32 `json:"cost"`
	Family string `json:"family,omitempty"`
	Area   string `json:"area,omitempty"`
	// Unsynchronized marks a two-way link that is no adjacency.
	Unsynchronized bool `json:"unsynchronized,omitempty"`
}

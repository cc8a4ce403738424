package core

// Limits fixes the size of every table. Room that is never used is never
// touched, and so costs no resident memory.
type Limits struct {
	Interfaces int
	// Neighbors counts all interfaces together, for each address family.
	Neighbors int
	// LSAs and DatabaseBytes bound the database, for each address family.
	LSAs          int
	DatabaseBytes int
	// Prefixes bounds what this router announces, externals included.
	Prefixes int
	Routes   int
	// Destinations bounds the stations and DLEP destinations in the link table.
	Destinations   int
	ControlClients int
	// PacketsPerSecond bounds what one interface takes from routers that are
	// not established neighbors.
	PacketsPerSecond  int
	LogLinesPerSecond int
}

// DefaultLimits suits a board with 64 MB to 256 MB of memory.
func DefaultLimits() Limits {
	return Limits{
		Interfaces:        32,
		Neighbors:         256,
		LSAs:              4096,
		DatabaseBytes:     1 << 20,
		Prefixes:          256,
		Routes:            4096,
		Destinations:      256,
		ControlClients:    8,
		PacketsPerSecond:  2000,
		LogLinesPerSecond: 20,
	}
}

// Package assemble builds a router from a configuration, in the same way for the
// daemon and for the simulator.
package assemble

import "manetd/core"

// Device is what a shell has found an interface to be.
type Device struct {
	// Type is what the type "auto" stands for on it under OSPF.
	Type core.InterfaceType
	// Radio says that something reports the quality of its links.
	Radio bool
}

// Settings returns an interface's settings with no type or default left open.
func Settings(protocol core.Protocol, given core.InterfaceConfig, device Device) core.InterfaceConfig {
	kind := given.Type
	if kind == core.TypeAuto {
		kind = device.Type
	}
	if protocol != core.ISIS || kind == core.Passive {
		return given.Resolve(kind)
	}
	// IS-IS has one type of circuit. A cost of zero has the link table give it.
	settings := given.Resolve(core.PointToPoint)
	if device.Radio || kind == core.MANET {
		settings.Cost = given.Cost
	}
	return settings
}

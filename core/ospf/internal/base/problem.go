package base

import (
	"fmt"
	"math/bits"
	"slices"

	"manetd/core"
	"manetd/core/ospf/internal/auth"
	"manetd/core/ospf/internal/plug"
	"manetd/core/ospf/internal/wire"
)

// inspectRefusals lists the routers whose Hellos are refused, each with the cause.
func (e *Engine) inspectRefusals(snapshot *core.Snapshot) {
	for _, refusal := range e.refusals.Recent(e.now) {
		name := e.instances[0].interfaceName(refusal.Interface)
		problem := explain(wire.Fault{Reason: refusal.Reason, Value: refusal.Value, Expected: refusal.Expected})
		k := slices.IndexFunc(snapshot.Neighbors, func(row core.NeighborStatus) bool {
			return row.RouterID == refusal.Router && row.Interface == name
		})
		switch {
		case k < 0:
			snapshot.Neighbors = append(snapshot.Neighbors, core.NeighborStatus{
				RouterID: refusal.Router, Interface: name, State: "refused", Address: refusal.Address, MAC: refusal.MAC,
				HeardMillis: e.now.Sub(refusal.At).Milliseconds(), Problem: problem,
			})
		// A neighbor may well run more instances than we do, and anyone can replay its packets.
		case refusal.Reason != otherInstance && refusal.Reason != auth.Replay:
			snapshot.Neighbors[k].Problem = problem
		}
	}
}

func (n *neighbor) problem() string {
	switch {
	case n.stuck.Failed() && n.State != plug.Full:
		return explain(n.stuck)
	case n.Helping:
		return "it is restarting"
	case n.State == plug.Init:
		return "it has not said that it hears us"
	}
	return ""
}

// explain names the setting behind a fault, with both values.
func explain(fault wire.Fault) string {
	differs := func(setting string, show func(uint64) string) string {
		return setting + " differs: it has " + show(fault.Value) + ", we have " + show(fault.Expected)
	}
	number := func(v uint64) string { return fmt.Sprint(v) }
	seconds := func(v uint64) string { return fmt.Sprint(v, "s") }
	switch fault.Reason {
	case otherHello:
		return differs("hello_interval", seconds)
	case otherDead:
		return differs("dead_interval", seconds)
	case otherInstance:
		const perFamily = 64 // RFC 5838 2.1
		if fault.Value/perFamily == fault.Expected/perFamily {
			return differs("instance_id", func(v uint64) string { return number(v % perFamily) })
		} else if fault.Value < 2*perFamily {
			return differs("families", func(v uint64) string { return (core.IPv6 << (v / perFamily)).String() })
		}
		return differs("instance_id", number)
	case largerMTU:
		return differs("MTU", number)
	case otherArea:
		return differs("area", func(v uint64) string { return core.ID(v).String() })
	case otherMask:
		return differs("prefix length", func(v uint64) string { return fmt.Sprint("/", bits.OnesCount64(v)) })
	case otherAreaType:
		return differs("area type", areaType)
	case plug.Dialect:
		return differs("dialect", func(v uint64) string { return core.Dialect(v).String() })
	case plug.Flooding:
		return differs("flooding", func(v uint64) string { return core.Flooding(v).String() })
	case sameRouterID, sameMAC:
		return twinWarning(fault.Reason)
	case tooManyRouters:
		return fmt.Sprint("limits.neighbors allows only ", fault.Expected)
	}
	if text := auth.Explain(fault); text != "" {
		return text + " (" + fault.Reason + ")"
	}
	if fault.Value == 0 && fault.Expected == 0 {
		return fault.Reason
	}
	return fmt.Sprint(fault.Reason, ": it has ", fault.Value, ", we have ", fault.Expected)
}

func areaType(options uint64) string {
	switch {
	case wire.Options(options)&wire.OptionN != 0:
		return "nssa"
	case wire.Options(options)&wire.OptionE == 0:
		return "stub"
	}
	return "normal"
}

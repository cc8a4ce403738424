package board

import (
	"math"
	"net/netip"
	"slices"

	"manetd/core"
)

func (c *Config) interfaceSettings(rule *InterfaceRule) settings {
	s, protocol := &rule.Settings, c.Engine.Protocol
	isOSPF, speaks := protocol != core.ISIS, s.Type != core.Passive
	mayBeMANET := isOSPF && (s.Type == core.TypeAuto || s.Type == core.MANET)
	isPlugged := mayBeMANET && protocol == core.OSPFv3
	maxCost := int64(math.MaxUint16)
	if !isOSPF {
		maxCost = maxMetric
	}
	neighbors := func(n *core.NeighborConfig) settings { return neighborSettings(n, maxCost) }

	return slices.Concat(
		settings{
			required("name", text(&rule.Name, 1, 255)),
			optional("wifi_modes", flags((*uint8)(&rule.WiFiModes), "ibss mesh ocb ap station")),
			optional("type", choice(&s.Type)),
			optional("cost", auto(integer(&s.Cost, 1, maxCost), &s.Cost)),
		},
		settings{optional("area", identifier(&s.Area))}.only(isOSPF, "to OSPF"),
		slices.Concat(
			settings{
				optional("hello_interval", timer(&s.HelloInterval, 100*millisecond, hour)),
				optional("dead_interval", timer(&s.DeadInterval, second, math.MaxUint16*second)),
				optional("retransmit_interval", timer(&s.RetransmitInterval, 100*millisecond, hour)),
				optional("ack_interval", timer(&s.AckInterval, millisecond, hour)),
				optional("keys", keyChoice{&rule.keyIDs}),
				optional("key", repeated(&rule.keys, key{}, keySettings)),
				optional("neighbor", repeated(&s.Neighbors, core.NeighborConfig{}, neighbors)),
			},
			settings{optional("priority", integer(&s.Priority, 0, math.MaxUint8))}.only(isOSPF, "to OSPF"),
			settings{optional("instance_id", integer(&s.InstanceID, 0, 31))}.only(protocol == core.OSPFv3, "to OSPFv3"),
			settings{optional("extended_sequence", boolean(&s.ExtendedSequence))}.only(protocol == core.OSPFv2, "to OSPFv2"),
			settings{optional("class", choice(&s.Class))}.only(mayBeMANET, "to a MANET interface"),
			settings{
				optional("flooding", choice(&s.Flooding)),
				optional("dialect", choice(&s.Dialect)),
			}.only(isPlugged, "to an OSPFv3 MANET interface"),
			relaySettings(&s.Relays).only(isPlugged && s.Flooding == core.OverlappingRelays, `to an OSPFv3 MANET interface with flooding "or"`),
			mdrSettings(&s.MDR).only(isPlugged && s.Flooding == core.MDR, `to an OSPFv3 MANET interface with flooding "mdr"`),
			wirelessSettings(&s.Wireless).only(mayBeMANET && protocol == core.OSPFv2, "to an OSPFv2 MANET interface"),
			linkSettings(&s.Link),
			dlepSettings(&rule.DLEP),
		).only(speaks, "to an interface that is not passive"),
	)
}

// timer is a time whose default follows from other keys.
func timer(field *core.Duration, least, most core.Duration) *scalar {
	return auto(duration(field, least, most), field)
}

func neighborSettings(n *core.NeighborConfig, maxCost int64) settings {
	return settings{
		optional("router_id", or(routerID(&n.RouterID), &n.RouterID, "", 0)),
		optional("mac", mac(&n.MAC)),
		optional("address", address(&n.Address, core.IPv6|core.IPv4)),
		optional("alias", mac(&n.Alias)),
		optional("cost", auto(integer(&n.Cost, 1, maxCost), &n.Cost)),
	}
}

func relaySettings(relays *core.RelayConfig) settings {
	return settings{
		optional("or.incremental_hellos", boolean(&relays.IncrementalHellos)),
		optional("or.relaying", boolean(&relays.Relaying)),
		optional("or.willingness", integer(&relays.Willingness, 0, math.MaxUint8)),
		optional("or.always", boolean(&relays.Always)),
		optional("or.never", boolean(&relays.Never)),
		optional("or.pushback_interval", timer(&relays.PushbackInterval, millisecond, hour)),
		optional("or.acks_as_hellos", boolean(&relays.AcksAsHellos)),
		optional("or.do_not_age", boolean(&relays.DoNotAge)),
		optional("or.smart_peering", boolean(&relays.SmartPeering)),
		optional("or.redundant_paths", integer(&relays.RedundantPaths, 1, math.MaxUint8)),
		optional("or.max_peer_hops", integer(&relays.MaxPeerHops, 0, math.MaxUint8)),
		optional("or.peer_cost_margin", integer(&relays.PeerCostMargin, 0, math.MaxUint16)),
		optional("or.flood_two_way", boolean(&relays.FloodTwoWay)),
		optional("or.advertise", choice(&relays.Advertise)),
	}
}

func mdrSettings(mdr *core.MDRConfig) settings {
	return settings{
		optional("mdr.adj_connectivity", integer(&mdr.AdjConnectivity, 0, 2)),
		optional("mdr.constraint", integer(&mdr.MDRConstraint, 2, math.MaxUint8)),
		optional("mdr.backup_wait_interval", duration(&mdr.BackupWaitInterval, millisecond, hour)),
		optional("mdr.lsa_fullness", integer(&mdr.LSAFullness, 0, 4)),
		optional("mdr.two_hop_refresh", integer(&mdr.TwoHopRefresh, 1, math.MaxUint8)),
		optional("mdr.hello_repeat_count", integer(&mdr.HelloRepeatCount, 3, 3)),
		optional("mdr.accept_hellos", integer(&mdr.AcceptHellos, 1, math.MaxUint8)),
		optional("mdr.non_ackable", boolean(&mdr.NonAckable)),
	}
}

func wirelessSettings(wireless *core.WirelessConfig) settings {
	return settings{
		optional("wireless.flood_interval", duration(&wireless.FloodInterval, second, 10*minute)),
		optional("wireless.min_flood_interval", timer(&wireless.MinFloodInterval, 100*millisecond, 10*minute)),
		optional("wireless.selector_hold", timer(&wireless.SelectorHold, second, 3*hour)),
		optional("wireless.duplicate_hold", timer(&wireless.DuplicateHold, second, hour)),
		optional("wireless.outside_hold", timer(&wireless.OutsideHold, second, hour)),
		optional("wireless.max_age_floods", integer(&wireless.MaxAgeFloods, 1, math.MaxUint8)),
		optional("wireless.stub", boolean(&wireless.Stub)),
	}
}

func linkSettings(link *core.LinkConfig) settings {
	return settings{
		optional("link.nominal_rate", integer(&link.NominalRate, 100, 100_000_000_000)),
		optional("link.hysteresis", integer(&link.Hysteresis, 0, 1000)),
		optional("link.smoothing", duration(&link.Smoothing, 0, 10*minute)),
		optional("link.change_interval", duration(&link.ChangeInterval, 0, 10*minute)),
		optional("link.max_age", duration(&link.MaxAge, second, hour)),
		optional("link.signal_floor", integer(&link.SignalFloorDBm, -150, -1)),
		optional("link.fade_margin", integer(&link.FadeMarginDB, 0, 60)),
		optional("link.failure_run", integer(&link.FailureRun, 0, 1000)),
		optional("link.stall_time", duration(&link.StallTime, 0, 10*minute)),
		optional("link.probe_interval", duration(&link.ProbeInterval, 0, 10*minute)),
		optional("link.detour", boolean(&link.Detour)),
		optional("link.poll_interval", duration(&link.PollInterval, 20*millisecond, 10*second)),
	}
}

func dlepSettings(dlep *DLEP) settings {
	modem := endpoint(&dlep.Modem).alias("discover",
		func() { dlep.Modem, dlep.Discover = netip.AddrPort{}, true }, func() bool { return dlep.Discover })
	return slices.Concat(
		settings{
			optional("dlep.modem", modem),
			optional("dlep.listen", endpoint(&dlep.Listen)),
		},
		settings{
			optional("dlep.interface", text(&dlep.Interface, 0, maxNameLength)),
			optional("dlep.heartbeat_interval", duration(&dlep.HeartbeatInterval, second, hour)),
			optional("dlep.ttl_check", boolean(&dlep.TTLCheck)),
			optional("dlep.peer_type", text(&dlep.PeerType, 0, 255)),
		}.only(dlep.IsRouter() || dlep.Listen.IsValid(), "with dlep.modem or dlep.listen"),
		settings{
			optional("dlep.discovery_interval", duration(&dlep.DiscoveryInterval, second, hour)),
			optional("dlep.announce", macs(&dlep.Announce)),
			optional("dlep.request_rate", integer(&dlep.RequestRate, 0, math.MaxInt64)),
			optional("dlep.request_latency", duration(&dlep.RequestLatency, 0, hour)),
		}.only(dlep.IsRouter(), "with dlep.modem"),
		settings{optional("dlep.secured_medium", boolean(&dlep.SecuredMedium))}.only(dlep.Listen.IsValid(), "with dlep.listen"),
	)
}

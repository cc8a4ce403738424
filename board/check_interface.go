package board

import (
	"errors"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"manetd/core"
)

// maxNameLength is the kernel's limit on an interface's name.
const maxNameLength = 15

func (r *reader) checkInterfaces() error {
	rules := r.config.Interfaces
	if len(rules) == 0 {
		r.warn(errors.New("there is no [[interface]], so there is nothing to route on"))
	}
	for i := range rules {
		rule, table := &rules[i], r.root.element("interface", i)
		if err := checkName(rule.Name); err != nil {
			return table.faultAt("name", "%q: %v", rule.Name, err)
		}
		same := func(earlier int) bool {
			other := &rules[earlier]
			return other.Name == rule.Name && (other.WiFiModes == 0 || other.WiFiModes&rule.WiFiModes != 0)
		}
		if err := duplicate(table, "name", same); err != nil {
			return fmt.Errorf("%w: %q is given twice", err, rule.Name)
		}
		for _, step := range []func(*InterfaceRule, *node) error{r.assignKeys, r.checkType, r.checkTimers, checkNeighbors, checkDLEP} {
			if err := step(rule, table); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkName(name string) error {
	isPattern := strings.ContainsAny(name, "*?[")
	if _, err := path.Match(name, ""); err != nil {
		return errors.New("the pattern is malformed")
	}
	if name == "" || strings.ContainsAny(name, " \t/:") || !isPattern && len(name) > maxNameLength {
		return fmt.Errorf("an interface's name has 1 to %d bytes, and no space, slash or colon", maxNameLength)
	}
	return nil
}

// assignKeys gives an interface its own keys, or those that it names, or all.
func (r *reader) assignKeys(rule *InterfaceRule, table *node) error {
	if err := r.checkKeys(rule.keys, table); err != nil {
		return err
	}
	keys := plainKeys(r.config.keys)
	switch {
	case len(rule.keys) > 0 && rule.keyIDs != nil:
		return table.faultAt("keys", "give keys or [[interface.key]], not both")
	case len(rule.keys) > 0:
		keys = plainKeys(rule.keys)
	case rule.keyIDs != nil:
		for _, id := range rule.keyIDs {
			if !slices.ContainsFunc(keys, func(k core.Key) bool { return k.ID == id }) {
				return table.faultAt("keys", "no [[key]] has the id %d", id)
			}
		}
		keys = slices.DeleteFunc(keys, func(k core.Key) bool { return !slices.Contains(rule.keyIDs, k.ID) })
		if !canSign(keys) {
			return table.faultAt("keys", noSigningKey)
		}
	}
	s := &rule.Settings
	if len(keys) == 0 || s.Type == core.Passive {
		return nil
	}
	s.Keys = keys
	for _, k := range keys {
		if k.ID > math.MaxUint8 && r.config.Engine.Protocol == core.OSPFv2 && !s.ExtendedSequence {
			return table.faultAt("keys", "key id %d is above 255, which OSPFv2 allows only with extended_sequence", k.ID)
		}
		if k.Algorithm == core.KeyedMD5 && (s.ExtendedSequence || s.Type == core.MANET) {
			return table.faultAt(given(table, "keys", "extended_sequence", "type"),
				"key %d is keyed-md5, which is only for a wire without extended_sequence", k.ID)
		}
	}
	return nil
}

func (r *reader) checkType(rule *InterfaceRule, table *node) error {
	s, protocol := &rule.Settings, r.config.Engine.Protocol
	if protocol == core.ISIS && s.Type != core.TypeAuto && s.Type != core.PointToPoint && s.Type != core.Passive {
		return table.faultAt("type", noLAN)
	}
	if protocol != core.OSPFv3 || s.Type != core.TypeAuto && s.Type != core.MANET {
		// The key is reported as having no effect, so it must not change a timer's default.
		s.Flooding = core.DefaultInterface().Flooding
		return nil
	}
	isDraft := s.Dialect == core.DialectOR02 || s.Dialect == core.DialectChandra03
	switch {
	case s.Dialect == core.DialectNRL && s.Flooding != core.MDR:
		return table.faultAt("dialect", `"nrl" needs flooding "mdr", not "%v"`, s.Flooding)
	case isDraft && s.Flooding != core.OverlappingRelays:
		return table.faultAt("dialect", `"%v" needs flooding "or", not "%v"`, s.Dialect, s.Flooding)
	case isDraft && len(s.Keys) > 0:
		return table.faultAt("dialect", `"%v" cannot be used with a key: its I bit is the AT bit of the authentication trailer (RFC 7166)`, s.Dialect)
	case s.Relays.Always && s.Relays.Never:
		return table.faultAt("or.never", "contradicts or.always")
	case s.MDR.AdjConnectivity == 0 && (s.MDR.LSAFullness == core.MinimalLSAs || s.MDR.LSAFullness == core.MDRFullLSAs):
		return table.faultAt("mdr.lsa_fullness", "must be 1, 2 or 4 when mdr.adj_connectivity is 0, by RFC 5614 3.2")
	}
	return nil
}

// checkTimers takes an interface of type auto for a radio. What would be wrong
// only if it were a wire draws a warning.
func (r *reader) checkTimers(rule *InterfaceRule, table *node) error {
	s, protocol := rule.Settings, r.config.Engine.Protocol
	switch {
	case s.Type == core.Passive:
		return nil
	case s.Type != core.TypeAuto:
		return timerFault(s.Resolve(s.Type), protocol, table)
	case protocol == core.ISIS:
		return timerFault(s.Resolve(core.PointToPoint), protocol, table)
	}
	if err := timerFault(s.Resolve(core.MANET), protocol, table); err != nil {
		return err
	}
	if err := timerFault(s.Resolve(core.Broadcast), protocol, table); err != nil {
		r.warn(fmt.Errorf("%w, if this interface turns out to be a wire", err))
	}
	return nil
}

func timerFault(s core.InterfaceConfig, protocol core.Protocol, table *node) error {
	// below is the fault of two timers that are out of order.
	below := func(short string, a core.Duration, relation, long string, b core.Duration, reason string) error {
		return table.faultAt(given(table, short, long, "retransmit_interval"), "%s (%s) must be %s %s (%s)%s",
			short, span(a), relation, long, span(b), reason)
	}
	isMANET := s.Type == core.MANET
	hasRelays := isMANET && protocol == core.OSPFv3 && s.Flooding == core.OverlappingRelays
	isWireless := isMANET && protocol == core.OSPFv2
	const wholeSeconds, rfc5820 = "%s is not whole seconds, which is all that a Hello can carry", ", by RFC 5820 3.3.10"
	switch pushback, wireless := s.Relays.PushbackInterval, &s.Wireless; {
	case s.HelloInterval%second != 0 && protocol != core.ISIS:
		return table.faultAt("hello_interval", wholeSeconds, span(s.HelloInterval))
	case s.DeadInterval%second != 0:
		return table.faultAt("dead_interval", wholeSeconds, span(s.DeadInterval))
	case s.DeadInterval <= s.HelloInterval:
		return table.faultAt("dead_interval", "the hold time (%s) must be longer than hello_interval (%s)",
			span(s.DeadInterval), span(s.HelloInterval))
	case hasRelays && 2*pushback >= s.RetransmitInterval:
		return below("or.pushback_interval", pushback, "less than half of", "retransmit_interval", s.RetransmitInterval, rfc5820)
	case hasRelays && s.AckInterval >= pushback:
		return below("ack_interval", s.AckInterval, "less than", "or.pushback_interval", pushback, rfc5820)
	case s.AckInterval >= s.RetransmitInterval:
		return below("ack_interval", s.AckInterval, "less than", "retransmit_interval", s.RetransmitInterval, "")
	case isMANET && protocol == core.OSPFv3 && s.Flooding == core.MDR && s.MDR.BackupWaitInterval >= s.RetransmitInterval:
		return below("mdr.backup_wait_interval", s.MDR.BackupWaitInterval, "less than", "retransmit_interval", s.RetransmitInterval, "")
	case isWireless && wireless.MinFloodInterval > wireless.FloodInterval:
		return below("wireless.min_flood_interval", wireless.MinFloodInterval, "at most", "wireless.flood_interval", wireless.FloodInterval, "")
	case isWireless && wireless.SelectorHold <= s.HelloInterval:
		return below("hello_interval", s.HelloInterval, "less than", "wireless.selector_hold", wireless.SelectorHold, "")
	case isWireless && wireless.OutsideHold <= wireless.FloodInterval:
		return below("wireless.flood_interval", wireless.FloodInterval, "less than", "wireless.outside_hold", wireless.OutsideHold, "")
	}
	return nil
}

func checkNeighbors(rule *InterfaceRule, table *node) error {
	neighbors := rule.Settings.Neighbors
	for i, n := range neighbors {
		element := table.element("neighbor", i)
		if n.RouterID == 0 && n.MAC.IsZero() && !n.Address.IsValid() {
			return element.fault("needs a router_id, a mac or an address to name it")
		}
		if err := duplicate(element, "", func(earlier int) bool {
			other := &neighbors[earlier]
			return other.RouterID == n.RouterID && other.MAC == n.MAC && other.Address == n.Address
		}); err != nil {
			return err
		}
	}
	return nil
}

func checkDLEP(rule *InterfaceRule, table *node) error {
	dlep := &rule.DLEP
	const noZone = "leave out the %% and its zone, and name the link in dlep.interface"
	switch modem, listen := dlep.Modem.Addr(), dlep.Listen.Addr(); {
	case modem.Zone() != "":
		return table.faultAt("dlep.modem", noZone)
	case listen.Zone() != "":
		return table.faultAt("dlep.listen", noZone)
	case modem.IsUnspecified() || modem.IsMulticast():
		return table.faultAt("dlep.modem", `%v is no modem's address: to look for one, write "discover"`, modem)
	case listen.IsValid() && dlep.IsRouter():
		return table.faultAt("dlep.listen", "an interface has a modem or is one: give dlep.modem or dlep.listen, not both")
	case listen.IsMulticast():
		return table.faultAt("dlep.listen", "%v is a multicast address", listen)
	case (listen.IsUnspecified() || listen.IsLinkLocalUnicast()) && dlep.Interface == "":
		return table.faultAt("dlep.listen", "%v needs dlep.interface, the link on which to listen", listen)
	}
	return nil
}

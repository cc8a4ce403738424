package scenario

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/pelletier/go-toml/v2"

	"manetd/board"
	"manetd/core"
)

// settings is a manetd file with the overrides and the lab's defaults in it.
type settings struct {
	document table
	config   *board.Config
}

func (s *Scenario) configure(overrides []override) error {
	common, err := s.settle(s.Config, overrides)
	if err != nil {
		return fmt.Errorf("manetd's configuration: %w", err)
	}
	s.settings = slices.Repeat([]*settings{common}, s.Routers)
	for i, group := range s.Groups {
		own, err := s.settle(group.Config, overrides)
		if err != nil {
			return fmt.Errorf("group %d: %w", i+1, err)
		}
		if own.config.Engine.Protocol != common.config.Engine.Protocol {
			return fmt.Errorf("group %d speaks %v, but the others %v", i+1, own.config.Engine.Protocol, common.config.Engine.Protocol)
		}
		for _, number := range group.Routers {
			s.settings[number-1] = own
		}
	}
	return nil
}

func (s *Scenario) settle(text string, overrides []override) (*settings, error) {
	document := table{}
	if err := toml.Unmarshal([]byte(text), &document); err != nil {
		return nil, withLine(err)
	}
	var forInterfaces []override
	for _, o := range overrides {
		if isTopLevel(o.path[0]) {
			o.applyTo(document)
		} else {
			forInterfaces = append(forInterfaces, o)
		}
	}
	if err := s.addDefaults(document); err != nil {
		return nil, err
	}
	for _, iface := range activeInterfaces(document) {
		for _, o := range forInterfaces {
			o.applyTo(iface)
		}
	}
	config, err := parseDocument(document)
	if err != nil {
		// The text as it was written has the line numbers that its author knows.
		if _, original := board.Parse([]byte(text)); original != nil && text != "" {
			err = original
		}
		return nil, err
	}
	if config.Engine.RouterID != 0 {
		return nil, errors.New("leave router_id out: each router's ID is its number")
	}
	return &settings{document, config}, nil
}

// isTopLevel tells a key of manetd's file from one of an interface.
func isTopLevel(key string) bool {
	for _, protocol := range []core.Protocol{core.OSPFv3, core.ISIS} {
		defaults := table{}
		if config, err := parseDocument(table{"protocol": protocol.String()}); err == nil {
			_ = toml.Unmarshal([]byte(config.TOML()), &defaults)
		}
		if defaults[key] != nil {
			return true
		}
	}
	return false
}

// addDefaults settles the medium, and gives a file one family and the interfaces
// of the medium unless it names its own.
func (s *Scenario) addDefaults(document table) error {
	protocol := core.OSPFv3
	if named := document["protocol"]; named != nil {
		config, err := parseDocument(table{"protocol": named})
		if err != nil {
			return err
		}
		protocol = config.Engine.Protocol
	}
	if s.Medium == "" && (protocol == core.ISIS || s.Topology == Butterfly || s.Topology == Clos) {
		s.Medium = PointToPoint
	} else if s.Medium == "" {
		s.Medium = Radio
	}
	switch {
	case s.Medium == Radio && protocol == core.ISIS:
		return errors.New(`IS-IS needs medium = "point-to-point"`)
	case s.Medium == PointToPoint && (s.Topology == Waypoint || s.Modem):
		return errors.New(`point-to-point links, which IS-IS needs, have neither topology "waypoint" nor modems: try topology=grid`)
	}
	if document["families"] == nil && protocol != core.OSPFv2 {
		document["families"] = []any{"ipv6"}
	}
	if document["interface"] == nil {
		active := table{"name": "wlan*", "type": "manet"}
		if s.Medium == PointToPoint {
			active = table{"name": "p2p*", "type": "point-to-point"}
		}
		document["interface"] = []any{active, table{"name": "lo", "type": "passive"}}
	}
	return nil
}

func activeInterfaces(document table) (active []table) {
	list, _ := document["interface"].([]any)
	for _, entry := range list {
		if iface, ok := entry.(table); ok && iface["name"] != "lo" && iface["type"] != "passive" {
			active = append(active, iface)
		}
	}
	return active
}

func parseDocument(document table) (*board.Config, error) {
	text, err := toml.Marshal(document)
	if err != nil {
		return nil, err
	}
	config, err := board.Parse(text)
	if err != nil {
		return nil, withoutLine(err)
	}
	return config, nil
}

// File returns the text of manetd's file for a router. If the scenario has
// modems, it names the one at the given address.
func (s *Scenario) File(router int, modem netip.AddrPort) (string, error) {
	own, document := s.settings[router-1], table{}
	// The round trip makes a deep copy.
	text, err := toml.Marshal(own.document)
	if err == nil {
		err = toml.Unmarshal(text, &document)
	}
	if err != nil {
		return "", err
	}
	if own.config.Engine.Protocol == core.ISIS {
		override{[]string{"isis", "hostname"}, own.hostname(router)}.applyTo(document)
	}
	if s.Modem {
		for _, iface := range activeInterfaces(document) {
			override{[]string{"dlep", "modem"}, modem.String()}.applyTo(iface)
		}
	}
	text, err = toml.Marshal(document)
	return string(text), err
}

// hostname keeps the workstation's own name, which is manetd's default, out of
// the LSPs, so that a seed gives the same bytes on any machine.
func (s *settings) hostname(router int) string {
	if isis, _ := s.document["isis"].(table); isis["hostname"] != nil {
		return s.config.Engine.ISIS.Hostname
	}
	return fmt.Sprint("r", router)
}

// Package board is this device: its configuration file, its name and memory,
// the state that it stores, its watchdog and its status LED.
package board

import (
	"net/netip"
	"path"
	"time"

	"manetd/core"
)

// Where the daemon keeps its files unless it is told otherwise.
const (
	DefaultFile   = "/etc/manetd/manetd.toml"
	DefaultSocket = "/var/run/manetd.sock"
)

// Config is a configuration that has passed every check.
type Config struct {
	// Engine has a zero RouterID where the file leaves the choice to Boot.
	Engine     core.Config
	Interfaces []InterfaceRule
	Kernel     Kernel

	Socket   string
	StateDir string
	LogLevel LogLevel
	// User is the account to change to once the daemon has started, if any.
	User string
	// Watchdog is the device to feed, if any.
	Watchdog        string
	WatchdogTimeout time.Duration
	// LED is a name under /sys/class/leds, if any.
	LED string

	// Warnings lists what is allowed but unwise. Each is one line for the log.
	Warnings []string

	// keys protects the interfaces that name none of their own.
	keys         []key
	redistribute []redistribution
}

// InterfaceRule gives settings to the interfaces that it matches.
type InterfaceRule struct {
	// Name is an interface's name, or a pattern with *, ? or [].
	Name string
	// WiFiModes keeps the rule to radios in these modes, unless it is empty.
	WiFiModes WiFiModes
	// Settings has its Keys filled in, and has not been through Resolve.
	Settings core.InterfaceConfig
	DLEP     DLEP

	// keyIDs picks among the file's keys unless it is nil.
	keyIDs []uint16
	keys   []key
}

// key is a secret and the file that it came from, if any.
type key struct {
	core.Key
	file string
}

// WiFiModes is a set of Wi-Fi interface modes.
type WiFiModes uint8

// The modes.
const (
	IBSS WiFiModes = 1 << iota
	Mesh
	OCB
	AccessPoint
	Station
)

// Match returns the rule for an interface, or nil if the daemon is to leave it
// alone. The mode is zero for anything but Wi-Fi. A rule with the very name
// wins over patterns, and of those the first does.
func (c *Config) Match(name string, mode WiFiModes) *InterfaceRule {
	var first *InterfaceRule
	for i := range c.Interfaces {
		rule := &c.Interfaces[i]
		if rule.WiFiModes != 0 && rule.WiFiModes&mode == 0 {
			continue
		}
		if rule.Name == name {
			return rule
		}
		if matches, _ := path.Match(rule.Name, name); matches && first == nil {
			first = rule
		}
	}
	return first
}

// DLEP is an interface's part in RFC 8175. It converts to dlep.Settings, which
// explains the fields.
type DLEP struct {
	Modem             netip.AddrPort
	Discover          bool
	Listen            netip.AddrPort
	Interface         string
	HeartbeatInterval time.Duration
	DiscoveryInterval time.Duration
	TTLCheck          bool
	PeerType          string
	SecuredMedium     bool
	Announce          []core.MAC
	RequestRate       uint64
	RequestLatency    time.Duration
}

// IsRouter reports whether the interface has a modem to talk to.
func (d *DLEP) IsRouter() bool { return d.Discover || d.Modem.IsValid() }

// prefixRange matches the prefixes inside Prefix that have one of its lengths.
type prefixRange struct {
	Prefix               netip.Prefix
	MinLength, MaxLength uint8
}

// contains reports whether the range matches a prefix.
func (r *prefixRange) contains(prefix netip.Prefix) bool {
	length := prefix.Bits()
	return r.Prefix.Contains(prefix.Addr()) && int(r.MinLength) <= length && length <= int(r.MaxLength)
}

// redistribution announces the kernel routes that it matches.
type redistribution struct {
	prefixRange
	Table uint32
	// Protocol is the number of whoever made the route, or zero for anyone.
	Protocol uint8

	Metric uint32
	// Kind is core.External1 or core.External2.
	Kind    core.RouteKind
	Tag     uint32
	Forward netip.Addr
}

// External returns what to announce for a kernel route, by the first rule that
// matches it. The daemon's own routes match none.
func (c *Config) External(prefix netip.Prefix, table uint32, protocol uint8) (core.External, bool) {
	if protocol == c.Kernel.Protocol {
		return core.External{}, false
	}
	for i := range c.redistribute {
		r := &c.redistribute[i]
		if r.Table == table && (r.Protocol == 0 || r.Protocol == protocol) && r.contains(prefix) {
			return core.External{Prefix: prefix, Metric: r.Metric, Kind: r.Kind, Tag: r.Tag, Forward: r.Forward}, true
		}
	}
	return core.External{}, false
}

// Kernel says what goes into the kernel, and how.
type Kernel struct {
	Table  uint32
	Metric uint32
	// Protocol is the number that marks our routes.
	Protocol uint8
	// SourceIPv4 and SourceIPv6 are preferred source addresses, if valid.
	SourceIPv4, SourceIPv6 netip.Addr
	// KeepRoutes makes every stop a graceful restart: routes stay in the kernel,
	// for the next daemon to adopt within Engine.GracePeriod.
	KeepRoutes bool
	// ManageSysctls turns off redirects and strict reverse-path filtering on
	// radios, which break forwarding back out of the same interface.
	ManageSysctls bool
	filters       []filter
}

// filter keeps routes out of the kernel, or lets them in.
type filter struct {
	prefixRange
	Accept bool
}

// Accepts reports whether a route belongs in the kernel. The first filter that
// matches decides, and a route that none matches is accepted.
func (k *Kernel) Accepts(prefix netip.Prefix) bool {
	for i := range k.filters {
		if k.filters[i].contains(prefix) {
			return k.filters[i].Accept
		}
	}
	return true
}

// LogLevel is how much the daemon logs. Each level includes the lower ones.
type LogLevel uint8

// The levels.
const (
	LogError LogLevel = iota
	LogWarning
	LogInfo
	LogDebug
)

const mainTable = 254

func defaultConfig(protocol core.Protocol) *Config {
	return &Config{
		Engine: core.DefaultConfig(protocol),
		// The metric is above those of DHCP clients and router advertisements, so
		// that a gateway's own uplink wins.
		Kernel:          Kernel{Table: mainTable, Metric: 2048, Protocol: 109, ManageSysctls: true},
		Socket:          DefaultSocket,
		StateDir:        "/etc/manetd",
		LogLevel:        LogInfo,
		WatchdogTimeout: 30 * time.Second,
	}
}

func defaultRule() InterfaceRule {
	return InterfaceRule{
		Settings: core.DefaultInterface(),
		DLEP: DLEP{
			HeartbeatInterval: 2 * time.Second,
			DiscoveryInterval: 5 * time.Second,
			TTLCheck:          true,
			PeerType:          "manetd",
		},
	}
}

func defaultRedistribute() redistribution {
	return redistribution{prefixRange: openRange(), Table: mainTable, Metric: 20, Kind: core.External2}
}

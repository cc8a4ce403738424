package board

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"manetd/core"
)

// Load reads and checks a file, with default limits that suit this board. The
// interfaces are those named on the command line, which get the type manet.
// With an empty path no file is read, and lo is passive.
//
// An error names the file, the line and the key.
func Load(path string, interfaces ...string) (*Config, error) {
	r := reader{path: path, limits: Detect().limits(), named: interfaces}
	r.hostname, _ = os.Hostname()
	if path == "" {
		return r.parse([]byte("[[interface]]\nname = 'lo'\ntype = 'passive'"))
	}
	data, err := readSmallFile(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	config, err := r.parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i, warning := range config.Warnings {
		config.Warnings[i] = path + ": " + warning
	}
	return config, nil
}

// Parse checks the text of a file. Its defaults owe nothing to this machine, so
// that a simulation gives the same result everywhere.
func Parse(data []byte) (*Config, error) {
	r := reader{limits: core.DefaultLimits()}
	return r.parse(data)
}

// reader turns one file into a Config.
type reader struct {
	path     string
	limits   core.Limits
	hostname string
	named    []string

	root   *node
	config *Config
}

func (r *reader) parse(data []byte) (config *Config, err error) {
	if len(data) > maxFileSize {
		return nil, errTooLarge(maxFileSize)
	}
	if r.root, err = parseDocument(data); err != nil {
		return nil, err
	}
	// The protocol comes first, because other defaults depend on it.
	var protocol core.Protocol
	if n := r.root.child("protocol"); n != nil {
		if err := choice(&protocol).read(n); err != nil {
			return nil, err
		}
	}
	r.config = defaultConfig(protocol)
	r.config.Engine.Limits = r.limits
	r.config.Engine.ISIS.Hostname = r.hostname
	if err := r.config.settings().read(r.root); err != nil {
		return nil, err
	}
	if err := r.addNamed(); err != nil {
		return nil, err
	}
	if err := r.check(); err != nil {
		return nil, err
	}
	r.config.Warnings = append(r.config.Warnings, r.config.settings().idleKeys(r.root)...)
	return r.config, nil
}

func (r *reader) warn(warning error) { r.config.Warnings = append(r.config.Warnings, warning.Error()) }

// addNamed gives each interface of the command line a rule of its own, with the
// settings of the file's rule for it if there is one.
func (r *reader) addNamed() error {
	c := r.config
	for _, name := range r.named {
		if err := checkName(name); err != nil {
			return fmt.Errorf("interface %q: %w", name, err)
		}
		if r.root.child("interface") == nil {
			r.root.children = append(r.root.children, &node{parent: r.root, name: "interface", kind: listNode})
		}
		tables := r.root.child("interface")
		rule, table := defaultRule(), &node{parent: tables, line: 1}
		index := len(c.Interfaces)
		for i, match := 0, c.Match(name, ^WiFiModes(0)); i < len(c.Interfaces); i++ {
			if match == &c.Interfaces[i] {
				rule, table = *match, tables.children[i]
				if match.Name == name {
					index = i
				}
			}
		}
		if index == len(c.Interfaces) {
			c.Interfaces, tables.children = append(c.Interfaces, rule), append(tables.children, table)
		}
		named := &c.Interfaces[index]
		named.Name, named.WiFiModes, named.Settings.Type = name, 0, core.MANET
		if c.Engine.Protocol == core.ISIS {
			named.Settings.Type = core.PointToPoint
		}
	}
	return nil
}

// loadSecret reads a key's secret from its own file, whose path may be relative
// to the configuration's.
func (r *reader) loadSecret(k *key, table *node) error {
	path := k.file
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(r.path), path)
	}
	// Opening a pipe would block the daemon in the middle of a reload.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return table.faultAt("secret_file", "%s is not a plain file", path)
	}
	data, err := readSmallFile(path, maxSecretSize)
	if err == nil {
		data, err = toUTF8(data)
	}
	if err != nil {
		return table.faultAt("secret_file", "%v", err)
	}
	if k.Secret = []byte(strings.TrimRight(string(data), "\r\n")); len(k.Secret) == 0 {
		return table.faultAt("secret_file", "%s is empty", path)
	}
	r.checkPrivate(path, table, "secret_file")
	return nil
}

func (r *reader) checkPrivate(path string, table *node, key string) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Mode()&0o004 != 0 {
		r.warn(table.faultAt(key, "readable by other users: run chmod o-r %s", path))
	}
}

// TOML returns the configuration in effect, with every default that applies and
// without its secrets. A default that depends on what an interface turns out to
// be is written "auto".
func (c *Config) TOML() string {
	shown := *c
	shown.Interfaces = slices.Clone(c.Interfaces)
	for i := range shown.Interfaces {
		if settings := &shown.Interfaces[i].Settings; settings.Type != core.TypeAuto {
			cost := settings.Cost
			*settings = settings.Resolve(settings.Type)
			if c.Engine.Protocol == core.ISIS {
				settings.Cost = cost // it depends on whether the link is a radio
			}
		}
	}
	return string(shown.settings().write(nil, ""))
}

// Inherit prepares a reloaded configuration to replace the running one. It puts
// back the values that only a start can change, and returns the keys of those
// that differed. Another protocol is an error, because the rest of the file is
// meant for it. So is a file with no interface: an empty one is what a failed copy
// leaves, and it would take the router off the air.
func (c *Config) Inherit(running *Config) (needRestart []string, err error) {
	if c.Engine.Protocol != running.Engine.Protocol {
		return nil, fmt.Errorf("protocol: the change from %v to %v needs a restart", running.Engine.Protocol, c.Engine.Protocol)
	}
	if len(c.Interfaces) == 0 && len(running.Interfaces) > 0 {
		return nil, errors.New("the file has no [[interface]]: is it empty, or cut short?")
	}
	if c.Engine.RouterID == 0 {
		c.Engine.RouterID = running.Engine.RouterID
	}
	asked := *c
	c.Engine.RouterID, c.Engine.Families = running.Engine.RouterID, running.Engine.Families
	c.Engine.Limits = running.Engine.Limits
	c.Socket, c.StateDir, c.User = running.Socket, running.StateDir, running.User
	c.Watchdog, c.WatchdogTimeout, c.LED = running.Watchdog, running.WatchdogTimeout, running.LED
	c.Kernel.Table, c.Kernel.Metric, c.Kernel.Protocol = running.Kernel.Table, running.Kernel.Metric, running.Kernel.Protocol

	kept := c.settings()
	for i, s := range asked.settings() {
		if s.value.String() != kept[i].value.String() {
			needRestart = append(needRestart, s.name)
		}
	}
	return needRestart, nil
}

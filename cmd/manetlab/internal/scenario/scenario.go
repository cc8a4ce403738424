// Package scenario reads the file that describes an experiment, and lays out its
// network for the simulator or the emulator.
package scenario

import (
	"bytes"
	"fmt"
	"math"
	"net/netip"
	"os"
	"reflect"
	"strconv"
	"time"

	"github.com/pelletier/go-toml/v2"

	"manetd/core/sim"
)

// Scenario is an experiment. docs/lab.md describes each key.
type Scenario struct {
	Seed     uint64   `toml:"seed"`
	Routers  int      `toml:"routers"`
	Topology Topology `toml:"topology"`
	// Width is the routers in a row of a grid, a tier of a butterfly, or a stage
	// of a Clos network's pod.
	Width  int    `toml:"width"`
	Medium Medium `toml:"medium"`

	Warmup   Duration `toml:"warmup"`
	Duration Duration `toml:"duration"`

	Loss        float64  `toml:"loss"`
	Duplication float64  `toml:"duplication"`
	Delay       Duration `toml:"delay"`
	Jitter      Duration `toml:"jitter"`
	Modem       bool     `toml:"modem"`

	Motion Motion  `toml:"motion"`
	Links  []Link  `toml:"link"`
	Events []Event `toml:"event"`

	// Config is the text of manetd's file, for the routers that no group names.
	Config string  `toml:"config"`
	Groups []Group `toml:"group"`

	// settings has an entry for each router.
	settings []*settings
}

// Topology is a rule for which routers have a link.
type Topology string

// The topologies.
const (
	Waypoint  Topology = "waypoint"
	Chain     Topology = "chain"
	Ring      Topology = "ring"
	Grid      Topology = "grid"
	Mesh      Topology = "mesh"
	Butterfly Topology = "butterfly"
	Clos      Topology = "clos"
	// Explicit has only the links that the file lists.
	Explicit Topology = "explicit"
)

// Medium is what links are made of.
type Medium string

// The media.
const (
	// Radio gives each router one interface, on a channel that all share.
	Radio Medium = "radio"
	// PointToPoint gives each link its own pair of interfaces.
	PointToPoint Medium = "point-to-point"
)

// Motion is sim.Motion as a file writes it.
type Motion struct {
	Side     float64  `toml:"side"`
	Range    float64  `toml:"range"`
	MinSpeed float64  `toml:"min_speed"`
	MaxSpeed float64  `toml:"max_speed"`
	Pause    Duration `toml:"pause"`
	Fading   bool     `toml:"fading"`
}

// Link joins two routers, which are numbered from 1.
type Link struct {
	From   int      `toml:"from"`
	To     int      `toml:"to"`
	OneWay bool     `toml:"one_way"`
	Loss   float64  `toml:"loss"`
	Delay  Duration `toml:"delay"`
	// Rate is what a modem reports, in bits a second.
	Rate uint64 `toml:"rate"`
}

// Event is a change at some time after the start of the warm-up.
type Event struct {
	At     Duration `toml:"at"`
	Action Action   `toml:"action"`
	Link
	Router  int          `toml:"router"`
	Address netip.Prefix `toml:"address"`
}

// Action is what an event does.
type Action string

// The actions. The first two take a link, and the others a router.
const (
	Connect  Action = "link"
	Cut      Action = "cut"
	PowerOff Action = "off"
	// Boot starts a router that is off, and reboots one that is on.
	Boot Action = "boot"
	// Announce adds an address to a router's loopback.
	Announce Action = "announce"
)

// Group gives some routers a configuration of their own.
type Group struct {
	Routers []int  `toml:"routers"`
	Config  string `toml:"config"`
}

// Duration is written as "1.5s", or as a number of seconds.
type Duration struct{ time.Duration }

// UnmarshalText reads either form.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	written := string(text)
	if _, err := strconv.ParseFloat(written, 64); err == nil {
		written += "s"
	}
	if d.Duration, err = time.ParseDuration(written); err != nil || d.Duration < 0 {
		return fmt.Errorf("%q is not a duration such as 2 or \"500ms\"", text)
	}
	return nil
}

// Load reads a scenario from a file, or takes the baseline for an empty path.
// Each override is KEY=VALUE, for a key of the scenario, of manetd's file, or of
// its interfaces. Errors name the cause.
func Load(path string, overrides ...string) (*Scenario, error) {
	if path == "" {
		return Parse(nil, overrides...)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	s, err := Parse(text, overrides...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// Parse is Load for the text of a file.
func Parse(text []byte, overrides ...string) (*Scenario, error) {
	motion := sim.Baseline()
	s := &Scenario{
		Seed: 1, Routers: 40, Warmup: Duration{time.Minute},
		Motion: Motion{Side: motion.Side, Range: motion.Range, MinSpeed: motion.MinSpeed, MaxSpeed: motion.MaxSpeed},
	}
	if err := s.decode(bytes.TrimPrefix(text, []byte("\ufeff"))); err != nil {
		return nil, withLine(err)
	}
	forDaemon, err := s.override(overrides)
	if err != nil {
		return nil, err
	}
	s.fillDefaults()
	if err := s.check(); err != nil {
		return nil, err
	}
	if err := s.configure(forDaemon); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Scenario) decode(text []byte) error {
	return toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(s)
}

func (s *Scenario) fillDefaults() {
	if s.Topology == "" && len(s.Links) > 0 {
		s.Topology = Explicit
	} else if s.Topology == "" {
		s.Topology = Waypoint
	}
	if s.Width == 0 {
		s.Width = int(math.Ceil(math.Sqrt(float64(s.Routers))))
	}
	s.Motion.MinSpeed = min(s.Motion.MinSpeed, s.Motion.MaxSpeed)
	if s.Duration.Duration == 0 && s.Topology == Waypoint && s.Motion.MaxSpeed > 0 {
		s.Duration.Duration = 3 * time.Minute
	} else if s.Duration.Duration == 0 {
		s.Duration.Duration = 2 * time.Minute
	}
}

// SameGround reports whether two scenarios differ at most in what their routers
// run and in their modems, so that their figures can be compared.
func (s *Scenario) SameGround(other *Scenario) bool {
	ground := func(s Scenario) Scenario {
		s.Modem, s.Config, s.Groups, s.settings = false, "", nil, nil
		return s
	}
	return reflect.DeepEqual(ground(*s), ground(*other))
}

// String sums the scenario up in a line.
func (s *Scenario) String() string {
	text := fmt.Sprintf("%d routers, %s", s.Routers, s.Topology)
	if s.Topology == Waypoint && s.Motion.MaxSpeed == 0 {
		text = fmt.Sprintf("%d routers, still", s.Routers)
	} else if s.Topology == Waypoint {
		text = fmt.Sprintf("%d routers, %g to %g m/s", s.Routers, s.Motion.MinSpeed, s.Motion.MaxSpeed)
	}
	if s.Loss > 0 {
		text += fmt.Sprintf(", %.3g%% loss", 100*s.Loss)
	}
	if s.Modem {
		text += ", modems"
	}
	return text + fmt.Sprintf(", seed %d, %g s after %g s of warm-up", s.Seed, s.Duration.Seconds(), s.Warmup.Seconds())
}

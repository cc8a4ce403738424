package scenario

import (
	"errors"
	"fmt"
	"slices"

	"manetd/core/sim"
)

// maxRouters is as many as have addresses.
const maxRouters = 1<<16 - 1

func (s *Scenario) check() error {
	m := &s.Motion
	switch {
	case s.Routers < 2 || s.Routers > maxRouters:
		return fmt.Errorf("routers is %d: it must be from 2 to %d", s.Routers, maxRouters)
	case s.Medium != "" && s.Medium != Radio && s.Medium != PointToPoint:
		return fmt.Errorf("medium is %q: it must be %q or %q", s.Medium, Radio, PointToPoint)
	case !isProbability(s.Loss) || !isProbability(s.Duplication):
		return errors.New("loss and duplication must be from 0 to 1")
	case s.Warmup.Duration%sim.SampleInterval != 0 || s.Duration.Duration < sim.SampleInterval:
		return fmt.Errorf("warmup must be a multiple of %v, and duration at least that", sim.SampleInterval)
	case !within(m.Side, 1, 1e7) || !within(m.Range, 1, 1e7):
		return errors.New("motion.side and motion.range must be from 1 m to 10,000 km")
	case !within(m.MinSpeed, 0, 1e4) || !within(m.MaxSpeed, 0, 1e4):
		return errors.New("speeds must be from 0 to 10,000 m/s")
	case s.Topology == Waypoint && len(s.Links) > 0:
		return errors.New(`[[link]] does not go with topology "waypoint", where distance makes the links`)
	}
	if err := s.checkShape(); err != nil {
		return err
	}
	for i := range s.Links {
		if err := s.checkLink(&s.Links[i]); err != nil {
			return fmt.Errorf("link %d: %w", i+1, err)
		}
	}
	for i := range s.Events {
		if err := s.checkEvent(&s.Events[i]); err != nil {
			return fmt.Errorf("event %d: %w", i+1, err)
		}
	}
	return s.checkGroups()
}

func within(value, low, high float64) bool { return low <= value && value <= high }

func isProbability(value float64) bool { return within(value, 0, 1) }

func (s *Scenario) checkShape() error {
	topologies := []Topology{Waypoint, Chain, Ring, Grid, Mesh, Butterfly, Clos, Explicit}
	switch {
	case !slices.Contains(topologies, s.Topology):
		return fmt.Errorf("topology is %q: it must be one of %v", s.Topology, topologies)
	case s.Width < 1 || s.Width > s.Routers:
		return fmt.Errorf("width is %d: it must be from 1 to the number of routers", s.Width)
	case s.Topology == Butterfly && s.Routers%s.Width != 0:
		return fmt.Errorf("%d routers do not make whole tiers of width %d", s.Routers, s.Width)
	case s.Topology == Clos && (s.Routers <= s.spines() || (s.Routers-s.spines())%s.podSize() != 0):
		return fmt.Errorf("a Clos network of width %d has %d spines and pods of %d, which %d routers do not make",
			s.Width, s.spines(), s.podSize(), s.Routers)
	}
	return nil
}

func (s *Scenario) checkRouter(key string, number int) error {
	if number < 1 || number > s.Routers {
		return fmt.Errorf("%s is %d, but the routers are numbered from 1 to %d", key, number, s.Routers)
	}
	return nil
}

func (s *Scenario) checkLink(link *Link) error {
	if err := errors.Join(s.checkRouter("from", link.From), s.checkRouter("to", link.To)); err != nil {
		return err
	}
	if link.From == link.To {
		return fmt.Errorf("it joins router %d to itself", link.From)
	}
	if !isProbability(link.Loss) {
		return errors.New("loss must be from 0 to 1")
	}
	return nil
}

func (s *Scenario) checkEvent(event *Event) error {
	if end := s.Warmup.Duration + s.Duration.Duration; event.At.Duration > end {
		return fmt.Errorf("it is at %v, but the run ends at %v", event.At, end)
	}
	switch event.Action {
	case Connect, Cut:
		if s.Topology == Waypoint {
			return errors.New(`with topology "waypoint", only distance makes and cuts links`)
		}
		return s.checkLink(&event.Link)
	case Announce:
		if !event.Address.IsValid() {
			return errors.New(`it needs an address, such as "2001:db8:1::1/128"`)
		}
		return s.checkRouter("router", event.Router)
	case PowerOff, Boot:
		return s.checkRouter("router", event.Router)
	}
	return fmt.Errorf("action is %q: it must be one of %v", event.Action, []Action{Connect, Cut, PowerOff, Boot, Announce})
}

func (s *Scenario) checkGroups() error {
	grouped := map[int]bool{}
	for i, group := range s.Groups {
		for _, number := range group.Routers {
			if err := s.checkRouter("a router", number); err != nil {
				return fmt.Errorf("group %d: %w", i+1, err)
			}
			if grouped[number] {
				return fmt.Errorf("group %d: router %d is named twice", i+1, number)
			}
			grouped[number] = true
		}
	}
	return nil
}

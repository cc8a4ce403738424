package simtest

import (
	"cmp"
	"fmt"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/sim"
)

// Chaos lets a random connected network settle, and then puts it through a
// minute of reboots, partitions, loss, duplication, reordering, one-way links and
// reloads. Once they stop, databases must agree, routes must be right and stay
// so, and traffic must fall back to what it was.
type Chaos struct {
	Options sim.Options
	// Routers is the most routers, 10 if it is zero. The fewest are 4.
	Routers int
	// PointToPoint makes each link a channel, in place of one radio for all.
	PointToPoint bool
	// Graceful adds graceful restarts to the faults.
	Graceful bool
	// Prepare may edit the network before it first runs.
	Prepare func(net *sim.Network, random *core.Random)
	// Reload edits a router's settings before a reload, in a way that leaves it
	// able to route. Without it, the cost of one port changes.
	Reload func(router *sim.Router, random *core.Random)
	// Routes checks the routes beyond their delivery, for example with
	// (*sim.Network).CheckShortest.
	Routes func(net *sim.Network) error
	// Patience is the time allowed for each recovery, 3 minutes if it is zero.
	Patience core.Duration
}

const (
	chaosSpan   = time.Minute
	trafficSpan = 40 * time.Second
)

// Run tries the seeds that Seeds picks.
func (c Chaos) Run(t *testing.T, quick int) {
	t.Helper()
	Seeds(t, quick, c.runSeed)
}

// runSeed tries one seed, and logs its faults if it fails.
func (c Chaos) runSeed(t *testing.T, seed uint64) {
	t.Helper()
	c.Options.Seed = seed
	s := &storm{Chaos: c, net: New(t, c.Options), random: core.Random(seed)}
	defer func() {
		if t.Failed() {
			for _, line := range s.history {
				t.Log(line)
			}
		}
	}()
	s.build()
	s.settle(t)
	s.net.Run(trafficSpan)
	idle := s.bytesInSpan()

	for end := s.net.Now().Add(chaosSpan); s.net.Now() < end; s.net.Run(s.random.Below(5 * time.Second)) {
		s.strike()
	}
	s.mend()
	// Hold timers that the faults left running may still end adjacencies.
	s.net.Run(trafficSpan)
	s.settle(t)

	for end := s.net.Now().Add(s.patience()); ; {
		bytes := s.bytesInSpan()
		if bytes <= idle+idle/3 {
			break
		}
		if s.net.Now() > end {
			t.Fatalf("%d bytes in %v at %v, but only %d before the faults", bytes, trafficSpan, core.Duration(s.net.Now()), idle)
		}
	}
	While(t, s.net, trafficSpan/4, s.net.CheckDelivery)
	s.settle(t)
}

type storm struct {
	Chaos
	net     *sim.Network
	random  core.Random
	links   []link
	history []string
}

type link struct {
	channel *sim.Channel
	a, b    *sim.Router
}

func (s *storm) below(limit int) int { return int(s.random.Next() % uint64(limit)) }

func (s *storm) patience() core.Duration { return cmp.Or(s.Patience, 3*time.Minute) }

func (s *storm) note(format string, args ...any) {
	s.history = append(s.history, fmt.Sprintf("%v: ", core.Duration(s.net.Now()))+fmt.Sprintf(format, args...))
}

// build links each router to one before it, and to the others at some density.
func (s *storm) build() {
	const fewest = 4
	routers := s.net.AddRouters(fewest + s.below(max(cmp.Or(s.Routers, 10)-fewest, 0)+1))
	var channel *sim.Channel
	if !s.PointToPoint {
		channel = s.net.Radio(routers...)
	}
	percent, pairs := s.below(60), ""
	for i, a := range routers[1:] {
		parent := s.below(i + 1)
		for j, b := range routers[:i+1] {
			if j != parent && s.below(100) >= percent {
				continue
			}
			if s.PointToPoint {
				channel = s.net.PointToPoint(a, b)
			}
			channel.Link(a, b)
			s.links = append(s.links, link{channel, a, b})
			pairs += fmt.Sprintf(" %d-%d", b.Number, a.Number)
		}
	}
	s.note("links%s", pairs)
	if s.Prepare != nil {
		s.Prepare(s.net, &s.random)
	}
}

func (s *storm) settle(t testing.TB) {
	t.Helper()
	Converge(t, s.net, s.patience(), func() error {
		if s.Routes == nil {
			return nil
		}
		return s.Routes(s.net)
	})
}

func (s *storm) bytesInSpan() uint64 {
	before := s.net.Traffic().Bytes
	s.net.Run(trafficSpan)
	return s.net.Traffic().Bytes - before
}

func (s *storm) strike() {
	routers := s.net.Routers()
	router, l := routers[s.below(len(routers))], s.links[s.below(len(s.links))]
	switch s.below(10) {
	case 0:
		s.note("%v reboots", router)
		router.Boot()
	case 1:
		s.depart(router)
	case 2:
		s.note("%v-%v breaks", l.a, l.b)
		l.channel.Cut(l.a, l.b)
	case 3:
		s.note("%v no longer hears %v", l.a, l.b)
		l.channel.OneWay(l.a, l.b)
	case 4:
		s.partition()
	case 5:
		s.note("all links return")
		s.relink()
	case 6, 7:
		loss, duplication, jitter := float64(s.below(31))/100, float64(s.below(31))/100, s.random.Below(300*time.Millisecond)
		s.note("loss %v, duplication %v, jitter %v", loss, duplication, jitter)
		s.disturb(loss, duplication, jitter)
	case 8:
		port := l.channel.Port(l.a)
		s.note("%v is up: %v", port, !port.Up())
		port.SetUp(!port.Up())
	case 9:
		s.note("%v reloads", l.a)
		if s.Reload != nil {
			s.Reload(l.a, &s.random)
		} else {
			l.channel.Port(l.a).Config.Cost = uint32(1 + s.below(40))
		}
		l.a.Reload()
	}
}

func (s *storm) depart(router *sim.Router) {
	switch way := s.below(3); {
	case way == 0 && s.Graceful:
		s.note("%v restarts gracefully", router)
		router.Restart(s.random.Below(4 * time.Second))
	case way == 1:
		s.note("%v shuts down", router)
		router.Shutdown()
	default:
		s.note("%v loses power", router)
		router.PowerOff()
	}
}

func (s *storm) partition() {
	sides := s.random.Next()
	side := func(r *sim.Router) uint64 { return sides >> (r.Number % 64) & 1 }
	cuts := ""
	for _, l := range s.links {
		if side(l.a) != side(l.b) {
			l.channel.Cut(l.a, l.b)
			cuts += fmt.Sprintf(" %d-%d", l.b.Number, l.a.Number)
		}
	}
	s.note("partition along%s", cuts)
}

func (s *storm) relink() {
	for _, l := range s.links {
		l.channel.Link(l.a, l.b)
	}
}

func (s *storm) disturb(loss, duplication float64, jitter core.Duration) {
	for _, channel := range s.net.Channels() {
		channel.Loss, channel.Duplication, channel.Jitter = loss, duplication, jitter
	}
}

func (s *storm) mend() {
	// Routers that are saying goodbye get the time to finish.
	s.net.Run(10 * time.Second)
	s.note("the faults stop")
	s.relink()
	s.disturb(0, 0, 0)
	for _, router := range s.net.Routers() {
		for _, port := range router.Ports() {
			if !port.Up() {
				port.SetUp(true)
			}
		}
		if !router.Running() {
			router.Boot()
		}
	}
}

package sim

import (
	"math"
	"time"

	"manetd/core"
)

// Point is a position, in meters.
type Point struct{ X, Y float64 }

func (p Point) distance(to Point) float64 {
	dx, dy := to.X-p.X, to.Y-p.Y
	return math.Sqrt(dx*dx + dy*dy)
}

// Motion is the random waypoint model: each router heads for a random point of
// a square at a random speed, pauses, and picks the next.
type Motion struct {
	// Side and Range are in meters.
	Side, Range float64
	// MinSpeed and MaxSpeed are in meters a second. At zero nobody moves.
	MinSpeed, MaxSpeed float64
	Pause              core.Duration
	// Step is the time between updates of positions and links.
	Step core.Duration
	// Fading gives links the signal, rate and loss of Fade.
	Fading bool
}

// Baseline returns the motion of RFC 5614 appendix E.
func Baseline() Motion {
	return Motion{Side: 500, Range: 250, MinSpeed: 1, MaxSpeed: 10, Step: 500 * time.Millisecond}
}

// Still returns the same square and range, with nobody moving.
func (m Motion) Still() Motion {
	m.MinSpeed, m.MaxSpeed = 0, 0
	return m
}

// Fade returns the link over a distance within the range. The signal falls by
// 30 dB a decade, to -90 dBm at the range. The rate follows it down in the steps
// of 802.11a, and over the last 3 dB the loss rises to a half.
func Fade(distance, reach float64) Link {
	const floor, ceiling, lossyMargin = -90, -30, 3
	margin := min(30*math.Log10(reach/max(distance, 1)), ceiling-floor)
	link := Link{SignalDBm: floor + int32(margin), Loss: max(0, 1-margin/lossyMargin) / 2}
	for _, step := range [...]struct{ margin, megabits float64 }{
		{0, 6}, {1, 9}, {3, 12}, {5, 18}, {8, 24}, {12, 36}, {16, 48}, {17, 54},
	} {
		if margin >= step.margin {
			link.Rate = uint64(step.megabits * 1e6)
		}
	}
	return link
}

// Move scatters the channel's routers, and moves them until stop is called.
// The paths depend only on the network's seed and the routers' numbers.
func (c *Channel) Move(motion Motion) (stop func()) {
	walkers := make([]walker, len(c.ports))
	for i, port := range c.ports {
		w := &walkers[i]
		*w = walker{router: port.Router, random: stream(c.net.options.Seed, 1<<63|uint64(port.Router.Number))}
		w.router.Position = w.randomPoint(&motion)
		w.pickWaypoint(&motion)
	}
	c.LinkByDistance(motion.Range, motion.Fading)
	if motion.MaxSpeed == 0 {
		return func() {}
	}
	return c.net.Every(motion.Step, func() {
		for i := range walkers {
			walkers[i].walk(&motion)
		}
		c.LinkByDistance(motion.Range, motion.Fading)
	})
}

// LinkByDistance links the routers whose positions are within range of each
// other, by Fade if asked, and cuts all other links.
func (c *Channel) LinkByDistance(reach float64, fading bool) {
	for i, a := range c.ports {
		for _, b := range c.ports[:i] {
			distance := a.Router.Position.distance(b.Router.Position)
			if distance > reach {
				a.removeHearer(b)
				b.removeHearer(a)
				continue
			}
			var link Link
			if fading {
				link = Fade(distance, reach)
			}
			a.setHearer(b, link)
			b.setHearer(a, link)
		}
	}
}

type walker struct {
	router   *Router
	random   core.Random
	waypoint Point
	speed    float64
	// resting is what is left of a pause, in seconds.
	resting float64
}

func (w *walker) randomPoint(m *Motion) Point {
	return Point{m.Side * fraction(&w.random), m.Side * fraction(&w.random)}
}

func (w *walker) pickWaypoint(m *Motion) {
	w.waypoint = w.randomPoint(m)
	w.speed = m.MinSpeed + (m.MaxSpeed-m.MinSpeed)*fraction(&w.random)
}

func (w *walker) walk(m *Motion) {
	at := &w.router.Position
	for left := m.Step.Seconds(); ; {
		rest := min(left, w.resting)
		left, w.resting = left-rest, w.resting-rest
		if left <= 0 || m.Side <= 0 {
			return
		}
		needed := at.distance(w.waypoint) / w.speed
		if needed > left {
			at.X += (w.waypoint.X - at.X) * left / needed
			at.Y += (w.waypoint.Y - at.Y) * left / needed
			return
		}
		*at, left, w.resting = w.waypoint, left-needed, m.Pause.Seconds()
		w.pickWaypoint(m)
	}
}

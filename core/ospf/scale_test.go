package ospf_test

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"manetd/core"
	"manetd/core/ospf"
	"manetd/core/sim"
	"manetd/core/sim/simtest"
)

// stopwatch keeps the duration of each call of Advance that calculates routes.
type stopwatch struct {
	core.Engine
	router *sim.Router
	laps   []time.Duration
}

func (s *stopwatch) Advance(now core.Time) {
	calculations, began := s.router.Traffic().Calculations, time.Now()
	s.Engine.Advance(now)
	if lap := time.Since(began); s.router.Traffic().Calculations > calculations {
		s.laps = append(s.laps, lap)
	}
}

func residentBytes(b *testing.B) float64 {
	text, err := os.ReadFile("/proc/self/statm")
	var size, resident int
	if _, scanErr := fmt.Sscan(string(text), &size, &resident); err != nil || scanErr != nil {
		b.Skip("the resident size cannot be read here")
	}
	return float64(resident * os.Getpagesize())
}

// sample is r1, with the default limits, in a still radio network of the baseline's density.
type sample struct {
	*rig
	watch stopwatch
	// copies keeps the engines that were weighed, so that their memory is not used again.
	copies                    [32]func()
	links, bytes, nanoseconds float64
}

func newSample(b *testing.B, routers int) *sample {
	o := v3.options()
	limits := &o.Config.Limits
	limits.Neighbors, limits.LSAs, limits.Routes, limits.DatabaseBytes = 64, 1024, 512, 256<<10
	s := &sample{rig: newRig(b, v3, o, routers)}
	r := s.r[1]
	r.Config.Limits, s.watch.router = core.DefaultLimits(), r
	r.Factory = func(config *core.Config, start core.Start) (core.Engine, error) {
		engine, err := ospf.New(config, start)
		if s.watch.Engine != nil {
			return engine, err
		}
		s.watch.Engine = engine
		return &s.watch, err
	}
	recording := r.Record()
	square := sim.Baseline().Still()
	square.Side *= math.Sqrt(float64(routers) / 40)
	s.Radio(s.r[1:]...).Move(square)
	s.Run(time.Minute)
	s.must(s.CheckDelivery)
	s.links = float64(len(r.Inspect(core.WantTopology).Topology))

	before := residentBytes(b)
	for i := range s.copies {
		var err error
		if s.copies[i], err = recording.Replay(s.Now(), &simtest.Discard{}); err != nil {
			b.Fatal(err)
		}
	}
	s.bytes = (residentBytes(b) - before) / float64(len(s.copies))
	return s
}

func (s *sample) measure(b *testing.B) {
	s.watch.laps = nil
	for b.Loop() {
		s.r[1].Drain(false) // It changes nothing, but is followed by a whole calculation.
		s.Run(500 * time.Millisecond)
	}
	slices.Sort(s.watch.laps)
	s.nanoseconds = float64(s.watch.laps[len(s.watch.laps)/2])
	b.ReportMetric(s.nanoseconds, "ns/op")
	b.ReportMetric(s.links, "links")
	b.ReportMetric(s.nanoseconds/s.links, "ns/link")
	b.ReportMetric(s.bytes/1024, "resident-KiB")
}

// BenchmarkScale reports one router's median route calculation and its resident
// memory among 40 and among 400. It fails if either grows faster than the links
// in its database call for. Run it alone: memory that the process has used before
// is resident whether or not an engine touches it.
func BenchmarkScale(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	small, large := newSample(b, 40), newSample(b, 400)
	b.Run("routers=40", small.measure)
	b.Run("routers=400", large.measure)
	links, bytes, calculation := large.links/small.links, large.bytes/small.bytes, large.nanoseconds/small.nanoseconds
	b.Logf("links grow %.1f times, memory %.1f times, the calculation %.1f times", links, bytes, calculation)
	// Dijkstra's algorithm takes the links times the logarithm of the routers.
	if bytes > links || small.nanoseconds > 0 && calculation > links*math.Log(400)/math.Log(40) {
		b.Errorf("links grow %.1f times, but memory %.1f times and the calculation %.1f times", links, bytes, calculation)
	}
}

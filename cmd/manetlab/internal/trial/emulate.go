package trial

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"manetd/cmd/manetlab/internal/netns"
	"manetd/cmd/manetlab/internal/pcap"
	"manetd/core/sim"
)

// Emulation runs real daemons in real time. It works only in a sandbox.
type Emulation struct {
	// Capture, unless it is nil, records the first contender's channel.
	Capture *pcap.File
	// Ask has each manetd report its adjacencies and its LSAs, which costs it CPU
	// time. Otherwise the daemons are judged from the kernel alone.
	Ask bool
}

// Run runs the contenders side by side, each on its own air, from the same instant.
func (e Emulation) Run(ctx context.Context, contenders ...Contender) ([]*Result, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var heats []*heat
	for _, contender := range contenders {
		field, err := NewField(contender, fail)
		if err != nil {
			return nil, err
		}
		defer field.Close()
		heats = append(heats, &heat{Field: field, ask: e.Ask && contender.isManetd, done: make(chan struct{})})
	}
	if e.Capture != nil {
		e.Capture.TapFrames(heats[0].Air.Net)
	}
	var starting sync.WaitGroup
	for _, h := range heats {
		starting.Go(func() { h.check(h.StartDaemons()) })
	}
	if starting.Wait(); ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	for _, h := range heats {
		h.schedule(ctx)
		h.Air.Start()
	}
	var results []*Result
	for _, h := range heats {
		select {
		case <-h.done:
			results = append(results, h.result)
		case <-ctx.Done():
		}
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return results, nil
}

// heat is the measurement of one field. All of it runs on the air's goroutine.
type heat struct {
	*Field
	ask bool

	gauge     *gauge
	sent      uint64
	cpu       map[*netns.Process]time.Duration
	lag       time.Duration
	overflows uint64
	missed    atomic.Bool

	result *Result
	done   chan struct{}
}

func (h *heat) schedule(ctx context.Context) {
	net := h.Air.Net
	// The second call puts each step after that instant's move and sample.
	at := func(delay time.Duration, step func()) {
		net.After(delay, func() { net.After(0, step) })
	}
	at(h.Scenario.Warmup.Duration, func() { h.check(h.begin()) })
	at(h.Scenario.Warmup.Duration+h.Scenario.Duration.Duration, func() {
		h.check(h.end())
		close(h.done)
	})
	if h.ask {
		h.question(ctx)
	}
}

func (h *heat) begin() (err error) {
	h.gauge, h.cpu = startGauge(h.Air.Net), map[*netns.Process]time.Duration{}
	h.Air.Overruns()
	h.missed.Store(false)
	h.overflows = netns.NeighborOverflows()
	h.Air.Net.Every(sim.SampleInterval, func() { h.lag = max(h.lag, h.Air.Lag()) })
	h.sent, err = h.bytesSent()
	return errors.Join(err, h.eachUsage(func(process *netns.Process, usage netns.Usage) { h.cpu[process] = usage.CPU }))
}

func (h *heat) end() error {
	r := h.gauge.stop(false)
	r.Name, r.Scenario, r.Footprint, h.result = h.Name, h.Scenario.String(), &Footprint{}, r
	if !h.ask {
		r.Engine = nil
	}
	r.Warnings = h.warnings()
	sent, err := h.bytesSent()
	r.Kbps = kbps(sent-h.sent, r.Seconds)

	const megabyte = 1 << 20
	routers := float64(h.Scenario.Routers)
	return errors.Join(err, h.eachUsage(func(process *netns.Process, usage netns.Usage) {
		r.Footprint.CPUMillisPerSecond += (usage.CPU - h.cpu[process]).Seconds() * 1000 / r.Seconds / routers
		r.Footprint.ResidentMB += float64(usage.Resident) / megabyte / routers
		r.Footprint.AnonymousMB += float64(usage.Anonymous) / megabyte / routers
	}))
}

func (h *heat) warnings() (warnings []string) {
	if lost := h.Air.Overruns(); lost > 0 {
		warnings = append(warnings, fmt.Sprintf("the emulator was too slow for %d frames", lost))
	}
	if h.lag > sim.SampleInterval {
		warnings = append(warnings, fmt.Sprintf("the machine was busy: the emulator fell up to %v behind", h.lag.Round(time.Millisecond)))
	}
	if netns.NeighborOverflows() != h.overflows {
		warnings = append(warnings, "the kernel's neighbor table, which all namespaces share, overflowed: raise gc_thresh3")
	}
	if h.missed.Load() {
		warnings = append(warnings, "some events were read too late, so the counts of LSAs are low")
	}
	return warnings
}

func (h *heat) bytesSent() (sum uint64, err error) {
	err = h.eachInterface(func(namespace *netns.Namespace, name string) error {
		attributes, err := namespace.Attributes(name)
		if err == nil {
			sum += attributes.Statistics.TxBytes
		}
		return err
	})
	return sum, err
}

func (h *heat) eachUsage(visit func(*netns.Process, netns.Usage)) error {
	for i := range h.Namespaces {
		for _, process := range h.daemons[i] {
			usage, err := process.Usage()
			if err != nil {
				return err
			}
			visit(process, usage)
		}
	}
	return nil
}

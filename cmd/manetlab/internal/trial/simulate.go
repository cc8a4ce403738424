package trial

import (
	"context"
	"time"

	"manetd/cmd/manetlab/internal/pcap"
	"manetd/cmd/manetlab/internal/scenario"
	"manetd/core/sim"
)

// Simulate runs a scenario in virtual time. The capture may be nil.
func Simulate(ctx context.Context, s *scenario.Scenario, capture *pcap.File) (*Result, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	net, err := s.Network(fail)
	if err != nil {
		return nil, err
	}
	if capture != nil {
		capture.TapPackets(net)
	}
	if err := Run(ctx, net, s.Warmup.Duration); err != nil {
		return nil, err
	}
	gauge := startGauge(net)
	if err := Run(ctx, net, s.Duration.Duration); err != nil {
		return nil, err
	}
	result := gauge.stop(true)
	result.Name, result.Scenario = "simulated", s.String()
	return result, nil
}

// Run lets virtual time pass, and gives up when the context ends.
func Run(ctx context.Context, net *sim.Network, span time.Duration) error {
	const step = 100 * time.Millisecond
	for end := net.Now().Add(span); net.Now() < end && ctx.Err() == nil; {
		net.Run(min(step, end.Sub(net.Now())))
	}
	return context.Cause(ctx)
}

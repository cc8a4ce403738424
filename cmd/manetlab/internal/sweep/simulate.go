package sweep

import (
	"context"
	"fmt"

	"github.com/pelletier/go-toml/v2"

	"manetd/cmd/manetlab/internal/scenario"
	"manetd/cmd/manetlab/internal/trial"
	"manetd/core/sim"
)

// Load returns the scenario of a run.
func (p *Plan) Load(run Run) (*scenario.Scenario, error) {
	s, err := scenario.Parse([]byte(p.Text), p.Settings(run)...)
	if err != nil {
		return nil, fmt.Errorf("%s, %s: %w", p.Scenario, p.Describe(run), err)
	}
	return s, nil
}

// Validate finds a bad setting before any time is spent.
func (p *Plan) Validate() error {
	if err := p.Check(); err != nil {
		return err
	}
	for _, run := range p.Runs() {
		if run.Seed != p.Seeds[0] {
			continue
		}
		if _, err := p.Load(run); err != nil {
			return err
		}
	}
	return nil
}

// Simulate warms up a run's network, and hands it to a function. The context
// that it gets also ends if an engine fails.
func (p *Plan) Simulate(ctx context.Context, run Run, then func(context.Context, *scenario.Scenario, *sim.Network) error) error {
	s, err := p.Load(run)
	if err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	net, err := s.Network(fail)
	if err != nil {
		return err
	}
	if err := trial.Run(ctx, net, s.Warmup.Duration); err != nil {
		return err
	}
	return then(ctx, s, net)
}

// Measure makes a run in the simulator.
func (p *Plan) Measure(ctx context.Context, run Run) (figures sim.Figures, err error) {
	err = p.Simulate(ctx, run, func(ctx context.Context, s *scenario.Scenario, net *sim.Network) error {
		meter := net.StartMeter()
		err := trial.Run(ctx, net, s.Duration.Duration)
		figures = meter.Stop()
		return err
	})
	return figures, err
}

// FillDefaults gives a plan the variants and the seed that it lacks. One that
// varies nothing becomes a comparison of the mechanisms of RFC 5820.
func (p *Plan) FillDefaults() {
	switch {
	case len(p.Variants) > 0:
	case len(p.Axes) > 0:
		p.Variants = []Variant{{Name: "manetd"}}
	default:
		p.Variants = standard[:3:3]
		if p.Text == "" && len(p.Fixed) == 0 {
			p.Axes = []Axis{{"routers", []string{"20", "40", "60"}}}
		}
	}
	if len(p.Seeds) == 0 {
		var file struct{ Seed *uint64 }
		if err := toml.Unmarshal([]byte(p.Text), &file); err != nil || file.Seed == nil {
			file.Seed = new(uint64(1)) // Validate says what is wrong with a file.
		}
		p.Seeds = []uint64{*file.Seed}
	}
}

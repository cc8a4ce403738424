// Package daemon is the shell around an engine on a real device. One goroutine
// waits for every descriptor and every deadline, so nothing here takes a lock.
package daemon

import (
	"fmt"
	"math/rand/v2"
	"runtime"

	"manetd/board"
	"manetd/board/rawio"
	"manetd/cmd/internal/control"
	"manetd/core"
	"manetd/radio"
	"manetd/route"
)

// Options is what the command line decides.
type Options struct {
	// Load reads the configuration, at the start and at each reload.
	Load      func() (*board.Config, error)
	NewEngine func(*core.Config, core.Start) (core.Engine, error)
	Version   string
	// Executable is what a restart runs.
	Executable string
}

type daemon struct {
	options Options
	config  *board.Config
	state   *board.State
	profile board.Profile
	// now is the time of the present turn of the loop.
	now core.Time

	poller  *rawio.Poller
	engine  core.Engine
	kernel  *route.Kernel
	air     *radio.Air
	monitor *radio.Monitor
	server  *control.Server
	ports   []*port

	log       logger
	traffic   traffic
	health    health
	collector collector
	trial     trial
	departure departure
	// reading is the one that is being passed on.
	reading core.Reading
	// retryAt is when to try again the interfaces that could not be attached.
	retryAt core.Time
	// cleanUp undoes the start, from last to first.
	cleanUp []func()
}

// Run routes until it is told to stop. It returns true if it is to be started again.
func Run(config *board.Config, options Options) (again bool, err error) {
	d := &daemon{options: options, config: config, retryAt: core.Never}
	defer d.close()
	if err := d.start(); err != nil {
		return false, err
	}
	for turn := 0; d.now < d.departure.at; turn++ {
		if err := d.turn(); err != nil {
			return false, err
		}
		// A loop that never sleeps must still let signals through.
		if turn%256 == 0 {
			runtime.Gosched()
		}
	}
	d.leave()
	return d.departure.again, nil
}

func (d *daemon) start() (err error) {
	d.collector.start()
	d.log.configure(d.config)
	d.departure.at, d.trial.until = core.Never, core.Never
	if err := checkCapabilities(); err != nil {
		return err
	}
	if d.poller, err = rawio.NewPoller(); err != nil {
		return err
	}
	d.onClose(d.poller.Close)
	if err := d.catchSignals(); err != nil {
		return err
	}
	// The socket comes first: it is what keeps a second daemon from doing harm.
	if d.server, err = control.Listen(d.poller, d.config.Socket, d.config.Engine.Limits.ControlClients, d.serve); err != nil {
		return err
	}
	d.onClose(d.server.Close)
	d.profile, d.state = board.Detect(), board.Boot(d.config.StateDir, d.config.Engine.RouterID)
	d.config.Engine.RouterID = d.state.RouterID
	d.say(board.LogInfo, fmt.Sprintf("manetd %s runs %v as %v", d.options.Version, d.config.Engine.Protocol, d.state.RouterID))
	d.warnAll(d.config.Warnings)
	d.warnAll(d.state.Warnings)
	d.openHealth()
	if err := changeUser(d.config.User, d.config.StateDir); err != nil {
		return err
	}
	if err := d.startRouting(); err != nil {
		return err
	}
	d.collector.settle(d.now)
	return nil
}

func (d *daemon) startRouting() (err error) {
	d.now = d.poller.Now()
	d.engine, err = d.options.NewEngine(&d.config.Engine, core.Start{
		Now: d.now, Output: (*output)(d), Seed: rand.Uint64(), BootCount: d.state.BootCount, Grace: d.state.Grace,
	})
	if err != nil {
		return err
	}
	if d.kernel, err = route.Open(d.poller, kernelConfig(d.config), d.config.Engine.Limits, (*observer)(d)); err != nil {
		return err
	}
	d.onClose(d.kernel.Close)
	d.air = radio.NewAir(d.poller, d.config.Engine.Protocol, (*input)(d))
	d.monitor = radio.NewMonitor(d.poller, (*input)(d))
	d.onClose(d.air.Close)
	d.onClose(d.monitor.Close)
	d.holdLeftovers()
	d.kernel.Advance(d.now)
	d.reportAbsent()
	return nil
}

func kernelConfig(config *board.Config) route.Config {
	k := &config.Kernel
	return route.Config{
		Table: k.Table, Protocol: k.Protocol, Metric: k.Metric, SourceIPv4: k.SourceIPv4, SourceIPv6: k.SourceIPv6,
		Accept: k.Accepts, Redistribute: config.External,
	}
}

func (d *daemon) onClose(undo func()) { d.cleanUp = append(d.cleanUp, undo) }

func (d *daemon) close() {
	for i := len(d.cleanUp) - 1; i >= 0; i-- {
		d.cleanUp[i]()
	}
}

// turn sleeps until there is work, and does it. The order follows the data:
// readings go to the engine, and the engine's routes to the kernel.
func (d *daemon) turn() (err error) {
	if d.now, err = d.poller.Sleep(d.deadline()); err != nil {
		return err
	}
	now := d.now
	d.poller.Dispatch(now)
	d.advanceTrial()
	d.advancePorts()
	d.monitor.Advance(now)
	if d.engine.Deadline() <= now {
		d.engine.Advance(now)
	}
	d.kernel.Advance(now)
	d.server.Advance(now)
	d.advanceHealth()
	d.collector.advance(now)
	return nil
}

func (d *daemon) deadline() core.Time {
	deadline := min(d.engine.Deadline(), d.kernel.Deadline(), d.monitor.Deadline(), d.server.Deadline(),
		d.health.deadline(), d.collector.checkAt, d.trial.until, d.departure.at, d.retryAt)
	for _, p := range d.ports {
		if p.session != nil {
			deadline = min(deadline, p.session.Deadline())
		}
	}
	return deadline
}

package daemon

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board"
	"manetd/core"
)

// departure is a stop that is under way.
type departure struct {
	// at is when the loop ends.
	at core.Time
	// graceful keeps the routes, and again runs the executable afterward.
	graceful, again bool
}

func (p *departure) begun() bool { return p.at != core.Never }

const (
	// coldHold is how long the routes of a daemon that was killed are kept. It is
	// about what a router needs to learn them again.
	coldHold = 10 * time.Second
	// graceMargin lets the engine end a graceful restart before the shell does.
	graceMargin = 2 * time.Second
)

func (d *daemon) holdLeftovers() {
	hold := coldHold
	if d.state.Grace > 0 {
		hold = d.state.Grace + graceMargin
		d.say(board.LogInfo, fmt.Sprintf("restarting gracefully, with %v left", d.state.Grace.Round(time.Second)))
	}
	d.kernel.Hold(d.now.Add(hold))
}

// stop says goodbye. The loop runs on for as long as the engine asks.
func (d *daemon) stop(how core.Departure) error {
	if d.departure.begun() {
		return errors.New("the daemon is stopping already")
	}
	message := "stopping"
	if how == core.Restart {
		if err := d.state.RecordRestart(d.config.Engine.GracePeriod); err != nil {
			err = fmt.Errorf("no graceful restart, as it cannot be recorded: %w", err)
			d.say(board.LogError, err.Error())
			return err
		}
		d.departure.graceful, message = true, "stopping for a graceful restart; the routes stay"
	}
	d.say(board.LogInfo, message)
	d.departure.at = max(d.now, d.engine.Stop(d.now, how))
	return nil
}

// restart checks first that the next run will be able to start.
func (d *daemon) restart() error {
	if d.config.User != "" {
		return errors.New(`a daemon that has changed its user cannot start itself: use "manetd stop --graceful", then start it`)
	}
	if d.trial.until != core.Never {
		return errors.New("a trial reload is running: confirm it or roll it back first")
	}
	if _, err := d.options.Load(); err != nil {
		return invalid(err)
	}
	if err := unix.Access(d.options.Executable, unix.X_OK); err != nil {
		return fmt.Errorf("%s: %w", d.options.Executable, err)
	}
	err := d.stop(core.Restart)
	d.departure.again = d.departure.again || err == nil
	return err
}

// leave follows the last turn of the loop.
func (d *daemon) leave() {
	if d.departure.graceful {
		d.kernel.Bequeath(d.now, d.config.Engine.GracePeriod+2*graceMargin)
	} else {
		d.kernel.Withdraw(d.now)
	}
	for _, p := range d.ports {
		d.closeSession(p)
	}
}

package daemon

import (
	"errors"
	"fmt"
	"strings"

	"manetd/board"
	"manetd/core"
)

// trial is a reload that undoes itself unless it is confirmed.
type trial struct {
	// fallback is the last configuration that was not on trial.
	fallback *board.Config
	until    core.Time
	// rolledBack is set while the file is known to differ from what runs.
	rolledBack bool
}

var errNoTrial = errors.New("no trial reload is running")

// reload reads the file again, on trial if the period is not zero, and returns
// what the operator should know.
func (d *daemon) reload(period core.Duration) (string, error) {
	d.collector.checkSoon()
	running := d.config
	var needRestart []string
	next, err := d.options.Load()
	if err == nil {
		needRestart, err = next.Inherit(running)
	}
	if err == nil {
		err = d.apply(next)
	}
	if err != nil {
		d.say(board.LogError, "not reloaded: "+err.Error())
		return "", invalid(fmt.Errorf("%w\nThe running configuration stays in force", err))
	}

	message := "reloaded"
	if period == 0 {
		d.trial = trial{until: core.Never}
	} else {
		if d.trial.fallback == nil {
			d.trial.fallback = running
		}
		d.trial.until = d.now.Add(period)
		message = fmt.Sprintf(`reloaded on trial: it rolls back in %v without "manetd reload --confirm"`, period)
	}
	warnings := next.Warnings
	for _, key := range needRestart {
		warnings = append(warnings, key+" needs a restart, and keeps its old value until then")
	}
	d.say(board.LogInfo, message)
	d.warnAll(warnings)
	for _, p := range d.ports {
		if !p.attached {
			warnings = append(warnings, p.Name+": "+p.problem)
		}
	}
	for _, rule := range d.absent() {
		warnings = append(warnings, rule.Name+": "+waitingToAppear)
	}
	return strings.Join(append([]string{message}, warnings...), "\nwarning: "), nil
}

// apply touches only what differs: the engine, the sockets and the sessions each
// keep what they have if their settings are the same.
func (d *daemon) apply(config *board.Config) error {
	if err := d.engine.Configure(d.now, &config.Engine); err != nil {
		return err
	}
	d.config = config
	d.log.configure(config)
	d.kernel.Configure(d.now, kernelConfig(config))
	d.syncPorts()
	return nil
}

func (d *daemon) confirm() (string, error) {
	if d.trial.fallback == nil {
		return "", errNoTrial
	}
	d.trial = trial{until: core.Never}
	d.say(board.LogInfo, "the trial reload is confirmed")
	return "confirmed", nil
}

const rolledBackWarning = "a trial reload was rolled back, but the file still holds it"

func (d *daemon) rollBack() (string, error) {
	fallback := d.trial.fallback
	if fallback == nil {
		return "", errNoTrial
	}
	d.trial = trial{until: core.Never, rolledBack: true}
	if err := d.apply(fallback); err != nil {
		d.say(board.LogError, "cannot roll back: "+err.Error())
		return "", err
	}
	d.say(board.LogWarning, rolledBackWarning)
	return "rolled back", nil
}

func (d *daemon) advanceTrial() {
	if d.now >= d.trial.until {
		_, _ = d.rollBack() // It logs its own result.
	}
}

package daemon

import (
	"manetd/board"
	"manetd/core"
)

// health shows the world that the loop is alive, and how the router is doing.
type health struct {
	watchdog *board.Watchdog
	feedAt   core.Time

	led *board.LED
	lit bool
	// heardUntil is when the last neighbor's hold time ends.
	heardUntil core.Time

	// blocked has the families that the operator has been told are not forwarded.
	blocked core.Families
	// faults says which of the devices could not be opened.
	faults []string
}

// openHealth does not fail: a router without its watchdog or LED still routes.
func (d *daemon) openHealth() {
	h := &d.health
	var err error
	if h.feedAt = core.Never; d.config.Watchdog != "" {
		if h.watchdog, err = board.OpenWatchdog(d.config.Watchdog, d.config.WatchdogTimeout); err != nil {
			h.faults = append(h.faults, err.Error())
		} else {
			h.feedAt = 0
			d.onClose(func() { _ = h.watchdog.Close() })
		}
	}
	if d.config.LED != "" {
		if h.led, err = board.OpenLED(d.config.LED); err != nil {
			h.faults = append(h.faults, err.Error())
		} else {
			d.onClose(func() { _ = h.led.Close() })
		}
	}
	d.warnAll(h.faults)
}

func (h *health) deadline() core.Time {
	if h.lit {
		return min(h.feedAt, h.heardUntil)
	}
	return h.feedAt
}

func (d *daemon) advanceHealth() {
	h := &d.health
	if d.now >= h.feedAt {
		h.feedAt = d.now.Add(h.watchdog.Interval())
		if err := h.watchdog.Feed(); err != nil {
			d.say(board.LogError, "watchdog: "+err.Error())
		}
	}
	if h.led != nil {
		h.lit = d.now < h.heardUntil
		h.led.Set(h.lit)
	}
	if blocked := d.unforwarded(); blocked != h.blocked {
		d.warnAll(forwardingWarnings(blocked &^ h.blocked))
		h.blocked = blocked
	}
}

// unforwarded leaves out IPv4 where it is a second family that nobody uses.
func (d *daemon) unforwarded() core.Families {
	families := d.config.Engine.Families
	if families&core.IPv6 != 0 {
		families &= core.IPv6 | d.traffic.routed
	}
	return families &^ d.kernel.Forwarding()
}

func forwardingWarnings(families core.Families) (warnings []string) {
	if families&core.IPv6 != 0 {
		warnings = append(warnings, "IPv6 forwarding is off: set net.ipv6.conf.all.forwarding=1")
	}
	if families&core.IPv4 != 0 {
		warnings = append(warnings, "IPv4 forwarding is off: set net.ipv4.ip_forward=1")
	}
	return warnings
}

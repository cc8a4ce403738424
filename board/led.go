package board

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// LED blinks while the router is alone, and is lit while it has a neighbor.
// Its files stay open, so that it still works after a change of user.
type LED struct {
	trigger, brightness *os.File
	// full is the brightness when lit. The other two are what Close restores.
	full, oldTrigger, oldBrightness string
	connected                       bool
}

// OpenLED takes over an LED, by its name under /sys/class/leds or by its
// folder's path, and starts it blinking.
func OpenLED(name string) (*LED, error) {
	folder := name
	if !filepath.IsAbs(name) {
		folder = filepath.Join("/sys/class/leds", name)
	}
	read := func(file string) string {
		text, _ := os.ReadFile(filepath.Join(folder, file))
		return strings.TrimSpace(string(text))
	}
	led := &LED{full: read("max_brightness"), oldBrightness: read("brightness")}
	_, current, _ := strings.Cut(read("trigger"), "[")
	led.oldTrigger, _, _ = strings.Cut(current, "]")

	var err error
	if led.trigger, err = os.OpenFile(filepath.Join(folder, "trigger"), os.O_WRONLY, 0); err != nil {
		return nil, fmt.Errorf("led: %w", err)
	}
	if led.brightness, err = os.OpenFile(filepath.Join(folder, "brightness"), os.O_WRONLY, 0); err != nil {
		return nil, errors.Join(fmt.Errorf("led: %w", err), led.trigger.Close())
	}
	led.show()
	return led, nil
}

// Set says whether the router has a neighbor. It allocates nothing, and writes
// only on a change.
func (l *LED) Set(connected bool) {
	if connected != l.connected {
		l.connected = connected
		l.show()
	}
}

// show ignores errors: a kernel without the timer trigger leaves the LED dark,
// which says the same as blinking.
func (l *LED) show() {
	if l.connected {
		_, _ = l.trigger.WriteString("none")
		_, _ = l.brightness.WriteString(l.full)
	} else {
		_, _ = l.brightness.WriteString("0")
		_, _ = l.trigger.WriteString("timer")
	}
}

// Close gives the LED back as it was found.
func (l *LED) Close() error {
	// The trigger comes last, because a brightness of zero removes it.
	_, brightnessErr := l.brightness.WriteString(l.oldBrightness)
	_, triggerErr := l.trigger.WriteString(l.oldTrigger)
	return errors.Join(brightnessErr, triggerErr, l.brightness.Close(), l.trigger.Close())
}

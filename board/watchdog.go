package board

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Watchdog resets the board unless it is fed. Only the event loop should feed
// it, so that a stuck loop ends in a reset.
type Watchdog struct {
	device  *os.File
	timeout time.Duration
}

// OpenWatchdog arms a watchdog device. The hardware may round the timeout, or
// have a fixed one.
func OpenWatchdog(path string, timeout time.Duration) (*Watchdog, error) {
	device, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, unix.EBUSY) {
		return nil, fmt.Errorf("watchdog: %s is held by another program, such as procd or systemd", path)
	}
	if err != nil {
		return nil, fmt.Errorf("watchdog: %w", err)
	}
	fd := int(device.Fd())
	_ = unix.IoctlSetPointerInt(fd, unix.WDIOC_SETTIMEOUT, int(timeout/time.Second))
	// The kernel writes a C int, which IoctlGetInt would misread on 64-bit big-endian.
	if seconds, err := unix.IoctlGetUint32(fd, unix.WDIOC_GETTIMEOUT); err == nil && seconds > 0 {
		timeout = time.Duration(seconds) * time.Second
	}
	return &Watchdog{device: device, timeout: timeout}, nil
}

// Interval is how often Feed is due.
func (w *Watchdog) Interval() time.Duration { return w.timeout / 4 }

// Feed starts the timeout again. It allocates nothing.
func (w *Watchdog) Feed() error {
	_, err := w.device.WriteString(".")
	return err
}

// Close disarms the watchdog. A daemon that dies without it leaves the
// watchdog running, until its successor opens it or the board is reset.
func (w *Watchdog) Close() error {
	_, err := w.device.WriteString("V")
	return errors.Join(err, w.device.Close())
}

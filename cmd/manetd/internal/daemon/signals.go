package daemon

import (
	"fmt"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"manetd/board"
	"manetd/board/rawio"
	"manetd/core"
)

// catchSignals turns signals into bytes on a pipe, so that the loop handles them
// between its other work.
func (d *daemon) catchSignals() error {
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_NONBLOCK|unix.O_CLOEXEC); err != nil {
		return fmt.Errorf("create a pipe: %w", err)
	}
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, unix.SIGHUP, unix.SIGINT, unix.SIGTERM)
	go func() {
		for caught := range signals {
			number, _ := caught.(unix.Signal)
			_, _ = unix.Write(pipe[1], []byte{byte(number)})
		}
	}()
	return d.poller.Watch(pipe[0], rawio.Readable, rawio.HandlerFunc(d.handleSignal))
}

func (d *daemon) handleSignal(_ core.Time, fd int, _ rawio.Events) {
	var number [1]byte
	if n, _ := rawio.Read(fd, number[:]); n == 0 {
		return
	}
	switch {
	case unix.Signal(number[0]) == unix.SIGHUP:
		if err := d.server.Restore(); err != nil {
			d.say(board.LogError, "cannot make the control socket again: "+err.Error())
		}
		_, _ = d.reload(0) // It logs its own result.
	case d.departure.begun():
		d.departure.at = d.now
	case !d.config.Kernel.KeepRoutes || d.stop(core.Restart) != nil:
		_ = d.stop(core.Shutdown)
	}
}

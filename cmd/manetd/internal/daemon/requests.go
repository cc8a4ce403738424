package daemon

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"manetd/board"
	"manetd/cmd/internal/control"
	"manetd/cmd/manetd/internal/show"
	"manetd/core"
)

func invalid(err error) error { return &control.Error{Outcome: control.Invalid, Cause: err.Error()} }

// serve answers one request from the control socket.
func (d *daemon) serve(_ core.Time, request *control.Request) ([]byte, error) {
	if string(request.Words[0]) == "report" {
		return nil, d.serveReport(request.Words[1:])
	}
	d.collector.checkSoon()
	line := string(bytes.Join(request.Words, []byte(" ")))
	switch line {
	case "metrics":
		return d.metrics(), nil
	case "events":
		request.Stream = eventsText
	case "events json":
		request.Stream = eventsJSON
	case "trace":
		request.Stream = traceText
	case "trace json":
		request.Stream = traceJSON
	default:
		if rest, found := strings.CutPrefix(line, "show "); found {
			what, format, _ := strings.Cut(rest, " ")
			return d.show(what, format)
		}
		message, err := d.command(line)
		return sentences(message), err
	}
	return nil, nil
}

// sentences makes lines that may quote a file safe for a terminal.
func sentences(message string) (text []byte) {
	for line := range strings.SplitSeq(message, "\n") {
		text = append(show.AppendText(text, line), '\n')
	}
	return text
}

// command carries out a request that changes something.
func (d *daemon) command(line string) (string, error) {
	switch line {
	case "reload":
		return d.reload(0)
	case "reload confirm":
		return d.confirm()
	case "reload rollback":
		return d.rollBack()
	case "drain":
		return d.drain(true, "drained: neighbors now route around this router where they can"), nil
	case "undrain":
		return d.drain(false, "back in transit"), nil
	case "stop":
		return "stopping", d.stop(core.Shutdown)
	case "stop graceful":
		return "stopping; the routes stay", d.stop(core.Restart)
	case "restart":
		return "restarting", d.restart()
	}
	text, isTrial := strings.CutPrefix(line, "reload trial ")
	if !isTrial {
		return "", invalid(fmt.Errorf("unknown request %q", line))
	}
	period, err := time.ParseDuration(text)
	if err != nil || period < time.Second || period > 24*time.Hour {
		return "", invalid(fmt.Errorf("a trial lasts from 1s to 24h, not %q", text))
	}
	return d.reload(period)
}

func (d *daemon) drain(drained bool, message string) string {
	d.engine.Drain(d.now, drained)
	d.say(board.LogInfo, message)
	return message
}

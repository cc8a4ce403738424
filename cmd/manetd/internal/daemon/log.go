package daemon

import (
	"net/netip"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board"
	"manetd/board/rawio"
	"manetd/cmd/manetd/internal/show"
	"manetd/core"
)

// logger writes to standard error at a bounded rate, and never waits for it.
type logger struct {
	level board.LogLevel
	fd    int
	line  show.Line
	// interval is the time that one line costs, and spent is how far into the
	// future the lines so far have paid.
	interval core.Duration
	spent    core.Time
	// lost counts the lines not written since the start, and told those owned up to.
	lost, told uint64
	recent     [16]complaint
}

// complaint is a warning that is not to be repeated yet.
type complaint struct {
	what   string
	link   int
	router core.ID
	until  core.Time
}

const (
	// logBurst is how many seconds' worth of lines may come at once.
	logBurst     = 3 * time.Second
	repeatPeriod = time.Minute
	// noTime keeps the time out of a log line, as whatever stores it adds its own.
	noTime core.Time = -1
)

func (l *logger) configure(config *board.Config) {
	l.level, l.fd = config.LogLevel, unix.Stderr
	l.interval = time.Second / time.Duration(config.Engine.Limits.LogLinesPerSecond)
}

// begin starts a line, or returns false if it is not to be written.
func (l *logger) begin(now core.Time, level board.LogLevel) bool {
	if level > l.level {
		return false
	}
	if l.spent.Sub(now) >= logBurst || !rawio.CanWrite(l.fd) {
		l.lost++
		return false
	}
	l.spent = max(l.spent, now).Add(l.interval)
	// Waiting for the burst to end keeps this line from doubling the rate.
	if l.lost > l.told && l.spent.Sub(now) < logBurst/2 {
		l.line.Begin(false, noTime, "warning:")
		l.line.Message("", strconv.FormatUint(l.lost-l.told, 10)+" log lines were left out", netip.Prefix{}, "")
		l.end()
		l.told = l.lost
	}
	l.line.Begin(false, noTime, [...]string{"error:", "warning:", "", "debug:"}[level])
	return true
}

func (l *logger) end() { _, _ = rawio.Write(l.fd, l.line.End()) }

// isFresh reports whether an event has not been complained of lately. While many
// different ones have, it is false for all.
func (l *logger) isFresh(now core.Time, event *core.Event) bool {
	var free *complaint
	for i := range l.recent {
		switch c := &l.recent[i]; {
		case c.until <= now:
			free = c
		case c.what == event.What && c.link == event.Interface && (c.router == event.Router || event.Kind != core.Notice):
			return false
		}
	}
	if free != nil {
		*free = complaint{what: event.What, link: event.Interface, router: event.Router, until: now.Add(repeatPeriod)}
	}
	return free != nil
}

// levelOf returns how much an event matters, and false for one that is only traced.
func (l *logger) levelOf(now core.Time, event *core.Event) (level board.LogLevel, logged bool) {
	switch event.Kind {
	case core.LSAReceived, core.LSASent:
		return 0, false
	case core.PacketDropped, core.LimitReached:
		if l.isFresh(now, event) {
			return board.LogWarning, true
		}
	case core.Notice:
		if event.Routine {
			return board.LogInfo, true
		}
		if l.isFresh(now, event) {
			return board.LogWarning, true
		}
	case core.InterfaceChanged:
		return board.LogInfo, true
	case core.NeighborChanged, core.LinkChanged:
		if event.What == "full" || event.What == "down" {
			return board.LogInfo, true
		}
	case core.LSAOriginated, core.RoutesCalculated:
	}
	return board.LogDebug, true
}

package dlep

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
	"manetd/dlep/internal/session"
	"manetd/dlep/internal/transport"
	"manetd/dlep/internal/wire"
)

// endpoint is what a Router and a Modem share.
type endpoint struct {
	config    Config
	poller    *rawio.Poller
	locator   *transport.Locator
	discovery *transport.Discovery
	stream    *transport.Stream
	shared    *session.Session
	signal    wire.Writer

	link transport.Link
	peer netip.AddrPort
	// next is when the role has work outside the session.
	next    core.Time
	problem problem
}

// problem is what keeps a connection from being made.
type problem struct {
	// what is a constant.
	what string
	err  error
}

// These problems end without a connection being made.
const (
	noLink         = "cannot find the control interface"
	cannotDiscover = "cannot send a Peer Discovery"
)

func (p problem) String() string {
	if p.err == nil {
		return p.what
	}
	return p.what + ": " + p.err.Error()
}

func (e *endpoint) open(poller *rawio.Poller, config Config, link string) (err error) {
	if err := config.check(); err != nil {
		return err
	}
	e.config, e.poller = config, poller
	e.locator, err = transport.NewLocator(link)
	return err
}

// fail records a problem, and reports it unless it is the same as before.
func (e *endpoint) fail(what string, err error) {
	if e.problem.what != what || !errors.Is(err, e.problem.err) {
		errno, _ := err.(unix.Errno) //nolint:errorlint // The transport wraps nothing, and errors.As allocates.
		e.config.notify(core.Event{Kind: core.Notice, What: "DLEP is waiting", Why: what, Value: uint64(errno)})
	}
	e.problem = problem{what, err}
}

// locate finds the control link, and reports whether it exists.
func (e *endpoint) locate() bool {
	var err error
	if e.link, err = e.locator.Find(); err != nil {
		e.fail(noLink, err)
	}
	return err == nil
}

// beginSignal starts a signal in the endpoint's one buffer.
func (e *endpoint) beginSignal(t wire.Type, secured bool) *wire.Writer {
	e.signal.Bytes = e.signal.Bytes[:0]
	return e.signal.Begin(t).PeerType(e.config.PeerType, secured)
}

// advance runs the session's timers, and reports whether the role's own is due.
func (e *endpoint) advance(now core.Time) bool {
	if now >= e.shared.Deadline() {
		e.shared.Advance(now)
		e.stream.Flush(now)
	}
	return now >= e.next
}

func (e *endpoint) deadline() core.Time { return min(e.next, e.shared.Deadline()) }

func (e *endpoint) close(now core.Time) {
	e.stream.Close(now, "shutting down")
	e.discovery.Close()
	if e.locator != nil {
		e.locator.Close()
	}
	e.locator, e.next = nil, core.Never
}

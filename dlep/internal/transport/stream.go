package transport

import (
	"errors"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
	"manetd/dlep/internal/session"
)

// Stream carries a session over one TCP connection after another.
type Stream struct {
	poller  *rawio.Poller
	session *session.Session
	closed  func(now core.Time)

	fd       int
	watching rawio.Events
}

// NewStream makes a stream that calls closed each time that a connection ends.
func NewStream(poller *rawio.Poller, s *session.Session, closed func(now core.Time)) *Stream {
	return &Stream{poller: poller, session: s, closed: closed, fd: -1}
}

// Attach takes over a connection, for a session that has just been started.
func (s *Stream) Attach(now core.Time, fd int) {
	s.fd, s.watching = fd, 0
	s.Flush(now)
}

// Ready reads once, and sends what that calls for.
func (s *Stream) Ready(now core.Time, _ int, _ rawio.Events) {
	switch n, err := rawio.Read(s.fd, s.session.Input()); {
	case n > 0:
		s.session.Received(now, n)
	case !errors.Is(err, unix.EAGAIN):
		s.session.Abort("the connection was closed")
	}
	s.Flush(now)
}

// Flush must follow whatever may have changed the session. It sends the output,
// and closes the connection once the session is reset.
func (s *Stream) Flush(now core.Time) {
	if s.fd < 0 {
		return
	}
	wanted := rawio.Readable
	for len(s.session.Output()) > 0 {
		// Go ignores SIGPIPE on descriptors other than standard output and error.
		n, err := rawio.Write(s.fd, s.session.Output())
		if errors.Is(err, unix.EAGAIN) {
			wanted |= rawio.Writable
			break
		}
		if err != nil {
			s.session.Abort("the connection was closed")
			break
		}
		s.session.Sent(n)
	}
	if wanted != s.watching && s.poller.Watch(s.fd, wanted, s) != nil {
		s.session.Abort("the connection cannot be watched")
	}
	s.watching = wanted
	if s.session.State() == session.Reset {
		Close(s.poller, &s.fd)
		s.closed(now)
	}
}

// Close says goodbye, and closes the connection without waiting for the answer.
func (s *Stream) Close(now core.Time, why string) {
	s.session.Terminate(now, why)
	s.Flush(now)
	s.session.Abort(why)
	s.Flush(now)
}

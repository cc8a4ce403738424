package control

import (
	"bytes"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

// connection is the server's end of one client. It reads no request while a
// reply is unsent, which bounds what a client can make the daemon hold.
type connection struct {
	server *Server
	open   bool
	fd     int
	awaits rawio.Events
	active core.Time

	input    [maxRequest]byte
	buffered int
	output   []byte
	sent     int
	// last makes the output the end of the connection.
	last bool

	topics Topics
	missed int
}

// maxBacklog is how many bytes of a stream may wait for a slow client.
const maxBacklog = 32 << 10

func (c *connection) yieldsBefore(other *connection) bool {
	if c.open != other.open {
		return !c.open
	}
	if (c.topics == 0) != (other.topics == 0) {
		return c.topics == 0
	}
	return c.active < other.active
}

func (s *Server) await(c *connection, events rawio.Events) {
	if c.awaits == events {
		return
	}
	if c.awaits = events; s.poller.Watch(c.fd, events, c) != nil {
		s.hangUp(c)
	}
}

// Ready takes one step: it sends, or else it serves one request.
func (c *connection) Ready(now core.Time, _ int, _ rawio.Events) {
	if len(c.output) == 0 && !c.take(now) || !c.send(now) {
		c.server.hangUp(c)
		return
	}
	// A socket is nearly always writable, so this also gives a waiting request its turn.
	if len(c.output) > 0 || c.lineEnd() >= 0 {
		c.server.deadline = min(c.server.deadline, c.stalledAt())
		c.server.await(c, rawio.Writable)
	} else {
		c.server.await(c, rawio.Readable)
	}
}

func (c *connection) stalledAt() core.Time {
	if len(c.output) == 0 {
		return core.Never
	}
	return c.active.Add(stallTime)
}

func (c *connection) lineEnd() int { return bytes.IndexByte(c.input[:c.buffered], '\n') }

// take serves the next request if it is complete. It returns false once the client has gone.
func (c *connection) take(now core.Time) bool {
	if c.lineEnd() < 0 {
		n, err := rawio.Read(c.fd, c.input[c.buffered:])
		if n == 0 {
			return errors.Is(err, unix.EAGAIN)
		}
		c.buffered += n
	}
	switch end := c.lineEnd(); {
	case c.topics != 0:
		c.buffered = 0
	case end >= 0:
		c.serve(now, c.input[:end])
		c.buffered = copy(c.input[:], c.input[end+1:c.buffered])
	case c.buffered == len(c.input):
		c.reply(Invalid, fmt.Appendf(nil, "a request is one line of fewer than %d bytes\n", maxRequest))
		c.last = true
	}
	return true
}

func (c *connection) serve(now core.Time, line []byte) {
	s := c.server
	c.active = now
	s.request = Request{Words: split(s.words[:0], line)}
	if count := len(s.request.Words); count == 0 || count > maxWords {
		c.reply(Invalid, fmt.Appendf(nil, "a request has from 1 to %d words\n", maxWords))
		return
	}
	text, err := s.handler(now, &s.request)
	if err != nil {
		refusal := &Error{Outcome: Failed}
		errors.As(err, &refusal)
		c.reply(refusal.Outcome, []byte(err.Error()+"\n"))
		return
	}
	c.reply(OK, text)
	c.topics = s.request.Stream
	s.topics |= c.topics
}

func (c *connection) reply(outcome Outcome, text []byte) {
	c.output = append(appendHeader(c.output, outcome, len(text)), text...)
}

// send returns false if the connection is at its end.
func (c *connection) send(now core.Time) bool {
	if len(c.output) == 0 {
		return true
	}
	n, err := rawio.Write(c.fd, c.output[c.sent:])
	if err != nil {
		return errors.Is(err, unix.EAGAIN)
	}
	if c.active, c.sent = now, c.sent+n; c.sent < len(c.output) {
		return true
	}
	c.output, c.sent = c.output[:0], 0
	if cap(c.output) > 2*maxBacklog {
		c.output = nil
	}
	if c.missed > 0 {
		c.reply(Failed, fmt.Appendf(nil, "%d lines were lost, as they were not read in time\n", c.missed))
		c.missed = 0
	}
	return !c.last
}

func (c *connection) publish(now core.Time, text []byte) {
	if len(c.output)+len(text) > maxBacklog {
		c.missed++
		return
	}
	idle := len(c.output) == 0
	if c.reply(OK, text); !idle {
		return
	}
	if !c.send(now) {
		c.server.hangUp(c)
	} else if len(c.output) > 0 {
		c.server.await(c, rawio.Writable)
	}
}

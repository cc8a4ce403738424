package control

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

// Request is one line from a client. Its words are valid only during the call.
type Request struct {
	Words [][]byte
	// Stream is for the handler to set, to have the client get all that is
	// published to those topics from then on.
	Stream Topics
}

// Topics is a set of streams, whose meaning is the handler's.
type Topics uint8

// Handler answers a request with a text or an error, which counts as Failed
// unless it is an *Error.
type Handler func(now core.Time, request *Request) ([]byte, error)

// Server serves the socket from an event loop. It never waits for a client, and
// takes one request from each in a turn of the loop.
type Server struct {
	poller   *rawio.Poller
	handler  Handler
	path     string
	listener int
	clients  []connection
	request  Request
	words    [maxWords + 1][]byte
	// topics is what any client listens to.
	topics   Topics
	deadline core.Time
	// Evicted counts the clients that were cut off.
	Evicted uint64
}

// stallTime is how long a client may leave a reply unread.
const stallTime = 10 * time.Second

// Listen makes a socket that only its owner and root can use. It takes the place
// of one that a dead daemon left, but not of a live one or of any other file.
func Listen(poller *rawio.Poller, path string, clients int, handler Handler) (*Server, error) {
	s := &Server{poller: poller, handler: handler, path: path, clients: make([]connection, clients), deadline: core.Never}
	if err := s.listen(); err != nil {
		return nil, fmt.Errorf("control socket %s: %w", path, err)
	}
	return s, nil
}

func (s *Server) listen() (err error) {
	if err := clearPath(s.path); err != nil {
		return err
	}
	if s.listener, err = rawio.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0); err != nil {
		return err
	}
	// Linux gives the file the socket's mode, so it is never open to others.
	err = unix.Fchmod(s.listener, 0o600)
	if err == nil {
		err = unix.Bind(s.listener, &unix.SockaddrUnix{Name: s.path})
	}
	if err == nil {
		err = errors.Join(unix.Listen(s.listener, 64), s.poller.Watch(s.listener, rawio.Readable, rawio.HandlerFunc(s.accept)))
	}
	if err != nil {
		s.stopListening()
	}
	return err
}

func clearPath(path string) error {
	fd, err := connect(path)
	switch {
	case err == nil || errors.Is(err, unix.EAGAIN):
		_ = unix.Close(fd)
		return errors.New("another daemon is using it")
	case errors.Is(err, unix.ENOENT):
		return os.MkdirAll(filepath.Dir(path), 0o755)
	case !errors.Is(err, unix.ECONNREFUSED):
		return err
	}
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != os.ModeSocket {
		return errors.New("a file that is no socket is in the way")
	}
	return os.Remove(path)
}

// Restore makes the socket again if something has removed its file.
func (s *Server) Restore() error {
	if _, err := os.Lstat(s.path); !errors.Is(err, os.ErrNotExist) {
		return nil
	}
	s.stopListening()
	return s.listen()
}

// Close hangs up on every client, and removes the socket.
func (s *Server) Close() {
	_ = os.Remove(s.path)
	for i := range s.clients {
		s.hangUp(&s.clients[i])
	}
	s.stopListening()
}

func (s *Server) stopListening() {
	s.poller.Forget(s.listener)
	_ = unix.Close(s.listener)
	s.listener = -1
}

// accept gives a newcomer the place of the client that has been quiet for longest
// if there is no other, so that stuck clients never lock an operator out. One that
// listens to a stream is the last to go.
func (s *Server) accept(now core.Time, _ int, _ rawio.Events) {
	fd, _, err := unix.Accept4(s.listener, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
	if err != nil {
		return
	}
	c := &s.clients[0]
	for i := range s.clients {
		if s.clients[i].yieldsBefore(c) {
			c = &s.clients[i]
		}
	}
	if c.open {
		s.Evicted++
		s.hangUp(c)
	}
	c.server, c.fd, c.open, c.active = s, fd, true, now
	s.await(c, rawio.Readable)
}

func (s *Server) hangUp(c *connection) {
	if !c.open {
		return
	}
	s.poller.Forget(c.fd)
	_ = unix.Close(c.fd)
	*c = connection{}
	s.topics = 0
	for i := range s.clients {
		s.topics |= s.clients[i].topics
	}
}

// Wanted reports whether any client listens to one of the topics.
func (s *Server) Wanted(topics Topics) bool { return s.topics&topics != 0 }

// Publish sends a text to the clients that listen to one of the topics. A client
// that has fallen too far behind misses it, and is later told how many it missed.
func (s *Server) Publish(now core.Time, topics Topics, text []byte) {
	for i := range s.clients {
		if c := &s.clients[i]; c.topics&topics != 0 {
			c.publish(now, text)
		}
	}
}

// Deadline is when Advance next has work.
func (s *Server) Deadline() core.Time { return s.deadline }

// Advance cuts off the clients that do not read their replies.
func (s *Server) Advance(now core.Time) {
	if now < s.deadline {
		return
	}
	s.deadline = core.Never
	for i := range s.clients {
		switch c := &s.clients[i]; {
		case len(c.output) == 0 || c.topics != 0:
		case now.Sub(c.active) >= stallTime:
			s.Evicted++
			s.hangUp(c)
		default:
			s.deadline = min(s.deadline, c.active.Add(stallTime))
		}
	}
}

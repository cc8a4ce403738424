// Package session is the DLEP session of RFC 8175 sections 7 and 8, for both
// roles. It does no I/O: bytes and time go in, bytes and readings come out.
package session

import (
	"time"

	"manetd/core"
	"manetd/dlep/internal/wire"
)

const (
	// initializationLimit is our own heuristic, as 12.5 asks.
	initializationLimit = 10 * time.Second
	// silentIntervals of the peer's end a session; 7.3.1 wants at least two.
	silentIntervals = 3
	// terminationIntervals is the wait for a Session Termination Response (7.4).
	terminationIntervals = 4

	// Requests and updates wait while pauseOutput bytes are unsent. Responses
	// cannot wait, so a peer that lets maxOutput bytes pile up is dropped.
	pauseOutput = 2 << 10
	maxOutput   = 16 << 10
	// readSize keeps the answers to one read well below maxOutput.
	readSize = 2 << 10
	// spare is room for the longest message that we write.
	spare = 2 << 10
)

// State is a state of section 7. Peer Discovery is not the session's affair.
type State uint8

// The states.
const (
	Reset State = iota
	Initialization
	InSession
	Termination
)

// Config is what both roles need.
type Config struct {
	Heartbeat core.Duration
	PeerType  string
	// Secured is the modem's Secured Medium flag.
	Secured      bool
	Destinations int
	// Report takes a router's readings, and Notify either role's events. Neither
	// has its interface filled in.
	Report func(core.Reading)
	Notify func(core.Event)
}

// Peer is what the other end said about itself in the latest session.
type Peer struct {
	Type      []byte
	Secured   bool
	Heartbeat core.Duration
	// Ignored is an unknown item that was passed over, or zero.
	Ignored wire.ItemType
}

// role is what a router and a modem do differently.
type role interface {
	// initialize takes the peer's first message.
	initialize(m *wire.Message) wire.Fault
	// handle takes a later one that concerns destinations or a Session Update.
	handle(m *wire.Message) wire.Fault
	// resume sends what had to wait.
	resume()
	// release forgets what the session knew (7.5).
	release()
}

// Session is the part that both roles share. It serves one connection after another.
type Session struct {
	config Config
	role   role
	// from is the peer's role, and first is the message that it must start with.
	from  wire.Role
	first wire.Type

	state   State
	now     core.Time
	in      []byte
	out     wire.Writer
	message wire.Message
	// paused says that the role has something to send.
	paused        bool
	nextHeartbeat core.Time
	expiry        core.Time

	// Peer describes the other end, and Began is when the latest session did.
	Peer  Peer
	Began core.Time
	// Count is how many sessions have come up.
	Count uint64
	// Ending is why the latest connection ended, and EndingText the peer's words.
	Ending     wire.Fault
	EndingText []byte
}

func newSession(config Config, role role, from wire.Role, first wire.Type) Session {
	return Session{
		config: config, role: role, from: from, first: first,
		in:         make([]byte, 0, wire.MaxSize),
		out:        wire.Writer{Bytes: make([]byte, 0, maxOutput+spare)},
		Peer:       Peer{Type: make([]byte, 0, wire.MaxText)},
		EndingText: make([]byte, 0, wire.MaxText),
	}
}

// State returns the state. In Reset, the caller sends what output remains and
// closes the connection.
func (s *Session) State() State { return s.state }

// Start begins a session on a new connection.
func (s *Session) Start(now core.Time) {
	s.state, s.now, s.paused = Initialization, now, false
	s.in, s.out.Bytes = s.in[:0], s.out.Bytes[:0]
	s.nextHeartbeat, s.expiry = core.Never, now.Add(initializationLimit)
}

// Input returns room for bytes from the peer. Received must follow.
func (s *Session) Input() []byte { return s.in[len(s.in):min(len(s.in)+readSize, cap(s.in))] }

// Received acts on n bytes that were put into Input.
func (s *Session) Received(now core.Time, n int) {
	s.now = now
	rest := s.in[:len(s.in)+n]
	for size := wire.Size(rest); size > 0 && s.state != Reset; size = wire.Size(rest) {
		s.dispatch(rest[:size])
		rest = rest[size:]
		s.checkOutput()
	}
	if s.state == Reset {
		rest = nil
	}
	s.in = s.in[:copy(s.in[:len(rest)], rest)]
}

// Output returns the bytes that wait to be sent.
func (s *Session) Output() []byte { return s.out.Bytes }

// Sent takes n bytes off Output, which may make room for more.
func (s *Session) Sent(n int) {
	s.out.Bytes = s.out.Bytes[:copy(s.out.Bytes, s.out.Bytes[n:])]
	if s.paused && s.state == InSession {
		s.paused = false
		s.role.resume()
	}
}

// Deadline returns when Advance is next needed.
func (s *Session) Deadline() core.Time {
	if s.state == Reset {
		return core.Never
	}
	return min(s.nextHeartbeat, s.expiry)
}

// Advance runs the timers.
func (s *Session) Advance(now core.Time) {
	s.now = now
	switch {
	case now < s.Deadline():
	case now < s.expiry:
		s.out.Begin(wire.Heartbeat)
		s.nextHeartbeat = now.Add(s.config.Heartbeat)
		s.checkOutput()
	case s.state == InSession:
		s.terminate(wire.Fault{Why: "no heartbeat from the peer", Code: wire.TimedOut}, nil)
	default:
		s.Abort("no initialization from the peer, or none with TTL 255")
	}
}

// Terminate ends the session in order, for a reason of our own.
func (s *Session) Terminate(now core.Time, why string) {
	s.now = now
	if s.state == InSession {
		s.terminate(wire.Fault{Why: why, Code: wire.ShuttingDown}, nil)
	} else {
		s.Abort(why)
	}
}

// Abort resets the session without a word, as when the connection is lost (7.5.1).
func (s *Session) Abort(why string) { s.leave(Reset, wire.Fault{Why: why}, nil) }

func (s *Session) checkOutput() {
	if len(s.out.Bytes) > maxOutput {
		s.Abort("the peer does not read")
	}
}

// mayOriginate reports whether a request or update can go out now. If it only
// lacks room, the role's resume is called later.
func (s *Session) mayOriginate() bool {
	if len(s.out.Bytes) >= pauseOutput {
		s.paused = true
		return false
	}
	return s.state == InSession
}

func (s *Session) dispatch(data []byte) {
	m := &s.message
	fault := m.Decode(data, s.from)
	switch {
	case s.state == Termination:
		s.awaitTermination(m)
		return
	case s.state == Initialization && s.from == wire.Router && (fault.Found() || m.Type != s.first):
		// A modem must not answer a bad start (7.2).
		if !fault.Found() {
			fault = unexpected(m)
		}
		s.leave(Reset, fault, nil)
		return
	case fault.Found():
	case m.Type == wire.SessionTermination:
		s.out.Begin(wire.SessionTerminationResponse)
		s.leave(Reset, wire.Fault{Why: "the peer ended the session", Code: m.Code}, m.StatusText)
		return
	case m.Code.Terminates(): // 12.2
		s.terminate(wire.Fault{Why: "the peer reported an error", Code: m.Code, Message: m.Type}, m.StatusText)
		return
	case s.state == Initialization:
		fault = s.initialize(m)
	case m.Type != wire.Heartbeat:
		fault = s.role.handle(m)
	}
	if fault.Found() {
		s.terminate(fault, nil)
		return
	}
	s.expiry = s.now.Add(silentIntervals * max(s.Peer.Heartbeat, time.Second))
}

func (s *Session) initialize(m *wire.Message) wire.Fault {
	if m.Type != s.first {
		return unexpected(m)
	}
	if fault := s.role.initialize(m); fault.Found() {
		return fault
	}
	s.Peer = Peer{Type: keep(s.Peer.Type, m.PeerType), Secured: m.Secured, Heartbeat: m.Heartbeat, Ignored: m.Ignored}
	s.state, s.Began, s.nextHeartbeat = InSession, s.now, s.now.Add(s.config.Heartbeat)
	s.Count++
	s.config.Notify(core.Event{Kind: core.Notice, What: "DLEP session up", Routine: true})
	if m.Ignored != 0 {
		s.config.Notify(core.Event{Kind: core.Notice, What: "DLEP item ignored", Why: "unknown item", Value: uint64(m.Ignored)})
	}
	s.role.resume()
	return wire.Fault{}
}

// awaitTermination ignores all but the end (7.4). If both ends terminate at
// once, answering spares the peer its wait.
func (s *Session) awaitTermination(m *wire.Message) {
	if m.Type == wire.SessionTermination {
		s.out.Begin(wire.SessionTerminationResponse)
	}
	if m.Type == wire.SessionTermination || m.Type == wire.SessionTerminationResponse {
		s.state = Reset
	}
}

func (s *Session) terminate(fault wire.Fault, text []byte) {
	s.out.Begin(wire.SessionTermination).Status(fault.Code, text)
	s.nextHeartbeat, s.expiry = core.Never, s.now.Add(terminationIntervals*s.config.Heartbeat)
	s.leave(Termination, fault, text)
}

// leave moves to Termination or Reset. The first cause is the one that is kept.
func (s *Session) leave(next State, fault wire.Fault, text []byte) {
	was := s.state
	s.state = next
	if was != Initialization && was != InSession {
		return
	}
	// A peer that fails in the same way on every attempt is reported once.
	if was == InSession || fault != s.Ending {
		value := uint64(fault.Code)
		if fault.Item != 0 {
			value = uint64(fault.Item)
		}
		s.config.Notify(core.Event{Kind: core.Notice, What: "DLEP session ended", Why: fault.Why, Value: value})
	}
	s.Ending, s.EndingText = fault, keep(s.EndingText, text)
	if was == InSession {
		s.role.release()
	}
}

// respond writes a response that concerns one destination.
func (s *Session) respond(t wire.Type, mac wire.EUI, code wire.Code) *wire.Writer {
	return s.out.Begin(t).MAC(mac).Status(code, nil)
}

// greet adds the items that both initialization messages have.
func (s *Session) greet(w *wire.Writer) *wire.Writer {
	return w.HeartbeatInterval(s.config.Heartbeat).PeerType(s.config.PeerType, s.config.Secured)
}

// keep copies as much text as fits into the room that kept has.
func keep(kept, text []byte) []byte { return append(kept[:0], text[:min(len(text), cap(kept))]...) }

func unexpected(m *wire.Message) wire.Fault {
	return wire.Fault{Why: "unexpected message", Code: wire.UnexpectedMessage, Message: m.Type}
}

func unannounced(m *wire.Message) wire.Fault {
	return wire.Fault{Why: "unknown destination", Code: wire.InvalidDestination, Message: m.Type}
}

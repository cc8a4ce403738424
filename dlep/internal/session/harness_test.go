package session

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"manetd/core"
	"manetd/dlep/internal/wire"
)

var (
	alpha = core.MAC{2, 0, 0, 0, 1, 0xa}
	beta  = core.MAC{2, 0, 0, 0, 1, 0xb}
	group = core.MAC{0x33, 0x33, 0, 0, 0, 5}
)

// rig is a router and a modem in virtual time. A test either joins them with
// settle, or plays one of them with say and expect.
type rig struct {
	t        testing.TB
	now      core.Time
	router   *Router
	modem    *Modem
	readings []core.Reading
	events   []core.Event
}

func newRig(t testing.TB, destinations int, request wire.Metrics) *rig {
	r := &rig{t: t, readings: make([]core.Reading, 0, 64), events: make([]core.Event, 0, 16)}
	config := Config{
		Heartbeat: 2 * time.Second, PeerType: "test", Destinations: destinations,
		Report: func(reading core.Reading) { r.readings = append(r.readings, reading) },
		Notify: func(event core.Event) { r.events = append(r.events, event) },
	}
	r.router, r.modem = NewRouter(config, request), NewModem(config)
	return r
}

// joined returns a rig that is in session.
func joined(t testing.TB) *rig {
	r := newRig(t, 8, wire.Metrics{})
	r.connect()
	return r
}

func (r *rig) connect() {
	r.router.Start(r.now)
	r.modem.Start(r.now)
	r.settle()
}

func (r *rig) feed(to *Session, data []byte) {
	for len(data) > 0 && to.State() != Reset {
		n := copy(to.Input(), data)
		to.Received(r.now, n)
		data = data[n:]
	}
}

// pass carries what one end has written to the other.
func (r *rig) pass(from, to *Session) bool {
	n := len(from.Output())
	r.feed(to, from.Output())
	from.Sent(n)
	return n > 0
}

func (r *rig) settle() {
	for busy := true; busy; {
		busy = r.pass(&r.router.Session, &r.modem.Session)
		busy = r.pass(&r.modem.Session, &r.router.Session) || busy
	}
}

// run lets time pass, with the two ends joined.
func (r *rig) run(d core.Duration) {
	for end := r.now.Add(d); r.now < end; {
		r.now = min(end, r.router.Deadline(), r.modem.Deadline())
		r.router.Advance(r.now)
		r.modem.Advance(r.now)
		r.settle()
	}
}

func (r *rig) radio(reading core.Reading) {
	r.modem.Report(r.now, &reading)
	r.settle()
}

func (r *rig) say(to *Session, w *wire.Writer) { r.feed(to, w.Bytes) }

func begin(t wire.Type) *wire.Writer { return new(wire.Writer).Begin(t) }

func about(t wire.Type, mac core.MAC) *wire.Writer { return begin(t).MAC(wire.EUI48(mac)) }

// with adds metrics, as pairs of type and value.
func with(w *wire.Writer, pairs ...uint64) *wire.Writer {
	var metrics wire.Metrics
	for i := 0; i < len(pairs); i += 2 {
		metrics.Set(wire.ItemType(pairs[i]), pairs[i+1])
	}
	return w.Metrics(&metrics, metrics.Present)
}

const (
	mdrt    = uint64(wire.MaxTransmitRate)
	cdrt    = uint64(wire.TransmitRate)
	latency = uint64(wire.Latency)
	rlqr    = uint64(wire.ReceiveQuality)
	rlqt    = uint64(wire.TransmitQuality)
)

// take returns and discards an end's output, as "Type=status" joined by commas.
func (r *rig) take(from *Session) string {
	r.t.Helper()
	var lines []string
	for rest := from.Output(); len(rest) > 0; rest = rest[wire.Size(rest):] {
		var m wire.Message
		if fault := m.Decode(rest[:wire.Size(rest)], (wire.Router|wire.Modem)&^from.from); fault.Found() {
			r.t.Fatalf("sent a bad message: %v", fault)
		}
		line := m.Type.String()
		if m.StatusText != nil {
			line += fmt.Sprintf("=%d", m.Code)
		}
		lines = append(lines, line)
	}
	from.Sent(len(from.Output()))
	return strings.Join(lines, ", ")
}

func (r *rig) expect(from *Session, want string) {
	r.t.Helper()
	if got := r.take(from); got != want {
		r.t.Errorf("sent %q, want %q", got, want)
	}
}

func (r *rig) expectReadings(want ...core.Reading) {
	r.t.Helper()
	for i := range want {
		want[i].Source = core.SourceDLEP
	}
	if got, want := fmt.Sprintf("%+v", r.readings), fmt.Sprintf("%+v", want); got != want {
		r.t.Errorf("readings\n%s\nwant\n%s", got, want)
	}
	r.readings = r.readings[:0]
}

func (r *rig) expectInSession() {
	r.t.Helper()
	if r.router.State() != InSession || r.modem.State() != InSession {
		r.t.Fatalf("the session ended: router %q, modem %q", r.router.Ending, r.modem.Ending)
	}
}

func rate(n uint64) core.Optional[uint64]  { return core.Known(n) }
func count(n uint32) core.Optional[uint32] { return core.Known(n) }

var sourceLost = core.Reading{Presence: core.SourceLost}

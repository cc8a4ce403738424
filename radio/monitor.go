package radio

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
	"manetd/core"
	"manetd/radio/internal/nl80211"
)

const (
	// A radio without stations is polled at this interval, in case an event was missed.
	idleInterval   = 2 * time.Second
	surveyInterval = 5 * time.Second
	// dumpBuffer is above the most that the kernel puts in one part of a dump unasked.
	dumpBuffer = 16 << 10
	// maxParts bounds a dump, and so the time that it can hold up the loop.
	maxParts = 256
)

// Reporter takes readings. A reading is valid only during the call.
type Reporter interface {
	Report(now core.Time, reading *core.Reading)
}

// Monitor reports the stations of Wi-Fi interfaces. It opens nothing until it
// has one to watch.
type Monitor struct {
	poller   *rawio.Poller
	reporter Reporter
	radios   []*watched

	family uint16
	// requests and events are sockets, open while there are radios.
	requests, events int
	sequence         uint32
	builder          nl.Builder
	buffer           []byte
	reading          core.Reading
	prober           prober
}

// watched is one Wi-Fi interface.
type watched struct {
	index                           int
	config                          core.LinkConfig
	nextPoll, nextSurvey, nextProbe core.Time
	survey                          nl80211.Survey
	busy                            core.Optional[uint32]
	stations                        int
	// probed is the station whose turn came last.
	probed core.MAC
	// reports has a bit for each of the figures that the driver has ever given.
	reports uint16
	failure error
}

// NewMonitor makes a monitor that watches nothing yet.
func NewMonitor(poller *rawio.Poller, reporter Reporter) *Monitor {
	return &Monitor{poller: poller, reporter: reporter, requests: -1, events: -1, prober: prober{fd: -1}}
}

// Watch starts to report an interface's stations, or applies new settings.
func (m *Monitor) Watch(now core.Time, index int, config *core.LinkConfig) error {
	w := m.radio(index)
	if w == nil {
		if len(m.radios) == 0 {
			if err := m.open(); err != nil {
				m.Close()
				return fmt.Errorf("listen to nl80211: %w", err)
			}
		}
		w = &watched{index: index}
		m.radios = append(m.radios, w)
	}
	w.config, w.nextPoll = *config, now
	return nil
}

func (m *Monitor) open() error {
	s, err := dial()
	if err != nil {
		return err
	}
	defer s.close()
	m.family, m.builder, m.buffer = s.family.ID, nl.NewBuilder(64), make([]byte, dumpBuffer)
	if m.requests, _, err = nl.Open(unix.NETLINK_GENERIC); err != nil {
		return err
	}
	if m.events, _, err = nl.Open(unix.NETLINK_GENERIC, s.group(unix.NL80211_MULTICAST_GROUP_MLME)); err != nil {
		return err
	}
	m.prober.open()
	return m.poller.Watch(m.events, rawio.Readable, rawio.HandlerFunc(m.readEvent))
}

// Forget stops watching an interface, if it was watched, and withdraws its figures.
func (m *Monitor) Forget(now core.Time, index int) {
	i := slices.Index(m.radios, m.radio(index))
	if i < 0 {
		return
	}
	m.radios = slices.Delete(m.radios, i, i+1)
	m.withdraw(now, index)
	if len(m.radios) == 0 {
		m.Close()
	}
}

// Close stops all watching.
func (m *Monitor) Close() {
	m.poller.Forget(m.events)
	for _, fd := range []*int{&m.requests, &m.events, &m.prober.fd} {
		if *fd >= 0 {
			_ = unix.Close(*fd)
			*fd = -1
		}
	}
	m.radios = nil
}

// Deadline is when Advance next has work, or core.Never.
func (m *Monitor) Deadline() core.Time {
	deadline := core.Never
	for _, w := range m.radios {
		deadline = min(deadline, w.nextPoll)
	}
	return deadline
}

// Advance polls the radios that are due.
func (m *Monitor) Advance(now core.Time) {
	for _, w := range m.radios {
		if now < w.nextPoll {
			continue
		}
		if now >= w.nextSurvey {
			w.nextSurvey = now.Add(surveyInterval)
			m.pollSurvey(w)
		}
		m.pollStations(now, w)
		if w.nextPoll = now.Add(w.config.PollInterval); w.stations == 0 {
			w.nextPoll = max(w.nextPoll, now.Add(idleInterval))
		}
	}
}

func (m *Monitor) pollSurvey(w *watched) {
	var current nl80211.Survey
	// Many drivers have no survey, which leaves its figures unknown.
	_ = m.dump(unix.NL80211_CMD_GET_SURVEY, w.index, func(attrs nl.Attributes) {
		if survey, inUse := nl80211.ReadSurvey(attrs); inUse {
			current = survey
		}
	})
	w.survey, w.busy = current, current.BusySince(&w.survey)
}

func (m *Monitor) pollStations(now core.Time, w *watched) {
	w.stations = 0
	w.failure = m.dump(unix.NL80211_CMD_GET_STATION, w.index, func(attrs nl.Attributes) {
		reading := &m.reading
		if w.stations++; !nl80211.Station(attrs, reading) {
			return
		}
		reading.Interface, reading.NoiseDBm, reading.Busy = w.index, w.survey.NoiseDBm, w.busy
		w.reports |= figuresIn(reading)
		m.prober.consider(w, reading)
		m.reporter.Report(now, reading)
	})
	m.prober.end(now, w)
}

// dump runs a dump to its end. The kernel makes each part during the call that
// comes before it, so there is never anything to wait for.
func (m *Monitor) dump(command uint8, index int, each func(nl.Attributes)) error {
	m.sequence++
	m.builder.Reset()
	m.builder.Begin(m.family, unix.NLM_F_DUMP, m.sequence, unix.GENL_HDRLEN)[0] = command
	m.builder.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index))
	if _, err := rawio.Write(m.requests, m.builder.Bytes()); err != nil {
		return err
	}
	for range maxParts {
		n, err := rawio.Read(m.requests, m.buffer)
		if err != nil {
			return err
		}
		for messages := nl.WalkMessages(m.buffer[:n]); messages.Next(); {
			switch {
			case messages.Sequence != m.sequence:
			case messages.Type == m.family:
				each(messages.Attributes(unix.GENL_HDRLEN))
			case messages.Errno() != 0:
				return messages.Errno()
			default:
				return nil
			}
		}
	}
	return unix.E2BIG
}

func (m *Monitor) readEvent(now core.Time, fd int, _ rawio.Events) {
	n, err := rawio.Read(fd, m.buffer)
	if errors.Is(err, unix.ENOBUFS) {
		// Events were lost, so start again from a fresh list of stations.
		for _, w := range m.radios {
			m.withdraw(now, w.index)
			w.nextPoll = now
		}
	}
	for messages := nl.WalkMessages(m.buffer[:n]); messages.Next(); {
		if messages.Type != m.family || len(messages.Body) == 0 {
			continue
		}
		nl80211.Station(messages.Attributes(unix.GENL_HDRLEN), &m.reading)
		w, mac := m.radio(m.reading.Interface), m.reading.MAC
		switch command := messages.Body[0]; {
		case w == nil || mac.IsZero():
		case command == unix.NL80211_CMD_NEW_STATION:
			w.nextPoll = now
		case command == unix.NL80211_CMD_DEL_STATION:
			m.reading = core.Reading{Interface: w.index, Source: core.SourceNL80211, Presence: core.Departed, MAC: mac}
			m.reporter.Report(now, &m.reading)
		}
	}
}

func (m *Monitor) withdraw(now core.Time, index int) {
	m.reading = core.Reading{Interface: index, Source: core.SourceNL80211, Presence: core.SourceLost}
	m.reporter.Report(now, &m.reading)
}

func (m *Monitor) radio(index int) *watched {
	for _, w := range m.radios {
		if w.index == index {
			return w
		}
	}
	return nil
}

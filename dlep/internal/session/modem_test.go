package session

import (
	"net/netip"
	"testing"

	"manetd/core"
	"manetd/dlep/internal/wire"
)

func TestReadingsCrossTheSession(t *testing.T) {
	r := joined(t)
	first, second := netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("192.0.2.8")
	up := core.Reading{MAC: alpha, IPv4: first, TransmitRate: rate(54e6), ReceiveRate: rate(6e6), Loss: count(120), LatencyMicros: count(900)}
	r.radio(up)
	r.radio(core.Reading{MAC: alpha, IPv4: second, TransmitRate: rate(1e6), ReceiveRate: rate(6e6)})
	if d := r.router.find(wire.EUI48(alpha)); d.Metrics.Get(wire.MaxTransmitRate) != 54e6 {
		t.Errorf("metrics %+v", d.Metrics)
	}
	r.radio(core.Reading{MAC: alpha, Presence: core.Departed})
	r.expectReadings(up,
		core.Reading{MAC: alpha, IPv4: second, TransmitRate: rate(1e6)},
		core.Reading{MAC: alpha, IPv4: second, Presence: core.Departed})
	if r.modem.slots.Len()+r.router.slots.Len() != 0 {
		t.Error("the destination is still in a table")
	}
}

func TestModemAnswersACapturedRouter(t *testing.T) {
	r := newRig(t, 8, wire.Metrics{})
	r.modem.Report(0, &core.Reading{MAC: alpha, TransmitRate: rate(6e6)})
	r.modem.Report(0, &core.Reading{MAC: beta})
	r.modem.Start(0)
	r.replay("dlep-announce", &r.modem.Session, 2, 46)
	r.expect(&r.modem.Session, "Session Initialization Response=0, Destination Up, Destination Up, "+
		"Link Characteristics Response=0, Destination Announce Response=2")
}

func TestModemDoesNotAnswerABadStart(t *testing.T) {
	for _, first := range []*wire.Writer{begin(wire.Heartbeat), begin(wire.SessionInitialization), begin(wire.SessionTermination).Status(0, nil)} {
		r := newRig(t, 8, wire.Metrics{})
		r.modem.Start(0)
		r.say(&r.modem.Session, first)
		r.expect(&r.modem.Session, "")
		if r.modem.State() != Reset {
			t.Errorf("%x left state %d", first.Bytes, r.modem.State())
		}
	}
}

func TestModemKeepsQuietAboutWhatWasDeclined(t *testing.T) {
	r := joined(t)
	s := &r.modem.Session
	r.modem.Report(0, &core.Reading{MAC: alpha, TransmitRate: rate(1)})
	r.modem.Report(0, &core.Reading{MAC: alpha, TransmitRate: rate(2)})
	r.say(s, about(wire.DestinationUpResponse, alpha).Status(wire.NotInterested, nil))
	r.modem.Report(0, &core.Reading{MAC: alpha, TransmitRate: rate(3)})
	r.expect(s, "Destination Up")
	r.say(s, about(wire.DestinationAnnounce, alpha))
	r.modem.Report(0, &core.Reading{MAC: alpha, TransmitRate: rate(4)})
	r.say(s, with(about(wire.LinkCharacteristicsRequest, alpha), cdrt, 5))
	r.say(s, about(wire.DestinationDown, alpha))
	r.modem.Report(0, &core.Reading{MAC: alpha, Presence: core.Departed})
	r.expect(s, "Destination Announce Response=0, Destination Update, Link Characteristics Response=2, Destination Down Response=0")
}

func TestRequestDuringADestinationUpIsUnexpected(t *testing.T) {
	r := joined(t)
	r.modem.Report(0, &core.Reading{MAC: alpha})
	r.say(&r.modem.Session, about(wire.DestinationDown, alpha))
	r.expect(&r.modem.Session, "Destination Up, Session Termination=129")
}

func TestNewSessionLearnsThousandsOfDestinations(t *testing.T) {
	const many = 2000
	r := newRig(t, many, wire.Metrics{})
	for i := range many + 1 {
		r.modem.Report(0, &core.Reading{MAC: core.MAC{2, 0, 0, 0, byte(i >> 8), byte(i)}})
	}
	for range 2 {
		r.readings = nil
		r.connect()
		r.expectInSession()
		if len(r.readings) != many || r.modem.Refused != 1 {
			t.Errorf("%d readings, %d refused", len(r.readings), r.modem.Refused)
		}
		r.router.Abort("test")
		r.modem.Abort("test")
	}
}

func TestModemWorksOutLossFromCounters(t *testing.T) {
	r := joined(t)
	counters := func(sent, retries, failed uint32) {
		r.radio(core.Reading{MAC: alpha, Transmitted: count(sent), Retries: count(retries), Failed: count(failed)})
	}
	counters(1000, 500, 70)
	counters(1002, 503, 70) // Too few to judge by.
	counters(1030, 510, 72) // 40 attempts, of which 12 failed.
	counters(5, 0, 0)       // The driver started again.
	counters(105, 0, 0)
	r.expectReadings(core.Reading{MAC: alpha, Loss: count(0)}, core.Reading{MAC: alpha, Loss: count(300)}, core.Reading{MAC: alpha, Loss: count(0)})
}

func TestModemPrefersAThroughputAndCountsItsRetriesOnce(t *testing.T) {
	r := joined(t)
	for i, trial := range []uint64{144e6, 6e6, 65e6} {
		frames := count(100 * uint32(i))
		r.radio(core.Reading{MAC: alpha, TransmitRate: rate(trial), Throughput: rate(30e6), Transmitted: frames, Retries: frames})
	}
	r.expectReadings(core.Reading{MAC: alpha, TransmitRate: rate(30e6), Loss: count(0)})
	if d := r.router.find(wire.EUI48(alpha)); d.Metrics.Get(wire.MaxTransmitRate) != 144e6 {
		t.Errorf("metrics %+v", d.Metrics)
	}
}

func TestModemGivesUpASilentStationBeforeTheRadioDoes(t *testing.T) {
	r := joined(t)
	for i, step := range []struct {
		silence, failed uint32
		up              bool
	}{{50, 7, true}, {500, 20, true}, {1500, 21, true}, {2000, 23, false}, {3000, 23, false}, {10, 23, true}, {9000, 23, true}, {10000, 23, false}} {
		r.radio(core.Reading{MAC: alpha, InactiveMillis: count(step.silence), Failed: count(step.failed)})
		if up := r.readings[len(r.readings)-1].Presence == core.Present; up != step.up {
			t.Errorf("step %d: up is %v", i, up)
		}
	}
}

func TestLostRadioIsALostSourceToTheRouter(t *testing.T) {
	r := joined(t)
	r.radio(core.Reading{MAC: alpha})
	r.radio(sourceLost)
	r.connect()
	r.radio(sourceLost)
	r.expectInSession()
	r.expectReadings(core.Reading{MAC: alpha, Loss: count(0)}, sourceLost)
}

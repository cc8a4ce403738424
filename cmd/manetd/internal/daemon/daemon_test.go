package daemon

import (
	"bytes"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"manetd/board"
	"manetd/board/testenv"
	"manetd/cmd/internal/assemble"
	"manetd/cmd/internal/control"
	"manetd/core"
)

func words(line string) [][]byte { return bytes.Fields([]byte(line)) }

func TestReportsAreRead(t *testing.T) {
	mac := core.MAC{2, 5: 7}
	for line, want := range map[string]core.Reading{
		"02:00:00:00:00:07 rate=5.5M rx_rate=250k throughput=1200 loss=2.5% busy=40 signal=-71 noise=-95 latency=1.5": {
			MAC: mac, TransmitRate: core.Known[uint64](5_500_000), ReceiveRate: core.Known[uint64](250_000),
			Throughput: core.Known[uint64](1200), Loss: core.Known[uint32](25), Busy: core.Known[uint32](400),
			SignalDBm: core.Known[int32](-71), NoiseDBm: core.Known[int32](-95), LatencyMicros: core.Known[uint32](1500),
		},
		"02-00-00-00-00-07 gone": {MAC: mac, Presence: core.Departed},
		"fe80::7 loss=0":         {IPv6: netip.MustParseAddr("fe80::7"), Loss: core.Known[uint32](0)},
		"10.0.0.7":               {IPv4: netip.MustParseAddr("10.0.0.7")},
		"reset":                  {Presence: core.SourceLost},
	} {
		want.Source = core.SourceDriver
		got, input := new(core.Reading), words(line)
		if err := parseReading(got, input); err != nil || *got != want {
			t.Errorf("%s: got %+v (%v)", line, got, err)
		}
		testenv.NoAllocations(t, func() func() { return func() { _ = parseReading(got, input) } })
	}
}

func TestBadReportsNameTheCause(t *testing.T) {
	for line, want := range map[string]string{
		"02:00:00:00:07 rate=1": "neither a MAC address nor an IP address",
		"00:00:00:00:00:00":     "neither",
		"fe80::1%wlan0":         "neither",
		"::1 rate=-1":           "bits a second",
		"::1 rate=NaN":          "bits a second",
		"::1 rate=":             "bits a second",
		"::1 loss=101":          "0 to 100 percent",
		"::1 signal=70":         "dBm",
		"::1 speed=1":           `"speed=1": the keys are rate`,
		"::1 gone rate=1":       `"gone"`,
	} {
		if err := parseReading(new(core.Reading), words(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

// FuzzReport checks that a report that is accepted names somebody, with sane figures.
func FuzzReport(f *testing.F) {
	f.Add("02:00:00:00:00:07 rate=5.5M loss=2.5% signal=-71 latency=3ms")
	f.Add("fe80::7 gone")
	f.Fuzz(func(t *testing.T, line string) {
		var r core.Reading
		if len(words(line)) == 0 || parseReading(&r, words(line)) != nil || r.Presence == core.SourceLost {
			return
		}
		if r.MAC.IsZero() && !r.IPv4.IsValid() && !r.IPv6.IsValid() || r.Loss.Value > 1000 || r.TransmitRate.Value > 1e12 {
			t.Errorf("%q gives %+v", line, r)
		}
	})
}

func TestUsersAreFoundByNameOrNumber(t *testing.T) {
	const accounts = "root:x:0:0::/root:/bin/sh\nbroken\nmanetd:x:89:90::/:/bin/false\n"
	for name, want := range map[string]string{"manetd": "89 90 true", "89": "89 90 true", "77": "77 77 true", "other": "0 0 false", "-1": "0 0 false"} {
		if uid, gid, err := findUser(accounts, name); fmt.Sprint(uid, gid, err == nil) != want {
			t.Errorf("%s: got %d, %d and %v", name, uid, gid, err)
		}
	}
}

// loggingDaemon can do nothing but log, into a pipe.
func loggingDaemon(t *testing.T) (d *daemon, read func() string) {
	from, to, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	d = &daemon{server: new(control.Server)}
	d.log.configure(&board.Config{LogLevel: board.LogInfo, Engine: core.DefaultConfig(core.OSPFv3)})
	d.log.fd = int(to.Fd())
	return d, func() string {
		defer from.Close()
		to.Close()
		text, _ := io.ReadAll(from)
		return string(text)
	}
}

func TestLogRateIsLimitedAndOwnsUpToWhatItLeftOut(t *testing.T) {
	d, read := loggingDaemon(t)
	for ; d.now < core.Time(10*time.Second); d.now = d.now.Add(time.Millisecond) {
		d.say(board.LogInfo, "chatter")
		d.say(board.LogDebug, "detail")
	}
	d.now = d.now.Add(time.Minute)
	d.say(board.LogError, "calm")
	log := read()
	// 20 lines a second for 10 s, and a burst of 3 s.
	if lines := strings.Count(log, "chatter\n"); lines != 260 || !strings.HasSuffix(log, "chatter\nwarning: 9740 log lines were left out\nerror: calm\n") {
		t.Errorf("%d lines, ending in %q", lines, log[len(log)-80:])
	}
}

func TestLogThatNobodyReadsDoesNotBlock(t *testing.T) {
	d, read := loggingDaemon(t)
	for range 20000 {
		d.now = d.now.Add(time.Second)
		d.say(board.LogInfo, strings.Repeat("x", 100))
	}
	if lines := strings.Count(read(), "\n"); d.log.lost == 0 || uint64(lines)+d.log.lost != 20000 {
		t.Errorf("%d lines written and %d lost", lines, d.log.lost)
	}
}

func TestDropsAreLoggedOnceAMinuteWithoutAllocating(t *testing.T) {
	d, read := loggingDaemon(t)
	drop := core.Event{Kind: core.PacketDropped, What: "checksum"}
	for ; d.now < core.Time(150*time.Second); d.now = d.now.Add(10 * time.Millisecond) {
		drop.Router++
		d.announce(&drop)
	}
	neighbor := &core.Event{Kind: core.NeighborChanged, Router: 7, What: "down", Why: "silent"}
	testenv.NoAllocations(t, func() func() { return func() { d.announce(neighbor); d.announce(&drop) } })
	if log := read(); strings.Count(log, "warning: drop ") != 3 || !strings.HasSuffix(log, "\nneighbor 0.0.0.7 down: silent\n") {
		t.Errorf("the log is %q", log)
	}
}

// startInPlace starts a daemon in the test's own process, with lo alone.
func startInPlace(t *testing.T, text string) *daemon {
	dir, err := os.MkdirTemp("", "manetd")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	text = fmt.Sprintf("socket = %q\nstate_dir = %q\nprotocol = 'isis'\n%s\n[[interface]]\nname = 'lo'", filepath.Join(dir, "socket"), dir, text)
	load := func() (*board.Config, error) { return board.Parse([]byte(text)) }
	d := &daemon{options: Options{Load: load, NewEngine: assemble.Engine}, retryAt: core.Never}
	if d.config, err = load(); err == nil {
		err = d.start()
	}
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestNormalStartLogsNoWarning(t *testing.T) {
	d, read := loggingDaemon(t)
	d.ports = []*port{{Interface: core.Interface{Index: 3, Name: "wlan0"}, problem: "waiting for a link-local address"}}
	d.announce(&core.Event{Kind: core.PacketDropped, Interface: 3, What: "idle-interface"})
	d.announce(&core.Event{Kind: core.Notice, Interface: 3, What: "DLEP session up", Routine: true})
	d.announce(&core.Event{Kind: core.Notice, Interface: 3, What: "DLEP session ended"})
	if log := read(); log != "notice wlan0 DLEP session up\nwarning: notice wlan0 DLEP session ended\n" {
		t.Errorf("the log is %q", log)
	}
}

func TestWatchdogIsFedOnlyByTheLoop(t *testing.T) {
	if !testenv.InNamespace(t) {
		return
	}
	device := filepath.Join(t.TempDir(), "watchdog")
	if err := os.WriteFile(device, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	d := startInPlace(t, fmt.Sprintf("watchdog = %q\nwatchdog_timeout = 5", device))
	written := func() string {
		text, _ := os.ReadFile(device)
		return string(text)
	}
	for len(written()) < 2 {
		if err := d.turn(); err != nil || d.now > core.Time(time.Minute) {
			t.Fatalf("the watchdog is not fed: %v", err)
		}
	}
	time.Sleep(1500 * time.Millisecond)
	if d.close(); written() != "..V" {
		t.Errorf("the watchdog got %q, not two feedings and the magic close", written())
	}
}

func TestBadRequestsAreRefusedWithTheirCause(t *testing.T) {
	if !testenv.InNamespace(t) {
		return
	}
	d := startInPlace(t, "")
	defer d.close()
	for line, want := range map[string]string{
		"dance":                 `unknown request "dance"`,
		"show":                  "unknown request",
		"show all":              `no "all" to show`,
		"show routes dot":       "the format is text or json",
		"reload trial soon":     "from 1s to 24h",
		"reload trial 0s":       "from 1s to 24h",
		"reload confirm":        "no trial reload",
		"reload rollback":       "no trial reload",
		"report":                "an interface and a neighbor",
		"report wlan9 ::1 gone": `"wlan9" is not an interface in use`,
		"restart":               "no such file",
	} {
		if _, err := d.serve(0, &control.Request{Words: words(line)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
	if d.departure.begun() {
		t.Error("a refused request stops the daemon")
	}
}

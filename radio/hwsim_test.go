package radio

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/board/testenv/vm"
	"manetd/core"
)

// simulatedRadios is two for the monitor, one for the modes, and three for each network.
const simulatedRadios = 9

// TestSimulatedWiFi holds all that needs a real nl80211, so that one boot serves it.
func TestSimulatedWiFi(t *testing.T) {
	if !vm.IsGuest() {
		t.Parallel()
		vm.RunTest(t, t.Name(), simulatedRadios, "cmd/manetd")
		return
	}
	t.Run("monitor", testMonitor)
	t.Run("modes", testModes)
	t.Run("ibss", func(t *testing.T) { testTriangle(t, "ibss", 3) })
	t.Run("mesh", func(t *testing.T) { testTriangle(t, "mesh", 6) })
}

// BenchmarkRerouteOverWiFi reports the longest gap in a stream of pings, ten a
// second, across a link that breaks. The time is the guest's.
func BenchmarkRerouteOverWiFi(b *testing.B) {
	worst := map[string]float64{}
	for b.Loop() {
		output := vm.RunTest(b, "TestSimulatedWiFi", simulatedRadios, "cmd/manetd")
		for _, found := range regexp.MustCompile(`(\w+): pings stopped for (\d+) ms`).FindAllStringSubmatch(output, -1) {
			gap, _ := strconv.ParseFloat(found[2], 64)
			worst[found[1]] = max(worst[found[1]], gap)
		}
	}
	for mode, gap := range worst {
		b.ReportMetric(gap, mode+"-ms")
	}
}

// joinScript puts wlanN into a network. A fixed BSSID saves the wait for cells to merge.
func joinScript(mode string, radio int) string {
	if mode == "ibss" {
		return fmt.Sprintf("iw wlan%d set type ibss; ip link set wlan%[1]d up; iw wlan%[1]d ibss join test 2412 HT20 fixed-freq 02:ca:fe:00:00:01", radio)
	}
	return fmt.Sprintf("iw wlan%d set type mp; ip link set wlan%[1]d up; iw wlan%[1]d mesh join test freq 2412 HT20 mesh_fwding=0", radio)
}

// setGroups decides who hears whom: two radios do if their masks share a bit.
func setGroups(t *testing.T, radio int, mask uint) {
	t.Helper()
	sh(t, "echo %d >/sys/kernel/debug/ieee80211/phy%d/hwsim/group", mask, radio)
}

func radioMAC(radio int) core.MAC { return core.MAC{2, 0, 0, 0, byte(radio), 0} }

// listener runs a monitor, and keeps its last reading.
type listener struct {
	t        *testing.T
	poller   *rawio.Poller
	monitor  *Monitor
	last     core.Reading
	readings int
}

func (l *listener) Report(_ core.Time, reading *core.Reading) {
	l.last = *reading
	l.readings++
}

func (l *listener) until(what string, done func() bool) {
	for limit := l.poller.Now().Add(patience); !done(); {
		now, err := l.poller.Wait(min(limit, l.monitor.Deadline()))
		if err != nil || now >= limit {
			l.t.Fatalf("waiting for %s: %v, last reading %+v", what, err, l.last)
		}
		l.monitor.Advance(now)
	}
}

func testMonitor(t *testing.T) {
	sh(t, "%s; %s", joinScript("ibss", 0), joinScript("ibss", 1))
	defer sh(t, "ip link set wlan0 down; ip link set wlan1 down")
	// The signal is the sender's rx_rssi, written as unsigned, plus its power.
	sh(t, "iw wlan1 set txpower fixed 1000; printf %%u -85 >/sys/kernel/debug/ieee80211/phy1/hwsim/rx_rssi")
	index, config := indexOf(t, "wlan0"), core.DefaultInterface().Link
	l := &listener{t: t, poller: newPoller(t)}
	l.monitor = NewMonitor(l.poller, l)
	defer l.monitor.Close()
	if l.monitor.Deadline() != core.Never || l.monitor.Status(index) != nil {
		t.Error("a monitor without radios has work")
	}
	if err := l.monitor.Watch(l.poller.Now(), index, &config); err != nil {
		t.Fatal(err)
	}
	l.until("the signal", func() bool { return l.last.MAC == radioMAC(1) && l.last.SignalDBm == core.Known[int32](-75) })
	l.until("probes to teach the rate", func() bool { return l.last.Transmitted.Value >= 3 && l.last.Throughput.Value > 0 })

	sh(t, "iw wlan0 set bitrates legacy-2.4 1 ht-mcs-2.4 3")
	// MCS 3 in 20 MHz, with the long guard interval or the short.
	l.until("the forced rate", func() bool { return l.last.TransmitRate.Value == 26e6 || l.last.TransmitRate.Value == 28.9e6 })

	status := l.monitor.Status(index)
	if status.Mode != "ibss" || status.FrequencyMHz != 2412 || status.Wiphy != "phy0" || status.Stations != 1 || status.Problem != "" ||
		!slices.Contains(status.Capabilities, "mesh") || !slices.Contains(status.Capabilities, "vht") ||
		!slices.Contains(status.Reports, "failed") || slices.Contains(status.Reports, "noise") {
		t.Errorf("got %+v", status)
	}

	testenv.NoAllocations(t, func() func() {
		want := l.readings + int(2*surveyInterval/config.PollInterval)
		done := func() bool { return l.readings >= want }
		return func() { l.until("more polls", done) }
	})

	setGroups(t, 1, 0)
	l.until("failures", func() bool { return l.last.Failed.Value > 0 && l.last.InactiveMillis.Value > 1000 })
	sh(t, "iw wlan0 station del %v", radioMAC(1))
	l.until("the removal", func() bool { return l.last.Presence == core.Departed && l.last.MAC == radioMAC(1) })
	l.until("slower polls", func() bool { return l.monitor.Deadline().Sub(l.poller.Now()) > time.Second })
	setGroups(t, 1, 1)
	l.until("the return", func() bool { return l.last.Presence == core.Present })

	l.monitor.Forget(l.poller.Now(), index)
	if l.last.Presence != core.SourceLost || l.monitor.Deadline() != core.Never {
		t.Errorf("after Forget: %+v", l.last)
	}
}

func testModes(t *testing.T) {
	link := Link{Index: indexOf(t, "wlan2"), Name: "wlan2", Flags: unix.IFF_MULTICAST}
	for _, c := range [][2]string{
		{"iw wlan2 set type managed", "station manet pseudo-broadcast"},
		{"iw wlan2 set type __ap", "ap manet broadcast"},
		{"iw wlan2 set type ocb", "ocb manet broadcast"},
		{"iw wlan2 set type monitor", "monitor passive auto"},
		{joinScript("ibss", 2), "ibss manet broadcast"},
		{joinScript("mesh", 2), "mesh manet broadcast"},
		{joinScript("mesh", 2) + "; iw wlan2 set mesh_param mesh_fwding=1", "mesh manet pseudo-broadcast"},
	} {
		sh(t, "%s", c[0])
		found := Classify(link, &core.InterfaceConfig{})
		if got := fmt.Sprint(found.Mode, " ", found.Type, " ", found.Class); got != c[1] || found.Driver != "mac80211_hwsim" {
			t.Errorf("after %q: %+v, want %s", c[0], found, c[1])
		}
		sh(t, "ip link set wlan2 down")
	}
}

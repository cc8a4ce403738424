package board

import (
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	"manetd/board/testenv"
)

func TestProfile(t *testing.T) {
	for _, c := range []struct {
		path, model, meminfo string
		want                 Profile
		lsas                 int
	}{
		{"sys/firmware/devicetree/base/model", "GL.iNet GL-AR150\x00", "MemTotal:   59640 kB\nMemFree: 1 kB\n", Profile{"GL.iNet GL-AR150", 59640 << 10}, 4096},
		{"tmp/sysinfo/model", "Old\x1b Router\n", "MemTotal: 27800 kB\n", Profile{"Old Router", 27800 << 10}, 2048},
		{"sys/class/dmi/id/product_name", "APU2\n", "MemTotal: 8000000 kB\n", Profile{"APU2", 8000000 << 10}, 8192},
		{"nothing", "", "", Profile{}, 4096},
	} {
		got := detect(fstest.MapFS{c.path: {Data: []byte(c.model)}, "proc/meminfo": {Data: []byte(c.meminfo)}})
		if got != c.want || got.limits().LSAs != c.lsas {
			t.Errorf("got %+v with %d LSAs, want %+v with %d", got, got.limits().LSAs, c.want, c.lsas)
		}
	}
}

// A plain file stands in for the device, and collects what is written.
func TestWatchdogIsFedAndDisarmed(t *testing.T) {
	device := writeFile(t, filepath.Join(t.TempDir(), "watchdog"), "", 0o600)
	watchdog, err := OpenWatchdog(device, 20*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	if err := watchdog.Feed(); err != nil || readText(t, device) != "." || watchdog.Interval() != 5*time.Second {
		t.Errorf("fed %q every %v: %v", readText(t, device), watchdog.Interval(), err)
	}
	testenv.NoAllocations(t, func() func() { return func() { _ = watchdog.Feed() } })
	if err := watchdog.Close(); err != nil {
		t.Fatal(err)
	}
	if written := readText(t, device); written[len(written)-1] != 'V' {
		t.Errorf("%q lacks the magic close", written)
	}
	if _, err := OpenWatchdog(device+"-absent", time.Minute); err == nil {
		t.Error("a missing device was opened")
	}
}

func TestLEDBlinksLightsAndIsGivenBack(t *testing.T) {
	folder := t.TempDir()
	trigger := writeFile(t, filepath.Join(folder, "trigger"), "none [netdev]\n", 0o600)
	brightness := writeFile(t, filepath.Join(folder, "brightness"), "7\n", 0o600)
	writeFile(t, filepath.Join(folder, "max_brightness"), "255\n", 0o600)
	led, err := OpenLED(folder)
	if err != nil {
		t.Fatal(err)
	}
	led.Set(false)
	led.Set(true)
	led.Set(true)
	if err := led.Close(); err != nil {
		t.Fatal(err)
	}
	if got := readText(t, trigger) + " " + readText(t, brightness); got != "timer"+"none"+"netdev "+"0"+"255"+"7" {
		t.Errorf("wrote %q", got)
	}
	if _, err := OpenLED(filepath.Join(folder, "absent")); err == nil {
		t.Error("a missing LED was opened")
	}
}

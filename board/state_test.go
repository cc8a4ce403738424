package board

import (
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// flash is a medium that can lose its power. What a sync has not yet covered
// may or may not be on it afterwards.
type flash struct {
	// files is what a program sees, and durable is the least that survives.
	files, durable map[string]string
	// aftermaths lists what a power cut could have left, at any point so far.
	aftermaths []map[string]string
	readOnly   bool
	now        time.Time
	boot       string
	elapsed    time.Duration
	mac        string
}

func newFlash(files map[string]string) *flash {
	return &flash{files: maps.Collect(maps.All(files)), durable: maps.Collect(maps.All(files)), now: time.Unix(0, 0), boot: "first", mac: "a"}
}

func (f *flash) cut() {
	f.aftermaths = append(f.aftermaths, maps.Clone(f.files), maps.Clone(f.durable))
}

func (f *flash) readFile(path string) ([]byte, error) {
	text, found := f.files[path]
	if !found {
		return nil, fs.ErrNotExist
	}
	return []byte(text), nil
}

func (f *flash) writeFile(path string, data []byte) error {
	if f.readOnly {
		return unix.EROFS
	}
	for length := range len(data) + 1 {
		f.files[path] = string(data[:length])
		f.cut()
	}
	return nil
}

func (f *flash) rename(from, to string) error {
	f.files[to] = f.files[from]
	delete(f.files, from)
	f.cut()
	return nil
}

func (f *flash) syncDir(string) error {
	f.durable = maps.Clone(f.files)
	return nil
}

func (f *flash) date() time.Time                 { return f.now }
func (f *flash) uptime() (string, time.Duration) { return f.boot, f.elapsed }
func (f *flash) fingerprint() string             { return f.mac }

func TestStateSurvivesAPowerCutAtAnyPoint(t *testing.T) {
	medium := newFlash(nil)
	first := boot(medium, "/state", 0)
	medium.aftermaths = nil
	second := boot(medium, "/state", 0)
	duringBoot := len(medium.aftermaths)
	medium.cut()
	if err := second.RecordRestart(time.Minute); err != nil {
		t.Fatal(err)
	}
	for i, files := range medium.aftermaths {
		// A count is in use once Boot has returned it.
		used := first.BootCount
		if i >= duringBoot {
			used = second.BootCount
		}
		after := newFlash(files)
		after.boot = "second"
		if s := boot(after, "/state", 0); s.RouterID != first.RouterID || s.BootCount <= used || s.Grace != 0 || s.Warnings != nil {
			t.Fatalf("after count %d and a cut that left %q: %+v", used, files, s)
		}
	}
}

func TestRouterIDIsChosenOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "state")
	first, named, again := Boot(dir, 0), Boot(dir, 7), Boot(dir, 0)
	if first.RouterID == 0 || named.RouterID != 7 || again.RouterID != first.RouterID {
		t.Errorf("router IDs %v, %v, %v", first.RouterID, named.RouterID, again.RouterID)
	}
	if named.BootCount != first.BootCount+1 || again.BootCount != first.BootCount+2 {
		t.Errorf("boot counts %d, %d, %d", first.BootCount, named.BootCount, again.BootCount)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 || first.Warnings != nil {
		t.Errorf("files %v, warnings %q", entries, first.Warnings)
	}
}

func TestBoardsWithOneMACAddressChooseDifferentRouterIDs(t *testing.T) {
	ids := map[core.ID]bool{}
	for range 8 {
		ids[boot(newFlash(nil), "/state", 0).RouterID] = true
	}
	if len(ids) == 1 {
		t.Errorf("all chose %v", ids)
	}
}

func TestReadOnlyRoot(t *testing.T) {
	start := func(mac string, date time.Time) *State {
		medium := newFlash(nil)
		medium.readOnly, medium.mac, medium.now = true, mac, date
		return boot(medium, "/state", 0)
	}
	today := time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC)
	first, later, other := start("a", today), start("a", today.Add(time.Second)), start("b", time.Unix(0, 0))
	if first.RouterID != later.RouterID || first.RouterID == other.RouterID {
		t.Errorf("want one router ID for each board: %v, %v, %v", first.RouterID, later.RouterID, other.RouterID)
	}
	if later.BootCount <= first.BootCount || other.BootCount != 1 {
		t.Errorf("want counts that follow a right clock, else 1: %d, %d, %d", first.BootCount, later.BootCount, other.BootCount)
	}
	if len(first.Warnings) != 1 || !strings.Contains(first.Warnings[0], "read-only") || first.RecordRestart(time.Minute) == nil {
		t.Errorf("the failure is not reported: %q", first.Warnings)
	}
}

func TestBootCountRisesOverAWipeAndIgnoresTheClockOtherwise(t *testing.T) {
	medium := newFlash(nil)
	var counts []uint32
	for _, year := range []int{1970, 2060, 1970} {
		medium.now = time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)
		counts = append(counts, boot(medium, "/state", 0).BootCount)
	}
	if !slices.Equal(counts, []uint32{1, 2, 3}) {
		t.Errorf("counts %v", counts)
	}
	medium.files["/state/"+stateFile] = "\xff\xff\xff"
	medium.now = time.Date(2026, 1, 2, 0, 0, 0, 0, time.UTC)
	if s := boot(medium, "/state", 0); s.BootCount != 24*60*60 || len(s.Warnings) != 1 {
		t.Errorf("after damage: %+v", s)
	}
	medium.files["/state/"+stateFile] = record{bootCount: math.MaxUint32}.String()
	if s := boot(medium, "/state", 0); s.BootCount != math.MaxUint32 {
		t.Errorf("the count wrapped to %d", s.BootCount)
	}
}

func TestGraceIsLeftOnceAndWithinOneBoot(t *testing.T) {
	for _, c := range []struct {
		boot        string
		away, grace time.Duration
	}{{"first", 20 * time.Second, 40 * time.Second}, {"first", 61 * time.Second, 0}, {"second", time.Second, 0}} {
		medium := newFlash(nil)
		medium.elapsed = time.Hour
		if err := boot(medium, "/state", 0).RecordRestart(time.Minute); err != nil {
			t.Fatal(err)
		}
		medium.boot, medium.elapsed = c.boot, time.Hour+c.away
		if first, second := boot(medium, "/state", 0), boot(medium, "/state", 0); first.Grace != c.grace || second.Grace != 0 {
			t.Errorf("%+v: got %v and then %v", c, first.Grace, second.Grace)
		}
	}
}

func TestGraceOnTheRealClock(t *testing.T) {
	dir := t.TempDir()
	if err := Boot(dir, 0).RecordRestart(time.Hour); err != nil {
		t.Fatal(err)
	}
	if grace := Boot(dir, 0).Grace; grace <= 0 || grace > time.Hour {
		t.Errorf("grace is %v", grace)
	}
}

// versionOne has a line that a later release might add. Its checksum is from sha256sum.
const versionOne = "manetd-state 1\nrouter_id 1.2.3.4\nboot_count 17\nlater x\nchecksum 18c1d643\n"

func TestStateFormat(t *testing.T) {
	if got, err := parseRecord(versionOne); err != nil || got != (record{routerID: 0x01020304, bootCount: 17}) {
		t.Errorf("got %+v, %v", got, err)
	}
	for i := range len(versionOne) {
		for _, damaged := range []string{versionOne[:i], versionOne[:i] + string(versionOne[i]^1) + versionOne[i+1:]} {
			if _, err := parseRecord(damaged); err == nil {
				t.Errorf("%q was accepted", damaged)
			}
		}
	}
}

func FuzzStateFile(f *testing.F) {
	f.Add("router_id 1.2.3.4\nboot_count 17\nrestart_boot b\nrestart_until_ms 5\n")
	f.Add(versionOne)
	f.Fuzz(func(t *testing.T, text string) {
		// The second form gets past the checksum.
		for _, content := range []string{text, recordHeader + text + checksumLine(recordHeader+text)} {
			medium := newFlash(map[string]string{"/state/" + stateFile: content})
			first, second := boot(medium, "/state", 0), boot(medium, "/state", 0)
			if first.RouterID == 0 || first.BootCount == 0 || first.Grace < 0 ||
				second.RouterID != first.RouterID || second.BootCount < first.BootCount || second.Warnings != nil {
				t.Fatalf("%q gave %+v and then %+v", content, first, second)
			}
		}
	})
}

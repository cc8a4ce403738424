package board

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// State is what the daemon remembers from one start to the next. It is written
// once at each start, and once more before a graceful restart.
type State struct {
	// RouterID is the one to use: the file's, or else the stored one.
	RouterID core.ID
	// BootCount is higher than at any earlier start. It uses all 32 bits.
	BootCount uint32
	// Grace is the time left of a graceful restart, or zero on a cold start.
	Grace time.Duration
	// Warnings says what could not be read or stored, and what follows from it.
	Warnings []string

	dir    string
	stored record
	host   host
}

// host is what State needs from the machine, so that tests can cut its power.
type host interface {
	readFile(path string) ([]byte, error)
	// writeFile and syncDir return once the data or the folder is on the medium.
	writeFile(path string, data []byte) error
	rename(from, to string) error
	syncDir(dir string) error

	date() time.Time
	// uptime returns the kernel's name for this boot, and the time since it.
	uptime() (boot string, elapsed time.Duration)
	// fingerprint tells this board from others, or is empty.
	fingerprint() string
}

const stateFile = "manetd.state"

// Boot counts one more start in the state file under dir, and returns once that
// is on the medium. The router ID is the configuration's, or zero to use the
// stored one. Boot does not fail: a router without its state still routes.
func Boot(dir string, routerID core.ID) *State { return boot(linux{}, dir, routerID) }

func boot(machine host, dir string, routerID core.ID) *State {
	s := &State{dir: dir, host: machine}
	old, err := s.read()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.Warnings = append(s.Warnings, fmt.Sprintf("state is lost, starting afresh: %v", err))
	}
	if name, elapsed := machine.uptime(); name != "" && name == old.restartBoot {
		s.Grace = max(0, old.restartUntil-elapsed)
	}

	s.stored = record{routerID: old.routerID, bootCount: min(old.bootCount, math.MaxUint32-1) + 1}
	if err != nil {
		s.stored.bootCount = countFromDate(machine.date())
	}
	if routerID == 0 && old.routerID == 0 {
		s.stored.routerID = usableID(rand.Uint32())
	}
	if err := s.write(); err != nil {
		s.Warnings = append(s.Warnings, fmt.Sprintf("state is not stored, so the boot count follows the clock "+
			"and a router ID that is not set follows the MAC addresses: %v", err))
		s.stored.bootCount = max(s.stored.bootCount, countFromDate(machine.date()))
		if fingerprint := machine.fingerprint(); old.routerID == 0 && fingerprint != "" {
			s.stored.routerID = usableID(checksum(fingerprint))
		}
	}

	s.RouterID, s.BootCount = routerID, s.stored.bootCount
	if routerID == 0 {
		s.RouterID = s.stored.routerID
	}
	return s
}

// RecordRestart notes that a graceful restart begins now. A daemon that starts
// within the grace period, with no reboot between, gets the rest as its Grace.
func (s *State) RecordRestart(grace time.Duration) error {
	name, elapsed := s.host.uptime()
	s.stored.restartBoot, s.stored.restartUntil = name, elapsed+grace
	return s.write()
}

func (s *State) read() (record, error) {
	path := filepath.Join(s.dir, stateFile)
	text, err := s.host.readFile(path)
	if err != nil {
		return record{}, err
	}
	stored, err := parseRecord(string(text))
	if err != nil {
		return record{}, fmt.Errorf("%s: %w", path, err)
	}
	return stored, nil
}

// write leaves the old file or the new one, wherever the power fails.
func (s *State) write() error {
	path := filepath.Join(s.dir, stateFile)
	if err := s.host.writeFile(path+".new", []byte(s.stored.String())); err != nil {
		return err
	}
	if err := s.host.rename(path+".new", path); err != nil {
		return err
	}
	return s.host.syncDir(s.dir)
}

// countFromDate stands in for a boot count that is lost or cannot be stored.
// With a right clock it is above every earlier count, since starts are rarer
// than seconds. With a wrong one it is no worse than starting from 1.
func countFromDate(date time.Time) uint32 {
	const startOf2026 = 1767225600
	return uint32(min(max(date.Unix()-startOf2026, 1), math.MaxInt32))
}

// usableID keeps clear of 0.0.0.0, and of the small IDs that people choose.
func usableID(bits uint32) core.ID { return core.ID(bits&^(1<<31) | 1<<24) }

// linux is the real machine.
type linux struct{}

func (linux) readFile(path string) ([]byte, error) { return readSmallFile(path, 4096) }

func (linux) writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	// The folder may belong to a less trusted user, so follow no link in it.
	_ = os.Remove(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

func (linux) rename(from, to string) error { return os.Rename(from, to) }

func (linux) syncDir(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	if err = folder.Sync(); errors.Is(err, unix.EINVAL) {
		err = nil // a file system that cannot sync a folder
	}
	return errors.Join(err, folder.Close())
}

func (linux) date() time.Time { return time.Now() }

func (linux) uptime() (string, time.Duration) {
	name, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	var now unix.Timespec
	if err != nil || unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) != nil {
		return "", 0
	}
	return strings.TrimSpace(string(name)), time.Duration(now.Nano())
}

// fingerprint is the lowest MAC address, so that interfaces which appear later
// seldom change it. Local addresses, which are often random, come last.
func (linux) fingerprint() string {
	interfaces, _ := net.Interfaces()
	lowest := ""
	for i := range interfaces {
		if mac := interfaces[i].HardwareAddr; len(mac) == len(core.MAC{}) {
			if ranked := string(append([]byte{mac[0] & 2}, mac...)); lowest == "" || ranked < lowest {
				lowest = ranked
			}
		}
	}
	return lowest
}

package daemon

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// needed lets the daemon write routes and open raw sockets.
	needed = 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	// kept adds DLEP's port, which is a privileged one.
	kept = needed | 1<<unix.CAP_NET_BIND_SERVICE
)

func capabilities() (header unix.CapUserHeader, sets [2]unix.CapUserData, err error) {
	header.Version = unix.LINUX_CAPABILITY_VERSION_3
	err = unix.Capget(&header, &sets[0])
	return header, sets, err
}

func checkCapabilities() error {
	if _, sets, err := capabilities(); err == nil && sets[0].Effective&needed != needed {
		return errors.New("routing needs root, or the capabilities CAP_NET_ADMIN and CAP_NET_RAW")
	}
	return nil
}

// changeUser becomes another user for good, and keeps only the capabilities that
// routing needs.
func changeUser(name, stateDir string) error {
	if name == "" {
		return nil
	}
	accounts, _ := os.ReadFile("/etc/passwd")
	uid, gid, err := findUser(string(accounts), name)
	if err == nil && uid != os.Geteuid() {
		handOver(stateDir, uid, gid)
		err = become(uid, gid)
	}
	if err != nil {
		return fmt.Errorf("user %q: %w", name, err)
	}
	return nil
}

// findUser takes a number without an account as both user and group.
func findUser(accounts, name string) (uid, gid int, err error) {
	user, group := name, name
	for line := range strings.Lines(accounts) {
		if fields := strings.Split(line, ":"); len(fields) > 3 && (fields[0] == name || fields[2] == name) {
			user, group = fields[2], fields[3]
			break
		}
	}
	uid, userErr := strconv.Atoi(user)
	gid, groupErr := strconv.Atoi(group)
	if userErr != nil || groupErr != nil || uid < 0 || gid < 0 {
		return 0, 0, errors.New("there is no such account in /etc/passwd")
	}
	return uid, gid, nil
}

// handOver lets the user record a graceful restart. A folder that holds anything
// but the state, such as the configuration, stays its owner's.
func handOver(stateDir string, uid, gid int) {
	entries, err := os.ReadDir(stateDir)
	if err == nil && len(entries) == 1 && filepath.Ext(entries[0].Name()) == ".state" {
		if info, err := os.Stat(stateDir); err == nil && info.Mode()&os.ModeSticky == 0 {
			_ = os.Chown(stateDir, uid, gid)
		}
	}
}

// become works on every thread, as each has its own credentials.
func become(uid, gid int) error {
	header, sets, err := capabilities()
	if err != nil {
		return err
	}
	remaining := sets[0].Permitted & kept
	sets = [2]unix.CapUserData{{Effective: remaining, Permitted: remaining}}
	if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_KEEPCAPS, 1, 0); errno != 0 {
		return fmt.Errorf("keep capabilities, which needs a build without cgo: %w", errno)
	}
	if err := errors.Join(syscall.Setgroups(nil), syscall.Setgid(gid), syscall.Setuid(uid)); err != nil {
		return err
	}
	if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_CAPSET,
		uintptr(unsafe.Pointer(&header)), uintptr(unsafe.Pointer(&sets[0])), 0); errno != 0 {
		return fmt.Errorf("set capabilities: %w", errno)
	}
	_, _, _ = syscall.AllThreadsSyscall6(unix.SYS_PRCTL, unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0, 0)
	return nil
}

// Package vm is for tests only. It boots Debian's kernel in QEMU with simulated
// Wi-Fi radios, so that code meets a real nl80211. The guest has no network card,
// and the host needs no root, KVM or wireless support.
//
// A guest's clock counts its instructions and skips its idle time. How busy the
// host is therefore changes how long a run takes, but not what the guest sees.
package vm

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/testenv"
)

// Arch is a kind of machine.
type Arch struct {
	debian, kernel, qemu string
	options, console     string
}

// ownTime gives a guest 500 million instructions in each second of its own.
const ownTime = " -icount shift=1,sleep=off -rtc clock=vm"

// amd64 is a PC.
func amd64() Arch {
	return Arch{"amd64", "linux-image-amd64", "qemu-system-x86_64", "-cpu qemu64,+rdrand" + ownTime, "ttyS0"}
}

// MIPSLE is a Malta board with a little-endian 24Kc, which has no floating-point unit.
// It alone runs in the host's time: its kernel starts by polling the hardware
// clock for a second, which takes minutes when instructions are counted.
func MIPSLE() Arch {
	return Arch{"mipsel", "linux-image-4kc-malta", "qemu-system-mipsel", "-M malta -cpu 24Kc", "ttyS0"}
}

// ARMv7 is a board with a Cortex-A7.
func ARMv7() Arch {
	return Arch{"armhf", "linux-image-armmp", "qemu-system-arm", "-M virt -cpu cortex-a7" + ownTime, "ttyAMA0"}
}

// Machine is a guest to boot. It has busybox and iw.
type Machine struct {
	Arch      Arch
	MemoryMiB int
	// Radios counts mac80211_hwsim radios. Radio N is phyN and wlanN, with the
	// address 02:00:00:00:0N:00.
	Radios int
	// Modules are further kernel modules to load.
	Modules []string
	// Files maps paths in the guest to files or folders of the host's.
	Files map[string]string
	// Script is run by sh as root, with /proc, /sys, /dev and debugfs mounted.
	Script string
}

const (
	// hostLimit ends a guest that hangs.
	hostLimit  = 8 * time.Minute
	exitMarker = "vm: exit status "
)

const initScript = `#!/bin/busybox sh
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/tmp
/bin/busybox --install -s /bin
mount -t devtmpfs devtmpfs /dev
exec </dev/null >/dev/console 2>&1
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t debugfs debugfs /sys/kernel/debug
ip link set lo up
echo "vm: Linux $(uname -r) on $(uname -m)"
sh -e /modules/load && sh /script
echo "` + exitMarker + `$?"
sleep 1000000
`

// Run boots the machine and returns what it printed. The test fails unless the
// script exits with status 0.
func (m Machine) Run(t testing.TB) string {
	t.Helper()
	qemu := testenv.Program(t, m.Arch.qemu)
	found := fetch(t, m.Arch)
	kernel, err := found.image()
	if err != nil {
		t.Fatal(err)
	}
	initrd := filepath.Join(t.TempDir(), "initrd")
	if err := m.pack(found, initrd); err != nil {
		t.Fatal(err)
	}

	ctx, cancel := context.WithTimeout(t.Context(), hostLimit)
	defer cancel()
	command := exec.CommandContext(ctx, qemu, append(strings.Fields(m.Arch.options),
		"-accel", "tcg", "-m", strconv.Itoa(m.MemoryMiB),
		"-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-serial", "stdio",
		"-kernel", kernel, "-initrd", initrd,
		"-append", "console="+m.Arch.console+" loglevel=3 panic=-1 mitigations=off cryptomgr.notests")...)
	// QEMU is killed when the thread that started it ends.
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	screen := &console{done: cancel}
	command.Stdout, command.Stderr = screen, screen
	err = command.Run()
	output := screen.printed.String()
	if !strings.Contains(output, exitMarker) {
		t.Fatalf("the guest did not finish: %v\n%s", err, quote(output))
	}
	if !strings.Contains(output, exitMarker+"0\n") {
		t.Fatalf("the guest failed:\n%s", quote(output))
	}
	return output
}

// console collects a guest's output, and ends the guest after its last line,
// because not every board can turn itself off.
type console struct {
	printed bytes.Buffer
	line    []byte
	done    func()
}

func (c *console) Write(data []byte) (int, error) {
	for _, char := range data {
		if char == '\r' {
			continue
		}
		c.printed.WriteByte(char)
		if c.line = append(c.line, char); char == '\n' {
			if bytes.Contains(c.line, []byte(exitMarker)) {
				c.done()
			}
			c.line = c.line[:0]
		}
	}
	return len(data), nil
}

// quote keeps tools that read test output from taking the guest's for the host's.
func quote(output string) string {
	return "| " + strings.ReplaceAll(strings.TrimSpace(output), "\n", "\n| ")
}

func (m Machine) pack(found system, initrd string) error {
	image := &archive{dirs: map[string]bool{}}
	for _, dir := range []string{"dev", "etc", "proc", "run", "sys", "tmp", "var/run"} {
		image.dir(dir)
	}
	if err := image.copy("/", found.root); err != nil {
		return err
	}
	var load strings.Builder
	loaded := map[string]bool{}
	for _, module := range append([]string{"mac80211_hwsim"}, m.Modules...) {
		files, err := found.moduleFiles(module)
		if err != nil {
			return err
		}
		for _, file := range files {
			if loaded[file] {
				continue
			}
			loaded[file] = true
			name := "/modules/" + filepath.Base(file)
			if err := image.copy(name, file); err != nil {
				return err
			}
			options := ""
			if strings.Contains(name, "hwsim") {
				options = " radios=" + strconv.Itoa(m.Radios)
			}
			fmt.Fprintf(&load, "insmod %s%s\nrm %[1]s\n", name, options)
		}
	}
	for _, guest := range slices.Sorted(maps.Keys(m.Files)) {
		if err := image.copy(guest, m.Files[guest]); err != nil {
			return err
		}
	}
	image.add("/modules/load", unix.S_IFREG|0o644, []byte(load.String()))
	image.add("/script", unix.S_IFREG|0o644, []byte(m.Script))
	image.add("/init", unix.S_IFREG|0o755, []byte(initScript))
	return os.WriteFile(initrd, image.finish(), 0o600)
}

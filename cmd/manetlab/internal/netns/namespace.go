package netns

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Namespace is a network stack with lo up and forwarding on. The processes in it
// have their own /sys and /run too.
type Namespace struct {
	// Netlink talks to the namespace's kernel.
	Netlink *netlink.Handle
	// Dir is a scratch folder of its own.
	Dir string

	fd int
	// spawn runs functions on the one thread that has the namespace's mounts.
	spawn chan func()

	mutex     sync.Mutex
	processes []*Process
}

// New makes a namespace. It works only in a sandbox.
func New() (*Namespace, error) {
	dir, err := os.MkdirTemp(Scratch, "ns")
	if err != nil {
		return nil, err
	}
	// Daemons that give up root must still get at their files.
	if err := os.Chmod(dir, 0o755); err != nil {
		return nil, err
	}
	n := &Namespace{Dir: dir, fd: -1, spawn: make(chan func())}
	onOwnThread(func() {
		for call := range n.spawn {
			call()
		}
	})
	if err := n.WithMounts(n.create); err != nil {
		n.Close()
		return nil, fmt.Errorf("make a network namespace: %w", err)
	}
	return n, nil
}

// onOwnThread runs a function on a thread that ends with it, so that no other
// goroutine finds itself in the wrong namespace.
func onOwnThread(call func()) {
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() != unix.Getpid() {
			call()
			return
		}
		// The main thread never ends, and /proc/self shows its namespaces.
		defer runtime.UnlockOSThread()
		started := make(chan struct{})
		onOwnThread(func() {
			close(started)
			call()
		})
		<-started
	}()
}

func (n *Namespace) create() (err error) {
	if err := unix.Unshare(unix.CLONE_NEWNET | unix.CLONE_NEWNS); err != nil {
		return err
	}
	if n.fd, err = unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0); err != nil {
		return err
	}
	// A container may refuse a new /sys, and routing works without it.
	_ = unix.Mount("sysfs", "/sys", "sysfs", 0, "")
	if err := unix.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
		return fmt.Errorf("mount /run: %w", err)
	}
	for _, setting := range [][2]string{
		{"ipv4/ip_forward", "1"},
		{"ipv6/conf/all/forwarding", "1"},
		{"ipv6/conf/all/accept_dad", "0"},
		{"ipv6/conf/default/accept_dad", "0"},
		// A new namespace inherits the host's IPv4 settings.
		{"ipv4/conf/all/rp_filter", "0"},
		{"ipv4/conf/default/rp_filter", "0"},
	} {
		if err := writeSysctl(setting[0], setting[1]); err != nil {
			return err
		}
	}
	if n.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		return err
	}
	return n.SetUp("lo", true)
}

// Close kills the namespace's processes, and lets go of it.
func (n *Namespace) Close() {
	for _, process := range n.Processes() {
		process.Kill()
	}
	if n.Netlink != nil {
		n.Netlink.Close()
	}
	close(n.spawn)
	_ = unix.Close(n.fd)
	_ = os.RemoveAll(n.Dir)
}

// Processes returns all that were started in the namespace, ended ones too.
func (n *Namespace) Processes() []*Process {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	return slices.Clone(n.processes)
}

// Do runs a function on a thread in the network namespace. Sockets that it opens
// stay there, and can then be used from any goroutine.
func (n *Namespace) Do(call func() error) error {
	result := make(chan error, 1)
	onOwnThread(func() {
		err := fmt.Errorf("the function in %s did not return", n.Dir)
		defer func() { result <- err }()
		if entering := unix.Setns(n.fd, unix.CLONE_NEWNET); entering != nil {
			err = fmt.Errorf("enter a network namespace: %w", entering)
			return
		}
		err = call()
	})
	return <-result
}

// WithMounts is Do for a function that must see or change the namespace's own
// mounts. No process can be started until it returns.
func (n *Namespace) WithMounts(call func() error) error {
	result := make(chan error, 1)
	n.spawn <- func() { result <- call() }
	return <-result
}

// Sysctl sets a value under /proc/sys/net, such as "ipv4/ip_forward".
func (n *Namespace) Sysctl(name, value string) error {
	return n.WithMounts(func() error { return writeSysctl(name, value) })
}

func writeSysctl(name, value string) error {
	return os.WriteFile("/proc/sys/net/"+name, []byte(value), 0)
}

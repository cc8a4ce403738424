package rawio

import (
	"fmt"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// Events is what a descriptor is ready for.
type Events uint32

// The events. Failed is reported whether it was asked for or not; a read or a
// write then gives the cause.
const (
	Readable Events = unix.EPOLLIN
	Writable Events = unix.EPOLLOUT
	Failed   Events = unix.EPOLLERR | unix.EPOLLHUP
)

// Handler is told that a descriptor is ready. It is told again for as long as
// that holds, so it may do a bounded amount of work and return.
type Handler interface {
	Ready(now core.Time, fd int, events Events)
}

// HandlerFunc makes a function a Handler.
type HandlerFunc func(now core.Time, fd int, events Events)

// Ready calls the function.
func (f HandlerFunc) Ready(now core.Time, fd int, events Events) { f(now, fd, events) }

// Poller waits for descriptors and for a deadline, and is its loop's clock. One
// goroutine owns it.
//
// It parks in the Go runtime's own poller, and keeps its deadline in a timerfd.
// Blocking in a system call or setting a Go timer would each wake a second
// thread for every event.
type Poller struct {
	origin time.Time
	epoll  int
	file   *os.File
	parker syscall.RawConn
	// collect is p.gather, bound once.
	collect func(uintptr) bool

	timer   int
	armed   core.Time
	setting unix.ItimerSpec

	// handlers is indexed by descriptor.
	handlers []Handler
	events   [16]unix.EpollEvent
	ready    int
}

// NewPoller makes a poller whose clock starts now.
func NewPoller() (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create a poller: %w", err)
	}
	// The runtime polls only files that are marked non-blocking.
	err = unix.SetNonblock(epoll, true)
	p := &Poller{origin: time.Now(), epoll: epoll, file: os.NewFile(uintptr(epoll), "epoll"), timer: -1, armed: core.Never}
	p.collect = p.gather
	if err == nil {
		p.parker, err = p.file.SyscallConn()
	}
	if err == nil {
		p.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	}
	if err == nil {
		err = p.Watch(p.timer, Readable, HandlerFunc(p.expired))
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("create a poller: %w", err)
	}
	return p, nil
}

// Close releases the poller, but not the descriptors that it watches.
func (p *Poller) Close() {
	_ = p.file.Close()
	_ = unix.Close(p.timer)
}

// Now reads a monotonic clock.
func (p *Poller) Now() core.Time { return core.Time(time.Since(p.origin)) }

// Watch starts to report a descriptor's events to a handler, or changes either.
func (p *Poller) Watch(fd int, events Events, handler Handler) error {
	for len(p.handlers) <= fd {
		p.handlers = append(p.handlers, nil)
	}
	operation := unix.EPOLL_CTL_ADD
	if fd >= 0 && p.handlers[fd] != nil {
		operation = unix.EPOLL_CTL_MOD
	}
	if err := unix.EpollCtl(p.epoll, operation, fd, &unix.EpollEvent{Events: uint32(events), Fd: int32(fd)}); err != nil {
		return err
	}
	p.handlers[fd] = handler
	return nil
}

// Forget stops watching a descriptor, and must come before closing it. A handler
// may forget any descriptor, which then gets no further report.
func (p *Poller) Forget(fd int) {
	if fd < 0 || fd >= len(p.handlers) || p.handlers[fd] == nil {
		return
	}
	_ = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_DEL, fd, nil)
	p.handlers[fd] = nil
	for i := range p.ready {
		if int(p.events[i].Fd) == fd {
			p.events[i].Events = 0
		}
	}
}

// Wait is Sleep and then Dispatch.
func (p *Poller) Wait(deadline core.Time) (core.Time, error) {
	now, err := p.Sleep(deadline)
	p.Dispatch(now)
	return now, err
}

// Sleep waits until a descriptor is ready or the deadline comes, and returns the
// time at which it woke. It may return early.
func (p *Poller) Sleep(deadline core.Time) (core.Time, error) {
	now := p.Now()
	if deadline <= now {
		p.gather(0)
	} else {
		if err := p.arm(now, deadline); err != nil {
			return now, fmt.Errorf("set a timer: %w", err)
		}
		if err := p.parker.Read(p.collect); err != nil {
			return now, fmt.Errorf("wait for input: %w", err)
		}
		now = p.Now()
	}
	return now, nil
}

// Dispatch calls the handlers of the descriptors that Sleep found ready.
func (p *Poller) Dispatch(now core.Time) {
	for i := range p.ready {
		if event := &p.events[i]; event.Events != 0 {
			p.handlers[event.Fd].Ready(now, int(event.Fd), Events(event.Events))
		}
	}
	p.ready = 0
}

func (p *Poller) gather(uintptr) bool {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll),
		uintptr(unsafe.Pointer(&p.events[0])), uintptr(len(p.events)), 0, 0, 0)
	p.ready, _ = result(n, errno)
	return p.ready > 0
}

// expired notes that the timer must be set again, which also clears it.
func (p *Poller) expired(core.Time, int, Events) { p.armed = -1 }

func (p *Poller) arm(now, deadline core.Time) error {
	if deadline == p.armed {
		return nil
	}
	// An hour fits any timespec, and waking that often does no harm.
	p.armed = deadline
	p.setting.Value = unix.NsecToTimespec(int64(min(deadline.Sub(now), time.Hour)))
	_, _, errno := unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(p.timer), 0,
		uintptr(unsafe.Pointer(&p.setting)), 0, 0, 0)
	_, err := result(0, errno)
	return err
}

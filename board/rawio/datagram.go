package rawio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Receiver takes datagrams from any number of sockets, several to a system call.
type Receiver struct {
	size      int
	buffer    []byte
	headers   []multiHeader
	envelopes []envelope
	messages  []Message
	// used is how many headers the last call overwrote.
	used int
}

// multiHeader is the kernel's struct mmsghdr.
type multiHeader struct {
	unix.Msghdr
	length uint32
}

// NewReceiver makes room for count datagrams of size bytes, and cuts longer ones
// short. Only the pages that datagrams reach become resident.
func NewReceiver(count, size int) *Receiver {
	return &Receiver{
		size:      size,
		buffer:    make([]byte, count*size),
		headers:   make([]multiHeader, count),
		envelopes: make([]envelope, count),
		messages:  make([]Message, count),
		used:      count,
	}
}

// Receive returns the datagrams that wait on a socket, up to the receiver's
// count, or unix.EAGAIN if there is none. They stay valid until the next call.
// The poller reports a socket again if some remain, so one call for each report
// is enough.
func (r *Receiver) Receive(fd int) ([]Message, error) {
	for i := range r.used {
		e := &r.envelopes[i]
		e.attach(&r.headers[i].Msghdr, r.buffer[i*r.size:][:r.size], len(e.name), len(e.control))
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(fd),
		uintptr(unsafe.Pointer(&r.headers[0])), uintptr(len(r.headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		r.used = 0
		return nil, errno
	}
	r.used = int(n)
	for i := range r.used {
		header, e, message := &r.headers[i], &r.envelopes[i], &r.messages[i]
		*message = Message{Data: r.buffer[i*r.size:][:header.length:r.size]}
		message.readName(e.name[:min(int(header.Namelen), len(e.name))])
		message.readControl(e.control[:header.Controllen])
	}
	return r.messages[:r.used], nil
}

// Sender sends datagrams on any number of sockets. Its zero value is ready, and
// it should be kept, not made for each call.
type Sender struct {
	header   unix.Msghdr
	envelope envelope
}

// Send sends to Peer if that is set, else to MAC if EtherType is set, and else
// to whatever the socket is connected to.
func (s *Sender) Send(fd int, message *Message) error {
	e := &s.envelope
	e.attach(&s.header, message.Data, message.writeName(e.name[:]), message.writeControl(e.control[:]))
	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd),
		uintptr(unsafe.Pointer(&s.header)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	_, err := result(0, errno)
	return err
}

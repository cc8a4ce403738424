package route

import (
	"encoding/binary"
	"errors"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
)

var native = binary.NativeEndian

// requester asks the kernel, on a socket that gets no events. The kernel carries
// out an rtnetlink request within the write, and fills each part of a dump within
// the read before it, so no answer is ever waited for.
type requester struct {
	fd     int
	port   uint32
	output nl.Builder
	// input also serves the event socket.
	input []byte
}

const (
	// batchSize keeps the errors for one batch within a socket's default buffer.
	batchSize = 4 << 10
	// longestRequest is above the size of a route with every attribute.
	longestRequest = 320
	// inputSize is the largest datagram that the kernel builds.
	inputSize = 32 << 10
)

var errInterrupted = errors.New("the table changed while it was read")

func (r *requester) open() (err error) {
	r.output, r.input = nl.NewBuilder(batchSize), make([]byte, inputSize)
	r.fd, r.port, err = nl.Open(unix.NETLINK_ROUTE)
	return err
}

func (r *requester) full() bool { return r.output.Room() < longestRequest }

// send writes the requests that were built. The caller then reads all answers.
func (r *requester) send() error {
	_, err := rawio.Write(r.fd, r.output.Bytes())
	r.output.Reset()
	return err
}

// answers returns the next datagram of answers, or false if there is none.
func (r *requester) answers() (nl.Messages, bool) {
	n, err := rawio.Read(r.fd, r.input)
	if errors.Is(err, unix.ENOBUFS) {
		n, err = rawio.Read(r.fd, r.input)
	}
	return nl.WalkMessages(r.input[:n]), err == nil
}

// sendAndForget is for requests whose failure changes nothing.
func (r *requester) sendAndForget() {
	for more := len(r.output.Bytes()) > 0 && r.send() == nil; more; {
		_, more = r.answers()
	}
}

// dump is a cursor over one of the kernel's tables, in all families.
type dump struct {
	nl.Messages
	requester *requester
	// err is valid once next has returned false.
	err error
}

func (r *requester) dump(kind uint16, header int) dump {
	r.output.Begin(kind, unix.NLM_F_DUMP, 0, header)
	return dump{requester: r, err: r.send()}
}

func (d *dump) next() bool {
	for !d.Next() {
		var more bool
		if d.Messages, more = d.requester.answers(); !more {
			if d.err == nil {
				d.err = errInterrupted
			}
			return false
		}
	}
	if d.Flags&unix.NLM_F_DUMP_INTR != 0 {
		d.err = errInterrupted
	}
	if errno := d.Errno(); errno != 0 {
		d.err = errno
	}
	return d.Type != unix.NLMSG_DONE && d.Type != unix.NLMSG_ERROR
}

// ignorePort has the kernel drop the events that a socket's requests cause,
// which would otherwise wake us for each route that we write.
func ignorePort(fd int, port uint32) error {
	const portOffset = 12
	// A filter loads words as big-endian, and the header is in the host's order.
	asLoaded := binary.BigEndian.Uint32(native.AppendUint32(nil, port))
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: portOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: asLoaded, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: ^uint32(0)},
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
		&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

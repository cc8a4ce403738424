package labtest

import (
	"net"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"manetd/board/testenv"
)

// Capture is a growing record of frames.
type Capture struct {
	began  time.Time
	mutex  sync.Mutex
	frames []testenv.Frame
}

func newCapture() *Capture { return &Capture{began: time.Now()} }

func (c *Capture) add(data []byte) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	frame := testenv.ParseFrame(slices.Clone(data))
	frame.Number, frame.At = len(c.frames)+1, time.Since(c.began)
	c.frames = append(c.frames, frame)
}

// Frames returns the frames so far.
func (c *Capture) Frames() []testenv.Frame {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return slices.Clone(c.frames)
}

// Capture records what an Ethernet interface sends and receives from now on.
func (r *Router) Capture(name string) *Capture {
	r.lab.t.Helper()
	var conn *packet.Conn
	iface := &net.Interface{Index: r.Index(name)}
	r.lab.Must(r.Do(func() (err error) {
		conn, err = packet.Listen(iface, packet.Raw, unix.ETH_P_ALL, nil)
		return err
	}))
	r.lab.closers = append(r.lab.closers, func() { _ = conn.Close() })
	capture := newCapture()
	go func() {
		for buffer := make([]byte, 1<<16); ; {
			size, _, err := conn.ReadFrom(buffer)
			if err != nil {
				return
			}
			capture.add(buffer[:size])
		}
	}()
	return capture
}

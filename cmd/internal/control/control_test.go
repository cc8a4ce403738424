package control

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"manetd/board/rawio"
	"manetd/board/testenv"
	"manetd/core"
)

// rig is a server for three clients, whose loop and clock the test turns by hand.
type rig struct {
	*Server
	t   testing.TB
	now core.Time
}

func echo(_ core.Time, request *Request) ([]byte, error) {
	switch string(request.Words[0]) {
	case "quiet":
		return nil, nil
	case "big":
		return make([]byte, 4<<20), nil
	case "fail":
		return nil, errors.New("broken")
	case "misuse":
		return nil, &Error{Invalid, "bad"}
	case "listen":
		request.Stream = 1
	}
	return bytes.Join(request.Words, []byte("+")), nil
}

func socketPath(t testing.TB) string {
	// A test's own folder has a name that is too long for a socket.
	dir, err := os.MkdirTemp("", "control")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "run", "socket")
}

func newRig(t testing.TB) *rig {
	poller, err := rawio.NewPoller()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(poller.Close)
	server, err := Listen(poller, socketPath(t), 3, echo)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return &rig{Server: server, t: t}
}

func (r *rig) turn(count int) {
	for range count {
		r.now++
		_, _ = r.poller.Sleep(0)
		r.poller.Dispatch(r.now)
		r.Advance(r.now)
	}
}

// say connects, and has the server take what is written.
func (r *rig) say(text string) *Client {
	client, err := Dial(r.path)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(client.Close)
	_ = client.file.SetDeadline(time.Now().Add(time.Minute))
	_, _ = client.file.WriteString(text)
	r.turn(20)
	return client
}

func (r *rig) expect(client *Client, replies ...string) {
	r.t.Helper()
	for _, want := range replies {
		text, err := client.Next()
		got, refusal := string(text), new(Error)
		if errors.As(err, &refusal) {
			got = fmt.Sprint(refusal.Outcome, ": ", refusal.Cause)
		} else if err != nil {
			got = "gone"
		}
		if got != want {
			r.t.Fatalf("got %q (%v), want %q", got, err, want)
		}
	}
}

func TestRequestsAreAnsweredInTurn(t *testing.T) {
	r := newRig(t)
	client := r.say(" show\tall  json\r\nfail\nmisuse\n\n" + strings.Repeat("a ", 25) + "\nunfini")
	r.expect(client, "show+all+json", "failed: broken", "invalid: bad",
		"invalid: a request has from 1 to 24 words", "invalid: a request has from 1 to 24 words")
	_, _ = client.file.WriteString("shed\n" + strings.Repeat("x", maxRequest))
	r.turn(20)
	r.expect(client, "unfinished", "invalid: a request is one line of fewer than 512 bytes", "gone")
}

func TestStuckClientsLockNobodyOut(t *testing.T) {
	r := newRig(t)
	listener, oldest, newer := r.say("listen\n"), r.say("half a li"), r.say("")
	r.expect(r.say("hello\n"), "hello")
	r.expect(oldest, "gone")
	r.expect(r.say("again\n"), "again")
	r.expect(newer, "gone")
	r.Publish(r.now, 1, []byte("news"))
	r.expect(listener, "listen", "news")
}

func TestClientThatDoesNotReadIsCutOff(t *testing.T) {
	r := newRig(t)
	client := r.say("big\nbig\n")
	r.expect(r.say("hello\n"), "hello")
	if r.Deadline() == core.Never || r.Evicted != 0 {
		t.Fatalf("the deadline is %v, with %d cut off", r.Deadline(), r.Evicted)
	}
	r.now = r.now.Add(stallTime)
	r.turn(1)
	if _, err := client.Next(); !errors.Is(err, io.ErrUnexpectedEOF) || r.Evicted != 1 {
		t.Errorf("got %v, with %d cut off", err, r.Evicted)
	}
}

func TestSlowListenerIsToldWhatItMissed(t *testing.T) {
	r := newRig(t)
	client, line := r.say("listen\n"), make([]byte, 1000)
	const published = 10000
	for range published {
		r.Publish(r.now, 1, line)
		r.Publish(r.now, 2, line)
	}
	r.expect(client, "listen")
	for received := 0; ; received++ {
		r.turn(2)
		if _, err := client.Next(); err != nil {
			if want := fmt.Sprint(published-received, " lines were lost"); !strings.HasPrefix(err.Error(), want) {
				t.Fatalf("got %q, want %q", err, want)
			}
			break
		}
	}
	client.Close()
	if r.turn(2); r.Wanted(1) {
		t.Error("the topic outlives its listener")
	}
}

func TestSocketIsPrivateAndReplacesOnlyADeadOne(t *testing.T) {
	r := newRig(t)
	if info, err := os.Stat(r.path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v (%v)", info, err)
	}
	file := r.path + ".txt"
	if err := errors.Join(os.WriteFile(file, nil, 0o600), os.Link(r.path, r.path+".dead")); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{r.path: "another daemon", file: "no socket", "/" + strings.Repeat("x", 200): "shorter than"} {
		if _, err := Listen(r.poller, path, 1, echo); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
	r.Close()
	if _, err := Dial(r.path); err == nil || !strings.Contains(err.Error(), "no daemon is running") {
		t.Errorf("got %v", err)
	}
	successor, err := Listen(r.poller, r.path+".dead", 1, echo)
	if err != nil {
		t.Fatal(err)
	}
	successor.Close()
}

func TestServingAllocatesNothing(t *testing.T) {
	r := newRig(t)
	client := r.say("quiet\n")
	r.expect(client, "")
	testenv.NoAllocations(t, func() func() {
		_, _ = client.file.WriteString(strings.Repeat("quiet a b c\n", 10))
		return func() { r.turn(20) }
	})
	r.expect(client, "", "", "")
}

// FuzzServer checks that each line gets one reply, and that the next client is served.
func FuzzServer(f *testing.F) {
	for _, seed := range []string{"show status\n", "\n\n \r\n", "fail\nmisuse\nrest", strings.Repeat("x", 600) + "\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		lines := strings.Split(input, "\n")
		if len(input) > 2048 || len(lines) > 50 || strings.Contains(input, "big") || strings.Contains(input, "listen") {
			return
		}
		r := newRig(t)
		client := r.say(input)
		r.turn(100)
		for _, line := range lines[:len(lines)-1] {
			if _, err := client.Next(); err != nil && !errors.As(err, new(*Error)) {
				t.Fatalf("%q got no reply: %v", line, err)
			}
			if len(line) >= maxRequest {
				break
			}
		}
		r.expect(r.say("hello\n"), "hello")
	})
}

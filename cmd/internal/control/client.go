package control

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
)

// patience is how long a client waits for a reply.
const patience = 30 * time.Second

// Client is one connection to a daemon.
type Client struct {
	file   *os.File
	reader *bufio.Reader
}

// Ask makes one request on a connection of its own, and returns the reply's text:
//
//	text, err := control.Ask(socket, "show", "neighbors", "json")
func Ask(socket string, words ...string) ([]byte, error) {
	client, err := Dial(socket)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return client.Ask(words...)
}

// Dial connects to a daemon's socket.
func Dial(socket string) (*Client, error) {
	fd, err := connect(socket)
	switch {
	case errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ECONNREFUSED):
		return nil, fmt.Errorf("no daemon is running at %s: %w", socket, err)
	case err != nil:
		return nil, fmt.Errorf("connect to %s: %w", socket, err)
	}
	file := os.NewFile(uintptr(fd), socket)
	return &Client{file: file, reader: bufio.NewReader(file)}, nil
}

func connect(socket string) (int, error) {
	if limit := len(unix.RawSockaddrUnix{}.Path); len(socket) >= limit {
		return -1, fmt.Errorf("the path of a socket must be shorter than %d bytes", limit)
	}
	fd, err := rawio.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return -1, err
	}
	if err := unix.Connect(fd, &unix.SockaddrUnix{Name: socket}); err != nil {
		_ = unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

// Close hangs up. It may be called while another goroutine waits in Next.
func (c *Client) Close() { _ = c.file.Close() }

// Ask makes a request, and returns the reply's text. A refusal is an *Error.
func (c *Client) Ask(words ...string) ([]byte, error) {
	line := strings.Join(words, " ")
	if strings.Contains(line, "\n") || len(line) >= maxRequest {
		return nil, &Error{Invalid, fmt.Sprintf("a request is one line of fewer than %d bytes", maxRequest)}
	}
	_ = c.file.SetDeadline(time.Now().Add(patience))
	if _, err := c.file.WriteString(line + "\n"); err != nil {
		return nil, err
	}
	text, err := c.Next()
	_ = c.file.SetDeadline(time.Time{})
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the daemon hung up without a reply")
	}
	return text, err
}

// Next waits for the next reply of a stream. It returns io.EOF once the daemon has hung up.
func (c *Client) Next() ([]byte, error) {
	header, err := c.reader.ReadSlice('\n')
	if err != nil {
		return nil, err
	}
	outcome, digits, _ := strings.Cut(strings.TrimSpace(string(header)), " ")
	length, err := strconv.ParseUint(digits, 10, 28)
	if err != nil {
		return nil, fmt.Errorf("%q is not a reply from manetd", header)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(c.reader, text); err != nil {
		return nil, fmt.Errorf("read the reply: %w", err)
	}
	if Outcome(outcome) != OK {
		return nil, &Error{Outcome(outcome), strings.TrimSpace(string(text))}
	}
	return text, nil
}

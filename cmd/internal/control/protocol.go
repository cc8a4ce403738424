// Package control is the protocol of the daemon's Unix socket, with both its ends.
//
// A request is one line of words. Its reply is a line with an outcome and a
// length, such as "ok 12", and then that many bytes of text. A connection serves
// any number of requests in turn. After a request that starts a stream, replies
// keep coming until the client hangs up.
package control

import (
	"bytes"
	"strconv"
)

// Outcome is the first word of a reply.
type Outcome string

// The outcomes. The text of the last two is the cause.
const (
	OK Outcome = "ok"
	// Failed is a sound request that could not be carried out.
	Failed Outcome = "failed"
	// Invalid is a fault in the request, or in the file that it had the daemon read.
	Invalid Outcome = "invalid"
)

// Error is a reply other than OK.
type Error struct {
	Outcome Outcome
	Cause   string
}

func (e *Error) Error() string { return e.Cause }

const (
	// maxRequest is the length of the longest line, with its end.
	maxRequest = 512
	maxWords   = 24
)

func appendHeader(to []byte, outcome Outcome, length int) []byte {
	to = append(append(to, outcome...), ' ')
	return append(strconv.AppendInt(to, int64(length), 10), '\n')
}

// split appends a line's words, which are separated by blanks.
func split(words [][]byte, line []byte) [][]byte {
	const blanks = " \t\r"
	for line = bytes.TrimLeft(line, blanks); len(line) > 0 && len(words) < cap(words); {
		end := bytes.IndexAny(line, blanks)
		if end < 0 {
			end = len(line)
		}
		words, line = append(words, line[:end]), bytes.TrimLeft(line[end:], blanks)
	}
	return words
}

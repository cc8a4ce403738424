// Package show writes a daemon's state for people and for their programs. Names
// come from a file or from the air, so each format escapes them in its own way.
package show

import (
	"strconv"
	"unicode/utf8"
)

const hexDigits = "0123456789abcdef"

// AppendText appends a string so that a terminal shows it as text, one column for
// each rune. Anything that is not a printable Latin letter or sign is escaped.
func AppendText(to []byte, text string) []byte {
	const firstCombining = 0x300
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r < firstCombining && strconv.IsPrint(r):
			to = append(to, text[:size]...)
		case size == 1:
			to = append(to, '\\', 'x', hexDigits[text[0]>>4], hexDigits[text[0]&15])
		default:
			to = append(strconv.AppendInt(append(to, `\u{`...), int64(r), 16), '}')
		}
		text = text[size:]
	}
	return to
}

func plain(text string) string { return string(AppendText(nil, text)) }

// AppendJSONString appends a JSON string that is also safe on a terminal and
// inside HTML.
func AppendJSONString(to []byte, text string) []byte {
	to = append(to, '"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			to = append(to, '\\', byte(r))
		case r == '<' || r == '>' || r == '&' || r <= 0xffff && !strconv.IsPrint(r):
			to = append(to, '\\', 'u', hexDigits[r>>12], hexDigits[r>>8&15], hexDigits[r>>4&15], hexDigits[r&15])
		default:
			to = utf8.AppendRune(to, r)
		}
	}
	return append(to, '"')
}

// quoted suits Graphviz and Prometheus, which both escape with a backslash.
func quoted(text string) string {
	to := []byte{'"'}
	for _, b := range AppendText(nil, text) {
		if b == '"' || b == '\\' {
			to = append(to, '\\')
		}
		to = append(to, b)
	}
	return string(append(to, '"'))
}

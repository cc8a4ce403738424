package board

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// maxFileSize is far above any real file, and quick to refuse on a slow board.
const maxFileSize = 256 << 10

func errTooLarge(limit int) error { return fmt.Errorf("larger than the limit of %d KiB", limit>>10) }

// readSmallFile reads no more than it must to tell that a file is too large.
func readSmallFile(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if errors.Is(err, os.ErrPermission) {
		// A daemon that has changed its user cannot reload all that it read at the start.
		return nil, fmt.Errorf("%w to user %d and group %d: give the file that group, and mode 640", err, os.Geteuid(), os.Getegid())
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("%s: %w", path, errTooLarge(limit))
	}
	return data, err
}

// toUTF8 undoes what a byte-order mark declares, or what the zero bytes of
// UTF-16 give away. Bytes of any other encoding are left as they are.
func toUTF8(data []byte) ([]byte, error) {
	var order binary.ByteOrder
	switch head := string(data[:min(4, len(data))]); {
	case head == "\xff\xfe\x00\x00", strings.HasPrefix(head, "\x00\x00"):
		return nil, errors.New("the file is UTF-32 or no text at all: save it as UTF-8")
	case strings.HasPrefix(head, "\xff\xfe"), len(head) > 1 && head[1] == 0:
		order = binary.LittleEndian
	case strings.HasPrefix(head, "\xfe\xff"), len(head) > 1 && head[0] == 0:
		order = binary.BigEndian
	}
	if order != nil {
		if len(data)%2 != 0 {
			return nil, errors.New("the file is UTF-16, but ends in half a character")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	return bytes.TrimLeft(data, "\ufeff"), nil
}

// cleanText turns a file as an editor saved it into what TOML allows, and keeps
// its line numbers. Bytes that are not UTF-8 become U+FFFD, which is harmless in
// a comment and is refused in a value.
func cleanText(data []byte) ([]byte, error) {
	data, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	text := strings.ToValidUTF8(string(data), string(utf8.RuneError))
	text = strings.TrimRight(text, "\x1a") // the end-of-file mark of DOS
	for strings.Contains(text, "\r\n") {
		text = strings.ReplaceAll(text, "\r\n", "\n")
	}
	return []byte(strings.ReplaceAll(text, "\r", "\n")), nil
}

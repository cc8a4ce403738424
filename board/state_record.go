package board

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"manetd/core"
)

// record is the content of the state file: a line with the format's version,
// then lines of a name and a value, then a checksum of all that. A later release
// may add lines without raising the version.
type record struct {
	// routerID is zero until one had to be chosen.
	routerID  core.ID
	bootCount uint32
	// A graceful restart lasts until an uptime of one boot, whatever the date does.
	restartBoot  string
	restartUntil time.Duration
}

const recordHeader = "manetd-state 1\n"

func (r record) String() string {
	text := fmt.Sprintf("%srouter_id %v\nboot_count %d\n", recordHeader, r.routerID, r.bootCount)
	if r.restartBoot != "" {
		text += fmt.Sprintf("restart_boot %s\nrestart_until_ms %d\n", r.restartBoot, r.restartUntil.Milliseconds())
	}
	return text + checksumLine(text)
}

func parseRecord(text string) (record, error) {
	if !strings.HasPrefix(text, recordHeader) {
		return record{}, errors.New("not a state file of version 1")
	}
	body := text[:strings.LastIndexByte(text[:len(text)-1], '\n')+1]
	if text[len(body):] != checksumLine(body) {
		return record{}, errors.New("wrong checksum")
	}
	var r record
	for line := range strings.Lines(body) {
		name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		var number uint64
		var err error
		switch name {
		case "router_id":
			err = r.routerID.UnmarshalText([]byte(value))
		case "boot_count":
			number, err = strconv.ParseUint(value, 10, 32)
			r.bootCount = uint32(number)
		case "restart_boot":
			r.restartBoot = value
		case "restart_until_ms":
			number, err = strconv.ParseUint(value, 10, 42)
			r.restartUntil = time.Duration(number) * time.Millisecond
		}
		if err != nil {
			return record{}, fmt.Errorf("%s: %w", name, err)
		}
	}
	return r, nil
}

func checksumLine(body string) string { return fmt.Sprintf("checksum %08x\n", checksum(body)) }

// checksum uses SHA-256 because authentication links that in anyway.
func checksum(text string) uint32 {
	sum := sha256.Sum256([]byte(text))
	return binary.BigEndian.Uint32(sum[:])
}

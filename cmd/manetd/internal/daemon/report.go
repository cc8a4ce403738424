package daemon

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"unsafe"

	"manetd/core"
)

// serveReport takes a reading from a vendor's script, without allocating:
//
//	report INTERFACE NEIGHBOR [gone | KEY=VALUE...]
//	report INTERFACE reset
func (d *daemon) serveReport(words [][]byte) error {
	if len(words) < 2 {
		return invalid(errors.New("a report names an interface and a neighbor"))
	}
	if err := parseReading(&d.reading, words[1:]); err != nil {
		return invalid(err)
	}
	for _, p := range d.ports {
		if p.attached && p.Name == string(words[0]) {
			d.reading.Interface = p.Index
			(*input)(d).Report(d.now, &d.reading)
			return nil
		}
	}
	return fmt.Errorf("%q is not an interface in use", words[0])
}

// view reads a word as a string without copying it. Nothing may keep the result.
func view(word []byte) string { return unsafe.String(unsafe.SliceData(word), len(word)) }

func parseReading(r *core.Reading, words [][]byte) error {
	*r = core.Reading{Source: core.SourceDriver}
	neighbor, figures := words[0], words[1:]
	if string(neighbor) == "reset" && len(figures) == 0 {
		r.Presence = core.SourceLost
		return nil
	}
	if err := parseNeighbor(r, neighbor); err != nil {
		return err
	}
	if len(figures) == 1 && string(figures[0]) == "gone" {
		r.Presence = core.Departed
		return nil
	}
	for _, word := range figures {
		key, value, _ := strings.Cut(view(word), "=")
		if want := parseFigure(r, key, value); want != "" {
			return fmt.Errorf("%q: %s", word, want)
		}
	}
	return nil
}

func parseNeighbor(r *core.Reading, word []byte) error {
	const macLength = 17
	if len(word) == macLength && word[2] == word[5] && r.MAC.UnmarshalText(word) == nil && !r.MAC.IsZero() {
		return nil
	}
	addr, err := netip.ParseAddr(view(word))
	if err != nil || addr.Zone() != "" || addr.IsUnspecified() {
		return fmt.Errorf("%q is neither a MAC address nor an IP address", word)
	}
	if addr = addr.Unmap(); addr.Is4() {
		r.IPv4 = addr
	} else {
		r.IPv6 = addr
	}
	return nil
}

// parseFigure returns what was wanted instead of a figure that is wrong.
func parseFigure(r *core.Reading, key, value string) (want string) {
	var ok bool
	switch key {
	case "rate":
		r.TransmitRate, ok, want = rate(value)
	case "rx_rate":
		r.ReceiveRate, ok, want = rate(value)
	case "throughput":
		r.Throughput, ok, want = rate(value)
	case "loss":
		r.Loss, ok, want = share(value)
	case "busy":
		r.Busy, ok, want = share(value)
	case "signal":
		r.SignalDBm, ok, want = level(value)
	case "noise":
		r.NoiseDBm, ok, want = level(value)
	case "latency":
		var micros float64
		micros, ok = number(strings.TrimSuffix(value, "ms"), 1000, 0, 60e6)
		r.LatencyMicros, want = core.Known(uint32(micros)), "a latency is from 0 to 60000 milliseconds"
	default:
		want = "the keys are rate, rx_rate, throughput, loss, busy, signal, noise and latency"
	}
	if ok {
		return ""
	}
	return want
}

func rate(text string) (bits core.Optional[uint64], ok bool, want string) {
	scale := 1.0
	if last := len(text) - 1; last > 0 {
		if unit := strings.IndexByte("kKmMgG", text[last]); unit >= 0 {
			text, scale = text[:last], [...]float64{1e3, 1e6, 1e9}[unit/2]
		}
	}
	value, ok := number(text, scale, 0, 1e12)
	return core.Known(uint64(value)), ok, "a rate is in bits a second, such as 250000, 250k or 5.5M"
}

func share(text string) (thousandths core.Optional[uint32], ok bool, want string) {
	value, ok := number(strings.TrimSuffix(text, "%"), 10, 0, 1000)
	return core.Known(uint32(value)), ok, "a share is from 0 to 100 percent"
}

func level(text string) (dBm core.Optional[int32], ok bool, want string) {
	value, ok := number(text, 1, -200, 50)
	return core.Known(int32(value)), ok, "a level is from -200 to 50 dBm"
}

func number(text string, scale, least, most float64) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	value = math.Round(value * scale)
	return value, err == nil && least <= value && value <= most
}

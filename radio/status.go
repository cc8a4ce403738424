package radio

import (
	"strings"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"manetd/core"
)

// WiFiStatus describes a Wi-Fi interface.
type WiFiStatus struct {
	Mode         string   `json:"mode"`
	FrequencyMHz uint32   `json:"frequency_mhz,omitempty"`
	Wiphy        string   `json:"wiphy"`
	Capabilities []string `json:"capabilities"`
	Stations     int      `json:"stations"`
	// Reports names the figures that the driver has really given.
	Reports []string `json:"reports"`
	// Problem is why the last poll failed.
	Problem string `json:"problem,omitempty"`
}

// figureNames is in the order of the bits of figuresIn.
const figureNames = "signal transmit-rate receive-rate throughput transmitted retries failed inactive noise busy"

func figuresIn(r *core.Reading) (bits uint16) {
	for i, given := range [...]bool{
		r.SignalDBm.Known, r.TransmitRate.Value > 0, r.ReceiveRate.Value > 0, r.Throughput.Value > 0,
		r.Transmitted.Known, r.Retries.Known, r.Failed.Known, r.InactiveMillis.Known, r.NoiseDBm.Known, r.Busy.Known,
	} {
		if given {
			bits |= 1 << i
		}
	}
	return bits
}

// Status describes an interface, or returns nil if it is not watched. It asks
// the kernel, and allocates.
func (m *Monitor) Status(index int) *WiFiStatus {
	w := m.radio(index)
	if w == nil {
		return nil
	}
	status := &WiFiStatus{Stations: w.stations, Reports: []string{}}
	for i, name := range strings.Fields(figureNames) {
		if w.reports>>i&1 != 0 {
			status.Reports = append(status.Reports, name)
		}
	}
	if w.failure != nil {
		status.Problem = "cannot list stations: " + w.failure.Error()
	}
	s, err := dial()
	if err != nil {
		status.Problem = "cannot reach nl80211: " + err.Error()
		return status
	}
	defer s.close()
	if device := s.device(index); device != nil {
		s.ask(unix.NL80211_CMD_GET_WIPHY, netlink.Dump, index, device)
		status.Mode, status.FrequencyMHz = device.Mode.String(), device.FrequencyMHz
		status.Wiphy, status.Capabilities = device.Wiphy, device.Capabilities
	}
	return status
}

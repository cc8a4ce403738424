// Package nl80211 reads the kernel's messages about Wi-Fi. Any attribute may be
// absent, of the wrong size or absurd, and is then left unknown.
package nl80211

import (
	"golang.org/x/sys/unix"

	"manetd/board/rawio/nl"
	"manetd/core"
)

// established is NL80211_PLINK_ESTAB, the one state in which a mesh peer carries data.
const established = 4

// Station reads the attributes of a station message into a reading, without
// allocating. It reports whether they name a station that can carry data.
func Station(attrs nl.Attributes, into *core.Reading) bool {
	*into = core.Reading{Source: core.SourceNL80211}
	usable := true
	for attrs.Next() {
		switch attrs.Type {
		case unix.NL80211_ATTR_IFINDEX:
			into.Interface = int(attrs.Uint32())
		case unix.NL80211_ATTR_MAC:
			if len(attrs.Value) == len(into.MAC) {
				into.MAC = core.MAC(attrs.Value)
			}
		case unix.NL80211_ATTR_STA_INFO:
			usable = stationInfo(attrs.Nested(), into)
		}
	}
	return usable && !into.MAC.IsZero()
}

func stationInfo(info nl.Attributes, into *core.Reading) (usable bool) {
	usable = true
	var average core.Optional[int32]
	for info.Next() {
		switch info.Type {
		case unix.NL80211_STA_INFO_INACTIVE_TIME:
			into.InactiveMillis = counter(info.Value)
		case unix.NL80211_STA_INFO_SIGNAL:
			into.SignalDBm = level(info.Value)
		case unix.NL80211_STA_INFO_SIGNAL_AVG:
			average = level(info.Value)
		case unix.NL80211_STA_INFO_TX_BITRATE:
			into.TransmitRate = bitrate(info.Nested())
		case unix.NL80211_STA_INFO_RX_BITRATE:
			into.ReceiveRate = bitrate(info.Nested())
		case unix.NL80211_STA_INFO_EXPECTED_THROUGHPUT:
			kilobits := counter(info.Value)
			into.Throughput = core.Optional[uint64]{Value: 1000 * uint64(kilobits.Value), Known: kilobits.Known}
		case unix.NL80211_STA_INFO_TX_PACKETS:
			into.Transmitted = counter(info.Value)
		case unix.NL80211_STA_INFO_TX_RETRIES:
			into.Retries = counter(info.Value)
		case unix.NL80211_STA_INFO_TX_FAILED:
			into.Failed = counter(info.Value)
		case unix.NL80211_STA_INFO_PLINK_STATE:
			usable = len(info.Value) != 1 || info.Value[0] == established
		}
	}
	if !into.SignalDBm.Known {
		into.SignalDBm = average
	}
	return usable
}

func bitrate(rate nl.Attributes) (bits core.Optional[uint64]) {
	const unit = 100_000
	for rate.Next() {
		value, ok := rate.Uint()
		wide := rate.Type == unix.NL80211_RATE_INFO_BITRATE32 && len(rate.Value) == 4
		narrow := rate.Type == unix.NL80211_RATE_INFO_BITRATE && len(rate.Value) == 2
		if ok && (wide || narrow && !bits.Known) {
			bits = core.Known(value * unit)
		}
	}
	return bits
}

func counter(value []byte) core.Optional[uint32] {
	if len(value) != 4 {
		return core.Optional[uint32]{}
	}
	return core.Known((&nl.Attributes{Value: value}).Uint32())
}

// level reads dBm. Drivers that do not measure it give zero.
func level(value []byte) core.Optional[int32] {
	if len(value) != 1 || int8(value[0]) >= 0 {
		return core.Optional[int32]{}
	}
	return core.Known(int32(int8(value[0])))
}

// Survey is what a radio has measured on its channel.
type Survey struct {
	NoiseDBm core.Optional[int32]
	// ActiveMillis and BusyMillis count from a start that the driver chooses.
	ActiveMillis, BusyMillis core.Optional[uint64]
}

// ReadSurvey reads one channel's survey, and reports whether that channel is in use.
func ReadSurvey(attrs nl.Attributes) (survey Survey, inUse bool) {
	for attrs.Next() {
		if attrs.Type != unix.NL80211_ATTR_SURVEY_INFO {
			continue
		}
		for info := attrs.Nested(); info.Next(); {
			switch info.Type {
			case unix.NL80211_SURVEY_INFO_IN_USE:
				inUse = true
			case unix.NL80211_SURVEY_INFO_NOISE:
				survey.NoiseDBm = level(info.Value)
			case unix.NL80211_SURVEY_INFO_TIME:
				survey.ActiveMillis.Value, survey.ActiveMillis.Known = info.Uint()
			case unix.NL80211_SURVEY_INFO_TIME_BUSY:
				survey.BusyMillis.Value, survey.BusyMillis.Known = info.Uint()
			}
		}
	}
	return survey, inUse
}

// BusySince is the share of the time since an earlier survey that the channel
// was busy, in thousandths. Counters that went back have started again from zero.
func (s *Survey) BusySince(earlier *Survey) core.Optional[uint32] {
	active, busy := s.ActiveMillis.Value, s.BusyMillis.Value
	if active >= earlier.ActiveMillis.Value && busy >= earlier.BusyMillis.Value {
		active, busy = active-earlier.ActiveMillis.Value, busy-earlier.BusyMillis.Value
	}
	if !s.ActiveMillis.Known || !s.BusyMillis.Known || active == 0 || busy > active || active > 1<<50 {
		return core.Optional[uint32]{}
	}
	return core.Known(uint32(1000 * busy / active))
}

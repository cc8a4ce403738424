package nl80211

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/mdlayher/netlink"

	"manetd/board/rawio/nl"
	"manetd/core"
)

// The attribute numbers here are written out from linux/nl80211.h.

func attr(kind uint16, parts ...[]byte) []byte {
	data, err := netlink.MarshalAttributes([]netlink.Attribute{{Type: kind, Data: slices.Concat(parts...)}})
	if err != nil {
		panic(err)
	}
	return data
}

func u16(n uint16) []byte { return binary.NativeEndian.AppendUint16(nil, n) }
func u32(n uint32) []byte { return binary.NativeEndian.AppendUint32(nil, n) }
func u64(n uint64) []byte { return binary.NativeEndian.AppendUint64(nil, n) }
func s8(n int8) []byte    { return []byte{byte(n)} }

func station(info ...[]byte) []byte {
	return slices.Concat(attr(3, u32(7)), attr(6, []byte{2, 0, 0, 0, 1, 0}), attr(21, info...))
}

func fullStation() []byte {
	return station(
		attr(1, u32(40)), attr(7, s8(-61)), attr(13, s8(-63)), attr(6, s8(4)),
		attr(8, attr(5, u32(86_670)), attr(1, u16(0))), attr(14, attr(1, u16(540))), attr(27, u32(32_500)),
		attr(10, u32(1000)), attr(11, u32(30)), attr(12, u32(0)),
	)
}

func survey(active, busy uint64) []byte {
	return attr(84, attr(1, u32(2412)), attr(2, s8(-92)), attr(3), attr(4, u64(active)), attr(5, u64(busy)))
}

func device() []byte {
	return slices.Concat(
		attr(2, []byte("phy3\x00")), attr(5, u32(7)), attr(38, u32(5180)), attr(35, attr(19, s8(1))),
		attr(32, attr(1), attr(7)), attr(22, attr(0, attr(4, u16(0))), attr(1, attr(4, u16(0)), attr(8, u32(0)))),
	)
}

func TestStation(t *testing.T) {
	for name, c := range map[string]struct {
		message []byte
		want    core.Reading
	}{
		"every figure": {fullStation(), core.Reading{
			InactiveMillis: core.Known[uint32](40), SignalDBm: core.Known[int32](-61),
			TransmitRate: core.Known[uint64](8_667_000_000), ReceiveRate: core.Known[uint64](54_000_000),
			Throughput:  core.Known[uint64](32_500_000),
			Transmitted: core.Known[uint32](1000), Retries: core.Known[uint32](30), Failed: core.Known[uint32](0),
		}},
		"no figure":       {station(), core.Reading{}},
		"only an average": {station(attr(7, s8(0)), attr(13, s8(-70))), core.Reading{SignalDBm: core.Known[int32](-70)}},
		"wrong sizes":     {station(attr(1, u16(1)), attr(7, u32(200)), attr(8, attr(5, u64(1<<63))), attr(12)), core.Reading{}},
	} {
		var got core.Reading
		if !Station(nl.WalkAttributes(c.message), &got) {
			t.Errorf("%s: refused", name)
		}
		c.want.Interface, c.want.Source, c.want.MAC = 7, core.SourceNL80211, core.MAC{2, 0, 0, 0, 1, 0}
		if diff := cmp.Diff(c.want, got, cmpopts.EquateComparable(netip.Addr{})); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	for name, message := range map[string][]byte{"a short address": attr(6, u32(1)), "a mesh peer that only listens": station(attr(6, s8(0)))} {
		if Station(nl.WalkAttributes(message), &core.Reading{}) {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestSurvey(t *testing.T) {
	earlier, inUse := ReadSurvey(nl.WalkAttributes(survey(10_000, 1000)))
	if !inUse || earlier.NoiseDBm != core.Known[int32](-92) {
		t.Errorf("got %+v, in use %v", earlier, inUse)
	}
	for name, c := range map[string]struct {
		message []byte
		want    core.Optional[uint32]
	}{
		"later":           {survey(15_000, 3000), core.Known[uint32](400)},
		"restarted":       {survey(1000, 100), core.Known[uint32](100)},
		"frozen":          {survey(10_000, 1000), core.Optional[uint32]{}},
		"more than whole": {survey(11_000, 9000), core.Optional[uint32]{}},
		"absent":          {nil, core.Optional[uint32]{}},
	} {
		later, _ := ReadSurvey(nl.WalkAttributes(c.message))
		if got := later.BusySince(&earlier); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestDevice(t *testing.T) {
	var got Device
	got.Read(nl.WalkAttributes(device()))
	want := Device{
		Mode: 7, FrequencyMHz: 5180, Forwarding: true, Wiphy: "phy3",
		Capabilities: []string{"ibss", "mesh", "2.4GHz", "ht", "5GHz", "vht"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func FuzzAttributes(f *testing.F) {
	for _, seed := range [][]byte{fullStation(), survey(2, 1), device(), fullStation()[:37]} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		var reading core.Reading
		if Station(nl.WalkAttributes(message), &reading) && reading.MAC.IsZero() {
			t.Error("a station without an address")
		}
		if reading.SignalDBm.Known && reading.SignalDBm.Value >= 0 {
			t.Errorf("a signal of %d dBm", reading.SignalDBm.Value)
		}
		found, _ := ReadSurvey(nl.WalkAttributes(message))
		if busy := found.BusySince(&Survey{}); busy.Value > 1000 {
			t.Errorf("busy for %d thousandths", busy.Value)
		}
		var device Device
		device.Read(nl.WalkAttributes(message))
	})
}

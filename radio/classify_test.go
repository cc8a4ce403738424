package radio

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/radio/internal/nl80211"
)

func TestClassesOfRFC5820(t *testing.T) {
	ethernet := Link{Flags: unix.IFF_BROADCAST | unix.IFF_MULTICAST, HardwareType: unix.ARPHRD_ETHER}
	tun := Link{Flags: unix.IFF_POINTOPOINT, HardwareType: unix.ARPHRD_NONE}
	wifi := func(mode nl80211.Mode, forwarding bool) hardware {
		return hardware{wifi: &nl80211.Device{Mode: mode, Forwarding: forwarding}}
	}
	auto, manet := core.InterfaceConfig{}, core.InterfaceConfig{Type: core.MANET}
	for _, c := range []struct {
		link           Link
		found          hardware
		config         core.InterfaceConfig
		want, evidence string
	}{
		{Link{Flags: unix.IFF_LOOPBACK}, hardware{}, auto, "passive auto", "loopback"},
		{ethernet, hardware{}, auto, "broadcast auto", "wire"},
		{tun, hardware{}, auto, "point-to-point auto", "point-to-point flag"},
		{Link{}, hardware{}, auto, "point-to-multipoint auto", "without the multicast flag"},
		{ethernet, hardware{}, manet, "manet broadcast", "has the multicast flag"},
		{Link{Flags: tun.Flags | unix.IFF_MULTICAST}, hardware{}, manet, "manet broadcast", "has the multicast flag"},
		{tun, hardware{}, manet, "manet non-broadcast", "no multicast flag"},
		{Link{Flags: ethernet.Flags, Modem: true}, hardware{}, auto, "manet broadcast", "DLEP"},
		{Link{HardwareType: unix.ARPHRD_AX25}, hardware{}, auto, "manet non-broadcast", "link type"},
		{ethernet, hardware{extensions: true}, auto, "manet broadcast", "wireless extensions"},
		{ethernet, wifi(unix.NL80211_IFTYPE_ADHOC, false), auto, "manet broadcast", "ibss"},
		{ethernet, wifi(unix.NL80211_IFTYPE_OCB, false), auto, "manet broadcast", "ocb"},
		{ethernet, wifi(unix.NL80211_IFTYPE_AP, false), auto, "manet broadcast", "mode ap"},
		{ethernet, wifi(unix.NL80211_IFTYPE_STATION, false), auto, "manet pseudo-broadcast", "station"},
		{ethernet, wifi(unix.NL80211_IFTYPE_MESH_POINT, false), auto, "manet broadcast", "mesh without forwarding"},
		{ethernet, wifi(unix.NL80211_IFTYPE_MESH_POINT, true), auto, "manet pseudo-broadcast", "mesh with forwarding"},
		{ethernet, wifi(unix.NL80211_IFTYPE_MONITOR, false), auto, "passive auto", "monitor"},
		{ethernet, wifi(unix.NL80211_IFTYPE_ADHOC, false), core.InterfaceConfig{Class: core.ClassNonBroadcast}, "manet non-broadcast", "class from the configuration"},
		{ethernet, wifi(unix.NL80211_IFTYPE_ADHOC, false), core.InterfaceConfig{Type: core.Broadcast}, "broadcast auto", "type from the configuration"},
	} {
		finding := classify(c.link, c.found, &c.config)
		if got := finding.Type.String() + " " + finding.Class.String(); got != c.want || !strings.Contains(finding.Evidence, c.evidence) {
			t.Errorf("got %s (%s), want %s (%s)", got, finding.Evidence, c.want, c.evidence)
		}
	}
}

func TestAWireIsNoRadio(t *testing.T) {
	t.Parallel()
	if !testenv.InNamespace(t) {
		return
	}
	testenv.Program(t, "ip")
	sh(t, "ip link add wlan0 type veth peer name other")
	got := Classify(Link{Index: indexOf(t, "wlan0"), Name: "wlan0", Flags: unix.IFF_MULTICAST}, &core.InterfaceConfig{})
	if got.Type != core.Broadcast || got.Driver != "veth" || got.WiFi {
		t.Errorf("got %+v", got)
	}
}

func TestProbesGoRound(t *testing.T) {
	var last core.MAC
	for _, want := range []byte{1, 5, 9, 1} {
		var turn rotation
		for _, station := range []byte{5, 9, 1} {
			turn.offer(core.MAC{2, 5: station}, last)
		}
		if last = turn.next(); last[5] != want {
			t.Fatalf("probed %v, want station %d", last, want)
		}
	}
}

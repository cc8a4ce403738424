package nl80211

import (
	"slices"

	"golang.org/x/sys/unix"

	"manetd/board/rawio/nl"
)

// Mode is an interface's NL80211_IFTYPE.
type Mode uint32

func (m Mode) String() string {
	names := [...]string{
		"unspecified", "ibss", "station", "ap", "ap-vlan", "wds", "monitor", "mesh",
		"p2p-client", "p2p-go", "p2p-device", "ocb", "nan",
	}
	if m < Mode(len(names)) {
		return names[m]
	}
	return "unknown"
}

// Device is a Wi-Fi interface and the radio behind it.
type Device struct {
	Mode         Mode
	FrequencyMHz uint32
	// Forwarding is whether an 802.11s interface relays frames by itself.
	Forwarding bool
	Wiphy      string
	// Capabilities names the radio's modes, bands and generations.
	Capabilities []string
}

// Read adds what one message about an interface, its mesh settings or its wiphy says.
func (d *Device) Read(attrs nl.Attributes) {
	for attrs.Next() {
		switch attrs.Type {
		case unix.NL80211_ATTR_IFTYPE:
			d.Mode = Mode(attrs.Uint32())
		case unix.NL80211_ATTR_WIPHY_FREQ:
			d.FrequencyMHz = attrs.Uint32()
		case unix.NL80211_ATTR_WIPHY_NAME:
			d.Wiphy = string(attrs.Text())
		case unix.NL80211_ATTR_MESH_CONFIG:
			for setting := attrs.Nested(); setting.Next(); {
				if setting.Type == unix.NL80211_MESHCONF_FORWARDING {
					d.Forwarding = setting.Uint32() != 0
				}
			}
		case unix.NL80211_ATTR_SUPPORTED_IFTYPES:
			for mode := attrs.Nested(); mode.Next(); {
				d.can(Mode(mode.Type).String())
			}
		case unix.NL80211_ATTR_WIPHY_BANDS:
			for band := attrs.Nested(); band.Next(); {
				d.readBand(band.Type, band.Nested())
			}
		}
	}
}

func (d *Device) readBand(band uint16, attrs nl.Attributes) {
	if names := [...]string{"2.4GHz", "5GHz", "60GHz", "6GHz", "900MHz"}; int(band) < len(names) {
		d.can(names[band])
	}
	for attrs.Next() {
		switch attrs.Type {
		case unix.NL80211_BAND_ATTR_HT_CAPA:
			d.can("ht")
		case unix.NL80211_BAND_ATTR_VHT_CAPA:
			d.can("vht")
		case unix.NL80211_BAND_ATTR_IFTYPE_DATA:
			d.can("he")
		}
	}
}

func (d *Device) can(capability string) {
	if !slices.Contains(d.Capabilities, capability) {
		d.Capabilities = append(d.Capabilities, capability)
	}
}

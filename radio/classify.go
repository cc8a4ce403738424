package radio

import (
	"golang.org/x/sys/unix"

	"manetd/core"
	"manetd/radio/internal/nl80211"
)

// Link is an interface as rtnetlink describes it.
type Link struct {
	Index int
	Name  string
	// Flags are the IFF_ flags, and HardwareType is an ARPHRD_ number.
	Flags        uint32
	HardwareType uint16
	// Modem says that the file gives the interface a DLEP modem.
	Modem bool
}

// Finding is what an interface turned out to be, and why.
type Finding struct {
	// Type is never core.TypeAuto. Class is set if Type is core.MANET.
	Type     core.InterfaceType
	Class    core.Class
	Evidence string
	// Driver is the kernel driver's name, if it gives one.
	Driver string
	// Mode is the Wi-Fi mode, such as "ibss", "mesh", "ocb", "ap" or "station".
	Mode string
	// WiFi says that nl80211 knows the interface, so that a Monitor can watch it.
	WiFi bool
}

// Classify settles an interface's type and class (RFC 5820 3.1), where its
// settings leave them open. It asks the kernel and allocates, so it is for when
// a link appears or changes.
func Classify(link Link, config *core.InterfaceConfig) Finding {
	return classify(link, inquire(link), config)
}

// hardware is what the kernel says is behind an interface.
type hardware struct {
	driver string
	// wifi is set if nl80211 knows the interface.
	wifi *nl80211.Device
	// extensions is set for a vendor's driver that has only the old wireless ioctls.
	extensions bool
}

func classify(link Link, found hardware, config *core.InterfaceConfig) Finding {
	finding := Finding{Type: config.Type, Evidence: "type from the configuration", Driver: found.driver, WiFi: found.wifi != nil}
	if finding.WiFi {
		finding.Mode = found.wifi.Mode.String()
	}
	if finding.Type == core.TypeAuto {
		finding.Type, finding.Evidence = typeOf(link, found)
	}
	if finding.Type == core.MANET {
		class, why := config.Class, "class from the configuration"
		if class == core.ClassAuto {
			class, why = classOf(link, found.wifi)
		}
		finding.Class, finding.Evidence = class, finding.Evidence+"; "+why
	}
	return finding
}

func typeOf(link Link, found hardware) (core.InterfaceType, string) {
	switch {
	case link.Flags&unix.IFF_LOOPBACK != 0:
		return core.Passive, "a loopback"
	case found.wifi != nil && found.wifi.Mode == unix.NL80211_IFTYPE_MONITOR:
		return core.Passive, "a Wi-Fi monitor carries no data"
	case found.wifi != nil:
		return core.MANET, "a radio, by nl80211"
	case found.extensions:
		return core.MANET, "a radio, by its wireless extensions"
	case link.Modem:
		return core.MANET, "a radio, by its DLEP modem"
	case link.HardwareType == unix.ARPHRD_6LOWPAN, link.HardwareType == unix.ARPHRD_AX25:
		return core.MANET, "a radio, by its link type"
	case link.Flags&unix.IFF_POINTOPOINT != 0:
		return core.PointToPoint, "a wire with the point-to-point flag"
	case link.Flags&unix.IFF_MULTICAST == 0:
		return core.PointToMultipoint, "a wire without the multicast flag"
	default:
		return core.Broadcast, "a wire with the multicast flag"
	}
}

func classOf(link Link, wifi *nl80211.Device) (core.Class, string) {
	if link.Flags&unix.IFF_MULTICAST == 0 {
		return core.ClassNonBroadcast, "the link has no multicast flag"
	}
	if wifi == nil {
		return core.ClassBroadcast, "the link has the multicast flag"
	}
	mode := "mode " + wifi.Mode.String()
	switch wifi.Mode {
	case unix.NL80211_IFTYPE_MESH_POINT:
		if wifi.Forwarding {
			return core.ClassPseudoBroadcast, mode + " with forwarding: the mesh repeats multicast"
		}
		mode += " without forwarding"
	case unix.NL80211_IFTYPE_STATION, unix.NL80211_IFTYPE_P2P_CLIENT:
		return core.ClassPseudoBroadcast, mode + ": the access point repeats multicast"
	case unix.NL80211_IFTYPE_WDS:
		return core.ClassPseudoBroadcast, mode + ": multicast goes as unicast to the peer"
	}
	return core.ClassBroadcast, mode + ": one frame reaches all in range"
}

package radio

import (
	"encoding/binary"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
	"manetd/radio/internal/nl80211"
)

// getWirelessName is SIOCGIWNAME.
const getWirelessName = 0x8b01

// inquire asks the kernel what is behind an interface. What it will not say stays unset.
func inquire(link Link) (found hardware) {
	if link.Flags&unix.IFF_LOOPBACK != 0 {
		return found
	}
	fd, err := rawio.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return found
	}
	defer func() { _ = unix.Close(fd) }()
	if info, err := unix.IoctlGetEthtoolDrvinfo(fd, link.Name); err == nil {
		found.driver = unix.ByteSliceToString(info.Driver[:])
	}
	switch found.driver {
	case "veth", "tun", "bridge":
		return found // Asking for nl80211 would make the kernel try to load it.
	}
	if request, err := unix.NewIfreq(link.Name); err == nil {
		found.extensions = unix.IoctlIfreq(fd, getWirelessName, request) == nil
	}
	if s, err := dial(); err == nil {
		defer s.close()
		found.wifi = s.device(link.Index)
	}
	return found
}

// session is a short-lived connection to nl80211, for requests that are rare.
type session struct {
	conn   *genetlink.Conn
	family genetlink.Family
}

func dial() (*session, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	s := &session{conn: conn}
	// The kernel answers at once. The limit keeps a fault there from stopping the loop.
	if err = conn.SetDeadline(time.Now().Add(5 * time.Second)); err == nil {
		s.family, err = conn.GetFamily(unix.NL80211_GENL_NAME)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *session) close() { _ = s.conn.Close() }

// device returns an interface's mode, or nil if it is not Wi-Fi.
func (s *session) device(index int) *nl80211.Device {
	device := &nl80211.Device{}
	if !s.ask(unix.NL80211_CMD_GET_INTERFACE, 0, index, device) {
		return nil
	}
	if device.Mode == unix.NL80211_IFTYPE_MESH_POINT {
		s.ask(unix.NL80211_CMD_GET_MESH_CONFIG, 0, index, device)
	}
	return device
}

// ask reads the answers to a request about an interface into a device.
func (s *session) ask(command uint8, flags netlink.HeaderFlags, index int, into *nl80211.Device) bool {
	attrs := []netlink.Attribute{{Type: unix.NL80211_ATTR_IFINDEX, Data: binary.NativeEndian.AppendUint32(nil, uint32(index))}}
	if command == unix.NL80211_CMD_GET_WIPHY {
		// Without this flag the kernel leaves out all that is newer than 2013.
		attrs = append(attrs, netlink.Attribute{Type: unix.NL80211_ATTR_SPLIT_WIPHY_DUMP})
	}
	data, err := netlink.MarshalAttributes(attrs)
	if err != nil {
		return false
	}
	request := genetlink.Message{Header: genetlink.Header{Command: command, Version: s.family.Version}, Data: data}
	answers, err := s.conn.Execute(request, s.family.ID, netlink.Request|flags)
	for _, answer := range answers {
		into.Read(nl.WalkAttributes(answer.Data))
	}
	return err == nil
}

// group returns the number of one of the family's multicast groups, or zero.
func (s *session) group(name string) uint32 {
	for _, group := range s.family.Groups {
		if group.Name == name {
			return group.ID
		}
	}
	return 0
}

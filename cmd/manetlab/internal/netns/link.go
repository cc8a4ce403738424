package netns

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"manetd/core"
)

// End is one end of a veth pair.
type End struct {
	*Namespace
	Name string
	// MAC is left to the kernel if it is zero.
	MAC core.MAC
}

// Veth joins two namespaces by a pair of interfaces, and brings both up.
func Veth(a, b End) error {
	pair := &netlink.Veth{LinkAttrs: netlink.NewLinkAttrs(), PeerName: b.Name, PeerNamespace: netlink.NsFd(b.fd), PeerTxQLen: -1}
	pair.Name, pair.HardwareAddr, pair.PeerHardwareAddr = a.Name, hardwareAddress(a.MAC), hardwareAddress(b.MAC)
	if err := a.Netlink.LinkAdd(pair); err != nil {
		return fmt.Errorf("make the veth pair %s and %s: %w", a.Name, b.Name, err)
	}
	return errors.Join(a.sumInSoftware(), b.sumInSoftware(), b.SetUp(b.Name, true), a.SetUp(a.Name, true))
}

func hardwareAddress(mac core.MAC) net.HardwareAddr {
	if mac.IsZero() {
		return nil
	}
	return mac[:]
}

// sumInSoftware turns checksum offload off. With it on, a frame that is read by
// a packet socket and sent on has no valid UDP or TCP checksum.
func (e End) sumInSoftware() error {
	return e.WithMounts(func() error {
		socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer func() { _ = unix.Close(socket) }()
		request := struct {
			name  [unix.IFNAMSIZ]byte
			value *[2]uint32
			_     [24]byte
		}{value: &[2]uint32{unix.ETHTOOL_STXCSUM, 0}}
		copy(request.name[:], e.Name)
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
			return fmt.Errorf("turn off checksum offload on %s: %w", e.Name, errno)
		}
		return nil
	})
}

// NewHub makes a namespace for the far ends of interfaces, which never speaks.
func NewHub() (*Namespace, error) {
	hub, err := New()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(hub.Sysctl("ipv6/conf/default/disable_ipv6", "1"), hub.Sysctl("ipv4/ip_forward", "0")); err != nil {
		hub.Close()
		return nil, err
	}
	return hub, nil
}

// Tun makes a tun device without multicast or addresses, which is down, and lasts
// until the file is closed. It takes real root.
func (n *Namespace) Tun(name string) (*os.File, error) {
	var file *os.File
	err := n.Do(func() error {
		fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
		if err != nil {
			return fmt.Errorf("open /dev/net/tun: %w", err)
		}
		request, err := unix.NewIfreq(name)
		if err == nil {
			request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
			err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
		}
		if err == nil {
			err = errors.Join(n.withLink(name, n.Netlink.LinkSetMulticastOff), writeSysctl("ipv6/conf/"+name+"/addr_gen_mode", "1"))
		}
		if err != nil {
			_ = unix.Close(fd)
			return fmt.Errorf("make %s: %w", name, err)
		}
		file = os.NewFile(uintptr(fd), name)
		return nil
	})
	return file, err
}

func (n *Namespace) withLink(name string, call func(netlink.Link) error) error {
	link, err := n.Netlink.LinkByName(name)
	if err == nil {
		err = call(link)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// Attributes returns what the kernel knows of an interface, its counters included.
func (n *Namespace) Attributes(name string) (attributes *netlink.LinkAttrs, err error) {
	err = n.withLink(name, func(link netlink.Link) error {
		attributes = link.Attrs()
		return nil
	})
	return attributes, err
}

// SetUp brings an interface up or down.
func (n *Namespace) SetUp(name string, up bool) error {
	if up {
		return n.withLink(name, n.Netlink.LinkSetUp)
	}
	return n.withLink(name, n.Netlink.LinkSetDown)
}

// DeleteLink deletes an interface, and with a veth its other end.
func (n *Namespace) DeleteLink(name string) error { return n.withLink(name, n.Netlink.LinkDel) }

// AddAddress gives an interface an address, written with its prefix length.
func (n *Namespace) AddAddress(name string, address netip.Prefix) error {
	return n.withLink(name, func(link netlink.Link) error {
		return n.Netlink.AddrReplace(link, &netlink.Addr{IPNet: IPNet(address)})
	})
}

// RemoveAddress undoes AddAddress.
func (n *Namespace) RemoveAddress(name string, address netip.Prefix) error {
	return n.withLink(name, func(link netlink.Link) error {
		return n.Netlink.AddrDel(link, &netlink.Addr{IPNet: IPNet(address)})
	})
}

// IPNet converts a prefix for package netlink, and keeps its host bits.
func IPNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}

// LinkLocal returns the address that the kernel derives from a MAC address.
func LinkLocal(mac core.MAC) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]})
}

// AwaitLinkLocal waits until an interface has a usable link-local address, which
// the kernel gives it some time after its carrier comes.
func (n *Namespace) AwaitLinkLocal(name string) error {
	const limit, pause = 30 * time.Second, 10 * time.Millisecond
	return n.withLink(name, func(link netlink.Link) error {
		for waited := time.Duration(0); waited < limit; waited += pause {
			addresses, _ := n.Netlink.AddrList(link, netlink.FAMILY_V6)
			for _, address := range addresses {
				if address.IP.IsLinkLocalUnicast() && address.Flags&unix.IFA_F_TENTATIVE == 0 {
					return nil
				}
			}
			time.Sleep(pause)
		}
		return fmt.Errorf("no link-local address after %v", limit)
	})
}

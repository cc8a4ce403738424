package route

import (
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/core"
)

// sysctls keeps the settings right that would break forwarding back out of the
// link that a packet came in on, which is what a MANET router does.
type sysctls struct {
	// relaying lists the links by index.
	relaying   []int
	forwarding core.Families
	failed     bool
	path       []byte
}

// SetRelaying says whether packets go back out of a link. While they do, the link
// neither sends nor heeds ICMP redirects, and has no strict reverse-path filter.
func (k *Kernel) SetRelaying(link int, relaying bool) {
	s := &k.sysctls
	s.relaying = slices.DeleteFunc(s.relaying, func(index int) bool { return index == link })
	if relaying {
		s.relaying = append(s.relaying, link)
		s.enforce(k)
	}
}

// Forwarding returns the families that the kernel forwarded at the last scan. A
// change of the setting causes a scan.
func (k *Kernel) Forwarding() core.Families { return k.sysctls.forwarding }

func (s *sysctls) enforce(k *Kernel) {
	s.forwarding = 0
	if s.read("ipv6", "all", "forwarding") > '0' {
		s.forwarding |= core.IPv6
	}
	if s.read("ipv4", "all", "forwarding") > '0' {
		s.forwarding |= core.IPv4
	}
	var failure error
	for _, index := range s.relaying {
		if link := k.Link(index); link != nil && !link.Gone {
			if err := s.relay(link.Name); err != nil {
				failure = err
			}
		}
	}
	if failure != nil && !s.failed {
		k.observer.Trouble("cannot turn off redirects and rp_filter under /proc/sys/net", netip.Prefix{}, failure)
	}
	s.failed = failure != nil
}

func (s *sysctls) relay(link string) error {
	// The larger of the two filter settings holds, and 2 is the loose one. So the
	// other links can keep a strict filter that they get from "all".
	filter := byte('0')
	if s.read("ipv4", "all", "rp_filter") > '0' {
		filter = '2'
	}
	// Redirects are sent if either setting says so. Other links keep their own.
	return errors.Join(
		s.write("ipv4", link, "rp_filter", filter),
		s.write("ipv4", "all", "send_redirects", '0'),
		s.write("ipv4", link, "send_redirects", '0'),
		s.write("ipv4", link, "accept_redirects", '0'),
		s.write("ipv6", link, "accept_redirects", '0'),
		// Hellos tell neighbors of a new MAC address only for IPv6. Their ARP
		// entries would stay wrong for most of a minute.
		s.write("ipv4", link, "arp_notify", '1'))
}

// read returns a setting's first digit, or zero if there is no such setting.
func (s *sysctls) read(family, link, name string) byte {
	s.path = s.path[:0]
	for _, part := range [...]string{"/proc/sys/net/", family, "/conf/", link, "/", name, "\x00"} {
		s.path = append(s.path, part...)
	}
	var digit [1]byte
	_, _ = rawio.ReadSetting(s.path, digit[:])
	return digit[0]
}

func (s *sysctls) write(family, link, name string, digit byte) error {
	if old := s.read(family, link, name); old == 0 || old == digit {
		return nil
	}
	fd, err := unix.Open(string(s.path[:len(s.path)-1]), unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	_, err = unix.Write(fd, []byte{digit})
	return errors.Join(err, unix.Close(fd))
}

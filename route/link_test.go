package route

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
	"manetd/core"
)

func (r *rig) addresses(name string, want ...string) func() error {
	return func() error {
		var got []string
		for _, address := range r.known[name].Addresses {
			got = append(got, address.Prefix.String()+[]string{"", " tentative", " duplicate"}[address.State])
		}
		return same(got, want)
	}
}

func (r *rig) sysctl(name string, value ...string) string {
	r.t.Helper()
	path := "/proc/sys/net/" + name
	for _, text := range value {
		if err := os.WriteFile(path, []byte(text), 0); err != nil {
			r.t.Fatal(err)
		}
	}
	text, err := os.ReadFile(path)
	if err != nil {
		r.t.Fatal(err)
	}
	return strings.TrimSpace(string(text))
}

func TestLinksAndAddressesAreFollowed(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.sysctl("ipv6/conf/b0/dad_transmits", "1000")
	r.ip("address add fe80::1/64 dev a1 nodad", "address add fe80::1/64 dev a0", "address add fe80::2/64 dev b0",
		"address add 10.0.0.1/24 dev a0", "address add 10.1.0.1 peer 10.2.0.0/24 dev a0",
		"link set a0 mtu 1400 address 02:00:00:00:00:07", "link add br0 type bridge", "link set b1 master br0", "link set b1 nomaster")
	r.eventually(r.addresses("a0", "fe80::1/64 duplicate", "10.0.0.1/24", "10.1.0.1/32"))
	r.eventually(r.addresses("b0", "fe80::2/64 tentative"))
	if a := r.known["a0"]; a.MTU != 1400 || a.MAC != (core.MAC{2, 5: 7}) || a.Type != unix.ARPHRD_ETHER {
		t.Errorf("a0 is %+v", a)
	}
	if _, kept := r.known["b1"]; !kept {
		t.Error("a link that left a bridge was taken as deleted")
	}
	r.ip("link del a0")
	if r.pass(0); r.Link(r.a) != nil || r.known["a0"].Index != 0 {
		t.Error("a0 is still there")
	}
}

func TestOverflowIsCountedAndAllIsReadAgain(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	r.set("10.0.0.1/32", via(r.a, "fe80::1"))
	r.ip("address add 10.3.0.1/24 dev a0")
	r.pass(time.Second)
	if err := rawio.GrowReceiveBuffer(r.events, 4096); err != nil {
		t.Fatal(err)
	}
	var commands []string
	for n := range 200 {
		commands = append(commands, fmt.Sprint("route add 10.4.0.", n, " dev b0"))
	}
	r.ip(append(commands, "link del b0", "address add 10.2.0.1/24 dev a0", "address del 10.3.0.1/24 dev a0", "route del 10.0.0.1")...)
	r.eventually(r.addresses("a0", "10.2.0.1/24"))
	r.check(r.holds("10.0.0.1 fe80::1 a0"))
	if r.Counters().Overflows == 0 || r.Link(r.b) != nil || r.known["b0"].Index != 0 {
		t.Errorf("counters %+v, links %v", r.Counters(), r.known)
	}
}

func TestRedirectsAndStrictFilteringStayOffOnARadio(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	settings := func(want string) func() error {
		return func() error {
			var got string
			for _, name := range []string{"4/conf/all/rp_filter", "4/conf/a0/rp_filter", "4/conf/all/send_redirects",
				"4/conf/a0/send_redirects", "4/conf/a0/accept_redirects", "6/conf/a0/accept_redirects", "4/conf/b0/send_redirects"} {
				got += r.sysctl("ipv" + name)
			}
			return same([]string{got}, []string{want})
		}
	}
	r.sysctl("ipv4/conf/all/rp_filter", "0")
	r.sysctl("ipv4/conf/a0/rp_filter", "1")
	r.sysctl("ipv4/conf/b0/send_redirects", "1")
	r.SetRelaying(r.a, true)
	r.check(settings("0000001"))
	r.sysctl("ipv4/conf/all/rp_filter", "1")
	r.check(settings("1200001"))
	r.sysctl("ipv4/conf/a0/send_redirects", "1")
	r.pass(scanInterval)
	r.check(settings("1200001"))

	for _, want := range []core.Families{core.IPv4, core.IPv6, 0} {
		r.sysctl("ipv4/ip_forward", fmt.Sprint(int(want/core.IPv4)))
		r.sysctl("ipv6/conf/all/forwarding", fmt.Sprint(int(want&core.IPv6)))
		if r.pass(time.Second); r.Forwarding() != want {
			t.Errorf("forwarding is %v, not %v", r.Forwarding(), want)
		}
	}
}

func TestConfirmedNeighborsNeedNoDiscovery(t *testing.T) {
	r := plainRig(t)
	if r == nil {
		return
	}
	table := func(want ...string) func() error {
		return func() error {
			var entries []struct {
				Dst, Lladdr string
				State       []string
			}
			err := json.Unmarshal(r.ip("neighbor show dev a0"), &entries)
			var got []string
			for _, e := range entries {
				got = append(got, fmt.Sprint(e.Dst, " ", e.Lladdr[15:], " ", e.State[0] == "PERMANENT"))
			}
			if err != nil {
				return err
			}
			return same(got, want)
		}
	}
	r.ip("neighbor add fe80::2 lladdr 02:00:00:00:00:09 dev a0")
	for _, addr := range []string{"fe80::1", "fe80::2", "10.0.0.1"} {
		r.ConfirmNeighbor(r.now, r.a, netip.MustParseAddr(addr), core.MAC{2, 5: 1})
	}
	r.ConfirmNeighbor(r.now, r.a, netip.MustParseAddr("fe80::1"), core.MAC{2, 5: 3})
	r.check(table("fe80::1 03 false", "fe80::2 09 true", "10.0.0.1 01 false"))
	r.pass(neighborLife + scanInterval)
	r.check(table("fe80::2 09 true"))
}

func FuzzKernelMessages(f *testing.F) {
	b := nl.NewBuilder(1024)
	route := kernelRoute{prefix: netip.MustParsePrefix("10.0.0.0/8"), kind: unix.RTN_UNICAST}
	for _, gateway := range []string{"fe80::1", "192.0.2.1"} {
		route.path.add(via(2, gateway))
		route.buildAddition(&b, 0, 1)
	}
	b.Begin(unix.RTM_NEWLINK, 0, 0, unix.SizeofIfInfomsg)
	b.Text(unix.IFLA_IFNAME, "wlan0")
	b.Begin(unix.RTM_NEWADDR, 0, 0, unix.SizeofIfAddrmsg)
	b.Addr(unix.IFA_ADDRESS, netip.MustParseAddr("fe80::1"))
	f.Add(b.Bytes())
	f.Fuzz(func(t *testing.T, datagram []byte) {
		k := Kernel{routes: newRouteTable(4), externals: newExternalTable(4)}
		k.handleEvents(0, datagram)
		for _, link := range k.Links() {
			for _, address := range link.Addresses {
				if !address.Prefix.IsValid() {
					t.Errorf("an invalid address was kept: %+v", link)
				}
			}
		}
	})
}

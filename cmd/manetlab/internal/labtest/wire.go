package labtest

import (
	"fmt"
	"net/netip"
	"os"

	"github.com/vishvananda/netlink"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/netns"
)

// Wire gives each router an interface "ethN" on a new bridge, and returns their
// names. Router N gets 172.16.CHANNEL.N/24 and 2001:db8:CHANNEL::N/64, where a
// lab's radios and wires count together, from 1.
func (l *Lab) Wire(routers ...*Router) (names []string) {
	l.t.Helper()
	l.channels++
	snooping := false
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: &snooping}
	bridge.Name = fmt.Sprint("wire", l.channels)
	l.Must(l.hub.Netlink.LinkAdd(bridge))
	l.Must(l.hub.SetUp(bridge.Name, true))
	for _, r := range routers {
		name := r.newInterface("eth")
		far, err := l.hub.Netlink.LinkByName(r.plugIntoHub(name))
		l.Must(err)
		l.Must(l.hub.Netlink.LinkSetMaster(far, bridge))
		names = append(names, r.number(name))
	}
	return names
}

// Cable is Wire for two routers with no bridge between them, so that each loses
// its carrier when the other's interface goes down.
func (l *Lab) Cable(a, b *Router) (nameOnA, nameOnB string) {
	l.t.Helper()
	l.channels++
	nameOnA, nameOnB = a.newInterface("eth"), b.newInterface("eth")
	l.Must(netns.Veth(a.end(nameOnA), b.end(nameOnB)))
	return a.number(nameOnA), b.number(nameOnB)
}

// AddLAN gives the router an interface "lanN" that leads nowhere, with addresses
// such as "192.0.2.1/24", and returns its name.
func (r *Router) AddLAN(addresses ...string) string {
	r.lab.t.Helper()
	name := r.newInterface("lan")
	r.plugIntoHub(name)
	r.furnish(name, addresses...)
	return name
}

func (r *Router) end(name string) netns.End {
	return netns.End{Namespace: r.Namespace, Name: name, MAC: r.MAC(name)}
}

func (r *Router) plugIntoHub(name string) (farName string) {
	r.lab.t.Helper()
	farName = fmt.Sprintf("%v.%s", r, name)
	r.lab.Must(netns.Veth(r.end(name), netns.End{Namespace: r.lab.hub, Name: farName}))
	return farName
}

func (r *Router) number(name string) string {
	r.lab.t.Helper()
	r.furnish(name,
		fmt.Sprintf("172.16.%d.%d/24", r.lab.channels, r.Number),
		fmt.Sprintf("2001:db8:%x::%x/64", r.lab.channels, r.Number))
	return name
}

func (r *Router) furnish(name string, addresses ...string) {
	r.lab.t.Helper()
	for _, address := range addresses {
		r.lab.Must(r.AddAddress(name, netip.MustParsePrefix(address)))
	}
	r.lab.Must(r.AwaitLinkLocal(name))
}

// Tunnel joins two routers by tun devices "tunN" that carry no multicast, and
// returns their names. Each has only its LinkLocal address. It takes real root.
func (l *Lab) Tunnel(a, b *Router) (nameOnA, nameOnB string) {
	l.t.Helper()
	nameOnA, nameOnB = a.newInterface("tun"), b.newInterface("tun")
	fileOfA, fileOfB := a.openTun(nameOnA), b.openTun(nameOnB)
	go copyUnicast(fileOfA, fileOfB)
	go copyUnicast(fileOfB, fileOfA)
	return nameOnA, nameOnB
}

func (r *Router) openTun(name string) *os.File {
	r.lab.t.Helper()
	file, err := r.Tun(name)
	if err != nil {
		testenv.Missing(r.lab.t, "%v", err)
	}
	r.lab.closers = append(r.lab.closers, func() { _ = file.Close() })
	r.lab.Must(r.SetUp(name, true))
	r.furnish(name, netip.PrefixFrom(r.LinkLocal(name), 64).String())
	return file
}

func copyUnicast(to, from *os.File) {
	packet := make([]byte, 1<<16)
	for {
		size, err := from.Read(packet)
		if err != nil {
			return
		}
		destination := netip.AddrFrom16([16]byte(packet[24:]))
		if packet[0]>>4 == 4 {
			destination = netip.AddrFrom4([4]byte(packet[16:]))
		}
		if !destination.IsMulticast() {
			_, _ = to.Write(packet[:size]) // A device that is down loses it.
		}
	}
}

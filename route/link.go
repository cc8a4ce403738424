package route

import (
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
	"manetd/core"
)

// Link is a network interface as the kernel describes it. It is changed in place.
type Link struct {
	Index int
	Name  string
	// Type is an ARPHRD number, and Flags are the IFF flags.
	Type  uint16
	Flags uint32
	MTU   int
	MAC   core.MAC
	// Addresses are in the kernel's order, which has primary ones first.
	Addresses []Address
	// Gone is set in the last report about a link.
	Gone bool

	changed, seen bool
	// hasLinkLocalRoute is what the last scan saw.
	keepsLinkLocal, hasLinkLocalRoute bool
}

// Running reports whether the link is up and has a carrier.
func (l *Link) Running() bool {
	const running = unix.IFF_UP | unix.IFF_RUNNING
	return l.Flags&running == running && !l.Gone
}

// Address is an address of a link.
type Address struct {
	// Prefix keeps its host bits. With a peer, it covers the local address alone.
	Prefix netip.Prefix
	State  AddressState

	seen bool
}

// AddressState is how far duplicate address detection has come.
type AddressState uint8

// The states of an address.
const (
	Usable AddressState = iota
	Tentative
	Duplicate
)

// Links returns every link. The slice is valid until the next Ready or Advance.
func (k *Kernel) Links() []*Link { return k.links }

// Link returns the link with an index, or nil.
func (k *Kernel) Link(index int) *Link {
	for _, link := range k.links {
		if link.Index == index {
			return link
		}
	}
	return nil
}

func (k *Kernel) hasAddress(addr netip.Addr) bool {
	for _, link := range k.links {
		for _, address := range link.Addresses {
			if address.Prefix.Addr() == addr && address.State == Usable {
				return true
			}
		}
	}
	return false
}

// readLinks reads links and addresses in full, and keeps what has not changed.
func (k *Kernel) readLinks() error {
	// Events from before the reading would undo it.
	for err := error(nil); err == nil || errors.Is(err, unix.ENOBUFS); {
		_, err = rawio.Read(k.events, k.requests.input)
	}
	for _, link := range k.links {
		link.seen = false
		for i := range link.Addresses {
			link.Addresses[i].seen = false
		}
	}
	for _, kind := range [...]uint16{unix.RTM_GETLINK, unix.RTM_GETADDR} {
		header := unix.SizeofIfInfomsg
		if kind == unix.RTM_GETADDR {
			header = unix.SizeofIfAddrmsg
		}
		table := k.requests.dump(kind, header)
		for table.next() {
			k.applyLinkMessage(&table.Message)
		}
		if table.err != nil {
			return table.err
		}
	}
	for _, link := range k.links {
		link.Addresses = slices.DeleteFunc(link.Addresses, func(a Address) bool { return !a.seen })
		link.Gone, link.changed = !link.seen, true
	}
	k.linksStale = false
	return nil
}

func (k *Kernel) applyLinkMessage(message *nl.Message) {
	switch message.Type {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		// A bridge reports on its ports with the same types, under its own family.
		if len(message.Body) >= unix.SizeofIfInfomsg && message.Body[0] == unix.AF_UNSPEC {
			k.applyLink(message)
		}
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		if len(message.Body) < unix.SizeofIfAddrmsg {
			return
		}
		if link := k.Link(int(native.Uint32(message.Body[4:]))); link != nil {
			link.applyAddress(message)
		}
	}
}

func (k *Kernel) applyLink(message *nl.Message) {
	index := int(native.Uint32(message.Body[4:]))
	link := k.Link(index)
	if link == nil {
		link = &Link{Index: index, changed: true}
		k.links = append(k.links, link)
	}
	link.seen = true
	const wanted = unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_BROADCAST | unix.IFF_LOOPBACK |
		unix.IFF_POINTOPOINT | unix.IFF_NOARP | unix.IFF_MULTICAST
	update(link, &link.Gone, message.Type == unix.RTM_DELLINK)
	update(link, &link.Type, native.Uint16(message.Body[2:]))
	update(link, &link.Flags, native.Uint32(message.Body[8:])&wanted)
	for attrs := message.Attributes(unix.SizeofIfInfomsg); attrs.Next(); {
		switch attrs.Type {
		case unix.IFLA_IFNAME:
			if link.Name != string(attrs.Text()) {
				link.Name, link.changed = string(attrs.Text()), true
			}
		case unix.IFLA_MTU:
			update(link, &link.MTU, int(attrs.Uint32()))
		case unix.IFLA_ADDRESS:
			if len(attrs.Value) == len(link.MAC) {
				update(link, &link.MAC, core.MAC(attrs.Value))
			}
		}
	}
}

func update[T comparable](link *Link, field *T, value T) {
	link.changed = link.changed || *field != value
	*field = value
}

func (l *Link) applyAddress(message *nl.Message) {
	address, ok := parseAddress(message)
	if !ok {
		return
	}
	at := slices.IndexFunc(l.Addresses, func(a Address) bool { return a.Prefix == address.Prefix })
	switch {
	case message.Type == unix.RTM_DELADDR:
		if at >= 0 {
			l.Addresses, l.changed = slices.Delete(l.Addresses, at, at+1), true
		}
	case at < 0:
		l.Addresses, l.changed = append(l.Addresses, address), true
	default:
		l.Addresses[at].seen = true
		update(l, &l.Addresses[at].State, address.State)
	}
}

func parseAddress(message *nl.Message) (address Address, ok bool) {
	length, flags := int(message.Body[1]), uint32(message.Body[2])
	var local, peer netip.Addr
	for attrs := message.Attributes(unix.SizeofIfAddrmsg); attrs.Next(); {
		switch attrs.Type {
		case unix.IFA_LOCAL:
			local = attrs.Addr()
		case unix.IFA_ADDRESS:
			peer = attrs.Addr()
		case unix.IFA_FLAGS:
			flags = attrs.Uint32()
		}
	}
	if !local.IsValid() {
		local = peer
	}
	if peer.IsValid() && peer != local {
		length = local.BitLen()
	}
	address = Address{Prefix: netip.PrefixFrom(local, length), seen: true}
	switch {
	case flags&unix.IFA_F_DADFAILED != 0:
		address.State = Duplicate
	case flags&unix.IFA_F_TENTATIVE != 0 && flags&unix.IFA_F_OPTIMISTIC == 0:
		address.State = Tentative
	}
	// Privacy addresses come and go by design, and are nothing to route to.
	temporary := local.Is6() && flags&unix.IFA_F_TEMPORARY != 0
	return address, address.Prefix.IsValid() && !temporary
}

// reportLinks tells the observer of the links that changed. Any such change may
// have taken routes with it, or made room for one that was refused.
func (k *Kernel) reportLinks(now core.Time) {
	if k.linksStale {
		return
	}
	for _, link := range k.links {
		if link.changed {
			link.changed = false
			k.scanSoon(now)
			k.routes.forgive()
			k.observer.LinkChanged(now, link)
		}
	}
	k.links = slices.DeleteFunc(k.links, func(link *Link) bool { return link.Gone })
}

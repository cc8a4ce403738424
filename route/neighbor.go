package route

import (
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"manetd/core"
	"manetd/core/fixed"
)

// neighborTable remembers the entries that we made in the kernel's neighbor table.
type neighborTable struct {
	slots   fixed.Slots
	index   fixed.Index
	entries []neighbor
}

// neighbor has an invalid address in a free slot.
type neighbor struct {
	link      int
	addr      netip.Addr
	mac       core.MAC
	confirmed core.Time
	// written is set if the kernel's entry is ours to remove.
	written bool
}

const (
	// confirmInterval leaves room for a Hello interval before the shortest
	// default reachable time, 15 s, runs out (RFC 4861 6.3.2).
	confirmInterval = 12 * time.Second
	neighborLife    = 30 * time.Second
)

func newNeighborTable(capacity int) neighborTable {
	return neighborTable{
		slots:   fixed.NewSlots(capacity),
		index:   fixed.NewIndex(capacity),
		entries: make([]neighbor, capacity),
	}
}

// ConfirmNeighbor tells the kernel that an address is reachable at a MAC address,
// which saves it from asking on the air. It is cheap enough to call for each
// packet. An entry that is no longer confirmed ages as any other does, and one
// that the operator made is left alone.
func (k *Kernel) ConfirmNeighbor(now core.Time, link int, addr netip.Addr, mac core.MAC) {
	t, hash := &k.neighbors, hashAddr(addr, link)
	slot := t.index.First(hash)
	for slot >= 0 && (t.entries[slot].addr != addr || t.entries[slot].link != link) {
		slot = t.index.Next(slot)
	}
	if slot < 0 {
		var room bool
		if slot, room = t.slots.Take(); !room {
			return
		}
		t.index.Add(slot, hash)
	}
	n := &t.entries[slot]
	if n.mac == mac && now.Sub(n.confirmed) < confirmInterval {
		return
	}
	*n = neighbor{link: link, addr: addr, mac: mac, confirmed: now}
	if n.written = k.mayOverwrite(n); n.written {
		// Learned entries do not count against the kernel's limit, which all
		// network namespaces share.
		header := k.beginNeighbor(unix.RTM_NEWNEIGH, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, n)
		native.PutUint16(header[ndmState:], unix.NUD_REACHABLE)
		header[ndmFlags] = unix.NTF_EXT_LEARNED
		copy(k.requests.output.Attribute(unix.NDA_LLADDR, len(mac)), mac[:])
		k.requests.sendAndForget()
	}
}

// The fields of struct ndmsg, by offset.
const (
	ndmIndex = 4
	ndmState = 8
	ndmFlags = 10
)

func (k *Kernel) beginNeighbor(kind, flags uint16, n *neighbor) (header []byte) {
	header = k.requests.output.Begin(kind, flags, 0, unix.SizeofNdMsg)
	header[0] = family(n.addr)
	native.PutUint32(header[ndmIndex:], uint32(n.link))
	k.requests.output.Addr(unix.NDA_DST, n.addr)
	return header
}

// mayOverwrite is false for a static entry, and before Linux 5.0, which cannot be asked.
func (k *Kernel) mayOverwrite(n *neighbor) bool {
	k.beginNeighbor(unix.RTM_GETNEIGH, 0, n)
	if k.requests.send() != nil {
		return false
	}
	answers, _ := k.requests.answers()
	if !answers.Next() || answers.Type != unix.RTM_NEWNEIGH || len(answers.Body) < unix.SizeofNdMsg {
		return answers.Errno() == unix.ENOENT
	}
	return native.Uint16(answers.Body[ndmState:])&(unix.NUD_PERMANENT|unix.NUD_NOARP) == 0
}

// expireNeighbors removes silent neighbors, as the kernel never collects learned entries.
func (k *Kernel) expireNeighbors(now core.Time) {
	t := &k.neighbors
	for slot := range t.slots.High() {
		n := &t.entries[slot]
		if !n.addr.IsValid() || now.Sub(n.confirmed) < neighborLife {
			continue
		}
		if n.written && k.mayOverwrite(n) {
			k.beginNeighbor(unix.RTM_DELNEIGH, 0, n)
			k.requests.sendAndForget()
		}
		*n = neighbor{}
		t.index.Remove(slot)
		t.slots.Release(slot)
	}
}

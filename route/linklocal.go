package route

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"manetd/core"
)

// The kernel adds a route to this prefix, with this metric, along with a link-local
// address. It never adds it again, so after "ip -6 route flush" Hellos still pass,
// but no database exchange does.
var linkLocalPrefix = netip.MustParsePrefix("fe80::/64")

const linkLocalMetric = 256

// KeepLinkLocal says whether unicast goes to link-local addresses on a link. While
// it does, each scan puts the kernel's route to them back if that is gone.
func (l *Link) KeepLinkLocal(keep bool) { l.keepsLinkLocal = keep }

func (k *Kernel) noteLinkLocal(r *kernelRoute) {
	if r.prefix != linkLocalPrefix {
		return
	}
	if link := k.Link(r.path.hops[0].Interface); link != nil {
		link.hasLinkLocalRoute = true
	}
}

// mendLinkLocal writes each route as the kernel's, which then goes with the address.
func (k *Kernel) mendLinkLocal() {
	for _, link := range k.links {
		if link.hasLinkLocalRoute || !link.keepsLinkLocal || !link.Running() ||
			!slices.ContainsFunc(link.Addresses, func(a Address) bool { return a.Prefix.Masked() == linkLocalPrefix }) {
			continue
		}
		route := kernelRoute{
			prefix: linkLocalPrefix, table: unix.RT_TABLE_MAIN, metric: linkLocalMetric,
			protocol: unix.RTPROT_KERNEL, kind: unix.RTN_UNICAST,
		}
		route.path.add(core.NextHop{Interface: link.Index})
		route.buildAddition(&k.requests.output, 0, 0)
		k.requests.sendAndForget()
		k.counters.Repaired++
	}
}

// Package route is the daemon's side of rtnetlink. It watches links, addresses
// and other people's routes, and keeps the kernel's table equal to what the
// engine wants.
//
// The kernel does not announce every change: IPv4 routes vanish silently with
// their link, and a route that loses its carrier only gains a flag. So an event
// is never applied to the routes. It only brings forward the next scan, which
// reads them all and mends what differs.
package route

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
	"manetd/board/rawio/nl"
	"manetd/core"
)

// Config says where routes go, and which are watched.
type Config struct {
	// Table and Protocol mark a route as ours, whichever run wrote it.
	Table    uint32
	Protocol uint8
	// Metric must not be zero, which IPv6 reads as its default.
	Metric uint32
	// SourceIPv4 and SourceIPv6 are preferred sources while the device has them.
	SourceIPv4, SourceIPv6 netip.Addr
	// Accept keeps a route out of the kernel by returning false. Nil accepts all.
	Accept func(prefix netip.Prefix) bool
	// Redistribute says what to announce for another protocol's route, if anything.
	Redistribute func(prefix netip.Prefix, table uint32, protocol uint8) (core.External, bool)
}

// Observer hears what the kernel has to say. Its methods are called from Ready
// and Advance, and may call SetRoute, RemoveRoute, ConfirmNeighbor and Link.
type Observer interface {
	// LinkChanged reports a link that is new, different or gone.
	LinkChanged(now core.Time, link *Link)
	SetExternal(now core.Time, external *core.External)
	RemoveExternal(now core.Time, prefix netip.Prefix)
	// Trouble reports a fault when it begins. The prefix is valid if it concerns one.
	Trouble(what string, prefix netip.Prefix, cause error)
}

// Counters count what happened since Open.
type Counters struct {
	// Written and Removed count requests, and Refused those writes that failed.
	Written, Removed, Refused uint64
	// Repaired counts routes that a scan found missing or altered.
	Repaired uint64
	Scans    uint64
	// Overflows counts the times that events were lost, and all was read again.
	Overflows uint64
}

// Kernel is a connection to the routing tables of one network namespace. The
// goroutine that owns the poller owns it.
type Kernel struct {
	config   Config
	observer Observer
	poller   *rawio.Poller
	counters Counters

	events   int
	requests requester

	links     []*Link
	routes    routeTable
	externals externalTable
	neighbors neighborTable
	sysctls   sysctls

	// straysBefore is how many routes the last reading found to remove.
	straysBefore int
	// holdUntil is when the routes that an earlier run left stop being kept.
	holdUntil core.Time
	// lifetime is given to the routes that are written, unless it is zero.
	lifetime core.Duration
	scanAt   core.Time
	// restUntil keeps a storm of events from becoming a storm of scans.
	restUntil core.Time
	// linksStale is set until links and addresses have been read in full.
	linksStale bool
}

const (
	// settleTime lets a burst of events end before the scan that it causes.
	settleTime = 20 * time.Millisecond
	restTime   = 250 * time.Millisecond
	// scanInterval catches what has no event at all.
	scanInterval = 30 * time.Second
	eventBuffer  = 256 << 10
)

// Open connects to the kernel. The first Advance reports every link and every
// route to announce.
func Open(poller *rawio.Poller, config Config, limits core.Limits, observer Observer) (*Kernel, error) {
	k := &Kernel{
		config: config, observer: observer, poller: poller, events: -1, linksStale: true,
		// Routes on their way out still hold a slot while their successors come in.
		routes:    newRouteTable(2 * limits.Routes),
		externals: newExternalTable(limits.Prefixes),
		neighbors: newNeighborTable(limits.Neighbors),
	}
	err := k.requests.open()
	if err == nil {
		err = k.listen()
	}
	if err != nil {
		k.Close()
		return nil, fmt.Errorf("rtnetlink: %w", err)
	}
	return k, nil
}

func (k *Kernel) listen() (err error) {
	k.events, _, err = nl.Open(unix.NETLINK_ROUTE, unix.RTNLGRP_LINK,
		unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_NETCONF,
		unix.RTNLGRP_IPV6_IFADDR, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_IPV6_NETCONF)
	if err != nil {
		return err
	}
	return errors.Join(
		rawio.GrowReceiveBuffer(k.events, eventBuffer),
		ignorePort(k.events, k.requests.port),
		k.poller.Watch(k.events, rawio.Readable, k))
}

// Close disconnects, and leaves the routes in the kernel.
func (k *Kernel) Close() {
	k.expireNeighbors(core.Never)
	k.poller.Forget(k.events)
	_ = unix.Close(k.events)
	_ = unix.Close(k.requests.fd)
}

// Configure applies a reloaded configuration, whose Table, Protocol and Metric
// are those that Open was given.
func (k *Kernel) Configure(now core.Time, config Config) {
	k.config = config
	k.routes.forgive()
	k.scanAt = now
}

// Hold keeps the routes that an earlier run left until the given time, so that
// traffic flows while the engine learns. Those that it gives again are adopted.
// Without a hold, the first Advance removes them.
func (k *Kernel) Hold(until core.Time) {
	k.holdUntil = until
	k.scanAt = min(k.scanAt, until)
}

// Withdraw removes every route of ours at once.
func (k *Kernel) Withdraw(now core.Time) {
	k.routes.abandonAll()
	k.holdUntil = now
	k.scan(now)
	k.flush(now)
}

// Bequeath readies the routes to outlive this run. Those of IPv6 expire after the
// given time unless another run adopts them. IPv4 has no such means.
func (k *Kernel) Bequeath(now core.Time, lifetime core.Duration) {
	k.lifetime = lifetime
	for slot := k.routes.next(0); slot >= 0; slot = k.routes.next(slot + 1) {
		if k.routes.entries[slot].wanted && k.routes.prefixes[slot].Addr().Is6() {
			k.routes.enqueue(slot)
		}
	}
	k.flush(now)
}

// Counters returns the counts so far.
func (k *Kernel) Counters() Counters { return k.counters }

// Deadline is when Advance next has work.
func (k *Kernel) Deadline() core.Time {
	if len(k.routes.pending) > 0 {
		return 0
	}
	return min(k.scanAt, k.routes.retryAt)
}

// Advance writes the routes that wait, in batches, and scans if it is time to.
func (k *Kernel) Advance(now core.Time) {
	if now >= k.routes.retryAt {
		k.routes.retry(now)
	}
	k.flush(now)
	if now >= k.scanAt {
		k.scan(now)
		k.flush(now)
	}
}

func (k *Kernel) scanSoon(now core.Time) {
	k.scanAt = min(k.scanAt, max(now.Add(settleTime), k.restUntil))
}

// Ready handles the kernel's events. The poller calls it.
func (k *Kernel) Ready(now core.Time, _ int, _ rawio.Events) {
	const mostAtOnce = 64
	for range mostAtOnce {
		n, err := rawio.Read(k.events, k.requests.input)
		if errors.Is(err, unix.ENOBUFS) {
			k.counters.Overflows++
			k.linksStale = true
			k.scanSoon(now)
			continue
		}
		if err != nil {
			break
		}
		k.handleEvents(now, k.requests.input[:n])
		k.reportLinks(now)
	}
}

func (k *Kernel) handleEvents(now core.Time, datagram []byte) {
	for messages := nl.WalkMessages(datagram); messages.Next(); {
		switch messages.Type {
		case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
			if found, ok := parseRoute(&messages.Message); ok && k.concerns(&found) {
				k.scanSoon(now)
			}
		case unix.RTM_NEWNETCONF:
			k.scanSoon(now)
		default:
			if !k.linksStale {
				k.applyLinkMessage(&messages.Message)
			}
		}
	}
}

package report

import (
	"context"
	"math"
	"net/netip"
	"slices"
	"time"

	"manetd/core"
	"manetd/core/sim"
)

const frameInterval = time.Second

// Replay is a stretch of one run. Routers are named by their numbers, from 1.
type Replay struct {
	Name   string  `json:"name"`
	Frames []Frame `json:"frames"`
	// Flood is nil if no LSA was flooded.
	Flood *Flood `json:"flood"`
}

// Frame is the network at one instant.
type Frame struct {
	Seconds float64 `json:"seconds"`
	Routers []Node  `json:"routers"`
}

// Node is one router in a frame.
type Node struct {
	X   float64 `json:"x"`
	Y   float64 `json:"y"`
	Off bool    `json:"off,omitempty"`
	// Links lists the routers in range that have a higher number.
	Links []int `json:"links,omitempty"`
	// Adjacent and the rest are the router's own view.
	Adjacent     []int  `json:"adjacent,omitempty"`
	Relays       []int  `json:"relays,omitempty"`
	Hub          bool   `json:"hub,omitempty"`
	Level        string `json:"level,omitempty"`
	Parent       int    `json:"parent,omitempty"`
	BackupParent int    `json:"backup_parent,omitempty"`
	Dependents   []int  `json:"dependents,omitempty"`
}

// Record runs a network for a span, and returns what happened in it.
func Record(ctx context.Context, name string, net *sim.Network, span time.Duration) (Replay, error) {
	replay := Replay{Name: name}
	floods := watchFloods(net)
	run := func(span time.Duration) {
		for end := net.Now().Add(span); net.Now() < end && ctx.Err() == nil; net.Run(frameInterval) {
			replay.Frames = append(replay.Frames, takeFrame(net))
			floods.frame = len(replay.Frames) - 1
		}
	}
	run(span)
	if routers := net.Routers(); floods.typical() == nil && len(routers) > 0 {
		// A still network floods nothing, so give it something to say.
		address := routers[0].Address(core.IPv6)
		if routers[0].Config.Families&core.IPv6 == 0 {
			address = routers[0].Address(core.IPv4)
		}
		octets := address.AsSlice()
		octets[1]++
		address, _ = netip.AddrFromSlice(octets)
		routers[0].Loopback.AddAddress(netip.PrefixFrom(address, address.BitLen()))
		run(2 * floodSpan)
	}
	replay.Flood = floods.typical()
	return replay, context.Cause(ctx)
}

func takeFrame(net *sim.Network) Frame {
	frame := Frame{Seconds: time.Duration(net.Now()).Seconds()}
	for _, router := range net.Routers() {
		node := Node{X: math.Round(router.Position.X), Y: math.Round(router.Position.Y), Off: !router.Running()}
		for _, port := range router.Ports() {
			for _, other := range port.Neighbors() {
				if other.Router.Number > router.Number {
					node.Links = addOnce(node.Links, core.ID(other.Router.Number))
				}
			}
		}
		node.inspect(router.Inspect(core.WantNeighbors | core.WantRelays))
		frame.Routers = append(frame.Routers, node)
	}
	return frame
}

// inspect joins what a router says for each of its interfaces and families.
func (n *Node) inspect(snapshot *core.Snapshot) {
	for i := range snapshot.Neighbors {
		if neighbor := &snapshot.Neighbors[i]; neighbor.State == "full" {
			n.Adjacent = addOnce(n.Adjacent, neighbor.RouterID)
		}
	}
	for i := range snapshot.Relays {
		status := &snapshot.Relays[i]
		// Under MDR, the levels already say who relays.
		if status.Level == "" {
			n.Relays = addOnce(n.Relays, status.Relays...)
		}
		n.Dependents = addOnce(n.Dependents, status.Dependents...)
		n.Hub = n.Hub || status.Hub
		if n.Level == "" {
			n.Level, n.Parent, n.BackupParent = status.Level, int(status.Parent), int(status.BackupParent)
		}
	}
}

func addOnce(numbers []int, ids ...core.ID) []int {
	for _, id := range ids {
		if !slices.Contains(numbers, int(id)) {
			numbers = append(numbers, int(id))
		}
	}
	return numbers
}

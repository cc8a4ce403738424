package report

import (
	"cmp"
	"slices"
	"time"

	"manetd/core"
	"manetd/core/sim"
)

const (
	// floodSpan is how long an LSA is followed: enough for a retransmission.
	floodSpan = 8 * time.Second
	// candidates is how many floods are followed, to pick a typical one from.
	candidates = 31
)

// Flood is the way of one instance of an LSA through the network.
type Flood struct {
	Origin   int    `json:"origin"`
	Type     uint16 `json:"type"`
	Sequence uint32 `json:"sequence"`
	// Frame is the last one before it began.
	Frame int `json:"frame"`
	// Sends is each transmission, and Arrivals each router's first copy.
	Sends    []Send    `json:"sends"`
	Arrivals []Arrival `json:"arrivals"`
	// Copies counts all that were received, news or not.
	Copies int `json:"copies"`

	began core.Time
}

// Send is one transmission of the LSA.
type Send struct {
	Millis float64 `json:"ms"`
	Router int     `json:"router"`
	Cause  string  `json:"cause"`
}

// Arrival is a router's first copy of the LSA.
type Arrival struct {
	Millis float64 `json:"ms"`
	Router int     `json:"router"`
	From   int     `json:"from"`
}

type floodWatcher struct {
	net    *sim.Network
	frame  int
	floods []*Flood
	byLSA  map[core.LSARef]*Flood
}

func watchFloods(net *sim.Network) *floodWatcher {
	w := &floodWatcher{net: net, byLSA: map[core.LSARef]*Flood{}}
	net.Observe(w.observe)
	return w
}

func (w *floodWatcher) observe(router *sim.Router, event *core.Event) {
	flood, now := w.byLSA[event.LSA], w.net.Now()
	if flood == nil {
		if event.Kind == core.LSAOriginated && len(w.floods) < candidates {
			flood = &Flood{Origin: router.Number, Type: event.LSA.Type, Sequence: event.LSA.Sequence, Frame: w.frame, began: now}
			w.floods, w.byLSA[event.LSA] = append(w.floods, flood), flood
		}
		return
	}
	age := now.Sub(flood.began)
	millis := float64(age.Microseconds()) / 1000
	switch {
	case age > floodSpan:
	case event.Kind == core.LSASent:
		flood.Sends = append(flood.Sends, Send{Millis: millis, Router: router.Number, Cause: event.Cause.String()})
	case event.Kind == core.LSAReceived:
		flood.Copies++
		// With two families, both instances may flood an LSA of the same name.
		known := slices.ContainsFunc(flood.Arrivals, func(a Arrival) bool { return a.Router == router.Number })
		if event.Value == 1 && !known {
			flood.Arrivals = append(flood.Arrivals, Arrival{Millis: millis, Router: router.Number, From: int(event.Router)})
		}
	}
}

// typical returns, of the floods that reached the most routers, the one with
// the median number of transmissions.
func (w *floodWatcher) typical() *Flood {
	var widest []*Flood
	reach := 1
	for _, flood := range w.floods {
		if len(flood.Arrivals) > reach {
			widest, reach = nil, len(flood.Arrivals)
		}
		if len(flood.Arrivals) == reach {
			widest = append(widest, flood)
		}
	}
	if len(widest) == 0 {
		return nil
	}
	slices.SortStableFunc(widest, func(a, b *Flood) int { return cmp.Compare(len(a.Sends), len(b.Sends)) })
	return widest[len(widest)/2]
}

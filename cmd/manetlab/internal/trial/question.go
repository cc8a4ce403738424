package trial

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"manetd/cmd/internal/control"
	"manetd/cmd/manetlab/internal/daemons"
	"manetd/core"
	"manetd/core/sim"
)

// question makes each manetd's status and events those of its simulated router.
func (h *heat) question(ctx context.Context) {
	routers := h.Air.Net.Routers()
	witnesses := make([]witness, len(routers))
	for i, router := range routers {
		w := &witnesses[i]
		w.socket, w.missed = daemons.Manetd{Namespace: h.Namespaces[i]}.Socket(), &h.missed
		h.Air.SetStatus(router, w.status)
		go w.follow(ctx, "events", core.LSAOriginated, core.RoutesCalculated, core.PacketDropped)
		go w.follow(ctx, "trace", core.LSAReceived)
	}
	h.Air.Net.Every(sim.SampleInterval, func() {
		for i, router := range routers {
			for _, event := range witnesses[i].take() {
				h.Air.Notify(router, &event)
			}
		}
	})
}

// witness listens to one daemon, through its restarts.
type witness struct {
	socket string
	// missed is set when the daemon has left lines out of a stream.
	missed *atomic.Bool
	mutex  sync.Mutex
	events []core.Event
}

// status is empty while the daemon does not answer.
func (w *witness) status() (status core.Status) {
	if text, err := control.Ask(w.socket, "show", "status", "json"); err == nil {
		_ = json.Unmarshal(text, &status)
	}
	return status
}

func (w *witness) take() (events []core.Event) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	events, w.events = w.events, nil
	return events
}

func (w *witness) follow(ctx context.Context, stream string, kinds ...core.EventKind) {
	for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		client, err := control.Dial(w.socket)
		if err != nil {
			continue
		}
		text, err := client.Ask(stream, "json")
		for ; err == nil; text, err = client.Next() {
			for line := range bytes.Lines(text) {
				w.note(line, kinds)
			}
		}
		if errors.As(err, new(*control.Error)) {
			w.missed.Store(true)
		}
		client.Close()
	}
}

func (w *witness) note(line []byte, kinds []core.EventKind) {
	var event struct {
		Kind  string `json:"kind"`
		Value uint64 `json:"value"`
	}
	if json.Unmarshal(line, &event) != nil {
		return
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, kind := range kinds {
		if event.Kind == kind.String() {
			w.events = append(w.events, core.Event{Kind: kind, Value: event.Value})
		}
	}
}

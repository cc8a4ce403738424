// Package simtest is for tests only. It ties the simulator to package testing,
// and holds the checks that every engine must pass.
package simtest

import (
	"fmt"
	"net/netip"
	"os"
	"strconv"
	"testing"

	"manetd/board/testenv"
	"manetd/core"
	"manetd/core/sim"
)

// New returns a network whose failures end the test.
func New(t testing.TB, options sim.Options) *sim.Network {
	options.Fail = func(err error) { t.Fatal(err) }
	return sim.New(options)
}

// Until runs the network until the checks hold, and ends the test if they do not
// within the limit.
func Until(t testing.TB, net *sim.Network, limit core.Duration, checks ...func() error) {
	t.Helper()
	if err := net.RunUntil(limit, checks...); err != nil {
		t.Fatal(err)
	}
}

// While runs the network for a span, and ends the test if a check ever fails.
func While(t testing.TB, net *sim.Network, span core.Duration, checks ...func() error) {
	t.Helper()
	if err := net.RunWhile(span, checks...); err != nil {
		t.Fatal(err)
	}
}

// Converge runs the network until every connected pair is delivered, no route
// leads out of a partition, the databases agree, and any further checks hold.
func Converge(t testing.TB, net *sim.Network, limit core.Duration, checks ...func() error) {
	t.Helper()
	Until(t, net, limit, append([]func() error{net.CheckDelivery, net.CheckWithdrawn, net.CheckDatabases}, checks...)...)
}

// Seeds runs a test once for each of the seeds from 1 to quick, or for a quarter
// of them with -short. CHAOS_SEEDS sets their number, and CHAOS_SEED picks one.
func Seeds(t *testing.T, quick int, test func(t *testing.T, seed uint64)) {
	t.Helper()
	if testing.Short() {
		quick = (quick + 3) / 4
	}
	first, last := uint64(1), variable(t, "CHAOS_SEEDS", uint64(quick))
	if only := variable(t, "CHAOS_SEED", 0); only != 0 {
		first, last = only, only
	}
	for seed := first; seed <= last; seed++ {
		if !t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { test(t, seed) }) {
			t.Logf("replay with: CHAOS_SEED=%d go test -run '^%s$'", seed, t.Name())
		}
	}
}

func variable(t *testing.T, name string, fallback uint64) uint64 {
	t.Helper()
	text := os.Getenv(name)
	if text == "" {
		return fallback
	}
	value, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		t.Fatalf("%s=%s is not a number", name, text)
	}
	return value
}

// NoAllocations replays a recording, and fails the test if the engine allocates
// after an instant, or does so little by then that the count would prove nothing.
// The test must not be a parallel one.
func NoAllocations(t testing.TB, recording *sim.Recording, after core.Time) {
	t.Helper()
	var output Discard
	testenv.NoAllocations(t, func() func() {
		rest, err := recording.Replay(after, &output)
		if err != nil {
			t.Fatal(err)
		}
		output = Discard{}
		return rest
	})
	if output.Packets == 0 || output.Routes == 0 {
		t.Errorf("the replay sent %d packets and changed %d routes: want some of each", output.Packets, output.Routes)
	}
}

// Discard is an output that only counts.
type Discard struct{ Packets, Routes, Events int }

// Send counts a packet.
func (d *Discard) Send(*core.Packet) { d.Packets++ }

// SetRoute counts a change of route.
func (d *Discard) SetRoute(*core.Route) { d.Routes++ }

// RemoveRoute counts a change of route.
func (d *Discard) RemoveRoute(netip.Prefix) { d.Routes++ }

// Event counts an event.
func (d *Discard) Event(*core.Event) { d.Events++ }

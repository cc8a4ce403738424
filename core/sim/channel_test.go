package sim

import (
	"math"
	"slices"
	"strconv"
	"testing"
	"time"

	"manetd/core"
)

func TestPacketsReachOnlyThoseWhoHear(t *testing.T) {
	net, air, r := puppets(4)
	air.Link(r[1], r[2], r[3])
	air.OneWay(r[4], r[1])
	send(r[1], allRouters, "all")
	send(r[1], air.Port(r[3]).LinkLocal, "three")
	send(r[1], air.Port(r[4]).LinkLocal, "four")
	send(r[4], allRouters, "up")
	net.Run(time.Second)

	for number, want := range map[int][]string{1: {"up"}, 2: {"all"}, 3: {"all", "three"}, 4: nil} {
		var got []string
		for _, packet := range engineOf(r[number]).heard {
			got = append(got, string(packet.Data))
		}
		if !slices.Equal(got, want) {
			t.Errorf("r%d heard %q, want %q", number, got, want)
		}
	}
	first := engineOf(r[2]).heard[0]
	if first.Source.String() != "fe80::1" || first.MAC.String() != "02:00:00:00:00:01" || first.at != core.Time(time.Millisecond) {
		t.Errorf("r2 heard %+v", first)
	}
	if got, want := r[1].Traffic().Kind(core.Hello), (Volume{3, 3*(14+40) + 3 + 5 + 4}); got != want {
		t.Errorf("r1 sent %+v, want %+v", got, want)
	}
}

func TestFaultsHaveTheirRatesAndReplayFromTheSeed(t *testing.T) {
	const sent = 4000
	run := func() (numbers []int) {
		net, air, r := puppets(2)
		air.SetBoth(r[1], r[2], Link{Loss: 0.5})
		air.Loss, air.Duplication, air.Jitter = 0.2, 0.25, 10*time.Millisecond
		for i := range sent {
			send(r[1], allRouters, strconv.Itoa(i))
			net.Run(time.Millisecond)
		}
		net.Run(time.Second)
		for _, packet := range engineOf(r[2]).heard {
			number, _ := strconv.Atoi(string(packet.Data))
			numbers = append(numbers, number)
		}
		return numbers
	}
	numbers := run()
	if !slices.Equal(numbers, run()) {
		t.Error("the same seed gave another run")
	}
	if slices.IsSorted(numbers) {
		t.Error("jitter reordered nothing")
	}
	copies, distinct := float64(len(numbers)), float64(len(slices.Compact(slices.Sorted(slices.Values(numbers)))))
	if math.Abs(distinct/sent-0.5*0.8) > 0.03 || math.Abs(copies/distinct-1.25) > 0.04 {
		t.Errorf("%v of %d packets arrived, in %v copies", distinct, sent, copies)
	}
}

func TestChannelWithoutMulticastLosesIt(t *testing.T) {
	net, air, r := puppets(2)
	air.NoMulticast = true
	air.Link(r[1], r[2])
	send(r[1], allRouters, "lost")
	send(r[1], air.Port(r[2]).LinkLocal, "kept")
	net.Run(time.Second)
	if heard := engineOf(r[2]).heard; len(heard) != 1 || string(heard[0].Data) != "kept" {
		t.Errorf("r2 heard %+v", heard)
	}
	if class := air.Port(r[1]).resolved().Class; class != core.ClassNonBroadcast {
		t.Errorf("the class is %v", class)
	}
}

func TestModemReportsLinksThatWorkBothWays(t *testing.T) {
	net, air, r := puppets(2)
	stop := air.StartModems(Modem{Source: core.SourceDLEP, Rate: 1000})
	for _, step := range []func(){
		func() { air.OneWay(r[2], r[1]) },
		func() { air.SetBoth(r[1], r[2], Link{Loss: 0.25, SignalDBm: -70}) },
		func() { air.Unset(r[1], r[2]) },
		stop,
	} {
		step()
		net.Run(time.Second)
	}
	mac := air.Port(r[2]).MAC
	want := []core.Reading{
		{
			Interface: 2, Source: core.SourceDLEP, MAC: mac, Loss: core.Known[uint32](250), SignalDBm: core.Known[int32](-70),
			TransmitRate: core.Known[uint64](1000), ReceiveRate: core.Known[uint64](1000),
		},
		{Interface: 2, Source: core.SourceDLEP, MAC: mac, Presence: core.Departed},
		{Interface: 2, Source: core.SourceDLEP, Presence: core.SourceLost},
	}
	if got := engineOf(r[1]).readings; !slices.Equal(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestMotionKeepsToItsSquareSpeedAndRange(t *testing.T) {
	net, air, _ := puppets(8)
	air.Move(Baseline())
	var traveled float64
	for range 400 {
		before := net.routers[0].Position
		net.Run(500 * time.Millisecond)
		at := net.routers[0].Position
		step := math.Hypot(at.X-before.X, at.Y-before.Y)
		if traveled += step; step > 5.001 || min(at.X, at.Y) < 0 || max(at.X, at.Y) > 500 {
			t.Fatalf("moved from %v to %v", before, at)
		}
		for _, other := range net.routers[1:] {
			distance := math.Hypot(at.X-other.Position.X, at.Y-other.Position.Y)
			if hears := air.Hears(net.routers[0], other); hears != (distance <= 250) {
				t.Fatalf("at %v m, hearing is %v", distance, hears)
			}
		}
	}
	if traveled < 190 {
		t.Errorf("traveled %v m in 200 s", traveled)
	}
}

func TestMotionDoesNotDependOnTraffic(t *testing.T) {
	var ends [2]Point
	for packets := range ends {
		net, air, r := puppets(3)
		air.Loss = 0.5
		air.Move(Motion{Side: 10, Range: 20, MinSpeed: 1, MaxSpeed: 2, Step: time.Second})
		for range packets {
			send(r[1], allRouters, "draws a random number")
		}
		net.Run(time.Minute)
		ends[packets] = r[1].Position
	}
	if ends[0] != ends[1] {
		t.Errorf("r1 ended at %v", ends)
	}
}

func TestFadeFallsThirtyDecibelsADecade(t *testing.T) {
	if got, want := Fade(250, 250), (Link{Loss: 0.5, Rate: 6e6, SignalDBm: -90}); got != want {
		t.Errorf("at the edge: %+v, want %+v", got, want)
	}
	if got, want := Fade(24.9, 250), (Link{Rate: 54e6, SignalDBm: -60}); got != want {
		t.Errorf("at a tenth: %+v, want %+v", got, want)
	}
}

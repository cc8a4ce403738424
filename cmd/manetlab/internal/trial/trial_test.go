package trial

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"manetd/board/testenv"
	"manetd/cmd/manetlab/internal/pcap"
	"manetd/cmd/manetlab/internal/scenario"
)

func load(t *testing.T, path, keys string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Load(path, strings.Fields(keys)...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func simulate(t *testing.T, s *scenario.Scenario, capture *pcap.File) *Result {
	t.Helper()
	result, err := Simulate(t.Context(), s, capture)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestCaptureHoldsTheBytesThatWereCounted(t *testing.T) {
	for _, protocol := range []string{"isis", "ospfv3", "ospfv2"} {
		t.Run(protocol, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "run.pcap")
			capture, err := pcap.Create(path)
			if err != nil {
				t.Fatal(err)
			}
			result := simulate(t, load(t, "", "topology=chain routers=3 warmup=0 duration=30 protocol="+protocol), capture)
			if err := capture.Close(); err != nil {
				t.Fatal(err)
			}
			frames, bytes := testenv.ReadPcap(t, path), 0
			for _, frame := range frames {
				switch {
				case frame.ISIS:
					bytes += 14 + 3 + len(frame.Payload)
				case frame.Protocol != testenv.OSPF || frame.HopLimit != 1:
					t.Fatalf("frame %d: % x", frame.Number, frame.Data)
				case frame.Source.Is4():
					bytes += 14 + 20 + len(frame.Payload)
				default:
					bytes += 14 + 40 + len(frame.Payload)
				}
			}
			if want := float64(bytes) * 8 / 1000 / 30; bytes == 0 || math.Abs(result.Kbps-want) > 1e-9 {
				t.Errorf("%v kbit/s, but the capture has %v", result.Kbps, want)
			}
		})
	}
}

func TestCopiesInAChainAreOne(t *testing.T) {
	s := load(t, "", `topology=chain routers=4 protocol=isis warmup=60 duration=5 `+
		`event=[{at=61,action="announce",router=1,address="2001:db8:1::1/128"}]`)
	got := simulate(t, s, nil)
	if diff := cmp.Diff([]float64{0, 1, 1, 1}, got.Engine.CopiesByRouter); diff != "" || got.Engine.Adjacencies != 1.5 || got.Delivered != 1 {
		t.Errorf("%s%s", got.Text(), diff)
	}
}

func TestSeedReplaysARun(t *testing.T) {
	const keys = "routers=8 loss=0.1 warmup=10 duration=20 seed="
	first, again, other := simulate(t, load(t, "", keys+"1"), nil), simulate(t, load(t, "", keys+"1"), nil), simulate(t, load(t, "", keys+"2"), nil)
	if diff := cmp.Diff(first, again); diff != "" {
		t.Error(diff)
	}
	if first.Kbps == other.Kbps {
		t.Error("another seed gave the same run")
	}
}

func TestSimulationStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Simulate(ctx, load(t, "", "duration=1000h"), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestComparisonHasRatiosToEachPeerAndTheBest(t *testing.T) {
	result := func(name string, kbps, broken, cpu float64) *Result {
		return &Result{
			Name: name, Scenario: "a run", Kbps: kbps, Delivered: 1 - broken, Broken: broken, Stretch: 1,
			Footprint: &Footprint{CPUMillisPerSecond: cpu, ResidentMB: 4, AnonymousMB: 1},
		}
	}
	got := Compare([]*Result{result("us", 50, 0.05, 3)}, []*Result{result("a", 100, 0.2, 2), result("b", 200, 0.1, 6)})
	want := `a run

           kbit/s  delivered  broken  stretch  CPU ms/s  res. MB  anon. MB
us         50.0    0.9500     0.0500  1.000    3.00      4.00     1.00
a          100.0   0.8000     0.2000  1.000    2.00      4.00     1.00
b          200.0   0.9000     0.1000  1.000    6.00      4.00     1.00

us / a     0.50    -          0.25    1.00     1.50      1.00     1.00
us / b     0.25    -          0.50    1.00     0.50      1.00     1.00
us / best  0.50    -          0.50    1.00     1.50      1.00     1.00
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

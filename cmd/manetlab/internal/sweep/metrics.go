package sweep

import (
	"manetd/core"
	"manetd/core/sim"
)

// Metric is one figure that is taken of each run.
type Metric struct {
	Key   string `json:"key"`
	Title string `json:"title"`
	Unit  string `json:"unit"`
	// Digits is how many decimals mean something to a reader.
	Digits int `json:"digits"`
	// Ratio marks a figure that stays near 1, whose plot need not start at zero.
	Ratio   bool `json:"ratio"`
	Plotted bool `json:"plotted"`

	of func(f *sim.Figures) float64
}

// Metrics is the figures, in the order of columns and plots.
var Metrics = []Metric{
	{"kbps", "Control traffic", "kbit/s", 1, false, true, func(f *sim.Figures) float64 { return f.Kbps }},
	{"delivered", "Delivered", "share of pairs", 3, true, true, func(f *sim.Figures) float64 { return f.Delivered }},
	{"stretch", "Stretch", "", 3, true, true, func(f *sim.Figures) float64 { return f.Stretch }},
	{"adjacencies", "Adjacencies", "per router", 1, false, true, func(f *sim.Figures) float64 { return f.Adjacencies }},
	{"hello_kbps", "Hellos", "kbit/s", 1, false, true, kbps(core.Hello, core.WirelessHello)},
	{"update_kbps", "Updates and acks", "kbit/s", 1, false, true, kbps(core.Update, core.Flood, core.Ack)},
	{"exchange_kbps", "Database exchange", "kbit/s", 1, false, true, kbps(core.Description, core.Request)},
	{"copies", "Copies heard", "per new LSA", 1, false, true, func(f *sim.Figures) float64 {
		return per(f.Traffic.Copies, float64(f.Traffic.Fresh))
	}},
	{"lsas_per_s", "New LSAs", "per second", 1, false, false, func(f *sim.Figures) float64 {
		return per(f.Traffic.Originated, f.Span.Seconds())
	}},
	{"looped", "Looped", "share of pairs", 4, false, false, func(f *sim.Figures) float64 { return f.Looped }},
	{"neighbors", "Neighbors", "per router", 1, false, false, func(f *sim.Figures) float64 { return f.Neighbors }},
}

func kbps(kinds ...core.PacketKind) func(*sim.Figures) float64 {
	return func(f *sim.Figures) float64 {
		var bytes uint64
		for _, kind := range kinds {
			bytes += f.Traffic.Kind(kind).Bytes
		}
		return per(8*bytes, 1000*f.Span.Seconds())
	}
}

func per(count uint64, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return float64(count) / whole
}

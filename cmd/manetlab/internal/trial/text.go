package trial

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// Text returns the figures of one run, for people.
func (r *Result) Text() string {
	rows := [][]any{
		{"kbit/s", fmt.Sprintf("%.1f", r.Kbps)},
		{"delivered", fmt.Sprintf("%.4f", r.Delivered)},
		{"looped", fmt.Sprintf("%.4f", r.Looped)},
		{"stretch", fmt.Sprintf("%.3f", r.Stretch)},
		{"neighbors", fmt.Sprintf("%.1f", r.Neighbors)},
	}
	if e := r.Engine; e != nil {
		rows = append(rows,
			[]any{"adjacencies", fmt.Sprintf("%.2f", e.Adjacencies)},
			[]any{"LSAs originated", e.Originated},
			[]any{"copies of each", fmt.Sprintf("%.2f, and %.2f at the worst router", e.Copies, slices.Max(e.CopiesByRouter))},
			[]any{"route calculations", e.Calculations},
			[]any{"packets dropped", e.Drops})
	}
	if f := r.Footprint; f != nil {
		rows = append(rows,
			[]any{"CPU ms/s", fmt.Sprintf("%.2f", f.CPUMillisPerSecond)},
			[]any{"resident MB", fmt.Sprintf("%.2f", f.ResidentMB)},
			[]any{"anonymous MB", fmt.Sprintf("%.2f", f.AnonymousMB)})
	}
	traffic := [][]any{{"packet", "count", "kbit/s"}}
	for _, share := range r.Traffic {
		traffic = append(traffic, []any{strings.TrimSpace(share.Kind + " " + share.Cause), share.Packets, fmt.Sprintf("%.2f", share.Kbps)})
	}
	return r.Scenario + "\n\n" + columns(rows) + "\n" + columns(traffic) + warnings(r)
}

// figure is a column of a comparison.
type figure struct {
	title, format string
	// ratio says that less is better, so that a ratio to the least peer means something.
	ratio bool
	of    func(*Result) float64
}

var figures = []figure{
	{"kbit/s", "%.1f", true, func(r *Result) float64 { return r.Kbps }},
	{"delivered", "%.4f", false, func(r *Result) float64 { return r.Delivered }},
	{"broken", "%.4f", true, func(r *Result) float64 { return r.Broken }},
	{"stretch", "%.3f", true, func(r *Result) float64 { return r.Stretch }},
	{"CPU ms/s", "%.2f", true, func(r *Result) float64 { return r.Footprint.CPUMillisPerSecond }},
	{"res. MB", "%.2f", true, func(r *Result) float64 { return r.Footprint.ResidentMB }},
	{"anon. MB", "%.2f", true, func(r *Result) float64 { return r.Footprint.AnonymousMB }},
}

// Compare returns a table of daemons that ran side by side, and one of the ratios
// of ours to each peer and to the best peer in each column.
func Compare(ours, peers []*Result) string {
	all := slices.Concat(ours, peers)
	rows := [][]any{row("", func(f figure) string { return f.title })}
	for _, r := range all {
		rows = append(rows, row(r.Name, func(f figure) string { return fmt.Sprintf(f.format, f.of(r)) }))
	}
	for _, r := range ours {
		if len(peers) > 0 {
			rows = append(rows, row("", func(figure) string { return "" }))
		}
		for _, peer := range peers {
			rows = append(rows, ratios(r, peer.Name, peer))
		}
		if len(peers) > 1 {
			rows = append(rows, ratios(r, "best", peers...))
		}
	}
	return all[0].Scenario + "\n\n" + columns(rows) + warnings(all...)
}

func ratios(ours *Result, name string, peers ...*Result) []any {
	return row(ours.Name+" / "+name, func(f figure) string {
		least := f.of(peers[0])
		for _, peer := range peers {
			least = min(least, f.of(peer))
		}
		if !f.ratio || least == 0 {
			return "-"
		}
		return fmt.Sprintf("%.2f", f.of(ours)/least)
	})
}

func row(name string, cell func(figure) string) []any {
	cells := []any{name}
	for _, f := range figures {
		cells = append(cells, cell(f))
	}
	return cells
}

func columns(rows [][]any) string {
	var table, text strings.Builder
	writer := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	for _, cells := range rows {
		fmt.Fprintf(writer, strings.Repeat("%v\t", len(cells))+"\n", cells...)
	}
	_ = writer.Flush() // A builder takes everything.
	for line := range strings.Lines(table.String()) {
		text.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return text.String()
}

func warnings(results ...*Result) (text string) {
	for _, r := range results {
		for _, warning := range r.Warnings {
			text += fmt.Sprintf("warning: %s: %s\n", r.Name, warning)
		}
	}
	return text
}

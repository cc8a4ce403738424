// Package report makes one HTML page, which needs no other file, from the
// results of a sweep and from replays of runs.
package report

import (
	"embed"
	"html/template"
	"io"

	"manetd/cmd/manetlab/internal/sweep"
)

//go:embed page
var files embed.FS

// Report is what the page shows.
type Report struct {
	Results *sweep.Results
	// ReplayOf says which point of the sweep the replays show.
	ReplayOf string
	Replays  []Replay
}

// Write writes the page.
func (r *Report) Write(w io.Writer) error {
	page, err := template.New("report.html").Funcs(template.FuncMap{
		"style":  inline[template.CSS],
		"script": inline[template.JS],
	}).ParseFS(files, "page/report.html")
	if err != nil {
		return err
	}
	return page.Execute(w, map[string]any{
		"scenario": r.Results.Scenario,
		"fixed":    r.Results.Fixed,
		"axes":     r.Results.Axes,
		"variants": r.Results.Variants,
		"seeds":    r.Results.Seeds,
		"bounds":   r.Results.Bounds,
		"metrics":  sweep.Metrics,
		"points":   r.Results.Summarize(),
		"replayOf": r.ReplayOf,
		"replays":  r.Replays,
	})
}

// inline returns one of the page's own files, marked as safe to include.
func inline[T template.CSS | template.JS](name string) (T, error) {
	text, err := files.ReadFile("page/" + name)
	return T(text), err
}

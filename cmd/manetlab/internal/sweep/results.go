package sweep

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
)

// Results is a plan, and the runs of it that finished, in the plan's order.
type Results struct {
	Plan
	Runs []Result `json:"runs"`
}

// Result is one run, with a figure for each of the Metrics.
type Result struct {
	Run
	Figures map[string]float64 `json:"figures"`
}

// WriteJSON writes the results, in a form that ReadJSON takes.
func (r *Results) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// ReadJSON reads what WriteJSON wrote.
func ReadJSON(data []byte) (*Results, error) {
	var r Results
	if err := json.Unmarshal(data, &r); err != nil {
		return nil, fmt.Errorf("not the results of a sweep: %w", err)
	}
	if len(r.Runs) == 0 {
		return nil, errors.New("not the results of a sweep: there are no runs")
	}
	if err := r.Check(); err != nil {
		return nil, err
	}
	for i, run := range r.Runs {
		if r.variant(run.Variant) < 0 || !slices.EqualFunc(r.Axes, run.Values, func(axis Axis, value string) bool {
			return slices.Contains(axis.Values, value)
		}) {
			return nil, fmt.Errorf("run %d is not one of the sweep's", i+1)
		}
	}
	return &r, nil
}

// WriteTSV writes a heading, and a line for each run.
func (r *Results) WriteTSV(w io.Writer) error {
	heading := []string{"variant"}
	for _, axis := range r.Axes {
		heading = append(heading, axis.Name)
	}
	heading = append(heading, "seed")
	for _, metric := range Metrics {
		heading = append(heading, metric.Key)
	}
	rows := [][]string{heading}
	for _, run := range r.Runs {
		row := slices.Concat([]string{run.Variant}, run.Values, []string{strconv.FormatUint(run.Seed, 10)})
		for _, metric := range Metrics {
			row = append(row, strconv.FormatFloat(run.Figures[metric.Key], 'f', metric.Digits+1, 64))
		}
		rows = append(rows, row)
	}
	writer := csv.NewWriter(w)
	writer.Comma = '\t'
	return writer.WriteAll(rows)
}

// Point is the runs that differ only in their seed.
type Point struct {
	// Variant is an index into the plan's.
	Variant int               `json:"variant"`
	Values  []string          `json:"values"`
	Runs    int               `json:"runs"`
	Figures map[string]Spread `json:"figures"`
}

// Spread is one figure over the seeds.
type Spread struct {
	Mean float64 `json:"mean"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

// Summarize folds the seeds together.
func (r *Results) Summarize() []Point {
	points := []Point{}
	for _, run := range r.Runs {
		variant := r.variant(run.Variant)
		at := slices.IndexFunc(points, func(p Point) bool { return p.Variant == variant && slices.Equal(p.Values, run.Values) })
		if at < 0 {
			at = len(points)
			points = append(points, Point{Variant: variant, Values: append([]string{}, run.Values...), Figures: map[string]Spread{}})
		}
		points[at].add(run.Figures)
	}
	return points
}

func (p *Point) add(figures map[string]float64) {
	p.Runs++
	for _, metric := range Metrics {
		value := figures[metric.Key]
		spread := Spread{value, value, value}
		if old, ok := p.Figures[metric.Key]; ok {
			spread = Spread{old.Mean + (value-old.Mean)/float64(p.Runs), min(old.Min, value), max(old.Max, value)}
		}
		p.Figures[metric.Key] = spread
	}
}

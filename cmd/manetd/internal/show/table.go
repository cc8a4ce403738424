package show

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	width = 80
	gap   = 2
	// indent sets a row's notes apart from the next row.
	indent = "    "
)

// table lays out rows in columns. A column that is empty throughout is left out,
// and those that do not fit become a note under each row.
type table struct {
	header []string
	rows   []row
}

type row struct{ cells, notes []string }

func newTable(header string) *table { return &table{header: strings.Fields(header)} }

func (t *table) add(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = plain(fmt.Sprint(cell))
	}
	t.rows = append(t.rows, row{cells: texts})
}

// note adds a labeled line under the last row, unless there is nothing to say.
func (t *table) note(label string, items ...string) {
	if text := join(items...); text != "" {
		last := &t.rows[len(t.rows)-1]
		last.notes = append(last.notes, plain(label+": "+text))
	}
}

// join lists the items that are not empty.
func join(items ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(items), func(item string) bool { return item == "" }), ", ")
}

// widths is zero for a column that is left out, and ends at the last that fits.
func (t *table) widths() []int {
	var widths []int
	used := 0
	for column, title := range t.header {
		widest := 0
		for _, r := range t.rows {
			widest = max(widest, utf8.RuneCountInString(r.cells[column]))
		}
		if widest > 0 || len(t.rows) == 0 {
			widest = max(widest, len(title)) + gap
		}
		if used += widest; used-gap > width && column > 0 {
			break
		}
		widths = append(widths, widest)
	}
	return widths
}

func (t *table) bytes() []byte {
	widths := t.widths()
	text := appendCells(nil, t.header, widths)
	for _, r := range t.rows {
		text = appendCells(text, r.cells, widths)
		var rest []string
		for column := len(widths); column < len(r.cells); column++ {
			if r.cells[column] != "" {
				rest = append(rest, strings.ToLower(t.header[column])+" "+r.cells[column])
			}
		}
		for _, note := range append([]string{join(rest...)}, r.notes...) {
			if note != "" {
				text = appendWrapped(text, indent+note)
			}
		}
	}
	return text
}

func appendCells(to []byte, cells []string, widths []int) []byte {
	line := ""
	for column, columns := range widths {
		if cell := cells[column]; columns > 0 {
			if cell == "" {
				cell = "-"
			}
			line += cell + strings.Repeat(" ", columns-utf8.RuneCountInString(cell))
		}
	}
	return appendWrapped(to, strings.TrimRight(line, " "))
}

// appendWrapped breaks a long line at blanks, or anywhere if it has none.
func appendWrapped(to []byte, line string) []byte {
	for utf8.RuneCountInString(line) > width {
		end := len(string([]rune(line)[:width]))
		if blank := strings.LastIndexByte(line[:end+1], ' '); blank > width/4 {
			end = blank
		}
		to = append(append(to, line[:end]...), '\n')
		line = indent + "  " + strings.TrimLeft(line[end:], " ")
	}
	return append(append(to, line...), '\n')
}

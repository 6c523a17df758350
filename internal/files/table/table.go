// Package table reads tables of numbers as spreadsheets, MATLAB, numpy, pandas
// and people save them. What is ambiguous is an error that names the line.
package table

import (
	"fmt"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// The limits on a file.
const (
	maxBytes   = 256 << 20
	maxRows    = 5_000_000
	maxValues  = 20_000_000
	maxColumns = 1024
)

// A Kind is the meaning of a table's columns.
type Kind int

// The kinds. The first two choose columns by name where there is a header.
const (
	Poses  Kind = iota // x, y and theta
	Points             // x and y
	Vector             // r1, r2, …, and perhaps a time column
	Matrix             // every column, with no units
)

// A Table holds rows of one width, in SI units.
type Table struct {
	Width  int
	Values []float64 // row after row
	// Spacing is the time from the first row to the second, if a column says.
	Spacing float64
}

// Len returns the number of rows.
func (t Table) Len() int { return len(t.Values) / t.Width }

// Row returns a row, which shares the table's memory.
func (t Table) Row(i int) []float64 { return t.Values[i*t.Width : (i+1)*t.Width : (i+1)*t.Width] }

// Read reads a file. For a Vector, width is the expected number of columns, or 0.
func Read(path string, kind Kind, width int) (Table, error) {
	source, err := text.Read(path, maxBytes)
	if err != nil {
		return Table{}, err
	}
	return parse(path, source, kind, width)
}

// A lineError is a fault at a line; line 0 is the whole file.
type lineError struct {
	line int
	text string
}

func errorAt(line int, format string, args ...any) *lineError {
	return &lineError{line, fmt.Sprintf(format, args...)}
}

func parse(path, source string, kind Kind, width int) (Table, error) {
	t, err := parseSource(source, kind, width)
	switch {
	case err == nil:
		return t, nil
	case err.line == 0:
		return Table{}, fmt.Errorf("%s: %s", path, err.text)
	}
	return Table{}, fmt.Errorf("%s:%d: %s", path, err.line, err.text)
}

func parseSource(source string, kind Kind, width int) (Table, *lineError) {
	lineCount := strings.Count(source, "\n") + 1
	if lineCount > 2*maxRows {
		return Table{}, errorAt(0, "the limit is %d rows", maxRows)
	}
	f, err := sniff(source, kind)
	if err != nil {
		return Table{}, err
	}
	columns, clock, err := f.choose(kind, width)
	if err != nil {
		return Table{}, err
	}
	if lineCount*len(columns) > 2*maxValues {
		return Table{}, errorAt(0, "the limit is %d values", maxValues)
	}

	t := Table{Width: len(columns), Values: make([]float64, 0, min(lineCount*len(columns), len(source)/2+1))}
	var cells []string
	var numbers numberReader
	var start float64
	for l := range lines(source) {
		if l.number < f.firstRow || l.comment {
			continue
		}
		if cells = split(cells[:0], l.text, f.delimiter); len(cells) > f.width {
			return Table{}, errorAt(l.number, "the row has %d values, but the table has %d columns", len(cells), f.width)
		}
		if t.Len() == maxRows || len(t.Values) >= maxValues {
			return Table{}, errorAt(l.number, "the limit is %d rows and %d values", maxRows, maxValues)
		}
		for _, c := range columns {
			x, err := numbers.read(l.number, cells, c)
			if err != nil {
				return Table{}, err
			}
			t.Values = append(t.Values, x)
		}
		if clock != nil && t.Len() <= 2 { // a time that is no number is just a label
			if now, err := new(numberReader).read(l.number, cells, *clock); err == nil {
				t.Spacing, start = (now-start)*float64(t.Len()-1), now
			}
		}
	}
	return t, numbers.finish(f.delimiter)
}

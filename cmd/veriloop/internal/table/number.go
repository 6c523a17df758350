package table

import (
	"errors"
	"math"
	"regexp"
	"strings"

	"github.com/veriloop/veriloop/cmd/veriloop/internal/text"
)

func number(cell string) (float64, error) { return text.Number(strings.Replace(cell, ",", ".", 1)) }

// numeric includes NaN and infinity: they are data, though bad data.
func numeric(cell string) bool {
	_, err := number(cell)
	return !errors.Is(err, text.ErrNotNumber)
}

func countNumeric(cells []string) (n int) {
	for _, cell := range cells {
		if numeric(cell) {
			n++
		}
	}
	return n
}

// grouped matches what may be a whole number with its thousands set off.
var grouped = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2},\d{3}$`)

// A numberReader reads cells, and holds a file to one decimal mark.
type numberReader struct {
	point, comma sighting // the first of each
	commaIsSure  bool     // some comma cannot be setting off thousands
}

type sighting struct {
	line int
	cell string
}

func (r *numberReader) read(line int, cells []string, c column) (float64, *lineError) {
	if c.index >= len(cells) || cells[c.index] == "" {
		return 0, errorAt(line, "the value of %s is missing", c.label)
	}
	cell := cells[c.index]
	x, err := number(cell)
	if x = c.unit.convert(x); err == nil && math.IsInf(x, 0) {
		err = text.ErrNotFinite
	}
	if err != nil {
		return 0, errorAt(line, "%.40q %v (%s)", cell, err, c.label)
	}
	if strings.Contains(cell, ",") {
		if r.commaIsSure = r.commaIsSure || !grouped.MatchString(cell); r.comma.line == 0 {
			r.comma = sighting{line, cell}
		}
	} else if r.point.line == 0 && strings.Contains(cell, ".") {
		r.point = sighting{line, cell}
	}
	if r.point.line > 0 && r.comma.line > 0 {
		return 0, errorAt(line, "%q has a point and %q a comma, so one may set off thousands\nhint: use one decimal mark, and no grouping", r.point.cell, r.comma.cell)
	}
	return x, nil
}

// finish refuses commas that could all be either. Semicolons settle it: they are
// the delimiter where the comma is the decimal mark.
func (r *numberReader) finish(delimiter rune) *lineError {
	if r.comma.line > 0 && !r.commaIsSure && delimiter != ';' {
		return errorAt(r.comma.line, "%q is ambiguous: its comma may mark decimals or thousands\nhint: use a decimal point, and no grouping", r.comma.cell)
	}
	return nil
}

package table

import (
	"errors"
	"math"
	"regexp"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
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

// A numberReader reads cells, and notes how a file uses points and commas.
type numberReader struct{ point, comma mark }

type mark struct {
	used    bool
	decimal bool // some use cannot be setting off thousands
	line    int  // of the first use that could be, or 0
	cell    string
}

var grouped = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)

func (m *mark) see(line int, cell, sign string) {
	i := strings.Index(cell, sign)
	switch m.used = m.used || i >= 0; {
	case i < 0:
	case len(cell)-i != 4 || !grouped.MatchString(cell):
		m.decimal = true
	case m.line == 0:
		m.line, m.cell = line, cell
	}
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
	r.point.see(line, cell, ".")
	r.comma.see(line, cell, ",")
	return x, nil
}

// finish refuses a mark that may set off thousands: one that looks so in a file
// that also uses the other mark, or commas that all look so. Semicolons settle
// the latter, as they are the delimiter where the comma marks decimals.
func (r *numberReader) finish(delimiter rune) *lineError {
	doubt := r.point
	if r.comma.line > 0 && (r.point.used || (!r.comma.decimal && delimiter != ';')) {
		doubt = r.comma
	} else if !r.comma.used || r.point.line == 0 {
		return nil
	}
	return errorAt(doubt.line, "%q is ambiguous: its mark may set off decimals or thousands\nhint: use one decimal mark, and no grouping", doubt.cell)
}

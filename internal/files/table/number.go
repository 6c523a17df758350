package table

import (
	"errors"
	"fmt"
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
type numberReader struct {
	decimal      string // the long form's word, which settles it
	point, comma mark
}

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

func (r *numberReader) read(at row, c column) (float64, error) {
	switch {
	case c.index < 0: // of a quaternion, and left out
		return 0, nil
	case at.array != nil:
		x, err := at.array.Finite(at.index, c.index)
		if x = c.unit.convert(x); math.IsInf(x, 0) {
			err = fmt.Errorf("row %d of %s is too large", at.index+1, c.label)
		}
		return x, err
	case at.lacks(c):
		return 0, text.ErrorAt(at.line, "the value of %s is missing", c.label)
	}
	cell := r.ungrouped(at.cells[c.index])
	x, err := number(cell)
	if err != nil && c.unitName != "" && strings.HasSuffix(cell, c.unitName) { // as in 50%
		cell = strings.TrimSpace(strings.TrimSuffix(cell, c.unitName))
		x, err = number(cell)
	}
	x = c.unit.convert(x)
	if err == nil && math.IsInf(x, 0) {
		err = text.ErrNotFinite
	}
	if err != nil {
		return 0, text.ErrorAt(at.line, "%.40q %v (%s)", cell, err, c.label)
	}
	r.point.see(at.line, cell, ".")
	r.comma.see(at.line, cell, ",")
	return x, nil
}

var thousands = map[string]*regexp.Regexp{
	"point": regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}(,)\d{3}(?:,\d{3})*(?:\.\d*)?$`),
	"comma": regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}(\.)\d{3}(?:\.\d{3})*(?:,\d*)?$`),
}

// ungrouped removes the mark of thousands, if the long form says which that is.
func (r *numberReader) ungrouped(cell string) string {
	if r.decimal == "" {
		return cell
	}
	if m := thousands[r.decimal].FindStringSubmatch(cell); m != nil {
		return strings.ReplaceAll(cell, m[1], "")
	}
	return cell
}

// cell returns the text in a column, or nothing.
func (at row) cell(c column) string {
	if c.index < 0 || c.index >= len(at.cells) {
		return ""
	}
	return at.cells[c.index]
}

func (at row) lacks(c column) bool {
	return at.array == nil && c.index >= 0 && (c.index >= len(at.cells) || at.cells[c.index] == "")
}

// finish refuses numbers that are ambiguous, and shows how to settle them.
func (r *numberReader) finish(s *sheet) error {
	if err := r.ambiguity(s.delimiter); err != nil {
		return withHint(err, settle("if the comma marks decimals, write", s.With(Decimal, "comma")), settle("if the point marks decimals, write", s.With(Decimal, "point")),
			otherwise("mark decimals in one way throughout the file"))
	}
	return nil
}

// ambiguity reports a mark that may set off thousands: one that looks so in a file
// that also uses the other mark, or commas that all look so. Semicolons settle
// the latter, as they are the delimiter where the comma marks decimals.
func (r *numberReader) ambiguity(delimiter rune) error {
	unclear := r.point
	switch {
	case r.decimal != "":
		return nil
	case r.comma.line > 0 && (r.point.used || (!r.comma.decimal && delimiter != ';')):
		unclear = r.comma
	case !r.comma.used || r.point.line == 0:
		return nil
	}
	return text.ErrorAt(unclear.line, "%q is ambiguous: its mark may set off decimals or thousands", unclear.cell)
}

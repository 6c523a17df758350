// Package table reads tables of numbers as spreadsheets, MATLAB, numpy, pandas,
// ROS and people save them. Start with [Read]. What is ambiguous is an error that
// names the line, and shows a line of a scenario that was found to settle it.
//
// A file is first opened as a sheet: names for its columns, and a way to walk its
// rows. Then columns are chosen, given units, and read.
package table

import (
	"fmt"
	"iter"
	"strings"

	"github.com/veriloop/veriloop/internal/files/array"
	"github.com/veriloop/veriloop/internal/files/text"
)

// The limits on a file.
const (
	maxBytes   = 256 << 20
	maxRows    = 5_000_000
	maxValues  = array.MaxValues
	maxColumns = 1024
)

// A Table holds rows of one width, in SI units.
type Table struct {
	Width  int
	Values []float64 // row after row
	// Times are seconds since the first row, if a column gives them all.
	Times []float64
	// Labels name the columns of Values, and Clock is the name or number by which a
	// long form would name that of Times.
	Labels []string
	Clock  string
	// PlainAngle is set if nothing gave a unit for the heading of poses.
	PlainAngle bool
	Reading    string // how the file was read, for people
	Warnings   []string

	path  string
	lines []int32 // of each row, if the file has lines
}

// Len returns the number of rows.
func (t Table) Len() int { return len(t.Values) / t.Width }

// Large reports whether the table is too large to be read again for the sake of a
// mere warning, as that would double a run's memory.
func (t Table) Large() bool { return t.Len() > 100_000 || len(t.Values) > 1_000_000 }

// Row returns a row, which shares the table's memory.
func (t Table) Row(i int) []float64 { return t.Values[i*t.Width : (i+1)*t.Width : (i+1)*t.Width] }

// Place says where a row came from.
func (t Table) Place(row int) string {
	if row < len(t.lines) && t.lines[row] > 0 {
		return text.Place(t.path, int(t.lines[row]))
	}
	return strings.TrimPrefix(fmt.Sprint(t.path, ", row ", row+1), ", ")
}

// A sheet is a file whose layout is known.
type sheet struct {
	Request
	format     string // for people; empty for a plain table
	width      int
	header     []string // as wide as the sheet, or nil
	headerLine int
	unitLine   int // of a row of units
	firstRow   int // the line at which data starts
	mostRows   int
	rows       iter.Seq[row]
	// gaps is set if a row may lack the chosen columns, and is then left out.
	gaps bool
	// pairs is set if every row is like 1,5: two columns, or a decimal comma.
	pairs     bool
	delimiter rune
	skipped   []line       // titles and comments
	declared  declarations // above the data
	shared    declarations // in the header, as in "x, y [mm]"
	bare      map[int]role // the columns of a quaternion that are named only x, y, z and w
	warnings  []warning
}

type warning struct {
	text     string
	remedies []remedy
}

// A row is cells of text, or else a row of an array. It is valid until the next.
type row struct {
	line  int
	cells []string
	array *array.Array
	index int
}

func (s *sheet) warn(line int, format string, args ...any) {
	s.warnWith(line, fmt.Sprintf(format, args...))
}

func (s *sheet) warnWith(line int, message string, remedies ...remedy) {
	s.warnings = append(s.warnings, warning{text.Place(s.Path, line) + ": " + message, remedies})
}

// Read reads a file.
func Read(r Request) (Table, error) {
	data, err := text.ReadBytes(r.Path, maxBytes)
	if err != nil {
		return Table{}, err
	}
	t, err := decode(r, data)
	return t, text.InFile(r.Path, err)
}

func decode(r Request, data []byte) (Table, error) {
	t, warnings, err := readAs(r, data)
	tester := newHintTester(data)
	if err != nil {
		return Table{}, tester.explain(err)
	}
	if t.Large() {
		tester.readingsLeft = 0
	}
	for _, w := range warnings {
		t.Warnings = append(t.Warnings, strings.TrimSuffix(w.text+"; "+tester.hint(w.remedies), "; "))
	}
	return t, nil
}

// readAs is decode before any hint is tried.
func readAs(r Request, data []byte) (Table, []warning, error) {
	if err := r.check(); err != nil {
		return Table{}, nil, err
	}
	s := &sheet{Request: r}
	if err := s.open(data); err != nil {
		return Table{}, nil, err
	}
	if s.width > maxColumns {
		return Table{}, nil, withHint(text.ErrorAt(s.firstRow, "the limit is %d columns", maxColumns), guess(eachARow, r.With(Transpose, "true")))
	}
	p, err := s.plan()
	if err != nil {
		return Table{}, nil, err
	}
	t, err := s.read(p)
	return t, s.warnings, err
}

func (s *sheet) open(data []byte) error {
	file, err := array.Decode(data)
	if err != nil {
		return err
	} else if file != nil {
		return s.openArrays(file)
	}
	source, err := text.Decode(data)
	if err != nil {
		return err
	}
	if s.mostRows = strings.Count(source, "\n") + 1; s.mostRows > 2*maxRows {
		return fmt.Errorf("the limit is %d rows", maxRows)
	}
	source = s.window(source)
	if file, err = array.Parse(source); err != nil {
		return err
	} else if file == nil {
		return s.openText(source)
	}
	if file.Format != array.Octave {
		s.noteComments(source)
	}
	return s.openArrays(file)
}

package sweep

import (
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// The files of a sweep, beside its report.
const (
	CSVFile     = "sweep.csv"
	SummaryFile = "sweep.json"
)

// rows writes sweep.csv. Each row leaves in one piece, so the file can be read
// whenever the process dies.
type rows struct {
	*csv.Writer
	study   *Study
	columns []Column
}

// resultColumns renames a result that has the name of a varied key, as steps may.
func (s *Study) resultColumns() []Column {
	columns := s.columns()
	for i, c := range columns {
		if slices.ContainsFunc(s.Axes, func(a Axis) bool { return a.Key == c.Name }) {
			columns[i].Name += "_done"
		}
	}
	return columns
}

func (s *Study) newRows(w io.Writer) rows {
	r := rows{csv.NewWriter(w), s, s.resultColumns()}
	var names []string
	for _, a := range s.Axes {
		names = append(names, asText(a.Key))
	}
	names = append(names, "repeat", "seed")
	for _, c := range r.columns {
		names = append(names, c.Name)
	}
	r.write(names)
	return r
}

func (w rows) add(r result) {
	s := w.study
	cells := s.values(s.combination(r.index))
	for i, value := range cells {
		cells[i] = asText(value)
	}
	cells = append(cells, strconv.Itoa(r.index%s.Repeat+1), strconv.FormatUint(s.seed(r.index), 10))
	for _, c := range w.columns {
		cells = append(cells, c.cell(r))
	}
	w.write(cells)
}

func asNumber(x float64) string {
	switch {
	case math.IsNaN(x):
		return ""
	case x == math.Trunc(x) && math.Abs(x) < 1e15:
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

func (w rows) write(cells []string) {
	_ = w.Write(cells) // Error reports it
	w.Flush()
}

// asText keeps a spreadsheet from taking a cell for a formula of its own.
func asText(s string) string {
	if _, err := text.Number(s); err != nil && strings.IndexAny(s, "=+-@") == 0 {
		s = "'" + s
	}
	return text.Line(s)
}

// A Summary says what produced a sweep. Its version covers sweep.csv too.
type Summary struct {
	Version  int      `json:"version"`
	Veriloop string   `json:"veriloop"`
	Scenario string   `json:"scenario"`
	Command  []string `json:"command"`
	Seed     uint64   `json:"seed"`
	Repeat   int      `json:"repeat"`
	Varied   []Axis   `json:"varied"`
	Runs     int      `json:"runs"`
	Finished int      `json:"finished"`
	Columns  []Column `json:"columns,omitempty"`
}

// Summary needs the program's version, and the command line.
func (r Results) Summary(veriloop string, command []string) Summary {
	return Summary{1, veriloop, r.Scenario, command, r.Seed, r.Repeat, r.Axes, r.Runs(), r.Finished(), r.resultColumns()}
}

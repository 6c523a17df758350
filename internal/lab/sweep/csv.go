package sweep

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/record"
)

// The files of a sweep, beside its report.
const (
	CSVFile     = "sweep.csv"
	SummaryFile = "sweep.json"
)

// A measure is a number that a run gives, or NaN where it does not apply.
type measure func(result) float64

func optional(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}

func spread(s *record.Spread) record.Spread {
	if s == nil {
		return record.Spread{RMS: math.NaN(), Max: math.NaN()}
	}
	return *s
}

func (r result) outputError(i int) record.Spread {
	if i >= len(r.Outputs) {
		return spread(nil)
	}
	return r.Outputs[i].Spread
}

func (r result) totalMax(i int) float64 {
	if i >= len(r.totals) {
		return math.NaN()
	}
	return optional(r.totals[i].Max)
}

func (r result) overLimit(i int) float64 {
	if i >= len(r.totals) || r.totals[i].Over == nil {
		return math.NaN()
	}
	return float64(r.totals[i].Exceeded())
}

func haltedAt(r result) float64 {
	if r.HaltedAt == nil {
		return math.NaN()
	}
	return float64(*r.HaltedAt)
}

func latency(r result) float64 {
	if r.Steps == r.Local {
		return math.NaN()
	}
	return r.Latency.P50
}

func local(r result) float64       { return float64(r.Local) }
func missed(r result) float64      { return float64(r.Missed) }
func wrongInputs(r result) float64 { return float64(r.Wrong()) }
func trackingRMS(r result) float64 { return spread(r.Tracking).RMS }
func trackingMax(r result) float64 { return spread(r.Tracking).Max }
func outputRMS(r result) float64   { return r.yRMS }
func inputRMS(r result) float64    { return r.uRMS }

var columns = []struct {
	name string
	of   measure
}{
	{"steps", func(r result) float64 { return float64(r.Steps) }},
	{"missed", missed},
	{"halted_at", haltedAt},
	{"wrong_inputs", wrongInputs},
	{"tracking_rms", trackingRMS},
	{"tracking_max", trackingMax},
	{"final_error", func(r result) float64 { return optional(r.FinalError) }},
	{"after_stop_max", func(r result) float64 { return spread(r.AfterStop).Max }},
	{"reference_waited", func(r result) float64 { return float64(r.Waited) }},
	{"twin_difference", func(r result) float64 { return optional(r.TwinGap) }},
	{"y_rms", outputRMS},
	{"u_rms", inputRMS},
	{"latency_ms", latency},
}

// rows writes sweep.csv. Each row leaves in one piece, so the file can be read
// whenever the process dies.
type rows struct {
	*csv.Writer
	study *Study
}

func (s *Study) newRows(w io.Writer) rows {
	var keys, names []string
	for _, a := range s.Axes {
		keys = append(keys, asText(a.Key))
	}
	for _, c := range columns {
		if names = append(names, c.name); slices.Contains(keys, c.name) { // steps may be varied
			names[len(names)-1] += "_done"
		}
	}
	r := rows{csv.NewWriter(w), s}
	names = append(names, "reason", "warnings", "seconds", "local", "banned")
	for i := range s.outputs {
		names = append(names, fmt.Sprintf("y%d_error_rms", i+1), fmt.Sprintf("y%d_error_max", i+1))
	}
	for i := range s.totals {
		names = append(names, fmt.Sprintf("total%d_max", i+1), fmt.Sprintf("total%d_over_limit", i+1))
	}
	r.write(slices.Concat(keys, []string{"repeat", "seed", "outcome"}, names))
	return r
}

func (w rows) add(r result) {
	s := w.study
	cells := s.values(s.combination(r.index))
	for i, value := range cells {
		cells[i] = asText(value)
	}
	cells = append(cells, strconv.Itoa(r.index%s.Repeat+1), strconv.FormatUint(s.seed(r.index), 10), string(r.Outcome))
	for _, c := range columns {
		cells = append(cells, asNumber(c.of(r)))
	}
	cells = append(cells, asText(r.Reason), asText(strings.Join(r.Warnings, "; ")))
	cells = append(cells, fmt.Sprint(r.length.Seconds()), strconv.Itoa(r.Local), strconv.Itoa(r.Banned()))
	for i := range s.outputs {
		cells = append(cells, asNumber(r.outputError(i).RMS), asNumber(r.outputError(i).Max))
	}
	for i := range s.totals {
		cells = append(cells, asNumber(r.totalMax(i)), asNumber(r.overLimit(i)))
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
}

// Summary needs the program's version, and the command line.
func (r Results) Summary(veriloop string, command []string) Summary {
	return Summary{1, veriloop, r.Scenario, command, r.Seed, r.Repeat, r.Axes, r.Runs(), r.Finished()}
}

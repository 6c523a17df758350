package values

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"

	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/route"
)

var withVariable = regexp.MustCompile(`^(.*\.\w+):(` + table.VariablePattern + `)$`)

// readFile reads the name of a file, or its long form: {file: NAME, x: …}.
func readFile(n yamlfile.Node, r table.Request) (table.Table, table.Request) {
	name := n
	r.Key = n.Key()
	if n.IsMapping() {
		keys := []string{"file"}
		for _, o := range r.Kind.Options() {
			switch keys = append(keys, string(o)); {
			case !n.Get(string(o)).Present():
			case o == table.Transpose:
				r = r.With(o, strconv.FormatBool(n.Get(string(o)).Bool(false)))
			default:
				r = r.With(o, n.Get(string(o)).Texts()...)
			}
		}
		if r.Kind == table.Vector { // columns may go by the name of the signal
			keys = append(keys, "r")
			if n.Get("r").Present() {
				r = r.With(table.Columns, append(r.Form[table.Columns], n.Get("r").Texts()...)...)
			}
		}
		name = n.Keys(keys...).Get("file").Required()
	}
	r.File = name.Text("")
	if n.Err() != nil {
		return table.Table{}, r
	}
	r.Path = name.Path()
	if _, err := os.Stat(r.Path); err != nil {
		if m := withVariable.FindStringSubmatch(r.Path); m != nil {
			r.Path, r.Variable = m[1], m[2]
		}
	}
	t, err := table.Read(r)
	n.Fail(err)
	if err == nil {
		n.Notef("%s", t.Reading)
	}
	for _, w := range t.Warnings {
		n.Warnf("%s", w)
	}
	return t, r
}

// Table reads a file or a list of rows, of any width if r.Width is 0.
func Table(n yamlfile.Node, r table.Request) (t table.Table, _ table.Request) {
	if !n.IsList() {
		return readFile(n, r)
	}
	width := r.Width
	for _, item := range n.Items() {
		row := Numbers(item)
		if width == 0 {
			width = max(len(row), 1)
		}
		if len(row) != width {
			item.Failf("a row has %d values, not %d", len(row), width)
			return table.Table{}, table.Request{}
		}
		t.Width, t.Values = width, append(t.Values, row...)
	}
	if t.Values == nil {
		n.Failf("the list is empty")
	}
	t.Labels, t.PlainAngle = []string{"x", "y", "theta"}, true
	return t, r
}

// EachPeriod returns a row a period: resampled if the long form names the time,
// and otherwise the rows themselves.
func (s Scope) EachPeriod(n yamlfile.Node, t table.Table, r table.Request) table.Table {
	period := s.Period.Seconds()
	if n.Err() != nil {
		return table.Table{}
	}
	if r.Fits == nil {
		r.Fits = func(t table.Table, r table.Request) bool {
			trial := yamlfile.Scratch()
			s.EachPeriod(trial, t, r)
			return trial.Err() == nil
		}
	}
	if r.Form[table.Time] != nil {
		if r.Kind == table.Poses {
			route.Unwrap(t.Values)
		}
		resample := route.Resample
		if r.Holds() {
			resample = route.Hold
		}
		values, err := resample(t.Times, t.Values, period)
		n.Fail(WithTimeUnit(err, r))
		n.Notef("%.6g s are resampled to %d rows", t.Times[len(t.Times)-1], len(values)/t.Width)
		return table.Table{Width: t.Width, Values: values}
	}
	for i := 1; i < len(t.Times); i++ {
		if step := t.Times[i] - t.Times[i-1]; math.Abs(step-period) > period/100 {
			hint := "; to follow the times, name that column as time in the long form"
			if !t.Large() {
				hint = Offer(r, "; to follow the times, write", r.With(table.Time, t.Clock))
			}
			n.Warnf("%s: the time column advances by %.6g s, but a row is used each period of %v s%s", t.Place(i), step, period, hint)
			break
		}
	}
	return table.Table{Width: t.Width, Values: t.Values}
}

// WithTimeUnit adds to an error of resampling the hint that the times may not be seconds.
func WithTimeUnit(err error, r table.Request) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w%s", r.File, err, Offer(r, "\nhint: if the times are not in seconds, give their unit, as in", r.With(table.TimeUnit, "ns")))
}

// Offer returns the phrase with the first candidate that works, or nothing if none does.
func Offer(r table.Request, phrase string, candidates ...table.Request) string {
	line, works := r.Try(candidates...)
	if !works {
		return ""
	}
	return fmt.Sprint(phrase, " ", line)
}

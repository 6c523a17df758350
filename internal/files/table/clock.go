package table

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
)

// planClock adds the time column. One that was only guessed is dropped if it
// cannot be read.
func (s *sheet) planClock(p *plan, i int) error {
	c, err := s.column(i, Time)
	if err != nil {
		if s.option(Time) == "" {
			err = nil
		}
		return err
	}
	p.clock = &c
	if i+1 < len(s.header) && strings.Contains(s.header[i], "sec") && (strings.HasSuffix(s.header[i+1], "nanosec") || strings.HasSuffix(s.header[i+1], "nsecs")) {
		p.nanosecond = &column{i + 1, s.label(i + 1), "ns", units["ns"]}
	}
	return nil
}

// A stopwatch gives the time since the first row. Stamps count from 1970, and have
// more digits than a float64, so their whole parts are subtracted as integers.
type stopwatch struct {
	plan
	started  bool
	whole    int64
	fraction float64
}

func (w *stopwatch) read(at row) (float64, error) {
	whole, fraction, err := w.stamp(at)
	if w.nanosecond != nil && err == nil {
		var part float64
		part, err = new(numberReader).read(at, *w.nanosecond)
		fraction += part
	}
	if !w.started {
		w.started, w.whole, w.fraction = true, whole, fraction
		// Seconds since 1970 will not reach 1e11, so more is a finer unit.
		if digits := len(strconv.FormatInt(whole, 10)); digits > 11 && w.clock.unitName == "" {
			w.clock.unitName = []string{"ms", "us", "ns"}[min((digits-12)/3, 2)]
			w.clock.unit = units[w.clock.unitName]
		}
	}
	return w.clock.unit.convert(float64(whole-w.whole) + (fraction - w.fraction)), err
}

var clockLayouts = []string{time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04:05", time.DateTime, "2006/01/02/15:04:05", time.TimeOnly}

func (w *stopwatch) stamp(at row) (whole int64, fraction float64, _ error) {
	c := *w.clock
	if at.array == nil && !at.lacks(c) {
		cell := at.cells[c.index]
		before, _, _ := strings.Cut(cell, ".")
		if whole, err := strconv.ParseInt(before, 10, 64); err == nil && whole >= 0 && cell[0] != '-' && !strings.ContainsAny(cell, "eE") {
			if before == cell {
				return whole, 0, nil
			} else if fraction, err := text.Number(cell[len(before):]); err == nil {
				return whole, fraction, nil
			}
		}
		for i := 0; i < len(clockLayouts) && strings.Contains(cell, ":"); i++ {
			if t, err := time.Parse(clockLayouts[i], cell); err == nil {
				return t.Unix(), float64(t.Nanosecond()) / 1e9, nil
			}
		}
	}
	c.unit = plain
	x, err := new(numberReader).read(at, c)
	if math.Abs(x) > 1<<62 {
		return 0, 0, text.ErrorAt(at.line, "%v is too large for a time (%s)", x, c.label)
	}
	return int64(x), x - math.Trunc(x), err
}

package table

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// firstCell returns a column's text in the first row.
func (s *sheet) firstCell(i int) string {
	for at := range s.rows {
		return at.cell(column{index: i})
	}
	return ""
}

// planClock adds the time column. One that was only guessed is dropped if it
// cannot be read.
func (s *sheet) planClock(p *plan, i int) error {
	if isDate(s.firstCell(i)) {
		return s.planDates(p, i)
	}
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

// planDates is planClock for dates. They have no unit, whatever their header says.
func (s *sheet) planDates(p *plan, i int) error {
	c := column{index: i, label: s.label(i), unit: plain}
	order, line := s.option(DateOrder), 0
	if order == "" {
		order, line = s.findDateOrder(c)
	}
	if order != "" {
		p.clock, p.dateOrder = &c, order
		return nil
	}
	ambiguous := "the dates of " + c.label + " may start with the day or with the month"
	remedies := []remedy{settle("if it is the day, write", s.With(DateOrder, dayFirst)), settle("if it is the month, write", s.With(DateOrder, monthFirst)),
		otherwise("give date_order in the long form, as dmy or mdy")}
	if s.option(Time) == "" {
		s.warnWith(line, ambiguous+", so they are not checked", remedies...)
		return nil
	}
	return withHint(text.ErrorAt(line, "%s", ambiguous), remedies...)
}

// A timeReader gives the time since the first row. Stamps count from 1970, and have
// more digits than a float64, so their whole parts are subtracted as integers.
type timeReader struct {
	plan
	started  bool
	whole    int64
	fraction float64
	zone     string // of the first row
}

func (r *timeReader) read(at row) (float64, error) {
	whole, fraction, err := r.stamp(at)
	if r.nanosecond != nil && err == nil {
		var part float64
		part, err = new(numberReader).read(at, *r.nanosecond)
		fraction += part
	}
	if !r.started {
		r.started, r.whole, r.fraction = true, whole, fraction
		// Seconds since 1970 will not reach 1e11, so more is a finer unit.
		if digits := len(strconv.FormatInt(whole, 10)); digits > 11 && r.clock.unitName == "" && r.dateOrder == "" {
			r.clock.unitName = []string{"ms", "us", "ns"}[min((digits-12)/3, 2)]
			r.clock.unit = units[r.clock.unitName]
		}
	}
	return r.clock.unit.convert(float64(whole-r.whole) + (fraction - r.fraction)), err
}

func (r *timeReader) stamp(at row) (whole int64, fraction float64, _ error) {
	c := *r.clock
	cell := at.cell(c)
	if r.dateOrder != "" {
		return r.date(cell, at.line)
	}
	before, _, _ := strings.Cut(cell, ".")
	if whole, err := strconv.ParseInt(before, 10, 64); err == nil && whole >= 0 && cell[0] != '-' && !strings.ContainsAny(cell, "eE") {
		if before == cell {
			return whole, 0, nil
		} else if fraction, err := text.Number(cell[len(before):]); err == nil {
			return whole, fraction, nil
		}
	}
	if cell != "" && !numeric(cell) && !r.started && c.unitName == "" {
		return 0, 0, text.ErrorAt(at.line, "%.40q is not a time (%s)\nhint: write seconds, or a date such as 2026-02-17 06:00", cell, c.label)
	}
	c.unit = plain
	x, err := new(numberReader).read(at, c)
	if math.Abs(x) > 1<<62 {
		return 0, 0, text.ErrorAt(at.line, "%v is too large for a time (%s)", x, c.label)
	}
	return int64(x), x - math.Trunc(x), err
}

func (r *timeReader) date(cell string, line int) (whole int64, fraction float64, _ error) {
	d, ok := parseDate(cell)
	t, exists := d.time(r.dateOrder)
	if !r.started {
		r.zone = d.zone
	}
	switch {
	case !ok || !exists:
		return 0, 0, text.ErrorAt(line, "%.40q is not a date like those of the other rows (%s)", cell, r.clock.label)
	case d.zone != r.zone:
		return 0, 0, text.ErrorAt(line, "%.40q is in another time zone than the first row, which has %s\nhint: give every row its offset, as in +01:00", cell, cmp.Or(r.zone, "none"))
	}
	return t.Unix(), float64(t.Nanosecond()) / 1e9, nil
}

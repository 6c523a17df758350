package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A reader turns a sheet's rows into a table.
type reader struct {
	*sheet
	plan
	table     Table
	numbers   numberReader
	times     timeReader
	left      int // rows that lack the chosen columns
	low, high float64
}

func (s *sheet) read(p plan) (Table, error) {
	r := reader{sheet: s, plan: p, numbers: numberReader{decimal: s.option(Decimal)}, times: timeReader{plan: p}, low: math.Inf(1), high: math.Inf(-1)}
	t := &r.table
	t.path, t.Width = s.Path, len(p.values)
	if p.quaternion {
		t.Width = 3
	}
	if int64(s.mostRows)*int64(t.Width) > 2*maxValues {
		return Table{}, fmt.Errorf("the limit is %d values", maxValues)
	}
	t.Values, t.lines = make([]float64, 0, s.mostRows*t.Width+len(quaternion)), make([]int32, 0, s.mostRows)
	if p.clock != nil {
		t.Times = make([]float64, 0, s.mostRows)
	}
	for at := range s.rows {
		if err := r.add(at); err != nil {
			return Table{}, err
		}
	}
	if len(t.Values) == 0 {
		return Table{}, errors.New("the file has no rows of numbers")
	}
	if err := cmp.Or(r.numbers.finish(s), r.checkSums(), r.checkUpright()); err != nil {
		return Table{}, err
	}
	r.describe()
	return *t, nil
}

func (r *reader) add(at row) error {
	t := &r.table
	switch {
	case len(at.cells) > r.width:
		return withHint(text.ErrorAt(at.line, "the row has more values than the table's %s", text.Count(r.width, "column")), r.endHint(at))
	case len(t.lines) == maxRows || len(t.Values) >= maxValues:
		return text.ErrorAt(at.line, "the limit is %d rows and %d values", maxRows, maxValues)
	case r.gaps && !slices.ContainsFunc(r.values, func(c column) bool { return c.index >= 0 && !at.lacks(c) }):
		r.left++
		return nil
	}
	if i := slices.IndexFunc(at.cells, isTotal); i >= 0 && len(t.lines) > 1 && !slices.ContainsFunc(at.cells[:i], numeric) {
		return withHint(text.ErrorAt(at.line, "%q marks a row that sums up the others", at.cells[i]), r.endHint(at))
	}
	for _, c := range r.values {
		x, err := r.numbers.read(at, c)
		if err != nil {
			return withHint(err, r.cellHint(at, c))
		}
		t.Values = append(t.Values, x)
	}
	if r.quaternion {
		last := len(t.Values) - len(quaternion)
		q := t.Values[last:]
		if !isUnit(q) {
			return withHint(text.ErrorAt(at.line, "the quaternion %v does not have the length 1", q), guess(followPath, r.AsWaypoints()))
		}
		t.Values = append(t.Values[:last], yaw(q))
	}
	t.lines = append(t.lines, int32(at.line))
	if r.height != nil {
		if z, err := new(numberReader).read(at, *r.height); err == nil {
			r.low, r.high = min(r.low, z), max(r.high, z)
		}
	}
	return r.addTime(at)
}

func (r *reader) cellHint(at row, c column) remedy {
	for mark, pattern := range thousands {
		if at.array == nil && !at.lacks(c) && pattern.MatchString(at.cells[c.index]) {
			return settle("if its digits are grouped in thousands, write", r.With(Decimal, mark))
		}
	}
	if at.array == nil && !at.lacks(c) && r.Kind == Vector && strings.HasSuffix(at.cells[c.index], "%") {
		return settle("to read 50% as 50, write", r.With(Unit, "%"))
	}
	if len(r.table.lines) == 0 && at.line > 0 && len(at.cells) < r.width && r.header == nil {
		return settle("if the table starts after this line, write", r.withLines(at.line+1, 0))
	}
	if 2*countNumeric(at.cells) >= r.width {
		return remedy{}
	}
	return r.endHint(at)
}

// endHint shows how to stop before a row that is not of the table.
func (r *reader) endHint(at row) remedy {
	if len(r.table.lines) < 2 || at.line == 0 { // one row above is more likely a part of the header
		return remedy{}
	}
	return settle("if the table ends before this line, write", r.withLines(0, at.line-1))
}

func (r *reader) addTime(at row) error {
	t := &r.table
	if t.Times == nil {
		return nil
	}
	now, err := r.times.read(at)
	last := len(t.Times) - 1
	if r.option(Time) == "" && err != nil {
		t.Times = nil
		if last >= 0 || strings.ContainsAny(at.cell(*r.clock), "0123456789") { // words from the start are labels
			r.warn(at.line, "%s has no time here, so it is not checked", r.clock.label)
		}
		return nil
	} else if r.option(Time) != "" && err == nil && last >= 0 && now < t.Times[last] {
		remedies := []remedy{r.endHint(at)}
		if r.dateOrder != "" && t.Times[last]-now <= time.Hour.Seconds() {
			remedies = append(remedies, advise("if summer time ends here, give every row its offset, as in +01:00"))
		}
		return withHint(text.ErrorAt(at.line, "%s goes back by %.6g s at row %d", r.clock.label, t.Times[last]-now, last+2), remedies...)
	}
	t.Times = append(t.Times, now)
	return err
}

// yaw returns the heading of the quaternion x, y, z, w.
func yaw(q []float64) float64 {
	x, y, z, w := q[0], q[1], q[2], q[3]
	return math.Atan2(2*(w*z+x*y), w*w+x*x-y*y-z*z)
}

// isUnit reports whether a quaternion is a rotation.
func isUnit(q []float64) bool { return math.Abs(floats.Dot(q, q)-1) < 0.05 }

var totalWord = regexp.MustCompile(`(?i)^(?:(?:grand |sub-?)?totals?|totale|sums?|summe|somme|suma|gesamt|insgesamt|mean|average|avg|median|mittelwert|moyenne|σ|∑|合计|总计|合計)\s*:?$`)

func isTotal(cell string) bool {
	return cell != "" && cell[0] >= 'A' && len(cell) < 16 && totalWord.MatchString(cell)
}

// checkSums warns of a last row that is the sum of the others, whatever its label,
// and refuses one that is also far from them all. Few or whole numbers may add up
// by chance.
func (r *reader) checkSums() error {
	const rounding, far = 1e-3, 3
	t := r.table
	last, terms, outlier := t.Len()-1, 0, false
	for j := range min(t.Width, 2) {
		var sum, largest float64
		for i := range last {
			sum, largest = sum+t.Row(i)[j], max(largest, math.Abs(t.Row(i)[j]))
			if t.Row(i)[j] != 0 {
				terms++
			}
		}
		if math.Abs(sum-t.Row(last)[j]) > rounding*max(math.Abs(sum), largest) {
			return nil
		}
		outlier = outlier || math.Abs(sum) > far*largest
	}
	line := int(t.lines[last])
	switch {
	case r.Kind == Matrix || terms < 4 || line == 0 || r.option(Lines) != "" || !slices.ContainsFunc(t.Row(last)[:min(t.Width, 2)], func(x float64) bool { return x != 0 }):
	case outlier && last >= 10:
		return withHint(text.ErrorAt(line, "the last row is the sum of the others"),
			settle("to leave it out, write", r.withLines(0, line-1)), settle("to keep it, write", r.withLines(0, line)))
	default:
		r.warnWith(line, "the last row is the sum of the others", settle("if it is a total, write", r.withLines(0, line-1)))
	}
	return nil
}

// describe says how the file was read.
func (r *reader) describe() {
	t := &r.table
	from := func(c column) string {
		switch {
		case c.unitName == "" || c.unitName == "none":
			return c.label
		case c.unit.isSI():
			return c.label + " in " + c.unitName
		}
		return c.label + ", converted from " + c.unitName
	}
	var parts []string
	for n, c := range r.values[:t.Width] {
		t.Labels = append(t.Labels, c.label)
		switch {
		case r.Kind == Matrix || n >= 8:
		case r.Kind == Vector:
			parts = append(parts, fmt.Sprintf("r%d is %s", n+1, from(c)))
		case r.quaternion && n == 2:
			t.Labels[n] = "the quaternion that ends with " + r.values[5].label
			parts = append(parts, "theta is the yaw of "+t.Labels[n])
		case c.unitName == "":
			parts = append(parts, fmt.Sprintf("%s is %s, taken as %s", []role{X, Y, Theta}[n], c.label, []string{"m", "m", "rad"}[n]))
			t.PlainAngle = n == 2
		default:
			parts = append(parts, fmt.Sprintf("%s is %s", []role{X, Y, Theta}[n], from(c)))
		}
	}
	if t.Times != nil {
		t.Clock, parts = r.name(r.clock.index), append(parts, "time is "+from(*r.clock))
	}
	size := text.Count(t.Len(), "row")
	if r.Kind == Matrix {
		size = fmt.Sprintf("%d×%d", t.Len(), t.Width)
	}
	if t.lines[0] > 0 {
		size += fmt.Sprintf(" on lines %d to %d", t.lines[0], t.lines[len(t.lines)-1])
	}
	if r.left > 0 {
		size += fmt.Sprintf(", without %d that lack these columns", r.left)
	}
	if r.format != "" {
		size = r.format + ", " + size
	}
	t.Reading = strings.Join(append([]string{r.File + ": " + size}, parts...), "; ")
}

package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A column is one that is read: where it is, and how to convert it.
type column struct {
	index int
	label string // for messages
	unit  unit
}

// roles maps the names that people use to what they mean.
var roles = map[string]string{
	"x": "x", "y": "y", "theta": "theta", "θ": "theta", "th": "theta", "yaw": "theta", "psi": "theta", "phi": "theta",
	"heading": "theta", "orientation": "theta", "angle": "theta",
	"t": "time", "time": "time", "timestamp": "time",
	"": "index", "k": "index", "index": "index", "step": "index", "sample": "index", "unnamed: 0": "index",
}

var (
	decorated = regexp.MustCompile(`^(?:(?:p|pos|pose|position|ref)[_ .]?)?(x|y|theta|yaw)(?:[_ .]?(?:r|d|ref|des|pos|position))?$`)
	numbered  = regexp.MustCompile(`^(?:r|ref)[_ ]?(\d{1,3})$`)
)

func roleOf(cell string) string {
	name, _ := splitUnit(cell)
	if m := decorated.FindStringSubmatch(name); m != nil {
		name = m[1]
	}
	return roles[name]
}

func isKnownName(cell string) bool {
	name, unitName := splitUnit(cell)
	_, hasUnit := units[unitName]
	return cell != "" && (roleOf(cell) != "" || name == "r" || rankOf(cell) >= 0 || hasUnit)
}

// choose returns the columns to read, and the time column if there is one.
func (f *format) choose(kind Kind, width int) (columns []column, clock *column, err *lineError) {
	byPosition := f.header == nil || countNumeric(f.header) > 0
	if i := slices.IndexFunc(f.header, func(cell string) bool { return roleOf(cell) == "time" }); i >= 0 && kind != Matrix {
		if c, err := f.column(i, duration); err == nil {
			clock = &c
		}
	}
	switch {
	case kind == Poses && !byPosition:
		columns, err = f.byRole("x", "y", "theta")
	case kind == Points && !byPosition:
		columns, err = f.byRole("x", "y")
	default:
		columns, err = f.inOrder(kind)
	}
	if want := cmp.Or(map[Kind]int{Poses: 3, Points: 2}[kind], width); err == nil && (len(columns) == 0 || (want > 0 && len(columns) != want)) {
		hint := "name the columns in a header"
		if f.pairs {
			hint = "if the commas mark decimals, put a header such as r above them"
		}
		err = errorAt(f.firstRow, "expected %d columns of values, but found %d\nhint: %s", max(want, 1), len(columns), hint)
	}
	return columns, clock, err
}

func (f *format) byRole(wanted ...string) ([]column, *lineError) {
	var columns []column
	for _, role := range wanted {
		has := func(cell string) bool { return roleOf(cell) == role }
		i := slices.IndexFunc(f.header, has)
		if i < 0 {
			return nil, errorAt(f.headerLine, "no column is named %s in %.80q\nhint: name the columns %s, with units in brackets as in x [mm]",
				role, strings.Join(f.header, ", "), strings.Join(wanted, ", "))
		}
		if j := slices.IndexFunc(f.header[i+1:], has); j >= 0 {
			return nil, errorAt(f.headerLine, "both %.40q and %.40q could be %s", f.header[i], f.header[i+1+j], role)
		}
		c, err := f.column(i, map[string]dimension{"x": length, "y": length, "theta": angle}[role])
		if err != nil {
			return nil, err
		}
		columns = append(columns, c)
	}
	return columns, nil
}

// rankOf returns n for a column named r<n>, and otherwise −1.
func rankOf(cell string) int {
	name, _ := splitUnit(cell)
	if m := numbered.FindStringSubmatch(name); m != nil {
		rank, _ := strconv.Atoi(m[1]) // the pattern allows digits only
		return rank
	}
	return -1
}

// inOrder takes the columns r1, r2, …, or else every column but an index or a
// time. If those are among x, y and theta, the names give the order.
func (f *format) inOrder(kind Kind) ([]column, *lineError) {
	var columns []column
	if f.header == nil {
		for i := range f.width {
			columns = append(columns, column{i, fmt.Sprint("column ", i+1), plain})
		}
		return columns, nil
	}
	ranks := map[int]int{}
	byNumber := kind == Vector && slices.ContainsFunc(f.header, func(cell string) bool { return rankOf(cell) == 1 })
	for i := range f.width {
		name, _ := splitUnit(f.header[i])
		role := roleOf(f.header[i])
		label := role == "index" || role == "time"
		if kind == Matrix {
			label = name == "" || name == "unnamed: 0"
		}
		if (label && f.width > 1 && (name != "" || i == 0)) || (byNumber && rankOf(f.header[i]) < 0) {
			continue
		}
		c, err := f.column(i, other)
		if err != nil {
			return nil, err
		}
		if kind == Matrix && c.unit.times != c.unit.over {
			return nil, errorAt(f.headerLine, "%s has a unit, which a matrix cannot convert", c.label)
		}
		if rank := rankOf(f.header[i]); rank >= 0 {
			ranks[i] = rank
		} else if rank := slices.Index([]string{"x", "y", "theta"}, role); rank >= 0 {
			ranks[i] = rank
		}
		columns = append(columns, c)
	}
	if kind == Vector && len(ranks) == len(columns) {
		slices.SortStableFunc(columns, func(a, b column) int { return ranks[a.index] - ranks[b.index] })
	}
	return columns, nil
}

// column reads the unit of a named column, which must measure want unless that
// is other.
func (f *format) column(i int, want dimension) (column, *lineError) {
	c := column{i, fmt.Sprintf("column %.40q", f.header[i]), plain}
	if _, unitName := splitUnit(f.header[i]); unitName != "" {
		u, known := units[unitName]
		if !known || (want != other && u.dimension != want) {
			return c, errorAt(f.headerLine, "%s: cannot convert the unit %.20q here\nhint: use m, cm or mm for lengths, rad or deg for angles, and SI units otherwise", c.label, unitName)
		}
		c.unit = u
	}
	return c, nil
}

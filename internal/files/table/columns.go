package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A column is one that is read: where it is, and how to convert it.
type column struct {
	index    int
	label    string // for messages
	unitName string // empty if nothing gave one
	unit     unit
}

// A plan is the columns that are read.
type plan struct {
	values     []column
	quaternion bool    // the last four values stand for a heading
	clock      *column // nil if there is none
	nanosecond *column // what ROS adds to the clock's whole seconds, or nil
	dateOrder  string  // empty unless the clock has dates
	height     *column // z, if it is named and y was guessed
}

func (s *sheet) plan() (p plan, err error) {
	if err := cmp.Or(s.readSkipped(), s.checkUnitColumn()); err != nil {
		return p, err
	}
	clock, err := s.findClock()
	if err != nil {
		return p, err
	}
	var indexes []int
	if s.Kind == Poses || s.Kind == Points {
		s.findBareQuaternion()
		indexes, err = s.placeColumns(clock)
	} else {
		indexes, err = s.signalColumns(clock)
	}
	if err != nil {
		return p, err
	}
	p.quaternion = s.Kind == Poses && len(indexes) > 3
	for n, i := range indexes {
		c, err := s.column(i, s.roleAt(n, i, p.quaternion))
		if err != nil {
			return p, err
		}
		p.values = append(p.values, c)
	}
	if s.Kind == Poses || s.Kind == Points {
		if z := s.besideX(height); len(z) == 1 && s.option(Y) == "" {
			p.height = &column{z[0], s.label(z[0]), "", p.values[1].unit}
		}
		err = s.sameUnit(p.values[0], p.values[1])
	}
	if err == nil && clock >= 0 {
		err = s.planClock(&p, clock)
	}
	return p, err
}

// roleAt returns the role of the nth value, which is in column i.
func (s *sheet) roleAt(n, i int, isQuaternion bool) role {
	switch {
	case isQuaternion && n >= 2:
		return quaternion[n-2]
	case s.Kind == Poses || s.Kind == Points:
		return []role{X, Y, Theta}[n]
	case s.header != nil:
		if r, _ := roleOf(s.header[i]); r != Time {
			return r
		}
	}
	return ""
}

func (s *sheet) label(i int) string {
	if s.header == nil || i < 0 {
		return fmt.Sprint("column ", i+1)
	}
	return fmt.Sprintf("column %.60q", s.header[i])
}

// name returns what a long form would call a column.
func (s *sheet) name(i int) string {
	if s.header != nil && len(s.header[i]) <= 60 {
		if j, err := s.find(Columns, s.header[i]); err == nil && j == i {
			return s.header[i]
		}
	}
	return strconv.Itoa(i + 1)
}

// find returns the column that the long form names. A name may leave out its case
// and its unit.
func (s *sheet) find(o Option, name string) (int, error) {
	if n, err := strconv.Atoi(name); err == nil {
		if n < 1 || n > s.width {
			return 0, fmt.Errorf("%s: there is no column %d; they are numbered from 1 to %d", o, n, s.width)
		}
		return n - 1, nil
	}
	bare := strings.ToLower(strings.TrimLeft(name, "%# "))
	for _, matches := range []func(cell string) bool{
		func(cell string) bool { return cell == name },
		func(cell string) bool { return strings.ToLower(cell) == bare },
		func(cell string) bool { own, _ := splitUnit(cell); return own == bare },
	} {
		if i := slices.IndexFunc(s.header, matches); i >= 0 && slices.ContainsFunc(s.header[i+1:], matches) {
			return 0, withHint(text.ErrorAt(s.headerLine, "%s: several columns are named %.60q", o, name),
				guess("give a number, as in", s.renumbered(o, name, i)), otherwise("give its number, from 1"))
		} else if i >= 0 {
			return i, nil
		}
	}
	if s.header == nil {
		return 0, fmt.Errorf("%s: the file has no header, so no column is named %.60q\nhint: give its number, from 1 to %d", o, name, s.width)
	}
	return 0, text.ErrorAt(s.headerLine, "%s: no column is named %.60q%s\nhint: the columns are %.400s", o, name, text.Nearest(name, s.header), strings.Join(s.header, ", "))
}

// renumbered returns the request with a column's number in place of its name.
func (s *sheet) renumbered(o Option, name string, i int) Request {
	values := slices.Clone(s.Form[o])
	if at := slices.Index(values, name); at >= 0 {
		values[at] = strconv.Itoa(i + 1)
	}
	return s.With(o, values...)
}

func (s *sheet) findAll(options ...Option) (indexes []int, _ error) {
	for _, o := range options {
		for _, name := range s.Form[o] {
			i, err := s.find(o, name)
			if err != nil {
				return nil, err
			}
			indexes = append(indexes, i)
		}
	}
	return indexes, nil
}

// findClock returns −1 if there is no time column.
func (s *sheet) findClock() (int, error) {
	found, err := s.findAll(Time)
	if found == nil && s.Kind != Matrix && s.width > 1 {
		// Beside another time, T is more likely a temperature.
		if found = s.withRole(Time); len(found) > 1 && s.header[found[0]] == "T" {
			found = found[1:]
		}
	}
	if found == nil && s.Kind != Matrix && s.width > 1 {
		return s.firstDateColumn(), err
	}
	return append(found, -1)[0], err
}

// firstDateColumn returns −1 if there is none.
func (s *sheet) firstDateColumn() int {
	for at := range s.rows {
		return slices.IndexFunc(at.cells, isDate)
	}
	return -1
}

// named reports whether the header says more than pandas' column numbers do.
func (s *sheet) named() bool { return s.header != nil && countNumeric(s.header) == 0 }

// unnamed lists the columns that are no index, no time, and not among taken.
func (s *sheet) unnamed(clock int, taken ...int) (indexes []int) {
	for i := range s.width {
		label := i == clock
		if s.header != nil && s.width > 1 {
			name, _ := splitUnit(s.header[i])
			r, _ := roleOf(s.header[i])
			isIndex := name == "unnamed: 0" || (name == "" && i == 0)
			label = label || isIndex || (s.Kind != Matrix && name != "" && (r == counter || (r == Time && name != "t")))
		}
		if !label && !slices.Contains(taken, i) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// placeColumns finds x, y and perhaps the heading: as the long form says, or by
// name, or else in that order.
func (s *sheet) placeColumns(clock int) (indexes []int, _ error) {
	wanted := []role{X, Y, Theta}[:s.Request.width()]
	taken, err := s.findAll(wanted...)
	if err != nil {
		return nil, err
	}
	free := s.unnamed(clock, taken...)
	open := slices.DeleteFunc(slices.Clone(wanted), func(r role) bool { return s.option(r) != "" })
	if !s.named() && len(open) > 0 && len(free) != len(open) {
		return nil, s.wrongWidth(len(wanted), len(free)+len(taken), s.placeRemedies()...)
	}
	for _, r := range wanted {
		found, _ := s.findAll(r)
		if found == nil && !s.named() {
			found, free = free[:1], free[1:]
		} else if found == nil {
			if found, err = s.byName(r); err != nil {
				return nil, err
			}
		}
		indexes = append(indexes, found...)
	}
	for n, i := range indexes {
		if i >= 0 && slices.Contains(indexes[:n], i) {
			return nil, fmt.Errorf("%s would be read for two of x, y and theta\nhint: name each of them", s.label(i))
		}
	}
	return indexes, nil
}

func (s *sheet) byName(r role) ([]int, error) {
	found := s.besideX(r)
	if len(found) > 1 {
		return nil, withHint(text.ErrorAt(s.headerLine, "both %.60q and %.60q could be %s", s.header[found[0]], s.header[found[1]], r), s.fillIn(s.Blanks(r)))
	}
	if r == Theta && found == nil {
		if q := s.quaternionColumns(); q != nil {
			return q, nil
		}
	}
	if found != nil {
		return found, nil
	}
	if slices.ContainsFunc(s.header, func(cell string) bool { return strings.HasPrefix(strings.ToLower(cell), "lat") && isKnownName(cell) }) {
		return nil, text.ErrorAt(s.headerLine, "no column is named %s: %.80q are latitude and longitude, in degrees\nhint: project them to metres, and name the columns x and y", r, strings.Join(s.header, ", "))
	}
	return nil, withHint(text.ErrorAt(s.headerLine, "no column is named %s in %.200q", r, strings.Join(s.header, ", ")), s.placeRemedies()...)
}

// besideX is withRole, but of several columns it takes the one whose name starts
// most like that of x, and so is of the same topic.
func (s *sheet) besideX(r role) []int {
	found := s.withRole(r)
	xs, _ := s.findAll(X) // its error is reported elsewhere
	if xs == nil {
		xs = s.withRole(X)
	}
	if r == X || len(xs) != 1 || len(found) < 2 {
		return found
	}
	shared := func(i int) (n int) {
		for a, b := s.header[i], s.header[xs[0]]; n < min(len(a), len(b)) && a[n] == b[n]; {
			n++
		}
		return n
	}
	const least = 4
	most := shared(slices.MaxFunc(found, func(i, j int) int { return shared(i) - shared(j) }))
	return slices.DeleteFunc(found, func(i int) bool { return most >= least && shared(i) < most })
}

// quaternionColumns returns those of x, y, z and w. A log of a robot on a floor may
// leave out the first two, which are then −1.
func (s *sheet) quaternionColumns() (indexes []int) {
	for n, r := range quaternion {
		found := s.besideX(r)
		if len(found) > 1 || (found == nil && n >= 2) {
			return nil
		}
		indexes = append(indexes, append(found, -1)[0])
	}
	return indexes
}

// signalColumns takes those of the long form, or r1, r2, …, or else every column
// but an index or a time. If those are among x, y and theta, the names give the order.
func (s *sheet) signalColumns(clock int) ([]int, error) {
	indexes, err := s.findAll(X, Y, Columns)
	if err != nil {
		return nil, err
	}
	if indexes == nil {
		indexes = s.unnamed(clock)
		if s.Kind == Vector && s.header != nil {
			indexes = s.inNamedOrder(s.withoutText(indexes))
		}
		if clocks := s.withRole(Time); s.Kind == Vector && s.width == 1 && clocks != nil && len(s.header[0]) > 1 {
			s.warn(s.headerLine, "the only column, %.40q, looks like a time, but is taken as r", s.header[0])
		}
	}
	if want := s.Request.width(); len(indexes) == 0 || (want > 0 && len(indexes) != want) {
		line := s.With(X).With(Y).With(Columns, slices.Repeat([]string{blank}, max(want, 1))...)
		return nil, s.wrongWidth(want, len(indexes), s.fillIn(line.String()))
	}
	return indexes, nil
}

// withoutText leaves out columns of remarks, unless all columns are needed. If it is
// not known how many are, it keeps one that may be mistyped numbers, such as "8 kW".
func (s *sheet) withoutText(indexes []int) []int {
	want := s.Request.width()
	if len(indexes) <= max(want, 1) {
		return indexes
	}
	keep, seen := map[int]bool{}, 0
	for at := range s.rows {
		for _, i := range indexes {
			cell := at.cell(column{index: i})
			keep[i] = keep[i] || at.array != nil || numeric(cell) || (want == 0 && (isHole(cell) || startsAsNumber(cell)) && !isDate(cell))
		}
		seen++
		if seen == sampleLines {
			break
		}
	}
	return slices.DeleteFunc(indexes, func(i int) bool { return !keep[i] })
}

func (s *sheet) inNamedOrder(indexes []int) []int {
	if slices.ContainsFunc(s.header, func(cell string) bool { return numberOf(cell) == 1 }) {
		indexes = slices.DeleteFunc(indexes, func(i int) bool { return numberOf(s.header[i]) < 0 })
	}
	ranks := map[int]int{}
	for _, i := range indexes {
		r, _ := roleOf(s.header[i])
		if ranks[i] = max(numberOf(s.header[i]), slices.Index([]role{X, Y, Theta}, r)); ranks[i] < 0 {
			return indexes
		}
	}
	slices.SortStableFunc(indexes, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })
	return indexes
}

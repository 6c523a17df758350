package table

import (
	"math"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// This file finds the columns that a hint may try for x, y and theta.

// A course is how a column's values run.
type course struct {
	first, last, step float64
	rows              int
	varies            bool
	uneven            bool // it does not rise in even steps
	unwhole           bool // it is not whole numbers that never fall
	unfit             bool // it has text, or numbers as large as a time stamp
}

func (c *course) add(x float64) {
	const stamp = 1e8
	switch c.rows {
	case 0:
		c.first, c.last = x, x
	case 1:
		c.step = x - c.last
	}
	c.varies = c.varies || x != c.last
	c.uneven = c.uneven || (c.rows > 0 && math.Abs(x-c.last-c.step) >= c.step/10)
	c.unwhole = c.unwhole || x < c.last || x != math.Trunc(x)
	c.unfit = c.unfit || math.Abs(x) > stamp
	c.last = x
	c.rows++
}

func (c course) moves() bool  { return !c.unfit && c.rows > 0 && (c.varies || c.rows == 1) }
func (c course) counts() bool { return c.rows > 2 && (!c.uneven || !c.unwhole) }

func (s *sheet) courses(indexes []int) map[int]*course {
	const mostRows = 100_000
	all := map[int]*course{}
	for _, i := range indexes {
		all[i] = &course{}
	}
	numbers, seen := numberReader{decimal: s.option(Decimal)}, 0
	for at := range s.rows {
		for i, c := range all {
			if own := (column{index: i, unit: plain}); !c.unfit && !at.lacks(own) {
				x, err := numbers.read(at, own)
				c.add(x)
				c.unfit = c.unfit || (err != nil && c.rows == 1)
			}
		}
		seen++
		if seen == mostRows {
			break
		}
	}
	return all
}

// mayHold reports whether a column's name leaves open that it has that role.
func (s *sheet) mayHold(i int, want role) bool {
	if !s.named() {
		return true
	}
	r, _ := s.roleOf(i)
	name, _ := splitUnit(s.header[i])
	return r == want || (r == "" && !anyOf(wordsOf(name), rateWords))
}

// A proposer makes long forms from the columns that nothing has taken yet.
type proposer struct {
	*sheet
	free    []int
	courses map[int]*course
}

// propose returns the remedies for a file whose columns must be named.
func (s *sheet) propose(phrase string, free []int) []remedy {
	const mostColumns = 64
	free = free[:min(len(free), mostColumns)]
	p := proposer{s, free, s.courses(free)}
	var poses, points []Request
	for n, pair := range p.places() {
		r := p.withPlace(pair)
		if n == 0 || p.withRole(X) != nil { // any two columns may make a path, so only a heading can vouch for a second guess
			points = append(points, r.AsWaypoints())
		}
		poses = append(poses, p.withHeadings(r, pair)...)
	}
	if s.Kind == Points {
		return []remedy{guess(phrase, points...), otherwise("name the columns as x and y in the long form; no two could be found that make a path")}
	}
	return []remedy{
		guess(phrase, poses...), guess(followPath, points...),
		otherwise("name the columns as x, y and theta in the long form; no heading could be found, and nor do the places make a path of waypoints"),
	}
}

const followPath = "to let the heading follow the path, write"

// as returns the sheet as another request would see its columns.
func (p proposer) as(r Request) *sheet {
	other := *p.sheet
	other.Request = r
	return &other
}

// withPlace names x and y only where it must, since a y that is named is never
// doubted as a height.
func (p proposer) withPlace(pair [2]int) Request {
	r := p.Request
	for n, o := range []role{X, Y} {
		if r.option(o) == "" && !slices.Equal(p.as(r).besideX(o), pair[n:n+1]) {
			r = r.With(o, p.name(pair[n]))
		}
	}
	return r
}

// candidates lists the columns for a role: that of the long form, or those of that
// name, or else those that move and may hold it.
func (p proposer) candidates(r role) (found []int, byName bool) {
	const most = 4
	found, _ = p.findAll(r) // its error was reported
	if found == nil {
		found = p.withRole(r)
	}
	if found != nil {
		return found[:min(len(found), most)], true
	}
	for _, i := range p.free {
		if p.courses[i].moves() && p.mayHold(i, r) {
			found = append(found, i)
		}
	}
	return found, false
}

// places returns pairs of columns for x and y, the likeliest first.
func (p proposer) places() (pairs [][2]int) {
	const most = 4
	xs, xNamed := p.candidates(X)
	ys, yNamed := p.candidates(Y)
	if xNamed && len(xs) > 1 { // one that stands still is of a beacon, or a quaternion's
		xs = slices.DeleteFunc(xs, func(i int) bool { return p.courses[i] != nil && !p.courses[i].moves() })
	}
	if !xNamed && !yNamed {
		if q := p.unitRuns(); q != nil && slices.Contains(xs, q[0]-3) && slices.Contains(ys, q[0]-2) { // a place in space comes before it
			pairs = append(pairs, [2]int{q[0] - 3, q[0] - 2})
		}
		xs = p.withoutClock(xs)
	}
	for _, x := range xs[:min(len(xs), most)] {
		partners := slices.DeleteFunc(slices.Clone(ys), func(y int) bool {
			severalNamed := xNamed && yNamed && len(ys) > 1 && p.option(X) == ""
			return y == x || (y < x && !xNamed && !yNamed) || (severalNamed && !p.areTwins(x, y))
		})
		if len(partners) == 0 {
			continue
		}
		next := max(slices.IndexFunc(partners, func(y int) bool { return y > x }), 0)
		if pair := [2]int{x, partners[next]}; !slices.Contains(pairs, pair) {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// areTwins reports whether two columns' names differ only as x does from y.
func (p proposer) areTwins(x, y int) bool {
	neutral := strings.NewReplacer("y", "x", "Y", "X")
	return neutral.Replace(p.header[x]) == neutral.Replace(p.header[y])
}

// withoutClock drops the counters at the start of a table, and then a time.
func (p proposer) withoutClock(moving []int) []int {
	dropped := 0
	for len(moving) > 2 && p.courses[moving[0]].counts() && moving[0] == p.free[dropped] {
		isTime := p.courses[moving[0]].unwhole
		if isTime && p.withRole(Time) != nil {
			break
		}
		moving, dropped = moving[1:], dropped+1
		if isTime {
			break
		}
	}
	return moving
}

// unitRuns returns the first of each four neighbours that start as a quaternion.
func (p proposer) unitRuns() (starts []int) {
	for _, first := range p.free {
		var q []float64
		for i := first; i < first+len(quaternion); i++ {
			if c := p.courses[i]; c != nil && !c.unfit && p.mayHold(i, "") {
				q = append(q, c.first)
			}
		}
		if len(q) == len(quaternion) && isUnit(q) && isUnit(p.lastValues(first)) {
			starts = append(starts, first)
		}
	}
	return starts
}

func (p proposer) lastValues(first int) (q []float64) {
	for i := range quaternion {
		q = append(q, p.courses[first+i].last)
	}
	return q
}

// withHeadings returns r with each heading that may go with that pair of columns.
func (p proposer) withHeadings(r Request, pair [2]int) (lines []Request) {
	const most = 4
	if p.Kind != Poses {
		return nil
	}
	named := p.as(r)
	if p.option(Theta) != "" || len(named.besideX(Theta)) == 1 || named.quaternionColumns() != nil {
		lines = append(lines, r)
	}
	if p.option(Theta) != "" {
		return lines
	}
	for _, i := range p.unitRuns() {
		lines = append(lines, r.With(Theta, p.names(i, i+1, i+2, i+3)...), r.With(Theta, p.names(i+1, i+2, i+3, i)...))
	}
	angles, _ := p.candidates(Theta)
	angles = slices.DeleteFunc(angles, func(i int) bool {
		return i == pair[0] || i == pair[1] || (p.courses[i] != nil && p.courses[i].counts() && i < pair[0])
	})
	for _, i := range angles[:min(len(angles), most)] {
		lines = append(lines, r.With(Theta, p.name(i)), r.With(Theta, p.name(i)).With(AngleUnit, "deg"))
	}
	return lines
}

func (s *sheet) names(indexes ...int) (names []string) {
	for _, i := range indexes {
		names = append(names, s.name(i))
	}
	return names
}

const sayColumns = "say which columns to use, as in"

func (s *sheet) wrongWidth(want, found int, remedies ...remedy) error {
	if s.pairs && want == 1 {
		remedies[0].phrase = "if they part columns, " + sayColumns
		remedies = slices.Insert(remedies, 0, settle("if the commas mark decimals, write", s.With(Decimal, "comma")))
	} else if found < want && s.option(Transpose) == "" {
		remedies = append(remedies, guess(eachARow, s.With(Transpose, "true")))
	}
	return withHint(text.ErrorAt(s.firstRow, "expected %s of values, but found %d", text.Count(max(want, 1), "column"), found), remedies...)
}

const eachARow = "if each signal is a row, write"

package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/text"
)

// asWaypoints returns the request that reads the same file without its heading.
func (r Request) asWaypoints() Request {
	r.Kind, r.Key = Points, "waypoints"
	return r
}

// propose fills the open roles with likely columns, for a hint.
func (s *sheet) propose(open []role, free []int) Request {
	r := s.Request
	if len(free) > len(open) && s.countsUp(free[0]) {
		free = free[1:]
	}
	for _, o := range open {
		if candidates := append(s.withRole(o), free...); len(candidates) > 0 {
			r = r.With(o, s.name(candidates[0]))
			free = slices.DeleteFunc(slices.Clone(free), func(i int) bool { return i == candidates[0] })
		} else if o == Theta {
			return s.asWaypoints()
		}
	}
	return r
}

// countsUp reports whether a column starts by rising in even steps, like a time.
func (s *sheet) countsUp(i int) bool {
	var v []float64
	for at := range s.rows {
		x, err := new(numberReader).read(at, column{index: i, unit: plain})
		if v = append(v, x); err != nil {
			return false
		} else if n := len(v) - 1; n > 1 && !(math.Abs(x-v[n-1]-(v[1]-v[0])) < (v[1]-v[0])/50) {
			return false
		} else if n == sampleLines {
			break
		}
	}
	return len(v) > 2
}

func (s *sheet) wrongWidth(want, found int, settled Request) error {
	hint := fmt.Sprint("say which columns to use, as in ", settled)
	switch {
	case s.pairs && want == 1:
		hint = fmt.Sprintf("if the commas mark decimals, write %v; if not, %s", s.With(Decimal, "comma"), hint)
	case found < want && settled.Kind == s.Kind:
		hint = fmt.Sprint("if each signal is a row, write ", s.With(Transpose, "true"))
	case found < want:
		hint = fmt.Sprint("let the heading follow the path, with ", settled)
	}
	return text.ErrorAt(s.firstRow, "expected %s of values, but found %d\nhint: %s", text.Count(max(want, 1), "column"), found, hint)
}

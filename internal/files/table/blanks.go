package table

import (
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A hint chooses among columns only by their names. What values look like misleads:
// a rotation can pass for a place. Where names do not tell, it leaves blanks.

const (
	blank      = "_"
	followPath = "to let the heading follow the path, write"
	eachARow   = "if each signal is a row, write"
)

// Blanks returns the line of a scenario with a blank for each of these options that is not set.
func (r Request) Blanks(options ...Option) string {
	for _, o := range options {
		if r.option(o) == "" {
			r = r.With(o, blank)
		}
	}
	return r.String()
}

// fillIn shows a line with blanks, unless the file has too few columns for it.
func (s *sheet) fillIn(line string) remedy {
	switch {
	case s.width < s.Request.width():
		return remedy{}
	case s.named():
		return advise("fill in the columns' names in " + line)
	}
	return advise(fmt.Sprintf("fill in the columns' numbers, from 1 to %d, in %s", s.width, line))
}

// placeRemedies are for a file in which x, y or theta could not be found.
func (s *sheet) placeRemedies() []remedy {
	var unnamed []Option
	for _, r := range []role{X, Y, Theta}[:s.Request.width()] {
		if len(s.besideX(r)) != 1 && (r != Theta || s.quaternionColumns() == nil) {
			unnamed = append(unnamed, r)
		}
	}
	remedies := []remedy{s.fillIn(s.Blanks(unnamed...))}
	if slices.Equal(unnamed, []Option{Theta}) || (s.Kind == Poses && s.width == 2) {
		remedies = append(remedies, guess(followPath, s.AsWaypoints()))
	}
	return remedies
}

func (s *sheet) names(indexes ...int) (names []string) {
	for _, i := range indexes {
		names = append(names, s.name(i))
	}
	return names
}

func (s *sheet) wrongWidth(want, found int, remedies ...remedy) error {
	if s.pairs && want == 1 {
		remedies = slices.Insert(remedies, 0, settle("if the commas mark decimals, write", s.With(Decimal, "comma")))
	} else if found < want && s.option(Transpose) == "" {
		remedies = append(remedies, guess(eachARow, s.With(Transpose, "true")))
	}
	return withHint(text.ErrorAt(s.firstRow, "expected %s of values, but found %d", text.Count(max(want, 1), "column"), found), remedies...)
}

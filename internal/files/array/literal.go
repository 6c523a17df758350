package array

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
)

// opening is what may come before a literal's first bracket.
const opening = `(?:(?:np\.|numpy\.)?(?:array|matrix)\(\s*)?\[`

var (
	literalStart = regexp.MustCompile(`^` + opening)
	literalEnd   = regexp.MustCompile(`^(?:(?:,\s*dtype=[\w.]+)?\s*\))?(\.?'|\.T)?[ \t]*;?`)
	token        = regexp.MustCompile(`^(?:[%#][^\n]*|\.\.\.[ \t]*(?:%[^\n]*)?\n|[^\s\[\],;%#]+|(?s:.))`)
)

// Literal reads the matrix at the start of s, as MATLAB takes it, [1 2; 3 4], or
// as numpy prints it, [[1. 2.] [3. 4.]]. It returns how much of s it read: after
// an error, up to the fault, and 0 if no matrix starts there.
func Literal(s string) (a Array, length int, err error) {
	length = len(literalStart.FindString(s))
	if length == 0 {
		return a, 0, errors.New("expected a matrix in brackets")
	}
	b := builder{depth: 1}
	for b.depth > 0 {
		t := token.FindString(s[length:])
		if t == "" {
			return a, length, errors.New("the matrix has no closing bracket")
		}
		if err := b.take(t); err != nil {
			return a, length, err
		}
		length += len(t)
	}
	end := literalEnd.FindStringSubmatch(s[length:])
	a = b.Array
	if end[1] != "" {
		a = a.Transposed()
	}
	return a, length + len(end[0]), nil
}

// A builder gathers rows of one length.
type builder struct {
	Array
	depth          int
	nested         bool // rows have brackets of their own, so they may go on over lines
	inRow          int  // values so far
	lineLength     int
	wrapped        bool // a line was as long as those that numpy breaks
	semicolons     bool
	afterComma     bool
	commas, spaces bool // what sets off the values of this row
}

func (b *builder) take(t string) error {
	const numpyWraps = 60
	b.lineLength += len(t)
	switch {
	case t == "[":
		b.depth++
		if b.depth > 2 || b.inRow > 0 {
			return errors.New("a matrix is a list of rows of numbers, with no more brackets")
		}
		b.nested = true
	case t == "]":
		b.depth--
		return b.endRow(b.depth == 0)
	case t == ";" && b.depth == 1:
		b.semicolons = true
		return b.endRow(false)
	case t == "\n":
		b.wrapped, b.lineLength = b.wrapped || b.lineLength > numpyWraps, 0
		if !b.nested && !b.afterComma {
			return b.endRow(false)
		}
	case t == ",":
		if b.afterComma && b.inRow > 0 {
			return errors.New("a value is missing between two commas")
		}
		b.afterComma = true
	// At the end of a line it is MATLAB's way to go on, but among nested rows numpy's.
	case t == "...", b.nested && !b.semicolons && strings.HasPrefix(t, "..."):
		return errors.New(`"..." stands for values that were left out` + "\nhint: save the whole array with numpy.save")
	case strings.TrimSpace(t) == "", t[0] == '%', t[0] == '#', strings.HasSuffix(t, "\n"):
	default:
		return b.add(t)
	}
	return nil
}

func (b *builder) add(cell string) error {
	if b.inRow > 0 {
		b.commas, b.spaces = b.commas || b.afterComma, b.spaces || !b.afterComma
	}
	if b.commas && b.spaces {
		return errors.New("the row sets off values by both commas and spaces\nhint: use one of them, and write decimals with a point")
	}
	x, err := entry(cell)
	if err == nil && len(b.Values) == MaxValues {
		err = fmt.Errorf("the limit is %d values", MaxValues)
	}
	b.Values, b.inRow, b.afterComma = append(b.Values, x), b.inRow+1, false
	return err
}

func entry(cell string) (float64, error) {
	x, err := formula.Number(cell)
	if err != nil {
		return 0, fmt.Errorf("%.40q %w", cell, err)
	}
	return x, nil
}

func (b *builder) endRow(last bool) error {
	n := b.inRow
	b.inRow, b.commas, b.spaces, b.afterComma = 0, false, false, false
	switch {
	case n == 0:
	case b.Rows == 0 || n == b.Cols:
		b.Rows, b.Cols = b.Rows+1, n
	case last && n < b.Cols && b.wrapped && !b.nested && !b.semicolons: // one long vector
		b.Rows, b.Cols = 1, len(b.Values)
	default:
		return fmt.Errorf("row %d has %s, but the first has %d", b.Rows+1, text.Count(n, "value"), b.Cols)
	}
	return nil
}

package array

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A script is matrices as people type them, A = [1 2; 3 4];, or as MATLAB and
// Octave display them: a name, perhaps a common factor, and rows, which come in
// blocks of columns if they are long.
const (
	scaleLine   = `(?:(?:Common scale factor is\s+)(\S+)|(\d\S*)\s*\*)`
	columnsLine = `Columns? (\d+)(?: (?:through|and) \d+)?:?`
	identifier  = `[A-Za-z_][\w.]*`
)

var (
	scriptMark = regexp.MustCompile(`(?m)^[ \t]*(?:(?:` + identifier + `[ \t]*=|` + scaleLine + `|` + columnsLine + `)[ \t]*$|(?:` + identifier + `[ \t]*=[ \t]*)?` + opening + `\s*[-−+.\d\[])`)
	// Python prints a list of pairs as [(1, 2), (3, 4)].
	tuples     = regexp.MustCompile(`^\s*(?:` + identifier + `\s*=\s*)?\[\s*\(\s*[-.\d]+[\de-]*,`)
	assignment = regexp.MustCompile(`^(` + identifier + `)[ \t]*=[ \t]*`)
	scale      = regexp.MustCompile(`^` + scaleLine + `$`)
	columns    = regexp.MustCompile(`^` + columnsLine + `$`)
	// chatter is what a session or a script holds besides matrices.
	chatter = regexp.MustCompile(`^(?:[%#].*|>>.*|octave:\d+>.*|(?:from \w+ )?import .*|(?:(?:clear|clc|close|format)[\w ]*[;,]?\s*)+|Diagonal Matrix|\d+[×x]\d+ (?:double|single)(?: \w+)*|Sample time: .*|Sampling time: .*|.*-time (?:state-space )?model\.|Model Properties|(?:\s*[xu]\d+)+)$`)
	// label starts a row of a displayed state-space model.
	label = regexp.MustCompile(`^[xy]\d+\s+`)
)

// isScript leaves out the line by which Excel is told that tabs are the delimiter.
func isScript(top string) bool { return scriptMark.MatchString(strings.TrimPrefix(top, "sep=")) }

type script struct {
	variables []Variable
	// The variable that is being displayed:
	name   string
	factor string
	blocks []*builder
	values int
}

func parseScript(source string) ([]Variable, error) {
	var s script
	for rest := source; rest != "" && len(s.variables) <= maxVariables; {
		length, err := s.statement(rest)
		rest = rest[length:]
		if err == nil && s.values > MaxValues {
			err = fmt.Errorf("the limit is %d values", MaxValues)
		}
		if err != nil {
			return nil, text.ErrorAt(1+strings.Count(source[:len(source)-len(rest)], "\n"), "%w", err)
		}
	}
	return s.variables, s.finish()
}

// statement reads from the start of source, and returns how far it came.
func (s *script) statement(source string) (int, error) {
	if blank := len(source) - len(strings.TrimLeft(source, " \t\n\u00a0")); blank > 0 {
		return blank, nil
	}
	if m := assignment.FindStringSubmatch(source); m != nil {
		err := s.finish()
		s.name = m[1]
		return len(m[0]), err
	}
	if literalStart.MatchString(source) && s.blocks == nil && s.factor == "" {
		a, length, err := Literal(source)
		return length, cmp.Or(err, s.add(a))
	}
	const longestChatter = 200 // beyond it, only a comment goes on
	if start, _, _ := strings.Cut(source[:min(len(source), longestChatter)], "\n"); chatter.MatchString(strings.TrimSpace(start)) {
		line, _, _ := strings.Cut(source, "\n")
		return len(line), nil
	}
	end := strings.IndexAny(source, ";%#\n")
	if end < 0 {
		end = len(source)
	}
	return end + strings.Count(source[end:min(end+1, len(source))], ";"), s.display(strings.TrimSpace(source[:end]))
}

// add ends a variable. Rows with no name, such as printed lists, form one matrix.
func (s *script) add(a Array) error {
	s.values += len(a.Values)
	if last := len(s.variables) - 1; last >= 0 && s.name == "" {
		v := &s.variables[last]
		if v.Name != "" || a.Rows != 1 || a.Cols != v.Cols {
			return errors.New("a second matrix, with no name, ends here\nhint: name each, as in A = [1 2; 3 4]")
		}
		v.Rows, v.Values = v.Rows+1, append(v.Values, a.Values...)
		return nil
	}
	if slices.ContainsFunc(s.variables, func(v Variable) bool { return v.Name == s.name }) {
		return fmt.Errorf("%.40q is given twice", s.name)
	}
	s.variables, s.name = append(s.variables, Variable{Name: s.name, Array: a}), ""
	return nil
}

func (s *script) display(line string) error {
	if m := scale.FindStringSubmatch(line); m != nil {
		if s.factor != "" || s.blocks != nil {
			return errors.New("a common factor must come once, before the rows")
		}
		s.factor = m[1] + m[2]
		return nil
	}
	if m := columns.FindStringSubmatch(line); m != nil {
		next := 1
		for _, b := range s.blocks {
			next += b.Cols
		}
		s.blocks = append(s.blocks, new(builder))
		if m[1] != strconv.Itoa(next) || len(s.blocks) > maxVariables {
			return fmt.Errorf("expected column %d next, not %.20s", next, m[1])
		}
		return nil
	}
	if s.blocks == nil {
		s.blocks = []*builder{{}}
	}
	b := s.blocks[len(s.blocks)-1]
	for cell := range strings.FieldsSeq(strings.ReplaceAll(label.ReplaceAllString(line, ""), ",", " , ")) {
		if err := b.take(cell); err != nil {
			return err
		}
		s.values++
	}
	return b.endRow(false)
}

// finish joins the blocks of a displayed variable.
func (s *script) finish() error {
	if s.blocks == nil {
		return nil
	}
	factor, err := text.Number(cmp.Or(s.factor, "1"))
	if err != nil {
		return fmt.Errorf("the common factor %.40q %w", s.factor, err)
	}
	a := Array{Rows: s.blocks[0].Rows}
	for _, b := range s.blocks {
		a.Cols += b.Cols
		if b.Rows != a.Rows {
			return fmt.Errorf("the blocks of columns above have %d and %d rows", a.Rows, b.Rows)
		}
	}
	for i := range a.Rows {
		for _, b := range s.blocks {
			for _, x := range b.Values[i*b.Cols : (i+1)*b.Cols] {
				a.Values = append(a.Values, scaled(x, factor))
			}
		}
	}
	s.values -= len(a.Values) // add counts them again
	s.blocks, s.factor = nil, ""
	return s.add(a)
}

// scaled is the number that one would type for x·factor, free of rounding.
func scaled(x, factor float64) float64 {
	if factor != 1 {
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x*factor, 'e', 14, 64), 64)
	}
	return x
}

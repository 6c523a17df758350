package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/array"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
)

// VariablePattern matches the names that may follow a file's, as in model.mat:sys.A.
const VariablePattern = `[\pL_][\pL\d_.]*`

// openArrays picks a variable, or lays vectors of one length side by side as
// columns under their names.
func (s *sheet) openArrays(f *array.File) error {
	s.format = f.Format
	i := slices.IndexFunc(f.Variables, func(v array.Variable) bool { return v.Name == s.Variable })
	if s.Variable == "" && len(f.Variables) == 1 {
		i = 0
	}
	if i < 0 {
		if s.Variable == "" && s.Kind != Matrix && s.joinVectors(f.Variables) {
			return nil
		}
		return s.whichVariable(f.Variables)
	}
	v := f.Variables[i]
	if v.Err != nil {
		return fmt.Errorf("%.40s %w", cmp.Or(v.Name, "the array"), v.Err)
	}
	if v.Name != "" {
		s.format += fmt.Sprintf(", variable %.40s", v.Name)
	}
	// A 2×3 array may be two poses, so it is not taken for three waypoints.
	s.openArray(v.Array, s.transposes(v.Rows, v.Cols, 3))
	return nil
}

// transposes reports whether time runs along the rows. Unless the long form says,
// it does if there are just as many rows as signals, and they are longer than that.
func (s *sheet) transposes(rows, cols, longerThan int) bool {
	if word := s.option(Transpose); word != "" {
		return word == "true"
	}
	named := s.option(X) != "" || s.option(Columns) != "" || s.option(Time) != ""
	if s.Single && rows == 1 && cols > 3 {
		return !named
	}
	return !named && rows == s.Request.width() && cols > rows && (rows == 1 || cols > longerThan)
}

func (s *sheet) openArray(a array.Array, transpose bool) {
	if transpose {
		a, s.format = a.Transposed(), strings.TrimPrefix(s.format+", transposed", ", ")
	}
	s.width, s.mostRows, s.firstRow, s.pairs = a.Cols, a.Rows, 0, false
	s.rows = func(yield func(row) bool) {
		for i := range a.Rows {
			if !yield(row{array: &a, index: i}) {
				return
			}
		}
	}
}

// joinVectors passes over single numbers, such as a period saved with the path.
// The names must mean something: x and y, or a time. Samples may also be one matrix
// beside their time, as Simulink saves them.
func (s *sheet) joinVectors(variables []array.Variable) bool {
	for _, v := range variables {
		if errors.Is(v.Err, array.ErrUnreadable) {
			s.warn(0, "the variable %.40q is left out, since it %v", v.Name, v.Err)
		}
	}
	variables = slices.DeleteFunc(slices.Clone(variables), func(v array.Variable) bool { return v.Err != nil || len(v.Values) == 1 })
	var names []string
	var joined array.Array // a row for each column
	for _, v := range variables {
		part := array.Array{Rows: 1, Cols: len(v.Values), Values: v.Values}
		switch {
		case min(v.Rows, v.Cols) == 1:
			names = append(names, v.Name)
		case s.Kind == Vector && len(variables) == 2 && v.Cols <= maxColumns:
			part, names = v.Transposed(), append(names, formula.Numbered(v.Name+"_", v.Cols)...)
		default:
			return false
		}
		if joined.Rows > 0 && part.Cols != joined.Cols {
			return false
		}
		joined = array.Array{Rows: len(names), Cols: part.Cols, Values: append(joined.Values, part.Values...)}
	}
	if len(variables) < 2 || (len(s.Form) == 0 && !slices.ContainsFunc(names, isKnownName)) {
		return false
	}
	s.header = names
	s.openArray(joined.Transposed(), false)
	return true
}

var variableName = regexp.MustCompile(`^` + VariablePattern + `$`)

func (s *sheet) whichVariable(variables []array.Variable) error {
	const shown = 12
	var names []string
	var lines []Request
	for _, v := range variables {
		r := s.Request
		r.File, r.Variable = strings.TrimSuffix(r.File, ":"+r.Variable)+":"+v.Name, v.Name
		switch role, _ := roleOf(v.Name); {
		case v.Err != nil || role == Time || !variableName.MatchString(v.Name):
		case v.Name == s.Key:
			lines = slices.Insert(lines, 0, r)
		default:
			lines = append(lines, r)
		}
		if len(names) < shown {
			names = append(names, fmt.Sprintf("%.40s", cmp.Or(v.Name, "an array with no name")))
		} else if len(names) == shown {
			names = append(names, "…")
		}
	}
	fault := "the file holds " + text.Count(len(variables), "variable")
	if s.Variable != "" {
		fault = fmt.Sprintf("no variable is named %.40q; the file holds", s.Variable)
	}
	return withHint(fmt.Errorf("%s: %s", fault, strings.Join(names, ", ")), guess("choose one, as in", lines...))
}

package values

import (
	"errors"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
)

// A Matrix is numbers as the user wrote them.
type Matrix struct {
	node yamlfile.Node
	Rows [][]float64 // nil if missing
	flat bool        // one row that may stand for a column
}

// ReadMatrix reads a number, a list, a list of rows, or the name of a file.
func ReadMatrix(n yamlfile.Node) Matrix {
	m, items := Matrix{node: n}, n.Items()
	switch {
	case len(items) == 0:
	case n.IsMapping() || IsFileName(n):
		t, _ := readFile(n, table.Request{Kind: table.Matrix})
		if n.Err() != nil {
			break
		}
		if m.flat = t.Width == 1 || t.Len() == 1; m.flat {
			t.Width = len(t.Values)
		}
		m.Rows = slices.Collect(slices.Chunk(t.Values, t.Width))
	case items[0].IsList():
		for _, item := range items {
			m.Rows = append(m.Rows, Numbers(item))
			if len(m.Rows[len(m.Rows)-1]) != len(m.Rows[0]) {
				item.Failf("row %d has %d values, but the first has %d", len(m.Rows), len(item.Items()), len(m.Rows[0]))
			}
		}
	default:
		m.Rows, m.flat = [][]float64{Numbers(n)}, true
	}
	if n.Err() != nil || (m.Rows != nil && len(m.Rows[0]) == 0) {
		m.Rows = nil
	}
	return m
}

// IsFileName leaves mistyped numbers to be reported as such.
func IsFileName(n yamlfile.Node) bool {
	if n.IsList() {
		return false
	}
	s := strings.ToLower(strings.TrimSpace(n.Text("")))
	_, err := formula.Number(s)
	return errors.Is(err, text.ErrNotNumber) && strings.ContainsAny(s, "./") &&
		strings.ContainsAny(s, "abcdfghijklmnopqrstuvwxyz") && !strings.HasSuffix(s, ".nan") && !strings.HasSuffix(s, ".inf")
}

// Numbers reads a number or a list of them.
func Numbers(n yamlfile.Node) []float64 {
	var out []float64
	for _, item := range n.Items() {
		out = append(out, item.Required().Float(0))
	}
	return out
}

// IsScalar reports whether the matrix is one number.
func (m Matrix) IsScalar() bool { return len(m.Rows) == 1 && len(m.Rows[0]) == 1 }

// Fit returns the matrix with the given dimensions, and fixes any that are
// unknown. A missing matrix is nil, and so is a bare 0 that stands for more.
func (m Matrix) Fit(rows, cols *int, meaning string) [][]float64 {
	if m.Rows == nil || (m.IsScalar() && m.Rows[0][0] == 0 && (*rows != 1 || *cols != 1) && *rows != plan.Unknown && *cols != plan.Unknown) {
		return nil
	}
	out := m.Rows
	if n := len(out[0]); m.flat && n > 1 && (*rows == n || *cols == 1) {
		out = slices.Collect(slices.Chunk(out[0], 1))
	}
	if *rows == plan.Unknown {
		*rows = len(out)
	}
	if *cols == plan.Unknown {
		*cols = len(out[0])
	}
	if len(out) != *rows || len(out[0]) != *cols {
		m.node.Failf("is %d×%d, but must be %d×%d (%s)", len(out), len(out[0]), *rows, *cols, meaning)
		return nil
	}
	return out
}

// Vector reads a row or a column of that length; a missing one is zero.
func Vector(n yamlfile.Node, length int) []float64 {
	m := ReadMatrix(n)
	v := slices.Concat(m.Rows...)
	if len(m.Rows) > 1 && len(m.Rows[0]) > 1 {
		n.Failf("must be a vector, not a %d×%d matrix", len(m.Rows), len(m.Rows[0]))
	} else if m.Rows != nil && length != plan.Unknown && len(v) != length {
		n.Failf("has %s, but must have %d", text.Count(len(v), "value"), length)
	}
	if m.Rows == nil || n.Err() != nil {
		return make([]float64, max(length, 0))
	}
	return v
}

// PerChannel reads a number for all entries, or a list of one for each.
func PerChannel(n yamlfile.Node, length int, fallback float64) []float64 {
	if !n.Present() || (!n.IsList() && !IsFileName(n)) {
		return slices.Repeat([]float64{n.Float(fallback)}, length)
	}
	return Vector(n, length)
}

// Square returns a matrix that may be written as a number or as its diagonal.
func (m Matrix) Square(size int, meaning string) [][]float64 {
	switch {
	case m.Rows == nil:
		return matrix.Diagonal(make([]float64, size))
	case m.IsScalar():
		return matrix.Diagonal(slices.Repeat(m.Rows[0], size))
	case m.flat && len(m.Rows[0]) == size:
		return matrix.Diagonal(m.Rows[0])
	}
	return m.Fit(&size, &size, meaning)
}

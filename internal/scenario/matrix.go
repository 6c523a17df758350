package scenario

import (
	"errors"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/table"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// unknown is a dimension that nothing has fixed yet.
const unknown = -1

// A matrix is numbers as the user wrote them.
type matrix struct {
	node yamlfile.Node
	rows [][]float64 // nil if missing
	flat bool        // one row that may stand for a column
}

// readMatrix reads a number, a list, a list of rows, or the name of a file.
func readMatrix(n yamlfile.Node) matrix {
	m, items := matrix{node: n}, n.Items()
	switch {
	case len(items) == 0:
	case n.IsMapping() || isFileName(n):
		t, _ := readFile(n, table.Request{Kind: table.Matrix})
		if n.Err() != nil {
			break
		}
		if m.flat = t.Width == 1 || t.Len() == 1; m.flat {
			t.Width = len(t.Values)
		}
		m.rows = slices.Collect(slices.Chunk(t.Values, t.Width))
	case items[0].IsList():
		for _, item := range items {
			m.rows = append(m.rows, numbers(item))
			if len(m.rows[len(m.rows)-1]) != len(m.rows[0]) {
				item.Failf("row %d has %d values, but the first has %d", len(m.rows), len(item.Items()), len(m.rows[0]))
			}
		}
	default:
		m.rows, m.flat = [][]float64{numbers(n)}, true
	}
	if n.Err() != nil || (m.rows != nil && len(m.rows[0]) == 0) {
		m.rows = nil
	}
	return m
}

// isFileName leaves mistyped numbers to be reported as such.
func isFileName(n yamlfile.Node) bool {
	if n.IsList() {
		return false
	}
	s := strings.ToLower(strings.TrimSpace(n.Text("")))
	_, err := formula.Number(s)
	return errors.Is(err, text.ErrNotNumber) && strings.ContainsAny(s, "./") &&
		strings.ContainsAny(s, "abcdfghijklmnopqrstuvwxyz") && !strings.HasSuffix(s, ".nan") && !strings.HasSuffix(s, ".inf")
}

func numbers(n yamlfile.Node) []float64 {
	var out []float64
	for _, item := range n.Items() {
		out = append(out, item.Required().Float(0))
	}
	return out
}

func (m matrix) isScalar() bool { return len(m.rows) == 1 && len(m.rows[0]) == 1 }

// fit returns the matrix with the given dimensions, and fixes any that are
// unknown. A missing matrix is nil, and so is a bare 0 that stands for more.
func (m matrix) fit(rows, cols *int, meaning string) [][]float64 {
	if m.rows == nil || (m.isScalar() && m.rows[0][0] == 0 && (*rows != 1 || *cols != 1) && *rows != unknown && *cols != unknown) {
		return nil
	}
	out := m.rows
	if n := len(out[0]); m.flat && n > 1 && (*rows == n || *cols == 1) {
		out = slices.Collect(slices.Chunk(out[0], 1))
	}
	if *rows == unknown {
		*rows = len(out)
	}
	if *cols == unknown {
		*cols = len(out[0])
	}
	if len(out) != *rows || len(out[0]) != *cols {
		m.node.Failf("is %d×%d, but must be %d×%d (%s)", len(out), len(out[0]), *rows, *cols, meaning)
		return nil
	}
	return out
}

// vector reads a row or a column of that length; a missing one is zero.
func vector(n yamlfile.Node, length int) []float64 {
	m := readMatrix(n)
	v := slices.Concat(m.rows...)
	if len(m.rows) > 1 && len(m.rows[0]) > 1 {
		n.Failf("must be a vector, not a %d×%d matrix", len(m.rows), len(m.rows[0]))
	} else if m.rows != nil && length != unknown && len(v) != length {
		n.Failf("has %s, but must have %d", text.Count(len(v), "value"), length)
	}
	if m.rows == nil || n.Err() != nil {
		return make([]float64, max(length, 0))
	}
	return v
}

func diagonal(values []float64) [][]float64 {
	m := make([][]float64, len(values))
	for i, x := range values {
		m[i] = make([]float64, len(values))
		m[i][i] = x
	}
	return m
}

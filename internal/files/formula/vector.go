package formula

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/expr-lang/expr/ast"
)

// join compiles [a, b].
func (c *compiler) join(n *ast.ArrayNode) (value, error) {
	if len(n.Nodes) == 0 {
		return c.fail(n, "a vector needs an entry", "")
	}
	parts, err := c.compileAll(n.Nodes...)
	if err != nil {
		return value{}, err
	}
	var length int
	for _, p := range parts {
		length += p.length
	}
	return c.emit(n, operation{operands: parts, length: length, compute: func(f *Frame, out []float64) {
		for _, p := range parts {
			out = out[copy(out, p.eval(f)):]
		}
	}})
}

// sequence compiles a..b.
func (c *compiler) sequence(n *ast.BinaryNode) (value, error) {
	ends, err := c.compileAll(n.Left, n.Right)
	if err != nil {
		return value{}, err
	}
	first, last := ends[0], ends[1]
	if first.length != 1 || last.length != 1 {
		return c.fail(n, "the ends of a range are numbers", "a range reaches as far as it can, so put it in brackets: (1..4)*y")
	}
	distance, known := c.distance(n, first, last)
	switch {
	case !known:
		return c.fail(n, "the length of this range is not known at loading", "give it a fixed length, as in k + (1..4); or compare, as in (1..96) <= k")
	case distance != math.Floor(distance):
		return c.fail(n, fmt.Sprintf("a range goes in steps of 1, but its ends are %v apart", distance), "")
	case distance < 0:
		return c.fail(n, "this range is empty, since it ends below its start", "to count down, write 5 - (1..4)")
	case distance >= MaxEntries:
		return c.fail(n, fmt.Sprintf("this vector has %.12g entries, and the limit is %d", distance+1, MaxEntries), "")
	}
	return c.emit(n, operation{operands: ends[:1], length: int(distance) + 1, compute: func(f *Frame, out []float64) {
		start := first.eval(f)[0]
		for i := range out {
			out[i] = start + float64(i)
		}
	}})
}

// distance returns last − first, if both are known or they move together as in k + 1..k + 4.
func (c *compiler) distance(n *ast.BinaryNode, first, last value) (distance float64, known bool) {
	if first.known != nil && last.known != nil {
		return last.known[0] - first.known[0], true
	}
	firstBase, firstOffset := c.splitOffset(n.Left)
	lastBase, lastOffset := c.splitOffset(n.Right)
	return lastOffset - firstOffset, firstBase.String() == lastBase.String()
}

// splitOffset splits k + 4 into k and 4.
func (c *compiler) splitOffset(n ast.Node) (base ast.Node, offset float64) {
	sum, ok := n.(*ast.BinaryNode)
	if !ok || (sum.Operator != "+" && sum.Operator != "-") {
		return n, 0
	}
	term, err := c.compile(sum.Right)
	if err != nil || term.known == nil {
		return n, 0
	}
	base, offset = c.splitOffset(sum.Left)
	if sum.Operator == "-" {
		return base, offset - term.known[0]
	}
	return base, offset + term.known[0]
}

// index compiles x[i]. An index that is known is checked now, and any other at each evaluation.
func (c *compiler) index(n *ast.MemberNode) (value, error) {
	both, err := c.compileAll(n.Node, n.Property)
	if err != nil {
		return value{}, err
	}
	vector, indices, source := both[0], both[1], c.syntax
	c.canFail = c.canFail || indices.known == nil
	for _, i := range indices.known {
		if !isIndex(i, vector.length) && !c.unreachable {
			return value{}, source.indexError(n, i, vector.length)
		}
	}
	return c.emit(n, operation{operands: both, length: indices.length, compute: func(f *Frame, out []float64) {
		entries := vector.eval(f)
		for j, i := range indices.eval(f) {
			if isIndex(i, len(entries)) {
				out[j] = entries[int(i)-1]
				continue
			}
			out[j] = math.NaN()
			if f.err == nil {
				// This may end a run, whose reason is one line of a log or a summary.
				reason, _, _ := strings.Cut(source.indexError(n, i, len(entries)).Error(), "\n")
				f.err = errors.New(reason)
			}
		}
	}})
}

func isIndex(i float64, length int) bool {
	return i >= 1 && i <= float64(length) && i == math.Floor(i)
}

func (s *syntax) indexError(at ast.Node, i float64, length int) error {
	if i != math.Floor(i) {
		return s.errorAt(at.Location().From, fmt.Sprintf("the index %v is not a whole number", i), "use round or floor")
	}
	return s.errorAt(at.Location().From, fmt.Sprintf("the index %.12g is outside the vector, whose entries are 1 to %d", i, length), "")
}

package formula

import (
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/veriloop/veriloop/internal/files/text"
)

// reductions make a number of one vector.
var reductions = map[string]func([]float64) float64{
	"sum": sum, "min": slices.Min[[]float64], "max": slices.Max[[]float64],
	"mean": func(a []float64) float64 { return sum(a) / float64(len(a)) },
	"norm": func(a []float64) float64 { return math.Sqrt(dot(a, a)) },
}

// arguments is how many each of the remaining functions takes.
var arguments = map[string]int{"clip": 3, "dot": 2, "cumsum": 1, "diff": 1, "shift": 2, "project": 4}

func sum(a []float64) (total float64) {
	for _, x := range a {
		total += x
	}
	return total
}

func dot(a, b []float64) (total float64) {
	for i := range max(len(a), len(b)) {
		total += float64(entry(a, i) * entry(b, i)) // the conversion keeps ARM from fusing, and so rounding otherwise
	}
	return total
}

func (c *compiler) checkCall(at ast.Node, name string, given int) error {
	want := arguments[name]
	switch {
	case name == "min" || name == "max":
		want = max(1, given)
	case ofOne[name] != nil || reductions[name] != nil:
		want = 1
	case ofTwo[name] != nil:
		want = 2
	case want == 0:
		names := slices.Concat(slices.Collect(maps.Keys(ofOne)), slices.Collect(maps.Keys(ofTwo)), slices.Collect(maps.Keys(reductions)), slices.Collect(maps.Keys(arguments)))
		slices.Sort(names)
		return c.errorAt(at.Location().From, fmt.Sprintf("unknown function %.40q", name), "the functions are "+strings.Join(slices.Compact(names), ", "))
	}
	if given != want {
		return c.errorAt(at.Location().From, fmt.Sprintf("%s takes %s, not %d", name, text.Count(want, "argument"), given), "")
	}
	return nil
}

func (c *compiler) call(at ast.Node, name string, nodes []ast.Node) (value, error) {
	if err := c.checkCall(at, name, len(nodes)); err != nil {
		return value{}, err
	}
	args, err := c.compileAll(nodes...)
	if err != nil {
		return value{}, err
	}
	a := args[0]
	switch {
	case ofOne[name] != nil:
		return c.apply(at, ofOne[name], a)
	case reductions[name] != nil && len(args) == 1:
		reduce := reductions[name]
		return c.emit(at, operation{operands: args, length: 1, work: a.length, compute: func(f *Frame, out []float64) {
			out[0] = reduce(a.eval(f))
		}})
	case ofTwo[name] != nil:
		for i := 1; i < len(args) && err == nil; i++ {
			a, err = c.combine(at, ofTwo[name], a, args[i])
		}
		return a, err
	case name == "clip":
		return c.clip(at, a, args[1], args[2])
	case name == "dot":
		return c.dot(at, a, args[1])
	case name == "cumsum":
		return c.cumsum(at, a)
	case name == "diff":
		return c.diff(at, a)
	case name == "shift":
		return c.shift(at, a, args[1])
	}
	return c.project(at, a, args[1], args[2], args[3])
}

func (c *compiler) clip(at ast.Node, a, low, high value) (value, error) {
	raised, err := c.combine(at, ofTwo["max"], a, low)
	if err != nil {
		return value{}, err
	}
	return c.combine(at, ofTwo["min"], raised, high)
}

func (c *compiler) dot(at ast.Node, a, b value) (value, error) {
	length, err := c.commonLength(at, a, b)
	if err != nil {
		return value{}, err
	}
	return c.emit(at, operation{operands: []value{a, b}, length: 1, work: length, compute: func(f *Frame, out []float64) {
		out[0] = dot(a.eval(f), b.eval(f))
	}})
}

func (c *compiler) cumsum(at ast.Node, a value) (value, error) {
	return c.emit(at, operation{operands: []value{a}, length: a.length, compute: func(f *Frame, out []float64) {
		var total float64
		for i, x := range a.eval(f) {
			total += x
			out[i] = total
		}
	}})
}

func (c *compiler) diff(at ast.Node, a value) (value, error) {
	if a.length < 2 {
		return c.fail(at, "diff needs at least 2 entries", "")
	}
	return c.emit(at, operation{operands: []value{a}, length: a.length - 1, compute: func(f *Frame, out []float64) {
		entries := a.eval(f)
		subtract(out, entries[1:], entries[:len(out)])
	}})
}

func (c *compiler) shift(at ast.Node, a, fill value) (value, error) {
	if fill.length != 1 {
		return c.fail(at, fmt.Sprintf("shift appends a number, not %d entries", fill.length), "")
	}
	return c.emit(at, operation{operands: []value{a, fill}, length: a.length, compute: func(f *Frame, out []float64) {
		copy(out, a.eval(f)[1:])
		out[len(out)-1] = fill.eval(f)[0]
	}})
}

func (c *compiler) project(at ast.Node, a, low, high, total value) (value, error) {
	if total.length != 1 {
		return c.fail(at, fmt.Sprintf("the total of project is a number, not %d entries", total.length), "")
	}
	n, err := c.commonLength(at, a, low, high)
	if err != nil {
		return value{}, err
	}
	sorting := 2 * n * bits.Len(uint(n))
	return c.emit(at, operation{operands: []value{a, low, high, total}, length: n, scratch: 2 * n, work: sorting, compute: func(f *Frame, out []float64) {
		p := projection{a.eval(f), low.eval(f), high.eval(f), total.eval(f)[0]}
		p.solve(out[:n], out[n:])
	}})
}

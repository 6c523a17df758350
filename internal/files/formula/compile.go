package formula

import (
	"fmt"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"
)

// A value is a part of a formula, compiled.
type value struct {
	length int
	known  []float64 // its entries, if they are known at loading
	// eval returns entries that the caller must not change.
	eval func(*Frame) []float64
}

func constant(entries ...float64) value {
	return value{length: len(entries), known: entries, eval: func(*Frame) []float64 { return entries }}
}

func stored(s span) value {
	return value{length: s.length, eval: func(f *Frame) []float64 { return f.at(s) }}
}

// A compiler turns one formula's syntax tree into closures.
type compiler struct {
	*syntax
	scope       *Scope
	visibleLets int
	reads       []string
	canFail     bool
	nodes       int  // compiled so far
	unreachable bool // in a branch that a known condition rules out
}

func (c *compiler) fail(at ast.Node, message, hint string) (value, error) {
	return value{}, c.errorAt(at.Location().From, message, hint)
}

// An operation computes a new value from others.
type operation struct {
	operands []value
	length   int
	scratch  int // entries that compute gets after those of the value
	work     int // if that is more than its length
	compute  func(f *Frame, out []float64)
}

// emit gives an operation its memory. If its operands are known, it computes it now.
func (c *compiler) emit(at ast.Node, op operation) (value, error) {
	length, compute := op.length, op.compute
	if length > MaxEntries {
		return c.fail(at, fmt.Sprintf("this vector has %d entries, and the limit is %d", length, MaxEntries), "")
	}
	c.scope.work += max(op.work, length)
	if c.scope.work > MaxWork {
		return c.fail(at, fmt.Sprintf("the formulas take over %d operations on entries, which is the limit", MaxWork), "use shorter vectors, and let for what comes twice")
	}
	if !slices.ContainsFunc(op.operands, func(v value) bool { return v.known == nil }) {
		out := make([]float64, length+op.scratch)
		compute(new(Frame), out)
		return constant(out[:length]...), nil
	}
	memory := c.scope.reserve(length + op.scratch)
	return value{length: length, eval: func(f *Frame) []float64 {
		out := f.at(memory)
		compute(f, out)
		return out[:length]
	}}, nil
}

func (c *compiler) compile(node ast.Node) (value, error) {
	// In a < b < c the tree holds b twice, so nesting could double the cost each time.
	c.nodes++
	if c.nodes > 4*MaxLength {
		return c.fail(node, "comparisons are nested too deeply", "")
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		return c.name(n)
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		if n.Operator == ".." {
			return c.sequence(n)
		}
		if operators[n.Operator] != nil {
			return c.binary(n)
		}
	case *ast.ConditionalNode:
		if n.Cond != n.Exp1 { // "a ?: b" is more likely a slip
			return c.conditional(n)
		}
	case *ast.ArrayNode:
		return c.join(n)
	case *ast.MemberNode:
		return c.index(n)
	case *ast.SliceNode:
		return c.fail(n, "a range has two dots", "write x[2..4] for the entries 2, 3 and 4")
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(name, name.Value, n.Arguments)
		}
	}
	return c.fail(node, "only arithmetic, comparison and ?: are allowed", c.scope.listNames(c.visibleLets))
}

func (c *compiler) compileAll(nodes ...ast.Node) ([]value, error) {
	out := make([]value, len(nodes))
	for i, n := range nodes {
		var err error
		if out[i], err = c.compile(n); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (c *compiler) read(variables ...string) {
	for _, name := range variables {
		if !slices.Contains(c.reads, name) {
			c.reads = append(c.reads, name)
		}
	}
}

func (c *compiler) name(n *ast.IdentifierNode) (value, error) {
	s, name := c.scope, n.Value
	if i := s.letIndex(name); i >= 0 && i < c.visibleLets {
		return c.let(i)
	}
	if entries := s.params[name]; len(entries) > 0 {
		return constant(entries...), nil
	}
	if i := s.partIndex(name); i >= 0 {
		c.read(s.parts[i].of)
		return stored(s.parts[i].span), nil
	}
	if v := s.variable(name); v != nil && v.length > 0 {
		v.usedWhole = true
		c.read(name)
		return stored(v.span), nil
	}
	signal, number := splitEntry(name)
	if v := s.variable(signal); v != nil && v.numbered && number >= 1 && number <= v.length {
		c.read(signal)
		return stored(span{v.start + number - 1, 1}), nil
	}
	if entries := s.constants[name]; entries != nil {
		s.named = append(s.named, name)
		return constant(entries...), nil
	}
	if isPi(name) {
		return constant(math.Pi), nil
	}
	return c.unknownName(n)
}

func (c *compiler) unknownName(n *ast.IdentifierNode) (value, error) {
	s, name := c.scope, n.Value
	signal, _ := splitEntry(name)
	switch {
	case s.letIndex(name) >= 0:
		return c.fail(n, name+" is not defined yet", "a let may use only those above it")
	case s.variable(name) != nil:
		return c.fail(n, name+" has no entries here", s.listNames(c.visibleLets))
	case s.unavailable[name] != "":
		return c.fail(n, name+" "+s.unavailable[name], "")
	case s.unavailable[signal] != "" && s.variable(signal) == nil && s.partIndex(signal) < 0:
		return c.fail(n, name+" "+s.unavailable[signal], "")
	}
	return c.fail(n, fmt.Sprintf("unknown name %.40q", name), s.listNames(c.visibleLets))
}

func (c *compiler) let(i int) (value, error) {
	formula, err := c.scope.parseLet(i)
	if err != nil {
		return value{}, err
	}
	c.read(formula.reads...)
	c.canFail = c.canFail || formula.canFail
	v := formula.value
	if v.known != nil {
		return v, nil
	}
	return value{length: v.length, eval: func(f *Frame) []float64 {
		if f.lets[i] == nil {
			f.lets[i] = v.eval(f)
		}
		return f.lets[i]
	}}, nil
}

func (c *compiler) unary(n *ast.UnaryNode) (value, error) {
	x, err := c.compile(n.Node)
	switch {
	case err != nil || n.Operator == "+":
		return x, err
	case n.Operator == "-":
		return c.apply(n, func(x float64) float64 { return -x }, x)
	}
	return c.combine(n, operators["=="], x, constant(0))
}

func (c *compiler) binary(n *ast.BinaryNode) (value, error) {
	sides, err := c.compileAll(n.Left, n.Right)
	if err != nil {
		return value{}, err
	}
	return c.combine(n, operators[n.Operator], sides[0], sides[1])
}

// apply takes a function of each entry.
func (c *compiler) apply(at ast.Node, function func(float64) float64, a value) (value, error) {
	return c.emit(at, operation{operands: []value{a}, length: a.length, compute: func(f *Frame, out []float64) {
		for i, x := range a.eval(f) {
			out[i] = function(x)
		}
	}})
}

func (c *compiler) combine(at ast.Node, function entrywise, a, b value) (value, error) {
	length, err := c.commonLength(at, a, b)
	if err != nil {
		return value{}, err
	}
	left, right := a.eval, b.eval
	return c.emit(at, operation{operands: []value{a, b}, length: length, compute: func(f *Frame, out []float64) {
		function(out, left(f), right(f))
	}})
}

// commonLength returns the length to which the numbers among some values stretch.
func (c *compiler) commonLength(at ast.Node, values ...value) (int, error) {
	length := 1
	for _, v := range values {
		if v.length != 1 && length != 1 && v.length != length {
			return 0, c.errorAt(at.Location().From, fmt.Sprintf("vectors of %d and %d entries do not fit", length, v.length), "")
		}
		length = max(length, v.length)
	}
	return length, nil
}

// conditional evaluates only the branch that is taken, if the condition is a number.
func (c *compiler) conditional(n *ast.ConditionalNode) (value, error) {
	condition, err := c.compile(n.Cond)
	if err != nil {
		return value{}, err
	}
	decided := len(condition.known) == 1
	yes, err := c.branch(n.Exp1, decided && condition.known[0] == 0)
	if err != nil {
		return value{}, err
	}
	no, err := c.branch(n.Exp2, decided && condition.known[0] != 0)
	if err != nil {
		return value{}, err
	}
	length, err := c.commonLength(n.Exp2, condition, yes, no)
	if err != nil {
		return value{}, err
	}
	return c.emit(n, operation{operands: []value{condition, yes, no}, length: length, compute: func(f *Frame, out []float64) {
		holds := condition.eval(f)
		var ifYes, ifNo []float64
		for i := range out {
			switch h := entry(holds, i); {
			case math.IsNaN(h):
				out[i] = h
			case h != 0:
				if ifYes == nil {
					ifYes = yes.eval(f)
				}
				out[i] = entry(ifYes, i)
			default:
				if ifNo == nil {
					ifNo = no.eval(f)
				}
				out[i] = entry(ifNo, i)
			}
		}
	}})
}

func (c *compiler) branch(n ast.Node, ruledOut bool) (value, error) {
	before := c.unreachable
	c.unreachable = before || ruledOut
	v, err := c.compile(n)
	c.unreachable = before
	return v, err
}

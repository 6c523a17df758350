package formula

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/veriloop/veriloop/internal/files/text"
)

type evaluator func(variables []float64) float64

// A compiler turns a syntax tree into closures.
type compiler struct {
	source    string
	variables []string
	constants Constants
	used      map[int]bool
	nodes     int // compiled so far
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func sign(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}

// mod takes the sign of b, as in MATLAB and Python, so that mod(t − 1, 2) is periodic.
func mod(a, b float64) float64 {
	m := math.Mod(a, b)
	if m != 0 && (m < 0) != (b < 0) {
		m += b
	}
	return m
}

// comparison keeps a NaN, which must not pass for false and so go unnoticed.
func comparison(holds func(a, b float64) bool) func(a, b float64) float64 {
	return func(a, b float64) float64 {
		if math.IsNaN(a) || math.IsNaN(b) {
			return math.NaN()
		}
		return truth(holds(a, b))
	}
}

var (
	and = comparison(func(a, b float64) bool { return a != 0 && b != 0 })
	or  = comparison(func(a, b float64) bool { return a != 0 || b != 0 })

	operators = map[string]func(a, b float64) float64{
		"+": func(a, b float64) float64 { return a + b }, "-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b },
		"%": mod, "^": math.Pow, "**": math.Pow, "and": and, "&&": and, "or": or, "||": or,
		"<": comparison(func(a, b float64) bool { return a < b }), "<=": comparison(func(a, b float64) bool { return a <= b }),
		">": comparison(func(a, b float64) bool { return a > b }), ">=": comparison(func(a, b float64) bool { return a >= b }),
		"==": comparison(func(a, b float64) bool { return a == b }), "!=": comparison(func(a, b float64) bool { return a != b }),
	}
	ofOne = map[string]func(float64) float64{
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "exp": math.Exp, "log": math.Log, "log10": math.Log10, "log2": math.Log2,
		"sqrt": math.Sqrt, "abs": math.Abs, "sign": sign, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
	}
	ofTwo = map[string]func(a, b float64) float64{
		"atan2": math.Atan2, "hypot": math.Hypot, "pow": math.Pow, "mod": mod, "min": math.Min, "max": math.Max,
	}
)

func constant(x float64) evaluator { return func([]float64) float64 { return x } }

func combine(f func(a, b float64) float64, a, b evaluator) evaluator {
	return func(v []float64) float64 { return f(a(v), b(v)) }
}

func (c *compiler) compile(node ast.Node) (evaluator, error) {
	// In a < b < c the tree holds b twice, so nesting could double the cost each time.
	c.nodes++
	if c.nodes > 4*MaxLength {
		return nil, c.errorAt(node.Location().From, "comparisons are nested too deeply", "")
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		return c.variable(n)
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		f, known := operators[n.Operator]
		if !known {
			break
		}
		args, err := c.compileAll(n.Left, n.Right)
		if err != nil {
			return nil, err
		}
		return combine(f, args[0], args[1]), nil
	case *ast.ConditionalNode:
		if n.Cond != n.Exp1 { // "a ?: b" is more likely a slip
			return c.conditional(n)
		}
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(name, name.Value, n.Arguments)
		}
	}
	return nil, c.errorAt(node.Location().From, "only arithmetic, comparison and ?: are allowed", c.listVariables())
}

func (c *compiler) compileAll(nodes ...ast.Node) ([]evaluator, error) {
	out := make([]evaluator, len(nodes))
	for i, n := range nodes {
		var err error
		if out[i], err = c.compile(n); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (c *compiler) variable(n *ast.IdentifierNode) (evaluator, error) {
	if i := slices.Index(c.variables, n.Value); i >= 0 {
		c.used[i] = true
		return func(v []float64) float64 { return v[i] }, nil
	}
	if x, known := c.constants[n.Value]; known {
		return constant(x), nil
	}
	if isPi(n.Value) {
		return constant(math.Pi), nil
	}
	return nil, c.errorAt(n.Location().From, fmt.Sprintf("unknown name %.40q", n.Value), c.listVariables())
}

// listVariables shortens x1, x2, x3 to x1…x3.
func (c *compiler) listVariables() string {
	stem := func(name string) string { return strings.TrimRight(name, "0123456789") }
	var list []string
	for rest := c.variables; len(rest) > 0; {
		n := 1
		for n < len(rest) && stem(rest[n]) == stem(rest[0]) {
			n++
		}
		if n > 2 {
			list = append(list, rest[0]+"…"+rest[n-1])
		} else {
			list = append(list, rest[:n]...)
		}
		rest = rest[n:]
	}
	for _, name := range slices.Sorted(maps.Keys(c.constants)) {
		if !slices.Contains(c.variables, name) {
			list = append(list, name)
		}
	}
	return "the names here are " + strings.Join(append(list, "pi"), ", ")
}

func (c *compiler) unary(n *ast.UnaryNode) (evaluator, error) {
	x, err := c.compile(n.Node)
	switch {
	case err != nil || n.Operator == "+":
		return x, err
	case n.Operator == "-":
		return func(v []float64) float64 { return -x(v) }, nil
	}
	return combine(operators["=="], x, constant(0)), nil
}

func (c *compiler) conditional(n *ast.ConditionalNode) (evaluator, error) {
	parts, err := c.compileAll(n.Cond, n.Exp1, n.Exp2)
	if err != nil {
		return nil, err
	}
	return func(v []float64) float64 {
		switch condition := parts[0](v); {
		case math.IsNaN(condition):
			return condition
		case condition != 0:
			return parts[1](v)
		}
		return parts[2](v)
	}, nil
}

func (c *compiler) call(at ast.Node, name string, arguments []ast.Node) (evaluator, error) {
	one, two, want := ofOne[name], ofTwo[name], 2
	switch {
	case one != nil:
		want = 1
	case name == "clip":
		want = 3
	case name == "min" || name == "max":
		want = max(2, len(arguments))
	case two == nil:
		names := slices.Concat(slices.Collect(maps.Keys(ofOne)), slices.Collect(maps.Keys(ofTwo)), []string{"clip"})
		slices.Sort(names)
		return nil, c.errorAt(at.Location().From, fmt.Sprintf("unknown function %.40q", name), "the functions are "+strings.Join(names, ", "))
	}
	if len(arguments) != want {
		return nil, c.errorAt(at.Location().From, fmt.Sprintf("%s takes %s, not %d", name, text.Count(want, "argument"), len(arguments)), "")
	}
	args, err := c.compileAll(arguments...)
	switch {
	case err != nil:
		return nil, err
	case one != nil:
		return func(v []float64) float64 { return one(args[0](v)) }, nil
	case name == "clip":
		return combine(math.Min, combine(math.Max, args[0], args[1]), args[2]), nil
	}
	result := args[0]
	for _, arg := range args[1:] {
		result = combine(two, result, arg)
	}
	return result, nil
}

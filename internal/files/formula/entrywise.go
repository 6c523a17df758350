package formula

import "math"

// An entrywise function fills out from a and b, of which either may be a number.
type entrywise func(out, a, b []float64)

// entry stretches a number to any length.
func entry(v []float64, i int) float64 {
	if len(v) == 1 {
		return v[0]
	}
	return v[i]
}

func eachPair(function func(a, b float64) float64) entrywise {
	return func(out, a, b []float64) {
		for i := range out {
			out[i] = function(entry(a, i), entry(b, i))
		}
	}
}

// The four commonest operators have loops of their own, which saves a call for each entry.

func add(out, a, b []float64) {
	for i := range out {
		out[i] = entry(a, i) + entry(b, i)
	}
}

func subtract(out, a, b []float64) {
	for i := range out {
		out[i] = entry(a, i) - entry(b, i)
	}
}

func multiply(out, a, b []float64) {
	for i := range out {
		out[i] = entry(a, i) * entry(b, i)
	}
}

func divide(out, a, b []float64) {
	for i := range out {
		out[i] = entry(a, i) / entry(b, i)
	}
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
func comparison(holds func(a, b float64) bool) entrywise {
	return eachPair(func(a, b float64) float64 {
		switch {
		case math.IsNaN(a) || math.IsNaN(b):
			return math.NaN()
		case holds(a, b):
			return 1
		}
		return 0
	})
}

var (
	and = comparison(func(a, b float64) bool { return a != 0 && b != 0 })
	or  = comparison(func(a, b float64) bool { return a != 0 || b != 0 })

	operators = map[string]entrywise{
		"+": add, "-": subtract, "*": multiply, "/": divide, "%": eachPair(mod), "^": eachPair(math.Pow), "**": eachPair(math.Pow),
		"and": and, "&&": and, "or": or, "||": or,
		"<": comparison(func(a, b float64) bool { return a < b }), "<=": comparison(func(a, b float64) bool { return a <= b }),
		">": comparison(func(a, b float64) bool { return a > b }), ">=": comparison(func(a, b float64) bool { return a >= b }),
		"==": comparison(func(a, b float64) bool { return a == b }), "!=": comparison(func(a, b float64) bool { return a != b }),
	}
	ofOne = map[string]func(float64) float64{
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "exp": math.Exp, "log": math.Log, "log10": math.Log10, "log2": math.Log2,
		"sqrt": math.Sqrt, "abs": math.Abs, "sign": sign, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
	}
	ofTwo = map[string]entrywise{
		"atan2": eachPair(math.Atan2), "hypot": eachPair(math.Hypot), "pow": eachPair(math.Pow), "mod": eachPair(mod),
		"min": eachPair(math.Min), "max": eachPair(math.Max),
	}
)

package onnx

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

func sigmoid(x float64) float64  { return 1 / (1 + math.Exp(-x)) }
func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

// functions are the operators on each entry that take no attribute.
var functions = map[string]func(float64) float64{
	"Relu": func(x float64) float64 { return max(x, 0) }, "Tanh": math.Tanh, "Sigmoid": sigmoid, "Softplus": softplus,
	"Softsign":   func(x float64) float64 { return x / (1 + math.Abs(x)) },
	"Mish":       func(x float64) float64 { return x * math.Tanh(softplus(x)) },
	"HardSwish":  func(x float64) float64 { return x * min(max(x/6+0.5, 0), 1) },
	"Neg":        func(x float64) float64 { return -x },
	"Reciprocal": func(x float64) float64 { return 1 / x },
	"Sqrt":       math.Sqrt, "Exp": math.Exp, "Log": math.Log, "Abs": math.Abs, "Erf": math.Erf, "Sin": math.Sin, "Cos": math.Cos,
}

// tunable are those that do.
var tunable = map[string]func(node) func(float64) float64{
	"LeakyRelu": func(n node) func(float64) float64 {
		alpha := n.float("alpha", 0.01)
		return belowZero(func(x float64) float64 { return alpha * x })
	},
	"Elu": func(n node) func(float64) float64 { return elu(n.float("alpha", 1)) },
	"Selu": func(n node) func(float64) float64 {
		f, gamma := elu(n.float("alpha", 1.6732632423543772)), n.float("gamma", 1.0507009873554805)
		return func(x float64) float64 { return gamma * f(x) }
	},
	"Celu": func(n node) func(float64) float64 {
		alpha := n.float("alpha", 1)
		return belowZero(func(x float64) float64 { return alpha * math.Expm1(x/alpha) })
	},
	"Swish": func(n node) func(float64) float64 {
		alpha := n.float("alpha", 1)
		return func(x float64) float64 { return x * sigmoid(alpha*x) }
	},
	"HardSigmoid": func(n node) func(float64) float64 {
		alpha, beta := n.float("alpha", 0.2), n.float("beta", 0.5)
		return func(x float64) float64 { return min(max(alpha*x+beta, 0), 1) }
	},
	"Gelu": func(n node) func(float64) float64 {
		if n.attributes["approximate"].text == "tanh" {
			return func(x float64) float64 { return x / 2 * (1 + math.Tanh(math.Sqrt(2/math.Pi)*(x+0.044715*x*x*x))) }
		}
		return func(x float64) float64 { return x / 2 * (1 + math.Erf(x/math.Sqrt2)) }
	},
}

func belowZero(f func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if x < 0 {
			return f(x)
		}
		return x
	}
}

func elu(alpha float64) func(float64) float64 {
	return belowZero(func(x float64) float64 { return alpha * math.Expm1(x) })
}

func (c *chain) activate(k call) error {
	f := functions[k.op]
	if f == nil {
		f = tunable[k.op](k.node)
	}
	c.add(&step{f: f})
	return nil
}

// along checks that an operator which works along an axis takes all values at once.
func (c *chain) along(named int64) (int, error) {
	axis, err := c.shape.axis(named, 0)
	if err == nil && c.shape[axis] != c.shape.size() {
		err = fmt.Errorf("it works along axis %d of the shape %v, and must take all values at once", named, c.shape)
	}
	return axis, err
}

// reduce turns the signal into one number.
func (c *chain) reduce(k call, named int64, f func([]float64) float64) error {
	axis, err := c.along(named)
	if err != nil {
		return err
	}
	c.shape = slices.Clone(c.shape)
	c.shape[axis] = 1
	if k.int("keepdims", 1) == 0 {
		c.shape = slices.Delete(c.shape, axis, axis+1)
	}
	c.add(&step{whole: func(x []float64) []float64 { return []float64{f(x)} }})
	return nil
}

func (c *chain) argMax(k call) error {
	last := k.int("select_last_index", 0) != 0
	return c.reduce(k, k.int("axis", 0), func(x []float64) float64 {
		if floats.HasNaN(x) { // it must not pass for a choice
			return math.NaN()
		}
		best := 0
		for i := range x {
			if x[i] > x[best] || (last && x[i] == x[best]) {
				best = i
			}
		}
		return float64(best)
	})
}

func mean(x []float64) float64 { return floats.Sum(x) / float64(len(x)) }

func (c *chain) reduceMean(k call) error {
	axes := k.list(1, "axes")
	if len(axes) != 1 {
		return errors.New("it must name one axis")
	}
	return c.reduce(k, axes[0], mean)
}

// softmax handles LogSoftmax too.
func (c *chain) softmax(k call) error {
	_, err := c.along(k.int("axis", -1))
	c.add(&step{whole: func(x []float64) []float64 {
		floats.AddConst(-floats.LogSumExp(x), x)
		return x
	}})
	if k.op == "Softmax" {
		c.add(&step{f: math.Exp})
	}
	return err
}

func (c *chain) layerNorm(k call) error {
	if _, err := c.along(k.int("axis", -1)); err != nil {
		return err
	}
	if !k.has(1) {
		return errOperands
	}
	epsilon := k.float("epsilon", 1e-5)
	c.add(&step{whole: func(x []float64) []float64 {
		floats.AddConst(-mean(x), x)
		floats.Scale(1/math.Sqrt(floats.Dot(x, x)/float64(len(x))+epsilon), x)
		return x
	}})
	scale, _, err := k.args[1].broadcast(c.shape)
	offset := c.filled(0)
	if err == nil && k.has(2) {
		offset, _, err = k.args[2].broadcast(c.shape)
	}
	if err == nil {
		c.affine(scale, offset)
	}
	return err
}

// choose handles a Gather, which picks entries by their numbers.
func (c *chain) choose(k call) error {
	axis, err := c.along(k.int("axis", 0))
	if err != nil {
		return err
	}
	if !k.has(1) || len(k.args[1].shape) > 1 || len(k.args[1].values) > maxWidth {
		return fmt.Errorf("it must pick a list of at most %d entries", maxWidth)
	}
	picks, length := k.args[1].ints(), int64(c.shape.size())
	if slices.Min(picks) < -length || slices.Max(picks) >= length {
		return fmt.Errorf("it picks an entry beyond the %d that there are", length)
	}
	c.shape = slices.Concat(c.shape[:axis], k.args[1].shape, c.shape[axis+1:])
	c.add(&step{whole: func(x []float64) []float64 {
		out := make([]float64, len(picks))
		for i, at := range picks {
			out[i] = x[(at+length)%length]
		}
		return out
	}})
	return nil
}

package team

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/shared/law"
)

// A Node is a member's own loop, if that is linear. With s = [x; xc], it shares
// v = C·s, and moves by s⁺ = A·s + B·z.
type Node struct{ a, b, c *mat.Dense }

func (n Node) order() int { return n.a.RawMatrix().Rows }

// Gains returns the matrix that takes [xc; y; z] to [v; xc⁺; u], while no bound acts and all
// members are present and served. It reports false unless the formulas are affine in those,
// with the same gains at the T and R of each of the moments. It finds that out by trying
// signals of many sizes.
func (c Member) Gains(moments []law.Signals) ([][]float64, bool) {
	gains := c.gains(moments[0], c.Shape.States+c.Shape.Measurements+c.results())
	random := rand.New(rand.NewPCG(1, 1))
	for _, moment := range moments {
		if !c.hasGains(moment, gains, random) {
			return nil, false
		}
	}
	return gains, true
}

// results returns the length of z. The stage gives present and served besides.
func (c Member) results() int { return c.Stage.Shape().Results() - 2 }

// Node returns the member's loop around a plant. It reports false unless it has [Member.Gains].
func (c Member) Node(plant control.Model, moments []law.Signals) (Node, bool) {
	states, outputs, values, results := c.Shape.States, c.Shape.Measurements, c.Share.Len(), c.results()
	gains, affine := c.Gains(moments)
	if !affine {
		return Node{}, false
	}
	a, b, sensors := plant.With(plant.Line(0))
	n, inputs := b.Dims()
	order := n + states
	// These have a column for each entry of [x; xc; z].
	signals := mat.NewDense(states+outputs+results, order+results, nil) // [xc; y; z]
	for i := range states {
		signals.Set(i, n+i, 1)
	}
	for i := range outputs {
		signals.SetRow(states+i, append(mat.Row(nil, i, sensors), make([]float64, states+results)...))
	}
	for i := range results {
		signals.Set(states+outputs+i, order+i, 1)
	}
	formulas := matrix.Rows(matrix.Product(matrix.Stack(gains), signals)) // [v; xc⁺; u]
	u := matrix.Zeros(inputs, order+results)                              // a member that only reports leaves its model's input at zero
	copy(u, formulas[values+states:])
	moved := matrix.Sum(matrix.New(matrix.Rows(a), n, order+results), matrix.Product(b, matrix.Stack(u)))
	next := matrix.Stack(matrix.Rows(moved), formulas[values:][:states])
	return Node{matrix.Columns(next, 0, order), matrix.Columns(next, order, results), matrix.Columns(matrix.Stack(formulas[:values]), 0, order)}, true
}

// respond returns [v; xc⁺; u] for signals = [xc; y; z], with no bound.
func (c Member) respond(moment law.Signals, signals []float64) []float64 {
	states, outputs, members := c.Shape.States, c.Shape.Measurements, float64(c.Members)
	moment.XC, moment.Y = signals[:states], signals[states:][:outputs]
	c.Record = nil
	v, out, err := c.evaluate(moment, func([]float64) ([]float64, error) {
		return slices.Concat(signals[states+outputs:], []float64{members, members}), nil
	})
	if err != nil { // an index depends on a signal, which is not linear
		return slices.Repeat([]float64{math.NaN()}, c.Share.Len()+c.Shape.Results())
	}
	return slices.Concat(v, out.Next, out.U)
}

// gains returns the matrix of respond, if that is affine.
func (c Member) gains(moment law.Signals, signals int) [][]float64 {
	const size = 0x1p40 // beside which an offset costs no digit
	offsets := c.respond(moment, make([]float64, signals))
	gains := matrix.Zeros(len(offsets), signals)
	for j := range signals {
		probe := make([]float64, signals)
		probe[j] = size
		for i, x := range c.respond(moment, probe) {
			gains[i][j] = (x - offsets[i]) / size
		}
	}
	return gains
}

func (c Member) hasGains(moment law.Signals, gains [][]float64, random *rand.Rand) bool {
	const tolerance = 1e-9
	probe := make([]float64, len(gains[0]))
	offsets := c.respond(moment, probe)
	for size := 1e-4; size < 1e7; size *= 10 {
		for j := range probe {
			probe[j] = size * random.NormFloat64()
		}
		for i, got := range c.respond(moment, probe) {
			want, scale := offsets[i], 1+math.Abs(offsets[i])
			for j, gain := range gains[i] {
				want, scale = want+gain*probe[j], scale+math.Abs(gain*probe[j])
			}
			if !matrix.IsFinite(got-want) || math.Abs(got-want) > tolerance*scale {
				return false
			}
		}
	}
	return true
}

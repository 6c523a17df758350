// Train makes the network of the built-in scenario "policy", and writes it to the
// file that it is given.
//
// The network has two hidden layers of 16 and no biases, so it gives exactly 0 for
// a pendulum at rest. It learns, by Adam on random states, to imitate a law that
// cancels gravity and then acts as a spring and a damper.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/veriloop/veriloop/internal/files/onnx/onnxtest"
)

// The pendulum of builtin/policy.yaml is θ″ = gravity·sin θ − 0.1·θ′ + torque·u, with |u| ≤ 1.
const gravity, torque = 9.81, 15

var widths = []int{2, 16, 16, 1}

func teacher(angle, rate float64) float64 {
	return math.Tanh(-(gravity*math.Sin(angle) + 9*angle + 6*rate) / torque)
}

// A layer is tanh(x·weights), with Adam's running moments of its gradient.
type layer struct{ weights, mean, square *mat.Dense }

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: train FILE.onnx")
	}
	random := rand.New(rand.NewPCG(1, 2))
	var layers []layer
	for i, n := range widths[1:] {
		l := layer{mat.NewDense(widths[i], n, nil), mat.NewDense(widths[i], n, nil), mat.NewDense(widths[i], n, nil)}
		l.weights.Apply(func(int, int, float64) float64 { return random.NormFloat64() / math.Sqrt(float64(2*widths[i])) }, l.weights)
		layers = append(layers, l)
	}
	const steps, batch = 6000, 128
	var loss float64
	for step := range steps {
		states := mat.NewDense(batch, 2, nil)
		for i := range batch {
			states.SetRow(i, []float64{0.9 * random.NormFloat64(), 1.5 * random.NormFloat64()})
		}
		loss = learn(layers, states, 0.01*(1-float64(step)/steps))
	}
	fmt.Printf("root-mean-square error of u on the last batch: %.4f\n", math.Sqrt(loss))
	if err := os.WriteFile(os.Args[1], encode(layers), 0o644); err != nil {
		log.Fatal(err)
	}
}

// learn takes one step on a batch, and returns its mean squared error.
func learn(layers []layer, states *mat.Dense, rate float64) (loss float64) {
	values := []*mat.Dense{states}
	for i, l := range layers {
		var x mat.Dense
		x.Mul(values[i], l.weights)
		x.Apply(func(_, _ int, v float64) float64 { return math.Tanh(v) }, &x)
		values = append(values, &x)
	}
	blame := new(mat.Dense)
	blame.Apply(func(i, _ int, u float64) float64 { return u - teacher(states.At(i, 0), states.At(i, 1)) }, values[len(layers)])
	loss = math.Pow(mat.Norm(blame, 2), 2) / float64(states.RawMatrix().Rows)
	for i := len(layers) - 1; i >= 0; i-- {
		l, out := layers[i], values[i+1]
		blame.Apply(func(r, c int, b float64) float64 { return b * (1 - out.At(r, c)*out.At(r, c)) }, blame)
		var gradient, earlier mat.Dense
		gradient.Mul(values[i].T(), blame)
		earlier.Mul(blame, l.weights.T())
		l.weights.Apply(func(r, c int, w float64) float64 {
			g := gradient.At(r, c)
			l.mean.Set(r, c, 0.9*l.mean.At(r, c)+0.1*g)
			l.square.Set(r, c, 0.99*l.square.At(r, c)+0.01*g*g)
			return w - rate*l.mean.At(r, c)/(math.Sqrt(l.square.At(r, c))+1e-12)
		}, l.weights)
		blame = &earlier
	}
	return loss
}

func encode(layers []layer) []byte {
	var graph []onnxtest.Part
	input := "x"
	for i, l := range layers {
		weights, sum, output := fmt.Sprint("weights", i+1), fmt.Sprint("sum", i+1), fmt.Sprint("layer", i+1)
		if i == len(layers)-1 {
			output = "y"
		}
		graph = append(graph, onnxtest.Tensor(weights, widths[i:i+2], l.weights.RawMatrix().Data...),
			onnxtest.Node("MatMul", input+" "+weights, sum), onnxtest.Node("Tanh", sum, output))
		input = output
	}
	return onnxtest.Model(widths[0], widths[len(layers)], graph...)
}

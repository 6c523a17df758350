package mpc

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control"
)

// The shortest v is the one that keeps every bound, and that is the sum of the
// inward normals of bounds that it touches, each with a force that is not negative.
func TestAProjectionMeetsTheConditionsOfTheOptimum(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	normal := func(n int) (v []float64) {
		for range n {
			v = append(v, random.NormFloat64())
		}
		return v
	}
	for range 300 {
		size, count := 1+random.IntN(8), 1+random.IntN(30)
		p, inside := projection{values: normal(count), box: control.Unbounded(count), v: make([]float64, size)}, normal(size)
		for i := range count {
			p.normals = append(p.normals, normal(size))
			if i > 0 && random.IntN(5) == 0 { // some repeat another
				p.normals[i] = p.normals[random.IntN(i)]
			}
			at := p.values[i] + floats.Dot(p.normals[i], inside)
			p.box.Low[i], p.box.High[i] = at-random.Float64(), at+random.Float64()
			p.members = append(p.members, i)
			if i%7 == 0 {
				p.settle()
			}
		}
		p.settle()
		for i := range count {
			if value := p.value(i); math.Abs(value-p.box.ClipEntry(i, value)) > 1e-8 {
				t.Fatalf("%v is outside [%v, %v]", value, p.box.Low[i], p.box.High[i])
			}
		}
		pushed := make([]float64, size)
		for _, bound := range p.acting {
			switch i, value := bound.quantity, p.value(bound.quantity); {
			case math.Abs(value-p.box.Low[i]) < 1e-8:
				floats.AddScaled(pushed, math.Abs(bound.force), p.normals[i])
			case math.Abs(value-p.box.High[i]) < 1e-8:
				floats.AddScaled(pushed, -math.Abs(bound.force), p.normals[i])
			}
		}
		if !floats.EqualApprox(pushed, p.v, 1e-7) {
			t.Fatalf("v is %v, but the bounds push it to %v", p.v, pushed)
		}
	}
}

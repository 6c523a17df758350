package law

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func mustNew(t *testing.T, s Spec) *Law {
	t.Helper()
	l, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func step(t *testing.T, l *Law, xc, r, y []float64) (next, u []float64) {
	t.Helper()
	v, err := l.Encode(xc, r, y)
	if err != nil {
		t.Fatal(err)
	}
	return l.Decode(l.Apply(v))
}

func TestThePapersDecoysAreExact(t *testing.T) {
	l := mustNew(t, PI(diagonal(2, 2, 4), diagonal(2, 2, 0.2), 0.15))
	both := func(x float64) []float64 { return []float64{x, x} }
	for _, d := range []struct{ xc, r, y, next, u float64 }{{0, 2.5, 2, 0.075, 2}, {5, 0, 1, 4.85, -3}} {
		next, u := step(t, l, both(d.xc), both(d.r), both(d.y))
		if !slices.Equal(next, both(d.next)) || !slices.Equal(u, both(d.u)) {
			t.Errorf("%+v gives xc⁺ = %v, u = %v", d, next, u)
		}
	}
	if l.ResultBits() != 17+53 {
		t.Errorf("results have %d bits", l.ResultBits())
	}
}

func TestPIDDifferencesTheError(t *testing.T) {
	l := mustNew(t, PID(diagonal(1, 1, 2), diagonal(1, 1, 3), diagonal(1, 1, 5), 0.5))
	next, u := step(t, l, []float64{10, 1}, []float64{7}, []float64{3})
	if got := fmt.Sprint(next, u); got != "[12 4] [68]" { // 2·4 + 3·10 + 5·(4−1)/0.5
		t.Errorf("got %s", got)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	shape := Shape{Measurements: 1, Inputs: 1}
	for want, s := range map[string]Spec{
		"name":           {Shape: shape},
		"measurement":    {Name: "a"},
		"limit":          {Name: "a", Shape: Shape{States: MaxSize, Measurements: 1, Inputs: 1}},
		"D is 1×2":       {Name: "a", Shape: shape, D: [][]float64{{1, 2}}},
		"from y1 to u1":  {Name: "a", Shape: shape, D: [][]float64{{1e300}}},
		"must be positi": {Name: "a", Shape: shape, Delta: -1},
	} {
		if _, err := New(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	l := mustNew(t, PI(diagonal(2, 2, 1), nil, 1))
	if _, err := l.Encode([]float64{0, 0}, []float64{0, math.NaN()}, []float64{0, 0}); err == nil || !strings.Contains(err.Error(), "r2") {
		t.Errorf("got %v", err)
	}
}

package law

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
)

func twoStages(t *testing.T, recipe Recipe) *Staged {
	t.Helper()
	third, err := NewStage("third", [][]float64{{1.0 / 3}}, 0.01, 0.01)
	if err != nil {
		t.Fatal(err)
	}
	s, err := NewStaged(StagedSpec{Name: "test", Shape: Shape{Measurements: 1, Inputs: 1}, Stages: []*Law{third, third}, Recipe: recipe})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// heedless multiplies y by that many stages, and ignores every error.
func heedless(times int) Recipe {
	return func(in Signals, multiply Multiply) (Output, error) {
		u := in.Y
		for range times {
			if z, err := multiply(u); err == nil {
				u = z
			}
		}
		return Output{U: in.Limit(u)}, nil
	}
}

func TestExactQuantisesEachStageAndClearNone(t *testing.T) {
	s := twoStages(t, heedless(2))
	exact, err1 := s.Exact(Signals{Y: []float64{9}})
	plain, err2 := s.Clear(Signals{Y: []float64{9}})
	if errors.Join(err1, err2) != nil || exact.U[0] != 0.9801 || math.Abs(plain.U[0]-1) > 1e-15 || len(s.Distinct()) != 1 {
		t.Errorf("got %v, %v; %v, %v", exact, err1, plain, err2)
	}
}

func TestARecipeCannotGoOnAfterAFailedStage(t *testing.T) {
	cheated, calls := errors.New("cheated"), 0
	out, err := twoStages(t, heedless(2)).Step(Signals{Y: []float64{9}}, func(int, *Law, []float64) ([]float64, error) {
		calls++
		return []float64{666}, cheated
	})
	if !errors.Is(err, cheated) || calls != 1 || out.U != nil {
		t.Errorf("got %v and %v after %d calls", out, err, calls)
	}
}

func TestAFaultyRecipeIsNamed(t *testing.T) {
	giving := func(u ...float64) Recipe {
		return func(in Signals, multiply Multiply) (Output, error) {
			_, err := heedless(2)(in, multiply)
			return Output{U: u}, err
		}
	}
	asking := func(column ...float64) Recipe {
		return func(_ Signals, multiply Multiply) (Output, error) {
			_, err := multiply(column)
			return Output{}, err
		}
	}
	for want, recipe := range map[string]Recipe{
		"only 1 of its 2": heedless(1), "more than its 2": heedless(3), "2 inputs": giving(1, 2), "NaN for u1": giving(math.NaN()),
		"1 values, not 2": asking(1, 2), "signal v1 of third": asking(1e300),
	} {
		if _, err := twoStages(t, recipe).Exact(Signals{Y: []float64{9}}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestStagesNeedNamesOfTheirOwn(t *testing.T) {
	a, b := twoStages(t, heedless(2)).Stages()[0], twoStages(t, heedless(2)).Stages()[0]
	if _, err := NewStaged(StagedSpec{Name: "test", Shape: a.Shape(), Stages: []*Law{a, b}, Recipe: heedless(2)}); !strings.Contains(fmt.Sprint(err), `named "third"`) {
		t.Errorf("got %v", err)
	}
}

func TestALawKeepsItsStateUnlessItSaysHowToAlignOrSkip(t *testing.T) {
	l, err := New(PI([][]float64{{1}}, [][]float64{{1}}, 1))
	if err != nil {
		t.Fatal(err)
	}
	in := Signals{XC: []float64{3}, R: []float64{5}, Y: []float64{0}}
	if aligned, skipped := l.Staged().Align(in), l.Staged().Skip(in); aligned[0] != 3 || skipped[0] != 3 {
		t.Errorf("the state 3 became %v and %v", aligned, skipped)
	}
	s, err := NewStaged(StagedSpec{
		Shape: l.Shape(), Stages: []*Law{l},
		Recipe: func(Signals, Multiply) (Output, error) { return Output{}, nil },
		Align:  func(in Signals) []float64 { return in.Acting },
		Skip:   func(in Signals) []float64 { return in.Ahead(2) },
	})
	if err != nil {
		t.Fatal(err)
	}
	if aligned, skipped := s.Align(in), s.Skip(in); aligned[0] != 0 || skipped[0] != 5 {
		t.Errorf("the acting input is %v, not 0, or the coming reference %v, not 5", aligned, skipped)
	}
}

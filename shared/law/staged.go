package law

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxStages is the most stages that a law may have.
const MaxStages = 1024

// Signals are what a law is given in one period.
type Signals struct {
	XC, R, Y []float64
	T        float64 // seconds since the start, missed periods included
	Round    uint64  // of a team, which all its members count alike
	// Limit returns what the plant would make of an input in this period, as
	// when its wheels saturate. Nil means no limit; a Recipe never sees nil.
	Limit func(u []float64) []float64
	// Acting is the input that the plant has had since the last period, whoever
	// gave it. Nil means zero; a Recipe never sees nil.
	Acting []float64
	// Ahead returns r as it will be so many periods from now. Nil means that R
	// stays; a Recipe never sees nil.
	Ahead func(periods int) []float64
}

// complete fills in what a Recipe never sees nil.
func (in Signals) complete(shape Shape) Signals {
	if in.Limit == nil {
		in.Limit = slices.Clone
	}
	if in.Acting == nil {
		in.Acting = make([]float64, shape.Inputs)
	}
	if in.Ahead == nil {
		r := in.R
		in.Ahead = func(int) []float64 { return r }
	}
	return in
}

// An Output is what a law makes of its Signals.
type Output struct {
	Next, U  []float64 // xc⁺, and the plant's input
	Warning  string    // for the robot's owner, or empty
	Recorded []float64 // values to keep with the results, or nil
}

// Multiply returns the product of the next stage's matrix and a column. In a
// running robot, that is one round trip to the cloud, and the product has been
// verified.
type Multiply func(column []float64) ([]float64, error)

// A Recipe is the robot's own share of a law: what it does before, between and
// after the stages. It calls multiply once for each stage, whatever the signals
// are, because the cloud sees every call. It returns at once if multiply fails.
//
// A Recipe must not change its Signals, and must keep all its memory in xc. It
// may be called from several goroutines.
type Recipe func(in Signals, multiply Multiply) (Output, error)

// A StagedSpec is a law in stages before validation.
type StagedSpec struct {
	Name string
	Shape
	Stages []*Law // in order, usually from [NewStage]; one may come several times
	Recipe Recipe

	// Align, if set, returns the xc from which the law takes over from the acting
	// input without a bump. Skip, if set, returns xc⁺ for a period in which the law
	// gave no input; Y is then nil if the sample was bad. The robot computes both
	// by itself, and neither may change its Signals.
	Align, Skip func(in Signals) []float64
}

// Staged is a valid, immutable law in stages.
type Staged struct{ spec StagedSpec }

// NewStaged validates s.
func NewStaged(s StagedSpec) (*Staged, error) {
	switch {
	case len(s.Stages) < 1 || len(s.Stages) > MaxStages:
		return nil, fmt.Errorf("a law has 1 to %d stages, not %d", MaxStages, len(s.Stages))
	case s.Recipe == nil || slices.Contains(s.Stages, nil):
		return nil, errors.New("a law in stages needs a recipe, and a matrix for each stage")
	}
	if s.States < 0 || s.References < 0 || s.Measurements < 1 || s.Inputs < 0 { // with no input, it only reports
		return nil, errors.New("a law needs at least one measurement")
	}
	named := map[string]*Law{}
	for _, stage := range s.Stages {
		if other := named[stage.name]; other != nil && other != stage {
			return nil, fmt.Errorf("two stages are named %q, and the cloud could not tell them apart", stage.name)
		}
		named[stage.name] = stage
	}
	s.Stages = slices.Clone(s.Stages)
	return &Staged{s}, nil
}

// Staged returns l as a law of one stage.
func (l *Law) Staged() *Staged {
	return &Staged{StagedSpec{Name: l.name, Shape: l.shape, Stages: []*Law{l}, Recipe: func(in Signals, multiply Multiply) (Output, error) {
		z, err := multiply(slices.Concat(in.XC, in.R, in.Y))
		if err != nil {
			return Output{}, err
		}
		n := l.shape.States
		return Output{Next: z[:n:n], U: z[n:]}, nil
	}}}
}

// Name is the name of the whole law. The cloud knows only those of its stages.
func (s *Staged) Name() string { return s.spec.Name }

// Shape returns the lengths of xc, r, y and u.
func (s *Staged) Shape() Shape { return s.spec.Shape }

// Stages returns the stages of a period, in order.
func (s *Staged) Stages() []*Law { return slices.Clone(s.spec.Stages) }

// Distinct returns each stage once: the laws that a cloud must serve.
func (s *Staged) Distinct() (laws []*Law) {
	for _, stage := range s.spec.Stages {
		if !slices.Contains(laws, stage) {
			laws = append(laws, stage)
		}
	}
	return laws
}

// Step evaluates the law for one period, with the products that multiply gives
// for each stage, counted from 0. After its first error multiply is not called
// again, and Step returns that error, whatever the Recipe does.
func (s *Staged) Step(in Signals, multiply func(index int, stage *Law, column []float64) ([]float64, error)) (Output, error) {
	shape, stages := s.spec.Shape, s.spec.Stages
	if err := shape.fit(in.XC, in.R, in.Y); err != nil {
		return Output{}, err
	}
	var done int
	var failed error
	out, err := s.spec.Recipe(in.complete(shape), func(column []float64) (z []float64, _ error) {
		switch {
		case failed != nil:
		case done == len(stages):
			failed = fmt.Errorf("the law asks for more than its %d stages", len(stages))
		default:
			if failed = stages[done].fit(column); failed == nil {
				z, failed = multiply(done, stages[done], column)
			}
			done++
		}
		if failed != nil {
			return nil, failed
		}
		return z, nil
	})
	switch {
	case failed != nil:
		return Output{}, failed
	case err != nil:
		return Output{}, err
	case done < len(stages):
		return Output{}, fmt.Errorf("the law used only %d of its %d stages", done, len(stages))
	}
	return out, shape.review(out)
}

func (s Shape) review(out Output) error {
	if len(out.Next) != s.States || len(out.U) != s.Inputs {
		return fmt.Errorf("the law gave %d states and %d inputs, not %d and %d", len(out.Next), len(out.U), s.States, s.Inputs)
	}
	for i, u := range out.U {
		if math.IsNaN(u) || math.IsInf(u, 0) {
			return fmt.Errorf("the law gave %v for u%d", u, i+1)
		}
	}
	return nil
}

// Align returns the xc from which the law takes over from the acting input. For a
// law that cannot do so without a bump, that is in.XC.
func (s *Staged) Align(in Signals) []float64 { return s.local(s.spec.Align, in) }

// Skip returns xc⁺ for a period in which the law gave no input. For most laws, that
// is in.XC.
func (s *Staged) Skip(in Signals) []float64 { return s.local(s.spec.Skip, in) }

func (s *Staged) local(next func(Signals) []float64, in Signals) []float64 {
	if next == nil {
		return in.XC
	}
	return next(in.complete(s.spec.Shape))
}

// Exact is Step with the products that an honest cloud gives, bit for bit.
func (s *Staged) Exact(in Signals) (Output, error) {
	return s.Step(in, func(_ int, stage *Law, column []float64) ([]float64, error) { return stage.Product(column) })
}

// Clear is Step in floating point, with nothing quantised.
func (s *Staged) Clear(in Signals) (Output, error) {
	return s.Step(in, func(_ int, stage *Law, column []float64) ([]float64, error) { return stage.ClearProduct(column), nil })
}

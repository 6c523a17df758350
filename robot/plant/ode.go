package plant

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
)

// Dynamics is dx/dt = Derivative(t, x, u) and y = Output(t, x, u), with t in
// seconds from the start. The functions must not change their arguments.
type Dynamics struct {
	Inputs     int
	Derivative func(t float64, x, u []float64) []float64
	// Output sees the input that acted last. Nil means y = x.
	Output func(t float64, x, u []float64) []float64
}

// ODE simulates Dynamics by the Dormand-Prince method, with steps that keep each
// one's error near 1e-10. Where none does, as at a jump, it takes 1/4096 of a period.
type ODE struct {
	dynamics Dynamics
	period   float64
	periods  int // that have passed
	x, u     []float64
}

// NewODE returns the plant in the state x0, to move for period seconds a step.
func NewODE(d Dynamics, x0 []float64, period float64) (*ODE, error) {
	if d.Derivative == nil || d.Inputs < 1 || len(x0) == 0 || !(period > 0) {
		return nil, errors.New("an ODE needs a derivative, an input, a state and a period")
	}
	return &ODE{dynamics: d, period: period, x: slices.Clone(x0), u: make([]float64, d.Inputs)}, nil
}

func (p *ODE) now() float64 { return float64(p.periods) * p.period }

// Measure returns y.
func (p *ODE) Measure(context.Context) ([]float64, error) {
	if p.dynamics.Output == nil {
		return p.State(), nil
	}
	return p.dynamics.Output(p.now(), p.x, p.u), nil
}

// Apply advances the state by one period.
func (p *ODE) Apply(ctx context.Context, u []float64) error { return p.ApplyLate(ctx, u, u, 0) }

// ApplyLate runs a period in which before acts for delay, and u for the rest.
func (p *ODE) ApplyLate(_ context.Context, before, u []float64, delay time.Duration) error {
	if err := errors.Join(checkInputs(before, p.dynamics.Inputs), checkInputs(u, p.dynamics.Inputs)); err != nil {
		return err
	}
	return p.advance(piece{0, before}, piece{max(delay, 0), u})
}

func (p *ODE) advance(pieces ...piece) error {
	for i, now := range pieces {
		from, until := min(now.from.Seconds(), p.period), p.period
		if i+1 < len(pieces) {
			until = min(pieces[i+1].from.Seconds(), p.period)
		}
		if err := p.integrate(p.now()+from, until-from, now.u); err != nil {
			return err
		}
	}
	p.periods++
	return nil
}

// Stop ends the simulation.
func (p *ODE) Stop() error { return nil }

// State returns x.
func (p *ODE) State() []float64 { return slices.Clone(p.x) }

func (p *ODE) integrate(start, length float64, u []float64) error {
	shortest := p.period / 4096
	for done, step := 0.0, length; done < length; {
		last := step >= length-done
		if last {
			step = length - done
		}
		x, excess, err := p.attempt(start+done, step, u)
		switch {
		case err != nil:
			return err
		case step <= shortest && !(excess < math.Inf(1)):
			return fmt.Errorf("the simulated state is not finite at t = %.6g s: the model diverges, is too stiff, or is undefined there", start+done)
		case excess <= 1 || step <= shortest:
			p.x, p.u, done = x, slices.Clone(u), done+step
			if last {
				return nil
			}
		}
		factor := 0.2
		if !math.IsNaN(excess) {
			factor = min(max(0.9*math.Pow(excess, -0.2), factor), 5)
		}
		step = max(step*factor, shortest)
	}
	return nil
}

// The Dormand-Prince tableau. Its last row gives the result, of order 5, and
// errorWeights its difference from one of order 4.
var (
	tableau = [7][]float64{
		{},
		{1. / 5},
		{3. / 40, 9. / 40},
		{44. / 45, -56. / 15, 32. / 9},
		{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
		{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
		{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
	}
	errorWeights = [7]float64{71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}
)

// attempt returns the state after one step, and its error as a multiple of what is allowed.
func (p *ODE) attempt(t, step float64, u []float64) (x []float64, excess float64, err error) {
	var slopes [len(tableau)][]float64
	x, estimate := make([]float64, len(p.x)), make([]float64, len(p.x))
	for i, weights := range tableau {
		copy(x, p.x)
		for j, w := range weights {
			floats.AddScaled(x, step*w, slopes[j])
		}
		slopes[i] = slices.Clone(p.dynamics.Derivative(t+step*floats.Sum(weights), x, u))
		if len(slopes[i]) != len(x) {
			return nil, 0, fmt.Errorf("the derivative has %d values for %d states", len(slopes[i]), len(x))
		}
		floats.AddScaled(estimate, step*errorWeights[i], slopes[i])
	}
	for i, e := range estimate {
		excess = max(excess, math.Abs(e)/(1e-13+1e-10*max(math.Abs(x[i]), math.Abs(p.x[i]))))
	}
	return x, excess, nil
}

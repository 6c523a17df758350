package plant

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/robot/plant/internal/dynamics"
)

// Dynamics is dx/dt = Derivative(t, x, u) and y = Output(t, x, u), with t in
// seconds from the start. The functions must not change their arguments.
type Dynamics struct {
	Inputs     int
	Derivative func(t float64, x, u []float64) []float64
	// Output sees the input that acted last. Nil means y = x.
	Output func(t float64, x, u []float64) []float64
	// Err, if set, is asked for the cause when a function's value is not a number.
	Err func() error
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
	if d.Derivative == nil || d.Inputs < 0 || len(x0) == 0 || !(period > 0) {
		return nil, errors.New("an ODE needs a derivative, a state and a period")
	}
	return &ODE{dynamics: d, period: period, x: slices.Clone(x0), u: make([]float64, d.Inputs)}, nil
}

func (p *ODE) now() float64 { return float64(p.periods) * p.period }

// Measure returns y.
func (p *ODE) Measure(context.Context) ([]float64, error) {
	if p.dynamics.Output == nil {
		return p.State(), nil
	}
	y := p.dynamics.Output(p.now(), p.x, p.u)
	if slices.ContainsFunc(y, math.IsNaN) {
		return y, p.cause()
	}
	return y, nil
}

func (p *ODE) cause() error {
	if p.dynamics.Err == nil {
		return nil
	}
	return p.dynamics.Err()
}

// Apply advances the state by one period.
func (p *ODE) Apply(ctx context.Context, u []float64) error { return p.ApplyLate(ctx, u, u, 0) }

// ApplyLate runs a period in which before acts for delay, and u for the rest.
func (p *ODE) ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error {
	return p.ApplyPieces(ctx, lateInput(before, u, delay))
}

func (p *ODE) advance(pieces ...dynamics.Piece) error {
	for i, now := range pieces {
		from, until := min(now.From.Seconds(), p.period), p.period
		if i+1 < len(pieces) {
			until = min(pieces[i+1].From.Seconds(), p.period)
		}
		if until <= from {
			continue
		}
		x, err := dynamics.Integrate(p.dynamics.Derivative, p.x, now.U, p.now()+from, until-from, p.period/4096)
		if err != nil {
			return cmp.Or(p.cause(), err)
		}
		p.x, p.u = x, slices.Clone(now.U)
	}
	p.periods++
	return nil
}

// Stop ends the simulation.
func (p *ODE) Stop() error { return nil }

// State returns x.
func (p *ODE) State() []float64 { return slices.Clone(p.x) }

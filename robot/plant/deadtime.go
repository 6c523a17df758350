package plant

import (
	"context"
	"errors"
	"time"

	"github.com/veriloop/veriloop/robot/plant/internal/dynamics"
)

// A piecewise plant is a simulation whose input may change within a period.
type piecewise interface {
	Measure(context.Context) ([]float64, error)
	State() []float64
	// advance runs a period. The first piece starts at the tick.
	advance(pieces ...dynamics.Piece) error
}

// A Lag says that an input of a model is that input of the plant, so much later.
type Lag struct {
	Input int
	Delay time.Duration
}

// DeadTime is a lag for each input of a model. Several may share an input of the
// plant, and none need be a whole number of periods.
type DeadTime struct {
	Lags   []Lag
	Period time.Duration
	Before []float64 // the plant's input until the start, which also gives its length
}

// Delayed simulates a plant with dead time.
type Delayed struct {
	model  piecewise
	line   *dynamics.DelayLine
	inputs int // of the plant
}

// Delayed returns the plant with a dead time. It must come from [NewSampled].
func (p *Linear) Delayed(d DeadTime) (*Delayed, error) { return newDelayed(p, len(p.model.B[0]), d) }

// Delayed returns the plant with a dead time.
func (p *ODE) Delayed(d DeadTime) (*Delayed, error) { return newDelayed(p, p.dynamics.Inputs, d) }

func newDelayed(model piecewise, inputs int, d DeadTime) (*Delayed, error) {
	if len(d.Lags) != inputs || d.Period <= 0 {
		return nil, errors.New("a dead time needs a period, and a lag for each input of the model")
	}
	var lags []dynamics.Lag
	for _, lag := range d.Lags {
		if lag.Delay < 0 || lag.Input < 0 || lag.Input >= len(d.Before) {
			return nil, errors.New("a lag needs one of the plant's inputs, and a delay that is not negative")
		}
		lags = append(lags, dynamics.Lag(lag))
	}
	return &Delayed{model: model, line: dynamics.NewDelayLine(lags, d.Period, d.Before), inputs: len(d.Before)}, nil
}

// Measure returns y.
func (p *Delayed) Measure(ctx context.Context) ([]float64, error) { return p.model.Measure(ctx) }

// State returns the model's x, without the inputs that are under way.
func (p *Delayed) State() []float64 { return p.model.State() }

// Stop ends the simulation.
func (p *Delayed) Stop() error { return nil }

// Apply advances the plant by one period.
func (p *Delayed) Apply(ctx context.Context, u []float64) error { return p.ApplyLate(ctx, u, u, 0) }

// ApplyLate implements robot.Simulated. The delay adds to the dead time.
func (p *Delayed) ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error {
	return p.ApplyPieces(ctx, lateInput(before, u, delay))
}

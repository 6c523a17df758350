package plant

import (
	"context"
	"errors"
	"slices"
	"time"
)

// A piece is an input that acts from so long after the tick, until the next piece.
type piece struct {
	from time.Duration
	u    []float64
}

// A piecewise plant is a simulation whose input may change within a period.
type piecewise interface {
	Measure(context.Context) ([]float64, error)
	State() []float64
	// advance runs a period. The first piece starts at the tick.
	advance(pieces ...piece) error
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
	model   piecewise
	dead    DeadTime
	history [][2]piece // a ring of the last periods' inputs
	periods int        // that have passed
}

// Delayed returns the plant with a dead time. It must come from [NewSampled].
func (p *Linear) Delayed(d DeadTime) (*Delayed, error) { return newDelayed(p, len(p.model.B[0]), d) }

// Delayed returns the plant with a dead time.
func (p *ODE) Delayed(d DeadTime) (*Delayed, error) { return newDelayed(p, p.dynamics.Inputs, d) }

func newDelayed(model piecewise, inputs int, d DeadTime) (*Delayed, error) {
	if len(d.Lags) != inputs || d.Period <= 0 {
		return nil, errors.New("a dead time needs a period, and a lag for each input of the model")
	}
	var longest time.Duration
	for _, lag := range d.Lags {
		if lag.Delay < 0 || lag.Input < 0 || lag.Input >= len(d.Before) {
			return nil, errors.New("a lag needs one of the plant's inputs, and a delay that is not negative")
		}
		longest = max(longest, lag.Delay)
	}
	before := piece{0, slices.Clone(d.Before)}
	d.Lags = slices.Clone(d.Lags)
	return &Delayed{model: model, dead: d, history: slices.Repeat([][2]piece{{before, before}}, int(longest/d.Period)+2)}, nil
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
func (p *Delayed) ApplyLate(_ context.Context, before, u []float64, delay time.Duration) error {
	if err := errors.Join(checkInputs(before, len(p.dead.Before)), checkInputs(u, len(p.dead.Before))); err != nil {
		return err
	}
	period := p.dead.Period
	p.history[p.periods%len(p.history)] = [2]piece{{0, slices.Clone(before)}, {min(max(delay, 0), period), slices.Clone(u)}}
	// A model's input may change where a period of the plant's begins, or its second piece.
	starts := []time.Duration{0}
	for _, lag := range p.dead.Lags {
		whole, part := int(lag.Delay/period), lag.Delay%period
		starts = append(starts, part, part+p.ago(whole)[1].from, part+p.ago(whole + 1)[1].from-period)
	}
	starts = slices.DeleteFunc(starts, func(t time.Duration) bool { return t < 0 || t >= period })
	slices.Sort(starts)
	var pieces []piece
	for _, start := range slices.Compact(starts) {
		pieces = append(pieces, piece{start, p.felt(start)})
	}
	p.periods++
	return p.model.advance(pieces...)
}

// ago returns the inputs of so many periods before this one.
func (p *Delayed) ago(periods int) [2]piece {
	return p.history[(p.periods+len(p.history)-periods)%len(p.history)]
}

// felt returns the model's input so long after this period's tick.
func (p *Delayed) felt(t time.Duration) []float64 {
	period, u := p.dead.Period, make([]float64, len(p.dead.Lags))
	for i, lag := range p.dead.Lags {
		back := (lag.Delay - t + period - 1) / period
		pieces := p.ago(int(back))
		u[i] = pieces[0].u[lag.Input]
		if t-lag.Delay+back*period >= pieces[1].from {
			u[i] = pieces[1].u[lag.Input]
		}
	}
	return u
}

package robot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/shared/law"
)

const slowMeasurement = "a measurement was not ready by the deadline"

// sample fills in the period's signals. An error ends the run; a bad sample does not.
func (l *loop) sample(ctx context.Context, p *period) error {
	shape := l.Staged.Shape()
	p.T, p.Acting = float64(p.elapsed)*float64(l.Period)/1e9, l.pilot.Acting()
	if err := l.measure(ctx, p); err != nil {
		return err
	}
	l.k++
	p.Served = l.Team != nil && l.last.Source == FromCloud && l.last.Round+1 == p.Round
	if plant, ok := l.plant.(Operated); ok {
		p.operator = plant.Operator()
		p.operator.Applied = usable(p.operator.Applied, shape.Inputs)
	}
	if plant, ok := l.plant.(interface{ State() []float64 }); ok {
		p.State = slices.Clone(plant.State())
	}
	if plant, ok := l.plant.(interface{ Warning() string }); ok {
		p.Warning = cmp.Or(p.Warning, plant.Warning())
	}
	p.Warning = cmp.Or(p.Warning, l.feedbackWarning(p))
	if plant, ok := l.plant.(Limited); ok {
		p.Limit = plant.Limiter()
	}
	l.takeReference(p, shape)
	if !p.BadSample {
		l.checkMeasurement(p)
	} else if len(p.Y) != shape.Measurements {
		p.Y = unknown(shape.Measurements)
	}
	in := l.pilot.Begin(p.Signals(), p.operator.Applied)
	p.XC, p.Acting = in.XC, in.Acting
	return nil
}

// measure takes y. If that lasts until the deadline, the period is a miss: the plant
// gets its input for one at once, and y is only for the record.
func (l *loop) measure(ctx context.Context, p *period) error {
	limited := ctx
	if p.measureByDeadline {
		var cancel context.CancelFunc
		limited, cancel = context.WithDeadline(ctx, p.deadline)
		defer cancel()
	}
	y, err := l.plant.Measure(limited)
	if errors.Is(err, context.DeadlineExceeded) && limited.Err() != nil && ctx.Err() == nil {
		if !l.last.operator.Manual {
			if err := l.command(ctx, p, l.pilot.Missed(p.Signals())); err != nil {
				return err
			}
		}
		y, err = l.plant.Measure(ctx)
	}
	if err != nil && !errors.Is(err, ErrBadSample) {
		return fmt.Errorf("measuring: %w", err)
	}
	p.Y = slices.Clone(y)
	if l.clock.measured(p) {
		p.reject(slowMeasurement)
	}
	if err != nil {
		p.reject(err.Error())
	}
	return nil
}

func (p *period) reject(cause string) { p.BadSample, p.Warning = true, cause }

func (l *loop) takeReference(p *period, shape law.Shape) {
	p.Index = l.result.Steps
	if l.FollowTime {
		p.Index = p.elapsed
	}
	switch reference, index := l.Reference, p.Index; {
	case l.SetPointFromPlant:
		p.R = usable(p.operator.SetPoint, shape.References)
		if p.R == nil {
			p.R = unknown(shape.References)
			p.reject(cmp.Or(p.Warning, fmt.Sprintf("%v: the plant gave no set-point of %d finite values", ErrBadSample, shape.References)))
		} else {
			p.keepWithin("r", p.R, l.RMin, l.RMax)
		}
	case reference != nil:
		p.R = slices.Clone(reference(index))
		p.Ahead = func(periods int) []float64 { return slices.Clone(reference(index + periods)) }
	default:
		p.R = make([]float64, shape.References)
	}
}

// checkMeasurement rejects a y that is not to be believed. A simulation that is no longer
// finite has diverged, and the law then ends the run.
func (l *loop) checkMeasurement(p *period) {
	_, simulated := l.plant.(Simulated)
	p.keepWithin("y", p.Y, l.YMin, l.YMax)
	for i := range p.Y {
		if !simulated && !allFinite(p.Y[i:i+1]) {
			p.reject(fmt.Sprintf("%v: y%d is not a finite number", ErrBadSample, i+1))
		}
	}
}

// keepWithin rejects the sample if the signal with that name is out of its bounds.
func (p *period) keepWithin(name string, values, low, high []float64) {
	for i, x := range values {
		switch {
		case i < len(low) && x < low[i]:
			p.reject(fmt.Sprintf("%v: %s%d is below %s_min", ErrBadSample, name, i+1, name))
		case i < len(high) && x > high[i]:
			p.reject(fmt.Sprintf("%v: %s%d is above %s_max", ErrBadSample, name, i+1, name))
		}
	}
}

// usable returns a copy of v if it has so many finite values, and otherwise nil.
func usable(v []float64, length int) []float64 {
	if len(v) != length || !allFinite(v) {
		return nil
	}
	return slices.Clone(v)
}

func unknown(length int) []float64 { return slices.Repeat([]float64{math.NaN()}, length) }

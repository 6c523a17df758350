package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/robot"
)

// A disturbed plant has noise on its measurements, and a disturbance on its inputs.
type disturbed struct {
	robot.Simulated
	experiment plan.Experiment
	random     *rand.Rand
	period     time.Duration
	elapsed    time.Duration
	values     []float64 // of the disturbance, kept for its memory
}

func (d *disturbed) Measure(ctx context.Context) ([]float64, error) {
	y, err := d.Simulated.Measure(ctx)
	if err != nil {
		return nil, err
	}
	y = slices.Clone(y)
	for i, deviation := range d.experiment.Noise {
		y[i] += deviation * d.random.NormFloat64()
	}
	return y, nil
}

func (d *disturbed) Apply(ctx context.Context, u []float64) error { return d.ApplyLate(ctx, u, u, 0) }

// ApplyLate holds the disturbance for the period, at its value at the tick.
func (d *disturbed) ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error {
	before, u = slices.Clone(before), slices.Clone(u)
	t := float64(d.elapsed) / float64(time.Second)
	values, err := d.experiment.Disturbance.Append(d.values[:0], []float64{t})
	if err != nil {
		return fmt.Errorf("in the disturbance at t = %v: %w", t, err)
	}
	d.values = values
	for i, value := range values {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("the disturbance %s is %v at t = %v", d.experiment.Disturbance.Describe(i), value, t)
		}
		before[i], u[i] = before[i]+value, u[i]+value
	}
	d.elapsed += d.period
	return d.Simulated.ApplyLate(ctx, before, u, delay)
}

func (d *disturbed) State() []float64 {
	if p, ok := d.Simulated.(interface{ State() []float64 }); ok {
		return p.State()
	}
	return nil
}

func (d *disturbed) Wheels() []float64 {
	if p, ok := d.Simulated.(interface{ Wheels() []float64 }); ok {
		return p.Wheels()
	}
	return nil
}

func (d *disturbed) Warning() string {
	if p, ok := d.Simulated.(interface{ Warning() string }); ok {
		return p.Warning()
	}
	return ""
}

func (d *disturbed) Limiter() func([]float64) []float64 {
	if p, ok := d.Simulated.(robot.Limited); ok {
		return p.Limiter()
	}
	return slices.Clone
}

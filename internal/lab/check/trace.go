package check

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/shared/law"
)

// A trace has an entry for each step of one robot.
type trace struct {
	steps []step
	err   error // what ended it early
}

type step struct {
	r, y, xc []float64
	acting   []float64
	u, got   []float64 // what the law gave, and what the plant made of it
	warning  string
	peak     peak
}

// A peak is the signal that came nearest to its limit.
type peak struct {
	size, share float64
	stage       *law.Law
	index       int
}

// repeatable returns the robot with the same noise in every run.
func repeatable(r *plan.Robot) *plan.Robot {
	seeded := *r
	seeded.Experiment.Seed = new(uint64)
	return &seeded
}

// runGroup returns each robot's trace over so many steps, none of them missed. If limit is
// not 0, it ends that long after the plants have started, with context.DeadlineExceeded.
func runGroup(ctx context.Context, group []*plan.Robot, rounding sim.Rounding, steps int, limit time.Duration) []trace {
	traces, peaks := make([]trace, len(group)), make([]peak, len(group))
	stepper := sim.NewStepper(group, rounding, plan.Opening{})
	for i, l := range stepper.Loops {
		l.OnColumn = watchPeak(group[i], &peaks[i])
	}
	defer stepper.Stop()
	err := stepper.Start(ctx)
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	for k := 0; k < steps && err == nil; k++ {
		var rows []sim.Row
		rows, err = stepper.Round(ctx, k)
		for i, row := range rows {
			if row.U != nil {
				traces[i].steps = append(traces[i].steps, step{r: row.R, y: row.Y, xc: row.XC, acting: row.Acting, u: row.U, got: row.Limit(row.U), warning: row.Warning, peak: peaks[i]})
			}
		}
		clear(peaks)
		err = cmp.Or(err, ctx.Err())
	}
	for i := range traces {
		traces[i].err = err
	}
	return traces
}

// watchPeak returns what keeps in highest the signal that is nearest to its limit.
func watchPeak(r *plan.Robot, highest *peak) func(*law.Law, []float64) {
	traits, limits := r.Design.Traits(), map[*law.Law]float64{}
	for _, stage := range r.Law.Distinct() {
		limits[stage] = precision.SignalLimit(stage, r.Precision.Lattice)
	}
	return func(stage *law.Law, column []float64) {
		for j, x := range column[:traits.OwnSignals(stage)] {
			if size := math.Abs(x); size/limits[stage] > highest.share {
				*highest = peak{size, size / limits[stage], stage, j}
			}
		}
	}
}

// motion returns how far each output moves, or stays from its reference.
func (t trace) motion() []float64 {
	spans := make([]float64, len(t.steps[0].y))
	for i := range spans {
		low, high := math.Inf(1), math.Inf(-1)
		for _, s := range t.steps {
			if low, high = min(low, s.y[i]), max(high, s.y[i]); len(s.r) == len(s.y) {
				low, high = min(low, s.r[i]), max(high, s.r[i])
			}
		}
		spans[i] = high - low
	}
	return spans
}

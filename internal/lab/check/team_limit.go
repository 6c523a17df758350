package check

import (
	"cmp"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/plan"
)

// teamLimits names what can take a total past its limit, however well the law shares that.
func teamLimits(s *plan.Plan) (findings []Finding) {
	if !s.Whole() {
		return nil
	}
	for i, total := range s.Robots[0].Totals {
		if total.Limited() {
			findings = append(findings, teamLimit(s, i)...)
		}
	}
	return findings
}

func teamLimit(s *plan.Plan, total int) (findings []Finding) {
	var safeSum, rounding float64
	var slow, waiting []string
	driven := false
	for _, r := range s.Robots {
		if total >= len(r.Totals) {
			continue
		}
		p := newPart(r, r.Totals[total])
		safeSum += p.of(p.safe)
		for i := range p.safe {
			slope := p.with(i, p.safe[i]+1) - p.of(p.safe)
			driven, rounding = driven || slope != 0, rounding+p.rounding(i)
			if (slope > 0 && isBounded(i, r.Changes.Low)) || (slope < 0 && isBounded(i, r.Changes.High)) {
				slow = append(slow, r.ID)
			}
		}
		if r.Reference.Moves() && !r.Reference.FollowsTime {
			waiting = append(waiting, r.ID)
		}
	}
	if !driven {
		return nil
	}
	warn := func(format string, args ...any) {
		f := findingf(Warning, "limit", format, args...)
		f.Text = s.Robots[0].Totals[total].Label + ": " + f.Text
		findings = append(findings, f)
	}
	lowest, highest := limitRange(s.Robots[0], total)
	if safeSum > lowest+1e-9*math.Abs(lowest) {
		warn("the safe inputs sum to %.6g, and the limit can be %.6g, so a miss breaks it", safeSum, lowest)
	}
	if rounding > 0 {
		warn("the devices round their inputs, which can add %.2g to the sum: give their points round: down, or leave that much room", rounding)
	}
	if slow != nil {
		warn("du_max keeps %s from giving way as fast as the law asks, so the sum can pass the limit meanwhile", some(slices.Compact(slow)))
	}
	if waiting != nil && lowest < highest {
		warn("the limit changes, and the reference of %s waits during a miss, so members then keep to an old one: give reference.clock: time", some(waiting))
	}
	return findings
}

// limitRange returns what the limit can be in a run. An operator's set-point counts
// as far as it is bounded.
func limitRange(r *plan.Robot, total int) (lowest, highest float64) {
	lowest, highest = math.Inf(1), math.Inf(-1)
	for k := range min(wantedSteps(r), mostSteps) {
		references := [][]float64{r.Reference.At(k)}
		if r.Reference.FromPlant {
			references = [][]float64{r.Plant.SetPoints.Low, r.Plant.SetPoints.High}
		}
		for _, reference := range references {
			if limit := r.Totals[total].Limit(reference, float64(k)*r.Period.Seconds()); math.Abs(limit) <= math.MaxFloat64 {
				lowest, highest = min(lowest, limit), max(highest, limit)
			}
		}
	}
	return lowest, highest
}

// A part is what one member adds to a total, at the start and with y at zero.
type part struct {
	robot *plan.Robot
	total plan.Total
	safe  []float64 // as it is written
}

func newPart(r *plan.Robot, total plan.Total) part {
	p := part{r, total, slices.Clone(r.SafeInput)}
	if d := r.Plant.Device; d != nil && !r.Plant.Steered {
		for i, point := range d.U {
			p.safe[i] = point.Written(p.safe[i])
		}
	}
	return p
}

func (p part) of(u []float64) float64 {
	return p.total.Of(u, make([]float64, p.robot.Law.Shape().Measurements), p.robot.Reference.At(0), 0)
}

// with returns the part if input i is x, and the others are safe.
func (p part) with(i int, x float64) float64 {
	u := slices.Clone(p.safe)
	u[i] = x
	return p.of(u)
}

func isBounded(i int, bounds []float64) bool { return i < len(bounds) && !math.IsInf(bounds[i], 0) }

// rounding returns about the most that the device adds to the part by rounding input i.
func (p part) rounding(i int) (most float64) {
	d := p.robot.Plant.Device
	if d == nil || p.robot.Plant.Steered {
		return 0
	}
	point := d.U[i]
	step, exact := math.Abs(cmp.Or(point.Scale, 1)), point.Written(max(p.safe[i], point.Least))
	for _, fraction := range []float64{-0.501, 0.499, 0.501} {
		x := exact + fraction*step
		low, high := point.Range()
		if written := point.Written(x); x >= max(low, point.Least) && x <= high && math.Abs(written-x) > step/4 {
			most = max(most, p.with(i, written)-p.with(i, x))
		}
	}
	return most
}

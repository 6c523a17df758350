package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
)

// mostApart is how many signals of a kind have a column for their own size.
const mostApart = 16

// signals are the outputs or the inputs of a plan's robots.
type signals struct {
	names []plan.Name // of the first robot that has the most
	unit  string      // that all share, or ""
	mixed bool        // they differ in their units, or may
}

func signalsOf(p *plan.Plan, namesOf func(*plan.Robot) []plan.Name) (s signals) {
	var all []plan.Name
	for _, r := range p.Distinct() {
		all = append(all, namesOf(r)...)
		if len(namesOf(r)) > len(s.names) {
			s.names = namesOf(r)
		}
	}
	s.unit = plan.SharedUnit(all)
	s.mixed = s.unit == "" && slices.ContainsFunc(all, func(n plan.Name) bool { return n != all[0] })
	return s
}

func outputNames(r *plan.Robot) []plan.Name { return r.Names.Y }
func inputNames(r *plan.Robot) []plan.Name  { return r.Names.U }

// apart returns the signals that must each be measured by itself.
func (s signals) apart() []plan.Name {
	if !s.mixed {
		return nil
	}
	return s.names[:min(len(s.names), mostApart)]
}

// sizes are the rms of some signals, over all robots and evenly spaced periods.
type sizes struct {
	all  float64 // of their length as one vector
	each []float64
}

func (s sizes) of(i int) float64 {
	if i >= len(s.each) {
		return math.NaN()
	}
	return s.each[i]
}

// measure counts a robot towards one signal only if it has that under the same name.
func (s signals) measure(f *fleet.Fleet, namesOf func(*plan.Robot) []plan.Name, valuesOf func(record.Sample) []float64) sizes {
	var lengths []float64
	entries := make([][]float64, len(s.apart()))
	for _, m := range f.Members {
		names := namesOf(m.Plan)
		for _, sample := range m.Trace.View().Controlled() {
			v := valuesOf(sample)
			if len(v) > 0 {
				lengths = append(lengths, floats.Norm(v, 2))
			}
			for i := range min(len(entries), len(v)) {
				if names[i] == s.names[i] {
					entries[i] = append(entries[i], v[i])
				}
			}
		}
	}
	out := sizes{all: rms(lengths)}
	for _, values := range entries {
		out.each = append(out.each, rms(values))
	}
	return out
}

// rms cannot overflow. It is NaN for no values.
func rms(values []float64) (size float64) {
	if len(values) == 0 {
		return math.NaN()
	}
	root := math.Sqrt(float64(len(values)))
	for _, x := range values {
		size = math.Hypot(size, x/root)
	}
	return size
}

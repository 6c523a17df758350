package scenario

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// tolerableGainError is how far quantising may move a gain without a warning.
const tolerableGainError = 0.01

func controllerType(n yamlfile.Node) string { return n.Get("type").Choice("pi", "pid", "statespace") }

// referenceWidth returns the length of r if the plant fixes it, and otherwise 0.
func (s *Scenario) referenceWidth(controller yamlfile.Node) int {
	if controllerType(controller) == "statespace" {
		return 0
	}
	return max(s.Plant.outputs, 0)
}

func (s *Scenario) readController(n, crypto, reference yamlfile.Node) {
	var spec law.Spec
	switch kind := controllerType(n); kind {
	case "statespace":
		spec = s.readStateSpace(n.Keys("name", "type", "A", "B", "C", "D", "E", "F", "x0"))
	case "pid":
		spec = s.readPID(n.Keys("name", "type", "kp", "ki", "kd", "x0"), true)
	default:
		spec = s.readPID(n.Keys("name", "type", "kp", "ki", "x0"), false)
	}
	if n.Err() != nil {
		return
	}
	if width := s.Reference.width(); width == unknown {
		s.Reference = Constant(make([]float64, spec.References))
	} else if width != spec.References {
		reference.Failf("r has %d values, but the controller takes %d", width, spec.References)
	}
	spec.Name = n.Get("name").Text(controllerType(n))
	spec.Delta, spec.GainDelta = crypto.Get("delta").Positive(law.DefaultDelta), crypto.Get("gain_delta").Positive(law.DefaultDelta)
	s.InitialState = vector(n.Get("x0"), spec.States)
	l, err := law.New(spec)
	if err != nil {
		n.Fail(err)
		return
	}
	s.Law = l.Staged()
	s.reviewGains(l)
}

func (s *Scenario) readPID(n yamlfile.Node, derivative bool) law.Spec {
	gains := []matrix{readMatrix(n.Get("kp")), readMatrix(n.Get("ki")), readMatrix(n.Get("kd"))}
	if !slices.ContainsFunc(gains, func(m matrix) bool { return m.rows != nil }) {
		n.Failf("needs a gain, such as kp")
	}
	p := s.Plant
	if p.inputs != unknown && p.outputs != unknown && p.inputs != p.outputs {
		n.Failf("needs as many inputs as outputs, but the plant has %d and %d\nhint: use type: statespace", p.inputs, p.outputs)
	}
	size := max(p.inputs, p.outputs)
	if size == unknown { // an exec plant that does not say
		size = max(s.Reference.width(), 1)
		for _, m := range gains {
			if m.rows != nil {
				size = max(size, len(m.rows[0]))
			}
		}
	}
	if size > wire.MaxRows {
		n.Failf("has %d channels, and the limit is %d signals in all", size, wire.MaxRows)
		return law.Spec{}
	}
	var k [3][][]float64
	for i, m := range gains {
		switch {
		case m.rows == nil:
			k[i] = diagonal(make([]float64, size))
		case m.isScalar():
			k[i] = diagonal(slices.Repeat(m.rows[0], size))
		case m.flat && len(m.rows[0]) == size:
			k[i] = diagonal(m.rows[0])
		default:
			k[i] = m.fit(&size, &size, "inputs × outputs")
		}
	}
	if derivative {
		return law.PID(k[0], k[1], k[2], s.Period.Seconds())
	}
	return law.PI(k[0], k[1], s.Period.Seconds())
}

func (s *Scenario) readStateSpace(n yamlfile.Node) (spec law.Spec) {
	x, r, y, u := unknown, s.Reference.width(), s.Plant.outputs, s.Plant.inputs
	spec.A = readMatrix(n.Get("A")).fit(&x, &x, "square")
	spec.B = readMatrix(n.Get("B")).fit(&x, &y, "states × measurements")
	spec.C = readMatrix(n.Get("C")).fit(&u, &x, "inputs × states")
	spec.D = readMatrix(n.Get("D")).fit(&u, &y, "inputs × measurements")
	spec.E = readMatrix(n.Get("E")).fit(&x, &r, "states × references")
	spec.F = readMatrix(n.Get("F")).fit(&u, &r, "inputs × references")
	spec.Shape = law.Shape{States: max(x, 0), References: max(r, 0), Measurements: y, Inputs: u}
	switch used := spec.E != nil || spec.F != nil; {
	case spec.C == nil && spec.D == nil && spec.F == nil:
		n.Failf("needs C, D or F, or else u is always zero")
	case y == unknown:
		n.Failf("needs B or D, or plant.outputs, to give the length of y")
	case used && s.Reference.width() == unknown:
		s.warnf("the controller has E or F but the scenario has no reference, so r is zero")
	case !used && r != unknown:
		s.warnf("the controller has neither E nor F, so the reference has no effect")
	}
	return spec
}

// reviewGains warns of the gains that quantising changes most.
func (s *Scenario) reviewGains(l *law.Law) {
	_, step := l.Deltas()
	quantised := l.Quantised()
	var zeroed, coarse []string
	for i, row := range l.Gains() {
		for j, gain := range row {
			got := float64(quantised[i][j]) * step
			// What is below 1e-12 is the rounding noise of a design tool.
			if math.Abs(got-gain) <= max(tolerableGainError*math.Abs(gain), min(1e-12, step/1e3)) {
				continue
			}
			place := fmt.Sprintf("%.6g from %s to %s", gain, l.SignalName(j), l.ResultName(i))
			if got == 0 {
				zeroed = append(zeroed, place)
			} else {
				coarse = append(coarse, fmt.Sprintf("%s, which becomes %.6g", place, got))
			}
		}
	}
	if len(zeroed) > 0 {
		s.warnf("gain_delta %v quantises %d of the gains to zero, such as %s", step, len(zeroed), zeroed[0])
	}
	if len(coarse) > 0 {
		s.warnf("gain_delta %v changes %d of the gains by over %v%%, such as %s", step, len(coarse), 100*tolerableGainError, coarse[0])
	}
}

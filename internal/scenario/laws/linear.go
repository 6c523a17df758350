package laws

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

func piType() controllerType {
	return controllerType{
		name: "pi", keys: []string{"kp", "ki", "x0", "anti_windup", "wrap"},
		read: func(s *reader, n yamlfile.Node) control.Design { return s.readPID(n, false) }, fixedSteps: true,
	}
}

func pidType() controllerType {
	return controllerType{
		name: "pid", keys: []string{"kp", "ki", "kd", "x0", "filter", "derivative_on", "anti_windup", "wrap"},
		read: func(s *reader, n yamlfile.Node) control.Design { return s.readPID(n, true) }, fixedSteps: true,
	}
}

func stateSpaceType() controllerType {
	return controllerType{
		name: "statespace", keys: []string{"A", "B", "C", "D", "E", "F", "x0", "continuous"},
		read: (*reader).readStateSpace, anyReference: true, fixedSteps: true,
	}
}

func transferType() controllerType {
	return controllerType{
		name: "tf", keys: []string{"num", "den", "continuous", "wrap"},
		read: (*reader).readTransferLaw,
	}
}

// channels returns the length of r, y and u for a controller on r − y. An exec
// plant that does not say has as many as the reference, or the guess.
func (s *reader) channels(n yamlfile.Node, guess int) int {
	p := s.Plant
	if p.Inputs != plan.Unknown && p.Outputs != plan.Unknown && p.Inputs != p.Outputs {
		n.Failf("needs as many inputs as outputs, but the plant has %d and %d\nhint: use type: statespace", p.Inputs, p.Outputs)
	}
	size := max(p.Inputs, p.Outputs)
	if size == plan.Unknown {
		size = max(s.Reference.Width(), guess)
	}
	if size > wire.MaxRows {
		n.Failf("has %d channels, and the limit is %d signals in all", size, wire.MaxRows)
	}
	return size
}

// readAngles returns the channels for which n is true.
func readAngles(n yamlfile.Node, channels int) (angles []int) {
	for i, item := range values.OneOrEach(n, channels, "output") {
		if item.Bool(false) {
			angles = append(angles, i)
		}
	}
	return angles
}

func (s *reader) readPID(n yamlfile.Node, derivative bool) control.Design {
	gains := []values.Matrix{values.ReadMatrix(n.Get("kp")), values.ReadMatrix(n.Get("ki")), values.ReadMatrix(n.Get("kd"))}
	if !slices.ContainsFunc(gains, func(m values.Matrix) bool { return m.Rows != nil }) {
		n.Failf("needs a gain, such as kp")
	}
	widest := 1
	for _, m := range gains {
		if m.Rows != nil {
			widest = max(widest, len(m.Rows[0]))
		}
	}
	size := s.channels(n, widest)
	if n.Err() != nil {
		return nil
	}
	const meaning = "inputs × outputs"
	kp, ki, kd := gains[0].Square(size, meaning), gains[1].Square(size, meaning), gains[2].Square(size, meaning)
	filter := n.Get("filter").Duration(0).Seconds()
	c := linear.Linear{Limits: s.readLimits(n, size), Angles: readAngles(n.Get("wrap"), size)}
	c.PID = &linear.PID{
		AntiWindup:    n.Get("anti_windup").Bool(c.Limits.Any()),
		OnMeasurement: n.Get("derivative_on").Choice("error", "measurement") == "measurement",
	}
	if c.PID.AntiWindup && !c.Limits.Any() && !s.Plant.Wheeled() {
		s.Warnf("anti_windup has no effect without u_min, u_max or du_max")
	}
	switch {
	case n.Err() != nil:
	case derivative:
		c.Spec = linear.FilteredPID(kp, ki, kd, s.Period.Seconds(), filter, c.PID.OnMeasurement)
	default:
		c.Spec = law.PI(kp, ki, s.Period.Seconds())
	}
	return c
}

func (s *reader) readStateSpace(n yamlfile.Node) control.Design {
	var spec law.Spec
	x, r, y, u := plan.Unknown, s.Reference.Width(), s.Plant.Outputs, s.Plant.Inputs
	spec.A = values.ReadMatrix(n.Get("A")).Fit(&x, &x, "square")
	spec.B = values.ReadMatrix(n.Get("B")).Fit(&x, &y, "states × measurements")
	spec.C = values.ReadMatrix(n.Get("C")).Fit(&u, &x, "inputs × states")
	spec.D = values.ReadMatrix(n.Get("D")).Fit(&u, &y, "inputs × measurements")
	spec.E = values.ReadMatrix(n.Get("E")).Fit(&x, &r, "states × references")
	spec.F = values.ReadMatrix(n.Get("F")).Fit(&u, &r, "inputs × references")
	spec.Shape = law.Shape{States: max(x, 0), References: max(r, 0), Measurements: y, Inputs: u}
	switch used := spec.E != nil || spec.F != nil; {
	case spec.C == nil && spec.D == nil && spec.F == nil:
		n.Failf("needs C, D or F, or else u is always zero")
	case y == plan.Unknown:
		n.Failf("needs B or D, or plant.outputs, to give the length of y")
	case used && s.Reference.Width() == plan.Unknown:
		s.Warnf("the controller has E or F but the scenario has no reference, so r is zero")
	case !used && r != plan.Unknown:
		s.Warnf("the controller has neither E nor F, so the reference has no effect")
	}
	if n.Get("continuous").Bool(false) {
		spec = s.tustin(n, spec)
	}
	return linear.Linear{Spec: spec, Limits: s.readLimits(n, u)}
}

func (s *reader) tustin(n yamlfile.Node, spec law.Spec) law.Spec {
	if n.Err() == nil && spec.States > law.MaxSize {
		n.Failf("has %d states, and the limit is %d", spec.States, law.MaxSize)
	}
	if n.Err() != nil {
		return spec
	}
	spec, err := linear.Tustin(spec, s.Period.Seconds())
	n.Fail(err)
	return spec
}

func (s *reader) readTransferLaw(n yamlfile.Node) control.Design {
	continuous := values.Continuous(n)
	t := s.Transfer(n, continuous)
	size := s.channels(n, 1)
	if size*len(t.B) > law.MaxSize {
		n.Failf("has %d states, and the limit is %d", size*len(t.B), law.MaxSize)
	}
	if n.Err() != nil {
		return nil
	}
	spec := t.OnError(size)
	if continuous {
		spec = s.tustin(n, spec)
	}
	return linear.Linear{Spec: spec, Limits: s.readLimits(n, size), Angles: readAngles(n.Get("wrap"), size)}
}

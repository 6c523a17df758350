package scenario

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

func piType() controllerType {
	return controllerType{
		name: "pi", keys: []string{"kp", "ki", "x0", "anti_windup", "wrap"},
		read: func(s *Scenario, n yamlfile.Node) control.Design { return s.readPID(n, false) }, fixedSteps: true,
	}
}

func pidType() controllerType {
	return controllerType{
		name: "pid", keys: []string{"kp", "ki", "kd", "x0", "filter", "derivative_on", "anti_windup", "wrap"},
		read: func(s *Scenario, n yamlfile.Node) control.Design { return s.readPID(n, true) }, fixedSteps: true,
	}
}

func stateSpaceType() controllerType {
	return controllerType{
		name: "statespace", keys: []string{"A", "B", "C", "D", "E", "F", "x0", "continuous"},
		read: (*Scenario).readStateSpace, anyReference: true, fixedSteps: true,
	}
}

func transferType() controllerType {
	return controllerType{
		name: "tf", keys: []string{"num", "den", "continuous", "wrap"},
		read: (*Scenario).readTransferLaw,
	}
}

// channels returns the length of r, y and u for a controller on r − y. An exec
// plant that does not say has as many as the reference, or the guess.
func (s *Scenario) channels(n yamlfile.Node, guess int) int {
	p := s.Plant
	if p.inputs != unknown && p.outputs != unknown && p.inputs != p.outputs {
		n.Failf("needs as many inputs as outputs, but the plant has %d and %d\nhint: use type: statespace", p.inputs, p.outputs)
	}
	size := max(p.inputs, p.outputs)
	if size == unknown {
		size = max(s.Reference.width(), guess)
	}
	if size > wire.MaxRows {
		n.Failf("has %d channels, and the limit is %d signals in all", size, wire.MaxRows)
	}
	return size
}

// readAngles returns the channels for which n is true.
func readAngles(n yamlfile.Node, channels int) (angles []int) {
	for i, item := range oneOrEach(n, channels, "output") {
		if item.Bool(false) {
			angles = append(angles, i)
		}
	}
	return angles
}

func (s *Scenario) readPID(n yamlfile.Node, derivative bool) control.Design {
	gains := []matrix{readMatrix(n.Get("kp")), readMatrix(n.Get("ki")), readMatrix(n.Get("kd"))}
	if !slices.ContainsFunc(gains, func(m matrix) bool { return m.rows != nil }) {
		n.Failf("needs a gain, such as kp")
	}
	widest := 1
	for _, m := range gains {
		if m.rows != nil {
			widest = max(widest, len(m.rows[0]))
		}
	}
	size := s.channels(n, widest)
	if n.Err() != nil {
		return nil
	}
	const meaning = "inputs × outputs"
	kp, ki, kd := gains[0].square(size, meaning), gains[1].square(size, meaning), gains[2].square(size, meaning)
	filter := n.Get("filter").Duration(0).Seconds()
	c := linear.Linear{Limits: s.readLimits(n, size), Angles: readAngles(n.Get("wrap"), size)}
	c.PID = &linear.PID{
		AntiWindup:    n.Get("anti_windup").Bool(c.Limits.Any()),
		OnMeasurement: n.Get("derivative_on").Choice("error", "measurement") == "measurement",
	}
	if c.PID.AntiWindup && !c.Limits.Any() && !s.Plant.Wheeled() {
		s.warnf("anti_windup has no effect without u_min, u_max or du_max")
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

func (s *Scenario) readStateSpace(n yamlfile.Node) control.Design {
	var spec law.Spec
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
	if n.Get("continuous").Bool(false) {
		spec = s.tustin(n, spec)
	}
	return linear.Linear{Spec: spec, Limits: s.readLimits(n, u)}
}

func (s *Scenario) tustin(n yamlfile.Node, spec law.Spec) law.Spec {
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

// readContinuous reads whether a transfer function is in s, which it must say.
func readContinuous(n yamlfile.Node) bool {
	if !n.Get("continuous").Present() {
		n.Failf("needs continuous: true if num and den are in powers of s, or false if they are in powers of z")
	}
	return n.Get("continuous").Bool(false)
}

// readTransfer reads num and den, of a plant or of a controller.
func (s *Scenario) readTransfer(n yamlfile.Node, continuous bool) linear.Transfer {
	num, den := vector(n.Get("num").Required(), unknown), vector(n.Get("den").Required(), unknown)
	t, err := linear.Realise(num, den, continuous, s.Period.Seconds())
	n.Fail(err)
	return t
}

func (s *Scenario) readTransferLaw(n yamlfile.Node) control.Design {
	continuous := readContinuous(n)
	t := s.readTransfer(n, continuous)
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

// Package laws reads the keys controller and fallback. Each type has a file with its keys,
// its checks and its design, and joins the table in controllerTypes.
package laws

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/law"
)

// tolerableGainError is how far quantising may move a gain without a warning.
const tolerableGainError = 0.01

// controllerTypes lists the values of controller.type. The first is the default.
func controllerTypes() []controllerType {
	return []controllerType{piType(), pidType(), stateSpaceType(), transferType(), mpcType(), lqrType(), networkType(), nonlinearType(), teamType()}
}

// A controllerType is all that one value of controller.type brings.
type controllerType struct {
	name   string
	keys   []string // besides those that every controller has
	read   func(*reader, yamlfile.Node) control.Design
	scheme func() scheme.Scheme // the only one that it can use, or nil

	anyReference bool // r need not be as long as y
	// fixedSteps is for the types of the first release, which keep the steps of
	// quantisation that they had then, unless they are continuous.
	fixedSteps bool
}

func typeOf(controller yamlfile.Node) controllerType {
	return values.Choose(controller.Get("type"), controllerTypes(), func(t controllerType) string { return t.name })
}

// ReferenceWidth returns the length of r if the controller and the plant fix it, and otherwise 0.
func ReferenceWidth(controller yamlfile.Node, p plan.Plant) int {
	if typeOf(controller).anyReference {
		return 0
	}
	return max(p.Outputs, 0)
}

// OnlyScheme returns the controller's type, and the only scheme that it can use. It
// reports false if any will do.
func OnlyScheme(controller yamlfile.Node) (typeName string, only scheme.Scheme, ok bool) {
	t := typeOf(controller)
	if t.scheme == nil {
		return t.name, only, false
	}
	return t.name, t.scheme(), true
}

// A Setting is all that a controller is designed for.
type Setting struct {
	values.Scope
	*values.Warnings
	Plant        plan.Plant
	Reference    plan.Reference
	Scheme       scheme.Scheme
	SignalMax    float64
	Effective    time.Time
	IDs          []string       // of all the scenario's robots, or nil
	Seat         int            // the robot's place among them, from 1
	Team         *plan.Team     // as an earlier robot has it, or nil
	ShareLengths map[string]int // of the named shares, if members give some of their own
}

// A reader fills in one Controller.
type reader struct {
	Setting
	plan.Controller
	crypto   yamlfile.Node
	inherits *plan.Controller // whose bounds a fallback has by default
}

// Read returns the controller that the cloud computes, and the robot's team if it has one.
// The root is that of the robot's keys.
func Read(root yamlfile.Node, setting Setting) (plan.Controller, *plan.Team) {
	n, s := root.Get("controller").Required(), reader{Setting: setting, crypto: root.Get("crypto")}
	s.readController(n, root.Get("reference"), func(fixedSteps bool) precision.Precision {
		return precision.Precision{
			Delta: readStep(s.crypto.Get("delta"), fixedSteps), GainDelta: readStep(s.crypto.Get("gain_delta"), fixedSteps),
			SignalMax: s.SignalMax, Lattice: s.Scheme.Hidden,
		}
	})
	// In a network or in MPC many gains are tiny, and matter as little. A team's stage has none.
	if n.Err() == nil && s.Team == nil && !s.Design.Traits().Dense {
		s.reviewGains(s.Law.Stages()[0])
	}
	return s.Controller, s.Team
}

// ReadFallback returns a second controller for the signals of the first. The robot computes
// it in floating point, so no scheme limits it.
func ReadFallback(n yamlfile.Node, setting Setting, first plan.Controller) plan.Controller {
	if typeOf(n).scheme != nil {
		n.Get("type").Failf("needs a cloud, so it cannot be a fallback")
		return plan.Controller{}
	}
	s, shape := reader{Setting: setting, inherits: &first}, first.Law.Shape()
	s.Plant.Inputs, s.Plant.Outputs, s.Warnings = shape.Inputs, shape.Measurements, new(values.Warnings)
	s.readController(n, n, func(bool) precision.Precision { return precision.Precision{SignalMax: 1e90} })
	if n.Err() == nil && s.Law.Shape().References != shape.References {
		n.Failf("takes %d values of r, but the controller takes %d\nhint: give the scenario a reference that suits both, such as {constant: …}", s.Law.Shape().References, shape.References)
	}
	for _, w := range *s.Warnings {
		setting.Warnf("in the fallback, %s", w)
	}
	return s.Controller
}

func (s *reader) readController(n, reference yamlfile.Node, precisionOf func(fixedSteps bool) precision.Precision) {
	c, t := &s.Controller, typeOf(n)
	c.Type, c.Regulates = t.name, !t.anyReference
	if s.Plant.Inputs == 0 && t.name != TeamType {
		n.Failf("the plant has no input, so this law could not move it\nhint: give the plant a B, an input point, or a dx that uses u1; only a team's member with u: [] needs none")
		return
	}
	c.Design = t.read(s, n.Keys(slices.Concat([]string{"name", "type"}, t.keys, []string{"u_min", "u_max", "du_min", "du_max"})...))
	c.Precision = precisionOf(t.fixedSteps && !n.Get("continuous").Bool(false))
	name := n.Get("name").Text(c.Type)
	if n.Err() != nil {
		return
	}
	var err error
	if s.Law, err = c.Design.Build(name, c.Precision); err != nil {
		n.Fail(err)
		return
	}
	shape := s.Law.Shape()
	if width := s.Reference.Width(); width != plan.Unknown && width != shape.References {
		reference.Failf("r has %d values, but the controller takes %d", width, shape.References)
	}
	s.InitialState = values.Vector(n.Get("x0"), shape.States)
	if c.Outputs.Low == nil {
		c.Outputs = control.Unbounded(shape.Measurements)
	}
}

// readStep returns 0 for an automatic step.
func readStep(n yamlfile.Node, fixedByDefault bool) float64 {
	if n.Is("auto") || (!n.Present() && !fixedByDefault) {
		return 0
	}
	return n.Positive(law.DefaultDelta)
}

// readLimits reads the bounds of u and of its change, for so many inputs.
func (s *reader) readLimits(n yamlfile.Node, inputs int) control.Limits {
	c := &s.Controller
	c.Inputs, c.Changes = values.Bounds(n, "u", inputs), readChanges(n, inputs)
	if from := s.inherits; from != nil {
		inherit(&c.Inputs, from.Inputs, n, []string{"u_min"}, []string{"u_max"})
		inherit(&c.Changes, from.Changes, n, []string{"du_min", "du_max"}, []string{"du_max"})
	}
	return control.Limits{Value: c.Inputs, Change: c.Changes}
}

func readChanges(n yamlfile.Node, inputs int) control.Bounds {
	b := values.Bounds(n, "du", inputs)
	for i, most := range b.High {
		if most < 0 {
			n.Get("du_max").Failf("is %v for u%d, which could then never stay as it is\nhint: du_max is the most that u may rise, and du_min the most that it may fall, as a negative number", most, i+1)
		}
		if b.Low[i] > 0 {
			n.Get("du_min").Failf("is %v for u%d, which could then never stay as it is\nhint: a fall is a negative number", b.Low[i], i+1)
		}
		if !n.Get("du_min").Present() {
			b.Low[i] = -most
		}
	}
	return b
}

// reviewGains warns of the gains that quantising changes most.
func (s *reader) reviewGains(l *law.Law) {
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
		s.Warnf("gain_delta %v quantises %d of the gains to zero, such as %s", step, len(zeroed), zeroed[0])
	}
	if len(coarse) > 0 {
		s.Warnf("gain_delta %v changes %d of the gains by over %v%%, such as %s", step, len(coarse), 100*tolerableGainError, coarse[0])
	}
}

// inherit gives a fallback each bound of the controller that it does not give itself.
func inherit(own *control.Bounds, from control.Bounds, n yamlfile.Node, low, high []string) {
	if !values.HasAny(n, low...) {
		copy(own.Low, from.Low)
	}
	if !values.HasAny(n, high...) {
		copy(own.High, from.High)
	}
}

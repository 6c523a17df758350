package scenario

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/law"
)

// tolerableGainError is how far quantising may move a gain without a warning.
const tolerableGainError = 0.01

// A Controller is what a scenario's law is made from.
type Controller struct {
	Type      string
	Design    control.Design
	Precision precision.Precision
	// These bound u, its change in a period, and y. Only MPC has bounds on y.
	Inputs, Changes, Outputs control.Bounds

	inherits *Controller // whose bounds a fallback has by default
}

// controllerTypes lists the values of controller.type. The first is the default.
func controllerTypes() []controllerType {
	return []controllerType{piType(), pidType(), stateSpaceType(), transferType(), mpcType(), lqrType(), networkType(), nonlinearType(), teamType()}
}

// A controllerType is all that one value of controller.type brings.
type controllerType struct {
	name   string
	keys   []string // besides those that every controller has
	read   func(*Scenario, yamlfile.Node) control.Design
	scheme func() scheme.Scheme // the only one that it can use, or nil

	anyReference bool // r need not be as long as y
	// fixedSteps is for the types of the first release, which keep the steps of
	// quantisation that they had then, unless they are continuous.
	fixedSteps bool
}

func typeOf(controller yamlfile.Node) controllerType {
	return choose(controller.Get("type"), controllerTypes(), func(t controllerType) string { return t.name })
}

// referenceWidth returns the length of r if the plant fixes it, and otherwise 0.
func (s *Scenario) referenceWidth(controller yamlfile.Node) int {
	if typeOf(controller).anyReference {
		return 0
	}
	return max(s.Plant.outputs, 0)
}

// readLaw reads the controller that the cloud computes.
func (s *Scenario) readLaw(n, crypto, reference yamlfile.Node) {
	s.readController(n, reference, func(fixedSteps bool) precision.Precision {
		return precision.Precision{
			Delta: readStep(crypto.Get("delta"), fixedSteps), GainDelta: readStep(crypto.Get("gain_delta"), fixedSteps),
			SignalMax: s.SignalMax, Lattice: s.Scheme.Hidden,
		}
	})
	// In a network or in MPC many gains are tiny, and matter as little.
	if n.Err() == nil && !s.Controller.Design.Traits().Dense {
		s.reviewGains(s.Law.Stages()[0])
	}
}

func (s *Scenario) readController(n, reference yamlfile.Node, precision func(fixedSteps bool) precision.Precision) {
	c, t := &s.Controller, typeOf(n)
	c.Type = t.name
	c.Design = t.read(s, n.Keys(slices.Concat([]string{"name", "type"}, t.keys, []string{"u_min", "u_max", "du_min", "du_max"})...))
	c.Precision = precision(t.fixedSteps && !n.Get("continuous").Bool(false))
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
	if width := s.Reference.width(); width == unknown {
		fromPlant := s.Reference.fromPlant
		s.Reference = Constant(make([]float64, shape.References))
		s.Reference.fromPlant = fromPlant
	} else if width != shape.References {
		reference.Failf("r has %d values, but the controller takes %d", width, shape.References)
	}
	s.InitialState = vector(n.Get("x0"), shape.States)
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
func (s *Scenario) readLimits(n yamlfile.Node, inputs int) control.Limits {
	c := &s.Controller
	c.Inputs, c.Changes = readBounds(n, "u", inputs), readChanges(n, inputs)
	if from := c.inherits; from != nil {
		inherit(&c.Inputs, from.Inputs, n, []string{"u_min"}, []string{"u_max"})
		inherit(&c.Changes, from.Changes, n, []string{"du_min", "du_max"}, []string{"du_max"})
	}
	return control.Limits{Value: c.Inputs, Change: c.Changes}
}

func readChanges(n yamlfile.Node, inputs int) control.Bounds {
	b := readBounds(n, "du", inputs)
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

// readBounds reads NAME_min and NAME_max. One number stands for all, and null for no bound.
func readBounds(n yamlfile.Node, name string, length int) control.Bounds {
	b := control.Unbounded(max(length, 0))
	for _, side := range []struct {
		key    string
		values []float64
		open   []string // the ways to write an infinite bound
	}{
		{name + "_min", b.Low, []string{"none", "-.inf", "-inf"}},
		{name + "_max", b.High, []string{"none", ".inf", "inf", "+.inf", "+inf"}},
	} {
		at := n.Get(side.key)
		items := at.Items()
		switch {
		case !at.Present() || n.Err() != nil:
			continue
		case isFileName(at):
			copy(side.values, vector(at, length))
			continue
		case !at.IsList():
			items = slices.Repeat(items, len(side.values))
		case len(items) != length:
			at.Failf("has %s, but must have %d, or be one number for all", text.Count(len(items), "value"), length)
			continue
		}
		for i, item := range items {
			if !slices.ContainsFunc(side.open, item.Is) {
				side.values[i] = item.Float(side.values[i])
			}
		}
	}
	for i, low := range b.Low {
		if low > b.High[i] {
			n.Get(name+"_min").Failf("the bounds of %s%d cross: %s_min is %v, above %s_max, which is %v", name, i+1, name, low, name, b.High[i])
		}
	}
	return b
}

// perChannel reads a number for all entries, or a list of one for each.
func perChannel(n yamlfile.Node, length int, fallback float64) []float64 {
	if !n.Present() || (!n.IsList() && !isFileName(n)) {
		return slices.Repeat([]float64{n.Float(fallback)}, length)
	}
	return vector(n, length)
}

// square returns a matrix that may be written as a number or as its diagonal.
func (m matrix) square(size int, meaning string) [][]float64 {
	switch {
	case m.rows == nil:
		return diagonal(make([]float64, size))
	case m.isScalar():
		return diagonal(slices.Repeat(m.rows[0], size))
	case m.flat && len(m.rows[0]) == size:
		return diagonal(m.rows[0])
	}
	return m.fit(&size, &size, meaning)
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

// LawID tells this law from any other whose xc would mean something else.
func (s *Scenario) LawID() string {
	h := sha256.New()
	if m, ok := s.Controller.Design.(team.Member); ok {
		fmt.Fprintln(h, hex.EncodeToString(s.Team.Digest()), m.Share, m.Next, m.U, s.params)
	}
	fmt.Fprintln(h, s.Controller.Type, s.Law.Name(), s.Period, s.Law.Shape())
	for _, stage := range s.Law.Distinct() {
		fmt.Fprintln(h, stage.Gains())
	}
	return hex.EncodeToString(h.Sum(nil))
}

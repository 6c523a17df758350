package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/law"
)

func networkType() controllerType {
	return controllerType{
		name: "network", keys: []string{"model", "output", "input", "scale", "offset"},
		read: (*Scenario).readPolicy, anyReference: true,
	}
}

func (s *Scenario) readPolicy(n yamlfile.Node) control.Design {
	model, err := readModel(n.Get("model"), n.Get("output"))
	if n.Get("model").Fail(err); err != nil {
		return nil
	}
	c := control.Network{Model: model, Input: []control.Source{control.Measurement}}
	if n.Get("input").Present() {
		c.Input = nil
		for _, item := range n.Get("input").Items() {
			c.Input = append(c.Input, control.Source(item.Required().Choice("y", "r", "e", "u")))
		}
	}
	inputs := model.Outputs()
	if s.Plant.inputs != unknown && s.Plant.inputs != inputs {
		n.Get("model").Failf("has %s, but the plant takes %s", text.Count(inputs, "output"), text.Count(s.Plant.inputs, "input"))
	}
	c.Shape = s.networkShape(n.Get("input"), c)
	c.Scale, c.Offset = perChannel(n.Get("scale"), inputs, 1), perChannel(n.Get("offset"), inputs, 0)
	c.Limits = s.readLimits(n, inputs)
	return c
}

// networkShape fits the sources to the model's input. What neither the plant nor
// the reference fixes takes the room that is left.
func (s *Scenario) networkShape(n yamlfile.Node, c control.Network) law.Shape {
	count := map[control.Source]int{}
	for _, source := range c.Input {
		count[source]++
	}
	shape := law.Shape{References: s.Reference.width(), Measurements: s.Plant.outputs, Inputs: c.Model.Outputs()}
	r, y, used := &shape.References, &shape.Measurements, count[control.Reference]+count[control.Error] > 0
	room := c.Model.Inputs - count[control.LastInput]*shape.Inputs
	switch {
	case count[control.Measurement]+count[control.Error] == 0:
		n.Failf("must list y or e, or else the network never sees the plant")
		return shape
	case used && *r == unknown:
		s.warnf("the network takes r or e but the scenario has no reference, so r is zero")
	case !used && *r != unknown:
		s.warnf("the network takes neither r nor e, so the reference has no effect")
	}
	switch {
	case count[control.Error] > 0 && *r != unknown && *y != unknown && *r != *y:
		n.Failf("e needs r and y of one length, but they have %d and %d values", *r, *y)
	case count[control.Error] > 0 || (used && *r == unknown && *y == unknown):
		if *y = max(*r, *y); *y == unknown {
			*y = max(room/(len(c.Input)-count[control.LastInput]), 1)
		}
		*r = *y
	case *y == unknown:
		*y = max((room-count[control.Reference]**r)/count[control.Measurement], 1)
	case used && *r == unknown:
		*r = max((room-count[control.Measurement]**y)/count[control.Reference], 1)
	}
	if *r = max(*r, 0); count[control.LastInput] > 0 {
		shape.States = shape.Inputs
	}
	checkJoined(n, c, shape)
	return shape
}

func checkJoined(n yamlfile.Node, c control.Network, shape law.Shape) {
	widths := map[control.Source]int{
		control.Reference: shape.References, control.Measurement: shape.Measurements, control.Error: shape.Measurements, control.LastInput: shape.Inputs,
	}
	total, parts := 0, []string(nil)
	for _, source := range c.Input {
		if total += widths[source]; !slices.Contains(parts, fmt.Sprint(source, " has ", widths[source])) {
			parts = append(parts, fmt.Sprint(source, " has ", widths[source]))
		}
	}
	if total != c.Model.Inputs {
		n.Failf("the model takes %d values, but gets %d: %s", c.Model.Inputs, total, strings.Join(parts, ", "))
	}
}

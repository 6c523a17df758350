package laws

import (
	"fmt"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/network"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/onnx"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/shared/law"
)

func networkType() controllerType {
	return controllerType{
		name: "network", keys: []string{"let", "model", "output", "input", "scale", "offset"},
		read: (*reader).readPolicy, anyReference: true,
	}
}

func (s *reader) readPolicy(n yamlfile.Node) control.Design {
	model, err := readModel(n.Get("model"), n.Get("output"))
	if err != nil {
		n.Get("model").Fail(err)
		return nil
	}
	inputs := model.Outputs()
	if s.Plant.Inputs != plan.Unknown && s.Plant.Inputs != inputs {
		n.Get("model").Failf("has %s, but the plant takes %s", text.Count(inputs, "output"), text.Count(s.Plant.Inputs, "input"))
	}
	c := network.Network{Model: model, Input: s.readObservation(n.Get("input"), n.Get("let"), model)}
	c.Scale, c.Offset = values.PerChannel(n.Get("scale"), inputs, 1), values.PerChannel(n.Get("offset"), inputs, 0)
	c.Limits = s.readLimits(n, inputs)
	rescaled := slices.ContainsFunc(c.Scale, func(x float64) bool { return x != 1 }) || slices.ContainsFunc(c.Offset, func(x float64) bool { return x != 0 })
	if n.Err() == nil && rescaled && c.Input.Uses(network.LastInput) {
		s.Warnf("the network's input has u, which is after scale and offset; if it was trained on its own last output, write a in place of u")
	}
	return c
}

// readObservation reads what is joined into a model's input.
func (s *reader) readObservation(n, let yamlfile.Node, model *onnx.Network) (o network.Observation) {
	var formulas []yamlfile.Node
	o.Parts, formulas = readParts(n, model.Inputs)
	o.Shape = s.fitSources(n, o.Parts, model)

	// What is still unknown is as long as the formulas need.
	shape, all := &o.Shape, append([]yamlfile.Node{let}, formulas...)
	shape.Measurements = s.SignalLength("y", shape.Measurements, all...)
	if shape.References == plan.Unknown && s.SignalLength("e", plan.Unknown, all...) > 0 {
		shape.References = shape.Measurements
	}
	shape.References = s.SignalLength("r", shape.References, all...)
	f := s.Formulas()
	for _, source := range network.Sources() {
		f.Signal(string(source), o.Width(source))
	}
	f.Variable("t", 1)
	f.Let(let)
	for _, p := range o.Parts {
		for i, item := range p.Items {
			if item.Source == "" {
				p.Items[i].Formula, formulas = formula.List{f.One(formulas[0])}, formulas[1:]
			}
		}
	}
	f.Finish()
	if n.Err() != nil {
		return o
	}

	switch takesReference := o.Uses(network.Reference) || o.Uses(network.Error); {
	case !o.Uses(network.Measurement) && !o.Uses(network.Error):
		n.Failf("must list y or e, or else the network never sees the plant")
	case takesReference && s.Reference.Width() == plan.Unknown:
		s.Warnf("the network takes r or e but the scenario has no reference, so r is zero")
	case !takesReference && s.Reference.Width() != plan.Unknown:
		s.Warnf("the network takes neither r nor e, so the reference has no effect")
	}
	checkJoined(n, o, model.Inputs)
	return o
}

// readParts leaves each formula as an empty item, and returns their nodes in order.
func readParts(n yamlfile.Node, mostPeriods int) (parts []network.Part, formulas []yamlfile.Node) {
	if !n.Present() {
		return []network.Part{{Items: []network.Item{{Source: network.Measurement}}, Periods: 1}}, nil
	}
	for _, written := range n.Items() {
		part, items := network.Part{Periods: 1}, []yamlfile.Node{written}
		if written.IsMapping() {
			written.Keys("of", "history")
			part.Periods, items = written.Get("history").Required().Int(1, 1, mostPeriods), written.Get("of").Required().Items()
		}
		if len(items) == 0 {
			written.Get("of").Failf("is empty")
		}
		for _, item := range items {
			source := network.Source(strings.ToLower(strings.TrimSpace(values.Source(item))))
			if !slices.Contains(network.Sources(), source) {
				source, formulas = "", append(formulas, item)
			}
			part.Items = append(part.Items, network.Item{Source: source})
		}
		parts = append(parts, part)
	}
	return parts, formulas
}

// fitSources fits whole sources to the model's input. What neither the plant nor the
// reference fixes takes the room that is left, or stays unknown if it is not listed.
func (s *reader) fitSources(n yamlfile.Node, parts []network.Part, model *onnx.Network) law.Shape {
	count := map[network.Source]int{}
	for _, p := range parts {
		for _, item := range p.Items {
			count[item.Source] += p.Periods
		}
	}
	r, y, inputs := s.Reference.Width(), s.Plant.Outputs, model.Outputs()
	rs, ys, es := count[network.Reference], count[network.Measurement], count[network.Error]
	room := model.Inputs - (count[network.LastInput]+count[network.LastAction])*inputs - count[""]
	switch {
	case es > 0 && r != plan.Unknown && y != plan.Unknown && r != y:
		n.Failf("e needs r and y of one length, but they have %d and %d values", r, y)
	case es > 0 || (rs > 0 && ys > 0 && r == plan.Unknown && y == plan.Unknown):
		y = max(r, y)
		if y == plan.Unknown {
			y = max(room/(rs+ys+es), 1)
		}
		r = y
	case ys > 0 && y == plan.Unknown:
		y = max((room-rs*r)/ys, 1)
	case rs > 0 && r == plan.Unknown:
		r = max((room-ys*y)/rs, 1)
	}
	return law.Shape{References: r, Measurements: y, Inputs: inputs}
}

func checkJoined(n yamlfile.Node, o network.Observation, want int) {
	var total int
	for _, p := range o.Parts {
		total += p.Periods * o.Frame(p)
	}
	var widths []string
	for _, source := range network.Sources() {
		if o.Uses(source) {
			widths = append(widths, fmt.Sprint(source, " has ", o.Width(source)))
		}
	}
	if total != want {
		n.Failf("the model takes %d values, but gets %d: %s", want, total, strings.Join(widths, ", "))
	}
}

package onnx

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// This file settles which part of a graph is computed.

// masks is the input by which ML-Agents forbids discrete actions. All are allowed.
const masks = "action_masks"

// observations returns the inputs that are no weights: old exporters list those too.
func (g *graph) observations() []port {
	return slices.DeleteFunc(slices.Clone(g.inputs), func(p port) bool { return g.tensors[p.name] != nil || p.name == masks })
}

// varying returns the values that depend on an observation by more than its shape.
func (g *graph) varying() map[string]bool {
	varies := map[string]bool{}
	for _, p := range g.observations() {
		varies[p.name] = true
	}
	for _, n := range g.nodes {
		onSignal := n.op != "Shape" && slices.ContainsFunc(n.inputs, func(name string) bool { return varies[name] })
		for _, name := range n.outputs {
			varies[name] = onSignal && name != ""
		}
	}
	return varies
}

// chooseOutput returns the output of that name, or with none the first that depends
// on the input. It also returns the others that do.
func (g *graph) chooseOutput(name string) (chosen string, others []string, _ error) {
	varies := g.varying()
	for _, p := range g.outputs {
		if varies[p.name] {
			others = append(others, p.name)
		}
	}
	if others == nil {
		return "", nil, errors.New("no output depends on the model's input")
	}
	chosen = name
	if name == "" {
		chosen = others[0]
		if steady := "deterministic_" + chosen; slices.Contains(others, steady) { // as ML-Agents names it
			chosen = steady
		}
	}
	i := slices.Index(others, chosen)
	if i < 0 {
		return "", nil, fmt.Errorf("no output named %.60q depends on the model's input\nhint: those that do are %s", name, quoted(others))
	}
	return chosen, slices.Delete(others, i, i+1), nil
}

// quoted lists the first few of a file's names.
func quoted(names []string) string {
	const most = 8
	var list []string
	for _, name := range names[:min(len(names), most)] {
		list = append(list, fmt.Sprintf("%.60q", name))
	}
	if len(names) > most {
		list = append(list, "…")
	}
	return strings.Join(list, ", ")
}

// simplify turns x·sigmoid(x) into one node, and a random draw into the likeliest
// one: mean + noise·deviation into the mean, and Multinomial into ArgMax.
func (g *graph) simplify() {
	sigmoidOf, noise := map[string]string{}, map[string]bool{}
	for i, n := range g.nodes {
		if len(n.outputs) != 1 {
			continue
		}
		replace := func(op, input string, attributes map[string]attribute) {
			g.nodes[i] = node{op: op, name: n.name, inputs: []string{input}, outputs: n.outputs, attributes: attributes, drawn: op != "Swish"}
		}
		switch {
		case (n.op == "RandomNormalLike" || n.op == "RandomNormal") && n.float("mean", 0) == 0:
			noise[n.outputs[0]] = true
		case n.op == "Sigmoid" && len(n.inputs) == 1:
			sigmoidOf[n.outputs[0]] = n.inputs[0]
		case n.op == "Multinomial" && len(n.inputs) == 1 && n.int("sample_size", 1) == 1:
			replace("ArgMax", n.inputs[0], map[string]attribute{"axis": {ints: []int64{-1}}})
		}
		if len(n.inputs) != 2 {
			continue
		}
		for j, a := range n.inputs {
			switch b := n.inputs[1-j]; {
			case n.op == "Mul" && noise[b]:
				noise[n.outputs[0]] = true
			case n.op == "Add" && noise[b]:
				replace("Identity", a, nil)
			case n.op == "Mul" && a != "" && sigmoidOf[b] == a:
				replace("Swish", a, nil)
			}
		}
	}
}

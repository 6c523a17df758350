package onnx

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

var errBranches = errors.New("the graph branches and joins again, and only a chain of layers is supported")

// A chain follows the signal from the graph's input to its output.
type chain struct {
	folder
	graph     *graph
	live      map[string]bool // the values that the output depends on, by more than their shape
	constants map[string]tensor
	numbers   int // used so far

	signal  string           // the name of the newest value that depends on the input
	shape   shape            // its shape
	sigmoid string           // if the signal is a sigmoid, then of what
	passed  map[string]shape // the signal's earlier values
}

func follow(g *graph) (*Network, error) {
	c := &chain{graph: g, live: map[string]bool{g.outputs[0].name: true}, constants: map[string]tensor{}, passed: map[string]shape{}}
	if err := c.start(); err != nil {
		return nil, err
	}
	nodes := c.liveNodes()
	if err := c.checkOperators(nodes); err != nil {
		return nil, err
	}
	for _, n := range nodes {
		if err := c.apply(n); err != nil {
			return nil, fmt.Errorf("%s: %w", n, err)
		}
	}
	if c.signal != g.outputs[0].name {
		return nil, fmt.Errorf("the output %.60q does not depend on the first input", g.outputs[0].name)
	}
	return c.finish()
}

func (n node) String() string {
	name := n.name
	if name == "" {
		name = n.outputs[0]
	}
	return fmt.Sprintf("the %s node %.60q", n.op, name)
}

func (n node) gives(values map[string]bool) bool {
	return slices.ContainsFunc(n.outputs, func(name string) bool { return name != "" && values[name] })
}

// liveNodes returns the nodes that the output depends on. A file lists them in an
// order in which they can be computed.
func (c *chain) liveNodes() (nodes []node) {
	used := maps.Clone(c.live)
	for _, n := range slices.Backward(c.graph.nodes) {
		if !n.gives(used) {
			continue
		}
		nodes = append(nodes, n)
		for _, name := range n.inputs {
			used[name], c.live[name] = true, c.live[name] || (n.op != "Shape" && n.gives(c.live))
		}
	}
	slices.Reverse(nodes)
	return nodes
}

// checkOperators names the unsupported ones together, so that one export mends all.
func (c *chain) checkOperators(nodes []node) error {
	var unsupported []string
	varies := map[string]bool{c.signal: true}
	for _, n := range nodes {
		onSignal := n.op != "Shape" && slices.ContainsFunc(n.inputs, func(name string) bool { return varies[name] })
		for _, name := range n.outputs {
			varies[name] = onSignal && name != ""
		}
		known := operators[n.op] != nil || (!onSignal && folds(n.op))
		if quoted := fmt.Sprintf("%.40q", n.op); !known && len(unsupported) < 8 && !slices.Contains(unsupported, quoted) {
			unsupported = append(unsupported, quoted)
		}
	}
	if len(unsupported) > 0 {
		return fmt.Errorf("unsupported operator %s\nhint: a network must be a chain of dense layers, made of %s",
			strings.Join(unsupported, ", "), strings.Join(slices.Sorted(maps.Keys(operators)), ", "))
	}
	return nil
}

// start takes the first input that is no weight: old exporters list those too.
func (c *chain) start() (err error) {
	i := slices.IndexFunc(c.graph.inputs, func(p port) bool { return c.graph.tensors[p.name] == nil })
	if i < 0 {
		return errors.New("the model has no input")
	}
	p := c.graph.inputs[i]
	dims := slices.Clone(p.dims)
	if len(dims) > 1 && (dims[0] < 1 || slices.Max(dims[1:]) > 1) {
		dims[0] = 1 // the batch
	}
	if len(dims) == 0 || slices.Min(dims) < 1 {
		return fmt.Errorf("the input %.60q has no fixed length\nhint: export the model with only its batch dimension free", p.name)
	}
	if c.shape, err = newShape(dims); err != nil || c.shape.size() > maxWidth {
		return fmt.Errorf("the input %.60q has more values than the limit of %d", p.name, maxWidth)
	}
	c.signal, c.network.Inputs = p.name, c.shape.size()
	return nil
}

// A call is a node with its inputs looked up.
type call struct {
	node
	args   []tensor // without values for the signal, and for one that is left out
	signal int      // its place among the inputs, or −1
}

func (c call) has(i int) bool { return i < len(c.args) && c.args[i].values != nil }

func (c *chain) apply(n node) error {
	c.passed[c.signal] = c.shape
	if n.op != "Shape" && !n.gives(c.live) && slices.ContainsFunc(n.inputs, func(name string) bool { return c.passed[name] != nil }) {
		return c.measure(n)
	}
	if n.op == "Mul" && c.sigmoid != "" && (slices.Equal(n.inputs, []string{c.signal, c.sigmoid}) || slices.Equal(n.inputs, []string{c.sigmoid, c.signal})) {
		steps := c.tail().steps
		steps[len(steps)-1] = step{f: func(x float64) float64 { return x * sigmoid(x) }}
		return c.advance(n)
	}
	k := call{node: n, args: make([]tensor, len(n.inputs)), signal: -1}
	for i, name := range n.inputs {
		var err error
		switch passed, varies := c.passed[name]; {
		case name == "":
		case varies && n.op == "Shape":
			k.args[i].shape = passed
		case name == c.signal && k.signal < 0:
			k.signal = i
		case varies:
			err = errBranches
		default:
			k.args[i], err = c.constant(name)
		}
		if err != nil {
			return err
		}
	}
	if k.signal < 0 {
		t, err := evaluate(k)
		if err != nil {
			return err
		}
		c.constants[n.outputs[0]] = t
		return c.count(t)
	}
	if k.signal > 0 && !slices.Contains([]string{"Gemm", "MatMul", "Add", "Sub", "Mul", "Min", "Max"}, n.op) {
		return errors.New("only its first operand may depend on the model's input")
	}
	if err := operators[n.op](c, k); err != nil {
		return err
	}
	return c.advance(n)
}

// measure follows a branch of which only the shape is used, as PyTorch writes one
// for the mean of a distribution.
func (c *chain) measure(n node) (err error) {
	if arithmetic[n.op] == nil {
		return errBranches
	}
	var result shape
	for _, name := range n.inputs {
		operand := tensor{shape: c.passed[name]}
		if operand.shape == nil {
			operand, err = c.constant(name)
		}
		if err == nil {
			result, err = joined(result, operand.shape)
		}
		if err != nil {
			return err
		}
	}
	c.passed[n.outputs[0]] = result
	return nil
}

// advance makes the node's output the signal.
func (c *chain) advance(n node) error {
	used := slices.DeleteFunc(slices.Clone(n.outputs), func(name string) bool { return name == "" || !c.live[name] })
	if len(used) > 1 {
		return errBranches
	}
	if c.sigmoid = ""; n.op == "Sigmoid" {
		c.sigmoid = c.signal
	}
	c.signal = used[0]
	return nil
}

func (c *chain) constant(name string) (tensor, error) {
	t, known := c.constants[name]
	if !known {
		message, stored := c.graph.tensors[name]
		if !stored {
			return t, fmt.Errorf("it needs %.60q, which is neither a constant nor the model's first input", name)
		}
		var err error
		if t, err = decodeTensor(message); err != nil {
			return t, fmt.Errorf("the tensor %.60q: %w", name, err)
		}
		c.constants[name] = t
	}
	return t, c.count(t)
}

// count bounds the work that a small file can cause by using one tensor often.
func (c *chain) count(t tensor) error {
	if c.numbers += len(t.values); c.numbers > maxNumbers {
		return errTooLarge
	}
	return nil
}

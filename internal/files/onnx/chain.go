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
	live      map[string]bool // the values that the output depends on
	constants map[string]tensor
	numbers   int // used so far

	signal  string // the name of the newest value that depends on the input
	shape   shape  // its shape
	sigmoid string // if the signal is a sigmoid, then of what
	passed  map[string]bool
}

func follow(g *graph) (*Network, error) {
	c := &chain{graph: g, live: map[string]bool{g.outputs[0].name: true}, constants: map[string]tensor{}, passed: map[string]bool{}}
	nodes, err := c.liveNodes()
	if err != nil {
		return nil, err
	}
	if err := c.start(); err != nil {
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

// liveNodes returns the nodes that the output depends on. A file lists them in an
// order in which they can be computed.
func (c *chain) liveNodes() ([]node, error) {
	var nodes []node
	var unsupported []string
	for _, n := range slices.Backward(c.graph.nodes) {
		if !slices.ContainsFunc(n.outputs, func(name string) bool { return name != "" && c.live[name] }) {
			continue
		}
		nodes = append(nodes, n)
		for _, name := range n.inputs {
			c.live[name] = true
		}
		if quoted := fmt.Sprintf("%.40q", n.op); operators[n.op] == nil && len(unsupported) < 8 && !slices.Contains(unsupported, quoted) {
			unsupported = append(unsupported, quoted)
		}
	}
	if slices.Reverse(unsupported); len(unsupported) > 0 {
		return nil, fmt.Errorf("unsupported operator %s\nhint: a network must be a chain of dense layers, made of %s",
			strings.Join(unsupported, ", "), strings.Join(slices.Sorted(maps.Keys(operators)), ", "))
	}
	slices.Reverse(nodes)
	return nodes, nil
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
	if n.op == "Mul" && c.sigmoid != "" && (slices.Equal(n.inputs, []string{c.signal, c.sigmoid}) || slices.Equal(n.inputs, []string{c.sigmoid, c.signal})) {
		steps := c.tail().steps
		steps[len(steps)-1] = step{f: func(x float64) float64 { return x * sigmoid(x) }}
		return c.advance(n)
	}
	k := call{node: n, args: make([]tensor, len(n.inputs)), signal: -1}
	for i, name := range n.inputs {
		var err error
		switch {
		case name == "":
		case name == c.signal && k.signal < 0:
			k.signal = i
		case name == c.signal || c.passed[name]:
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
	if k.signal > 0 && !slices.Contains([]string{"Gemm", "MatMul", "Add", "Sub", "Mul"}, n.op) {
		return errors.New("only its first operand may depend on the model's input")
	}
	if err := operators[n.op](c, k); err != nil {
		return err
	}
	return c.advance(n)
}

// advance makes the node's output the signal.
func (c *chain) advance(n node) error {
	used := slices.DeleteFunc(slices.Clone(n.outputs), func(name string) bool { return name == "" || !c.live[name] })
	if len(used) > 1 {
		return errBranches
	}
	c.passed[c.signal], c.sigmoid = true, ""
	if n.op == "Sigmoid" {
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

var arithmetic = map[string]func(a, b float64) float64{
	"Add": func(a, b float64) float64 { return a + b }, "Sub": func(a, b float64) float64 { return a - b },
	"Mul": func(a, b float64) float64 { return a * b }, "Div": func(a, b float64) float64 { return a / b },
}

// evaluate computes a node whose inputs are all constant.
func evaluate(k call) (t tensor, err error) {
	switch f := arithmetic[k.op]; {
	case k.op == "Constant":
		return literal(k.node)
	case k.op == "Identity" && k.has(0):
		return k.args[0], nil
	case k.op == "Reshape" && k.has(0):
		t.values = k.args[0].values
		t.shape, err = reshaped(k.args[0].shape, k)
		return t, err
	case f != nil && k.has(0) && k.has(1):
		larger := k.args[0].shape
		if len(k.args[1].values) > len(k.args[0].values) {
			larger = k.args[1].shape
		}
		var b []float64
		if b, larger, err = k.args[1].broadcast(larger); err == nil {
			t.values, t.shape, err = k.args[0].broadcast(larger)
		}
		for i, a := range t.values {
			t.values[i] = f(a, b[i])
		}
		return t, err
	}
	return t, errors.New("it works on constants alone\nhint: export the model with constant folding")
}

func literal(n node) (tensor, error) {
	if a := n.attributes["value"]; a.tensor != nil {
		return decodeTensor(a.tensor)
	}
	values := slices.Concat(n.attributes["value_float"].floats, n.attributes["value_floats"].floats)
	for _, i := range slices.Concat(n.attributes["value_int"].ints, n.attributes["value_ints"].ints) {
		values = append(values, float64(i))
	}
	if len(values) == 0 {
		return tensor{}, errors.New("it holds no numbers")
	}
	return tensor{shape{len(values)}, values}, nil
}

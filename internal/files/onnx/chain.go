package onnx

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A chain follows the signal from the graph's inputs to one output. Its folder and
// shape are those of the value that is being worked on.
type chain struct {
	folder
	shape shape

	graph     *graph
	weights   *store
	source    Source
	live      map[string]bool // the values that the output depends on, by more than their shape
	constants map[string]tensor
	numbers   int // used so far

	// These are of the values that depend on the input.
	passed   map[string]shape
	branches map[string]Network // what computes each that is still needed
	uses     map[string]int     // how often it will yet be taken
	choices  map[string]bool    // it is made of the whole numbers that ArgMax gives
}

func follow(g *graph, output string, weights *store) (*Network, error) {
	c := &chain{
		graph: g, weights: weights, live: map[string]bool{output: true}, constants: map[string]tensor{},
		passed: map[string]shape{}, branches: map[string]Network{}, uses: map[string]int{output: 1}, choices: map[string]bool{},
	}
	nodes := c.liveNodes()
	if err := c.checkOperators(nodes); err != nil {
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
	n := c.branches[output]
	if len(n.Layers) == 0 {
		return nil, errors.New("the model has no dense layer")
	}
	if err := n.checkFinite(); err != nil {
		return nil, err
	}
	n.Source, n.outputs = c.source, c.passed[output].size()
	return &n, nil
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

func (c *chain) liveOutputs(n node) []string {
	return slices.DeleteFunc(slices.Clone(n.outputs), func(name string) bool { return name == "" || !c.live[name] })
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
		results := 0
		if n.op != "Shape" {
			results = len(c.liveOutputs(n))
		}
		for _, name := range n.inputs {
			used[name], c.live[name] = true, c.live[name] || results > 0
			c.uses[name] += results
		}
	}
	slices.Reverse(nodes)
	return nodes
}

// checkOperators names the unsupported ones together, so that one export mends all.
func (c *chain) checkOperators(nodes []node) error {
	var unsupported []string
	varies := c.graph.varying()
	for _, n := range nodes {
		known := operator(n.op) != nil || (!n.gives(varies) && folds(n.op))
		if !known && len(unsupported) < 10 && !slices.Contains(unsupported, n.op) {
			unsupported = append(unsupported, n.op)
		}
	}
	if len(unsupported) == 0 {
		return nil
	}
	all := slices.Concat(slices.Collect(maps.Keys(operators)), slices.Collect(maps.Keys(functions)), slices.Collect(maps.Keys(tunable)))
	slices.Sort(all)
	return fmt.Errorf("unsupported operator %s\nhint: a network must be a chain of dense layers, made of %s", quoted(unsupported), strings.Join(slices.Compact(all), ", "))
}

// start joins the observations that the output needs into the network's input.
func (c *chain) start() error {
	var needed []string
	total := 0
	for _, p := range c.graph.inputs {
		if c.graph.tensors[p.name] != nil {
			continue
		}
		s, err := p.oneSample()
		switch {
		case err != nil && c.live[p.name]:
			return err
		case err != nil:
		case p.name == masks:
			c.constants[masks], c.source.masked = tensor{shape: s, values: slices.Repeat([]float64{1}, s.size())}, c.live[masks]
		case c.live[p.name]:
			c.passed[p.name] = s
			needed, total = append(needed, p.name), total+s.size()
		default: // its shape may be asked for
			c.passed[p.name] = s
		}
	}
	if total > maxWidth {
		return fmt.Errorf("the inputs have more values than the limit of %d", maxWidth)
	}
	first := 0
	for _, name := range needed {
		c.network, c.shape = Network{Inputs: total}, c.passed[name]
		if len(needed) > 1 {
			c.add(window(first, first+c.shape.size()))
		}
		first += c.shape.size()
		c.save(name)
	}
	c.source.inputs = needed
	return nil
}

// oneSample returns an input's shape in a batch of one.
func (p port) oneSample() (shape, error) {
	dims := slices.Clone(p.dims)
	if len(dims) > 1 && (dims[0] < 1 || slices.Max(dims[1:]) > 1) {
		dims[0] = 1
	}
	if len(dims) == 0 || slices.Min(dims) < 1 {
		return nil, fmt.Errorf("the input %.60q has no fixed length\nhint: export the model with only its batch dimension free", p.name)
	}
	s, err := newShape(dims)
	if err != nil || s.size() > maxWidth {
		return nil, fmt.Errorf("the input %.60q has more values than the limit of %d", p.name, maxWidth)
	}
	return s, nil
}

// A call is a node with its inputs looked up.
type call struct {
	node
	args    []tensor // without values for the signal, and for one that is left out
	signal  int      // its first place among the inputs, or −1
	signals int      // how many inputs depend on the model's
	output  string   // the one that is being computed
	weights *store
}

func (c call) has(i int) bool { return i < len(c.args) && c.args[i].values != nil }

func (c *chain) apply(n node) error {
	if slices.ContainsFunc(n.outputs, func(name string) bool {
		return name != "" && (c.passed[name] != nil || c.constants[name].values != nil)
	}) {
		return errors.New("its output has the name of an earlier value")
	}
	if n.op != "Shape" && !n.gives(c.live) && slices.ContainsFunc(n.inputs, func(name string) bool { return c.passed[name] != nil }) {
		return c.measure(n)
	}
	k, err := c.lookUp(n)
	if err != nil {
		return err
	}
	if k.signal < 0 {
		t, err := evaluate(k)
		if err != nil {
			return err
		}
		c.constants[n.outputs[0]] = t
		return c.count(t)
	}
	c.source.Drawn = c.source.Drawn || n.drawn
	for _, k.output = range c.liveOutputs(n) {
		if err := c.advance(k); err != nil {
			return err
		}
	}
	return nil
}

func (c *chain) lookUp(n node) (call, error) {
	k := call{node: n, args: make([]tensor, len(n.inputs)), signal: -1, weights: c.weights}
	for i, name := range n.inputs {
		var err error
		switch passed, varies := c.passed[name]; {
		case name == "":
		case varies && n.op == "Shape":
			k.args[i].shape = passed
		case varies:
			if k.signal < 0 {
				k.signal = i
			}
			k.signals++
		default:
			k.args[i], err = c.constant(name)
		}
		if err != nil {
			return k, err
		}
	}
	return k, nil
}

// advance computes one output of a node that works on the signal.
func (c *chain) advance(k call) error {
	compute := operator(k.op)
	switch {
	case compute == nil:
		return errBroken
	case k.output != k.outputs[0] && k.op != "Split":
		return errors.New("only its first output is supported")
	case k.signals > 1 && arithmetic[k.op] != nil:
		compute = (*chain).combineBranches
	case k.signals > 1 && k.op != "Concat":
		return errors.New("only one of its operands may depend on the model's input")
	case k.signal > 0 && !slices.Contains([]string{"Gemm", "MatMul", "Add", "Sub", "Mul", "Min", "Max"}, k.op):
		return errors.New("only its first operand may depend on the model's input")
	}
	if err := c.load(k.inputs[k.signal]); err != nil {
		return err
	}
	if err := compute(c, k); err != nil {
		return err
	}
	onlyChoices := reshapers[k.op] != nil || k.op == "Concat"
	for _, name := range k.inputs {
		onlyChoices = onlyChoices && (c.passed[name] == nil || c.choices[name])
		c.uses[name]--
		if c.uses[name] == 0 {
			delete(c.branches, name)
		}
	}
	c.choices[k.output] = onlyChoices || k.op == "ArgMax"
	c.save(k.output)
	return nil
}

// load makes a value the one that is worked on.
func (c *chain) load(name string) error {
	c.network, c.shape = c.branches[name], c.passed[name]
	c.network.Layers = slices.Clone(c.network.Layers)
	c.tail().steps = slices.Clone(c.tail().steps)
	c.copied += len(c.network.Layers) + len(c.tail().steps)
	if c.copied > maxNumbers {
		return errTangled
	}
	return nil
}

func (c *chain) save(name string) {
	if c.uses[name] > 1 {
		c.seal()
	}
	c.branches[name], c.passed[name] = c.network, c.shape
}

// measure follows a branch of which only the shape is used, as PyTorch writes one
// for the mean of a distribution.
func (c *chain) measure(n node) (err error) {
	if arithmetic[n.op] == nil && functions[n.op] == nil {
		return errors.New("only its shape is used, and that cannot be worked out")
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

func (c *chain) constant(name string) (tensor, error) {
	t, known := c.constants[name]
	if !known {
		message, stored := c.graph.tensors[name]
		if !stored {
			return t, fmt.Errorf("it needs %.60q, which is neither a constant nor an input of the model", name)
		}
		var err error
		if t, err = decodeTensor(message, c.weights); err != nil {
			return t, fmt.Errorf("the tensor %.60q: %w", name, err)
		}
		c.constants[name] = t
	}
	return t, c.count(t)
}

// count bounds the work that a small file can cause by using one tensor often.
func (c *chain) count(t tensor) error {
	c.numbers += len(t.values)
	if c.numbers > maxNumbers {
		return errTooLarge
	}
	return nil
}

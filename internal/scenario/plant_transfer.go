package scenario

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant"
)

func transferPlant() plantType {
	return plantType{"tf", []string{"num", "den", "entries", "continuous", "delay"}, (*Scenario).readTransferPlant}
}

func (s *Scenario) readTransferPlant(n yamlfile.Node) {
	p := &s.Plant
	s.readTransferModel(n, p)
	s.delayInputs(n.Get("delay"), p)
	p.open, p.simulated = openSampled, true
}

// An entry is the transfer function from one input to one output.
type entry struct {
	linear.Transfer
	plant.Lag
	output int
}

// readTransferModel reads num and den, or entries, into the model of p. Each entry
// has states of its own, and a column of B.
func (s *Scenario) readTransferModel(n yamlfile.Node, p *Plant) {
	continuous := readContinuous(n)
	var entries []entry
	if n.Get("entries").Present() {
		entries = s.readEntries(n, continuous, p)
	} else {
		entries, p.inputs, p.outputs = []entry{{Transfer: s.readProper(n, continuous)}}, 1, 1
	}
	var states int
	for _, e := range entries {
		states += len(e.B)
	}
	if states > maxPlantStates {
		n.Failf("has %d states, and the limit is %d", states, maxPlantStates)
	}
	if n.Err() != nil {
		return
	}
	m, first := plant.Model{A: zeros(states, states), B: zeros(states, len(entries)), C: zeros(p.outputs, states)}, 0
	for j, e := range entries {
		for i, row := range e.A {
			copy(m.A[first+i][first:], row)
			m.B[first+i][j] = e.B[i]
		}
		copy(m.C[e.output][first:], e.C)
		first += len(e.B)
		if n.Get("entries").Present() {
			p.lags = append(p.lags, e.Lag)
		}
	}
	p.Model, p.X0 = m, make([]float64, states)
	if continuous {
		p.sample(n, s.Period.Seconds())
	}
}

// readEntries returns those that are not zero, and counts the inputs and outputs of p.
func (s *Scenario) readEntries(n yamlfile.Node, continuous bool, p *Plant) (entries []entry) {
	if n.Get("num").Present() || n.Get("den").Present() {
		n.Failf("has both entries and num or den; give each entry its own")
	}
	rows := n.Get("entries").Items()
	for i, row := range rows {
		items := row.Items()
		if i > 0 && len(items) != p.inputs {
			row.Failf("row %d has %s, but the first has %d\nhint: write 0 where an input does not move an output", i+1, text.Count(len(items), "value"), p.inputs)
		}
		p.inputs, p.outputs = len(items), len(rows)
		if max(p.inputs, p.outputs) > maxSignals {
			n.Failf("has %d inputs and %d outputs, and the limit is %d", p.inputs, p.outputs, maxSignals)
		}
		for j, item := range items {
			if n.Err() == nil && !isZeroEntry(item) {
				entries = append(entries, entry{s.readProper(item, continuous), plant.Lag{Input: j, Delay: s.readDelay(item.Get("delay"))}, i})
			}
		}
	}
	if entries == nil {
		n.Get("entries").Failf("has no transfer function that is not zero")
	}
	return entries
}

func isZeroEntry(n yamlfile.Node) bool {
	if !n.IsMapping() {
		if n.IsList() || n.Float(0) != 0 {
			n.Failf("must be 0, or such as {num: 2, den: [5, 1], delay: 3}")
		}
		return true
	}
	num := vector(n.Keys("num", "den", "delay").Get("num").Required(), unknown)
	return !slices.ContainsFunc(num, func(x float64) bool { return x != 0 })
}

// readProper reads the num and den of a plant, whose input cannot show at once.
func (s *Scenario) readProper(n yamlfile.Node, continuous bool) linear.Transfer {
	t := s.readTransfer(n, continuous)
	if t.D != 0 {
		n.Failf("num must have a lower degree than den, since y is measured before u is known")
	}
	return t
}

func zeros(rows, cols int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, rows*cols), cols))
}

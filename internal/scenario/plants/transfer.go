package plants

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control/linear"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/robot/plant"
)

func transferPlant() plantType {
	return plantType{"tf", []string{"num", "den", "entries", "continuous", "delay"}, (*reader).readTransferPlant}
}

func (s *reader) readTransferPlant(n yamlfile.Node) {
	p := &s.Plant
	s.readTransferModel(n, p)
	s.delayInputs(n.Get("delay"), p)
	p.Open, p.Simulated = openSampled, true
}

// An entry is the transfer function from one input to one output.
type entry struct {
	linear.Transfer
	plant.Lag
	output int
}

// readTransferModel reads num and den, or entries, into the model of p. Each entry
// has states of its own, and a column of B.
func (s *reader) readTransferModel(n yamlfile.Node, p *plan.Plant) {
	continuous := values.Continuous(n)
	var entries []entry
	if n.Get("entries").Present() {
		entries = s.readEntries(n, continuous, p)
	} else {
		entries, p.Inputs, p.Outputs = []entry{{Transfer: s.readProper(n, continuous)}}, 1, 1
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
	m, first := plant.Model{A: matrix.Zeros(states, states), B: matrix.Zeros(states, len(entries)), C: matrix.Zeros(p.Outputs, states)}, 0
	for j, e := range entries {
		for i, row := range e.A {
			copy(m.A[first+i][first:], row)
			m.B[first+i][j] = e.B[i]
		}
		copy(m.C[e.output][first:], e.C)
		first += len(e.B)
		if n.Get("entries").Present() {
			p.Lags = append(p.Lags, e.Lag)
		}
	}
	p.Model, p.X0 = m, make([]float64, states)
	if continuous {
		sample(p, n, s.Period.Seconds())
	}
}

// readEntries returns those that are not zero, and counts the inputs and outputs of p.
func (s *reader) readEntries(n yamlfile.Node, continuous bool, p *plan.Plant) (entries []entry) {
	if n.Get("num").Present() || n.Get("den").Present() {
		n.Failf("has both entries and num or den; give each entry its own")
	}
	rows := n.Get("entries").Items()
	for i, row := range rows {
		items := row.Items()
		if i > 0 && len(items) != p.Inputs {
			row.Failf("row %d has %s, but the first has %d\nhint: write 0 where an input does not move an output", i+1, text.Count(len(items), "value"), p.Inputs)
		}
		p.Inputs, p.Outputs = len(items), len(rows)
		if max(p.Inputs, p.Outputs) > s.mostSignals {
			n.Failf("has %d inputs and %d outputs, and the limit is %d", p.Inputs, p.Outputs, s.mostSignals)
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
	num := values.Vector(n.Keys("num", "den", "delay").Get("num").Required(), plan.Unknown)
	return !slices.ContainsFunc(num, func(x float64) bool { return x != 0 })
}

// readProper reads the num and den of a plant, whose input cannot show at once.
func (s *reader) readProper(n yamlfile.Node, continuous bool) linear.Transfer {
	t := s.Transfer(n, continuous)
	if t.D != 0 {
		n.Failf("num must have a lower degree than den, since y is measured before u is known")
	}
	return t
}

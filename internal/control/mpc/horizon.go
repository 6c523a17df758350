package mpc

import (
	"errors"

	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/mat"
)

var errScale = errors.New("the problem overflows over its horizon\nhint: shorten the horizon, or choose units in which A, B, Q and R are nearer to 1")

// A horizon is an MPC problem in the one form that is solved. The state is the
// model's and then its line of inputs, and z is that less its [target]:
//
//	z⁺ = a·z + b·w + drift,  u = the target's input + feed·z + w
//
// A step costs zᵀ·q·z + wᵀ·r·w + 2·zᵀ·pull·lack, where lack is what the target's y
// lacks of r. The feed removes the product of z and w that a weight on Δu would bring.
type horizon struct {
	MPC
	memory memory

	a, b, feed     *mat.Dense
	q, r, terminal *mat.Dense
	pull, lastPull *mat.Dense
	open           *mat.Dense // a without the feed
	shows          *mat.Dense // gives the watched quantities from the state
	rest           equilibrium
	now            *mat.Dense   // the state, as a map of θ, as are the following
	disturbances   [][]float64  // their estimates, or nil
	shove, bias    *mat.Dense   // what those add to the next state, and to the watched quantities
	inputs         []*mat.Dense // of each step's target; the last one stays
}

// pose brings the problem into that form.
func (c MPC) pose() (*horizon, error) {
	// What is asked of x itself needs the model as it was given.
	if c.Observer != nil && !c.States.Any() && (c.P == nil || len(c.P) == len(c.C)) {
		c.Model = withoutHiddenIntegrators(c.Model)
	}
	h := &horizon{MPC: c}
	if err := h.estimate(); err != nil {
		return nil, err
	}
	h.aim()
	return h, h.weigh()
}

// estimate lays out θ, and finds the state and the disturbances in it.
func (h *horizon) estimate() (err error) {
	n, outputs, inputs := len(h.A), len(h.C), len(h.B[0])
	m := memory{known: known{outputs: outputs}, line: h.Line(0)}
	if h.S != nil {
		m.line = h.Line(1)
	}
	if h.remembers() {
		m.inputs = inputs
	}
	if h.Preview {
		m.ahead = h.Horizon
	}
	var f filter
	if h.Observer != nil {
		if f, err = h.Observer.filter(h.Model); err != nil {
			return err
		}
	}
	m.estimates, m.memory = len(f.A), len(f.A)+m.line.Len()
	if h.Observer != nil {
		m.observe(f)
	}
	estimate, line := m.state()
	h.memory, h.now, h.disturbances = m, matrix.Stack(estimate[:n], line), estimate[n:]

	var c *mat.Dense
	h.open, h.b, c = h.With(m.line)
	order := n + len(line)
	h.shows = matrix.Stack(matrix.Rows(c), matrix.Rows(matrix.Identity(order))[:len(h.States.Low)])
	h.shove, h.bias = mat.NewDense(order, m.len(), nil), mat.NewDense(outputs+len(h.States.Low), m.len(), nil)
	var effects *mat.Dense
	if len(h.disturbances) > 0 {
		effects = matrix.Columns(matrix.Stack(f.A[:n], f.C), n, len(h.disturbances))
		added := matrix.Rows(matrix.Product(effects, matrix.Stack(h.disturbances)))
		h.shove.Copy(matrix.Stack(added[:n]))
		h.bias.Copy(matrix.Stack(added[n:]))
	}
	h.rest = h.equilibrium(effects)
	return nil
}

// weigh sets the costs.
func (h *horizon) weigh() error {
	order, inputs := h.b.Dims()
	c, r := matrix.Stack(matrix.Rows(h.shows)[:len(h.C)]), matrix.New(h.R, inputs, inputs)
	h.pull = matrix.Product(c.T(), matrix.Stack(h.Q))
	h.a, h.q, h.r, h.feed = h.open, matrix.Product(h.pull, c), r, mat.NewDense(inputs, order, nil)
	if h.S != nil {
		s, last := matrix.Stack(h.S), mat.NewDense(inputs, order, nil)
		for j := range inputs {
			last.Set(j, len(h.A)+h.memory.line.Start(j), 1)
		}
		h.r = matrix.Sum(r, s)
		h.feed = matrix.Solve(h.r, matrix.Product(s, last))
		moved := matrix.Difference(h.feed, last)
		h.a = matrix.Sum(h.open, matrix.Product(h.b, h.feed))
		h.q = matrix.Sum(h.q, matrix.Sum(matrix.Product(moved.T(), s, moved), matrix.Product(h.feed.T(), r, h.feed)))
	}
	switch len(h.P) {
	case 0:
		return h.weighTheRestOfTime()
	case len(h.C):
		h.lastPull = matrix.Product(c.T(), matrix.Stack(h.P))
		h.terminal = matrix.Product(h.lastPull, c)
	default:
		h.terminal, h.lastPull = matrix.New(h.P, order, order), mat.NewDense(order, len(h.C), nil)
	}
	return nil
}

// weighTheRestOfTime gives the last state the cost of all later steps, without bounds.
func (h *horizon) weighTheRestOfTime() error {
	if err := checkStabilisable(h.open, h.b); err != nil {
		return err
	}
	// A mode on the unit circle may go unweighted, as a position does when only its speed is controlled.
	p, radius := riccati(h.a, h.b, h.q, h.r)
	if radius > 1+1e-5 {
		return errors.New("the cost is not detectable: Q puts no weight on a mode of A that grows\nhint: weigh every state in Q, or give P")
	}
	order, _ := h.b.Dims()
	closed := matrix.Difference(h.a, matrix.Product(h.b, matrix.Solve(matrix.Sum(h.r, matrix.Product(h.b.T(), p, h.b)), matrix.Product(h.b.T(), p, h.a))))
	h.terminal, h.lastPull = p, matrix.Product(matrix.PseudoInverse(matrix.Difference(matrix.Identity(order), closed.T())), h.pull)
	return nil
}

// drift returns the map that gives z⁺ for z = 0 and w = 0: how far from the next
// target the model takes this step's.
func (h *horizon) drift(step int) *mat.Dense {
	order, _ := h.b.Dims()
	from, to := h.target(step), h.target(step+1)
	moved := matrix.Sum(matrix.Product(matrix.Difference(h.open, matrix.Identity(order)), from.state), matrix.Product(h.b, from.input))
	return matrix.Sum(moved, matrix.Sum(h.shove, matrix.Difference(from.state, to.state)))
}

// show returns the map that gives a state's watched quantities, each y less its r of now.
func (h *horizon) show(state *mat.Dense) *mat.Dense {
	rows, cols := h.bias.Dims()
	return matrix.Difference(matrix.Sum(matrix.Product(h.shows, state), h.bias), matrix.New(matrix.Rows(h.memory.reference(0)), rows, cols))
}

// lack returns the map that gives y − r at a step's target.
func (h *horizon) lack(step int) *mat.Dense {
	y := matrix.Stack(matrix.Rows(h.show(h.target(step).state))[:len(h.C)])
	return matrix.Sum(y, matrix.Difference(h.memory.reference(0), h.memory.reference(step)))
}

// sizes returns the largest matrices that a problem of this shape can have.
func (h *horizon) sizes() (plan, round precision.Size) {
	inputs, bounded := len(h.B[0]), h.Horizon*h.boundedEachStep()
	quantities := bounded + inputs - h.planned().Value.Count() - h.planned().Change.Count()
	if h.Plain() {
		return precision.Size{Rows: quantities + h.Horizon*h.watched().Count(), Cols: h.memory.len() - 1}, precision.Size{Rows: quantities, Cols: bounded}
	}
	return precision.Size{Rows: quantities + h.memory.estimates, Cols: h.memory.len() - 1}, precision.Size{Rows: quantities, Cols: h.Horizon * inputs}
}

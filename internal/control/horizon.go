package control

import (
	"errors"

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
		c.Model = c.withoutHiddenIntegrators()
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
	m := memory{known: known{outputs: outputs}, line: h.line(0)}
	if h.S != nil {
		m.line = h.line(1)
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
	m.estimates, m.memory = len(f.A), len(f.A)+m.line.len()
	if h.Observer != nil {
		m.observe(f)
	}
	estimate, line := m.state()
	h.memory, h.now, h.disturbances = m, stack(estimate[:n], line), estimate[n:]

	var c *mat.Dense
	h.open, h.b, c = h.with(m.line)
	order := n + len(line)
	h.shows = stack(rowsOf(c), rowsOf(identity(order))[:len(h.States.Low)])
	h.shove, h.bias = mat.NewDense(order, m.len(), nil), mat.NewDense(outputs+len(h.States.Low), m.len(), nil)
	var effects *mat.Dense
	if len(h.disturbances) > 0 {
		effects = columns(stack(f.A[:n], f.C), n, len(h.disturbances))
		added := rowsOf(product(effects, stack(h.disturbances)))
		h.shove.Copy(stack(added[:n]))
		h.bias.Copy(stack(added[n:]))
	}
	h.rest = h.equilibrium(effects)
	return nil
}

// weigh sets the costs.
func (h *horizon) weigh() error {
	order, inputs := h.b.Dims()
	c, r := stack(rowsOf(h.shows)[:len(h.C)]), matrix(h.R, inputs, inputs)
	h.pull = product(c.T(), stack(h.Q))
	h.a, h.q, h.r, h.feed = h.open, product(h.pull, c), r, mat.NewDense(inputs, order, nil)
	if h.S != nil {
		s, last := stack(h.S), mat.NewDense(inputs, order, nil)
		for j := range inputs {
			last.Set(j, len(h.A)+h.memory.line.start(j), 1)
		}
		h.r = sum(r, s)
		h.feed = solve(h.r, product(s, last))
		moved := difference(h.feed, last)
		h.a = sum(h.open, product(h.b, h.feed))
		h.q = sum(h.q, sum(product(moved.T(), s, moved), product(h.feed.T(), r, h.feed)))
	}
	switch len(h.P) {
	case 0:
		return h.weighTheRestOfTime()
	case len(h.C):
		h.lastPull = product(c.T(), stack(h.P))
		h.terminal = product(h.lastPull, c)
	default:
		h.terminal, h.lastPull = matrix(h.P, order, order), mat.NewDense(order, len(h.C), nil)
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
	closed := difference(h.a, product(h.b, solve(sum(h.r, product(h.b.T(), p, h.b)), product(h.b.T(), p, h.a))))
	h.terminal, h.lastPull = p, product(pseudoInverse(difference(identity(order), closed.T())), h.pull)
	return nil
}

// drift returns the map that gives z⁺ for z = 0 and w = 0: how far from the next
// target the model takes this step's.
func (h *horizon) drift(step int) *mat.Dense {
	order, _ := h.b.Dims()
	from, to := h.target(step), h.target(step+1)
	moved := sum(product(difference(h.open, identity(order)), from.state), product(h.b, from.input))
	return sum(moved, sum(h.shove, difference(from.state, to.state)))
}

// show returns the map that gives a state's watched quantities, each y less its r of now.
func (h *horizon) show(state *mat.Dense) *mat.Dense {
	rows, cols := h.bias.Dims()
	return difference(sum(product(h.shows, state), h.bias), matrix(rowsOf(h.memory.reference(0)), rows, cols))
}

// lack returns the map that gives y − r at a step's target.
func (h *horizon) lack(step int) *mat.Dense {
	y := stack(rowsOf(h.show(h.target(step).state))[:len(h.C)])
	return sum(y, difference(h.memory.reference(0), h.memory.reference(step)))
}

// sizes returns the largest matrices that a problem of this shape can have.
func (h *horizon) sizes() (plan, round size) {
	inputs, bounded := len(h.B[0]), h.Horizon*h.boundedEachStep()
	quantities := bounded + inputs - h.planned().Value.count() - h.planned().Change.count()
	if h.Plain() {
		return size{quantities + h.Horizon*h.watched().count(), h.memory.len() - 1}, size{quantities, bounded}
	}
	return size{quantities + h.memory.estimates, h.memory.len() - 1}, size{quantities, h.Horizon * inputs}
}

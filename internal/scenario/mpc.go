package scenario

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
)

// The keys of mpc that lqr has too.
func lqrKeys() []string {
	return slices.Concat([]string{"horizon", "Q", "R", "S", "P", "u_ref", "observer", "offset_free", "preview"}, modelKeys())
}

func mpcType() controllerType {
	return controllerType{name: "mpc", keys: append(lqrKeys(), "x_min", "x_max", "y_min", "y_max", "rounds"), read: (*Scenario).readMPC}
}

func lqrType() controllerType {
	return controllerType{name: "lqr", keys: lqrKeys(), read: (*Scenario).readLQR}
}

func (s *Scenario) readLQR(n yamlfile.Node) control.Design {
	c := s.readCost(n)
	c.Unplanned, c.Rounds, c.Outputs = true, 1, control.Unbounded(len(c.C))
	return c
}

func (s *Scenario) readMPC(n yamlfile.Node) control.Design {
	c := s.readCost(n)
	if n.Err() != nil {
		return nil
	}
	states, outputs := len(c.A), len(c.C)
	rounds := 5
	if c.Plain() {
		rounds = 10
	}
	c.Rounds, c.Outputs = n.Get("rounds").Int(rounds, 1, mpc.MaxRounds), readBounds(n, "y", outputs)
	switch x := readBounds(n, "x", states); {
	case !x.Any():
	case s.predictsByTransfer(n):
		n.Failf("x_min and x_max need a model with A and B, since a transfer function has no states of its own\nhint: use y_min and y_max")
	case !c.Measured():
		c.States = x
	default:
		for i := range outputs {
			c.Outputs.Low[i], c.Outputs.High[i] = max(c.Outputs.Low[i], x.Low[i]), min(c.Outputs.High[i], x.High[i])
			if c.Outputs.Low[i] > c.Outputs.High[i] {
				n.Failf("the bounds of x%d and those of y%d, which is the same, cross", i+1, i+1)
			}
		}
	}
	s.Controller.Outputs = c.Outputs
	return c
}

// readCost reads all of a problem but what only mpc can plan for.
func (s *Scenario) readCost(n yamlfile.Node) (c mpc.MPC) {
	c.Model = s.readPrediction(n)
	if n.Err() != nil {
		return c
	}
	states, outputs, inputs := len(c.A), len(c.C), len(c.B[0])
	c.Horizon = n.Get("horizon").Int(min(10+c.DeadTime(), mpc.MaxHorizon), 1, mpc.MaxHorizon)
	c.Q = readMatrix(n.Get("Q").Required()).square(outputs, "outputs × outputs")
	if n.Get("S").Present() {
		c.S = readMatrix(n.Get("S")).square(inputs, "inputs × inputs")
	} else {
		n.Get("R").Required()
	}
	c.R = readMatrix(n.Get("R")).square(inputs, "inputs × inputs")
	if last := readMatrix(n.Get("P")); last.rows != nil && !last.isScalar() && len(last.rows[0]) == states && !s.predictsByTransfer(n) {
		c.P = last.square(states, "states × states")
	} else if n.Get("P").Present() {
		c.P = last.square(outputs, "outputs × outputs")
	}
	if n.Get("u_ref").Present() {
		c.URef = perChannel(n.Get("u_ref"), inputs, 0)
	}
	c.Limits, c.Preview, c.Observer = s.readLimits(n, inputs), n.Get("preview").Bool(false), readObserver(n, c.Model)
	if n.Get("offset_free").Bool(false) && c.URef != nil && slices.ContainsFunc(slices.Concat(c.R...), func(x float64) bool { return x != 0 }) {
		s.warnf("R pulls the input towards u_ref, so offset_free leaves an offset; leave out u_ref, or weigh the input by S alone")
	}
	return c
}

// readObserver returns nil if y is the whole state, and nothing asks for an observer.
func readObserver(controller yamlfile.Node, m control.Model) *mpc.Observer {
	n := controller.Get("observer").Keys("process", "measurement", "disturbance")
	o := &mpc.Observer{OffsetFree: controller.Get("offset_free").Bool(false), Disturbance: n.Get("disturbance").Positive(0)}
	if m.Measured() && !o.OffsetFree && !n.Present() {
		return nil
	}
	if n.Get("disturbance").Present() && !o.OffsetFree {
		n.Get("disturbance").Failf("goes with offset_free: true")
	}
	covariance := func(n yamlfile.Node, fallback float64, size int, meaning string) [][]float64 {
		if !n.Present() {
			return diagonal(slices.Repeat([]float64{fallback}, size))
		}
		return readMatrix(n).square(size, meaning)
	}
	o.Process = covariance(n.Get("process"), 1, len(m.A), "states × states")
	o.Measurement = covariance(n.Get("measurement"), 0.01, len(m.C), "outputs × outputs")
	return o
}

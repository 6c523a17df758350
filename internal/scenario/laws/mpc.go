package laws

import (
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/mpc"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scenario/plants"
	"github.com/veriloop/veriloop/internal/scenario/values"
)

// The keys of mpc that lqr has too.
func lqrKeys() []string {
	return slices.Concat([]string{"horizon", "Q", "R", "S", "P", "u_ref", "observer", "offset_free", "preview"}, plants.ModelKeys())
}

func mpcType() controllerType {
	return controllerType{name: "mpc", keys: append(lqrKeys(), "x_min", "x_max", "y_min", "y_max", "rounds"), read: (*reader).readMPC}
}

func lqrType() controllerType {
	return controllerType{name: "lqr", keys: lqrKeys(), read: (*reader).readLQR}
}

func (s *reader) readLQR(n yamlfile.Node) control.Design {
	c := s.readCost(n)
	c.Unplanned, c.Rounds, c.Outputs = true, 1, control.Unbounded(len(c.C))
	return c
}

func (s *reader) readMPC(n yamlfile.Node) control.Design {
	c := s.readCost(n)
	if n.Err() != nil {
		return nil
	}
	states, outputs := len(c.A), len(c.C)
	rounds := 5
	if c.Plain() {
		rounds = 10
	}
	c.Rounds, c.Outputs = n.Get("rounds").Int(rounds, 1, mpc.MaxRounds), values.Bounds(n, "y", outputs)
	switch x := values.Bounds(n, "x", states); {
	case !x.Any():
	case plants.PredictsByTransfer(n, s.Plant):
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
	s.Outputs = c.Outputs
	return c
}

// readCost reads all of a problem but what only mpc can plan for.
func (s *reader) readCost(n yamlfile.Node) (c mpc.MPC) {
	c.Model = plants.ReadPrediction(n, s.Scope, s.Plant)
	if n.Err() != nil {
		return c
	}
	states, outputs, inputs := len(c.A), len(c.C), len(c.B[0])
	c.Horizon = n.Get("horizon").Int(min(10+c.DeadTime(), mpc.MaxHorizon), 1, mpc.MaxHorizon)
	c.Q = values.ReadMatrix(n.Get("Q").Required()).Square(outputs, "outputs × outputs")
	if n.Get("S").Present() {
		c.S = values.ReadMatrix(n.Get("S")).Square(inputs, "inputs × inputs")
	} else {
		n.Get("R").Required()
	}
	c.R = values.ReadMatrix(n.Get("R")).Square(inputs, "inputs × inputs")
	if last := values.ReadMatrix(n.Get("P")); last.Rows != nil && !last.IsScalar() && len(last.Rows[0]) == states && !plants.PredictsByTransfer(n, s.Plant) {
		c.P = last.Square(states, "states × states")
	} else if n.Get("P").Present() {
		c.P = last.Square(outputs, "outputs × outputs")
	}
	if n.Get("u_ref").Present() {
		c.URef = values.PerChannel(n.Get("u_ref"), inputs, 0)
	}
	c.Limits, c.Preview, c.Observer = s.readLimits(n, inputs), n.Get("preview").Bool(false), readObserver(n, c.Model)
	if n.Get("offset_free").Bool(false) && c.URef != nil && slices.ContainsFunc(slices.Concat(c.R...), func(x float64) bool { return x != 0 }) {
		s.Warnf("R pulls the input towards u_ref, so offset_free leaves an offset; leave out u_ref, or weigh the input by S alone")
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
			return matrix.Diagonal(slices.Repeat([]float64{fallback}, size))
		}
		return values.ReadMatrix(n).Square(size, meaning)
	}
	o.Process = covariance(n.Get("process"), 1, len(m.A), "states × states")
	o.Measurement = covariance(n.Get("measurement"), 0.01, len(m.C), "outputs × outputs")
	return o
}

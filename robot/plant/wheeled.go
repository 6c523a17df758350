package plant

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/reference"
)

// Steering describes a robot that takes a speed and a turn rate. Every field must
// be positive, and a limit may be infinite.
type Steering struct {
	Lookahead float64 // m, from the robot's origin to B: the paper's b
	MaxSpeed  float64 // m/s
	MaxTurn   float64 // rad/s
}

// A Base is a plant whose y is x, y and theta, and whose u is a speed and a turn
// rate. [Device] and [Exec] can be one.
type Base interface {
	robot.Operated
	Warning() string
}

// Wheeled feedback-linearises a Base as in the paper: its y is the place of a point B
// ahead of the robot, and its u is B's velocity.
type Wheeled struct {
	base     Base
	steering Steering
	pose     reference.Pose // the last good one
	stall    stallWatch
}

// NewWheeled takes base over: Stop stops it.
func NewWheeled(base Base, s Steering) *Wheeled { return &Wheeled{base: base, steering: s} }

// Measure returns the place of point B.
func (w *Wheeled) Measure(ctx context.Context) ([]float64, error) {
	y, err := w.base.Measure(ctx)
	if err != nil {
		return nil, err
	}
	if len(y) != 3 {
		return nil, fmt.Errorf("a wheeled plant gives x, y and theta, and this one gave %d values", len(y))
	}
	w.pose = reference.Pose{X: y[0], Y: y[1], Theta: y[2]}
	w.stall.measure(w.pose, w.base.Operator().Manual)
	b := w.pose.Ahead(w.steering.Lookahead)
	return []float64{b.X, b.Y}, nil
}

// command returns the speed and the turn rate that give B the velocity u, and the
// share of them that the limits allow. Scaling both keeps B's direction.
func (s Steering) command(theta float64, u []float64) (speed, turn, share float64) {
	sin, cos := math.Sincos(theta)
	speed, turn = cos*u[0]+sin*u[1], (cos*u[1]-sin*u[0])/s.Lookahead
	return speed, turn, min(s.MaxSpeed/math.Abs(speed), s.MaxTurn/math.Abs(turn), 1)
}

// Apply sets the speed and the turn rate, for the heading last measured.
func (w *Wheeled) Apply(ctx context.Context, u []float64) error {
	if err := checkInputs(u, 2); err != nil {
		return err
	}
	command := w.steer(u)
	w.stall.command(command[0], command[1])
	return w.base.Apply(ctx, command)
}

func (w *Wheeled) steer(u []float64) []float64 {
	s := w.steering
	speed, turn, share := s.command(w.pose.Theta, u)
	// Rounding must not carry either past its limit. Adding zero clears a negative zero.
	within := func(x, limit float64) float64 { return min(max(share*x, -limit), limit) + 0 }
	return []float64{within(speed, s.MaxSpeed), within(turn, s.MaxTurn)}
}

// Limiter implements robot.Limited.
func (w *Wheeled) Limiter() func(u []float64) []float64 {
	s, theta := w.steering, w.pose.Theta
	return func(u []float64) []float64 {
		_, _, share := s.command(theta, u)
		return []float64{share * u[0], share * u[1]}
	}
}

// Operator implements robot.Operated. The set-point is a place for B. The base
// reports its speed and turn rate as applied, which become B's velocity.
func (w *Wheeled) Operator() robot.Operator {
	o := w.base.Operator()
	if len(o.Applied) == 2 {
		sin, cos := math.Sincos(w.pose.Theta)
		forward, sideways := o.Applied[0], o.Applied[1]*w.steering.Lookahead
		o.Applied = []float64{cos*forward - sin*sideways, sin*forward + cos*sideways}
	}
	return o
}

// State returns x, y and theta.
func (w *Wheeled) State() []float64 { return []float64{w.pose.X, w.pose.Y, w.pose.Theta} }

// Warning returns that of the base, or says that the robot does not move as it is told.
func (w *Wheeled) Warning() string { return cmp.Or(w.base.Warning(), w.stall.warning()) }

// Pace passes the period on to a base that has a guard.
func (w *Wheeled) Pace(period time.Duration) {
	if guarded, ok := w.base.(interface{ Pace(time.Duration) }); ok {
		guarded.Pace(period)
	}
}

// Stop stops the base.
func (w *Wheeled) Stop() error { return w.base.Stop() }

package plant

import (
	"context"
	"math"
	"time"

	"github.com/veriloop/veriloop/robot/reference"
)

// Drive describes a differential-drive robot, feedback-linearised as in the
// paper: y is the place of a point B ahead of the axle, and u is B's velocity.
// Every field must be positive.
type Drive struct {
	WheelRadius   float64 // m
	Axle          float64 // m
	Lookahead     float64 // m, from the axle to B: the paper's b
	MaxWheelSpeed float64 // rad/s
}

// KheperaIV returns the dimensions of the paper's robot.
func KheperaIV() Drive {
	return Drive{WheelRadius: 0.021, Axle: 0.1047, Lookahead: 0.1, MaxWheelSpeed: 38.7}
}

// A chassis is what simulated and real wheeled robots share.
type chassis struct {
	drive       Drive
	pose        reference.Pose
	right, left float64 // commanded, in rad/s
}

// State returns x, y and theta.
func (c *chassis) State() []float64 { return []float64{c.pose.X, c.pose.Y, c.pose.Theta} }

// Wheels returns the speeds last commanded, right then left, in rad/s.
func (c *chassis) Wheels() []float64 { return []float64{c.right, c.left} }

func (c *chassis) pointB() []float64 {
	b := c.pose.Ahead(c.drive.Lookahead)
	return []float64{b.X, b.Y}
}

// wheels returns the speeds that give B the velocity u, at that heading.
func (d Drive) wheels(theta float64, u []float64) (right, left float64) {
	sin, cos := math.Sincos(theta)
	forward, turn := cos*u[0]+sin*u[1], (cos*u[1]-sin*u[0])/d.Lookahead
	return (forward + turn*d.Axle/2) / d.WheelRadius, (forward - turn*d.Axle/2) / d.WheelRadius
}

// Limiter returns a function that gives the velocity that B really gets for u,
// at the present heading. It is u itself within the wheels' limit.
func (c *chassis) Limiter() func(u []float64) []float64 {
	d, theta := c.drive, c.pose.Theta
	return func(u []float64) []float64 {
		right, left := d.wheels(theta, u)
		share := min(d.MaxWheelSpeed/max(math.Abs(right), math.Abs(left)), 1)
		return []float64{share * u[0], share * u[1]}
	}
}

// steer sets the wheels that give B the velocity u. Past the limit both scale
// together, which keeps the direction.
func (c *chassis) steer(u []float64) {
	d := c.drive
	right, left := d.wheels(c.pose.Theta, u)
	if peak := max(math.Abs(right), math.Abs(left)); peak > d.MaxWheelSpeed {
		right, left = right/peak*d.MaxWheelSpeed, left/peak*d.MaxWheelSpeed
	}
	c.right, c.left = right+0, left+0 // adding zero clears a negative zero
}

// motion returns the distance and the turn that these wheel angles make.
func (d Drive) motion(right, left float64) (distance, turn float64) {
	return d.WheelRadius * (right + left) / 2, d.WheelRadius * (right - left) / d.Axle
}

func (c *chassis) move(distance, heading, turn float64) {
	sin, cos := math.Sincos(heading)
	c.pose = reference.Pose{X: c.pose.X + distance*cos, Y: c.pose.Y + distance*sin, Theta: c.pose.Theta + turn}
}

// DiffDrive simulates the paper's kinematic model, by forward Euler.
type DiffDrive struct {
	chassis
	period float64
}

// NewDiffDrive returns a robot at rest that moves for period seconds a step.
func NewDiffDrive(d Drive, start reference.Pose, period float64) *DiffDrive {
	return &DiffDrive{chassis{drive: d, pose: start}, period}
}

// Measure returns the place of point B.
func (p *DiffDrive) Measure(context.Context) ([]float64, error) { return p.pointB(), nil }

// Apply moves the robot for one period.
func (p *DiffDrive) Apply(ctx context.Context, u []float64) error { return p.ApplyLate(ctx, u, u, 0) }

// ApplyLate implements robot.Simulated. The wheels keep their speeds for delay.
// As on a real robot, the new ones are worked out for the heading last measured.
func (p *DiffDrive) ApplyLate(_ context.Context, _, u []float64, delay time.Duration) error {
	if err := checkInputs(u, 2); err != nil {
		return err
	}
	late := min(delay.Seconds(), p.period)
	right, left := p.right*late, p.left*late
	p.steer(u)
	distance, turn := p.drive.motion(right+p.right*(p.period-late), left+p.left*(p.period-late))
	p.move(distance, p.pose.Theta, turn)
	return nil
}

// Stop stops both wheels.
func (p *DiffDrive) Stop() error {
	p.right, p.left = 0, 0
	return nil
}

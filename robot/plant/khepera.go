package plant

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/veriloop/veriloop/robot/plant/internal/guard"
	"github.com/veriloop/veriloop/robot/plant/internal/khepera"
	"github.com/veriloop/veriloop/robot/reference"
)

// The Khepera IV's units, from K-Team's headers.
const (
	kheperaSpeedUnit = 0.6781e-3 // m/s
	kheperaMaxSpeed  = 1200      // units
	kheperaPulses    = 19456     // a wheel's revolution
)

// kheperaSilence is how long this process may say nothing before the guard stops the wheels.
const kheperaSilence = 300 * time.Millisecond

// Khepera drives a Khepera IV through K-Team's kh4server, and follows its pose
// by odometry. It has been tried against an emulator only.
//
// The robot's wheels keep their speed until a stop arrives. So a Khepera starts a
// guard: a second process of the same program, which ends before main would
// begin. If this process dies, or is suspended for a third of a second, the guard
// stops the wheels, and from then on Measure and Apply fail.
type Khepera struct {
	chassis
	guard   *guard.Guard
	line    khepera.Line      // through the guard
	wheel   *[2]khepera.Wheel // left, right
	warning string
	closed  bool
}

// OpenKhepera opens the serial port, stops the wheels, and takes the robot to be
// at start. Stop closes the port.
func OpenKhepera(ctx context.Context, port string, d Drive, start reference.Pose) (*Khepera, error) {
	g, err := guard.Start(ctx, "the Khepera on "+port, guard.Config{Silence: kheperaSilence, Khepera: port}, 0)
	if err != nil {
		return nil, err
	}
	d.MaxWheelSpeed = min(d.MaxWheelSpeed, kheperaMaxSpeed*kheperaSpeedUnit/d.WheelRadius)
	metres := 2 * math.Pi * d.WheelRadius / kheperaPulses
	k := &Khepera{chassis: chassis{drive: d, pose: start}, guard: g, line: khepera.Line{Lines: g.Lines, Name: port}, wheel: &[2]khepera.Wheel{{Name: "left", Metres: metres}, {Name: "right", Metres: metres}}}
	if _, err = k.command(ctx, khepera.Stop); err == nil {
		err = k.settle(ctx)
	}
	if err != nil {
		_ = k.Stop() // err already says what is wrong with the robot
		return nil, err
	}
	return k, nil
}

// settle takes the first counts. With nothing to compare them to, it waits for two
// readings in a row that agree.
func (k *Khepera) settle(ctx context.Context) (impossible error) {
	for i := range 2 * khepera.Attempts {
		counts, asked, err := k.readEncoders(ctx)
		if err != nil {
			return err
		}
		impossible = k.checkCounts(counts)
		if err := k.accept(counts, asked); err != nil || (i > 0 && impossible == nil) {
			return err
		}
	}
	return fmt.Errorf("the Khepera on %s does not stand still: %w", k.line.Name, impossible)
}

// Measure reads the encoders and returns the place of point B. It reads again if
// the wheels cannot have done what they say, and fails if that goes on.
func (k *Khepera) Measure(ctx context.Context) ([]float64, error) {
	var impossible error
	k.warning = ""
	for range khepera.Attempts {
		counts, asked, err := k.readEncoders(ctx)
		if err != nil {
			return nil, err
		}
		if impossible = k.checkCounts(counts); impossible != nil {
			k.warning = "an impossible encoder reading was set aside"
			continue
		}
		angle := func(i int) float64 { return k.wheel[i].Pulses(counts[i]) * 2 * math.Pi / kheperaPulses }
		distance, turn := k.drive.motion(angle(1), angle(0))
		if turn != 0 {
			distance *= math.Sin(turn/2) / (turn / 2) // the chord of the arc
		}
		k.move(distance, k.pose.Theta+turn/2, turn)
		return k.pointB(), k.accept(counts, asked)
	}
	return nil, fmt.Errorf("the Khepera on %s gave %d impossible readings in a row: %w", k.line.Name, khepera.Attempts, impossible)
}

// Warning says what was wrong in the last Measure that still succeeded.
func (k *Khepera) Warning() string { return k.warning }

func (k *Khepera) checkCounts(counts [2]int32) error {
	now := time.Now()
	return cmp.Or(k.wheel[0].Check(counts[0], now), k.wheel[1].Check(counts[1], now))
}

func (k *Khepera) accept(counts [2]int32, asked time.Time) error {
	if err := cmp.Or(k.wheel[0].Accept(counts[0], asked), k.wheel[1].Accept(counts[1], asked)); err != nil {
		return fmt.Errorf("the Khepera on %s: %w", k.line.Name, err)
	}
	return nil
}

// Apply sets the wheels' speeds.
func (k *Khepera) Apply(ctx context.Context, u []float64) error {
	if err := checkInputs(u, 2); err != nil {
		return err
	}
	k.steer(u)
	command := "D"
	for i, speed := range []float64{k.left, k.right} {
		units := math.Round(speed * k.drive.WheelRadius / kheperaSpeedUnit)
		if !(math.Abs(units) <= kheperaMaxSpeed) {
			return fmt.Errorf("no wheel speeds give u = %v", u)
		}
		k.wheel[i].Order(units*kheperaSpeedUnit, time.Now())
		command += fmt.Sprint(",", int(units))
	}
	_, err := k.command(ctx, command)
	return err
}

// Stop stops the wheels and closes the port. After an error they may still turn.
func (k *Khepera) Stop() error {
	if k.closed {
		return nil
	}
	k.closed, k.right, k.left = true, 0, 0
	return k.guard.Release(khepera.StopLimit+2*khepera.StopTimeout, func() error {
		port, err := khepera.Dial(k.line.Name)
		if err != nil {
			return err
		}
		return port.Halt()
	})
}

// Pace says how often the loop calls at the least. From then on the guard also
// stops the wheels if no call comes for two periods and half a second.
func (k *Khepera) Pace(period time.Duration) { k.guard.Pace(period) }

func (k *Khepera) command(ctx context.Context, text string) (string, error) {
	defer k.guard.Attend()()
	reply, err := k.line.Command(ctx, text)
	return reply, k.guard.Explain(err)
}

func (k *Khepera) readEncoders(ctx context.Context) (counts [2]int32, asked time.Time, err error) {
	asked = time.Now()
	reply, err := k.command(ctx, "R")
	if err != nil {
		return counts, asked, err
	}
	fields := strings.Split(reply, ",")
	for i := range counts {
		n, err := strconv.ParseInt(strings.TrimSpace(fields[min(i+1, len(fields)-1)]), 10, 32)
		if err != nil || len(fields) != 3 {
			return counts, asked, fmt.Errorf("the Khepera on %s sent %.40q for its encoders", k.line.Name, reply)
		}
		counts[i] = int32(n)
	}
	return counts, asked, nil
}

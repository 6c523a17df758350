package plant

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"

	"github.com/veriloop/veriloop/robot/reference"
)

// The Khepera IV's units and kh4server's line, from K-Team's headers.
const (
	kheperaBaud      = 115200
	kheperaSpeedUnit = 0.6781e-3 // m/s
	kheperaMaxSpeed  = 1200      // units
	kheperaPulses    = 19456     // a wheel's revolution
)

// The first command can be ignored, so each is tried more than once.
const (
	kheperaAttempts = 3
	kheperaTimeout  = 250 * time.Millisecond
)

// Khepera drives a Khepera IV through K-Team's kh4server, and follows its pose
// by odometry. It has been tried against an emulator only.
//
// The robot has no watchdog: its wheels keep their speed until a stop arrives.
type Khepera struct {
	chassis
	name     string
	line     *lines
	port     serial.Port
	encoders [2]int32 // left, right
	closed   bool
}

// OpenKhepera opens the serial port, stops the wheels, and takes the robot to be
// at start. Stop closes the port.
func OpenKhepera(ctx context.Context, port string, d Drive, start reference.Pose) (*Khepera, error) {
	p, err := serial.Open(port, &serial.Mode{BaudRate: kheperaBaud})
	if err != nil {
		return nil, fmt.Errorf("opening the Khepera's port %s: %w", port, err)
	}
	d.MaxWheelSpeed = min(d.MaxWheelSpeed, kheperaMaxSpeed*kheperaSpeedUnit/d.WheelRadius)
	k := &Khepera{chassis: chassis{drive: d, pose: start}, name: port, port: p, line: newLines(p, p)}
	if _, err = k.command(ctx, "D,0,0"); err == nil {
		k.encoders, err = k.readEncoders(ctx)
	}
	if err != nil {
		_ = k.Stop() // err already says that the robot does not answer
		return nil, err
	}
	return k, nil
}

// Measure reads the encoders and returns the place of point B.
func (k *Khepera) Measure(ctx context.Context) ([]float64, error) {
	now, err := k.readEncoders(ctx)
	if err != nil {
		return nil, err
	}
	// The differences of int32 are right across a wrap-around.
	angle := func(wheel int) float64 { return float64(now[wheel]-k.encoders[wheel]) * 2 * math.Pi / kheperaPulses }
	distance, turn := k.drive.motion(angle(1), angle(0))
	if turn != 0 {
		distance *= math.Sin(turn/2) / (turn / 2) // the chord of the arc
	}
	k.move(distance, k.pose.Theta+turn/2, turn)
	k.encoders = now
	return k.pointB(), nil
}

// Apply sets the wheels' speeds.
func (k *Khepera) Apply(ctx context.Context, u []float64) error {
	if err := checkInputs(u, 2); err != nil {
		return err
	}
	k.steer(u)
	units := func(speed float64) int { return int(math.Round(speed * k.drive.WheelRadius / kheperaSpeedUnit)) }
	_, err := k.command(ctx, fmt.Sprintf("D,%d,%d", units(k.left), units(k.right)))
	return err
}

// Stop stops the wheels and closes the port. After an error they may still turn.
func (k *Khepera) Stop() error {
	if k.closed {
		return nil
	}
	k.closed, k.right, k.left = true, 0, 0
	// If a command was cut short, its late "d" could pass for the stop's, while
	// the robot flushes the stop itself. So the stop is sent twice.
	_, err := k.command(context.Background(), "D,0,0")
	if err == nil {
		_, err = k.command(context.Background(), "D,0,0")
	}
	k.line.close()
	return errors.Join(err, k.port.Close())
}

func (k *Khepera) readEncoders(ctx context.Context) (counts [2]int32, err error) {
	reply, err := k.command(ctx, "R")
	if err != nil {
		return counts, err
	}
	fields := strings.Split(reply, ",")
	for i := range counts {
		n, err := strconv.ParseInt(strings.TrimSpace(fields[min(i+1, len(fields)-1)]), 10, 32)
		if err != nil || len(fields) != 3 {
			return counts, fmt.Errorf("the Khepera on %s sent %.40q for its encoders", k.name, reply)
		}
		counts[i] = int32(n)
	}
	return counts, nil
}

// command sends one command, and returns the reply that starts with its letter.
func (k *Khepera) command(ctx context.Context, text string) (reply string, err error) {
	for range kheperaAttempts {
		if reply, err = k.attempt(ctx, text); err == nil || ctx.Err() != nil {
			return reply, err
		}
	}
	return "", fmt.Errorf("the Khepera on %s, after %d tries of %s: %w", k.name, kheperaAttempts, text, err)
}

func (k *Khepera) attempt(ctx context.Context, text string) (string, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, kheperaTimeout, errors.New("no answer"))
	defer cancel()
	k.line.unread()
	if err := k.line.send(ctx, text); err != nil {
		return "", err
	}
	for {
		reply, err := k.line.receive(ctx)
		letter, _, _ := strings.Cut(reply, ",")
		switch {
		case err != nil:
			return "", err
		case letter == "$":
			return "", errors.New(`it answered "$", an error`)
		case letter == strings.ToLower(text[:1]):
			return reply, nil
		}
	}
}

// Package khepera speaks to K-Team's kh4server, and judges what its encoders say.
package khepera

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.bug.st/serial"

	"github.com/veriloop/veriloop/robot/plant/internal/process"
)

// Stop is the command that stops both wheels.
const Stop = "D,0,0"

const (
	baud        = 115200
	passTimeout = 50 * time.Millisecond
)

// The first command can be ignored, so each is tried more than once. The stop is
// tried for as long, but more often.
const (
	Attempts    = 3
	Timeout     = 250 * time.Millisecond
	StopTimeout = 100 * time.Millisecond
	StopLimit   = Attempts * Timeout
)

var errNoAnswer = errors.New("no answer")

// A Line speaks to kh4server, directly or through the guard.
type Line struct {
	*process.Lines
	Name string // of the port
}

// A Port is the serial port itself, as a guard's machine.
type Port struct {
	Line
	port serial.Port
}

// Dial opens the port.
func Dial(name string) (*Port, error) {
	port, err := serial.Open(name, &serial.Mode{BaudRate: baud})
	if err != nil {
		return nil, fmt.Errorf("opening the Khepera's port %s: %w", name, err)
	}
	return &Port{Line{process.NewLines(port, port), name}, port}, nil
}

// Pass sends a command, and reports whether it may turn the wheels.
func (p Port) Pass(line string) (moves bool) {
	ctx, cancel := context.WithTimeout(context.Background(), passTimeout)
	defer cancel()
	_ = p.Send(ctx, line) // the robot repeats what gets no answer
	return line[0] == 'D' && line != Stop
}

// Halt stops the wheels, and closes the port.
func (p Port) Halt() error {
	err := p.stopWheels()
	p.Close()
	_ = p.port.Close() // all that was sent has been answered, or never will be
	return err
}

// Command sends one command, and returns the reply that starts with its letter.
func (l Line) Command(ctx context.Context, text string) (reply string, err error) {
	for range Attempts {
		if reply, err = l.attempt(ctx, text, Timeout); err == nil || ctx.Err() != nil {
			return reply, err
		}
	}
	return "", fmt.Errorf("the Khepera on %s, after %d tries of %s: %w", l.Name, Attempts, text, err)
}

// stopWheels takes two answers. If a command was cut short, its late "d" could
// Pass for the stop's, while the robot flushes the stop itself.
func (l Line) stopWheels() error {
	began, answers := time.Now(), 0
	for {
		tried := time.Now()
		_, err := l.attempt(context.Background(), Stop, StopTimeout)
		switch {
		case err == nil && answers == 1:
			return nil
		case err == nil:
			answers++
		case time.Since(began) > StopLimit:
			return fmt.Errorf("the Khepera on %s did not take %s, so its wheels may still turn: %w", l.Name, Stop, err)
		default:
			time.Sleep(StopTimeout/4 - time.Since(tried))
		}
	}
}

func (l Line) attempt(ctx context.Context, text string, timeout time.Duration) (string, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errNoAnswer)
	defer cancel()
	l.Unread()
	if err := l.Send(ctx, text); err != nil {
		return "", err
	}
	for {
		reply, err := l.Receive(ctx)
		switch letter, _, _ := strings.Cut(reply, ","); {
		case err != nil:
			return "", err
		case letter == "$":
			return "", errors.New(`it answered "$", an error`)
		case letter == strings.ToLower(text[:1]):
			return reply, nil
		case letter == "r": // to a reading that was cut short, and the robot flushes as it replies
			return "", errors.New("it answered an earlier command")
		}
	}
}

package plant

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.bug.st/serial"
)

const (
	kheperaBaud = 115200
	kheperaStop = "D,0,0"

	kheperaSilence = 300 * time.Millisecond // of the robot's process, before the guard stops the wheels
)

// The first command can be ignored, so each is tried more than once. The stop is
// tried for as long, but more often.
const (
	kheperaAttempts    = 3
	kheperaTimeout     = 250 * time.Millisecond
	kheperaStopTimeout = 100 * time.Millisecond
	kheperaStopLimit   = kheperaAttempts * kheperaTimeout
)

var errNoAnswer = errors.New("no answer")

// A kheperaLine speaks to kh4server, directly or through the guard.
type kheperaLine struct {
	*lines
	name string // of the port
}

// A kheperaPort is the serial port itself, as a guard's machine.
type kheperaPort struct {
	kheperaLine
	port serial.Port
}

func dialKhepera(name string) (machine, error) {
	port, err := serial.Open(name, &serial.Mode{BaudRate: kheperaBaud})
	if err != nil {
		return nil, fmt.Errorf("opening the Khepera's port %s: %w", name, err)
	}
	return kheperaPort{kheperaLine{newLines(port, port), name}, port}, nil
}

func (p kheperaPort) pass(line string) (moves bool) {
	ctx, cancel := context.WithTimeout(context.Background(), beatInterval)
	defer cancel()
	_ = p.send(ctx, line) // the robot repeats what gets no answer
	return line[0] == 'D' && line != kheperaStop
}

func (p kheperaPort) halt() error {
	err := p.stopWheels()
	p.close()
	_ = p.port.Close() // all that was sent has been answered, or never will be
	return err
}

// command sends one command, and returns the reply that starts with its letter.
func (l kheperaLine) command(ctx context.Context, text string) (reply string, err error) {
	for range kheperaAttempts {
		if reply, err = l.attempt(ctx, text, kheperaTimeout); err == nil || ctx.Err() != nil {
			return reply, err
		}
	}
	return "", fmt.Errorf("the Khepera on %s, after %d tries of %s: %w", l.name, kheperaAttempts, text, err)
}

// stopWheels takes two answers. If a command was cut short, its late "d" could
// pass for the stop's, while the robot flushes the stop itself.
func (l kheperaLine) stopWheels() error {
	began, answers := time.Now(), 0
	for {
		tried := time.Now()
		_, err := l.attempt(context.Background(), kheperaStop, kheperaStopTimeout)
		switch {
		case err == nil && answers == 1:
			return nil
		case err == nil:
			answers++
		case time.Since(began) > kheperaStopLimit:
			return fmt.Errorf("the Khepera on %s did not take %s, so its wheels may still turn: %w", l.name, kheperaStop, err)
		default:
			time.Sleep(kheperaStopTimeout/4 - time.Since(tried))
		}
	}
}

func (l kheperaLine) attempt(ctx context.Context, text string, timeout time.Duration) (string, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errNoAnswer)
	defer cancel()
	l.unread()
	if err := l.send(ctx, text); err != nil {
		return "", err
	}
	for {
		reply, err := l.receive(ctx)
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

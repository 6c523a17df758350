package plant

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/veriloop/veriloop/robot/plant/device"
)

// The guard is the watchdog of every built-in driver: a second process of this
// same program. It alone is connected to the machine, and passes lines between
// that and its standard input and output. When its input ends or falls silent, it
// commands the safe input and exits. So a robot that wakes afterwards has no way
// to the machine.
//
// This file is the guard process; guard.go is the robot's end of it.
const (
	guardVariable = "VERILOOP_GUARD" // makes a process the guard
	guardReady    = "ready"
	guardBeat     = "."

	beatInterval = 50 * time.Millisecond
)

// The guard's exit statuses after a confirmed stop. It explains any other on its
// standard error. Go itself uses 2, for a crash.
const (
	guardReleased = 0 // its input ended
	guardFailed   = 1
	guardTripped  = 10
	guardSignaled = 11
)

// Orders are the first line that a guard reads. They come through its pipe
// because any user can read a command line.
type orders struct {
	Silence time.Duration // how long the robot may say nothing
	// The machine is one of these:
	Khepera string // its port
	Device  *device.Config
}

// A machine is what a guard is connected to.
type machine interface {
	// pass takes a line from the robot without waiting long, and reports whether
	// the line may set the machine going.
	pass(line string) (moves bool)
	// receive returns the next line for the robot.
	receive(ctx context.Context) (string, error)
	// halt commands the safe input, and disconnects.
	halt() error
}

func (o orders) connect() (machine, error) {
	if o.Device != nil {
		return serveDevice(*o.Device)
	}
	return dialKhepera(o.Khepera)
}

// The guard starts before main, so every program that can open a machine has it.
func init() {
	if os.Getenv(guardVariable) == "" {
		return
	}
	status, err := runGuard()
	if err != nil {
		fmt.Fprint(os.Stderr, err)
		status = guardFailed
	}
	os.Exit(status)
}

func runGuard() (status int, err error) {
	signal.Ignore(syscall.SIGPIPE) // an answer to a robot that has died must not end the guard
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	robot := newLines(os.Stdin, os.Stdout)
	var o orders
	line, err := robot.receive(context.Background())
	if err != nil || json.Unmarshal([]byte(line), &o) != nil {
		return 0, errors.New(guardVariable + " is set, but no robot has started this process as its guard")
	}
	// Connecting can take long. A guard that outlived its robot by that much could
	// stop the machine under the next one.
	var m machine
	connected := make(chan error)
	go func() {
		var err error
		m, err = o.connect()
		connected <- err
	}()
	select {
	case err := <-connected:
		if err != nil {
			return 0, err
		}
	case <-robot.in:
		return guardReleased, nil
	case <-signals:
		return guardSignaled, nil
	}
	status = relay(robot, m, o.Silence, signals)
	return status, m.halt()
}

// relay passes lines on until the machine must stop, and says why it must.
func relay(robot *lines, m machine, limit time.Duration, signals <-chan os.Signal) int {
	// If this fails, the input has ended too.
	_ = robot.send(context.Background(), guardReady)

	// Answers go their own way, since a frozen robot reads none.
	var answering sync.WaitGroup
	defer answering.Wait()
	ctx, hungUp := context.WithCancel(context.Background())
	defer hungUp()
	answering.Go(func() {
		defer hungUp()
		for {
			line, err := m.receive(ctx)
			if err != nil {
				return
			}
			_ = robot.send(ctx, line) // as above
		}
	})

	// Silence is counted in ticks, so that a pause of this process is not taken
	// for one of the robot. It counts once the machine has been set going.
	ticker := time.NewTicker(beatInterval)
	defer ticker.Stop()
	for silence, moved := time.Duration(0), false; silence <= limit; {
		select {
		case line, open := <-robot.in:
			if !open {
				return guardReleased
			}
			silence = 0
			if line != guardBeat && m.pass(line) {
				moved = true
			}
		case <-ctx.Done():
			return guardFailed
		case <-ticker.C:
			if moved {
				silence += beatInterval
			}
		case <-signals:
			return guardSignaled
		}
	}
	return guardTripped
}

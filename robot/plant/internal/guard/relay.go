package guard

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
	"github.com/veriloop/veriloop/robot/plant/internal/khepera"
	"github.com/veriloop/veriloop/robot/plant/internal/process"
)

const (
	variable  = "VERILOOP_GUARD" // makes a process the guard
	readyLine = "ready"
	beatLine  = "."

	beatInterval = 50 * time.Millisecond
)

// The guard's exit statuses after a confirmed stop. It explains any other on its
// standard error. Go itself uses 2, for a crash.
const (
	exitReleased = 0 // its input ended
	exitFailed   = 1
	exitTripped  = 10
	exitSignaled = 11
)

// Config is the first line that a guard reads. It comes through its pipe
// because any user can read a command line.
type Config struct {
	Silence time.Duration // how long the robot may say nothing
	// The machine is one of these:
	Khepera string // its port
	Device  *device.Config
}

// A machine is what a guard is connected to.
type machine interface {
	// Pass takes a line from the robot without waiting long, and reports whether
	// the line may set the machine going.
	Pass(line string) (moves bool)
	// Receive returns the next line for the robot.
	Receive(ctx context.Context) (string, error)
	// Halt commands the safe input, and disconnects.
	Halt() error
}

func (c Config) connect() (machine, error) {
	if c.Device != nil {
		return serveDevice(*c.Device)
	}
	return khepera.Dial(c.Khepera)
}

// The guard starts before main, so every program that can open a machine has it.
func init() {
	if os.Getenv(variable) == "" {
		return
	}
	status, err := run()
	if err != nil {
		fmt.Fprint(os.Stderr, err)
		status = exitFailed
	}
	os.Exit(status)
}

func run() (status int, err error) {
	signal.Ignore(syscall.SIGPIPE) // an answer to a robot that has died must not end the guard
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	robot := process.NewLines(os.Stdin, os.Stdout)
	var c Config
	line, err := robot.Receive(context.Background())
	if err != nil || json.Unmarshal([]byte(line), &c) != nil {
		return 0, errors.New(variable + " is set, but no robot has started this process as its guard")
	}
	// Connecting can take long. A guard that outlived its robot by that much could
	// stop the machine under the next one.
	var m machine
	connected := make(chan error)
	go func() {
		var err error
		m, err = c.connect()
		connected <- err
	}()
	select {
	case err := <-connected:
		if err != nil {
			return 0, err
		}
	case <-robot.Incoming():
		return exitReleased, nil
	case <-signals:
		return exitSignaled, nil
	}
	status = relay(robot, m, c.Silence, signals)
	return status, m.Halt()
}

// relay passes lines on until the machine must stop, and says why it must.
func relay(robot *process.Lines, m machine, limit time.Duration, signals <-chan os.Signal) int {
	// If this fails, the input has ended too.
	_ = robot.Send(context.Background(), readyLine)

	// Answers go their own way, since a frozen robot reads none.
	var answering sync.WaitGroup
	defer answering.Wait()
	ctx, hungUp := context.WithCancel(context.Background())
	defer hungUp()
	answering.Go(func() {
		defer hungUp()
		for {
			line, err := m.Receive(ctx)
			if err != nil {
				return
			}
			_ = robot.Send(ctx, line) // as above
		}
	})

	// Silence is counted in ticks, so that a pause of this process is not taken
	// for one of the robot. It counts once the machine has been set going.
	ticker := time.NewTicker(beatInterval)
	defer ticker.Stop()
	for silence, moved := time.Duration(0), false; silence <= limit; {
		select {
		case line, open := <-robot.Incoming():
			if !open {
				return exitReleased
			}
			silence = 0
			if line != beatLine && m.Pass(line) {
				moved = true
			}
		case <-ctx.Done():
			return exitFailed
		case <-ticker.C:
			if moved {
				silence += beatInterval
			}
		case <-signals:
			return exitSignaled
		}
	}
	return exitTripped
}

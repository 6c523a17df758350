package plant

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"
)

// The guard is the Khepera's watchdog: a second process of this same program. It
// alone holds the serial port, and passes lines between that and its standard
// input and output. When its input ends or falls silent, it stops the wheels and
// exits. So a robot that wakes afterwards has no way to them.
const (
	guardVariable = "VERILOOP_KHEPERA_GUARD" // names the port, and makes a process the guard
	guardReady    = "ready"
	guardBeat     = "."

	beatInterval = 50 * time.Millisecond
	guardSilence = 300 * time.Millisecond
	guardStart   = 20 * time.Second // Bluetooth connects while the port opens
)

// The guard's exit statuses after a confirmed stop. It explains any other on its
// standard error. Go itself uses 2, for a crash.
const (
	guardReleased = 0 // its input ended
	guardFailed   = 1
	guardTripped  = 10
	guardSignaled = 11
)

// The guard starts before main, so every program that can open a Khepera has it.
func init() {
	if port := os.Getenv(guardVariable); port != "" {
		status, err := runGuard(port)
		if err != nil {
			fmt.Fprint(os.Stderr, err)
			status = guardFailed
		}
		os.Exit(status)
	}
}

func runGuard(name string) (status int, err error) {
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	wheels, hangUp, err := dialKhepera(name)
	if err != nil {
		return 0, err
	}
	defer hangUp()
	status = relay(newLines(os.Stdin, os.Stdout), wheels.lines, signals)
	return status, wheels.halt()
}

// relay passes lines on until the wheels must stop, and says why they must.
func relay(robot, wheels *lines, signals <-chan os.Signal) int {
	pass := func(to *lines, line string) {
		ctx, cancel := context.WithTimeout(context.Background(), beatInterval)
		defer cancel()
		_ = to.send(ctx, line) // the robot repeats what gets no answer
	}
	// Nothing repeats this line, so it has no time limit. If it fails, the input has ended too.
	_ = robot.send(context.Background(), guardReady)
	// Silence is counted in ticks, so that a pause of this process is not taken
	// for one of the robot. It counts once the wheels have been set turning.
	ticker := time.NewTicker(beatInterval)
	defer ticker.Stop()
	for silence, moved := time.Duration(0), false; silence <= guardSilence; {
		select {
		case line, open := <-robot.in:
			if !open {
				return guardReleased
			}
			if silence = 0; line != guardBeat {
				moved = moved || (line[0] == 'D' && line != kheperaStop)
				pass(wheels, line)
			}
		case line, open := <-wheels.in:
			if !open {
				return guardFailed
			}
			pass(robot, line)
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

// A guard is the robot's end of a guard process.
type guard struct {
	kheperaLine
	*child
	stderr  bytes.Buffer // to be read once it has exited
	beating sync.WaitGroup
}

func startGuard(ctx context.Context, port string) (*guard, error) {
	program, err := "/proc/self/exe", error(nil) // it outlasts an upgrade of the file
	if runtime.GOOS != "linux" {
		if program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	g, cmd := new(guard), exec.Command(program)
	cmd.Args, cmd.Env, cmd.Stderr = []string{"khepera-guard"}, append(cmd.Environ(), guardVariable+"="+port), &g.stderr
	detach(cmd)
	if g.child, err = startChild(cmd); err != nil {
		return nil, fmt.Errorf("starting the Khepera's guard: %w", err)
	}
	g.kheperaLine = kheperaLine{g.line, port}
	ctx, cancel := context.WithTimeoutCause(ctx, guardStart, fmt.Errorf("the Khepera's port %s does not open", port))
	defer cancel()
	if line, err := g.receive(ctx); line != guardReady {
		err = g.explain(errors.Join(err, errors.New("the guard did not start")))
		g.discard()
		return nil, err
	}
	g.beating.Go(func() {
		for err := error(nil); err == nil && !g.waitExit(beatInterval); {
			err = g.send(context.Background(), guardBeat)
		}
	})
	return g, nil
}

// command is that of the line, but knows that the guard may have ended.
func (g *guard) command(ctx context.Context, text string) (string, error) {
	reply, err := g.kheperaLine.command(ctx, text)
	return reply, g.explain(err)
}

// explain prefers the guard's end to the broken pipe that follows from it.
func (g *guard) explain(err error) error {
	if !g.endExplains(err) {
		return err
	}
	return g.ending()
}

func (g *guard) ending() error {
	switch state := g.cmd.ProcessState; {
	case state.ExitCode() == guardTripped:
		return fmt.Errorf("the guard stopped the Khepera on %s, because this process was suspended or frozen for over %v", g.name, guardSilence)
	case state.ExitCode() == guardFailed && g.stderr.Len() > 0:
		return errors.New(strings.TrimSpace(g.stderr.String()))
	default:
		return fmt.Errorf("the guard of the Khepera on %s has ended (%v)", g.name, state)
	}
}

// release makes the guard stop the wheels and exit. If the guard is dead or stuck,
// it stops them itself.
func (g *guard) release() error {
	g.closeInput()
	g.waitExit(kheperaStopLimit + 2*kheperaStopTimeout)
	g.discard()
	g.beating.Wait()
	if g.waitExit(0) {
		switch g.cmd.ProcessState.ExitCode() {
		case guardReleased, guardTripped, guardSignaled:
			return nil
		case guardFailed:
			return g.ending()
		}
	}
	wheels, hangUp, err := dialKhepera(g.name)
	if err != nil {
		return err
	}
	defer hangUp()
	return wheels.halt()
}

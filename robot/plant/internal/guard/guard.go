// Package guard is the watchdog of every built-in driver: a second process of this
// same program. It alone is connected to the machine, and passes lines between
// that and its standard input and output. When its input ends or falls silent, it
// commands the safe input and exits. So a robot that wakes afterwards has no way
// to the machine.
//
// [Guard] is the robot's end, and relay.go is the process itself.
package guard

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/veriloop/veriloop/robot/plant/internal/process"
)

const (
	startTimeout = 20 * time.Second // for the process itself; Bluetooth connects in this time too
	// A loop may stay away from its plant for two periods and this long.
	idleSlack = 500 * time.Millisecond
)

// A Guard is the robot's end of a guard process.
type Guard struct {
	*process.Child
	name    string // of the machine, as in "the Khepera on /dev/rfcomm0"
	silence time.Duration
	stderr  bytes.Buffer // to be read once it has exited
	beating sync.WaitGroup

	mu        sync.Mutex
	idleLimit time.Duration // how long the loop may stay away, or 0 for any time
	idleSince time.Time     // zero while the loop is in a call
}

// Start returns once the guard has connected, for which it gets patience more
// than usual.
func Start(ctx context.Context, name string, c Config, patience time.Duration) (*Guard, error) {
	first, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	program := "/proc/self/exe" // it outlasts an upgrade of the file
	if runtime.GOOS != "linux" {
		if program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	g, cmd := &Guard{name: name, silence: c.Silence}, exec.Command(program)
	cmd.Args, cmd.Env, cmd.Stderr = []string{"veriloop-guard"}, append(cmd.Environ(), variable+"=1"), &g.stderr
	process.Detach(cmd)
	if g.Child, err = process.Start(cmd); err != nil {
		return nil, fmt.Errorf("starting the guard of %s: %w", name, err)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, startTimeout+patience, fmt.Errorf("%s does not open", name))
	defer cancel()
	_ = g.Lines.Send(ctx, string(first)) // if this fails, so does the next
	if line, err := g.Lines.Receive(ctx); line != readyLine {
		err = g.Explain(errors.Join(err, errors.New("the guard did not start")))
		g.Discard()
		return nil, err
	}
	g.beating.Go(g.beat)
	return g, nil
}

// beat tells the guard that this process runs. It goes on between the loop's
// calls, so that a frozen process is noticed well within a long period. It ends
// when the loop is overdue, or it would vouch for a loop that is stuck.
func (g *Guard) beat() {
	for !g.WaitExit(beatInterval) {
		if !g.overdue() && g.Lines.Send(context.Background(), beatLine) != nil {
			return
		}
	}
}

// Pace says that the loop comes at least once in each period.
func (g *Guard) Pace(period time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.idleLimit = 2*period + idleSlack
}

// Attend marks a call from the loop, which lasts until done is called.
func (g *Guard) Attend() (done func()) {
	setIdle := func(since time.Time) {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.idleSince = since
	}
	setIdle(time.Time{})
	return func() { setIdle(time.Now()) }
}

func (g *Guard) overdue() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.idleLimit > 0 && !g.idleSince.IsZero() && time.Since(g.idleSince) > g.idleLimit
}

// Explain prefers the guard's end to the broken pipe that follows from it.
func (g *Guard) Explain(err error) error {
	if !g.EndExplains(err) {
		return err
	}
	return g.ending()
}

func (g *Guard) ending() error {
	switch state := g.Cmd.ProcessState; {
	case state.ExitCode() == exitTripped:
		return fmt.Errorf("the guard stopped %s, because this process was suspended or frozen for over %v, or its loop was stuck", g.name, g.silence)
	case state.ExitCode() == exitFailed && g.stderr.Len() > 0:
		return errors.New(strings.TrimSpace(g.stderr.String()))
	default:
		return fmt.Errorf("the guard of %s has ended (%v)", g.name, state)
	}
}

// Release makes the guard command the safe input and exit. If the guard is dead,
// or has not done so within limit, rescue does that from this process.
func (g *Guard) Release(limit time.Duration, rescue func() error) error {
	g.CloseInput()
	g.WaitExit(limit)
	g.Discard()
	g.beating.Wait()
	if g.WaitExit(0) {
		switch g.Cmd.ProcessState.ExitCode() {
		case exitReleased, exitTripped, exitSignaled:
			return nil
		case exitFailed:
			return g.ending()
		}
	}
	return rescue()
}

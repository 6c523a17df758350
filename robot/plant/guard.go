package plant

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
)

const (
	guardStart = 20 * time.Second // for the process itself; Bluetooth connects in this time too
	// A loop may stay away from its plant for two periods and this long.
	idleSlack = 500 * time.Millisecond
)

// A guard is the robot's end of a guard process.
type guard struct {
	*child
	name    string // of the machine, as in "the Khepera on /dev/rfcomm0"
	silence time.Duration
	stderr  bytes.Buffer // to be read once it has exited
	beating sync.WaitGroup

	mu        sync.Mutex
	idleLimit time.Duration // how long the loop may stay away, or 0 for any time
	idleSince time.Time     // zero while the loop is in a call
}

// startGuard returns once the guard has connected, for which it gets patience more
// than usual.
func startGuard(ctx context.Context, name string, o orders, patience time.Duration) (*guard, error) {
	first, err := json.Marshal(o)
	if err != nil {
		return nil, err
	}
	program := "/proc/self/exe" // it outlasts an upgrade of the file
	if runtime.GOOS != "linux" {
		if program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	g, cmd := &guard{name: name, silence: o.Silence}, exec.Command(program)
	cmd.Args, cmd.Env, cmd.Stderr = []string{"veriloop-guard"}, append(cmd.Environ(), guardVariable+"=1"), &g.stderr
	detach(cmd)
	if g.child, err = startChild(cmd); err != nil {
		return nil, fmt.Errorf("starting the guard of %s: %w", name, err)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, guardStart+patience, fmt.Errorf("%s does not open", name))
	defer cancel()
	_ = g.line.send(ctx, string(first)) // if this fails, so does the next
	if line, err := g.line.receive(ctx); line != guardReady {
		err = g.explain(errors.Join(err, errors.New("the guard did not start")))
		g.discard()
		return nil, err
	}
	g.beating.Go(g.beat)
	return g, nil
}

// beat tells the guard that this process runs. It goes on between the loop's
// calls, so that a frozen process is noticed well within a long period. It ends
// when the loop is overdue, or it would vouch for a loop that is stuck.
func (g *guard) beat() {
	for !g.waitExit(beatInterval) {
		if !g.overdue() && g.line.send(context.Background(), guardBeat) != nil {
			return
		}
	}
}

// pace says that the loop comes at least once in each period.
func (g *guard) pace(period time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.idleLimit = 2*period + idleSlack
}

// attend marks a call from the loop, which lasts until done is called.
func (g *guard) attend() (done func()) {
	setIdle := func(since time.Time) {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.idleSince = since
	}
	setIdle(time.Time{})
	return func() { setIdle(time.Now()) }
}

func (g *guard) overdue() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.idleLimit > 0 && !g.idleSince.IsZero() && time.Since(g.idleSince) > g.idleLimit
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
		return fmt.Errorf("the guard stopped %s, because this process was suspended or frozen for over %v, or its loop was stuck", g.name, g.silence)
	case state.ExitCode() == guardFailed && g.stderr.Len() > 0:
		return errors.New(strings.TrimSpace(g.stderr.String()))
	default:
		return fmt.Errorf("the guard of %s has ended (%v)", g.name, state)
	}
}

// release makes the guard command the safe input and exit. If the guard is dead,
// or has not done so within limit, rescue does that from this process.
func (g *guard) release(limit time.Duration, rescue func() error) error {
	g.closeInput()
	g.waitExit(limit)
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
	return rescue()
}

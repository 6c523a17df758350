package plant

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"
)

const (
	defaultExecTimeout = 2 * time.Second
	startTimeout       = 10 * time.Second       // the least time for the first answer
	exitTimeout        = 500 * time.Millisecond // for each stage of ending
)

// A Program is a plant written in any language. It reads one JSON object a
// line: to {"op":"measure"} it answers {"y":[...]}; {"op":"apply","u":[...]} and
// {"op":"stop"} get no answer. It should treat the end of its input as a stop.
type Program struct {
	Command []string
	Dir     string        // its working directory
	Env     []string      // added to this process's environment
	Timeout time.Duration // for an answer; default 2 s, and 10 s for the first
	Stderr  io.Writer     // nil discards
}

// Exec is a running Program.
type Exec struct {
	name        string
	cmd         *exec.Cmd
	stdin       io.Closer
	stdout      io.Closer
	line        *lines
	timeout     time.Duration
	exited      chan struct{}
	ready, dead bool
	stopped     bool
}

// StartExec starts the program. Stop ends it, with whatever it has started.
func StartExec(p Program) (*Exec, error) {
	if len(p.Command) == 0 {
		return nil, errors.New("the plant's command is empty")
	}
	cmd := exec.Command(p.Command[0], p.Command[1:]...)
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = p.Dir, p.Stderr, exitTimeout/5
	cmd.Env = append(cmd.Environ(), p.Env...)
	isolate(cmd)
	// Wait would close a StdoutPipe before the last line has been read.
	stdout, childOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childOut.Close()
	cmd.Stdout = childOut
	stdin, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting the plant: %w", err), stdout.Close())
	}
	e := &Exec{
		name: p.Command[0], cmd: cmd, stdin: stdin, stdout: stdout, line: newLines(stdout, stdin),
		timeout: cmp.Or(p.Timeout, defaultExecTimeout), exited: make(chan struct{}),
	}
	go func() {
		defer close(e.exited)
		_ = cmd.Wait() // cmd.ProcessState keeps how it ended
	}()
	return e, nil
}

// Measure asks the program for y.
func (e *Exec) Measure(ctx context.Context) ([]float64, error) {
	if line := e.line.unread(); line != "" {
		return nil, fmt.Errorf("the plant %s printed %.80q unasked; its messages belong on standard error", e.name, line)
	}
	ctx, cancel := e.limit(ctx)
	defer cancel()
	if err := e.line.send(ctx, `{"op":"measure"}`); err != nil {
		return nil, e.explain(err)
	}
	line, err := e.line.receive(ctx)
	if err != nil {
		return nil, e.explain(err)
	}
	e.ready = true
	y, ok := parseMeasurement(line)
	if !ok {
		return nil, fmt.Errorf(`the plant %s answered %.80q, not {"y":[...]} with finite numbers`, e.name, line)
	}
	return y, nil
}

func parseMeasurement(line string) ([]float64, bool) {
	var answer struct{ Y []*float64 } // a plain float64 would read null as 0
	if json.Unmarshal([]byte(line), &answer) != nil || len(answer.Y) == 0 || slices.Contains(answer.Y, nil) {
		return nil, false
	}
	y := make([]float64, len(answer.Y))
	for i, value := range answer.Y {
		y[i] = *value
	}
	return y, true
}

// Apply sends u to the program.
func (e *Exec) Apply(ctx context.Context, u []float64) error {
	values, err := json.Marshal(u)
	if err != nil {
		return err
	}
	ctx, cancel := e.limit(ctx)
	defer cancel()
	return e.explain(e.line.send(ctx, `{"op":"apply","u":`+string(values)+`}`))
}

// Stop sends the stop and closes the program's input. A program that has not
// ended half a second later is terminated, and then killed.
func (e *Exec) Stop() error {
	if e.stopped {
		return nil
	}
	e.stopped = true
	ctx, cancel := context.WithTimeoutCause(context.Background(), exitTimeout/2, errors.New("it does not read its input"))
	defer cancel()
	err := e.line.send(ctx, `{"op":"stop"}`)
	e.line.close()
	_ = e.stdin.Close() // Wait may have closed it
	if !e.waitExit(exitTimeout) {
		signalAll(e.cmd, syscall.SIGTERM)
		e.waitExit(exitTimeout / 2)
	}
	signalAll(e.cmd, syscall.SIGKILL)
	e.waitExit(exitTimeout)
	if e.dead {
		err = nil // reported when it died
	}
	return errors.Join(err, e.stdout.Close())
}

func (e *Exec) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	timeout := e.timeout
	if !e.ready {
		timeout = max(timeout, startTimeout)
	}
	return context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no answer in %v; does it flush its output?", timeout))
}

func (e *Exec) waitExit(d time.Duration) bool {
	select {
	case <-e.exited:
		return true
	case <-time.After(d):
		return false
	}
}

// explain prefers the program's death to the broken pipe that follows from it.
func (e *Exec) explain(err error) error {
	if err == nil {
		return nil
	}
	if (errors.Is(err, io.EOF) || errors.As(err, new(*os.PathError))) && e.waitExit(exitTimeout/2) {
		e.dead = true
		return fmt.Errorf("the plant %s exited (%v)", e.name, e.cmd.ProcessState)
	}
	return fmt.Errorf("the plant %s: %w", e.name, err)
}

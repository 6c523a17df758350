package plant

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"time"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/internal/process"
	"github.com/veriloop/veriloop/robot/plant/internal/program"
)

const (
	defaultExecTimeout = 2 * time.Second
	startTimeout       = 10 * time.Second       // the least time for the first answer
	exitTimeout        = 500 * time.Millisecond // for each stage of ending
)

var errDeaf = errors.New("it does not read its input")

// A Program is a plant written in any language. It reads one JSON object a
// line: to {"op":"measure"} it answers {"y":[...]}; {"op":"apply","u":[...]} and
// {"op":"stop"} get no answer. It should treat the end of its input as a stop,
// and after a stop make its machine safe and exit with status 0.
//
// An answer may also have r, manual, applied and x, and a null or NaN in y makes a
// bad sample. docs/drivers.md has the details.
type Program struct {
	Command []string
	Dir     string        // its working directory
	Env     []string      // added to this process's environment
	Timeout time.Duration // for an answer; default 2 s, and 10 s for the first
	Stderr  io.Writer     // nil discards; if it blocks, messages are dropped
}

// Exec is a running Program.
type Exec struct {
	child   *process.Child
	name    string
	stderr  *files.Spool
	timeout time.Duration
	asked   time.Time // when the open question was put, or zero
	ready   bool
	stopped bool
	latest  *program.Status
}

// StartExec starts the program. Stop ends it, with whatever it has started.
func StartExec(p Program) (*Exec, error) {
	if len(p.Command) == 0 {
		return nil, errors.New("the plant's command is empty")
	}
	// The program must never wait for a reader of its messages.
	e := &Exec{name: p.Command[0], stderr: files.NewSpool(cmp.Or(p.Stderr, io.Discard)), timeout: cmp.Or(p.Timeout, defaultExecTimeout)}
	e.latest = new(program.Status)
	cmd := exec.Command(p.Command[0], p.Command[1:]...)
	cmd.Dir, cmd.Stderr = p.Dir, e.stderr
	cmd.Env = append(cmd.Environ(), p.Env...)
	process.Isolate(cmd)
	var err error
	if e.child, err = process.Start(cmd); err != nil {
		return nil, fmt.Errorf("starting the plant: %w", err)
	}
	return e, nil
}

// Measure asks the program for y. If ctx ends first, the next call takes the
// answer to that same question.
func (e *Exec) Measure(ctx context.Context) ([]float64, error) {
	if e.asked.IsZero() {
		if line := e.child.Lines.Unread(); line != "" {
			return nil, fmt.Errorf("the plant %s printed %.80q unasked; its messages belong on standard error", e.name, line)
		}
		// Were this cut short, nobody would know whether it had been sent.
		if err := e.send(context.WithoutCancel(ctx), `{"op":"measure"}`); err != nil {
			return nil, err
		}
		e.asked = time.Now()
	}
	ctx, cancel := e.limit(ctx, e.asked)
	defer cancel()
	line, err := e.child.Lines.Receive(ctx)
	if err != nil {
		return nil, e.explain(err)
	}
	e.ready, e.asked = true, time.Time{}
	a, ok := program.ParseAnswer(line)
	if !ok {
		return nil, fmt.Errorf(`the plant %s answered %.80q, not {"y":[...]} with numbers`, e.name, line)
	}
	e.latest.Update(a)
	if err := a.Fault(); err != nil {
		return nil, err
	}
	return a.Y, nil
}

// Operator implements robot.Operated, from the keys r, manual and applied. A
// set-point lasts until an answer has another.
func (e *Exec) Operator() robot.Operator { return e.latest.Operator }

// State returns the x of the last answer. It is always as long as in the first.
func (e *Exec) State() []float64 { return e.latest.State }

// Warning names each key that is ignored, in the first answer that has it.
func (e *Exec) Warning() string { return e.latest.Warning }

// Apply sends u to the program, with its source if ctx has one.
func (e *Exec) Apply(ctx context.Context, u []float64) error {
	return e.apply(ctx, command{U: u, Source: robot.SourceOf(ctx)})
}

type command struct {
	Op     string       `json:"op"`
	U      []float64    `json:"u"`
	Source robot.Source `json:"source,omitempty"`
	DT     float64      `json:"dt,omitempty"` // only for a Simulator
}

func (e *Exec) apply(ctx context.Context, c command) error {
	c.Op = "apply"
	line, err := json.Marshal(c)
	if err != nil {
		return err
	}
	return e.send(ctx, string(line))
}

// Stop sends the stop and closes the program's input. The program confirms by
// exiting with status 0. One that has not ended half a second later is
// terminated, and then killed. One that died earlier has confirmed nothing, even
// if another call has said so: an interrupted run does not heed that call.
func (e *Exec) Stop() error { return e.stop(exitTimeout) }

func (e *Exec) stop(patience time.Duration) error {
	if e.stopped {
		return nil
	}
	e.stopped = true
	ctx, cancel := context.WithTimeoutCause(context.Background(), max(patience, exitTimeout)/2, errDeaf)
	defer cancel()
	err := e.child.Lines.Send(ctx, `{"op":"stop"}`)
	if err != nil {
		err = fmt.Errorf("%s did not get it: %w", e.name, err)
	}
	e.child.CloseInput()
	if !e.child.WaitExit(patience) {
		err = fmt.Errorf("%s had not exited %v after the stop, and was terminated", e.name, patience)
		e.child.Terminate()
		e.child.WaitExit(exitTimeout / 2)
	} else if !e.child.Cmd.ProcessState.Success() {
		err = fmt.Errorf("%s exited (%v)", e.name, e.child.Cmd.ProcessState)
	}
	e.kill()
	return err
}

func (e *Exec) kill() {
	e.child.Discard()
	e.stderr.Flush(exitTimeout / 5)
}

func (e *Exec) send(ctx context.Context, line string) error {
	ctx, cancel := e.limit(ctx, time.Now())
	defer cancel()
	return e.explain(e.child.Lines.Send(ctx, line))
}

func (e *Exec) limit(ctx context.Context, from time.Time) (context.Context, context.CancelFunc) {
	timeout := e.timeout
	if !e.ready {
		timeout = max(timeout, startTimeout)
	}
	return context.WithDeadlineCause(ctx, from.Add(timeout), fmt.Errorf("no answer in %v; does it flush its output?", timeout))
}

// explain prefers the program's death to the broken pipe that follows from it.
func (e *Exec) explain(err error) error {
	if err == nil {
		return nil
	}
	if e.child.EndExplains(err) {
		return fmt.Errorf("the plant %s exited (%v)", e.name, e.child.Cmd.ProcessState)
	}
	return fmt.Errorf("the plant %s: %w", e.name, err)
}

package plant

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/internal/process"
)

// A Simulator is a running Program that moves nothing real, and so is
// [robot.Simulated]. Each apply has dt, the seconds for which the program is to
// advance under that u. A period in which the input changes has two.
type Simulator struct {
	run     context.Context
	exec    *Exec
	period  time.Duration
	outputs int
	words   *lastLine // of the program, if nobody else reads its messages

	source   robot.Source // of the input before
	advanced bool         // since y was measured
	broken   bool
	y        []float64
	fault    error // of that measurement
}

// StartSimulator starts a program whose y has so many values, and waits for its first
// answer. Stop ends it, and hurries if ctx has ended.
func StartSimulator(ctx context.Context, p Program, period time.Duration, outputs int) (*Simulator, error) {
	s := &Simulator{run: ctx, period: period, outputs: outputs, source: robot.FromSafe, advanced: true}
	if p.Stderr == nil {
		s.words = new(lastLine)
		p.Stderr = s.words
	}
	var err error
	if s.exec, err = StartExec(p); err != nil {
		return nil, err
	}
	if _, err := s.Measure(ctx); err != nil && !errors.Is(err, robot.ErrBadSample) {
		s.exec.kill()
		return nil, err
	}
	return s, nil
}

// Measure returns y, and asks the program only if time has passed. After Stop, it
// returns what the last input led to.
func (s *Simulator) Measure(ctx context.Context) ([]float64, error) {
	if s.advanced && s.exec.stopped {
		return nil, errors.New("the simulator has ended")
	}
	if !s.advanced {
		return slices.Clone(s.y), s.fault
	}
	y, err := s.exec.Measure(ctx)
	if err == nil && len(y) != s.outputs {
		err = fmt.Errorf("the plant %s gave %s in y, but the law takes %d", s.exec.name, text.Count(len(y), "value"), s.outputs)
	}
	if err != nil && !errors.Is(err, robot.ErrBadSample) {
		return nil, s.fail(ctx, err)
	}
	s.y, s.fault, s.advanced = y, err, false
	return slices.Clone(y), err
}

// Apply advances by a period.
func (s *Simulator) Apply(ctx context.Context, u []float64) error { return s.ApplyLate(ctx, u, u, 0) }

// ApplyLate implements robot.Simulated.
func (s *Simulator) ApplyLate(ctx context.Context, before, u []float64, delay time.Duration) error {
	return s.ApplyPieces(ctx, lateInput(before, u, delay))
}

// ApplyPieces implements [Piecewise], with an apply for each piece.
func (s *Simulator) ApplyPieces(ctx context.Context, pieces []Piece) error {
	earlier := s.source
	s.source, s.advanced = robot.SourceOf(ctx), true
	for i, piece := range pieces {
		part, until := command{U: piece.U, Source: s.source}, s.period
		if i+1 < len(pieces) {
			part.Source, until = earlier, min(pieces[i+1].From, s.period)
		}
		if until <= piece.From {
			continue
		}
		part.DT = (until - piece.From).Seconds()
		if err := s.exec.apply(ctx, part); err != nil {
			return s.fail(ctx, err)
		}
	}
	return nil
}

// fail remembers that the program has failed, and adds what it said last.
func (s *Simulator) fail(ctx context.Context, err error) error {
	if ctx.Err() != nil { // which is not the program's fault
		return err
	}
	s.broken = true
	if s.words == nil {
		return err
	}
	s.exec.stderr.Flush(process.ReapTimeout)
	if line := s.words.String(); line != "" {
		return fmt.Errorf("%w; its last message was %.200q", err, line)
	}
	return err
}

// Stop ends the program. As nothing real is at stake, one that has worked so far gets
// its whole timeout to finish the last period, and again to exit.
func (s *Simulator) Stop() error {
	if !s.broken {
		_, _ = s.Measure(s.run) // a failure only costs the last y
	}
	select {
	case <-s.run.Done():
		_ = s.exec.stop(exitTimeout / 2) // it may still be busy, and nobody waits for its result
		return nil
	default:
	}
	if s.broken {
		return s.exec.Stop()
	}
	return s.exec.stop(max(s.exec.timeout, exitTimeout))
}

// Operator implements robot.Operated. A simulation has none.
func (*Simulator) Operator() robot.Operator { return robot.Operator{} }

// State returns the x of the last answer.
func (s *Simulator) State() []float64 { return s.exec.State() }

// Warning names what was ignored in the last answer.
func (s *Simulator) Warning() string {
	if o := s.exec.Operator(); o.Manual || o.SetPoint != nil {
		return cmp.Or(s.exec.Warning(), "ignored in the plant's answer: r and manual, since a simulation has no operator")
	}
	return s.exec.Warning()
}

// A lastLine keeps the end of what is written to it.
type lastLine struct {
	mu   sync.Mutex
	tail []byte
}

func (l *lastLine) Write(p []byte) (int, error) {
	const kept = 1024
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tail = append(l.tail, p...)
	l.tail = l.tail[max(len(l.tail)-kept, 0):]
	return len(p), nil
}

func (l *lastLine) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	tail := bytes.TrimSpace(l.tail)
	return string(tail[bytes.LastIndexByte(tail, '\n')+1:])
}

// A WheeledSimulator is [Wheeled] on a Simulator, and is robot.Simulated too.
type WheeledSimulator struct {
	*Wheeled
	base   *Simulator
	acting []float64 // the speed and the turn rate
}

// NewWheeledSimulator takes base over: Stop stops it.
func NewWheeledSimulator(base *Simulator, s Steering) *WheeledSimulator {
	return &WheeledSimulator{NewWheeled(base, s), base, []float64{0, 0}}
}

// Apply advances by a period.
func (w *WheeledSimulator) Apply(ctx context.Context, u []float64) error {
	return w.ApplyLate(ctx, u, u, 0)
}

// ApplyLate implements robot.Simulated. The speed and the turn rate last for delay.
func (w *WheeledSimulator) ApplyLate(ctx context.Context, _, u []float64, delay time.Duration) error {
	if err := checkInputs(u, 2); err != nil {
		return err
	}
	before := w.acting
	w.acting = w.steer(u)
	return w.base.ApplyLate(ctx, before, w.acting, delay)
}

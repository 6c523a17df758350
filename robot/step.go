package robot

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/veriloop/veriloop/robot/internal/verify"
	"github.com/veriloop/veriloop/shared/wire"
)

// maxRefusal is how many characters of the cloud's error text are shown.
const maxRefusal = 200

// A loop is the state of one run.
type loop struct {
	Config
	plant     Plant
	transport Transport
	verifier  *verify.Verifier
	cipher    *cipher
	inbox     inbox
	status    announcer

	header   wire.Header // of the next request
	lastSent uint64
	xc       []float64
	held     []float64     // the input during a miss
	tick     time.Time     // when the next step is due
	silent   time.Time     // when the oldest unanswered request was made, or zero
	answered bool          // the last request was
	padTime  time.Duration // since the last record
	result   Result
	stopped  bool
	stopErr  error
}

// step makes one request and commands the plant. It returns nil to go on.
func (l *loop) step(ctx context.Context) *ending {
	s, err := l.sample(ctx)
	if err != nil {
		return failure(ctx, err)
	}
	sampled := time.Now()
	v, err := l.Law.Encode(s.XC, s.R, s.Y)
	if err != nil {
		return failure(ctx, err)
	}
	challenge := l.verifier.Challenge(v)
	request := l.cipher.seal(l.header, challenge.Columns())
	s.Cost.Encrypt = time.Since(sampled)

	deadline := l.schedule(sampled)
	a, answered := l.ask(ctx, request, deadline)
	s.Verdict = StepMissed
	var end *ending
	if answered {
		end = l.judge(&s, a, challenge)
	}
	if end == nil && ctx.Err() != nil {
		return &ending{outcome: Interrupted}
	}
	// If the process was paused, even a true answer may be too old to use.
	if s.Verdict == StepOK && time.Since(deadline) > l.Period {
		s.Verdict = StepMissed
	}
	if s.Verdict == StepMissed {
		s.U, s.Next, end = l.held, nil, l.miss()
	}

	if end != nil {
		l.stop()
		s.U = make([]float64, len(l.held))
	} else if err := l.plant.Apply(ctx, slices.Clone(s.U)); err != nil {
		return failure(ctx, fmt.Errorf("commanding the plant: %w", err))
	}
	s.Latency = time.Since(sampled)
	l.record(s)
	if s.Verdict == StepOK {
		l.advance(ctx, s.Next, s.U)
	}
	return end
}

func (l *loop) sample(ctx context.Context) (Step, error) {
	y, err := l.plant.Measure(ctx)
	if err != nil {
		return Step{}, fmt.Errorf("measuring: %w", err)
	}
	s := Step{K: l.header.K, XC: l.xc, Y: slices.Clone(y), R: make([]float64, l.Law.Shape().References)}
	if l.Reference != nil {
		s.R = slices.Clone(l.Reference(l.result.Steps))
	}
	if p, ok := l.plant.(interface{ State() []float64 }); ok {
		s.State = slices.Clone(p.State())
	}
	return s, nil
}

// schedule sets the next tick, and returns the deadline of this step's reply. A
// late step moves the schedule, so that the loop never races to catch up.
func (l *loop) schedule(sampled time.Time) time.Time {
	if l.Fast || sampled.Sub(l.tick) > l.Period/2 {
		l.tick = sampled
	}
	l.tick = l.tick.Add(l.Period)
	deadline := l.tick
	if l.Fast && l.Patience > l.Period {
		deadline = sampled.Add(l.Patience)
	}
	if l.silent.IsZero() {
		l.silent = sampled
	}
	if limit := l.silent.Add(l.LinkTimeout); l.LinkTimeout > 0 && limit.Before(deadline) {
		return limit
	}
	return deadline
}

// ask sends a request and waits for its answer.
func (l *loop) ask(ctx context.Context, request []byte, deadline time.Time) (answer, bool) {
	slot := l.inbox.expect(l.header)
	l.transport.Send(request)
	l.lastSent = l.header.K
	l.header.K++
	// The status goes out here, where its timing says nothing of a decryption.
	state := wire.StateWaiting
	if l.answered {
		state = wire.StateRunning
	}
	l.status.update(wire.Status{State: state, K: l.lastSent, Missed: l.result.Missed})

	waiting, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	l.prepare(waiting, 1) // idle unless misses have used up the reserve
	select {
	case a := <-slot:
		return a, true
	case <-waiting.Done():
	}
	l.inbox.shut()
	select {
	case a := <-slot:
		return a, true
	default:
		return answer{}, false
	}
}

// judge gives s its verdict. Only for StepOK does it set s.U and s.Next.
func (l *loop) judge(s *Step, a answer, c *verify.Challenge) *ending {
	halt := func(v Verdict, o Outcome, reason string) *ending {
		k := s.K
		s.Verdict, l.result.HaltedAt = v, &k
		return &ending{o, reason}
	}
	if a.fault != nil {
		return halt(StepTampered, Tampered, "the reply is malformed: "+a.fault.Error())
	}
	if a.Error != "" {
		return halt(StepRefused, Refused, escape(a.Error))
	}
	began := time.Now()
	results, err := l.cipher.open(a.Columns)
	if s.Cost.Decrypt = time.Since(began); err != nil {
		return halt(StepTampered, Tampered, err.Error())
	}
	z, err := c.Check(results)
	if s.Cost.Verify = time.Since(began) - s.Cost.Decrypt; err != nil {
		return halt(StepTampered, Tampered, err.Error())
	}
	s.Verdict = StepOK
	s.Next, s.U = l.Law.Decode(z)
	return nil
}

// escape makes a stranger's text short and harmless to a terminal or a log.
func escape(text string) string {
	if runes := []rune(text); len(runes) > maxRefusal {
		text = string(runes[:maxRefusal]) + "…"
	}
	quoted := strconv.Quote(text)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

func (l *loop) miss() *ending {
	l.result.Missed++
	l.answered = false
	if l.LinkTimeout > 0 && time.Since(l.silent) >= l.LinkTimeout {
		return &ending{LinkLost, fmt.Sprint("no verified reply for ", l.LinkTimeout)}
	}
	return nil
}

// advance keeps a verified step, and uses the idle time after it.
func (l *loop) advance(ctx context.Context, xc, u []float64) {
	l.result.Steps++
	l.xc, l.silent, l.answered = xc, time.Time{}, true
	if l.HoldOnMiss {
		l.held = u
	}
	if l.result.Steps != l.Steps {
		l.prepare(ctx, 2)
	}
}

func (l *loop) prepare(ctx context.Context, requests int) {
	began := time.Now()
	l.cipher.prepare(ctx, requests)
	l.padTime += time.Since(began)
}

func (l *loop) record(s Step) {
	s.Cost.Pads, l.padTime = l.padTime, 0
	if p, ok := l.plant.(interface{ Wheels() []float64 }); ok {
		s.Wheels = slices.Clone(p.Wheels())
	}
	if l.OnStep != nil {
		l.OnStep(s)
	}
}

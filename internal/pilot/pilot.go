// Package pilot decides which input a period gets: the cloud's, one that the robot
// computes, the last one again, or the safe one. It keeps the laws' states, and
// knows nothing of clocks, clouds or plants. The robot's loop and the loop in the
// clear both use it, so they cannot drift apart.
//
// Each period, call [Pilot.Begin], make a [Choice], and give that to [Pilot.End].
package pilot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/law"
)

// Config is what a Pilot chooses from.
type Config struct {
	Law     *law.Staged
	State   []float64 // xc at the start; nil is zero
	Resumed bool      // State is from a recent run, and is better than one that is aligned
	Safe    []float64 // nil is zero
	HoldFor float64   // seconds for which the last input outlasts the law

	// Local, if set, computes the input of a period that the cloud does not answer.
	// A Fallback takes its place, and is not quantised, as no cloud has to match it.
	Local         func(law.Signals) (law.Output, error)
	Fallback      *law.Staged
	FallbackState []float64
	ReturnAfter   int // verified periods in a row that the Fallback sits out; 0 is DefaultReturnAfter
}

// DefaultReturnAfter is the default of Config.ReturnAfter.
const DefaultReturnAfter = 10

// An Origin says where an input comes from.
type Origin int

// The origins.
const (
	Safe Origin = iota
	Held
	Local
	Cloud
	Operator
)

// A Choice is the input of one period. Its Next is the law's xc⁺, or nil if the law
// was not evaluated.
type Choice struct {
	law.Output
	Origin   Origin
	Verified bool // the cloud has answered, even if the fallback acts

	fallbackNext []float64
	observed     bool // U is what the actuator was seen to do in manual
}

// A Pilot serves one run.
type Pilot struct {
	config         Config
	xc, fallbackXC []float64
	acting         []float64
	started        bool    // acting is known to have acted
	drivenAt       float64 // when a law or the operator last set it
	inCharge       Origin  // whose input that was
	verified       int     // periods in a row
	takingOver     bool    // the next law to act starts from what the actuator does
	leftByOperator bool    // acting is what the actuator did in manual, in the period before

	driven  []float64 // the last input of a law or the operator
	changed bool      // the laws have yet to be aligned to that
}

// New returns a Pilot whose plant has the safe input.
func New(c Config) *Pilot {
	shape := c.Law.Shape()
	c.Safe, c.ReturnAfter = orZero(c.Safe, shape.Inputs), cmp.Or(c.ReturnAfter, DefaultReturnAfter)
	p := &Pilot{config: c, xc: orZero(c.State, shape.States), acting: c.Safe, takingOver: true}
	if c.Fallback != nil {
		p.fallbackXC = orZero(c.FallbackState, c.Fallback.Shape().States)
	}
	return p
}

// Change replaces the laws between two periods. Each takes over a state of its own size,
// and aligns it to the last input, so that a miss just then costs it nothing.
func (p *Pilot) Change(c Config) {
	next := New(c)
	if len(next.xc) != len(p.xc) {
		p.xc = next.xc
	}
	if len(next.fallbackXC) != len(p.fallbackXC) {
		p.fallbackXC = next.fallbackXC
	}
	p.config, p.changed = next.config, p.driven != nil
}

func (p *Pilot) align(in law.Signals) {
	in.XC, in.Acting = p.xc, p.driven
	p.xc, p.changed = p.config.Law.Align(in), false
	if p.fallenBack() {
		in.XC = p.fallbackXC
		p.fallbackXC = p.config.Fallback.Align(in)
	}
}

func orZero(v []float64, length int) []float64 {
	if v == nil {
		return make([]float64, length)
	}
	return slices.Clone(v)
}

// Acting returns the input that the plant has now.
func (p *Pilot) Acting() []float64 { return p.acting }

// Begin returns the law's signals, given all but XC and Acting. Y is nil if the
// sample is bad. applied is what the actuator really does, or nil if unknown.
func (p *Pilot) Begin(in law.Signals, applied []float64) law.Signals {
	// On the return from manual, a device may fall back to its old command for an instant.
	if p.takingOver && applied != nil && !p.leftByOperator {
		p.takeOver(applied, in.T)
	}
	if p.changed && in.Y != nil {
		p.align(in)
	}
	in.XC, in.Acting = p.xc, p.acting
	if in.Y != nil && (p.inCharge == Operator || p.fallenBack()) {
		in.XC = p.config.Law.Align(in)
	}
	return in
}

func (p *Pilot) takeOver(applied []float64, now float64) {
	p.acting = applied
	if !p.started {
		p.started, p.drivenAt = true, now
	}
	if !p.config.Resumed {
		p.inCharge = Operator
	}
}

func (p *Pilot) fallenBack() bool { return p.inCharge == Local && p.config.Fallback != nil }

// Stopped returns the safe input.
func (p *Pilot) Stopped() Choice { return Choice{Output: law.Output{U: p.config.Safe}, Origin: Safe} }

// Missed returns the input for a period in which no law can act.
func (p *Pilot) Missed(in law.Signals) Choice {
	const rounding = 1e-9
	if !p.started || p.config.HoldFor == 0 || in.T-p.drivenAt > p.config.HoldFor+rounding {
		return p.Stopped()
	}
	return Choice{Output: law.Output{U: p.acting}, Origin: Held}
}

// Manual returns the choice for a period in which the operator has the machine.
func (p *Pilot) Manual(applied []float64) Choice {
	if applied == nil {
		return Choice{Output: law.Output{U: p.acting}, Origin: Operator, observed: p.leftByOperator}
	}
	return Choice{Output: law.Output{U: applied}, Origin: Operator, observed: true}
}

// Unanswered returns the input for a period with no verified result.
func (p *Pilot) Unanswered(in law.Signals) (Choice, error) {
	c := p.config
	if c.Local == nil {
		return p.Missed(in), nil
	}
	if c.Fallback == nil {
		out, err := c.Local(in)
		return Choice{Output: out, Origin: Local}, err
	}
	in.XC = p.fallbackXC
	if p.started && !p.fallenBack() {
		in.XC = c.Fallback.Align(in)
	}
	out, err := c.Fallback.Clear(in)
	if err != nil {
		return Choice{}, fmt.Errorf("the fallback: %w", err)
	}
	return Choice{Output: law.Output{U: out.U, Warning: out.Warning}, Origin: Local, fallbackNext: out.Next}, nil
}

// Answered returns the input for a period with that verified result. A fallback goes
// on until the cloud has proved steady, or the cloud could switch laws at will. For
// that case, unanswered gives what [Pilot.Unanswered] does.
func (p *Pilot) Answered(out law.Output, unanswered func() (Choice, error)) (Choice, error) {
	if !p.fallenBack() || p.verified >= p.config.ReturnAfter {
		return Choice{Output: out, Origin: Cloud, Verified: true}, nil
	}
	c, err := unanswered()
	c.Next, c.Verified = out.Next, true
	return c, err
}

// End closes the period whose signals Begin returned, and whose input was c.
func (p *Pilot) End(in law.Signals, c Choice) {
	p.xc = c.Next
	if c.Next == nil {
		p.xc = p.config.Law.Skip(in)
	}
	if c.fallbackNext != nil {
		p.fallbackXC = c.fallbackNext
	} else if p.config.Fallback != nil { // its observer must be up to date when it is next needed
		in.XC = p.fallbackXC
		p.fallbackXC = p.config.Fallback.Skip(in)
	}
	p.verified++
	if !c.Verified {
		p.verified = 0
	}
	p.acting, p.leftByOperator = c.U, c.observed
	if c.Origin != Safe && c.Origin != Held {
		p.inCharge, p.driven, p.drivenAt, p.started = c.Origin, c.U, in.T, true
		p.takingOver = c.Origin == Operator
	}
}

// HoldFor returns Config.HoldFor for a loop that holds on a miss, computes locally,
// or neither. given is 0 for the default.
func HoldFor(hold, local bool, given, linkTimeout, period time.Duration) float64 {
	switch {
	case local:
		return cmp.Or(given, 3*period).Seconds()
	case hold:
		return cmp.Or(given, linkTimeout, math.MaxInt64).Seconds()
	}
	return 0
}

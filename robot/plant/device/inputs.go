package device

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"
)

// An actuator is an input, and what is known of it.
type actuator struct {
	signal
	point     *Point    // with its latest exponent; nil until that has been read
	value     *float64  // the last that was written, or nil
	raw       float64   // of that value
	writtenAt time.Time // zero if the device may no longer hold it
}

func newActuators(c Config) (all []actuator) {
	for _, s := range c.having(input) {
		a := actuator{signal: s}
		if s.Exponent == nil {
			a.point = &s.Point
		}
		all = append(all, a)
	}
	return all
}

// due reports whether raw must be written.
func (a actuator) due(raw float64) bool {
	return raw != a.raw || a.writtenAt.IsZero() || time.Since(a.writtenAt) >= a.Refresh
}

func (s *Session) forgetInputs() {
	for i := range s.inputs {
		s.inputs[i].writtenAt = time.Time{}
	}
}

func (s *Session) inputExponents() (all []signal) {
	for _, a := range s.inputs {
		if a.Exponent != nil {
			all = append(all, a.exponent())
		}
	}
	return all
}

// Write sets each input to [Point.Written]. It first looks whether the operator has
// taken the machine, and then writes nothing.
func (s *Session) Write(u []float64) error {
	if len(u) != len(s.inputs) || slices.ContainsFunc(u, func(x float64) bool { return !finite(x) }) {
		return fmt.Errorf("%w: u must be %d finite numbers", ErrRefused, len(s.inputs))
	}
	s.look(s.ctx)
	err := s.write(s.ctx, u)
	s.stuck = err != nil
	return err
}

// Written returns the inputs as the device last took them, or nil if it has not had them
// all. manual says that the operator had the machine at the last look.
func (s *Session) Written() (u []float64, manual bool) {
	for _, a := range s.inputs {
		if a.value == nil {
			return nil, s.manual
		}
		u = append(u, *a.value)
	}
	return u, s.manual
}

// look reads what a write depends on: the inputs' exponents, and the manual flag. Where
// that fails, the last value counts.
func (s *Session) look(ctx context.Context) {
	signals := append(s.inputExponents(), s.config.having(manual)...)
	if len(signals) == 0 {
		return
	}
	readings := s.bus.read(ctx, signals)
	for i := range s.inputs {
		if a := &s.inputs[i]; a.Exponent != nil {
			if power, err := powerIn(readings[0]); err == nil {
				a.point = new(a.scaled(power))
			}
			signals, readings = signals[1:], readings[1:]
		}
	}
	if s.config.Manual != nil {
		if value, err := signals[0].take(readings[0]); err == nil {
			s.manual = value != 0
		}
	}
}

func (s *Session) write(ctx context.Context, u []float64) (first error) {
	if s.manual {
		s.forgetInputs()
		return nil
	}
	var known []int // the inputs that have a raw value
	raw, dueTopics := make([]float64, len(u)), map[string]bool{}
	for i, a := range s.inputs {
		if a.point == nil {
			first = fmt.Errorf("%s cannot be written, since its exponent has not been read", a.name)
			continue
		}
		raw[i], _ = a.point.raw(u[i])
		known = append(known, i)
		if a.Topic != "" && a.due(raw[i]) {
			dueTopics[a.Topic] = true
		}
	}
	// A message goes out whole, if any input in it is due.
	due := slices.DeleteFunc(known, func(i int) bool { return !s.inputs[i].due(raw[i]) && !dueTopics[s.inputs[i].Topic] })
	if len(due) == 0 {
		return first
	}
	points, values := make([]Point, len(due)), make([]float64, len(due))
	for n, i := range due {
		points[n], values[n] = s.inputs[i].Point, raw[i]
	}
	for n, err := range s.bus.write(ctx, points, values) {
		i := due[n]
		a := &s.inputs[i]
		if err == nil {
			a.value, a.raw, a.writtenAt = new(a.point.Written(u[i])), raw[i], time.Now()
		} else {
			first, a.writtenAt = cmp.Or(first, err), time.Time{}
		}
	}
	return first
}

package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"
)

// ErrRefused is wrapped by an error that trying again will not cure.
var ErrRefused = errors.New("refused")

// Halt tries for so long, at this interval, and at least so often.
const haltLimit, haltInterval, haltTries = time.Second, 50 * time.Millisecond, 3

// A bus is one driver's way to its points. It connects when it must, and every
// call ends within a few timeouts. Once ctx has ended, it need start no new request.
type bus interface {
	// await returns when each signal has something to read, or after limit.
	await(ctx context.Context, signals []signal, limit time.Duration)
	read(ctx context.Context, signals []signal) []reading
	// write returns what became of each point.
	write(ctx context.Context, points []Point, raw []float64) []error
	// confirm returns once all that was written has arrived.
	confirm() error
	// pausing reports whether a request would now have to wait.
	pausing() bool
	close()
}

// A reading is what one point held.
type reading struct {
	raw      float64
	words    []uint16 // its registers, if it has any
	exponent int      // the power of ten, if it has one
	label    string   // the name that its message gives its place in a list, if any
	warning  string
	err      error
}

func (c Config) newBus() (bus, error) {
	switch c.Driver {
	case Modbus:
		return newModbus(c)
	case MQTT:
		return newMQTT(c)
	case ROS:
		return newROS(c)
	}
	return nil, fmt.Errorf("there is no driver %.40q", c.Driver)
}

// A Session reads and writes one device, and reconnects whenever it must. It never
// writes an input while the operator has the machine. Nothing guards it: if its
// process dies, the last input goes on acting. It is for one goroutine.
type Session struct {
	config Config
	bus    bus
	manual bool // when it could last be read
	beats  int
	inputs []actuator
	away   bool // the last reading failed
	stuck  bool // the last write failed

	ctx       context.Context // of every call but Halt
	interrupt context.CancelFunc
}

// NewSession checks c, and opens nothing yet. manual is what to assume of the
// operator for as long as the device does not say.
func NewSession(c Config, manual bool) (*Session, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	b, err := c.newBus()
	ctx, interrupt := context.WithCancel(context.Background())
	return &Session{config: c, bus: b, manual: manual && c.Manual != nil, inputs: newActuators(c), ctx: ctx, interrupt: interrupt}, err
}

// Start waits for the first readings, and then is [Session.Ready].
func (s *Session) Start() error {
	s.bus.await(s.ctx, s.config.sensed(), s.config.firstMessages())
	return s.Ready()
}

// Ready reads each point, and writes nothing. It fails if the loop could not work:
// the device is away, or does not have a point.
func (s *Session) Ready() error {
	signals := slices.Concat(s.config.sensed(), s.inputExponents())
	for i, r := range s.bus.read(s.ctx, signals) {
		value, err := signals[i].take(r)
		switch role := signals[i].role; {
		case err == nil && role == manual:
			s.manual = value != 0
		case err == nil:
		case role == manual, errors.Is(err, ErrRefused), role != applied && !errors.Is(err, errNoNumber):
			return fmt.Errorf("%v: %w", s.config, err)
		}
	}
	return nil
}

var (
	errNoNumber = errors.New("not a number")
	errInvalid  = fmt.Errorf("a value that is listed as invalid is %w", errNoNumber)
)

// take returns the value in a reading of s.
func (s signal) take(r reading) (float64, error) {
	value := s.scaled(r.exponent).value(r.raw)
	switch {
	case r.err != nil:
	case s.Invalid.has(s.Point, r):
		r.err = errInvalid
	case !finite(value):
		r.err = errNoNumber
	}
	if r.err != nil {
		return 0, fmt.Errorf("%s (%v): %w", s.name, s.Point, r.err)
	}
	return value, nil
}

// A Sample is all that a device says in one period. Y, R and Applied are each whole
// or nil.
type Sample struct {
	Y, R, Applied []float64
	Manual        bool
	Fault         string // why the sample must reach no law, or empty
	Warning       string
}

// Read reads every point that is not written. Then it counts the heartbeat up, unless
// the inputs cannot be written: the device's watchdog must then take over.
func (s *Session) Read() Sample {
	signals := s.config.sensed()
	values, faults := map[role][]float64{}, map[role]error{}
	var warning string
	for i, r := range s.bus.read(s.ctx, signals) {
		role := signals[i].role
		value, err := signals[i].take(r)
		values[role], faults[role] = append(values[role], value), cmp.Or(faults[role], err)
		warning = cmp.Or(warning, r.warning)
	}
	for role, err := range faults {
		if err != nil {
			values[role] = nil
		}
	}
	if values[manual] != nil {
		s.manual = values[manual][0] != 0
	}
	fault := cmp.Or(faults[measured], faults[setPoint], faults[manual])
	away := fault != nil && !errors.Is(fault, errNoNumber)
	if s.manual || (s.away && !away) { // an operator or a restart may have changed any input
		s.forgetInputs()
	}
	s.away = away
	warning = cmp.Or(textOf(faults[applied]), warning)
	if !away && (s.manual || !s.stuck) {
		warning = cmp.Or(textOf(s.beat()), warning)
	}
	return Sample{Y: values[measured], R: values[setPoint], Applied: values[applied], Manual: s.manual, Fault: textOf(fault), Warning: warning}
}

// beat counts from 1 to 32767 and round again, which every type of number can hold.
// A bool takes turns.
func (s *Session) beat() error {
	p := s.config.Heartbeat
	if p == nil {
		return nil
	}
	s.beats++
	count := (s.beats-1)%32767 + 1
	if p.rawType() == Bool {
		count = s.beats % 2
	}
	if err := s.bus.write(s.ctx, []Point{*p}, []float64{float64(count)})[0]; err != nil {
		return fmt.Errorf("the heartbeat: %w", err)
	}
	return nil
}

// Interrupt cuts short the call that is under way, and every later one but Halt. It
// alone may be called from another goroutine.
func (s *Session) Interrupt() { s.interrupt() }

// Halt writes the safe input as Write does, even if that is no change. It sees it
// arrive, and disconnects. It tries three times, and for at least a second.
func (s *Session) Halt() error {
	defer s.Close()
	if len(s.inputs) == 0 {
		return nil
	}
	ctx, began := context.Background(), time.Now()
	for try := 1; ; try++ {
		// A stop may wait for one pause only. If that has begun, a look would cost a second one.
		if try > 1 || !s.bus.pausing() {
			s.look(ctx)
		}
		s.forgetInputs()
		err := s.write(ctx, s.config.SafeInput)
		if err == nil && !s.manual {
			err = s.bus.confirm()
		}
		if err == nil {
			return nil
		}
		if try >= haltTries && time.Since(began) > haltLimit {
			return fmt.Errorf("%v did not take the safe input, so its last input may still act: %w", s.config, err)
		}
		time.Sleep(haltInterval)
	}
}

// Close disconnects, and writes nothing.
func (s *Session) Close() { s.bus.close() }

func textOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// plain leaves a connection's own port out of err. It differs each time, and would
// make a new warning of each.
func plain(err error) error {
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return failure.Err
	}
	if errors.Is(err, io.EOF) {
		return errors.New("the connection was closed")
	}
	return err
}

// Package device talks to equipment over Modbus, MQTT and rosbridge. A signal is
// read from, or written to, a [Point], and a [Config] names the points of a machine.
//
// To control one, give its Config to plant.OpenDevice, which puts a guard between
// the loop and the machine. [Probe] only looks. The device, and the way to it, are
// trusted: they carry signals in the clear.
package device

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/link"
)

// A Driver is a way to reach a device.
type Driver string

// The drivers.
const (
	Modbus Driver = "modbus"
	MQTT   Driver = "mqtt"
	ROS    Driver = "ros"
)

// A Config describes one machine.
type Config struct {
	Driver  Driver
	Address string        // for Modbus tcp://HOST:PORT, rtu+tcp://HOST:PORT or rtu://PORT; else the URL of the broker or the bridge
	Timeout time.Duration // for one answer; the default is 0.5 s for Modbus, and else 1 s
	MaxAge  time.Duration // of a message that gives y; MQTT and ROS need it
	Login   Login
	// Wait makes plant.OpenDevice succeed for a device that is away. Until it comes, its
	// samples are bad, and nothing is written.
	Wait bool

	// Under Modbus:
	Serial        Serial
	Write         WriteMode     // by default, the driver finds out
	Pause, Settle time.Duration // of quiet between requests, and after connecting

	Y, U      []Point // a device that only reports has no U
	R         []Point // the operator's set-point, if any
	Applied   []Point // what the actuators really do: none, or one for each of U
	Manual    *Point  // not zero while the operator has the machine
	Heartbeat *Point  // counts up at each reading

	SafeInput []float64 // one for each of U
}

// A WriteMode says which of Modbus's functions write.
type WriteMode string

// The modes.
const (
	Single   WriteMode = "single"   // 5 and 6
	Multiple WriteMode = "multiple" // 15 and 16
)

// Serial sets the line of Modbus RTU. Its zero value is Modbus's own default:
// 19200 baud and even parity.
type Serial struct {
	Baud     uint
	Parity   string // even, odd or none
	StopBits uint   // by default 1, or 2 without parity
}

// A Login names the files by which a broker or a bridge and its client know each
// other. They are read at each connection. Only MQTT has a user and a password.
type Login struct{ Username, PasswordFile, CA, Cert, CertKey string }

// String names the device, for messages.
func (c Config) String() string {
	kind := map[Driver]string{Modbus: "the Modbus device", MQTT: "the device behind", ROS: "the ROS robot behind"}
	return kind[c.Driver] + " " + link.Redact(c.Address)
}

func (c Config) timeout() time.Duration {
	if c.Driver == Modbus {
		return cmp.Or(c.Timeout, 500*time.Millisecond)
	}
	return cmp.Or(c.Timeout, time.Second)
}

// firstMessages is how long a start waits for a message on every topic.
func (c Config) firstMessages() time.Duration { return max(c.MaxAge, 5*time.Second) }

// Patience returns how long to wait for a Session's Start, and for any other of its
// calls, before taking it to be stuck.
func (c Config) Patience() (start, call time.Duration) {
	units := map[uint8]bool{}
	for _, s := range c.signals() {
		units[s.Unit] = true
	}
	// Each unit may time out in each try of a halt, and a point may take a request for each register.
	timeouts, requests := 4*haltTries*len(units), 4*haltTries*len(c.signals())
	call = 2*time.Second + time.Duration(timeouts)*(c.timeout()+c.Settle) + time.Duration(requests)*c.Pause
	return call + c.firstMessages(), call
}

// Check returns the first reason why c cannot work. It opens nothing.
func (c Config) Check() error {
	switch {
	case len(c.Y) == 0:
		return errors.New("y needs a point, at the least")
	case len(c.Applied) != 0 && len(c.Applied) != len(c.U):
		return fmt.Errorf("applied has %d points, and u has %d: give one for each input", len(c.Applied), len(c.U))
	case len(c.SafeInput) != len(c.U):
		return fmt.Errorf("the safe input has %d values, and u has %d points", len(c.SafeInput), len(c.U))
	}
	if _, err := c.newBus(); err != nil {
		return err
	}
	for _, s := range c.signals() {
		if err := s.check(c.Driver); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	for i, p := range c.U {
		if _, fits := p.raw(c.SafeInput[i]); !fits && p.Exponent == nil {
			low, high := p.Range()
			return fmt.Errorf("the safe input %v does not fit u%d, which holds %.6g to %.6g\nhint: give safe_input", c.SafeInput[i], i+1, low, high)
		}
	}
	return c.checkWritten()
}

// checkWritten refuses a write that would land on another signal.
func (c Config) checkWritten() error {
	signals := c.signals()
	for _, s := range c.signals() {
		if s.Exponent != nil {
			signals = append(signals, s.exponent())
		}
	}
	for i, a := range signals {
		for j, b := range signals {
			// An input may be read back. But the echo of a message is no sign of life.
			readsBack := a.role == input && (b.role == applied || (b.role == measured && c.Driver == Modbus))
			if a.role.written() && i != j && !readsBack && a.collides(b) {
				return fmt.Errorf("%s and %s are both at %v", a.name, b.name, a.Point)
			}
		}
	}
	if c.Driver == Modbus {
		return nil
	}
	_, err := compose(c.U, make([]float64, len(c.U)))
	return err
}

// A role is what a point is for.
type role string

const (
	measured  role = "y"
	input     role = "u"
	setPoint  role = "r"
	applied   role = "applied"
	manual    role = "manual"
	heartbeat role = "heartbeat"
	exponent  role = "exponent"
)

func (r role) written() bool { return r == input || r == heartbeat }

// A signal is a point in its role.
type signal struct {
	Point
	role role
	name string // such as y1
}

func (c Config) signals() (all []signal) {
	add := func(r role, points []Point) {
		for i, p := range points {
			all = append(all, signal{p, r, fmt.Sprint(r, i+1)})
		}
	}
	addOne := func(r role, p *Point) {
		if p != nil {
			all = append(all, signal{*p, r, string(r)})
		}
	}
	add(measured, c.Y)
	add(setPoint, c.R)
	addOne(manual, c.Manual)
	add(applied, c.Applied)
	add(input, c.U)
	addOne(heartbeat, c.Heartbeat)
	return all
}

// having returns the signals of those roles.
func (c Config) having(roles ...role) []signal {
	return slices.DeleteFunc(c.signals(), func(s signal) bool { return !slices.Contains(roles, s.role) })
}

// sensed returns the signals that are read each period.
func (c Config) sensed() []signal { return c.having(measured, setPoint, manual, applied) }

func (s signal) check(d Driver) error {
	if _, known := types[s.Type]; !known && s.Type != "" {
		return fmt.Errorf("there is no type %.40q", s.Type)
	}
	_, zeroFits := s.round(0)
	switch {
	case !finite(s.Scale) || !finite(s.Offset):
		return errors.New("scale and offset must be finite")
	case s.role != input && (s.RoundDown || s.Least != 0 || s.Refresh != 0):
		return errors.New("round, least and refresh go with an input only")
	case s.role.written() && s.Invalid != nil:
		return errors.New("invalid goes with a point that is read")
	case !(s.Least >= 0) || s.Refresh < 0:
		return errors.New("least and refresh must not be negative")
	case s.Least != 0 && !zeroFits:
		return errors.New("least needs a point that can hold 0")
	case d == Modbus:
		return s.checkRegister()
	}
	return s.checkTopic(d)
}

func (s signal) collides(other signal) bool {
	if s.Topic != "" { // inputs on one topic share a message
		samePlace := slices.Equal(s.path(), other.path()) && s.Name == other.Name && s.Payload == other.Payload
		return s.Topic == other.Topic && (s.role == heartbeat && other.role == input || samePlace)
	}
	return s.span().overlaps(other.span())
}

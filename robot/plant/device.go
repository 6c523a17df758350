package plant

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/device"
	"github.com/veriloop/veriloop/robot/plant/internal/guard"
)

// deviceSilence leaves the guard the rest of a second in which to write.
const deviceSilence = 600 * time.Millisecond

// A Device is equipment on Modbus, MQTT or rosbridge. Like a [Khepera] it has a
// guard, which writes the safe input if this process dies or is suspended, unless
// the operator has the machine. From then on Measure and Apply fail.
//
// A device that is away gives [robot.ErrBadSample] and [robot.ErrUnreachable], and
// is reconnected when it returns.
type Device struct {
	config   device.Config
	guard    *guard.Guard
	requests int
	sample   device.Sample // the latest
	written  []float64
	clipped  string // the warning of the latest input
	absent   bool   // it has not been there yet
	closed   bool
}

// OpenDevice connects, waits for the first readings, and writes nothing. Stop
// disconnects.
func OpenDevice(ctx context.Context, c device.Config) (*Device, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	patience, _ := c.Patience()
	g, err := guard.Start(ctx, c.String(), guard.Config{Silence: deviceSilence, Device: &c}, patience)
	if err != nil {
		return nil, err
	}
	return &Device{config: c, guard: g, sample: device.Sample{Manual: c.Manual != nil}}, nil
}

// Measure reads every point, and returns y.
func (d *Device) Measure(ctx context.Context) ([]float64, error) {
	answer, err := d.ask(ctx, nil)
	if err != nil {
		return nil, err
	}
	d.sample, d.absent = answer.Sample, answer.Absent
	if answer.Refused {
		return nil, errors.New(answer.Error)
	}
	if d.sample.Fault != "" {
		return nil, fmt.Errorf("%w: %s", robot.ErrBadSample, d.sample.Fault)
	}
	return d.sample.Y, nil
}

// Operator implements robot.Operated. Apply looks at the manual flag too.
func (d *Device) Operator() robot.Operator {
	return robot.Operator{SetPoint: d.sample.R, Manual: d.sample.Manual, Applied: d.sample.Applied}
}

// Warning says what was wrong in the last Measure that still succeeded, or that the
// input before it did not fit its point.
func (d *Device) Warning() string {
	if d.sample.Warning != "" {
		return d.sample.Warning
	}
	return d.clipped
}

// Limiter implements robot.Limited: an input goes no further than its point holds.
func (d *Device) Limiter() func(u []float64) []float64 {
	return func(u []float64) []float64 {
		limited := slices.Clone(u)
		for i, p := range d.config.U {
			low, high := p.Range()
			limited[i] = min(max(u[i], low), high)
		}
		return limited
	}
}

// Apply writes u. An input beyond what its point holds is written as the nearest
// that fits.
func (d *Device) Apply(ctx context.Context, u []float64) error {
	if err := checkInputs(u, len(d.config.U)); err != nil {
		return err
	}
	d.clipped = ""
	for i, p := range d.config.U {
		if low, high := p.Range(); math.IsNaN(u[i]) || u[i] < low || u[i] > high {
			d.clipped = fmt.Sprintf("u%d was cut to what %v holds, %.6g to %.6g: give u_min and u_max", i+1, p, low, high)
		}
	}
	answer, err := d.ask(ctx, append([]float64{}, u...)) // nil would ask for a reading
	if err != nil {
		return err
	}
	d.written, d.sample.Manual = answer.Written, answer.Sample.Manual
	switch {
	case answer.Error == "":
		return nil
	case answer.Refused:
		return fmt.Errorf("%v: %s", d.config, answer.Error)
	}
	return fmt.Errorf("%w: %s", robot.ErrUnreachable, answer.Error)
}

// Written returns the inputs as the device last took them, or nil if it has had none.
func (d *Device) Written() []float64 { return d.written }

// ask passes over the answers to requests that were cut short.
func (d *Device) ask(ctx context.Context, u []float64) (answer guard.DeviceAnswer, err error) {
	defer d.guard.Attend()()
	d.requests++
	request, err := json.Marshal(guard.DeviceRequest{ID: d.requests, U: u})
	if err != nil {
		return answer, err
	}
	_, patience := d.config.Patience()
	ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("the guard of %v does not answer", d.config))
	defer cancel()
	if err := d.guard.Lines.Send(ctx, string(request)); err != nil {
		return answer, d.guard.Explain(err)
	}
	for {
		line, err := d.guard.Lines.Receive(ctx)
		if err != nil {
			return answer, d.guard.Explain(err)
		}
		var a guard.DeviceAnswer
		if json.Unmarshal([]byte(line), &a) == nil && a.ID == d.requests {
			return a, nil
		}
	}
}

// Pace says how often the loop calls at the least. From then on the guard also
// writes the safe input if no call comes for two periods and half a second.
func (d *Device) Pace(period time.Duration) { d.guard.Pace(period) }

// Stop writes the safe input, unless the operator has the machine, and disconnects.
// After an error the last input may still act.
func (d *Device) Stop() error {
	if d.closed {
		return nil
	}
	d.closed, d.written = true, nil
	for i, p := range d.config.U {
		safe := d.config.SafeInput[i]
		if p.Exponent == nil {
			safe = p.Written(safe)
		}
		d.written = append(d.written, safe)
	}
	_, patience := d.config.Patience()
	return d.guard.Release(patience, func() error {
		if d.absent {
			return nil
		}
		session, err := device.NewSession(d.config, d.sample.Manual)
		if err != nil {
			return err
		}
		return session.Halt()
	})
}

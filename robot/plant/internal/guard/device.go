package guard

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/veriloop/veriloop/robot/plant/device"
)

// A DeviceRequest asks a guard to write U, or without one to read.
type DeviceRequest struct {
	ID int
	U  []float64
}

// A DeviceAnswer has the Sample of a reading, or what became of a write.
type DeviceAnswer struct {
	ID      int
	Sample  device.Sample
	Written []float64 // see device.Session.Written
	Error   string
	Refused bool
	Absent  bool // the device has not been there yet
}

// A deviceServer is a device as a guard's machine. One goroutine works the session.
// Only the latest request waits for it, and none is served after the halt.
type deviceServer struct {
	session  *device.Session
	absent   error // why the device could not be read yet, or nil once it has been
	requests chan DeviceRequest
	answers  chan DeviceAnswer
	halting  context.CancelFunc
	idle     chan struct{}
}

func serveDevice(c device.Config) (machine, error) {
	session, err := device.NewSession(c, true)
	if err != nil {
		return nil, err
	}
	absent := session.Start()
	if absent != nil && (!c.Wait || errors.Is(absent, device.ErrRefused)) {
		session.Close()
		return nil, absent
	}
	ctx, cancel := context.WithCancel(context.Background())
	d := &deviceServer{session, absent, make(chan DeviceRequest, 1), make(chan DeviceAnswer), cancel, make(chan struct{})}
	go d.serve(ctx)
	return d, nil
}

func (d *deviceServer) serve(ctx context.Context) {
	defer close(d.idle)
	for ctx.Err() == nil {
		select {
		case r := <-d.requests:
			select {
			case d.answers <- d.answer(r):
			case <-ctx.Done():
			}
		case <-ctx.Done():
		}
	}
}

func (d *deviceServer) answer(r DeviceRequest) DeviceAnswer {
	a := DeviceAnswer{ID: r.ID}
	if d.absent != nil && r.U == nil {
		d.absent = d.session.Ready()
	}
	err := d.absent
	switch {
	case err != nil:
		a.Absent, a.Sample.Fault = true, err.Error()
	case r.U == nil:
		a.Sample = d.session.Read()
	default:
		err = d.session.Write(r.U)
		a.Written, a.Sample.Manual = d.session.Written()
	}
	if err != nil {
		a.Error, a.Refused = err.Error(), errors.Is(err, device.ErrRefused)
	}
	return a
}

func (d *deviceServer) Pass(line string) (moves bool) {
	var r DeviceRequest
	if json.Unmarshal([]byte(line), &r) != nil { // the robot died in the middle of it
		return false
	}
	select {
	case <-d.requests: // the robot has given that one up
	default:
	}
	d.requests <- r
	return r.U != nil
}

func (d *deviceServer) Receive(ctx context.Context) (string, error) {
	select {
	case a := <-d.answers:
		line, err := json.Marshal(a)
		return string(line), err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func (d *deviceServer) Halt() error {
	d.halting()
	d.session.Interrupt()
	<-d.idle
	if d.absent == nil {
		return d.session.Halt()
	}
	d.session.Close() // it has had no input
	return nil
}

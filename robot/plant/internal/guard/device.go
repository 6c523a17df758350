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
	Error   string
	Refused bool
}

// A deviceServer is a device as a guard's machine. One goroutine works the session.
// Only the latest request waits for it, and none is served after the halt.
type deviceServer struct {
	session  *device.Session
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
	if err := session.Start(); err != nil {
		session.Close()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	d := &deviceServer{session, make(chan DeviceRequest, 1), make(chan DeviceAnswer), cancel, make(chan struct{})}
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
	if r.U == nil {
		a.Sample = d.session.Read()
	} else if err := d.session.Write(r.U); err != nil {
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
	return d.session.Halt()
}

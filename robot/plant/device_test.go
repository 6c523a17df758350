//go:build linux

package plant

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/robot/plant/device"
)

const safeValve = 60

func valve(plc *devicetest.PLC) device.Config {
	return device.Config{
		Driver: device.Modbus, Address: plc.Address, Timeout: 2 * time.Second, SafeInput: []float64{safeValve},
		U: []device.Point{{Table: device.Holding}}, Y: []device.Point{{Table: device.Holding, Address: 2, Type: device.Float32}},
		Manual: &device.Point{Table: device.Coil},
	}
}

// openValve returns a device that has been set to 45.
func openValve(t *testing.T) (*Device, *devicetest.PLC) {
	plc := devicetest.StartPLC(t)
	d, err := OpenDevice(t.Context(), valve(plc))
	check(t, err)
	t.Cleanup(func() { _ = d.Stop() })
	_, err = d.Measure(t.Context())
	check(t, errors.Join(err, d.Apply(t.Context(), []float64{45})))
	return d, plc
}

func TestEveryEndWritesTheSafeInputUnlessTheOperatorHasTheMachine(t *testing.T) {
	ends := map[string]func(*Device) error{
		"a stop":            func(*Device) error { return nil },
		"the guard's death": func(d *Device) error { return d.guard.Cmd.Process.Kill() },
		"a signalled guard": func(d *Device) error {
			defer d.guard.WaitExit(time.Minute)
			return d.guard.Cmd.Process.Signal(syscall.SIGTERM)
		},
		"a loop that sticks": func(d *Device) error {
			d.Pace(time.Millisecond)
			if !d.guard.WaitExit(20 * time.Second) {
				return errors.New("the guard goes on")
			}
			return nil
		},
	}
	for name, end := range ends {
		for manual, want := range map[bool]uint16{false: safeValve, true: 45} {
			t.Run(fmt.Sprint(name, ", manual ", manual), func(t *testing.T) {
				t.Parallel()
				d, plc := openValve(t)
				plc.Change(func(m *devicetest.Memory) { m.Coils[0] = manual })
				check(t, end(d))
				check(t, d.Stop())
				if got := plc.Memory().Registers[0]; got != want {
					t.Errorf("the valve is at %d", got)
				}
			})
		}
	}
}

func TestADevicesFaultsEndNothing(t *testing.T) {
	d, plc := openValve(t)
	plc.Change(func(m *devicetest.Memory) { m.Coils[0], m.Registers[2] = true, 0x7fc0 })
	if _, err := d.Measure(t.Context()); !errors.Is(err, robot.ErrBadSample) || !d.Operator().Manual {
		t.Errorf("a NaN in manual gave %v, and %+v", err, d.Operator())
	}
	plc.Change(func(m *devicetest.Memory) { m.Coils[0], m.Registers[2] = false, 0x41ac })
	y, err := d.Measure(t.Context())
	check(t, err)
	near(t, "y", y, 0, 21.5)
	plc.Down()
	if err := d.Apply(t.Context(), []float64{1}); !errors.Is(err, robot.ErrUnreachable) {
		t.Errorf("got %v", err)
	}
	plc.Up()
	check(t, d.Apply(t.Context(), []float64{70000}))
	near(t, "the limited input", d.Limiter()([]float64{70000}), 0, 65535)
	if got := plc.Memory().Registers[0]; got != 65535 || !strings.Contains(d.Warning(), "u1 was cut") {
		t.Errorf("70000 arrived as %d, with the warning %q", got, d.Warning())
	}
}

func TestALateReadingIsNotTakenForTheNext(t *testing.T) {
	d, plc := openValve(t)
	plc.Change(func(*devicetest.Memory) {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if _, err := d.Measure(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
	check(t, d.Apply(t.Context(), []float64{7}))
	plc.Change(func(m *devicetest.Memory) { m.Registers[2] = 0x41ac })
	y, err := d.Measure(t.Context())
	check(t, err)
	near(t, "y and u", append(y, float64(plc.Memory().Registers[0])), 0, 21.5, 7)
}

func TestAGuardShowsNothingOfItsDevice(t *testing.T) {
	d, plc := openValve(t)
	for _, name := range []string{"cmdline", "environ"} {
		shown, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", d.guard.Cmd.Process.Pid, name))
		check(t, err)
		if strings.Contains(string(shown), plc.Address) {
			t.Errorf("its %s has the address", name)
		}
	}
}

func TestADeviceThatCannotWorkIsNeverWritten(t *testing.T) {
	plc := devicetest.StartPLC(t)
	c := valve(plc)
	c.Y[0].Address = 400
	_, err := OpenDevice(t.Context(), c)
	if !strings.Contains(fmt.Sprint(err), "exception 2") || strings.Contains(fmt.Sprint(plc.Memory().Requests), "write") {
		t.Errorf("got %v after %v", err, plc.Memory().Requests)
	}
}

func TestADeviceThatIsAwayAtTheStartIsWaitedFor(t *testing.T) {
	plc := devicetest.StartPLC(t)
	open := func(c device.Config) *Device {
		plc.Down()
		c.Wait = true
		d, err := OpenDevice(t.Context(), c)
		check(t, err)
		t.Cleanup(func() { _ = d.Stop() })
		if _, err := d.Measure(t.Context()); !errors.Is(err, robot.ErrBadSample) || d.Operator().Manual {
			t.Errorf("got %v, and %+v", err, d.Operator())
		}
		plc.Up()
		if err := d.Apply(t.Context(), []float64{safeValve}); !errors.Is(err, robot.ErrUnreachable) {
			t.Errorf("a write before any reading gave %v", err)
		}
		return d
	}
	check(t, open(valve(plc)).Stop())

	wrong := valve(plc)
	wrong.Y[0].Address = 400
	d := open(wrong)
	if _, err := d.Measure(t.Context()); err == nil || errors.Is(err, robot.ErrBadSample) {
		t.Errorf("a wrong address gave %v", err)
	}
	check(t, d.Stop())
	if asked := fmt.Sprint(plc.Memory().Requests); strings.Contains(asked, "write") {
		t.Errorf("so far it asked %s", asked)
	}

	d = open(valve(plc))
	_, err := d.Measure(t.Context())
	check(t, errors.Join(err, d.Apply(t.Context(), []float64{45}), d.Stop()))
	if got := plc.Memory().Registers[0]; got != safeValve {
		t.Errorf("the valve is left at %d", got)
	}
}

func TestADeviceSaysWhatItTook(t *testing.T) {
	d, plc := openValve(t)
	check(t, d.Apply(t.Context(), []float64{10.67}))
	near(t, "the rounded input", d.Written(), 0, 11)
	plc.Change(func(m *devicetest.Memory) { m.Coils[0] = true })
	check(t, d.Apply(t.Context(), []float64{20}))
	if !d.Operator().Manual || d.Written()[0] != 11 {
		t.Errorf("an input that the operator forestalled gave %+v and %v", d.Operator(), d.Written())
	}
}

func TestADeviceMayOnlyReport(t *testing.T) {
	plc := devicetest.StartPLC(t)
	c := valve(plc)
	c.U, c.SafeInput, c.Manual = nil, nil, nil
	d, err := OpenDevice(t.Context(), c)
	check(t, err)
	_, err = d.Measure(t.Context())
	check(t, err)
	plc.Down()
	check(t, errors.Join(d.Apply(t.Context(), nil), d.Stop()))
}

func TestAStopCutsAReadingShortAtItsNextPause(t *testing.T) {
	t.Parallel()
	plc := devicetest.StartPLC(t)
	c := valve(plc)
	c.Pause, c.Y = 100*time.Millisecond, nil
	for i := range uint16(6) {
		c.Y = append(c.Y, device.Point{Table: device.Holding, Address: 10 + 2*i})
	}
	d, err := OpenDevice(t.Context(), c)
	check(t, err)
	plc.Change(func(m *devicetest.Memory) { m.Requests = nil })
	ctx, cancel := context.WithTimeout(t.Context(), c.Pause)
	defer cancel()
	_, _ = d.Measure(ctx) // which goes on in the guard
	check(t, d.Stop())
	if m := plc.Memory(); len(m.Requests) > len(c.Y) || m.Registers[0] != safeValve {
		t.Errorf("the valve is at %d after %v", m.Registers[0], m.Requests)
	}
}

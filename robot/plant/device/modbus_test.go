package device

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
)

func holding(address uint16) Point { return Point{Unit: 1, Table: Holding, Address: address} }

func valve(plc *devicetest.PLC) Config {
	return Config{
		Driver: Modbus, Address: plc.Address, Timeout: 10 * time.Second, SafeInput: []float64{60},
		Y: []Point{{Unit: 1, Table: Holding, Address: 3, Type: Float32, Order: "cdab"}},
		U: []Point{{Unit: 1, Table: Holding, Scale: 0.01}}, R: []Point{holding(2)}, Applied: []Point{holding(1)},
		Manual: &Point{Unit: 1, Table: Coil, Address: 7}, Heartbeat: new(holding(9)),
	}
}

func start(t *testing.T, c Config) *Session {
	t.Helper()
	s, err := NewSession(c, true)
	check(t, err)
	t.Cleanup(s.Close)
	check(t, s.Start())
	return s
}

func TestNeighboursAreReadInOneRequest(t *testing.T) {
	plc := devicetest.StartPLC(t)
	s := start(t, valve(plc))
	plc.Change(func(m *devicetest.Memory) { m.Requests = nil; copy(m.Registers[1:], []uint16{30, 40, 0, 0x41ac}) })
	says(t, s.Read(), "{[21.5] [40] [30] false  }")
	says(t, plc.Memory().Requests, "[read 1+4 read 7+1 write 9+1]")
	s.Read()
	if plc.Memory().Registers[9] != 2 {
		t.Errorf("the heartbeat is %d after two readings", plc.Memory().Registers[9])
	}

	many := Config{Driver: Modbus, Address: plc.Address, Timeout: 10 * time.Second, U: []Point{holding(281), holding(280)}, SafeInput: []float64{0, 0}}
	for i := range uint16(200) {
		many.Y = append(many.Y, holding(i))
	}
	s = start(t, many)
	check(t, s.Write([]float64{5, 6}))
	m := plc.Memory()
	says(t, m.Requests, "read 0+123 read 123+77 write 280+2]")
	says(t, m.Registers[280:282], "[6 5]")
}

func TestNothingIsWrittenOnceTheOperatorHasTheMachine(t *testing.T) {
	plc := devicetest.StartPLC(t)
	s := start(t, valve(plc))
	check(t, s.Write([]float64{45}))
	says(t, plc.Memory().Registers[0], "4500")
	// The loop has not seen this yet.
	plc.Change(func(m *devicetest.Memory) { m.Coils[7], m.Registers[0] = true, 3000 })
	check(t, errors.Join(s.Write([]float64{46}), s.Halt()))
	says(t, plc.Memory().Registers[0], "3000")

	plc.Down()
	if sample := s.Read(); !sample.Manual || sample.Fault == "" {
		t.Errorf("a device that is away gave %+v", sample)
	}
	plc.Up()
	plc.Change(func(m *devicetest.Memory) { m.Coils[7] = false })
	check(t, s.Halt())
	says(t, plc.Memory().Registers[0], "6000")
}

func TestAModbusDeviceMayRestart(t *testing.T) {
	plc := devicetest.StartPLC(t)
	s := start(t, valve(plc))
	plc.Down()
	plc.Up()
	if fault := s.Read().Fault; fault != "" {
		t.Errorf("a connection that was closed while idle gave %s", fault)
	}
	plc.Down()
	says(t, s.Read().Fault, "y1 (holding 3): connect: ")
	if err := s.Write([]float64{1}); err == nil || errors.Is(err, ErrRefused) {
		t.Errorf("got %v", err)
	}
	says(t, s.Halt(), "its last input may still act")
	plc.Up()
	check(t, s.Write([]float64{1}))
}

func TestExceptionsAreNamed(t *testing.T) {
	plc := devicetest.StartPLC(t)
	s := start(t, valve(plc))
	for exception, code := range map[modbus.Error]int{modbus.ErrIllegalFunction: 1, modbus.ErrIllegalDataValue: 3, modbus.ErrServerDeviceFailure: 4, modbus.ErrServerDeviceBusy: 6} {
		plc.Change(func(m *devicetest.Memory) { m.Exception = exception })
		says(t, s.Read().Fault, fmt.Sprintf("exception %d, %v", code, exception))
		if err := s.Write([]float64{1}); err == nil || errors.Is(err, ErrRefused) != (code <= 3) {
			t.Errorf("exception %d gave %v", code, err)
		}
	}
	plc.Change(func(m *devicetest.Memory) { m.Exception = nil })
	c := valve(plc)
	c.Applied[0].Address = 40001
	s, err := NewSession(c, true)
	check(t, err)
	defer s.Close()
	says(t, s.Start(), "applied1 (holding 40001): the device answers with exception 2, "+string(modbus.ErrIllegalDataAddress))
}

func TestASilentDeviceCostsOneTimeout(t *testing.T) {
	plc := devicetest.StartPLC(t)
	c := valve(plc)
	c.Timeout = 300 * time.Millisecond
	s, err := NewSession(c, true)
	check(t, err)
	defer s.Close()
	plc.Change(func(*devicetest.Memory) { says(t, s.Read().Fault, "in 300ms") })
	eventually(t, "the request is logged", func() bool { return len(plc.Memory().Requests) > 0 })
	says(t, plc.Memory().Requests, "[read 1+4]")
}

func TestAProbeWritesNothingAndShowsMistakes(t *testing.T) {
	plc := devicetest.StartPLC(t)
	plc.Change(func(m *devicetest.Memory) { copy(m.Registers[:], []uint16{4500, 0, 0, 0x41ac, 0}) })
	c := valve(plc)
	c.R[0].Address = 300
	c.Applied[0].Address = 299
	probed, err := Probe(c)
	check(t, err)
	says(t, probed[0].Doubt, "order abcd would give 21.5")
	says(t, probed[1].Err, "exception 2")
	check(t, probed[3].Err)
	says(t, fmt.Sprint(probed[4].Name, probed[4].Raw, probed[4].Value), "u14500 [1194]45")
	if requests := plc.Memory().Requests; len(requests) != 7 || slices.ContainsFunc(requests, func(r string) bool { return r[0] == 'w' }) {
		t.Errorf("it asked %v", requests)
	}
}

func TestTheHeartbeatStandsStillWhileNoInputCanBeWritten(t *testing.T) {
	plc := devicetest.StartPLC(t)
	s := start(t, valve(plc))
	beats := func(want uint16) {
		t.Helper()
		s.Read()
		if got := plc.Memory().Registers[9]; got != want {
			t.Errorf("the heartbeat is %d, not %d", got, want)
		}
	}
	beats(1)
	plc.Change(func(m *devicetest.Memory) { m.Exception = modbus.ErrServerDeviceBusy })
	says(t, s.Write([]float64{90}), "busy")
	plc.Change(func(m *devicetest.Memory) { m.Exception = nil })
	beats(1)
	plc.Change(func(m *devicetest.Memory) { m.Coils[7] = true })
	beats(2) // the operator needs no input
	plc.Change(func(m *devicetest.Memory) { m.Coils[7] = false })
	check(t, s.Write([]float64{60}))
	beats(3)
}

func TestAnInputThatIsNoNumberIsNeverWritten(t *testing.T) {
	plc := devicetest.StartPLC(t)
	err := start(t, valve(plc)).Write([]float64{math.Inf(1)})
	if !errors.Is(err, ErrRefused) || plc.Memory().Registers[0] != 0 {
		t.Errorf("got %v after %v", err, plc.Memory().Requests)
	}
}

func TestNoValueIsABadSample(t *testing.T) {
	plc := devicetest.StartPLC(t)
	plc.Change(func(m *devicetest.Memory) { m.Registers[4] = 0x8000 })
	for _, c := range []struct {
		Point
		bits uint64
	}{
		{Point{Address: 4, Type: Int16}, 0x8000}, {Point{Address: 4, Type: Uint32}, 0x80000000},
		{Point{Address: 3, Type: Float32, Order: "cdab"}, 0x80000000}, {Point{Address: 4, Type: Int64}, 1 << 63},
	} {
		config := valve(plc)
		c.Unit, c.Table = 1, Holding
		config.Y[0] = c.Point
		probed, err := Probe(config)
		check(t, err)
		says(t, probed[0].Doubt, fmt.Sprintf("give invalid: [0x%X]", c.bits))

		config.Y[0].Invalid = &Invalid{Bits: []uint64{1, c.bits}}
		says(t, start(t, config).Read().Fault, "listed as invalid")
		probed, err = Probe(config)
		check(t, err)
		says(t, probed[0].Doubt, "makes a bad sample")
	}
}

func TestAnExponentIsReadWithItsValue(t *testing.T) {
	plc := devicetest.StartPLC(t)
	set := func(raw uint16, exponent int16) {
		plc.Change(func(m *devicetest.Memory) { m.Registers[20], m.Registers[24], m.Requests = raw, uint16(exponent), nil })
	}
	c := Config{Driver: Modbus, Address: plc.Address, Timeout: time.Minute, Y: []Point{holding(20)}, U: []Point{holding(0)}, SafeInput: []float64{70}}
	c.Y[0].Exponent, c.U[0].Exponent = new(holding(24)), new(holding(24))
	s := start(t, c)
	set(215, -1)
	says(t, fmt.Sprint(s.Read().Y, plc.Memory().Requests), "[21.5] [read 20+5]")
	check(t, s.Write([]float64{4.26}))
	written, _ := s.Written()
	says(t, fmt.Sprint(plc.Memory().Registers[0], written), "43 [4.3]")
	set(215, math.MinInt16)
	says(t, s.Read().Fault, "with such an exponent")

	set(3, 1)
	plc.Change(func(m *devicetest.Memory) { m.Gap = 22 })
	says(t, s.Read().Y, "[30]")
	says(t, plc.Memory().Requests, "read 24+1 read 20+1 read 24+1]")
	check(t, s.Halt())
	says(t, plc.Memory().Registers, "[7 ")
	probed, err := Probe(c)
	check(t, err)
	says(t, fmt.Sprint(probed[0].Raw, " ", probed[0].Value), "3 [0003], exponent 1 30")

	plc.Change(func(m *devicetest.Memory) { m.After = func(m *devicetest.Memory) { m.Registers[24]++ } })
	says(t, s.Read().Fault, "while its exponent changes")
}

func TestRefreshSparesAnEEPROM(t *testing.T) {
	plc := devicetest.StartPLC(t)
	c := valve(plc)
	c.U[0].Refresh, c.Heartbeat = time.Hour, nil
	s := start(t, c)
	writes := func(why string, want bool, write func() error) {
		t.Helper()
		s.Read()
		plc.Change(func(m *devicetest.Memory) { m.Requests = nil })
		check(t, write())
		if got := slices.Contains(plc.Memory().Requests, "write 0+1"); got != want {
			t.Errorf("%s: written is %v", why, got)
		}
	}
	input := func(u float64) func() error { return func() error { return s.Write([]float64{u}) } }
	writes("the first input", true, input(0))
	writes("the same raw value", false, input(0.001))
	writes("a change", true, input(60))
	s.inputs[0].writtenAt = time.Now().Add(-time.Hour)
	writes("an hour later", true, input(60))
	plc.Change(func(m *devicetest.Memory) { m.Coils[7] = true })
	s.Read()
	plc.Change(func(m *devicetest.Memory) { m.Coils[7] = false })
	writes("after manual", true, input(60))
	plc.Down()
	s.Read()
	plc.Up()
	writes("after a restart", true, input(60))
	writes("no change", false, input(60))
	writes("a stop", true, s.Halt)
}

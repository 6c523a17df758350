package device

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
)

type quirks = devicetest.Quirks

// twoByTwo reads 11 and 22 in two requests, and has two adjacent inputs and a lone one.
func twoByTwo(t *testing.T, q quirks) (*devicetest.Quirky, Config) {
	plc := devicetest.StartQuirky(t, q)
	plc.Change(func(m *devicetest.Memory) { m.Registers[10], m.Registers[20] = 11, 22 })
	return plc, Config{
		Driver: Modbus, Address: plc.Address, Timeout: 200 * time.Millisecond, SafeInput: []float64{4, 5, 6},
		Y: []Point{holding(10), holding(20)}, U: []Point{holding(0), holding(1), holding(3)},
	}
}

func TestAModbusDeviceRunsAndStopsWithEachQuirk(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		quirks
		keys   Config
		faults int // that it may cost to find out
	}{
		"only function 6":              {quirks: quirks{Lacks: []byte{16}, Exception: 1}},
		"only 6, and silent":           {quirks: quirks{Lacks: []byte{16}}, faults: 1},
		"only 6, as given":             {quirks: quirks{Lacks: []byte{16}}, keys: Config{Write: Single}},
		"only function 16":             {quirks: quirks{Lacks: []byte{6}, Exception: 2}},
		"only 16, with an odd refusal": {quirks: quirks{Lacks: []byte{6}, Exception: 9}, faults: 1},
		"only 16, and silent":          {quirks: quirks{Lacks: []byte{6}, RTU: true}, faults: 1},
		"only 16, as given":            {quirks: quirks{Lacks: []byte{6}}, keys: Config{Write: Multiple}},
		"a pause":                      {quirks: quirks{Pause: 20 * ms}, keys: Config{Pause: 20 * ms}},
		"deaf at first":                {quirks: quirks{Deaf: 300 * ms}},
		"deaf at first, as given":      {quirks: quirks{Deaf: 100 * ms}, keys: Config{Settle: 300 * ms}},
		"a serial bridge":              {quirks: quirks{RTU: true}},
		"a late reply":                 {quirks: quirks{RTU: true, Late: 340 * ms}, faults: 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			plc, config := twoByTwo(t, c.quirks)
			config.Write, config.Pause, config.Settle = c.keys.Write, c.keys.Pause, c.keys.Settle
			s, err := NewSession(config, false)
			check(t, err)
			defer s.Close()
			if c.Late == 0 {
				check(t, s.Start())
			}
			var faults []string
			for range 3 {
				sample := s.Read()
				if sample.Y != nil && !slices.Equal(sample.Y, []float64{11, 22}) {
					t.Errorf("y is %v", sample.Y)
				}
				faults = append(faults, sample.Fault, textOf(s.Write([]float64{1, 2, 3})))
			}
			if faults = slices.DeleteFunc(faults, func(f string) bool { return f == "" }); len(faults) > c.faults {
				t.Errorf("the faults were %q", faults)
			}
			says(t, plc.Memory().Registers, "[1 2 0 3 ")
			check(t, s.Halt())
			says(t, plc.Memory().Registers, "[4 5 0 6 ")
		})
	}
}

func TestSilenceNamesTheKeysToTry(t *testing.T) {
	t.Parallel()
	_, c := twoByTwo(t, quirks{Pause: time.Minute})
	s, err := NewSession(c, false)
	check(t, err)
	defer s.Close()
	says(t, s.Start(), "no answer in 200ms; try a longer timeout, pause or settle")
	says(t, s.Write(c.SafeInput), "try write: single or multiple")
}

func TestAnUnlistedExceptionCausesNoSecondWrite(t *testing.T) {
	plc, c := twoByTwo(t, quirks{Lacks: []byte{6, 16}, Exception: 12})
	c.U, c.SafeInput, c.Timeout = c.U[:1], c.SafeInput[:1], time.Minute
	err := start(t, c).Write([]float64{1})
	says(t, err, "exception 12")
	if errors.Is(err, ErrRefused) || !slices.Equal(plc.Functions(), []byte{3, 3, 3, 6}) {
		t.Errorf("got %v after the functions %v", err, plc.Functions())
	}
}

func TestAValueIsSplitAmongWritesOnlyIfAsked(t *testing.T) {
	plc, c := twoByTwo(t, quirks{Lacks: []byte{16}, Exception: 1})
	c.U, c.SafeInput, c.Timeout = []Point{{Unit: 1, Table: Holding, Type: Uint32}}, []float64{0}, time.Minute
	says(t, start(t, c).Write([]float64{65537}), "try write: single")
	says(t, plc.Memory().Registers, "[0 0 ")
	c.Write = Single
	check(t, start(t, c).Write([]float64{65537}))
	says(t, plc.Memory().Registers, "[1 1 ")
}

func TestAStopWaitsForOnePauseOnly(t *testing.T) {
	t.Parallel()
	plc, c := twoByTwo(t, quirks{})
	c.U, c.SafeInput, c.Manual = c.U[:1], c.SafeInput[:1], new(holding(30))
	c.Pause, c.Timeout = 500*time.Millisecond, time.Minute
	s, err := NewSession(c, false)
	check(t, err)
	read := make(chan Sample)
	go func() { read <- s.Read() }()
	eventually(t, "the first request", func() bool { return plc.Memory().Requests != nil })
	s.Interrupt()
	<-read
	check(t, s.Halt())
	says(t, plc.Memory().Requests, "[read 10+1 write 0+1]")
}

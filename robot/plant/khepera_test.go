//go:build linux

package plant

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/creack/pty"

	"github.com/veriloop/veriloop/robot/reference"
)

// An emulator plays kh4server on a pseudo-terminal.
type emulator struct {
	master *os.File
	port   string

	mu       sync.Mutex
	heard    []string
	encoders [2]int32
	script   []string // answers that replace the next ones; "" is silence
}

func newEmulator(t *testing.T, script ...string) *emulator {
	master, slave, err := pty.Open()
	check(t, err)
	e := &emulator{master: master, port: slave.Name(), script: script}
	var serving sync.WaitGroup
	serving.Go(func() {
		for s := bufio.NewScanner(master); s.Scan(); {
			if answer := e.answer(s.Text()); answer != "" {
				fmt.Fprint(master, answer, "\r\n")
			}
		}
	})
	t.Cleanup(func() {
		_, _ = slave.Close(), master.Close()
		serving.Wait()
	})
	return e
}

func (e *emulator) answer(command string) (answer string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch e.heard = append(e.heard, command); {
	case len(e.script) > 0:
		answer, e.script = e.script[0], e.script[1:]
		return answer
	case command == "R":
		return fmt.Sprintf("r,%d,%d", e.encoders[0], e.encoders[1])
	case strings.HasPrefix(command, "D,"):
		return "d"
	}
	return "$"
}

func (e *emulator) change(f func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	f()
}

func (e *emulator) last() (command string) {
	e.change(func() { command = e.heard[len(e.heard)-1] })
	return command
}

func (e *emulator) open(t *testing.T) *Khepera {
	k, err := OpenKhepera(t.Context(), e.port, KheperaIV(), reference.Pose{})
	check(t, err)
	t.Cleanup(func() { _ = k.Stop() })
	return k
}

func TestKheperaSendsLeftFirstInItsOwnUnits(t *testing.T) {
	e := newEmulator(t, "", "$") // the first command is ignored, the second garbled
	k := e.open(t)
	for _, c := range []struct {
		u    []float64
		want string
	}{{[]float64{0.1, 0}, "D,147,147"}, {[]float64{0, 0.1}, "D,-77,77"}, {[]float64{-50, 0}, "D,-1198,-1198"}} {
		if check(t, k.Apply(t.Context(), c.u)); e.last() != c.want {
			t.Errorf("u = %v sent %s, not %s", c.u, e.last(), c.want)
		}
	}
	if check(t, k.Stop()); e.last() != "D,0,0" {
		t.Errorf("the last command is %s", e.last())
	}
}

func TestKheperaOdometrySurvivesWrapAround(t *testing.T) {
	e := newEmulator(t)
	e.change(func() { e.encoders = [2]int32{math.MaxInt32 - 5, math.MinInt32 + 5} })
	k := e.open(t)
	turnWheels := func(left, right int32) []float64 {
		e.change(func() { e.encoders[0] += left; e.encoders[1] += right })
		y, err := k.Measure(t.Context())
		check(t, err)
		return y
	}
	const lap = 2 * math.Pi * 0.021
	near(t, "B after a revolution", turnWheels(kheperaPulses, kheperaPulses), 1e-12, lap+0.1, 0)
	turnWheels(0, -2*kheperaPulses) // pivots about the left wheel, clockwise
	const theta = -2 * lap / 0.1047
	near(t, "the pose after a pivot", k.State(), 1e-12, lap+0.1047/2*math.Sin(theta), 0.1047/2*(1-math.Cos(theta)), theta)
}

func TestKheperaFaultsAreNamedAndStillStopped(t *testing.T) {
	for want, script := range map[string][]string{
		`"$", an error`: {"$", "$", "$"},
		"no answer":     slices.Repeat([]string{""}, 99),
		`"r,12"`:        {"r,12"},
		"r,1,999999":    {"r,1,99999999999"},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			e := newEmulator(t)
			k := e.open(t)
			e.change(func() { e.script = script })
			if _, err := k.Measure(t.Context()); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), e.port) {
				t.Errorf("got %v", err)
			}
			if err := k.Stop(); e.last() != "D,0,0" || (err != nil) != (want == "no answer") {
				t.Errorf("the last command is %s, and Stop gave %v", e.last(), err)
			}
		})
	}
}

func TestKheperaOnAMissingPort(t *testing.T) {
	port := t.TempDir() + "/rfcomm0"
	if _, err := OpenKhepera(t.Context(), port, KheperaIV(), reference.Pose{}); err == nil || !strings.Contains(err.Error(), port) {
		t.Errorf("got %v", err)
	}
}

//go:build linux

package plant

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/kheperatest"
	"github.com/veriloop/veriloop/robot/plant/internal/khepera"
	"github.com/veriloop/veriloop/robot/reference"
)

type emulated struct {
	*Khepera
	robot *kheperatest.Robot
}

func emulate(t *testing.T, before func(*kheperatest.State)) emulated {
	r := kheperatest.Start(t)
	if before != nil {
		r.Change(before)
	}
	k, err := OpenKhepera(t.Context(), r.Port, KheperaIV(), reference.Pose{})
	check(t, err)
	t.Cleanup(func() { _ = k.Stop() })
	return emulated{k, r}
}

func (e emulated) last() string { heard := e.robot.State().Heard; return heard[len(heard)-1] }

func (e emulated) script(answers ...string) {
	e.robot.Change(func(s *kheperatest.State) { s.Script = answers })
}

// drive applies u until the robot is that far from the origin.
func (e emulated) drive(t *testing.T, metres float64, u ...float64) {
	for s := e.robot.State(); math.Hypot(s.X, s.Y) < metres; s = e.robot.State() {
		_, err := e.Measure(t.Context())
		check(t, errors.Join(err, e.Apply(t.Context(), u)))
		time.Sleep(10 * time.Millisecond)
	}
}

func TestKheperaSendsLeftFirstInItsOwnUnits(t *testing.T) {
	e := emulate(t, func(s *kheperatest.State) { s.Script = []string{"", "$"} }) // the first command is ignored, the second garbled
	for _, c := range []struct {
		u    []float64
		want string
	}{{[]float64{0.1, 0}, "D,147,147"}, {[]float64{0, 0.1}, "D,-77,77"}, {[]float64{-50, 0}, "D,-1198,-1198"}} {
		check(t, e.Apply(t.Context(), c.u))
		if e.last() != c.want {
			t.Errorf("u = %v sent %s, not %s", c.u, e.last(), c.want)
		}
	}
	if err := e.Apply(t.Context(), []float64{1e308, 1e308}); err == nil {
		t.Errorf("an overflow sent %s", e.last())
	}
	check(t, e.Stop())
	if e.robot.Moving() || !e.guard.WaitExit(0) {
		t.Errorf("the last command is %s, and the guard has ended: %v", e.last(), e.guard.WaitExit(0))
	}
}

func TestKheperaOdometrySurvivesWrapAround(t *testing.T) {
	e := emulate(t, func(s *kheperatest.State) { s.Pulses = [2]float64{math.MaxInt32 - 5, math.MinInt32 + 5} })
	turnWheels := func(left, right float64) []float64 {
		counts, _, err := e.readEncoders(t.Context())
		check(t, err)
		for i, pulses := range []float64{left, right} { // as if it had driven for an hour
			e.wheel[i].Order(pulses, time.Now())
			check(t, e.wheel[i].Accept(counts[i], time.Now().Add(-time.Hour)))
		}
		e.robot.Change(func(s *kheperatest.State) { s.Pulses[0] += left; s.Pulses[1] += right })
		y, err := e.Measure(t.Context())
		check(t, err)
		return y
	}
	const lap = 2 * math.Pi * 0.021
	near(t, "B after a revolution", turnWheels(kheperaPulses, kheperaPulses), 1e-12, lap+0.1, 0)
	turnWheels(0, -2*kheperaPulses) // pivots about the left wheel, clockwise
	const theta = -2 * lap / 0.1047
	near(t, "the pose after a pivot", e.State(), 1e-12, lap+0.1047/2*math.Sin(theta), 0.1047/2*(1-math.Cos(theta)), theta)
}

func TestKheperaSetsImpossibleReadingsAside(t *testing.T) {
	e := emulate(t, func(s *kheperatest.State) { s.Readings = []string{"r,555555,-7"} })
	e.drive(t, 0.02, 0.2, 0)
	check(t, e.Apply(t.Context(), []float64{0, 0}))
	e.robot.Change(func(s *kheperatest.State) { s.Readings = []string{"r,0,0", "r,2000000,2000000"} })
	y, err := e.Measure(t.Context())
	near(t, "B", y, 1e-4, e.robot.State().X+0.1, 0)
	if err != nil || e.Warning() == "" {
		t.Errorf("got %v, and the warning %q", err, e.Warning())
	}
	e.robot.Change(func(s *kheperatest.State) { s.Readings = slices.Repeat([]string{"r,0,0"}, 3) })
	if _, err := e.Measure(t.Context()); !strings.Contains(fmt.Sprint(err), "3 impossible readings in a row: its left encoder") {
		t.Errorf("got %v", err)
	}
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
			e := emulate(t, nil)
			e.script(script...)
			if _, err := e.Measure(t.Context()); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), e.robot.Port) {
				t.Errorf("got %v", err)
			}
			if err := e.Stop(); e.last() != "D,0,0" || (err != nil) != (want == "no answer") {
				t.Errorf("the last command is %s, and Stop gave %v", e.last(), err)
			}
		})
	}
}

func TestKheperaStopsThoughAStopIsFlushed(t *testing.T) {
	for name, script := range map[string][]string{"by a late answer that looks like its own": {"d"}, "unanswered": {"", "", "d", ""}} {
		t.Run(name, func(t *testing.T) {
			e := emulate(t, nil)
			check(t, e.Apply(t.Context(), []float64{0.1, 0}))
			e.script(script...)
			check(t, e.Stop())
			if e.robot.Moving() {
				t.Errorf("it drives on after %v", e.robot.State().Heard)
			}
		})
	}
}

func TestKheperaTakesAnInputAfterAReadingWasCutShort(t *testing.T) {
	e := emulate(t, nil)
	e.script("", "r,0,0") // the late answer flushes the next command
	ctx, cancel := context.WithTimeout(t.Context(), khepera.Timeout/2)
	defer cancel()
	if _, err := e.Measure(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	check(t, e.Apply(t.Context(), []float64{0.1, 0}))
	if !e.robot.Moving() {
		t.Errorf("it heard %v", e.robot.State().Heard)
	}
}

func TestKheperaIsStoppedWhateverBecomesOfItsGuard(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			e := emulate(t, nil)
			e.drive(t, 0.001, 0.1, 0)
			check(t, e.guard.Cmd.Process.Signal(signal))
			for err := error(nil); err == nil; {
				_, err = e.Measure(t.Context())
			}
			check(t, e.Stop())
			if e.robot.Moving() || !e.guard.WaitExit(time.Minute) {
				t.Errorf("it heard %v", e.robot.State().Heard)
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

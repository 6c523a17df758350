//go:build linux

package plant

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// A robot that dies leaves the guard with an answer that nobody reads.
func TestTheGuardOutlivesABrokenPipe(t *testing.T) {
	e := emulate(t, nil)
	check(t, e.Apply(t.Context(), []float64{0.1, 0}))
	check(t, e.guard.Stdout.Close())
	for heard := len(e.robot.State().Heard) + 5; len(e.robot.State().Heard) < heard && !e.guard.WaitExit(10*time.Millisecond); {
		_ = e.guard.Lines.Send(t.Context(), "R") // a guard that has died is caught below
	}
	e.guard.CloseInput()
	if !e.guard.WaitExit(time.Minute) {
		t.Fatal("the guard goes on")
	}
	if e.robot.Moving() {
		t.Errorf("the guard ended (%v), and the wheels turn", e.guard.Cmd.ProcessState)
	}
}

func TestTheGuardStopsForALoopThatIsStuck(t *testing.T) {
	const period = 400 * time.Millisecond // longer than the guard bears silence
	e := emulate(t, nil)
	e.Pace(period)
	for range 2 {
		check(t, e.Apply(t.Context(), []float64{0.01, 0}))
		time.Sleep(period)
	}
	check(t, e.Apply(t.Context(), []float64{0.01, 0}))
	if !e.guard.WaitExit(30*time.Second) || e.robot.Moving() {
		t.Fatal("the wheels turn, though no call comes")
	}
	if _, err := e.Measure(t.Context()); !strings.Contains(fmt.Sprint(err), "its loop was stuck") {
		t.Errorf("got %v", err)
	}
}

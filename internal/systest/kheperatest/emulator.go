//go:build unix

// Package kheperatest emulates a Khepera IV and its kh4server on a
// pseudo-terminal, for tests. Its wheels turn in real time, and like the robot's
// they keep their speed until they are given another.
package kheperatest

import (
	"bufio"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
)

const (
	speedUnit = 0.6781e-3                   // m/s
	pulse     = 2 * math.Pi * 0.021 / 19456 // m
	axle      = 0.1047                      // m
)

// State is all that there is to know of the robot.
type State struct {
	Heard       []string     // every command
	Script      []string     // answers that replace the next commands; "" is silence
	Readings    []string     // answers that replace the next ones to R
	Speeds      [2]int       // left, right
	Pulses      [2]float64   // what the encoders would count without wrapping
	X, Y, Theta float64      // where the axle's middle really is
	Track       [][2]float64 // and where it has been
}

// A Robot is a running emulator.
type Robot struct {
	Port string

	mu    sync.Mutex
	state State
	at    time.Time
}

// Start returns a robot at rest at the origin, which lasts as long as the test.
func Start(t *testing.T) *Robot {
	master, slave, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	r := &Robot{Port: slave.Name(), at: time.Now()}
	var serving sync.WaitGroup
	serving.Go(func() {
		for s := bufio.NewScanner(master); s.Scan(); {
			var answer string
			r.Change(func(state *State) { answer = state.answer(s.Text()) })
			if answer != "" {
				fmt.Fprint(master, answer, "\r\n")
			}
		}
	})
	t.Cleanup(func() {
		_, _ = slave.Close(), master.Close()
		serving.Wait()
	})
	return r
}

// Change brings the state up to date, and lets f change it.
func (r *Robot) Change(f func(*State)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for now := time.Now(); r.at.Before(now); {
		step := min(now.Sub(r.at), 10*time.Millisecond)
		r.state.roll(step.Seconds())
		r.at = r.at.Add(step)
	}
	f(&r.state)
}

// State returns the state now.
func (r *Robot) State() (now State) {
	r.Change(func(s *State) {
		now = *s
		now.Heard, now.Track = slices.Clone(s.Heard), slices.Clone(s.Track)
	})
	return now
}

// Moving reports whether a wheel turns.
func (r *Robot) Moving() bool { return r.State().Speeds != [2]int{} }

func (s *State) roll(seconds float64) {
	if s.Speeds == [2]int{} {
		return
	}
	left, right := float64(s.Speeds[0])*speedUnit*seconds, float64(s.Speeds[1])*speedUnit*seconds
	turn := (right - left) / axle
	sin, cos := math.Sincos(s.Theta + turn/2)
	s.X, s.Y, s.Theta = s.X+cos*(left+right)/2, s.Y+sin*(left+right)/2, s.Theta+turn
	s.Pulses, s.Track = [2]float64{s.Pulses[0] + left/pulse, s.Pulses[1] + right/pulse}, append(s.Track, [2]float64{s.X, s.Y})
}

func (s *State) answer(command string) (answer string) {
	var speeds [2]int
	_, notDrive := fmt.Sscanf(command, "D,%d,%d", &speeds[0], &speeds[1])
	switch s.Heard = append(s.Heard, command); {
	case len(s.Script) > 0:
		answer, s.Script = s.Script[0], s.Script[1:]
	case command == "R" && len(s.Readings) > 0:
		answer, s.Readings = s.Readings[0], s.Readings[1:]
	case command == "R":
		answer = fmt.Sprintf("r,%d,%d", int32(int64(s.Pulses[0])), int32(int64(s.Pulses[1])))
	case notDrive == nil:
		answer, s.Speeds = "d", speeds
	default:
		answer = "$"
	}
	return answer
}

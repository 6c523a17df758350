package record

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// eighths holds the largest size of a signal in each eighth of a run.
type eighths [8]float64

// divergence returns a warning if the loop runs away, and otherwise "".
//
// An error must grow ever faster, so that one which follows a ramp or settles after a step in
// the load does not count. With no reference, y may well be meant to move, as a car's position
// is, so its distance from the start must grow faster than any power of time.
func divergence(samples []Sample) string {
	const overall, each, least = 10, 1.1, 1e-3
	if len(samples) < len(eighths{}) {
		return ""
	}
	tracks := samples[0].Tracks()
	var e eighths
	for i, s := range samples {
		goal := samples[0].Y
		if tracks {
			goal = s.Goal()
		}
		part := len(e) * i / len(samples)
		e[part] = max(e[part], floats.Distance(goal, s.Y, 2))
	}
	first := max(e[0], e[1])
	grows := e[7] > overall*first && e[5] > least
	for part := 4; part < len(e); part++ {
		grows = grows && e[part] > each*e[part-1]
	}
	switch {
	case grows && tracks && e.speedsUp():
		return fmt.Sprintf("the loop diverges: its error grew from %.3g to %.3g, and was still growing at the end", first, e[7])
	case grows && e.exponential():
		return fmt.Sprintf("the loop diverges: y went from %.3g to %.3g away from its start, and was still growing at the end", first, e[7])
	}
	return ""
}

// speedsUp reports whether the last quarter has added clearly more than the one before. A
// square of time adds 1.4 times as much.
func (e eighths) speedsUp() bool { return e[7]-e[5] > 1.2*(e[5]-e[3]) }

// exponential reports whether the last quarter has multiplied the size by about as much as the
// one before. Between the logarithms of those factors, any power of time has a ratio of 0.71.
func (e eighths) exponential() bool { return math.Log(e[7]/e[5]) > 0.85*math.Log(e[5]/e[3]) }

package record

import (
	"cmp"
	"fmt"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot"
)

// SummaryFile is the name of the saved Summary.
const SummaryFile = "summary.json"

// A Summary is the result of a run. Its version covers the CSV files beside it.
type Summary struct {
	Version int     `json:"version"`
	Robots  []Robot `json:"robots"`
}

// Robot is one robot's part of a Summary.
type Robot struct {
	ID       string        `json:"id"`
	Outcome  robot.Outcome `json:"outcome"`
	Steps    int           `json:"steps"`
	HaltedAt *uint64       `json:"halted_at"`
	Missed   int           `json:"missed"`
	Ignored  int           `json:"ignored"`
	Reason   string        `json:"reason"`
	Held     bool          `json:"held,omitempty"` // it needs a reset before it moves again
	Latency  Latency       `json:"latency_ms"`
	Tracking *Spread       `json:"tracking_error,omitempty"`
	TwinGap  *float64      `json:"twin_difference,omitempty"`
}

// Latency is the time from the tick to actuation in verified steps, in ms.
type Latency struct {
	P50 float64 `json:"p50"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

// NewRobot joins a run's result and its trace.
func NewRobot(id string, r robot.Result, v View) Robot {
	return Robot{
		ID: id, Outcome: r.Outcome, Steps: r.Steps, HaltedAt: r.HaltedAt, Missed: r.Missed, Ignored: r.Ignored,
		Reason: r.Reason, Latency: v.Latency(), Tracking: v.Tracking, TwinGap: v.TwinGap,
	}
}

// Sentence says what happened to the robot.
func (r Robot) Sentence() string {
	steps := text.Count(r.Steps, "verified step")
	switch r.Outcome {
	case robot.Completed:
		return fmt.Sprintf("%s completed %s", r.ID, steps)
	case robot.Tampered:
		return fmt.Sprintf("%s detected tampering at step %d and stopped: %s", r.ID, *r.HaltedAt, r.Reason)
	case robot.Refused:
		return fmt.Sprintf("%s stopped at step %d, which the cloud refused: %s", r.ID, *r.HaltedAt, r.Reason)
	case robot.LinkLost:
		return fmt.Sprintf("%s stopped after %s, with no link: %s", r.ID, steps, r.Reason)
	case robot.Interrupted:
		return fmt.Sprintf("%s was interrupted, and stopped after %s", r.ID, steps)
	default:
		return fmt.Sprintf("%s stopped on an error after %s: %s", r.ID, steps, r.Reason)
	}
}

// Count returns how many robots had the outcome.
func (s Summary) Count(o robot.Outcome) (n int) {
	for _, r := range s.Robots {
		if r.Outcome == o {
			n++
		}
	}
	return n
}

// Sentence says what happened to the fleet.
func (s Summary) Sentence() string {
	if len(s.Robots) == 1 {
		return s.Robots[0].Sentence()
	}
	sentence, separator := fmt.Sprintf("Of %d robots", len(s.Robots)), ", "
	for _, part := range []struct {
		outcome robot.Outcome
		did     string
	}{
		{robot.Tampered, "detected tampering and stopped"}, {robot.Failed, "stopped on an error"},
		{robot.Refused, "stopped on a refusal"}, {robot.LinkLost, "lost the link"},
		{robot.Interrupted, "stopped on an interrupt"}, {robot.Completed, "completed"},
	} {
		if n := s.Count(part.outcome); n > 0 {
			sentence += fmt.Sprint(separator, n, " ", part.did)
			separator = "; "
		}
	}
	return sentence
}

// Worst returns the robots' total steps and misses, with the largest of each
// other figure.
func (s Summary) Worst() (w Robot) {
	for _, r := range s.Robots {
		w.Steps, w.Missed = w.Steps+r.Steps, w.Missed+r.Missed
		w.Latency = Latency{max(w.Latency.P50, r.Latency.P50), max(w.Latency.P99, r.Latency.P99), max(w.Latency.Max, r.Latency.Max)}
		if t := r.Tracking; t != nil {
			before := cmp.Or(w.Tracking, t)
			w.Tracking = &Spread{max(before.RMS, t.RMS), max(before.Max, t.Max)}
		}
		if gap := r.TwinGap; gap != nil {
			w.TwinGap = new(max(*cmp.Or(w.TwinGap, gap), *gap))
		}
	}
	return w
}

package record

import (
	"cmp"
	"slices"

	"github.com/veriloop/veriloop/robot"
)

// SummaryFile is the name of the saved Summary.
const SummaryFile = "summary.json"

// A Summary is the result of a run. Its version covers the CSV files beside it.
// docs/results.md describes the fields.
type Summary struct {
	Version  int      `json:"version"`
	Veriloop string   `json:"veriloop,omitempty"`
	Scenario string   `json:"scenario,omitempty"`
	Command  []string `json:"command,omitempty"`
	Seed     *uint64  `json:"seed,omitempty"`
	Attack   *Attack  `json:"attack,omitempty"` // on the first robot that was attacked
	Robots   []Robot  `json:"robots"`
	Totals   []Total  `json:"totals,omitempty"`
	Metrics  []Metric `json:"metrics,omitempty"` // the totals come last
}

// An Attack is what the process's own attacker was told to do.
type Attack struct {
	Name     string  `json:"name"`
	From     uint64  `json:"from"`
	Strength float64 `json:"strength"`
}

// Robot is one robot's part of a Summary.
type Robot struct {
	ID           string        `json:"id"`
	Outcome      robot.Outcome `json:"outcome"`
	Steps        int           `json:"steps"`
	HaltedAt     *uint64       `json:"halted_at"`
	Missed       int           `json:"missed"`
	Local        int           `json:"local"` // of the steps
	Ignored      int           `json:"ignored"`
	Reason       string        `json:"reason"`
	Held         bool          `json:"held,omitempty"`         // it needs a reset before it moves again
	Attack       *Attack       `json:"attack,omitempty"`       // nil if the run ended before it
	WrongInputs  *int          `json:"wrong_inputs,omitempty"` // nil if nobody counted
	Unverified   bool          `json:"unverified,omitempty"`
	Latency      Latency       `json:"latency_ms"`
	Tracking     *Spread       `json:"tracking_error,omitempty"`
	FinalError   *float64      `json:"final_error,omitempty"`      // once the last input has acted
	AfterStop    *Spread       `json:"after_stop_error,omitempty"` // over the rows that are stopped
	Waited       int           `json:"reference_waited,omitempty"` // periods
	TwinGap      *float64      `json:"twin_difference,omitempty"`
	AttackEffect *float64      `json:"attack_effect,omitempty"`
	Shift        *Shift        `json:"-"` // the clearest sign of that effect; nil if it is small
	Warnings     []string      `json:"warnings,omitempty"`
	Clouds       []Cloud       `json:"clouds,omitempty"`

	Outputs []OutputError `json:"output_errors,omitempty"`
	imposed float64       // of Tracking
}

// A Cloud is what one of its clouds did for a robot.
type Cloud struct {
	Broker   string  `json:"broker"`
	Used     int     `json:"used"`      // periods
	BannedAt *uint64 `json:"banned_at"` // 0 if an earlier run banned it
	Alarms   int     `json:"alarms"`    // replies that failed a check
}

// Banned returns how many clouds the robot has banned.
func (r Robot) Banned() (n int) {
	for _, c := range r.Clouds {
		if c.BannedAt != nil {
			n++
		}
	}
	return n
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
		ID: id, Outcome: r.Outcome, Steps: r.Steps, HaltedAt: r.HaltedAt, Missed: r.Missed, Local: r.Local, Ignored: r.Ignored,
		Reason: r.Reason, Latency: v.Latency(), Tracking: v.Tracking, FinalError: v.FinalError, AfterStop: v.AfterStop,
		Waited: v.Waited, TwinGap: v.TwinGap, Warnings: v.warnings(), Outputs: v.Outputs, imposed: v.imposed,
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

// Worst returns the robots' totals of what is counted, and the largest of each
// other figure.
func (s Summary) Worst() (w Robot) {
	for _, r := range s.Robots {
		w.Steps, w.Missed, w.Waited, w.Held = w.Steps+r.Steps, w.Missed+r.Missed, w.Waited+r.Waited, w.Held || r.Held
		w.Local += r.Local
		if cmp.Or(r.Banned()-w.Banned(), r.Alarms()-w.Alarms()) > 0 {
			w.Clouds = r.Clouds
		}
		if r.WrongInputs != nil {
			w.WrongInputs = new(w.Wrong() + r.Wrong())
		}
		w.Latency = Latency{max(w.Latency.P50, r.Latency.P50), max(w.Latency.P99, r.Latency.P99), max(w.Latency.Max, r.Latency.Max)}
		w.Tracking, w.AfterStop = wider(w.Tracking, r.Tracking), wider(w.AfterStop, r.AfterStop)
		w.FinalError, w.TwinGap = larger(w.FinalError, r.FinalError), larger(w.TwinGap, r.TwinGap)
		w.AttackEffect, w.Shift = larger(w.AttackEffect, r.AttackEffect), largerShift(w.Shift, r.Shift)
		if len(r.Warnings) > len(w.Warnings) {
			w.Warnings = slices.Clone(r.Warnings)
		}
		w.imposed = max(w.imposed, r.imposed)
	}
	w.Outputs = worstOutputs(s.Robots)
	return w
}

func wider(a, b *Spread) *Spread {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return &Spread{max(a.RMS, b.RMS), max(a.Max, b.Max)}
}

func larger(a, b *float64) *float64 {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(max(*a, *b))
}

// Overall returns the one robot, or for several their Worst, with the ending of the
// one that ended most gravely.
func (s Summary) Overall() Robot {
	if len(s.Robots) == 1 {
		return s.Robots[0]
	}
	gravity := []robot.Outcome{robot.Completed, robot.LinkLost, robot.Refused, robot.Failed, robot.Tampered, robot.Interrupted}
	gravest := slices.MaxFunc(s.Robots, func(a, b Robot) int { return slices.Index(gravity, a.Outcome) - slices.Index(gravity, b.Outcome) })
	w := s.Worst()
	w.ID, w.Outcome, w.HaltedAt = gravest.ID, gravest.Outcome, gravest.HaltedAt
	if gravest.Reason != "" {
		w.Reason = gravest.ID + ": " + gravest.Reason
	}
	for _, r := range s.Robots {
		w.Attack = cmp.Or(w.Attack, r.Attack)
	}
	return w
}

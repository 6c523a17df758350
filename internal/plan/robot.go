package plan

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
)

// A Robot is one control loop.
type Robot struct {
	ID     string
	Period time.Duration
	Plant  Plant
	Controller
	Team      *Team // with its own quorum; nil unless it is a member
	Reference Reference
	Scheme    scheme.Scheme
	SignalMax float64 // what automatic precision leaves room for
	Checks    robot.Checks
	Timing
	Fallbacks
	Experiment Experiment
	Names      Names
	Totals     []Total

	OwnPlant  bool   // it has changed the keys of the plant that all share
	PlantText string // differs between two versions if the plant does
	Warnings  []string
}

// A Controller is a law, and what it was made from.
type Controller struct {
	Law          *law.Staged
	InitialState []float64

	Type      string
	Design    control.Design
	Precision precision.Precision
	// These bound u, its change in a period, and y. Only MPC has bounds on y.
	Inputs, Changes, Outputs control.Bounds
	// FormulaText is what gives xc its meaning, if the gains do not.
	FormulaText string
	Recorded    []Named // the parts of a step's Recorded
	Regulates   bool    // r is what it makes y follow, even if the scenario gives none
	UsesSeat    bool    // so no other member of the team can have this law
}

// Timing says when a robot acts, and when its run ends.
type Timing struct {
	Steps         int // verified or local; 0 if the run has a duration, or no end
	Periods       int // the duration, misses included, or 0
	LinkTimeout   time.Duration
	SampleTimeout time.Duration // as in robot.Config
	Deadline      time.Duration
	AtDeadline    bool
	Holds         bool          // a run that has moved and ends badly needs a reset
	Resume        time.Duration // how old a stored xc may be; 0 takes none
}

// Length returns the periods of a run with no miss, or 0 if it has no end.
func (t Timing) Length() int { return cmp.Or(t.Steps, t.Periods) }

// Fallbacks say how a robot goes on without a cloud.
type Fallbacks struct {
	SafeInput   []float64 // one for each input
	HoldOnMiss  bool
	HoldFor     time.Duration // 0 for the default
	Local       bool
	Fallback    *Controller    // the local law; nil if that is the law itself
	ReturnAfter int            // 0 for the default
	Tampering   robot.Response // empty for the default
}

// Tracks reports whether r is something that y is meant to follow.
func (r *Robot) Tracks() bool { return !r.Reference.Missing || r.Regulates }

// Named returns a copy with another id.
func (r *Robot) Named(id string) *Robot {
	named := *r
	named.ID = id
	return &named
}

// Config returns the robot's configuration. The key is the first cloud's, if the scheme needs one.
func (r *Robot) Config(key *scheme.Key) robot.Config {
	c := robot.Config{
		Staged: r.Law, Scheme: r.Scheme.Name, Key: key, Period: r.Period, Checks: r.Checks, InitialState: r.InitialState,
		Reference: r.Reference.At, FollowTime: r.Reference.FollowsTime, SetPointFromPlant: r.Reference.FromPlant,
		Steps: r.Steps, Duration: time.Duration(r.Periods) * r.Period, LinkTimeout: r.LinkTimeout,
		Deadline: r.Deadline, AtDeadline: r.AtDeadline, YMin: r.Plant.Range.Low, YMax: r.Plant.Range.High,
		RMin: r.Plant.SetPoints.Low, RMax: r.Plant.SetPoints.High, SampleTimeout: r.SampleTimeout,
		SafeInput: r.SafeInput, HoldOnMiss: r.HoldOnMiss, HoldFor: r.HoldFor, Tampering: r.Tampering,
	}
	if r.Local {
		c.Local = &robot.Local{ReturnAfter: r.ReturnAfter}
	}
	if f := r.Fallback; f != nil {
		c.Local.Fallback, c.Local.InitialState = f.Law, f.InitialState
	}
	return c
}

// CheatOdds says how likely a wrong reply is to be applied.
func (r *Robot) CheatOdds() string {
	if r.Checks.Off {
		return "nothing is verified, so every wrong input passes"
	}
	if !r.Checks.NoFingerprint {
		return "a wrong input passes a step with probability 2⁻¹²⁷"
	}
	return fmt.Sprintf("a cheat that guesses the real column passes a step with probability 1/%d, and without the fingerprint some attacks always pass", r.Checks.Decoys+1)
}

// Fits returns an error unless the scheme's messages hold the law with so many decoys.
func (r *Robot) Fits(decoys int) error { return r.Scheme.Fits(r.Law, decoys) }

// InputDelay returns how long after the tick the scenario makes an input act.
// Past the deadline, no input ever does.
func (r *Robot) InputDelay() time.Duration {
	delay := min(r.Experiment.Network.Delay, 2*r.Deadline) * time.Duration(len(r.Law.Stages()))
	if r.AtDeadline {
		return max(delay, r.Deadline)
	}
	return delay
}

// LawID tells this law from any other whose xc would mean something else.
func (r *Robot) LawID() string {
	h := sha256.New()
	fmt.Fprint(h, r.FormulaText)
	fmt.Fprintln(h, r.Type, r.Law.Name(), r.Period, r.Law.Shape())
	for _, stage := range r.Law.Distinct() {
		fmt.Fprintln(h, stage.Gains())
	}
	return hex.EncodeToString(h.Sum(nil))
}

// HonestStep returns what period k is like, for a loop in the clear, if every reply
// comes and has the scenario's delay.
func (r *Robot) HonestStep(k int) robot.Step {
	return robot.Step{
		K: uint64(k), Round: uint64(k), T: float64(k) * float64(r.Period) / 1e9, Verified: true, Served: k > 0, Delay: r.InputDelay(),
		R: r.Reference.At(k), Ahead: func(periods int) []float64 { return r.Reference.At(k + periods) },
	}
}

// Package scenario reads scenario files. A Scenario is checked whole when it is
// loaded, so other code trusts it. docs/scenarios.md describes the format.
package scenario

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// The built-in scenarios.
const (
	Default = "khepera"
	Paper   = "paper"
)

// BuiltIn lists the scenarios that need no file.
func BuiltIn() []string { return []string{Default, Paper, "mpc", "policy", "formation", "charging"} }

const defaultSignalMax = 100

//go:embed builtin
var builtin embed.FS

// A Scenario is one control loop.
type Scenario struct {
	Name        string // as the user gave it
	Period      time.Duration
	Steps       int // verified or local; 0 if the run has a duration, or no end
	Periods     int // the duration, misses included, or 0
	LinkTimeout time.Duration
	Fallbacks
	Deadline     time.Duration
	AtDeadline   bool
	Holds        bool          // a run that has moved and ends badly needs a reset
	FollowTime   bool          // the reference does not wait during a miss
	Resume       time.Duration // how old a stored xc may be; 0 takes none
	Experiment   sim.Experiment
	Plant        Plant
	Controller   Controller
	Law          *law.Staged
	InitialState []float64
	Reference    Reference
	Names        Names
	Totals       []Total
	Scheme       scheme.Scheme
	SignalMax    float64 // what automatic precision leaves room for
	Checks       robot.Checks
	Warnings     []string
	Files        []string // how each file was read

	IDs  []string // of its robots, or nil if it names none
	Team *Team    // nil unless one law couples them

	source   yamlfile.Node
	params   formula.Constants
	variants []*Scenario // of each robot, if they differ
	ownPlant bool        // this robot has changed the plant's keys
}

// Load reads a file, or the built-in scenario of that name, and changes it by
// assignments such as plant.noise=0.01.
func Load(name string, assignments ...string) (*Scenario, error) {
	var root yamlfile.Node
	source, err := builtin.ReadFile("builtin/" + name + ".yaml")
	if err == nil {
		root, err = yamlfile.Parse(name, string(source))
	} else if root, err = yamlfile.Load(name); errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w\nhint: give a scenario file, or a built-in one: %s", err, strings.Join(BuiltIn(), ", "))
	}
	if err != nil {
		return nil, err
	}
	return readWith(name, root, assignments)
}

// With returns the scenario as further assignments change it.
func (s *Scenario) With(assignments ...string) (*Scenario, error) {
	return readWith(s.Name, s.source, assignments)
}

func readWith(name string, root yamlfile.Node, assignments []string) (_ *Scenario, err error) {
	for _, a := range assignments {
		if root, err = assign(root, a); err != nil {
			return nil, err
		}
	}
	return read(name, root)
}

// replacedKey gives, for each way to say how long a run is, the other.
var replacedKey = map[string]string{"steps": "duration", "duration": "steps"}

// assign is Node.Set, but steps and duration each replace the other.
func assign(root yamlfile.Node, assignment string) (yamlfile.Node, error) {
	key, value, _ := strings.Cut(assignment, "=")
	other := replacedKey[strings.TrimSpace(key)]
	root, err := root.Set(assignment)
	if err != nil || other == "" || strings.TrimSpace(value) == "" {
		return root, err
	}
	return root.Set(other + "=")
}

// Bundle returns the scenario as it was read, to be saved under that name.
func (s *Scenario) Bundle(name string) (yamlfile.Bundle, error) { return s.source.Bundle(name) }

// readRobot completes a copy of base for one robot.
func readRobot(base Scenario, root yamlfile.Node, e robotEntry) (*Scenario, error) {
	s := &base
	root = e.merge(root).Keys("version", "robots", "params", "period", "steps", "duration", "link_timeout", "deadline", "actuate", "restart", "resume",
		"safe_input", "on_miss", "hold_for", "fallback", "return_after", "on_tamper", "clouds",
		"plant", "controller", "reference", "crypto", "verify", "network", "after_stop", "names", "totals")
	crypto := root.Get("crypto")
	s.Period = root.Get("period").Required().Duration(time.Second)
	s.ownPlant = e.keys.Present() && e.keys.Get("plant").Present()
	if s.Period < time.Microsecond {
		root.Get("period").Failf("must be positive, and at least a microsecond")
	}
	for _, section := range []func(){
		func() { s.readParams(root.Get("params"), e) },
		func() { s.readScheme(crypto, root.Get("controller")) },
		func() { s.readPlant(root.Get("plant").Required()) },
		func() { s.readReference(root.Get("reference"), s.referenceWidth(root.Get("controller"))) },
		func() { s.referToSetPoints(root.Get("reference")) },
		func() { s.readLaw(root.Get("controller").Required(), crypto, root.Get("reference")) },
		func() { s.readChecks(root.Get("verify")) },
		func() { s.checkScheme(root.Get("controller"), root.Get("verify")) },
		func() { s.readFallbacks(root) },
		func() { s.readRange(root.Get("plant")) },
		func() { s.readTiming(root) },
		func() { s.readLength(root) },
		func() { s.readExperiment(root) },
		func() { s.checkEquipment(root.Get("plant")) },
		func() { s.readNames(root.Get("names")) },
		func() { s.readTotals(root.Get("totals")) },
	} {
		if root.Err() == nil {
			section()
		}
	}
	if err := root.Err(); err != nil {
		return nil, err
	}
	notes, warnings := root.Notes()
	s.Files, s.Warnings = notes, slices.Concat(warnings, s.Warnings)
	return s, nil
}

func (s *Scenario) warnf(format string, args ...any) {
	if w := fmt.Sprintf(format, args...); !slices.Contains(s.Warnings, w) {
		s.Warnings = append(s.Warnings, w)
	}
}

func (s *Scenario) readChecks(n yamlfile.Node) {
	if n.Is("none") {
		s.Checks = robot.Checks{Off: true, NoFingerprint: true}
		s.warnf("verify is none: the plant gets whatever the cloud sends")
		return
	}
	if s.Team != nil {
		if n.Present() {
			n.Failf("a team has no decoys and no fingerprint: its tags check every result\nhint: leave this out, or give none for an experiment")
		}
		return
	}
	n.Keys("decoys", "pool", "fingerprint")
	s.Checks.Decoys = n.Get("decoys").Int(1, 0, wire.MaxColumns-1)
	s.Checks.NoFingerprint = !n.Get("fingerprint").Bool(true)
	shape := s.Law.Shape()
	if pool := n.Get("pool"); !pool.IsList() {
		s.Checks.PoolSize = pool.Int(0, 1, math.MaxInt32)
	} else if len(pool.Items()) == 0 {
		pool.Failf("the list is empty")
	} else {
		for _, d := range pool.Items() {
			d.Keys("xc", "r", "y")
			s.Checks.Pool = append(s.Checks.Pool, slices.Concat(
				vector(d.Get("xc"), shape.States), vector(d.Get("r"), shape.References), vector(d.Get("y"), shape.Measurements)))
		}
	}
	sent := s.Law.Stages()[0].Shape()
	sendsSignals := sent == shape || (s.Controller.Design.Traits().SendsReference && sent.Signals() == shape.Signals())
	if s.Checks.Pool != nil && (len(s.Law.Distinct()) > 1 || !sendsSignals) {
		n.Get("pool").Failf("only a linear law can list its decoys\nhint: give the size of a secret pool, or leave this out")
	}
	for _, stage := range s.Law.Distinct() {
		warnings, err := s.Checks.Review(stage)
		n.Fail(err)
		for _, w := range warnings {
			s.warnf("%s", w)
		}
	}
}

// Config returns the robot's configuration. The key is the first cloud's, if the scheme needs one.
func (s *Scenario) Config(key *scheme.Key) robot.Config {
	c := robot.Config{
		Staged: s.Law, Scheme: s.Scheme.Name, Key: key, Period: s.Period, Checks: s.Checks, InitialState: s.InitialState,
		Reference: s.Reference.At, FollowTime: s.FollowTime, SetPointFromPlant: s.Reference.fromPlant,
		Steps: s.Steps, Duration: time.Duration(s.Periods) * s.Period, LinkTimeout: s.LinkTimeout,
		Deadline: s.Deadline, AtDeadline: s.AtDeadline, YMin: s.Plant.Range.Low, YMax: s.Plant.Range.High,
		SafeInput: s.SafeInput, HoldOnMiss: s.HoldOnMiss, HoldFor: s.HoldFor, Tampering: s.Tampering,
	}
	if s.Local {
		c.Local = &robot.Local{ReturnAfter: s.ReturnAfter}
	}
	if f := s.Fallback; f != nil {
		c.Local.Fallback, c.Local.InitialState = f.Law, f.InitialState
	}
	return c
}

// Public returns the matrices that a cloud must be given: none, if they are hidden or a team's.
func (s *Scenario) Public() (laws []*law.Law) {
	for _, own := range s.Each() {
		if !own.Scheme.Hidden && own.Team == nil {
			laws = append(laws, own.Law.Distinct()...)
		}
	}
	return laws
}

// CheatOdds says how likely a wrong reply is to be applied.
func (s *Scenario) CheatOdds() string {
	if s.Checks.Off {
		return "nothing is verified, so every wrong input passes"
	}
	if !s.Checks.NoFingerprint {
		return "a wrong input passes a step with probability 2⁻¹²⁷"
	}
	return fmt.Sprintf("a cheat that guesses the real column passes a step with probability 1/%d, and without the fingerprint some attacks always pass", s.Checks.Decoys+1)
}

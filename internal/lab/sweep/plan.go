// Package sweep simulates a scenario for every combination of some values, and
// reports how the results depend on them. Start with [Plan.Check].
package sweep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
)

// The limits on a sweep.
const (
	MaxRuns  = 10_000
	maxSteps = 100_000_000 // in all runs together
)

// The keys that vary the attack, and not the scenario.
const (
	attackKey   = "attack"
	fromKey     = "attack.from"
	strengthKey = "attack.strength"
	stageKey    = "attack.stage"
	robotKey    = "attack.robot"

	noAttack = "none"
)

// An Axis is a key, and the values that it takes.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
	Label  string   `json:"label,omitempty"` // with its unit, as in "loss [%]"
}

// name returns what figures and tables call the axis.
func (a Axis) name() plan.Name {
	if a.Label != "" {
		return plan.ParseName(a.Label, plan.Name{Label: a.Key})
	}
	inSeconds := strings.Fields("period duration deadline after_stop link_timeout hold_for controller.gather network.delay network.jitter plant.delay world.delay")
	if places(a) != nil && slices.Contains(inSeconds, a.Key) {
		return plan.Name{Label: a.Key, Unit: "s"}
	}
	return plan.Name{Label: a.Key}
}

// ParseAxis reads KEY=A,B,…. A comma inside brackets or quotation marks belongs to
// its value.
func ParseAxis(s string) (Axis, error) {
	key, list, found := strings.Cut(s, "=")
	a := Axis{Key: axisKey(key)}
	if !found || a.Key == "" || strings.TrimSpace(list) == "" {
		return a, fmt.Errorf("%.80q has no key and values\nhint: write KEY.PATH=A,B,…, as in network.delay=0,0.01,0.02", s)
	}
	depth, quote, start := 0, rune(0), 0
	for i, c := range list + "," {
		switch {
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || (c == '\'' && (i == 0 || strings.ContainsAny(list[i-1:i], ",[{ "))):
			quote = c
		case strings.ContainsRune("[{(", c):
			depth++
		case strings.ContainsRune("]})", c):
			depth--
		case c == ',' && depth == 0:
			value := strings.TrimSpace(list[start:i])
			if start = i + 1; slices.Contains(a.Values, value) {
				return a, fmt.Errorf("%.60s has the value %.60q twice\nhint: write decimals with a point; to run a value again, use --repeat", a.Key, value)
			} else if len(a.Values) == MaxRuns {
				return a, fmt.Errorf("%.60s has more values than the limit of %d runs", a.Key, MaxRuns)
			}
			a.Values = append(a.Values, value)
		}
	}
	if start <= len(list) {
		return a, fmt.Errorf("%.80q has a bracket or a quotation mark without its partner", s)
	}
	return a, nil
}

// A Plan is every combination of the values of its axes. The last axis changes
// fastest.
type Plan struct {
	Scenario    string
	Assignments []string // made in every run, before those of the axes
	Axes        []Axis
	Repeat      int
	// Repetition n of every combination has the seed Seed+n, counted from 0, so that
	// combinations are compared under the same luck.
	Seed   uint64
	Attack attacker.Plan // none if it names none
	Stage  int           // to attack, from 1; 0 is the last
}

// Label names the axis of a key, with its unit in brackets if it has one.
func (p *Plan) Label(key, label string) error {
	i := slices.IndexFunc(p.Axes, func(a Axis) bool { return a.Key == axisKey(key) })
	if i < 0 || strings.TrimSpace(label) == "" {
		return fmt.Errorf("%.60q needs a key that is varied, and a name\nhint: write it as in 'network.delay=round trip [s]'", key+"="+label)
	}
	p.Axes[i].Label = text.Line(strings.TrimSpace(label))
	return nil
}

// axisKey also takes a setting of the attack as its flag is written.
func axisKey(key string) string {
	return strings.Replace(strings.TrimSpace(key), "attack-", "attack.", 1)
}

// A Study is a plan that has been checked.
type Study struct {
	Plan
	First    *plan.Plan // of the first combination
	Warnings []string

	totals          []plan.Total  // of the combination that has the most
	metrics         []plan.Metric // likewise
	outputs, inputs signals       // of the first combination
	tracked         int           // how many outputs have columns for their own error
	combinations    int
	runnable        []int // the combinations whose attack suits their loop
	traced          []int // the combinations that are drawn over time
}

// Runs returns how many the study has.
func (s *Study) Runs() int { return len(s.runnable) * s.Repeat }

func (s *Study) combination(run int) int { return s.runnable[run/s.Repeat] }

// values returns the value on each axis of a combination.
func (p Plan) values(combination int) []string {
	values := make([]string, len(p.Axes))
	for i, a := range slices.Backward(p.Axes) {
		values[i], combination = a.Values[combination%len(a.Values)], combination/len(a.Values)
	}
	return values
}

// describe names a combination, as in "kp=2, attack=swap".
func (p Plan) describe(combination int) string {
	values := p.values(combination)
	for i, a := range p.Axes {
		values[i] = a.Key + "=" + values[i]
	}
	return strings.Join(values, ", ")
}

// Check loads every combination, so that a mistake shows before the first run.
func (p Plan) Check(ctx context.Context) (*Study, error) {
	s := &Study{Plan: p, combinations: 1}
	for i, a := range p.Axes {
		if slices.ContainsFunc(p.Axes[:i], func(b Axis) bool { return b.Key == a.Key }) {
			return nil, fmt.Errorf("%.60s is varied twice", a.Key)
		}
		if slices.ContainsFunc(p.Axes[:i], func(b Axis) bool { return a.Key != attackKey && strings.HasPrefix(b.Key, a.Key+".") }) {
			return nil, fmt.Errorf("%.60s would replace a part of it that is varied before\nhint: vary the whole first", a.Key)
		}
		if s.combinations *= len(a.Values); s.combinations > MaxRuns/p.Repeat {
			return nil, fmt.Errorf("the sweep has more runs than the limit of %d\nhint: vary fewer values, or split it in several", MaxRuns)
		}
	}
	s.traced = s.pickTraced()
	return s, s.reviewAll(ctx)
}

// reviewAll leaves out, with a warning, a combination whose attack does not suit it.
func (s *Study) reviewAll(ctx context.Context) error {
	var unsuited []error
	steps, attacked := int64(0), false
	for c := 0; c < s.combinations && ctx.Err() == nil; c++ {
		run, err := s.load(c)
		if err == nil {
			err = s.review(run)
		}
		if err != nil {
			return fmt.Errorf("with %.200s: %w", s.describe(c), err)
		}
		if run.Attack.Attack != "" {
			attacked = true
			if err := attacker.Against(fleet.Target(run.Scenario, run.Stage), nil).Launch(run.Attack); err != nil {
				unsuited = append(unsuited, fmt.Errorf("with %.200s: %w", s.describe(c), err))
				continue
			}
		}
		s.runnable = append(s.runnable, c)
		steps += (int64(run.Scenario.Length()) + int64(run.Scenario.Representative().Experiment.AfterStop)) * int64(s.Repeat) * int64(len(run.Scenario.Robots))
		if steps > maxSteps {
			return fmt.Errorf("the sweep has more steps than the limit of %d in all", maxSteps)
		}
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case s.runnable == nil:
		return unsuited[0]
	case !attacked && slices.ContainsFunc(s.Axes, func(a Axis) bool { return strings.HasPrefix(a.Key, attackKey+".") }):
		return errors.New("a setting of the attack is varied, but there is no attack\nhint: add --attack NAME")
	case unsuited != nil:
		s.Warnings = slices.Insert(s.Warnings, 0, fmt.Sprintf("%s left out, such as that %v", text.Count(len(unsuited), "combination"), unsuited[0]))
	}
	return nil
}

func (p Plan) load(combination int) (run lab.Run, err error) {
	run.Attack, run.Stage = p.Attack, p.Stage
	assignments := slices.Clone(p.Assignments)
	for i, value := range p.values(combination) {
		switch key := p.Axes[i].Key; key {
		case attackKey:
			run.Attack.Attack = value
		case robotKey:
			run.Attack.Robot = value
		case fromKey:
			run.Attack.From, err = strconv.ParseUint(value, 10, 64)
		case stageKey:
			if run.Stage, err = strconv.Atoi(value); run.Stage < 1 {
				err = strconv.ErrRange
			}
		case strengthKey:
			if run.Attack.Strength, err = text.Number(value); err == nil && run.Attack.Strength == 0 {
				return run, errors.New("a strength of 0 would be no attack\nhint: vary attack=none,NAME")
			}
		default:
			assignments = append(assignments, key+"="+value)
		}
		if err != nil {
			return run, fmt.Errorf("%.40q is no value for %s", value, p.Axes[i].Key)
		}
	}
	if run.Attack.Attack == noAttack {
		run.Attack.Attack = ""
	}
	run.Scenario, err = scenario.Load(p.Scenario, assignments...)
	return run, err
}

// review refuses a run that cannot be simulated, and notes what it needs.
func (s *Study) review(run lab.Run) error {
	const mostWarnings = 10
	loop := run.Scenario.Representative()
	switch {
	case !loop.Plant.Simulated:
		return fmt.Errorf("a sweep needs a simulated plant, and one of type %s is real%s", loop.Plant.Type, loop.Plant.SimulatorHint())
	case !run.Scenario.Ends():
		return errors.New("the scenario has no end\nhint: add --set duration=SECONDS, or steps=N")
	case run.Stage < 0 || run.Stage > len(loop.Law.Stages()):
		return fmt.Errorf("there is no stage %d to attack: the law has %s", run.Stage, text.Count(len(loop.Law.Stages()), "stage"))
	}
	if err := run.Scenario.CheckClouds(); err != nil {
		return err
	}
	warnings := run.Scenario.Warnings
	if run.Attack.Attack != "" {
		if _, err := attacker.Lookup(run.Attack.Attack); err != nil {
			return err
		}
		if id := run.Attack.Robot; id != "" && !slices.Contains(run.Scenario.RobotIDs(), id) {
			return fmt.Errorf("there is no robot %.40q to attack%s", id, text.Nearest(id, run.Scenario.RobotIDs()))
		}
		if run.Attack.From >= uint64(loop.Length()) {
			warnings = append(warnings, fmt.Sprintf("a run of %d steps ends before the attack begins at step %d; see --attack-from", loop.Length(), run.Attack.From))
		}
	}
	for _, w := range warnings {
		if !slices.Contains(s.Warnings, w) && len(s.Warnings) < mostWarnings {
			s.Warnings = append(s.Warnings, w)
		}
	}
	if n := len(loop.Names.Y); n > 1 && n == len(loop.Names.R) {
		s.tracked = max(s.tracked, n)
	}
	if len(loop.Totals) > len(s.totals) {
		s.totals = loop.Totals
	}
	if len(run.Scenario.Metrics) > len(s.metrics) {
		s.metrics = run.Scenario.Metrics
	}
	if s.First == nil {
		s.First = run.Scenario
		s.outputs, s.inputs = signalsOf(s.First, outputNames), signalsOf(s.First, inputNames)
	}
	return nil
}

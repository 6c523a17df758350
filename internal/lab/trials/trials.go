// Package trials measures how often attacks pass, in many short runs of the real
// robot loop with real encryption.
package trials

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/cloud"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/lab"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

// Honest is the name of no attack at all.
const Honest = "none"

// A Defence is a setting of the verifier.
type Defence string

// The defences.
const (
	Published   Defence = "paper"       // the scenario's listed pool alone
	Pool        Defence = "pool"        // the secret pool alone
	Fingerprint Defence = "fingerprint" // the secret pool and the fingerprint
	Tags        Defence = "tags"        // all that a team has
)

// A Plan is every combination of its attacks, defences and decoy counts.
type Plan struct {
	Scenario *plan.Plan
	Attacks  []string
	Defences []Defence
	Decoys   []int
	Runs     int // of each combination
	Horizon  int // attacked steps after which a run that is not caught ends
	Strength float64
	Stage    int    // to attack, counted from 1; 0 is the last
	Robot    string // to attack; empty for the first, or in a team for each in turn
}

// Aim narrows the scenario to the robot that is attacked, unless others must run with it.
func (p *Plan) Aim() error {
	if p.Robot == "" {
		return nil
	}
	only, err := p.Scenario.Only(p.Robot)
	if err == nil && !p.Scenario.Coupled() {
		p.Scenario = only
	}
	return err
}

// robot returns the one that a trial runs, or that stands for its team.
func (p Plan) robot() *plan.Robot {
	return p.Scenario.Robots[max(slices.Index(p.Scenario.RobotIDs(), p.Robot), 0)]
}

// DefaultScenario is the paper's, with the constant set-point that cross needs.
func DefaultScenario(assignments ...string) (*plan.Plan, error) {
	return scenario.Load(scenario.Paper, append([]string{"reference={constant: [1.2, 0.7]}"}, assignments...)...)
}

// Cells lists the plan's combinations, before any has run. Those that cannot run
// say why.
func (p Plan) Cells() ([]Cell, error) {
	if !p.robot().Plant.Simulated {
		return nil, errors.New("trials let wrong inputs through, so they need a simulated plant" + p.robot().Plant.SimulatorHint())
	}
	var cells []Cell
	for _, attack := range p.Attacks {
		if _, err := attacker.Lookup(attack); err != nil && attack != Honest {
			return nil, err
		}
		for _, defence := range p.Defences {
			if p.Scenario.Team != nil && defence != Tags {
				return nil, fmt.Errorf("a team's one defence is %s, not %.40q", Tags, defence)
			}
			if p.Scenario.Team == nil && !slices.Contains([]Defence{Published, Pool, Fingerprint}, defence) {
				return nil, fmt.Errorf("%.40q is not %s, %s or %s", defence, Published, Pool, Fingerprint)
			}
			for _, decoys := range p.Decoys {
				c := Cell{Attack: attack, Defence: defence, Decoys: decoys}
				if _, err := p.arm(c); err != nil {
					c.Skipped = err.Error()
				}
				cells = append(cells, c)
			}
		}
	}
	return cells, nil
}

func (p Plan) checks(c Cell) robot.Checks {
	checks := robot.Checks{Decoys: c.Decoys, PoolSize: p.robot().Checks.PoolSize, NoFingerprint: c.Defence == Published || c.Defence == Pool}
	if c.Defence == Published {
		checks.Pool = p.robot().Checks.Pool
	}
	return checks
}

// arm returns an attacker for the cell. It leaves step 0 alone, so that replay
// has something to send.
func (p Plan) arm(c Cell) (*attacker.Attacker, error) {
	if c.Defence == Published && p.robot().Checks.Pool == nil {
		return nil, errors.New("the scenario lists no pool")
	}
	if c.Defence == Tags && c.Decoys > 0 {
		return nil, errors.New("a team has no decoys")
	}
	own, err := p.Scenario.Only(p.robot().ID)
	if err != nil {
		return nil, err
	}
	target := fleet.Target(own, p.Stage)
	if _, err := p.checks(c).Review(target.Law); err != nil {
		return nil, err
	}
	if err := p.robot().Fits(c.Decoys); err != nil {
		return nil, err
	}
	target.Columns = c.Decoys + 1
	a := attacker.Against(target, nil)
	if c.Attack == Honest {
		return a, nil
	}
	return a, a.Launch(attacker.Plan{Attack: c.Attack, From: 1, Strength: p.Strength})
}

// Run fills in the cells, and counts finished runs in progress. If ctx ends, the
// report holds what was done until then. Only Paillier needs a key.
func (p Plan) Run(ctx context.Context, cells []Cell, key *scheme.Key, progress *atomic.Int64) (Report, error) {
	report := Report{Version: 1, Scenario: p.Scenario.Name, Scheme: p.robot().Scheme.Name, Confidence: confidence, Horizon: p.Horizon}
	if key != nil {
		report.KeyBits = key.Public().Bits()
	}
	if stages := len(p.robot().Law.Stages()); stages > 1 {
		report.Stage = cmp.Or(p.Stage, stages)
	}
	evaluator, err := cloud.NewEvaluator(p.Scenario.Public()...)
	if p.Scenario.Team != nil {
		p.Scenario, err = p.shortened()
	}
	for _, c := range cells {
		if err != nil || ctx.Err() != nil {
			break
		}
		if c.Skipped == "" {
			err = p.fill(ctx, &c, key, evaluator, progress)
		}
		report.Cells = append(report.Cells, c)
	}
	return report, err
}

func (p Plan) fill(ctx context.Context, c *Cell, key *scheme.Key, e *cloud.Evaluator, progress *atomic.Int64) error {
	cores := runtime.GOMAXPROCS(0)
	runs, errs := make([][]run, cores), make([]error, cores)
	var working sync.WaitGroup
	for core := range cores {
		working.Go(func() {
			a, err := p.arm(*c)
			for i := core; i < p.Runs && err == nil; i += cores {
				var r run
				if p.Scenario.Team != nil {
					r, err = p.onceAsTeam(ctx, *c, i)
				} else {
					r, err = p.once(ctx, fmt.Sprint("trial", core), *c, key, e, a)
				}
				if ctx.Err() != nil {
					return
				}
				runs[core] = append(runs[core], r)
				progress.Add(1)
			}
			errs[core] = err
		})
	}
	working.Wait()
	c.sumUp(slices.Concat(runs...), p.Horizon)
	c.compare(p.theory(*c))
	return errors.Join(errs...)
}

// A run counts the steps after the first.
type run struct {
	accepted, passed, wrongInputs int
	caught, withheld              bool
}

func (p Plan) once(ctx context.Context, id string, c Cell, key *scheme.Key, e *cloud.Evaluator, a *attacker.Attacker) (r run, err error) {
	s := p.robot().Named("trial")
	plant, err := sim.Open(ctx, s, plan.Opening{})
	if err != nil {
		return r, err
	}
	config := s.Config(key)
	config.Checks, config.Steps, config.Duration = p.checks(c), 1+p.Horizon, 0
	config.Local, config.Tampering = nil, robot.Stop // a trial ends at its first alarm
	var begun bool
	referee := sim.NewReferee([]*plan.Robot{s})
	config.OnStep = func(step robot.Step) {
		begun = true
		if step.K == 0 || step.Verdict != robot.StepOK {
			return
		}
		wrongInput, wrongResult := referee.Judge(0, step)
		r.accepted++
		if wrongInput {
			r.wrongInputs++
		}
		if wrongResult {
			r.passed++
		}
	}
	result := lab.RunOffline(ctx, config, plant, func(request []byte) []byte {
		var reply []byte
		if reply, err = e.AnswerRobot(id, request); err != nil {
			return nil
		}
		sent := make(chan []byte, 1)
		a.Forward(id, request, reply, func(forged []byte) { sent <- forged })
		r.withheld = len(sent) == 0
		if r.withheld {
			return nil
		}
		return <-sent
	})
	r.caught = result.Outcome == robot.Tampered
	// A wrong result that passed may overflow a signal, in a later stage of the same
	// step too. An honest one must not.
	if result.Outcome == robot.Failed && r.passed == 0 && begun && c.Attack != Honest && c.Defence != Fingerprint && len(s.Law.Stages()) > 1 {
		r.accepted, r.passed = r.accepted+1, 1
	}
	if result.Outcome == robot.Refused || (result.Outcome == robot.Failed && r.passed == 0) {
		err = errors.New(result.Reason)
	}
	return r, err
}

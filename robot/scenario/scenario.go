// Package scenario lets a Go program run what a scenario file describes.
//
// Call [Load], and give [robot.Run] the [Scenario.Config] with a plant: the
// file's, from [Scenario.Plant], or one of your own. docs/scenarios.md describes
// the files. They are trusted like a program, since one may name a command to run.
package scenario

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/plan"
	file "github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
)

// A Scenario is a control loop that has been read and checked.
type Scenario struct {
	all     *plan.Plan
	own     *plan.Robot
	plants  *sim.Plants
	secrets *masks.Secrets
}

// Load reads a scenario file, or the built-in scenario of that name. If it names
// robots, the Scenario is that of the first; see [Scenario.Robot].
func Load(path string) (*Scenario, error) {
	s, err := file.Load(path)
	if err != nil {
		return nil, err
	}
	return (&Scenario{all: s, plants: new(sim.Plants)}).Robot(s.RobotIDs()[0])
}

// Robots returns the ids of the scenario's robots: r1 alone, if it names none.
func (s *Scenario) Robots() []string { return s.all.RobotIDs() }

// Robot returns the scenario of one of them.
func (s *Scenario) Robot(id string) (*Scenario, error) {
	only, err := s.all.Only(id)
	if err != nil {
		return nil, err
	}
	return &Scenario{s.all, only.Robots[0], s.plants, s.secrets}, nil
}

// Team returns the robots' team and how long a cloud waits for its members, or nil.
func (s *Scenario) Team() (team *masks.Team, gather time.Duration) {
	if t := s.own.Team; t != nil {
		return t.Team, t.Gather
	}
	return nil, 0
}

// Join returns the scenario with its team's key, which [Scenario.Config] needs.
func (s *Scenario) Join(key *masks.Key) (*Scenario, error) {
	if s.own.Team == nil {
		return nil, errors.New(s.all.Name + " has no team")
	}
	secrets, err := s.own.Team.Join(key)
	return &Scenario{s.all, s.own, s.plants, secrets}, err
}

// Law returns the control law. Under Paillier, a cloud needs its Distinct stages.
func (s *Scenario) Law() *law.Staged { return s.own.Law }

// Warnings lists what is weak or doubtful in the scenario. Show them to the user.
func (s *Scenario) Warnings() []string { return slices.Clone(s.own.Warnings) }

// Plant opens the file's plant. Stop it, unless it goes to [robot.Run]. The
// messages of an exec plant go to standard error.
//
// Robots that have a part of a world share it, if they come from one [Load]. Open all
// their plants before any runs: the world then waits for each in every period.
func (s *Scenario) Plant(ctx context.Context) (robot.Plant, error) {
	return s.plants.Open(ctx, s.own, plan.Opening{Stderr: os.Stderr})
}

// Config returns the configuration of one run with p, with a fresh key. The
// file's experiments are refused unless p is [robot.Simulated].
//
// Nothing here outlives the process. To keep a robot from starting again after a
// bad ending, as the command's --state-dir does, set BeforeMove, OnTamper and OnBan.
func (s *Scenario) Config(p robot.Plant) (c robot.Config, err error) {
	c = s.own.Config(nil)
	if _, simulated := p.(robot.Simulated); simulated {
		c.Simulation = sim.Simulation(s.own, file.MaxClouds-1, nil)
	} else if s.own.Experiment.Any() || c.Checks.Off {
		return robot.Config{}, errors.New(s.all.Name + ": network, noise, disturbance, after_stop and verify: none are for simulations, and this plant is real")
	}
	if t := s.own.Team; t != nil {
		if s.secrets == nil {
			return robot.Config{}, errors.New(s.all.Name + ": a member of a team needs its key; call Join first")
		}
		c.Team = t.Member(s.secrets, s.own.ID)
	}
	c.Key, err = s.own.Scheme.NewKey(context.Background())
	return c, err
}

// Spare returns a further cloud behind t, with a fresh key, for Config.Spares.
func (s *Scenario) Spare(t robot.Transport) (robot.Spare, error) {
	key, err := s.own.Scheme.NewKey(context.Background())
	return robot.Spare{Transport: t, Key: key}, err
}

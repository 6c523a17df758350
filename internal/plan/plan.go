// Package plan holds a scenario once it is resolved: each robot's law and plant, how
// they are coupled, and how time runs. Package scenario makes a [Plan], and has checked
// it, so other code trusts it.
//
// Nothing changes a Plan or its robots. A method that varies one returns a new one, so a
// running loop can be handed another plan while others still read the old.
package plan

import (
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/shared/law"
)

// A Plan is a scenario as it will run.
type Plan struct {
	Name   string // as the user gave it
	Period time.Duration
	Clouds int // of run and sweep
	// Effective is when this version begins, in UTC, or zero. Only deployed robots and workers heed it.
	Effective time.Time

	// Robots are those that this process runs: at least one, and all unless the plan
	// is from [Plan.Only]. IDs are all that the scenario names, or nil.
	Robots  []*Robot
	IDs     []string
	OwnKeys bool     // the scenario gives them keys or params of their own
	BaseIDs []string // those that the scenario's base names in a mapping, or nil
	Differ  bool     // for that reason, or by their places
	Team    *Team    // nil unless one law couples them
	World   *World   // nil unless some share a plant

	Metrics []Metric

	Source   yamlfile.Node // from which it was read
	Files    []string      // how each file was read
	Warnings []string
}

// NumberedIDs returns r1 to rN.
func NumberedIDs(n int) []string { return formula.Numbered("r", n) }

// RobotIDs returns the ids of Robots.
func (p *Plan) RobotIDs() (ids []string) {
	for _, r := range p.Robots {
		ids = append(ids, r.ID)
	}
	return ids
}

// Representative returns the robot that stands for all. If some plants are real, it
// has one of them, so that what is said of it takes the safe side.
func (p *Plan) Representative() *Robot {
	return slices.MaxFunc(p.Robots, func(a, b *Robot) int { return a.Plant.risk() - b.Plant.risk() })
}

// Distinct returns each robot, or one for all if they do not differ.
func (p *Plan) Distinct() []*Robot {
	if p.Differ {
		return p.Robots
	}
	return p.Robots[:1]
}

// Coupled reports whether one robot's course depends on another's.
func (p *Plan) Coupled() bool { return p.Team != nil || p.World != nil }

// Groups returns the robots that must be stepped together. One that nothing couples is
// a group by itself.
func (p *Plan) Groups() [][]*Robot {
	if p.Coupled() {
		return [][]*Robot{p.Robots}
	}
	return slices.Collect(slices.Chunk(p.Robots, 1))
}

// Whole reports whether this process runs every robot that the scenario names.
func (p *Plan) Whole() bool { return len(p.Robots) >= len(p.IDs) }

// Simulated reports whether no plant moves anything real.
func (p *Plan) Simulated() bool { return p.Representative().Plant.Simulated }

// Length returns the periods of a run with no miss, or 0 if it has no end.
func (p *Plan) Length() int { return p.Representative().Length() }

// Ends reports whether every robot has steps or a duration.
func (p *Plan) Ends() bool {
	return !slices.ContainsFunc(p.Robots, func(r *Robot) bool { return r.Length() == 0 })
}

// SharesDevice reports whether two robots would drive one real machine.
func (p *Plan) SharesDevice() bool {
	sharing := 0
	for _, r := range p.Robots {
		if r.Plant.IsDevice() && !r.OwnPlant {
			sharing++
		}
	}
	return sharing > 1
}

// Public returns the matrices that a cloud must be given: none, if they are hidden or a team's.
func (p *Plan) Public() (laws []*law.Law) {
	for _, r := range p.Distinct() {
		if !r.Scheme.Hidden && p.Team == nil {
			laws = append(laws, r.Law.Distinct()...)
		}
	}
	return laws
}

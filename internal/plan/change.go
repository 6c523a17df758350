package plan

import (
	"fmt"
	"slices"
)

// CheckChange returns an error unless a process that runs p can go on with next. It
// leaves each robot's own part to [Robot.CheckChange].
func (p *Plan) CheckChange(next *Plan) error {
	switch {
	case p.Period != next.Period:
		return needsRestart("the period")
	case (p.Team == nil) != (next.Team == nil):
		return needsRestart("whether the robots are a team")
	case p.Team != nil && p.Team.Name() != next.Team.Name():
		return needsRestart("the team's name")
	}
	return nil
}

// CheckChange returns an error unless the robot can become next while it runs. What its
// plant was opened with must stay, and so must its timing and the way to its clouds.
func (r *Robot) CheckChange(next *Robot) error {
	was, is := r.Law.Shape(), next.Law.Shape()
	for _, fixed := range []struct {
		what string
		same bool
	}{
		{"the sizes of y and u", was.Measurements == is.Measurements && was.Inputs == is.Inputs},
		{"this robot's plant", r.PlantText == next.PlantText},
		{"safe_input", slices.Equal(r.SafeInput, next.SafeInput)},
		{"deadline and actuate", r.Deadline == next.Deadline && r.AtDeadline == next.AtDeadline},
		{"restart and resume", r.Holds == next.Holds && r.Resume == next.Resume},
		{"on_tamper", r.Tampering == next.Tampering},
		{"crypto.scheme and crypto.split", r.Scheme.Name == next.Scheme.Name && r.CloudsNeeded() == next.CloudsNeeded()},
		{"network", r.Experiment.Network == next.Experiment.Network},
	} {
		if !fixed.same {
			return needsRestart(fixed.what)
		}
	}
	return nil
}

func needsRestart(what string) error { return fmt.Errorf("%s can change only with a restart", what) }

// StillLists reports whether a robot that has a part in p still has one in next. One that
// a common base has dropped has none, although its owner's file still describes it.
func (p *Plan) StillLists(next *Plan, id string) bool {
	if slices.Contains(p.BaseIDs, id) && next.BaseIDs != nil && !slices.Contains(next.BaseIDs, id) {
		return false
	}
	mustBeListed := next.Differ || next.Coupled() || (next.IDs != nil && slices.Contains(p.IDs, id))
	return !mustBeListed || slices.Contains(next.RobotIDs(), id)
}

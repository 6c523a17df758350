package laws

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario/values"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
)

// TeamType is the controller.type of a team.
const TeamType = "team"

func teamType() controllerType {
	return controllerType{
		name: TeamType, keys: []string{"share", "weights", "K", "states", "x0", "next", "u", "quorum", "gather"},
		read: (*reader).readMember, anyReference: true, scheme: scheme.ForTeams,
	}
}

func (s *reader) readMember(n yamlfile.Node) control.Design {
	share, next, u := n.Get("share").Required(), n.Get("next"), n.Get("u").Required()
	s.readTeam(n, len(share.Items()))
	c := team.Member{Members: len(s.IDs)}
	c.Shape = law.Shape{States: n.Get("states").Int(len(next.Items()), 0, values.MaxSignals), Inputs: len(u.Items())}
	if len(next.Items()) != c.Shape.States {
		next.Failf("needs a formula for each of the %s", text.Count(c.Shape.States, "state"))
	}
	if s.Plant.Inputs != plan.Unknown && s.Plant.Inputs != c.Shape.Inputs {
		u.Failf("has %s, but the plant takes %s", text.Count(c.Shape.Inputs, "formula"), text.Count(s.Plant.Inputs, "input"))
	}
	if n.Err() != nil {
		return nil
	}
	c.Stage = s.Team.Stage()
	own := []string{"t", "members"}
	all := slices.Concat(own, formula.Numbered("v", len(share.Items())), formula.Numbered("z", s.Team.Results()), []string{"present", "served"})
	parse := func(n yamlfile.Node, r, y int, others []string) []*formula.Formula {
		if !n.Present() {
			return nil
		}
		list := s.Formulas(n, []values.Family{{Name: "xc", Length: &c.Shape.States}, {Name: "r", Length: &r}, {Name: "y", Length: &y}}, others...)
		c.Shape.References, c.Shape.Measurements = max(c.Shape.References, r), max(c.Shape.Measurements, y)
		return list
	}
	parseAll := func(r, y int) {
		c.Share, c.Next, c.U = parse(share, r, y, own), parse(next, r, y, all), parse(u, r, y, all)
	}
	parseAll(s.Reference.Width(), s.Plant.Outputs)
	if s.Reference.Width() == plan.Unknown || s.Plant.Outputs == plan.Unknown { // the formulas together have now told
		parseAll(c.Shape.References, c.Shape.Measurements)
	}
	if c.Shape.Measurements < 1 {
		n.Failf("no formula uses y1, so give plant.outputs")
	}
	if c.Shape.References > 0 && s.Reference.Width() == plan.Unknown && !s.Reference.FromPlant {
		s.Warnf("the team's formulas use r but the scenario has no reference, so r is zero")
	}
	c.Limits = s.readLimits(n, c.Shape.Inputs)
	s.FormulaText = fmt.Sprintln(hex.EncodeToString(s.Team.Digest()), c.Share, c.Next, c.U, s.Params)
	return c
}

// readTeam reads the matrix, unless that has been done for an earlier robot.
func (s *reader) readTeam(n yamlfile.Node, shared int) {
	if s.IDs == nil {
		n.Failf("a team needs its members\nhint: add robots: N at the top level, or name them there")
	}
	if shared < 1 || shared > masks.MaxValues {
		n.Get("share").Failf("must have 1 to %d formulas", masks.MaxValues)
	}
	if n.Err() != nil {
		return
	}
	t := plan.Team{Quorum: n.Get("quorum").Int(len(s.IDs), 1, len(s.IDs))}
	if s.Team != nil {
		t.Team = s.Team.Team
	} else {
		t.Team = s.newTeam(n, shared)
	}
	if n.Err() == nil && shared != t.Stage().Shape().Signals() {
		n.Get("share").Failf("has %s, and every member must share as many as the first", text.Count(shared, "formula"))
	}
	s.Team = &t
}

func (s *reader) newTeam(n yamlfile.Node, shared int) *scheme.Team {
	spec := masks.Spec{
		Name: n.Get("name").Text("team"), IDs: s.IDs, Period: s.Period, Values: shared, Blocks: readBlocks(n, len(s.IDs), shared),
		Delta: readStep(s.crypto.Get("delta"), false), GainDelta: readStep(s.crypto.Get("gain_delta"), false),
	}
	if n.Err() != nil {
		return nil
	}
	t, err := masks.New(spec)
	n.Fail(err)
	if err == nil {
		s.reviewWeights(t)
	}
	return t
}

func readBlocks(n yamlfile.Node, members, shared int) (blocks []masks.Block) {
	weights, k := n.Get("weights"), n.Get("K")
	named := map[string]func(members, shared int) []masks.Block{"all": masks.All, "ring": masks.Ring, "chain": masks.Chain}
	var err error
	switch rows, columns := plan.Unknown, members*shared; {
	case weights.Present() == k.Present():
		n.Failf("needs either weights or K\nhint: weights: all gives each member the sum of everyone's values")
	case k.Present():
		blocks, err = masks.Matrix(values.ReadMatrix(k).Fit(&rows, &columns, "results × everyone's shared values"), members, shared)
		k.Fail(err)
	case weights.IsList() || weights.IsMapping() || values.IsFileName(weights):
		blocks, err = masks.Weighted(values.ReadMatrix(weights).Fit(&members, &members, "members × members"), shared)
		weights.Fail(err)
	default:
		blocks = named[weights.Choice("all", "ring", "chain")](members, shared)
	}
	return blocks
}

// reviewWeights warns of the first weight that quantising changes much.
func (s *reader) reviewWeights(t *scheme.Team) {
	_, step := t.Stage().Deltas()
	for member, kinds := 0, 0; member < t.Size(); member++ {
		if t.Kind(member) < kinds {
			continue
		}
		kinds++
		block, steps := t.Block(member)
		for r, row := range block {
			for j, term := range row {
				if got := float64(steps[r][j]) * step; math.Abs(got-term.Weight) > max(tolerableGainError*math.Abs(term.Weight), 1e-12) {
					s.Warnf("gain_delta %v changes the team's weight %.6g to %.6g, from v%d of %s to z%d of %s", step, term.Weight, got, term.Value+1, t.ID(term.Member), r+1, t.ID(member))
					return
				}
			}
		}
	}
}

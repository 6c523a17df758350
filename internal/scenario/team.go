package scenario

import (
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
)

// A Team is the robots of a scenario under one law.
type Team struct {
	*scheme.Team
	Quorum int
	Gather time.Duration // how long after the tick a worker waits for members
}

// Member returns what makes the robot with that id a member.
func (t *Team) Member(secrets *scheme.TeamSecrets, id string) *robot.Team {
	return &robot.Team{Secrets: secrets, ID: id, Quorum: t.Quorum}
}

func teamType() controllerType {
	return controllerType{
		name: "team", keys: []string{"share", "weights", "K", "states", "x0", "next", "u", "quorum", "gather"},
		read: (*Scenario).readMember, anyReference: true, scheme: scheme.ForTeams,
	}
}

func (s *Scenario) readMember(n yamlfile.Node) control.Design {
	share, next, u := n.Get("share").Required(), n.Get("next"), n.Get("u").Required()
	s.readTeam(n, len(share.Items()))
	c := team.Member{Members: len(s.IDs)}
	c.Shape = law.Shape{States: n.Get("states").Int(len(next.Items()), 0, maxSignals), Inputs: len(u.Items())}
	if len(next.Items()) != c.Shape.States {
		next.Failf("needs a formula for each of the %s", text.Count(c.Shape.States, "state"))
	}
	if s.Plant.inputs != unknown && s.Plant.inputs != c.Shape.Inputs {
		u.Failf("has %s, but the plant takes %s", text.Count(c.Shape.Inputs, "formula"), text.Count(s.Plant.inputs, "input"))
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
		list := s.parseFormulas(n, []family{{"xc", &c.Shape.States}, {"r", &r}, {"y", &y}}, others...)
		c.Shape.References, c.Shape.Measurements = max(c.Shape.References, r), max(c.Shape.Measurements, y)
		return list
	}
	parseAll := func(r, y int) {
		c.Share, c.Next, c.U = parse(share, r, y, own), parse(next, r, y, all), parse(u, r, y, all)
	}
	parseAll(s.Reference.width(), s.Plant.outputs)
	if s.Reference.width() == unknown || s.Plant.outputs == unknown { // the formulas together have now told
		parseAll(c.Shape.References, c.Shape.Measurements)
	}
	if c.Shape.Measurements < 1 {
		n.Failf("no formula uses y1, so give plant.outputs")
	}
	if c.Shape.References > 0 && s.Reference.width() == unknown && !s.Reference.fromPlant {
		s.warnf("the team's formulas use r but the scenario has no reference, so r is zero")
	}
	c.Limits = s.readLimits(n, c.Shape.Inputs)
	return c
}

// readTeam reads the matrix, unless that has been done for an earlier robot.
func (s *Scenario) readTeam(n yamlfile.Node, values int) {
	if s.IDs == nil {
		n.Failf("a team needs its members\nhint: add robots: N at the top level, or name them there")
	}
	if values < 1 || values > masks.MaxValues {
		n.Get("share").Failf("must have 1 to %d formulas", masks.MaxValues)
	}
	if n.Err() != nil {
		return
	}
	t := Team{Quorum: n.Get("quorum").Int(len(s.IDs), 1, len(s.IDs))}
	if s.Team != nil {
		t.Team = s.Team.Team
	} else {
		t.Team = s.newTeam(n, values)
	}
	if n.Err() == nil && values != t.Stage().Shape().Signals() {
		n.Get("share").Failf("has %s, and every member must share as many as the first", text.Count(values, "formula"))
	}
	s.Team = &t
}

func (s *Scenario) newTeam(n yamlfile.Node, values int) *scheme.Team {
	crypto := s.source.Get("crypto")
	spec := masks.Spec{
		Name: n.Get("name").Text("team"), IDs: s.IDs, Period: s.Period, Values: values, Blocks: readBlocks(n, len(s.IDs), values),
		Delta: readStep(crypto.Get("delta"), false), GainDelta: readStep(crypto.Get("gain_delta"), false),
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

func readBlocks(n yamlfile.Node, members, values int) (blocks []masks.Block) {
	weights, k := n.Get("weights"), n.Get("K")
	named := map[string]func(members, values int) []masks.Block{"all": masks.All, "ring": masks.Ring, "chain": masks.Chain}
	var err error
	switch rows, columns := unknown, members*values; {
	case weights.Present() == k.Present():
		n.Failf("needs either weights or K\nhint: weights: all gives each member the sum of everyone's values")
	case k.Present():
		blocks, err = masks.Matrix(readMatrix(k).fit(&rows, &columns, "results × everyone's shared values"), members, values)
		k.Fail(err)
	case weights.IsList() || weights.IsMapping() || isFileName(weights):
		blocks, err = masks.Weighted(readMatrix(weights).fit(&members, &members, "members × members"), values)
		weights.Fail(err)
	default:
		blocks = named[weights.Choice("all", "ring", "chain")](members, values)
	}
	return blocks
}

// reviewWeights warns of the first weight that quantising changes much.
func (s *Scenario) reviewWeights(t *scheme.Team) {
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
					s.warnf("gain_delta %v changes the team's weight %.6g to %.6g, from v%d of %s to z%d of %s", step, term.Weight, got, term.Value+1, t.ID(term.Member), r+1, t.ID(member))
					return
				}
			}
		}
	}
}

// readGather comes after the deadline.
func (s *Scenario) readGather(n yamlfile.Node) {
	if s.Team == nil {
		return
	}
	s.Team.Gather = n.Duration(s.Deadline / 2)
	if s.Team.Gather <= 0 || s.Team.Gather >= s.Deadline {
		n.Failf("must be above 0 and below the deadline of %v, or a round with a member absent is answered too late", s.Deadline)
	}
}

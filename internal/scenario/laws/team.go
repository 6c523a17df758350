package laws

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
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
)

// TeamType is the controller.type of a team.
const TeamType = "team"

func teamType() controllerType {
	return controllerType{
		name: TeamType, keys: []string{"let", "share", "weights", "K", "results", "states", "x0", "next", "u", "record", "quorum", "gather"},
		read: (*reader).readMember, anyReference: true, scheme: scheme.ForTeams,
	}
}

func (s *reader) readMember(n yamlfile.Node) control.Design {
	if s.IDs == nil {
		n.Failf("a team needs its members\nhint: add robots: N at the top level, or name them there")
	}
	f, shape := s.memberFormulas(n)
	c := team.Member{Shape: shape, Members: len(s.IDs), Scope: f.Scope}
	var shares []plan.Named
	c.Share, shares = s.readShare(n.Get("share"), f)
	s.readTeam(n, c.Share.Len(), shares)
	if n.Err() != nil {
		return nil
	}
	c.Stage = s.Team.Stage()
	s.declareResults(n, f)
	c.Next, c.U = f.List(n.Get("next"), values.MaxSignals), f.List(n.Get("u").Required(), values.MaxSignals)
	c.Record = s.readRecord(n.Get("record"), f)
	f.Finish()
	c.Shape.Inputs = c.U.Len()
	s.checkMember(n, c)

	limits := n
	if c.Shape.Inputs == 0 { // the bounds are the other members'
		limits = yamlfile.Scratch()
	}
	c.Limits = s.readLimits(limits, c.Shape.Inputs)
	s.UsesSeat, s.FormulaText = f.Named("seat"), s.formulaText(n, c)
	return c
}

// memberFormulas declares all that a share may use. The shape lacks its inputs.
func (s *reader) memberFormulas(n yamlfile.Node) (*values.Formulas, law.Shape) {
	var all []yamlfile.Node
	for _, key := range []string{"let", "share", "next", "u", "record"} {
		all = append(all, n.Get(key))
	}
	states := len(n.Get("next").Items())
	if !n.Get("states").Present() && states > 0 {
		states = cmp.Or(len(values.Vector(n.Get("x0"), plan.Unknown)), states)
	}
	shape := law.Shape{
		States:     n.Get("states").Int(states, 0, values.MaxSignals),
		References: s.SignalLength("r", s.Reference.Width(), all...), Measurements: s.SignalLength("y", s.Plant.Outputs, all...),
	}
	f := s.Formulas()
	team.DeclareOwn(f.Scope, shape)
	f.Constant("members", float64(len(s.IDs)))
	f.Constant("seat", float64(s.Seat))
	f.Unavailable("is a result, and so is known only after sharing", append(n.Get("results").Names(), "z", "present", "served")...)
	shared := []string{"v"}
	if n.Get("share").IsMapping() {
		shared = append(shared, n.Get("share").Names()...)
	}
	f.Unavailable("is known only after sharing; to use a value before that, name it in let", shared...)
	f.Let(n.Get("let"))
	return f, shape
}

// declareResults declares all that is known once the cloud has answered.
func (s *reader) declareResults(n yamlfile.Node, f *values.Formulas) {
	team.DeclareResults(f.Scope, s.Team.Stage().Shape().Signals(), s.Team.Results())
	for _, share := range s.Team.Shares {
		at := n.Get("share").Get(share.Name)
		// A let or a param may be shared under its own name, by a member with a number in its place too.
		_, notNumber := formula.Number(values.Source(at))
		if f.Defines(share.Name) && (values.Source(at) == share.Name || notNumber == nil) {
			continue
		}
		at.Fail(cmp.Or(values.CheckOwnName(share.Name), f.Part(share.Name, "v", share.First, share.Len)))
	}
	for _, result := range s.Team.NamedResults {
		n.Get("results").Get(result.Name).Fail(cmp.Or(values.CheckOwnName(result.Name), f.Part(result.Name, "z", result.First, result.Len)))
	}
}

func (s *reader) readRecord(n yamlfile.Node, f *values.Formulas) formula.List {
	names := n.Texts()
	for i, name := range names {
		if !formula.IsIdentifier(name) {
			n.Failf("%.60q is not a name\nhint: name the formula in let, and record that", name)
		} else if slices.Contains(names[:i], name) {
			n.Failf("has %s twice", name)
		}
		if n.Err() != nil || i > values.MaxSignals {
			break
		}
	}
	list := f.List(n, values.MaxSignals)
	for i, recorded := range list {
		s.Recorded = append(s.Recorded, plan.Named{Name: names[i], First: list[:i].Len(), Len: recorded.Len()})
	}
	return list
}

func (s *reader) checkMember(n yamlfile.Node, c team.Member) {
	if c.Next.Len() != c.Shape.States {
		n.Get("next").Failf("needs a formula for each of the %s, and has %d entries\nhint: states, or else x0, gives the length of xc", text.Count(c.Shape.States, "state"), c.Next.Len())
	}
	switch plant := s.Plant.Inputs; {
	case plant == plan.Unknown || plant == c.Shape.Inputs:
	case c.Shape.Inputs == 0:
		n.Get("u").Failf("is empty, but the plant takes %s\nhint: a member that only reports needs a plant with no input", text.Count(plant, "input"))
	default:
		n.Get("u").Failf("has %s, but the plant takes %s", text.Count(c.Shape.Inputs, "formula"), text.Count(plant, "input"))
	}
	if c.Shape.Measurements < 1 {
		n.Failf("no formula uses y1, so give plant.outputs")
	}
	if c.Shape.References > 0 && s.Reference.Width() == plan.Unknown && !s.Reference.FromPlant {
		s.Warnf("the team's formulas use r but the scenario has no reference, so r is zero")
	}
}

// formulaText is all that gives a member's xc its meaning. Stored states carry its hash, so
// it must stay the same for a law with no vectors and no names.
func (s *reader) formulaText(n yamlfile.Node, c team.Member) string {
	params := map[string]string{}
	for name, value := range s.Params {
		if len(value) == 1 {
			params[name] = fmt.Sprint(value[0])
			continue
		}
		bytes, _ := binary.Append(nil, binary.BigEndian, value) // it takes any float64
		params[name] = fmt.Sprintf("%x", sha256.Sum256(bytes))
	}
	all := fmt.Sprintln(hex.EncodeToString(s.Team.Digest()), c.Share, c.Next, c.U, params)
	for _, name := range n.Get("let").Names() {
		all += fmt.Sprintln(name, values.Source(n.Get("let").Get(name)))
	}
	if s.Team.Shares != nil || s.Team.NamedResults != nil {
		all += fmt.Sprintln(s.Team.Shares, s.Team.NamedResults)
	}
	return all
}

package stability

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

// Modes returns the eigenvalues of the closed loop of a linear team or world, with its
// gains quantised and as given, while no bound acts and all members are present and served.
// The error says why they are not known.
func Modes(p *plan.Plan) (quantised, given []complex128, err error) {
	if p.World != nil {
		return worldModes(p)
	}
	each := p.Distinct()
	var nodes []team.Node
	for _, own := range each {
		node, err := nodeOf(own, max(4096/len(each), 4))
		if err != nil {
			return nil, nil, err
		}
		nodes = append(nodes, node)
	}
	nodes = slices.Repeat(nodes, p.Team.Size()/len(nodes))
	if quantised, err = team.Modes(p.Team.Team, nodes, true); err != nil {
		return nil, nil, err
	}
	given, err = team.Modes(p.Team.Team, nodes, false)
	return quantised, given, err
}

var errNotAffine = errors.New("the team's formulas are not linear, or their gains change with time")

func nodeOf(r *plan.Robot, mostMoments int) (team.Node, error) {
	plant, err := memberModel(r)
	if err != nil {
		return team.Node{}, err
	}
	node, affine := r.Design.(team.Member).Node(plant, momentsOf(r, mostMoments))
	if !affine {
		return node, errNotAffine
	}
	return node, nil
}

// momentsOf returns up to so many moments at which to try a member's formulas, spread over the run.
func momentsOf(r *plan.Robot, most int) (moments []law.Signals) {
	const endless = 100_000
	length := int64(cmp.Or(r.Length(), endless))
	count := min(int64(most), length)
	for i := range count {
		moments = append(moments, r.HonestStep(int(i*(length-1)/max(count-1, 1))).Signals())
	}
	return moments
}

// memberModel returns a member's plant as its law sees it.
func memberModel(r *plan.Robot) (control.Model, error) {
	const mostStates = 256
	_, modelled := r.Modelled()
	switch shape := r.Law.Shape(); {
	case shape.Inputs == 0: // nothing moves what it measures, so that is in no loop
		return control.Model{A: matrix.Zeros(1, 1), B: matrix.Zeros(1, 1), C: matrix.Zeros(shape.Measurements, 1)}, nil
	case !modelled:
		return control.Model{}, fmt.Errorf("a plant of type %s has no model", r.Plant.Type)
	case r.Plant.Model.A == nil:
		return control.Model{}, errors.New("the plant is not known to be linear")
	case r.InputDelay() > r.Deadline:
		return control.Model{}, errors.New("every reply comes too late")
	case Order(r) > mostStates:
		return control.Model{}, fmt.Errorf("a member's plant has over %d states, its dead time included", mostStates)
	}
	return r.Plant.Sampled(r.Period, r.InputDelay())
}

package stability

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/matrix"
	"github.com/veriloop/veriloop/internal/control/team"
	"github.com/veriloop/veriloop/internal/plan"
)

// mostWorldStates bounds a loop whose eigenvalues are computed, which takes the cube of their number.
const mostWorldStates = 600

func worldModes(p *plan.Plan) (quantised, given []complex128, err error) {
	world, err := worldModel(p)
	if err != nil {
		return nil, nil, err
	}
	modes := func(quantised bool) ([]complex128, error) {
		f, err := jointFeedback(p, quantised)
		if err != nil {
			return nil, err
		}
		values, ok := matrix.Eigenvalues(f.Loop(world))
		if !ok {
			return nil, errors.New("the eigenvalues do not converge")
		}
		return values, nil
	}
	if quantised, err = modes(true); err != nil {
		return nil, nil, err
	}
	given, err = modes(false)
	return quantised, given, err
}

// worldModel returns the world as the laws see it, each input with the delay of its robot.
func worldModel(p *plan.Plan) (control.Model, error) {
	world := p.World.Plant
	if world.Model.A == nil || world.Inputs == 0 {
		return control.Model{}, errors.New("the world is not known to be linear")
	}
	delays, states := make([]time.Duration, world.Inputs), 0
	for _, r := range p.Robots {
		switch {
		case r.Plant.Part == nil:
			return control.Model{}, fmt.Errorf("%s has a plant outside the world", r.ID)
		case r.InputDelay() > r.Deadline:
			return control.Model{}, errors.New("every reply comes too late")
		}
		for _, input := range r.Plant.Part.U {
			delays[input] = r.InputDelay()
		}
		if !r.Design.Traits().Dense { // which keeps a plan that is no part of the linear loop
			states += r.Law.Shape().States
		}
	}
	world.Lags = world.EachLag()
	for i, lag := range world.Lags {
		world.Lags[i].Delay += delays[lag.Input]
	}
	m, err := world.Sampled(p.Period, 0)
	if err == nil && m.Order()+states > mostWorldStates {
		err = fmt.Errorf("the world and its laws have %d states, and the limit is %d", m.Order()+states, mostWorldStates)
	}
	return m, err
}

// A linearLaw takes one robot's [xc; y; z] to [v; xc⁺; u]. Only a team's member has z and v.
type linearLaw struct {
	gains          [][]float64
	states, values int
}

func linearLawOf(r *plan.Robot, quantised bool) (linearLaw, error) {
	const mostMoments = 16
	if member, is := r.Design.(team.Member); is {
		gains, affine := member.Gains(momentsOf(r, mostMoments))
		if !affine {
			return linearLaw{}, errNotAffine
		}
		return linearLaw{gains, member.Shape.States, member.Share.Len()}, nil
	}
	design, linear := r.Design.(control.Linearisable)
	if !linear {
		return linearLaw{}, fmt.Errorf("the law of %s is not linear", r.ID)
	}
	rounded, f, err := design.Linearise(r.Precision)
	if quantised {
		f = rounded
	}
	return linearLaw{gains: f.K, states: f.States}, err
}

// jointFeedback returns all the laws as one, from the world's outputs to its inputs.
func jointFeedback(p *plan.Plan, quantised bool) (control.Feedback, error) {
	var f control.Feedback
	laws, starts := make([]linearLaw, len(p.Robots)), make([]int, len(p.Robots))
	for i, r := range p.Robots {
		var err error
		if laws[i], err = linearLawOf(r, quantised); err != nil {
			return f, err
		}
		starts[i], f.States = f.States, f.States+laws[i].states
	}
	// Each signal is a row, with a column for each of the laws' states and the world's outputs.
	width := f.States + p.World.Plant.Outputs
	unit := matrix.Rows(matrix.Identity(width))
	own, shared := make([][][]float64, len(laws)), make([][][]float64, len(laws))
	for i, l := range laws {
		own[i] = slices.Concat(unit[starts[i]:][:l.states], matrix.Pick(unit[f.States:], p.Robots[i].Plant.Part.Y))
		shared[i] = combine(l.gains[:l.values], own[i])
	}
	f.K = matrix.Zeros(f.States+p.World.Plant.Inputs, width)
	for i, l := range laws {
		out := combine(l.gains[l.values:], slices.Concat(own[i], results(p.Team, i, shared, quantised)))
		copy(f.K[starts[i]:], out[:l.states])
		for j, input := range p.Robots[i].Plant.Part.U {
			f.K[f.States+input] = out[l.states+j]
		}
	}
	return f, nil
}

// combine returns gains·signals. Any further columns of the gains are left out.
func combine(gains, signals [][]float64) [][]float64 {
	out := matrix.Zeros(len(gains), len(signals[0]))
	for i, row := range gains {
		for j, signal := range signals {
			floats.AddScaled(out[i], row[j], signal)
		}
	}
	return out
}

// results returns a member's z, given each member's v. With no team there is none.
func results(t *plan.Team, member int, shared [][][]float64, quantised bool) [][]float64 {
	if t == nil {
		return nil
	}
	block, steps := t.Block(member)
	_, step := t.Stage().Deltas()
	z := matrix.Zeros(len(block), len(shared[0][0]))
	for r, row := range block {
		for j, term := range row {
			if quantised {
				term.Weight = float64(steps[r][j]) * step
			}
			floats.AddScaled(z[r], term.Weight, shared[term.Member][term.Value])
		}
	}
	return z
}

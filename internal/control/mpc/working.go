package mpc

import (
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/control"
	"github.com/veriloop/veriloop/internal/control/precision"

	"gonum.org/v1/gonum/floats"
)

// A workingSet is the method for any problem that is not plain. With rate limits, or
// with bounds behind a lag, ADMM can take hundreds of rounds.
//
// The robot keeps a set of the bounds that have mattered, and finds the least
// correction v that keeps those. In a round the cloud gives the whole plan that v
// leads to, and every bound which that breaks joins the set. Once none does, the plan
// is the best. The next period starts from the bounds that acted in this one.
//
// Bounds on y and x are soft: breaking one has a steep cost. So a disturbance that
// no input can meet still leaves a plan, the one that breaks them least.
type workingSet struct {
	plan
	// normals has each quantity's spread. A watched one's is followed by an entry of
	// its own in v, its slack.
	normals [][]float64
}

// softness is the slack that costs as much as a move of a quantity by its widest spread.
const softness = 1e-4

func newWorkingSet(p plan) method {
	widest, length := map[int]float64{}, len(p.rows[0].spread)
	for i, r := range p.rows {
		if r.kind == watched {
			widest[r.index] = max(widest[r.index], p.unit[i])
			length++
		}
	}
	s, slack := &workingSet{p, precision.Pad(p.spreads(), precision.Size{Cols: length})}, len(p.rows[0].spread)
	for i, r := range p.rows {
		if r.kind == watched {
			s.normals[i][slack] = softness * widest[r.index] / p.unit[i]
			slack++
		}
	}
	return s
}

func (*workingSet) extraRows() [][]float64 { return nil }

func (s *workingSet) roundMatrix() ([][]float64, error) {
	return precision.Pad(s.spreads(), precision.Size{}), nil
}

func (s *workingSet) solve(t task) (u []float64, broken int, err error) {
	inputs, moves := len(t.inputs.Low), len(s.rows[0].spread)
	box := control.Bounds{Low: slices.Clone(s.box.Low), High: slices.Clone(s.box.High)}
	floats.DivTo(box.Low[:inputs], t.inputs.Low, s.unit[:inputs])
	floats.DivTo(box.High[:inputs], t.inputs.High, s.unit[:inputs])
	least := projection{normals: s.normals, values: t.f, box: box, v: make([]float64, len(s.normals[0]))}

	member := make([]bool, len(s.rows))
	admit := func(matters func(i int) bool) {
		before := len(least.members)
		for i := range member {
			if !member[i] && matters(i) {
				member[i], least.members = true, append(least.members, i)
			}
		}
		if len(least.members) > before {
			least.settle()
		}
	}
	admit(func(i int) bool {
		return i < inputs || box.ClipEntry(i, t.f[i]) != t.f[i] || (len(t.warm) > 0 && t.warm[i] != 0)
	})
	for range t.rounds {
		move, err := t.multiply(least.v[:moves])
		if err != nil {
			return nil, 0, err
		}
		admit(func(i int) bool { return box.ClipEntry(i, t.f[i]+move[i]) != t.f[i]+move[i] })
	}

	for i := range inputs {
		u = append(u, least.value(i)*s.unit[i])
	}
	acts := make([]bool, len(s.rows))
	for _, bound := range least.acting {
		i := bound.quantity
		acts[i] = true
		kept := box.ClipEntry(i, least.value(i))
		if slack := floats.Dot(s.normals[i][moves:], least.v[moves:]); math.Abs(slack) > serious*(math.Abs(kept)+math.Abs(t.f[i])) {
			broken = s.rows[i].index + 1
		}
	}
	for i := range t.next {
		if acts[i] || acts[s.later[i]] {
			t.next[i] = 1
		}
	}
	return u, broken, nil
}

package check

import (
	"encoding/hex"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/wire"
)

// Laws are all that a worker must know to serve a scenario.
type Laws struct {
	Version  int      `json:"version"`
	Matrices []Matrix `json:"matrices"`
	Team     *Team    `json:"team,omitempty"`
}

// A Matrix is all that a Paillier worker must know to serve a stage.
type Matrix struct {
	Name   string    `json:"name"`
	Digest string    `json:"digest"`
	Gains  [][]int64 `json:"gains"` // quantised
}

// A Team is what a team's digest covers, and how long a worker gathers.
type Team struct {
	Name      string   `json:"name"`
	Digest    string   `json:"digest"`
	Period    int64    `json:"period_ns"`
	Gather    int64    `json:"gather_ns"`
	Effective int64    `json:"effective_ns,omitempty"`
	Values    int      `json:"values"`
	Results   int      `json:"results"`
	Delta     float64  `json:"delta"`
	GainDelta float64  `json:"gain_delta"`
	Split     bool     `json:"split,omitempty"` // which only members need to know
	Members   []Member `json:"members"`
	Blocks    []Block  `json:"blocks"`
}

// A Member has its rows of the matrix in one of the Team's Blocks.
type Member struct {
	ID    string `json:"id"`
	Block int    `json:"block"`
}

// A Block has, for each weight that is not zero: the result, the member, the value,
// and the quantised weight.
type Block [][4]int64

// Matrices returns the scenario's team, or else each stage of its robots' laws once.
func Matrices(s *plan.Plan) Laws {
	laws := Laws{Version: 1, Matrices: []Matrix{}}
	if s.Team != nil {
		laws.Team = describeTeam(s.Team)
		return laws
	}
	listed := map[[2]string]bool{}
	for _, own := range s.Distinct() {
		for _, stage := range own.Law.Distinct() {
			gains := stage.Quantised()
			m := Matrix{stage.Name(), hex.EncodeToString(wire.LawDigest(gains)), gains}
			if key := [2]string{m.Name, m.Digest}; !listed[key] {
				listed[key], laws.Matrices = true, append(laws.Matrices, m)
			}
		}
	}
	return laws
}

func describeTeam(t *plan.Team) *Team {
	out := &Team{
		Name: t.Name(), Digest: hex.EncodeToString(t.Digest()), Period: int64(t.Period()), Gather: int64(t.Gather),
		Values: t.Stage().Shape().Signals(), Results: t.Results(), Split: t.Split,
	}
	if !t.Effective().IsZero() {
		out.Effective = t.Effective().UnixNano()
	}
	out.Delta, out.GainDelta = t.Stage().Deltas()
	for i := range t.Size() {
		out.Members = append(out.Members, Member{t.ID(i), t.Kind(i)})
		if t.Kind(i) < len(out.Blocks) {
			continue
		}
		rows, steps := t.Block(i)
		block := Block{}
		for r, row := range rows {
			for j, term := range row {
				if steps[r][j] != 0 {
					block = append(block, [4]int64{int64(r), int64(term.Member), int64(term.Value), steps[r][j]})
				}
			}
		}
		out.Blocks = append(out.Blocks, block)
	}
	return out
}

package team

import (
	"fmt"
	"slices"

	"github.com/veriloop/veriloop/shared/masks"
)

// Weights have a row for each member: whose values it gets and with what weight, in the
// members' order. A single row stands for every member's.
type Weights [][]Neighbour

// A Neighbour is a member's place, from 0, with its weight.
type Neighbour struct {
	Member int
	Weight float64
}

// An Edge joins two members both ways.
type Edge struct {
	Ends   [2]int
	Weight float64
}

func (w Weights) of(member int) []Neighbour { return w[min(member, len(w)-1)] }

func (w Weights) sorted() Weights {
	for _, row := range w {
		slices.SortFunc(row, func(a, b Neighbour) int { return a.Member - b.Member })
	}
	return w
}

// All weighs everyone, the member itself included.
func All(members int) Weights {
	row := make([]Neighbour, members)
	for i := range row {
		row[i] = Neighbour{i, 1}
	}
	return Weights{row}
}

// From weighs these members only.
func From(members []int) Weights {
	var row []Neighbour
	for _, member := range members {
		row = append(row, Neighbour{member, 1})
	}
	return Weights{row}.sorted()
}

// Before weighs everyone who is earlier in the order.
func Before(members int) (w Weights) {
	everyone := All(members)[0]
	for i := range members {
		w = append(w, everyone[:i])
	}
	return w
}

// Chain weighs the one member before.
func Chain(members int) Weights { return weightsOf(masks.Chain(members, 1)) }

// Ring weighs the members before and after.
func Ring(members int) Weights { return weightsOf(masks.Ring(members, 1)) }

func weightsOf(blocks []masks.Block) Weights {
	w := make(Weights, len(blocks))
	for i, block := range blocks {
		for _, term := range block[0] {
			w[i] = append(w[i], Neighbour{term.Member, term.Weight})
		}
	}
	return w.sorted()
}

// Graph weighs the members at the other ends of a member's edges.
func Graph(members int, edges []Edge) Weights {
	w := make(Weights, members)
	for _, e := range edges {
		a, b := e.Ends[0], e.Ends[1]
		w[a], w[b] = append(w[a], Neighbour{b, e.Weight}), append(w[b], Neighbour{a, e.Weight})
	}
	return w.sorted()
}

// Matrix gives member i the weight m[i][j] for member j.
func Matrix(m [][]float64) Weights {
	w := make(Weights, max(len(m), 1))
	for i, row := range m {
		for j, weight := range row {
			if weight != 0 {
				w[i] = append(w[i], Neighbour{j, weight})
			}
		}
	}
	return w
}

// A Result weighs some adjacent values of the members' shares.
type Result struct {
	FirstValue, Values int
	Weights            Weights
	Each               bool // one value's neighbours are kept apart, and not summed
}

// Len returns how many values each member gets.
func (r Result) Len() (length int) {
	if !r.Each {
		return r.Values
	}
	for _, row := range r.Weights {
		length = max(length, len(row))
	}
	return length
}

// rows returns so many for one member.
func (r Result) rows(member, length int) masks.Block {
	rows := make(masks.Block, length)
	for i, n := range r.Weights.of(member) {
		if r.Each {
			rows[i] = []masks.Term{{Member: n.Member, Value: r.FirstValue, Weight: n.Weight}}
			continue
		}
		for v := range rows {
			rows[v] = append(rows[v], masks.Term{Member: n.Member, Value: r.FirstValue + v, Weight: n.Weight})
		}
	}
	return rows
}

// Blocks returns each member's rows of the team's matrix: its results, in order.
func Blocks(members int, results []Result) ([]masks.Block, error) {
	distinct := members
	if !slices.ContainsFunc(results, func(r Result) bool { return len(r.Weights) > 1 }) {
		distinct = 1 // so the cloud sums only once
	}
	terms := 0
	for _, r := range results {
		for member := range distinct {
			terms += len(r.Weights.of(member)) * r.Values
			if terms > masks.MaxTerms {
				return nil, fmt.Errorf("a team's matrix has at most %d weights that are not zero\nhint: a sum over everyone counts once only if all members get the same results", masks.MaxTerms)
			}
		}
	}
	blocks := make([]masks.Block, distinct)
	for _, r := range results {
		length := r.Len()
		for member := range blocks {
			blocks[member] = append(blocks[member], r.rows(member, length)...)
		}
	}
	return slices.Repeat(blocks, members/distinct), nil
}

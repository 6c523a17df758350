package masks

import (
	"fmt"
	"slices"
)

// A Term is one value of one member, with its weight. Both count from 0.
type Term struct {
	Member, Value int
	Weight        float64
}

// A Block is one member's rows of the matrix: for each of its results, the terms
// that are summed. Members that are given the same slice share its work.
type Block [][]Term

// eachValue returns the block that weighs each value of the members alike.
func eachValue(values int, weights []Term) Block {
	block := make(Block, values)
	for e := range block {
		for _, w := range weights {
			block[e] = append(block[e], Term{w.Member, e, w.Weight})
		}
	}
	return block
}

// All gives every member the sum of everyone's values.
func All(members, values int) []Block {
	weights := make([]Term, members)
	for j := range weights {
		weights[j] = Term{Member: j, Weight: 1}
	}
	return slices.Repeat([]Block{eachValue(values, weights)}, members)
}

// Ring gives each member the sum of its two neighbours' values.
func Ring(members, values int) (blocks []Block) {
	for i := range members {
		before, after := (i+members-1)%members, (i+1)%members
		weights := []Term{{Member: before, Weight: 1}, {Member: after, Weight: 1}}
		if before == after {
			weights = []Term{{Member: before, Weight: 2}}
		}
		blocks = append(blocks, eachValue(values, weights))
	}
	return blocks
}

// Chain gives each member the values of the one before it, and the first zeros.
func Chain(members, values int) []Block {
	blocks := []Block{eachValue(values, nil)}
	for i := 1; i < members; i++ {
		blocks = append(blocks, eachValue(values, []Term{{Member: i - 1, Weight: 1}}))
	}
	return blocks
}

// Weighted gives member i the sum over j of w[i][j] times the values of member j.
func Weighted(w [][]float64, values int) (blocks []Block, err error) {
	terms := 0
	for _, row := range w {
		weights := nonzero(row, 1)
		terms += len(weights) * values
		if terms > MaxTerms {
			return nil, errTooDense
		}
		blocks = append(blocks, eachValue(values, weights))
	}
	return blocks, nil
}

// Matrix cuts one matrix over everyone's values into an equal block for each member.
func Matrix(k [][]float64, members, values int) (blocks []Block, err error) {
	if members < 1 || values < 1 || len(k) == 0 || len(k)%members != 0 {
		return nil, fmt.Errorf("%d rows are no equal blocks for %d members", len(k), members)
	}
	for rows := range slices.Chunk(k, len(k)/members) {
		var block Block
		for _, row := range rows {
			block = append(block, nonzero(row, values))
		}
		blocks = append(blocks, block)
	}
	return blocks, nil
}

func nonzero(row []float64, values int) (terms []Term) {
	for column, weight := range row {
		if weight != 0 {
			terms = append(terms, Term{column / values, column % values, weight})
		}
	}
	return terms
}

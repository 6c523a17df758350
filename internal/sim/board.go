package sim

import (
	"errors"
	"math/big"
	"sync"

	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/law"
)

// keptRounds is how far one member may be ahead of another that still needs its share.
const keptRounds = 4

// errUnseen is for a result that takes a share which was not posted, or too long ago.
var errUnseen = errors.New("a member's share is not known")

// A board is a team's cloud in the clear, for a process that has all its members.
// Each posts its share before any asks for its result.
type board struct {
	team  *scheme.Team
	exact bool // or else it quantises nothing

	mu     sync.Mutex
	rounds [keptRounds]postedRound
}

type postedRound struct {
	k       uint64
	shares  []posted
	results map[resultKey][]float64
}

type posted struct {
	values []float64 // nil if there is none
	served bool
}

type resultKey struct {
	kind    int
	present string
}

func (b *board) post(member int, s round, values []float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := &b.rounds[s.k%keptRounds]
	if r.shares == nil || r.k != s.k {
		*r = postedRound{s.k, make([]posted, b.team.Size()), map[resultKey][]float64{}}
	}
	r.shares[member] = posted{values, s.served}
}

func (b *board) product(member int, s round, _ *law.Law, _ []float64) ([]float64, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r, key := &b.rounds[s.k%keptRounds], resultKey{b.team.Kind(member), string(s.present)}
	if r.shares == nil || r.k != s.k {
		return nil, errUnseen
	}
	if z := r.results[key]; z != nil {
		return z, nil
	}
	counts, err := r.count(s)
	if err != nil {
		return nil, err
	}
	z, err := b.weigh(member, s, r.shares)
	if err == nil {
		r.results[key] = append(z, counts...)
	}
	return r.results[key], err
}

// count returns how many were present in s, and how many of those were served. Most members
// of a round ask about the same set.
func (r *postedRound) count(s round) ([]float64, error) {
	const noKind = -1
	key := resultKey{noKind, string(s.present)}
	if counts := r.results[key]; counts != nil {
		return counts, nil
	}
	var present, served float64
	for i, share := range r.shares {
		switch {
		case !s.present.Has(i):
			continue
		case share.values == nil:
			return nil, errUnseen
		case share.served:
			served++
		}
		present++
	}
	r.results[key] = []float64{present, served}
	return r.results[key], nil
}

func (b *board) weigh(member int, s round, shares []posted) ([]float64, error) {
	block, steps := b.team.Block(member)
	delta, _ := b.team.Stage().Deltas()
	z, whole := make([]float64, len(block)), make([]*big.Int, len(block))
	var product, factor big.Int
	for i, row := range block {
		whole[i] = new(big.Int)
		for j, term := range row {
			if !s.present.Has(term.Member) {
				continue
			}
			value := shares[term.Member].values[term.Value]
			if !b.exact {
				z[i] += term.Weight * value
				continue
			}
			quantised, err := fixed.Quantise(value, delta)
			if err != nil {
				return nil, err
			}
			whole[i].Add(whole[i], product.Mul(product.SetInt64(quantised), factor.SetInt64(steps[i][j])))
		}
	}
	if b.exact {
		return b.team.Stage().DecodeColumn(whole), nil
	}
	return z, nil
}

package sim

import (
	"errors"
	"math/big"
	"sync"

	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/law"
)

// keptRounds is how far one member may be ahead of another that still needs its share.
const keptRounds = 4

// ErrUnseen is for a result that takes a share which was not posted, or too long ago.
var ErrUnseen = errors.New("a member's share is not known")

// A Board is a team's cloud in the clear, for a process that has all its members.
// Each posts its share before any asks for its result. It is safe for concurrent use.
type Board struct {
	team  *scheme.Team
	exact bool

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

// NewBoard returns a Board that gives what an honest cloud does, bit for bit, if it is
// exact, and otherwise quantises nothing.
func NewBoard(t *scheme.Team, exact bool) *Board { return &Board{team: t, exact: exact} }

// Post takes a member's values for the round of s.
func (b *Board) Post(member int, s robot.Step, values []float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := &b.rounds[s.Round%keptRounds]
	if r.shares == nil || r.k != s.Round {
		*r = postedRound{s.Round, make([]posted, b.team.Size()), map[resultKey][]float64{}}
	}
	r.shares[member] = posted{values, s.Served}
}

// Share posts what a member's law makes of its signals.
func (b *Board) Share(member int, s robot.Step, l *law.Staged, in law.Signals) {
	_, _ = l.Step(in, func(_ int, _ *law.Law, values []float64) ([]float64, error) { // an error comes again with the result
		b.Post(member, s, values)
		return nil, ErrUnseen
	})
}

// Evaluation returns the member's law in the round of s, with those present who were there.
func (b *Board) Evaluation(member int, s robot.Step, l *law.Staged) Evaluation {
	return func(in law.Signals) (law.Output, error) {
		return l.Step(in, func(int, *law.Law, []float64) ([]float64, error) { return b.result(member, s) })
	}
}

func (b *Board) result(member int, s robot.Step) ([]float64, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r, key := &b.rounds[s.Round%keptRounds], resultKey{b.team.Kind(member), string(s.Present)}
	if r.shares == nil || r.k != s.Round {
		return nil, ErrUnseen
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
func (r *postedRound) count(s robot.Step) ([]float64, error) {
	const noKind = -1
	key := resultKey{noKind, string(s.Present)}
	if counts := r.results[key]; counts != nil {
		return counts, nil
	}
	var present, served float64
	for i, share := range r.shares {
		switch {
		case !s.Present.Has(i):
			continue
		case share.values == nil:
			return nil, ErrUnseen
		case share.served:
			served++
		}
		present++
	}
	r.results[key] = []float64{present, served}
	return r.results[key], nil
}

func (b *Board) weigh(member int, s robot.Step, shares []posted) ([]float64, error) {
	block, steps := b.team.Block(member)
	delta, _ := b.team.Stage().Deltas()
	z, whole := make([]float64, len(block)), make([]*big.Int, len(block))
	var product, factor big.Int
	for i, row := range block {
		whole[i] = new(big.Int)
		for j, term := range row {
			if !s.Present.Has(term.Member) {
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

// Package masks lets a cloud compute one linear map over the signals of a whole
// team, which it cannot read, so that each member can verify its own result.
//
// Each value is sent under a one-time mask, with a tag that is linear in it, both
// modulo 2¹²⁷ − 1. docs/protocol.md is the specification.
//
// Everyone describes the [Team] by the same [Spec]. The cloud needs no more: it calls
// [Team.ParseShare] and [Team.Sum]. Members also share a [Key]: each calls
// [Team.Join], [Secrets.Member], and then [Member.Share] and [Round.Open] for each round.
//
// A member trusts its clock and the key's other holders. One of them that is helped
// by the cloud can read and forge everything. To keep its values from such a pair, a
// team splits them among several clouds: see [Secrets.ForCloud], [Split] and [Combine].
package masks

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/veriloop/veriloop/shared/fixed"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// The limits of a team.
const (
	MaxMembers = 4096
	MaxValues  = wire.MaxRows - 1 // that a member shares, and as many results
	MaxTerms   = 1 << 22          // weights that are not zero, in all different blocks
)

// The steps of a Spec that gives none.
const (
	DefaultDelta     = 1e-6
	DefaultGainDelta = 1e-9
)

// maxResultBits bounds every true result.
const maxResultBits = 120

var errTooDense = fmt.Errorf("a team's matrix has at most %d weights that are not zero", MaxTerms)

// A Spec is a team before validation.
type Spec struct {
	Name             string
	IDs              []string // of the members, in order
	Period           time.Duration
	Values           int     // that each member shares
	Blocks           []Block // for each member, as from [All], [Ring], [Chain], [Weighted] or [Matrix]
	Delta, GainDelta float64 // steps of values and of weights
	// Effective, if set, is when this version of the team begins. It is part of the digest,
	// so that members of two versions are never summed, even if only their own laws differ.
	Effective time.Time
}

// A Team is a valid, immutable Spec. It holds nothing secret.
type Team struct {
	spec       Spec
	index      map[string]int
	kinds      []int       // of each member's block
	weights    [][][]int64 // of each kind, quantised, for each term of its block
	bands      [][]int     // of each kind
	resultBits []int       // of each kind: the most that honest members' values can give
	stage      *law.Law
	digest     [sha256.Size]byte
}

// New validates s.
func New(s Spec) (*Team, error) {
	s.Delta, s.GainDelta = cmp.Or(s.Delta, DefaultDelta), cmp.Or(s.GainDelta, DefaultGainDelta)
	if err := s.validate(); err != nil {
		return nil, err
	}
	given := s.Blocks
	s.IDs, s.Blocks = slices.Clone(s.IDs), make([]Block, len(given))
	t := &Team{spec: s, index: map[string]int{}}
	first, terms := map[*[]Term]int{}, 0 // the first member that was given each block
	for i, id := range s.IDs {
		if _, taken := t.index[id]; taken {
			return nil, fmt.Errorf("two members have the id %s", id)
		}
		t.index[id] = i
		if other, seen := first[&given[i][0]]; seen {
			s.Blocks[i], t.kinds = s.Blocks[other], append(t.kinds, t.kinds[other])
			continue
		}
		block, weights, err := s.quantise(given[i], &terms)
		if err != nil {
			return nil, fmt.Errorf("the weights of %s: %w", id, err)
		}
		first[&given[i][0]], s.Blocks[i] = i, block
		t.kinds, t.weights = append(t.kinds, len(t.weights)), append(t.weights, weights)
		t.resultBits = append(t.resultBits, resultBits(weights))
		t.bands = append(t.bands, bands(block, weights))
	}
	var err error
	zeros := slices.Repeat([][]float64{make([]float64, s.Values)}, t.Results()+2)
	if t.stage, err = law.NewStage(s.Name, zeros, s.Delta, s.GainDelta); err != nil {
		return nil, err
	}
	t.digest = t.hash()
	return t, nil
}

func (s Spec) validate() error {
	switch n := len(s.IDs); {
	case n < 1 || n > MaxMembers:
		return fmt.Errorf("a team has 1 to %d members, not %d", MaxMembers, n)
	case s.Period <= 0 || len(s.Blocks) != n:
		return errors.New("a team needs a period, and a block of weights for each member")
	case s.Values < 1 || s.Values > MaxValues || len(s.Blocks[0]) < 1 || len(s.Blocks[0]) > MaxValues:
		return fmt.Errorf("a member shares 1 to %d values, and gets as many results at most", MaxValues)
	case slices.ContainsFunc(s.Blocks, func(b Block) bool { return len(b) != len(s.Blocks[0]) }):
		return errors.New("every member must get the same number of results")
	}
	if err := wire.CheckID(s.Name); err != nil {
		return fmt.Errorf("the team's name: %w", err)
	}
	for _, id := range s.IDs {
		if err := wire.CheckID(id); err != nil {
			return err
		}
	}
	return nil
}

// quantise returns a copy of the block in order, and its weights in steps. It adds
// their number to terms.
func (s Spec) quantise(given Block, terms *int) (block Block, weights [][]int64, err error) {
	order := func(a, b Term) int { return cmp.Or(a.Member-b.Member, a.Value-b.Value) }
	for _, row := range given {
		*terms += len(row)
		if *terms > MaxTerms {
			return nil, nil, errTooDense
		}
		row = slices.SortedFunc(slices.Values(row), order)
		steps := make([]int64, len(row))
		for j, term := range row {
			if term.Member < 0 || term.Member >= len(s.IDs) || term.Value < 0 || term.Value >= s.Values || (j > 0 && order(row[j-1], term) == 0) {
				return nil, nil, fmt.Errorf("value %d of member %d is not there, or is weighed twice", term.Value, term.Member)
			}
			if steps[j], err = fixed.Quantise(term.Weight, s.GainDelta); err != nil {
				return nil, nil, err
			}
		}
		if sumOfSizes(steps) >= 0.999*(1<<(maxResultBits-fixed.Bits)) {
			return nil, nil, errors.New("they sum to too many steps for a result to fit: use a larger gain_delta")
		}
		block, weights = append(block, row), append(weights, steps)
	}
	return block, weights, nil
}

// bands cuts a block into bands, and returns how many rows each has. In a band, each row
// is the one before it with every term moved on to the member's next value.
func bands(block Block, weights [][]int64) (rows []int) {
	follows := func(before, term Term) bool { return term.Member == before.Member && term.Value == before.Value+1 }
	for r := range block {
		if r > 0 && slices.EqualFunc(block[r-1], block[r], follows) && slices.Equal(weights[r-1], weights[r]) {
			rows[len(rows)-1]++
		} else {
			rows = append(rows, 1)
		}
	}
	return rows
}

func resultBits(weights [][]int64) int {
	largest := 0.0
	for _, row := range weights {
		largest = max(largest, sumOfSizes(row))
	}
	_, bits := math.Frexp(1.001 * largest) // the sum is rounded
	return min(bits+fixed.Bits, maxResultBits)
}

func sumOfSizes(weights []int64) (sum float64) {
	for _, w := range weights {
		sum += math.Abs(float64(w))
	}
	return sum
}

func (t *Team) hash() [sha256.Size]byte {
	number := binary.BigEndian.AppendUint64
	text := func(b []byte, s string) []byte { return append(number(b, uint64(len(s))), s...) }
	s := t.spec
	data := text(text(nil, "veriloop team 1"), s.Name)
	for _, n := range []uint64{uint64(len(s.IDs)), uint64(s.Period), uint64(s.Values), uint64(t.Results()), math.Float64bits(s.Delta), math.Float64bits(s.GainDelta)} {
		data = number(data, n)
	}
	var hashes [][sha256.Size]byte // of each kind
	for i, id := range s.IDs {
		if t.kinds[i] == len(hashes) {
			hashes = append(hashes, t.hashBlock(i))
		}
		data = append(text(data, id), hashes[t.kinds[i]][:]...)
	}
	if !s.Effective.IsZero() {
		data = number(data, uint64(s.Effective.UnixNano()))
	}
	return sha256.Sum256(data)
}

func (t *Team) hashBlock(member int) [sha256.Size]byte {
	var data []byte
	block, weights := t.Block(member)
	for r, row := range block {
		for j, term := range row {
			if weights[r][j] == 0 {
				continue
			}
			for _, n := range []int64{int64(r), int64(term.Member), int64(term.Value), weights[r][j]} {
				data = binary.BigEndian.AppendUint64(data, uint64(n))
			}
		}
	}
	return sha256.Sum256(data)
}

// Name is the last level of the team's topic.
func (t *Team) Name() string { return t.spec.Name }

// ID returns that of the member at a place, from 0.
func (t *Team) ID(member int) string { return t.spec.IDs[member] }

// Size returns the number of members.
func (t *Team) Size() int { return len(t.spec.IDs) }

// Index returns a member's place, from 0, and whether there is such a member.
func (t *Team) Index(id string) (int, bool) {
	i, ok := t.index[id]
	return i, ok
}

// Period is the length of a round.
func (t *Team) Period() time.Duration { return t.spec.Period }

// Effective returns when this version of the team begins, or the zero time.
func (t *Team) Effective() time.Time { return t.spec.Effective }

// FirstRound returns the first round whose tick is not before Effective.
func (t *Team) FirstRound() uint64 {
	if !t.spec.Effective.After(time.Unix(0, 0)) {
		return 0
	}
	return uint64((t.spec.Effective.UnixNano()-1)/int64(t.spec.Period)) + 1
}

// Results returns how many each member gets.
func (t *Team) Results() int { return len(t.spec.Blocks[0]) }

// Digest covers all that members and cloud must agree on.
func (t *Team) Digest() []byte { return slices.Clone(t.digest[:]) }

// Block returns a member's rows, and each term's weight in steps. Change neither.
func (t *Team) Block(member int) (Block, [][]int64) {
	return t.spec.Blocks[member], t.weights[t.kinds[member]]
}

// Kind is the same for members that were given the same block.
func (t *Team) Kind(member int) int { return t.kinds[member] }

// Stage is the one stage of a member's [law.Staged]. Its column is the shared values.
// Its product is the member's results, then how many members were present, and how
// many of those were served in the round before. It gives only these sizes and the
// steps: no member has the matrix's other inputs, so its own gains are zero.
func (t *Team) Stage() *law.Law { return t.stage }

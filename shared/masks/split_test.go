package masks

import (
	"errors"
	"fmt"
	"testing"

	"github.com/veriloop/veriloop/shared/wire"
)

// splitRound returns the first member's result at one cloud. Pieces with no values are an absent member's.
func splitRound(secrets *Secrets, cloud int, served bool, pieces ...Pieces) Result {
	team := secrets.team
	columns, runs := make([]Column, team.Size()), make([]byte, 16*team.Size())
	var rounds []Round
	for i, p := range pieces {
		if p.values == nil {
			continue
		}
		share, round, err := must(must(secrets.ForCloud(cloud)).Member(team.ID(i))).SharePiece(1, served, p)
		columns[i], rounds = must(team.ParseShare(must(share, err).Columns)), append(rounds, round)
		copy(runs[16*i:], share.Run[:])
	}
	sum := team.Sum(columns)
	return must(rounds[0].Open(wire.Reply{Columns: sum.For(0).Cols(), Present: sum.Present(), Runs: runs}))
}

// The test takes the part of a cloud that a member has given the team's key.
func TestWhatOneCloudHoldsIsUniformEvenWithTheKey(t *testing.T) {
	secrets := must(must(New(spec(1, 2, All))).Join(GenerateKey()))
	for cloud := 1; cloud <= 3; cloud++ {
		stolen := must(secrets.ForCloud(cloud))
		member, k := must(stolen.Member("r1")), uint64(0)
		read := func(x int64) []element {
			k++
			share, _, err := member.SharePiece(k, false, Split([]int64{x, x}))
			column := must(stolen.team.ParseShare(must(share, err).Columns))
			room := new(scratch)
			values, _ := stolen.unmask(column, stolen.stream(0, share.Run).column(k, 3, room), room)
			return values[1:]
		}
		for _, x := range []int64{0, -1, 1<<53 - 1} {
			what := fmt.Sprintf("cloud %d, value %d", cloud, x)
			expectUniform(t, what, 127, func() []byte { return read(x)[0].append(nil) })
			expectUniform(t, what+", less the next", 127, func() []byte {
				piece := read(x)
				return piece[0].sub(piece[1]).append(nil)
			})
		}
	}
}

func TestOnlyPiecesOfTheSameValuesCombine(t *testing.T) {
	secrets := must(must(New(spec(2, 1, All))).Join(GenerateKey()))
	a, b := Split([]int64{1<<53 - 1}), Split([]int64{1<<53 - 1})
	first := splitRound(secrets, 1, true, a, b)
	if got := must(Combine(first, splitRound(secrets, 8, true, a, b))); got.Z[0].String() != "18014398509481982000000000" || first.Z != nil {
		t.Errorf("the largest values give %v, and one cloud's piece %v", got.Z, first.Z)
	}
	if _, err := Combine(first, splitRound(secrets, 2, true, a, Pieces{})); !errors.Is(err, ErrOtherMembers) {
		t.Errorf("with a member left out: %v", err)
	}
	if _, err := Combine(first, splitRound(secrets, 2, false, a, b)); !errors.Is(err, ErrMismatch) {
		t.Errorf("with another count of the served: %v", err)
	}
	if _, err := Combine(first, first); err == nil {
		t.Error("one cloud's piece was combined with itself")
	}
	for range 1000 { // a bound of 2¹²⁰ would pass 16 of these
		if got, err := Combine(first, splitRound(secrets, 2, true, a, Split([]int64{0}))); !errors.Is(err, ErrMismatch) {
			t.Fatalf("pieces of two splits give %v, %v", got.Z, err)
		}
	}
}

func TestACloudOfASplitTeamNeverGetsAWholeValue(t *testing.T) {
	secrets := must(must(New(spec(1, 1, All))).Join(GenerateKey()))
	if _, _, err := must(must(secrets.ForCloud(1)).Member("r1")).Share(1, false, []int64{1}); err == nil {
		t.Error("a value was shared under a cloud's key")
	}
	if _, _, err := must(secrets.Member("r1")).SharePiece(1, false, Split([]int64{1})); err == nil {
		t.Error("the piece of cloud 0, which is the value, was shared")
	}
	for _, number := range []int{0, MaxClouds + 1} {
		if _, err := secrets.ForCloud(number); err == nil {
			t.Errorf("there is a cloud %d", number)
		}
	}
}

func TestOneCloudOfASplitTeamShowsWhoSpoilsAndNoValue(t *testing.T) {
	secrets := must(must(must(New(spec(1, 1, All))).Join(GenerateKey())).ForCloud(2))
	share, _, err := must(secrets.Member("r1")).SharePiece(1, true, Split([]int64{7}))
	if got := must(secrets.Unmask("r1", must(share, err))); fmt.Sprint(got) != "[1]" {
		t.Errorf("a sound piece gives %v", got)
	}
	share.Columns[1][1][15] ^= 1
	if _, err := secrets.Unmask("r1", share); !errors.Is(err, ErrTag) {
		t.Errorf("a spoilt one gives %v", err)
	}
}

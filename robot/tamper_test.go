package robot

import (
	"math/big"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

// whole draws integers over the encoding's whole range, with its edges.
func whole(t *rapid.T, n int) []float64 {
	const top = 1<<53 - 2
	return rapid.SliceOfN(rapid.Map(rapid.Int64Range(-top, top), func(i int64) float64 { return float64(i) }), n, n).Draw(t, "values")
}

func randomRig(t *rapid.T) *rig {
	size := func(least int) int { return rapid.IntRange(least, 5).Draw(t, "size") }
	matrix := func(rows, cols int) [][]float64 {
		if cols == 0 {
			return nil
		}
		return slices.Collect(slices.Chunk(whole(t, rows*cols), cols))
	}
	x, r, y, u := size(0), size(0), size(1), size(1)
	rig := newRig(1)
	rig.Law = must(law.New(law.Spec{
		Name: "random", Shape: law.Shape{States: x, References: r, Measurements: y, Inputs: u}, Delta: 1, GainDelta: 1,
		A: matrix(x, x), B: matrix(x, y), C: matrix(u, x), D: matrix(u, y), E: matrix(x, r), F: matrix(u, r),
	}))
	reference := whole(t, r)
	rig.InitialState, rig.y, rig.Reference = whole(t, x), whole(t, y), func(int) []float64 { return reference }
	rig.Checks.Decoys = rapid.IntRange(0, 3).Draw(t, "decoys")
	rig.Fast, rig.Patience, rig.LinkTimeout = true, time.Hour, 0
	return rig
}

// randomErrors returns what to add to each result, not all zero modulo n.
func randomErrors(t *rapid.T, results, bits int) []*big.Int {
	errs := make([]*big.Int, results)
	for i := range errs {
		errs[i] = new(big.Int)
	}
	pow2 := func(n int) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(n)) }
	at := rapid.IntRange(0, results-1).Draw(t, "at")
	factor := big.NewInt(rapid.SampledFrom([]int64{1, -1, 2, -3, 1 << 40}).Draw(t, "factor"))
	switch rapid.SampledFrom([]string{"units", "multiple of P", "carry", "any power", "everywhere"}).Draw(t, "kind") {
	case "units":
		errs[at] = factor
	case "multiple of P":
		errs[at].Mul(factor, new(big.Int).Sub(pow2(127), big.NewInt(1)))
	case "carry": // would cancel if results were packed at this fixed width
		errs[(at+1)%results].Neg(factor)
		errs[at].Mul(factor, pow2(max(bits+1, 72)+rapid.IntRange(-2, 2).Draw(t, "width")))
	case "any power":
		errs[at].Mul(factor, pow2(rapid.IntRange(0, 1100).Draw(t, "power")))
	default:
		for _, e := range errs {
			e.Set(factor)
		}
	}
	return errs
}

func TestAnyLawIsAcceptedExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := randomRig(t)
		_, want := r.Law.Decode(r.Law.Apply(must(r.Law.Encode(r.InitialState, r.Reference(0), r.y))))
		if result := r.run(t.Context()); result.Outcome != Completed || !slices.Equal(r.applied[0], want) {
			t.Fatalf("got %+v and %v; want %v", result, r.applied, want)
		}
	})
}

func TestAnyTamperingIsCaughtAtOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := randomRig(t)
		rows := r.Law.Shape().Results()
		for range 3 {
			errs := randomErrors(t, rows*(r.Checks.Decoys+1), r.Law.ResultBits())
			r.cloud = func(reply wire.Reply) {
				for i, e := range errs {
					reply.Columns[i/rows][i%rows] = r.Key.Public().Shift(reply.Columns[i/rows][i%rows], e)
				}
				r.send(reply)
			}
			if result := r.run(t.Context()); result.Outcome != Tampered || len(r.applied) != 0 {
				t.Fatalf("errors %v gave %+v, and %v was applied", errs, result, r.applied)
			}
		}
	})
}

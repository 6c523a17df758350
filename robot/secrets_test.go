package robot

import (
	"fmt"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// A sighting is what a cloud that held the key would learn from one run.
type sighting struct {
	run    [16]byte
	places uint64   // of the real column, a bit a step
	decoys []string // a step
}

func sight(t *testing.T, s *Simulation) (seen sighting) {
	r := &simulatedRig{rig: newRig(64)}
	r.Fast, r.Patience, r.LinkTimeout, r.Simulation = true, time.Hour, 0, s
	r.expect(t, r.run(t.Context()), Completed, 64, 0)
	for k, request := range r.requests {
		column := must(r.Key.DecryptSmall(request.Columns[0], 53))
		if column[1].Cmp(big.NewInt(int64(k+1)*1e4)) == 0 { // the reference
			seen.places, column = seen.places|1<<k, must(r.Key.DecryptSmall(request.Columns[1], 53))
		}
		seen.run, seen.decoys = request.Run, append(seen.decoys, fmt.Sprint(column))
	}
	return seen
}

// Each bound here fails by chance less than once in 10¹² runs.
func TestNoTwoRunsShareASecret(t *testing.T) {
	a, b := sight(t, nil), sight(t, &Simulation{})
	for _, pair := range [][2]sighting{{a, sight(t, nil)}, {b, sight(t, &Simulation{})}} {
		a, b, differing := pair[0], pair[1], 0
		for i := range a.run {
			differing += bits.OnesCount8(a.run[i] ^ b.run[i])
		}
		if differing < 23 {
			t.Errorf("the run ids are %x and %x", a.run, b.run)
		}
		if bits.OnesCount64(a.places^b.places) < 5 {
			t.Errorf("the real column's places are %b and %b", a.places, b.places)
		}
		if slices.ContainsFunc(a.decoys, func(d string) bool { return slices.Contains(b.decoys, d) }) {
			t.Error("two runs have a decoy in common")
		}
	}
}

func TestASeedRepeatsDecoysAndShuffleOnly(t *testing.T) {
	a, b := sight(t, &Simulation{Shuffle: rand.NewPCG(1, 2)}), sight(t, &Simulation{Shuffle: rand.NewPCG(1, 2)})
	if a.places != b.places || !slices.Equal(a.decoys, b.decoys) || a.run == b.run {
		t.Errorf("got %v\nand %v", a, b)
	}
}

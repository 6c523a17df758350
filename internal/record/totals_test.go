package record

import (
	"math"
	"math/rand/v2"
	"testing"
)

func ledger(robots int, limit float64) *Ledger {
	return NewLedger([]Total{{Name: "power", Over: new(0)}}, robots, func(int) []float64 { return []float64{limit} })
}

func TestATotalIsTheSameInWhateverOrderRobotsReport(t *testing.T) {
	const robots, periods, limit, spike = 5, 3000, 10, 1777
	part := func(robot, period int) float64 {
		if period == spike {
			return 2.1 + 0.1*float64(robot)
		}
		return math.Sin(float64(robot * period))
	}
	for seed := range uint64(20) {
		l, random := ledger(robots, limit), rand.New(rand.NewPCG(seed, 0))
		var next [robots]int
		for left := robots * periods; left > 0; {
			if i := random.IntN(robots); next[i] < periods {
				l.Add(next[i], []float64{part(i, next[i])}, nil)
				next[i], left = next[i]+1, left-1
			}
		}
		got := l.Totals()[0]
		if *got.Max != 11.5 || got.Exceeded() != 1 || got.Periods != periods || len(got.Course) > maxCells || !got.Course[spike/got.Width].Exceeds() {
			t.Fatalf("with seed %d, %s", seed, got.Clause())
		}
	}
}

func TestARobotThatHasLeftStillCounts(t *testing.T) {
	l := ledger(2, 4)
	l.Add(0, []float64{1}, nil)
	l.Add(1, []float64{2}, nil)
	l.Add(0, []float64{math.NaN()}, nil)
	l.Leave(1, []float64{3})
	l.Add(2, []float64{4}, []float64{7})
	if got := l.Totals()[0].Clause(); got != "power reached 7, and was over its limit in 1 of 2 periods; in 1 more it is not known" {
		t.Errorf("got %s", got)
	}
}

func TestASilentRobotCostsBoundedMemory(t *testing.T) {
	l := ledger(2, 4)
	for period := range mostOpen + 10 {
		l.Add(period, []float64{1}, nil)
	}
	l.Add(0, []float64{1}, nil)
	if got := l.Totals()[0]; len(l.open) > mostOpen || got.Unknown != 10 || got.Max != nil {
		t.Errorf("%d periods are open, and %s", len(l.open), got.Clause())
	}
}

package record

import (
	"math"
	"math/rand/v2"
	"testing"
)

// ledger holds the sum of the robots' rows to a range.
func ledger(robots int, m Metric, low, high float64) *Ledger[float64] {
	return NewLedger([]Metric{m}, robots, func(_ int, rows []*float64) []Reading {
		r := Reading{0, low, high}
		for _, x := range rows {
			r.Value += *x
		}
		return []Reading{r}
	})
}

func total(robots int, limit float64) *Ledger[float64] {
	return ledger(robots, Metric{Name: "power", AtMost: true, IsTotal: true}, math.Inf(-1), limit)
}

func TestAMetricIsTheSameInWhateverOrderRobotsReport(t *testing.T) {
	const robots, periods, limit, spike = 5, 3000, 10, 1777
	part := func(robot, period int) float64 {
		if period == spike {
			return 2 + 0.25*float64(robot)
		}
		return math.Sin(float64(robot * period))
	}
	for seed := range uint64(20) {
		l, random := total(robots, limit), rand.New(rand.NewPCG(seed, 0))
		var next [robots]int
		for left := robots * periods; left > 0; {
			if i := random.IntN(robots); next[i] < periods {
				l.Add(i, part(i, next[i]))
				next[i], left = next[i]+1, left-1
			}
		}
		got := l.Metrics()[0]
		if *got.Max != 12.5 || got.Outside != 1 || got.Periods != periods || len(got.Course) > maxCells || !got.Course[spike/got.Width].Outside() {
			t.Fatalf("with seed %d, %s", seed, got.Clause())
		}
	}
}

func TestAMetricSumsUpItsRun(t *testing.T) {
	l := ledger(1, Metric{Name: "gap", Unit: "m", AtLeast: true}, 2, math.Inf(1))
	for _, gap := range []float64{5, 1, 3, 1.5, -1, 0.5, 4} {
		l.Add(0, gap)
	}
	got := l.Metrics()[0]
	want := "gap ranged from -1 to 5 m, ended at 4 m, and was under its limit in 4 of 7 periods, at most 3 in a row"
	if got.Clause() != want || math.Abs(*got.Mean-2) > 1e-12 {
		t.Errorf("%s, with a mean of %v", got.Clause(), *got.Mean)
	}
}

func TestABreachThatTheDigitsHideIsMeasured(t *testing.T) {
	l := total(1, 6)
	l.Add(0, 6.000003)
	l.Add(0, 5)
	if got := l.Metrics()[0].Clause(); got != "power reached 6, and was over its limit in 1 of 2 periods, but by no more than 3e-06" {
		t.Errorf("got %s", got)
	}
}

func TestARobotThatHasLeftStillCounts(t *testing.T) {
	l := total(2, 6)
	l.Add(0, 1)
	l.Add(0, 2)
	l.Add(1, math.NaN())
	l.Leave(1, 3)
	l.Add(0, 4)
	if got := l.Metrics()[0].Clause(); got != "power reached 7, and was over its limit in 1 of 2 periods; in 1 more it is not known" {
		t.Errorf("got %s", got)
	}
}

func TestASilentRobotCostsBoundedMemory(t *testing.T) {
	l := total(2, 4)
	for range mostAhead + 10 {
		l.Add(0, 1)
	}
	l.Add(1, 1)
	if got := l.Metrics()[0]; l.waiting > mostAhead || got.Unknown != 10 || got.Max != nil {
		t.Errorf("%d rows wait, and %s", l.waiting, got.Clause())
	}
}

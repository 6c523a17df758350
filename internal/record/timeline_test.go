package record

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/veriloop/veriloop/robot"
)

func TestALongRunKeepsALoneMissAndItsSlowestStep(t *testing.T) {
	trace := NewTrace(1000)
	for k := range uint64(100_000) {
		s := step(k)
		s.Source, s.Present = robot.FromCloud, []byte{0xff, 0x01}
		switch {
		case k == 777:
			s.Verdict, s.Source, s.Present = robot.StepMissed, robot.FromSafe, nil
		case k == 999:
			s.Latency, s.Present = time.Second, []byte{0x0f, 0}
		case k >= 51_200:
			s.Cloud = 2
		}
		trace.Add(Sample{Step: s})
	}
	line, got := trace.View().Timeline, ""
	for _, l := range line.LanesWith(3) {
		got += fmt.Sprintln(l.Origin, l.Periods, line.Spells(l))
	}
	const want = `cloud 1 51199 [{0 768 1} {768 1024 0.99609375} {1024 51200 1}]
cloud 2 0 []
cloud 3 48800 [{51200 100000 1}]
safe 1 [{768 1024 0.00390625}]
`
	if got != want {
		t.Errorf("got\n%s", got)
	}
	if c := line.Cells[3]; len(line.Cells) > maxCells || c.Slowest != time.Second || c.Fewest != 4 || c.Most != 9 {
		t.Errorf("of %d cells, the fourth is %+v", len(line.Cells), c)
	}
}

func TestRobotsOfUnequalLengthShareATimeline(t *testing.T) {
	var short, long Timeline
	for k := range uint64(2 * maxCells) {
		long.add(robot.Step{K: k, Source: robot.FromCloud})
		if k < 10 {
			short.add(robot.Step{K: k, Source: robot.FromLocal})
		}
	}
	both := Join(short, long)
	if got := fmt.Sprint(both.Spells(both.Lanes[0]), both.Spells(both.Lanes[1])); got != "[{0 10 0.5} {10 1024 1}] [{0 10 0.5}]" {
		t.Errorf("got %s", got)
	}
}

func tracked(rs, ys [][]float64) Robot {
	trace := NewTrace(10)
	for k := range rs {
		trace.Add(Sample{Step: robot.Step{K: uint64(k), R: rs[k], Y: ys[k], BadSample: math.IsNaN(ys[k][0])}})
	}
	return NewRobot("r1", robot.Result{}, trace.View())
}

func TestEachOutputHasItsOwnError(t *testing.T) {
	r := tracked([][]float64{{1, 0}, {1, 0}, {1, 0}}, [][]float64{{0, 0}, {math.NaN(), 99}, {8, 4}})
	if got := fmt.Sprintf("%.3f %.3f", r.Outputs[0].Spread, r.Outputs[1].Spread); got != "{5.000 7.000} {2.828 4.000}" {
		t.Errorf("got %s", got)
	}
	for units, want := range map[[2]string]bool{{"m", "m"}: true, {"m", "m/s"}: false, {"", ""}: false} {
		r.Outputs[0].Unit, r.Outputs[1].Unit = units[0], units[1]
		if _, shared := r.Distance(); shared != want {
			t.Errorf("%q have a distance: %v", units, shared)
		}
	}
}

func TestOnlyAnErrorThatTheLoopLetGrowHasStrayed(t *testing.T) {
	for _, c := range []struct {
		r, y [][]float64
		want bool
	}{
		{[][]float64{{1}, {1}, {1}}, [][]float64{{0}, {-0.01}, {1}}, false},
		{[][]float64{{0}, {5}, {5}}, [][]float64{{0}, {0}, {4}}, false},
		{[][]float64{{1}, {1}, {1}}, [][]float64{{0}, {1}, {3}}, true},
	} {
		d, _ := Summary{Robots: []Robot{tracked(c.r, c.y)}}.Worst().Distance()
		if _, strayed := d.Strayed(); strayed != c.want {
			t.Errorf("%+v: got %+v", c, d)
		}
	}
}

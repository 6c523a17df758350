package route

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/robot/reference"
)

// drive returns a winding path with steps of that length, and noise on its places.
func drive(random *rand.Rand, rows int, step, noise float64) (poses []reference.Pose) {
	p := reference.Pose{X: 3, Y: -1, Theta: 6 * random.Float64()}
	phase := random.Float64()
	for i := range rows {
		poses = append(poses, reference.Pose{X: p.X + noise*random.NormFloat64(), Y: p.Y + noise*random.NormFloat64(), Theta: math.Remainder(p.Theta, 2*math.Pi)})
		p.X, p.Y = p.X+step*math.Cos(p.Theta), p.Y+step*math.Sin(p.Theta)
		p.Theta += 1.5 * step * math.Sin(phase+float64(i)*step)
	}
	return poses
}

func TestHeadingsAreJudgedByTheDirectionOfTravel(t *testing.T) {
	const degree = 180 / math.Pi
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		poses := drive(random, 300, 0.01, float64(trial%4)*0.002)
		for want, change := range map[string]func(i int, theta float64) float64{
			"":                   func(_ int, theta float64) float64 { return theta + math.Pi*float64(trial%2) }, // backwards too
			"looks like degrees": func(_ int, theta float64) float64 { return theta * degree },
			"90° off":            func(_ int, theta float64) float64 { return theta - math.Pi/2 },
			"compass bearing,":   func(_ int, theta float64) float64 { return math.Pi/2 - theta },
			"bearing in degrees": func(_ int, theta float64) float64 { return 90 - theta*degree },
			"opposite way":       func(_ int, theta float64) float64 { return -theta },
			"timestamp":          func(i int, _ float64) float64 { return 1.7e9 + float64(i) },
			"a height":           func(int, float64) float64 { return 0.001 * random.NormFloat64() },
			"is no heading":      func(i int, _ float64) float64 { return 0.1 * float64(i) },
		} {
			changed := slices.Clone(poses)
			for i, p := range poses {
				changed[i].Theta = change(i, p.Theta)
			}
			if v := JudgeHeading(changed, true); !strings.Contains(v.Fault, want) || v.Sure != (want != "") || v.Degrees != (want == "looks like degrees") {
				t.Errorf("trial %d: want %q, got %+v", trial, want, v)
			}
		}
	}
}

func TestTurningOnTheSpotIsLegal(t *testing.T) {
	var poses []reference.Pose
	var p reference.Pose
	for range 8 { // twice round a square, so the heading passes 2π
		for range 10 {
			p.X, p.Y = p.X+0.03*math.Cos(p.Theta), p.Y+0.03*math.Sin(p.Theta)
			poses = append(poses, p)
		}
		for range 5 {
			p.Theta += math.Pi / 10
			poses = append(poses, p)
		}
	}
	if v := JudgeHeading(poses, true); v.Fault != "" {
		t.Errorf("a square: %+v", v)
	}
	if v := JudgeHeading(poses[10:15], true); v.Fault != "" {
		t.Errorf("a turn alone: %+v", v)
	}
	if v := JudgeHeading([]reference.Pose{{}, {Theta: 10}, {Theta: 20}, {Theta: 30}}, true); !v.Degrees {
		t.Errorf("a turn in degrees: %+v", v)
	}
}

func places(poses []reference.Pose) (points []point) {
	for _, p := range poses {
		points = append(points, point{X: p.X, Y: p.Y})
	}
	return points
}

func TestARecordedLogGivesASmoothPath(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 60 {
		step, noise := []float64{0.001, 0.01, 0.04}[trial%3], []float64{5e-5, 3e-4, 1e-3, 3e-3}[trial%4]
		truth := places(drive(random, int(3/step), step, 0))
		var log []point
		for i, p := range truth {
			stays := 1
			if i == 0 || i == len(truth)/2 || i == len(truth)-1 {
				stays = 100
			}
			for range stays {
				log = append(log, point{X: p.X + noise*random.NormFloat64(), Y: p.Y + noise*random.NormFloat64()})
			}
		}
		path := Smooth(log)
		poses, err := reference.Spline(path.Points, 0.09, 0.1)
		if _, turn := SharpestTurn(poses); err != nil || turn > 0.2 {
			t.Errorf("steps of %v, noise of %v, merged within %v: a turn of %.2f, %v", step, noise, path.Merged, turn, err)
		}
		for _, p := range places(poses) {
			nearest := slices.MinFunc(truth, func(a, b point) int { return int(1e9 * (distance(a, p) - distance(b, p))) })
			if off := distance(nearest, p); off > step/2+4*noise+0.002 {
				t.Fatalf("steps of %v, noise of %v, merged within %v: %.4f m off", step, noise, path.Merged, off)
			}
		}
	}
}

func TestCleanPathsStayAsTheyAre(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, points := range [][]point{
		places(drive(random, 1000, 0.001, 0)),
		places(drive(random, 100, 0.05, 0)),
		{{}, {X: 0.01}, {X: 1, Y: 1}, {X: 1, Y: 1}, {X: 2}},
		{{}, {X: 0.05}, {X: 0.05, Y: 0.05}, {X: 0.1, Y: 0.05}, {X: 0.1, Y: 0.1}, {X: 0.15, Y: 0.1}},
	} {
		if path := Smooth(points); !slices.Equal(path.Points, points) {
			t.Errorf("%v… was merged within %v", points[:3], path.Merged)
		}
	}
}

func TestResample(t *testing.T) {
	got, err := Resample([]float64{0, 0.2, 0.2, 0.3, 0.45}, []float64{0, 2, 5, 5, 8}, 0.1)
	if fmt.Sprintf("%.9g", got) != "[0 1 5 5 7 8]" {
		t.Errorf("got %v, %v", got, err)
	}
	for _, times := range [][]float64{{0, 1e9}, {0, 0}} {
		if _, err := Resample(times, []float64{1, 2}, 0.1); err == nil {
			t.Errorf("accepted %v", times)
		}
	}
}

func TestARecordedReversalIsNotSmoothedAway(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for trial := range 40 {
		step, noise := []float64{0.002, 0.01}[trial%2], []float64{0, 1e-4, 5e-4, 1e-3}[trial/2%4]
		var log []point
		var p reference.Pose
		for _, leg := range []float64{1, -0.4} { // forwards and then backwards, always turning left
			for range int(math.Abs(leg) / step) {
				p.X, p.Y, p.Theta = p.X+math.Copysign(step, leg)*math.Cos(p.Theta), p.Y+math.Copysign(step, leg)*math.Sin(p.Theta), p.Theta+step
				log = append(log, point{X: p.X + noise*random.NormFloat64(), Y: p.Y + noise*random.NormFloat64()})
			}
		}
		path := Smooth(log)
		poses, err := reference.Spline(path.Points, 0.09, 0.1)
		k, turn := SharpestTurn(poses)
		row, reverses := path.CornerNear(point{X: poses[k].X, Y: poses[k].Y})
		if err != nil || turn < 1 || !reverses || math.Abs(float64(row)*step-1) > 0.1 || path.Merged > 0.04 {
			t.Errorf("steps of %v, noise of %v, merged within %v: a turn of %.2f at row %d, %v", step, noise, path.Merged, turn, row, reverses)
		}
	}
}

func TestHoldKeepsEachRowUntilTheNext(t *testing.T) {
	got, err := Hold([]float64{0, 0.3, 0.45}, []float64{20, 5, 9}, 0.1)
	if want := []float64{20, 20, 20, 5, 5, 9}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

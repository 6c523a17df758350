package reference

import (
	"math"
	"reflect"
	"testing"
)

func TestAStraightLegKeepsItsSpeed(t *testing.T) {
	poses, err := Spline([]Point{{0, 0}, {0, 1}}, 0.5, 0.1)
	if err != nil || len(poses) != 21 {
		t.Fatalf("%d poses, %v", len(poses), err)
	}
	for k, p := range poses {
		if math.Abs(p.X)+math.Abs(p.Y-0.05*float64(k))+math.Abs(p.Theta-math.Pi/2) > 1e-12 {
			t.Errorf("pose %d is %+v", k, p)
		}
	}
}

func TestACircleIsFollowedWithoutAJump(t *testing.T) {
	var clean, repeated []Point
	for i := range 49 { // two laps, so the heading passes ±π twice
		sin, cos := math.Sincos(float64(i) * math.Pi / 12)
		clean, repeated = append(clean, Point{cos, sin}), append(repeated, Point{cos, sin}, Point{cos, sin})
	}
	poses, err := Spline(clean, 0.1, 0.15)
	if again, _ := Spline(repeated, 0.1, 0.15); err != nil || !reflect.DeepEqual(poses, again) {
		t.Fatalf("repeated waypoints change the path: %v", err)
	}
	for k, p := range poses[1:] {
		if turn := p.Theta - poses[k].Theta; turn < 0 || turn > 0.03 || math.Abs(math.Hypot(p.X, p.Y)-1) > 0.005 {
			t.Fatalf("pose %d is %+v, after %+v", k+1, p, poses[k])
		}
	}
}

func TestBadPaths(t *testing.T) {
	for _, points := range [][]Point{nil, {{1, 1}, {1, 1}}, {{0, 0}, {1e9, 0}}, {{-1e308, 0}, {1e308, 0}}} {
		if _, err := Spline(points, 0.1, 0.1); err == nil {
			t.Errorf("accepted %v", points)
		}
	}
}

// Package reference plans paths for wheeled robots. Start with [Spline].
package reference

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/interp"
)

// maxSamples bounds the length of a planned path.
const maxSamples = 5_000_000

// A Point is a place on the floor, in metres.
type Point struct{ X, Y float64 }

// A Pose is a place and a heading, in radians from the x axis.
type Pose struct{ X, Y, Theta float64 }

// Ahead returns the point that lies b in front of the pose: the paper's point B.
func (p Pose) Ahead(b float64) Point {
	sin, cos := math.Sincos(p.Theta)
	return Point{p.X + b*cos, p.Y + b*sin}
}

// Spline returns one pose a period along the natural cubic spline through the
// waypoints. As in the paper, each leg takes its straight length over speed. A
// repeated waypoint counts once, and the heading does not jump at ±π. A path
// has at most five million poses.
func Spline(waypoints []Point, speed, period float64) ([]Pose, error) {
	if !(speed > 0 && period > 0) {
		return nil, errors.New("speed and period must be positive")
	}
	ts, xs, ys := knots(waypoints, speed)
	if len(ts) < 2 {
		return nil, errOnePlace
	}
	periods := math.Ceil(ts[len(ts)-1]/period - 1e-9)
	if !(periods < maxSamples) {
		return nil, fmt.Errorf("the path takes %.3g periods at this speed, and the limit is %d", periods, maxSamples)
	}
	return sample(ts, xs, ys, int(periods)+1, func(k int) float64 { return float64(k) * period })
}

// Along returns the poses of the same spline at those distances from its start,
// measured along the straight legs.
func Along(waypoints []Point, distances []float64) ([]Pose, error) {
	ts, xs, ys := knots(waypoints, 1)
	if len(ts) < 2 {
		return nil, errOnePlace
	}
	return sample(ts, xs, ys, len(distances), func(k int) float64 { return max(distances[k], 0) })
}

var errOnePlace = errors.New("a path needs two different waypoints")

func sample(ts, xs, ys []float64, count int, at func(k int) float64) ([]Pose, error) {
	var x, y interp.NaturalCubic
	if err := errors.Join(x.Fit(ts, xs), y.Fit(ts, ys)); err != nil {
		return nil, fmt.Errorf("the waypoints are too unevenly spaced for a spline: %w", err)
	}
	poses := make([]Pose, count)
	for k := range poses {
		t := min(at(k), ts[len(ts)-1])
		theta := math.Atan2(y.PredictDerivative(t), x.PredictDerivative(t))
		if k > 0 {
			theta = poses[k-1].Theta + math.Remainder(theta-poses[k-1].Theta, 2*math.Pi)
		}
		poses[k] = Pose{x.Predict(t), y.Predict(t), theta}
	}
	return poses, nil
}

// knots returns the time and place of each distinct waypoint.
func knots(waypoints []Point, speed float64) (ts, xs, ys []float64) {
	const samePlace = 1e-9
	ts, xs, ys = make([]float64, 0, len(waypoints)), make([]float64, 0, len(waypoints)), make([]float64, 0, len(waypoints))
	for _, p := range waypoints {
		t := 0.0
		if last := len(ts) - 1; last >= 0 {
			leg := math.Hypot(p.X-xs[last], p.Y-ys[last])
			t = ts[last] + leg/speed
			if leg < samePlace || t == ts[last] {
				continue
			}
		}
		ts, xs, ys = append(ts, t), append(xs, p.X), append(ys, p.Y)
	}
	if len(ts) == 2 { // a cubic fit needs three knots
		halve := func(v []float64) []float64 { return slices.Insert(v, 1, (v[0]+v[1])/2) }
		return halve(ts), halve(xs), halve(ys)
	}
	return ts, xs, ys
}

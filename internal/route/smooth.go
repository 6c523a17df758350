package route

import (
	"math"

	"github.com/veriloop/veriloop/robot/reference"
)

type point = reference.Point

// A Path is the waypoints that a spline goes through.
type Path struct {
	Points []point
	Merged float64 // the distance within which recorded points became one, or 0
	rows   []int   // the recorded point that each stands for; nil if they are the same
}

// Plain returns the path through every point.
func Plain(points []point) Path { return Path{Points: points} }

// Smooth leaves a clean path as it is. One that jitters is averaged over the
// shortest distance that stills it.
func Smooth(points []point) Path {
	reach := 0.0
	for _, p := range points {
		reach = max(reach, distance(p, points[0]))
	}
	// Legs longer than this are meant, however they turn.
	short := min(0.02, reach/10)
	path := Plain(points)
	for radius := 0.0005; radius <= min(0.3, reach/4) && jitters(path.Points, short, max(short, 3*path.Merged)); radius *= 2 {
		path = merge(points, radius)
	}
	return path
}

func distance(a, b point) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }

// turnAt returns the angle by which a path turns left at b.
func turnAt(a, b, c point) float64 {
	ux, uy, vx, vy := b.X-a.X, b.Y-a.Y, c.X-b.X, c.Y-b.Y
	return math.Atan2(ux*vy-uy*vx, ux*vx+uy*vy)
}

// jitters looks among the short legs for what no robot drives: a step back, a
// tangle, a sharp turn onto a tiny leg, or a zigzag. Merged legs are longer, so short
// grows with them. But a lone step back within the path is jitter only up to the
// length slight, or else a true reversal would be merged away.
func jitters(points []point, slight, short float64) bool {
	const samePlace, tiny, wiggle = 1e-9, 0.003, 0.08
	var a, b point
	var before, earlier float64 // the last two turns
	count := 0
	for i, c := range points {
		if count > 0 && distance(b, c) < samePlace {
			continue
		}
		count++
		if count >= 3 {
			turn, in, out := turnAt(a, b, c), distance(a, b), distance(b, c)
			size, least := math.Abs(turn), min(in, out)
			switch {
			case size > 2 && (least < slight || (count == 3 && in < short) || (i == len(points)-1 && out < short)),
				in < short && min(size, math.Abs(before)) > 0.8,
				least < min(tiny, short, max(in, out)/3) && size > 0.3,
				in < short && turn*before < 0 && before*earlier < 0 && min(size, math.Abs(before), math.Abs(earlier)) > wiggle:
				return true
			}
			before, earlier = turn, before
		}
		a, b = b, c
	}
	return false
}

// merge replaces each run of points within radius of its first by their mean. The
// ends of the path stay where they are.
func merge(points []point, radius float64) Path {
	path := Path{Points: []point{points[0]}, Merged: radius, rows: []int{0}}
	for start, end := 0, 0; start < len(points); start = end {
		var sum point
		for ; end < len(points) && distance(points[end], points[start]) <= radius; end++ {
			sum.X, sum.Y = sum.X+points[end].X-points[start].X, sum.Y+points[end].Y-points[start].Y
		}
		n := float64(end - start)
		mean := point{X: points[start].X + sum.X/n, Y: points[start].Y + sum.Y/n}
		if start > 0 && distance(mean, path.Points[len(path.Points)-1]) > radius {
			path.Points, path.rows = append(path.Points, mean), append(path.rows, (start+end-1)/2)
		}
	}
	last, keep := len(points)-1, len(path.Points)
	if keep > 1 && distance(points[last], path.Points[keep-1]) <= radius {
		keep--
	}
	path.Points, path.rows = append(path.Points[:keep], points[last]), append(path.rows[:keep], last)
	return path
}

func (p Path) row(i int) int {
	if p.rows == nil {
		return i
	}
	return p.rows[i]
}

// Distances returns how far along the path's legs each recorded point lies. They
// never go back.
func (p Path) Distances(recorded []point) []float64 {
	out, start := make([]float64, len(recorded)), 0.0
	for i := 1; i < len(p.Points); i++ {
		a, b := p.Points[i-1], p.Points[i]
		length := distance(a, b)
		for row := p.row(i-1) + 1; row <= p.row(i); row++ {
			along := 0.0
			if length > 0 {
				q := recorded[row]
				along = ((q.X-a.X)*(b.X-a.X) + (q.Y-a.Y)*(b.Y-a.Y)) / length
			}
			out[row] = max(out[row-1], start+along)
		}
		start += length
	}
	return out
}

// CornerNear returns the recorded point at the sharpest turn close to a place, and
// whether the path goes back there the way that it came.
func (p Path) CornerNear(place point) (row int, reverses bool) {
	back := 170 * math.Pi / 180
	if p.Merged > 0 { // merging blunts a cusp
		back = 160 * math.Pi / 180
	}
	nearest, sharpest, a := math.Inf(1), 0.0, p.Points[0]
	for i := 1; i+1 < len(p.Points); i++ {
		b, c := p.Points[i], p.Points[i+1]
		if b == c || a == b {
			continue
		}
		// The sharper of two turns wins from a little further away.
		turn := math.Abs(turnAt(a, b, c))
		if d := (distance(b, place) + 1e-3) / (turn*turn + 1e-6); d < nearest {
			nearest, sharpest, row = d, turn, p.row(i)
		}
		a = b
	}
	return row, sharpest > back
}

// SharpestTurn returns the pose whose heading differs most from the one before,
// and by how much.
func SharpestTurn(poses []reference.Pose) (k int, turn float64) {
	for i := 1; i < len(poses); i++ {
		if d := math.Abs(poses[i].Theta - poses[i-1].Theta); d > turn {
			k, turn = i, d
		}
	}
	return k, turn
}

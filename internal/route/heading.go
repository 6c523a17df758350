package route

import (
	"fmt"
	"math"

	"github.com/veriloop/veriloop/robot/reference"
)

// A Verdict says what is wrong with a heading.
type Verdict struct {
	Fault   string // reads on from the column's name; empty if there is none
	Degrees bool   // it is right if read as degrees
	Sure    bool   // the path is long enough to tell
}

// A reading is one way to understand a column as a heading.
type reading struct {
	scale, offset float64
	fault         string
}

var (
	radians = reading{1, 0, ""}
	degrees = reading{math.Pi / 180, 0, "has no unit and looks like degrees: only as such does it follow the direction of travel"}
	others  = []reading{
		{1, math.Pi / 2, "is 90° off the direction of travel, as if zero were along y and not x"},
		{-1, math.Pi / 2, "looks like a compass bearing, clockwise from y, and not an angle from x"},
		{-1, 0, "turns the opposite way from the path, as if measured clockwise"},
		{math.Pi / 180, math.Pi / 2, "looks like degrees from the y axis, not radians from x"},
		{-math.Pi / 180, math.Pi / 2, "looks like a compass bearing in degrees, clockwise from y"},
		{-math.Pi / 180, 0, "looks like degrees, measured clockwise"},
	}
)

// A stretch is a run of poses that is long enough to have a direction in spite of
// noise.
type stretch []reference.Pose

// JudgeHeading compares headings with the direction of travel. A wheeled robot may
// go forwards, go backwards or turn on the spot, but never sideways. If plain is
// set, nothing has said that the headings are radians.
func JudgeHeading(poses []reference.Pose, plain bool) Verdict {
	parts := stretches(poses)
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range poses {
		low, high = min(low, p.Theta), max(high, p.Theta)
	}
	const stamp = 1e6 // more turns than a robot makes
	if low > stamp {
		return Verdict{Fault: fmt.Sprintf("(%.10g, …) looks like a timestamp, and is no heading in radians", poses[0].Theta), Sure: true}
	}
	beyondATurn := plain && max(-low, high) > 2*math.Pi+0.01
	if len(parts) == 0 {
		if beyondATurn && spinsTooFast(poses) {
			return Verdict{Fault: "has no unit and looks like degrees: as radians it would turn by over 50° in most rows", Degrees: true}
		}
		return Verdict{}
	}
	sure := len(parts) >= 3
	slip, fits := radians.slip(parts)
	if asDegrees, ok := degrees.slip(parts); plain && ok && asDegrees < slip/2 && (beyondATurn || (!fits && sure && high-low > 0.5)) {
		return Verdict{Fault: degrees.fault, Degrees: true, Sure: true}
	}
	if high-low < 0.05 && sure && bend(parts) > 0.2+2*(high-low) {
		return Verdict{Fault: fmt.Sprintf("stays near %.4g while the path turns, so it looks like a height or a speed, not a heading", poses[0].Theta), Sure: true}
	}
	if fault := otherConvention(parts, slip, fits, beyondATurn || (plain && high-low > math.Pi)); fault != "" {
		return Verdict{Fault: fault, Sure: sure}
	}
	if fits {
		return Verdict{}
	}
	return Verdict{Fault: fmt.Sprintf("(from %.4g to %.4g) is no heading: it is %.0f° off the direction of travel on average", low, high, slip*180/math.Pi), Sure: sure}
}

// otherConvention names one that fits where radians, with that slip, do not. A fair
// fit yields only to a mirror image that is far better.
func otherConvention(parts []stretch, slip float64, fits, mayBeDegrees bool) string {
	for _, r := range others {
		if other, ok := r.slip(parts); ok && (mayBeDegrees || math.Abs(r.scale) == 1) && (!fits || (r.scale == -1 && slip > 0.05 && other < slip/5)) {
			return r.fault
		}
	}
	return ""
}

func stretches(poses []reference.Pose) (parts []stretch) {
	const shortest = 0.008 // m
	reach := 0.0
	for _, p := range poses {
		reach = max(reach, math.Abs(p.X-poses[0].X), math.Abs(p.Y-poses[0].Y))
	}
	length, start := max(shortest, reach/10), 0
	for i, p := range poses {
		if dx, dy := p.X-poses[start].X, p.Y-poses[start].Y; dx*dx+dy*dy >= length*length {
			parts, start = append(parts, poses[start:i+1]), i
		}
	}
	return parts
}

// slip returns the mean angle between travel and heading, and whether nearly all
// stretches agree. A row's heading may be that of the step after it, of the step
// before it, or between them.
func (r reading) slip(parts []stretch) (least float64, fits bool) {
	const tolerance, share, most = 0.3, 0.8, 2000
	least = math.Inf(1)
	for _, lead := range []float64{0.5, 0, 1} {
		var sum, agree, count float64
		for i := 0; i < len(parts); i += len(parts)/most + 1 {
			angle := r.slipOf(parts[i], lead)
			sum, count = sum+angle, count+1
			if angle < tolerance {
				agree++
			}
		}
		least, fits = min(least, sum/count), fits || agree >= share*count
	}
	return least, fits
}

// slipOf sums the steps in the robot's own frame, where noise cancels and a turn
// on the spot adds nothing.
func (r reading) slipOf(s stretch, lead float64) float64 {
	const most = 200
	var forward, sideways float64
	stride := len(s)/most + 1
	for i := 0; i+1 < len(s); i += stride {
		from, to := s[i], s[min(i+stride, len(s)-1)]
		turn := math.Remainder(r.scale*(to.Theta-from.Theta), 2*math.Pi)
		sin, cos := math.Sincos(r.scale*from.Theta + r.offset + lead*turn)
		dx, dy := to.X-from.X, to.Y-from.Y
		forward, sideways = forward+dx*cos+dy*sin, sideways+dy*cos-dx*sin
	}
	return math.Atan2(math.Abs(sideways), math.Abs(forward))
}

// bend returns how far the direction of travel strays from its first line.
func bend(parts []stretch) (most float64) {
	direction := func(s stretch) float64 { return math.Atan2(s[len(s)-1].Y-s[0].Y, s[len(s)-1].X-s[0].X) }
	var strays int
	for _, s := range parts {
		if off := math.Abs(math.Remainder(direction(s)-direction(parts[0]), math.Pi)); off > 0.2 {
			most, strays = max(most, off), strays+1
		}
	}
	if strays < 2 { // one may be a jump of the localisation
		return 0
	}
	return most
}

func spinsTooFast(poses []reference.Pose) bool {
	var turning, fast int
	for i, p := range poses[1:] {
		if turn := math.Abs(p.Theta - poses[i].Theta); turn > 0.9 {
			turning, fast = turning+1, fast+1
		} else if turn > 0 {
			turning++
		}
	}
	return fast >= 3 && 2*fast > turning
}

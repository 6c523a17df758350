package plant

import (
	"math"
	"time"

	"github.com/veriloop/veriloop/robot/reference"
)

// A robot is stalled if it has stayed within the noise of a pose for stallTime, while
// it was told to go stallFactor times as far.
const (
	placeNoise   = 0.005 // m
	headingNoise = 0.02  // rad
	stallFactor  = 20
	stallTime    = 2 * time.Second
)

// A stallWatch notices a wheeled robot that never moves.
type stallWatch struct {
	speed, turn float64 // of the last command
	commanded   time.Time

	// Since the robot last moved:
	pose            reference.Pose
	since           time.Time
	distance, angle float64 // that it was told to cover
}

func (s *stallWatch) command(speed, turn float64) {
	elapsed := time.Since(s.commanded).Seconds()
	s.distance, s.angle = s.distance+s.speed*elapsed, s.angle+s.turn*elapsed
	s.speed, s.turn, s.commanded = speed, turn, time.Now()
}

func (s *stallWatch) measure(pose reference.Pose, manual bool) {
	if manual {
		s.speed, s.turn = 0, 0
	}
	moved := math.Hypot(pose.X-s.pose.X, pose.Y-s.pose.Y) > placeNoise || math.Abs(pose.Theta-s.pose.Theta) > headingNoise
	if moved || manual || s.since.IsZero() {
		s.pose, s.since, s.distance, s.angle = pose, time.Now(), 0, 0
	}
}

func (s *stallWatch) warning() string {
	told := math.Abs(s.distance) > stallFactor*placeNoise || math.Abs(s.angle) > stallFactor*headingNoise
	if !told || time.Since(s.since) < stallTime {
		return ""
	}
	return "the robot is told to drive, and does not move: it is blocked, or does not get its commands, as when its base wants a TwistStamped"
}

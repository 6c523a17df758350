package device

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/systest/devicetest"
)

func rover(b *devicetest.Bridge) Config {
	const twist = "geometry_msgs/msg/Twist"
	return Config{
		Driver: ROS, Address: b.URL, Timeout: 10 * time.Second, MaxAge: time.Minute, SafeInput: []float64{0, 0},
		Y: []Point{{Topic: "/odom", Field: "pose.pose.position.x"}, {Topic: "/odom", Field: "pose.pose.orientation"}},
		U: []Point{{Topic: "/cmd_vel", Message: twist, Field: "linear.x"}, {Topic: "/cmd_vel", Field: "angular.z", Message: twist}},
	}
}

func TestROSDrivesReconnectsAndStops(t *testing.T) {
	b := devicetest.StartBridge(t)
	b.Change(func(r *devicetest.Rover) { r.X, r.Theta = 2, -3 })
	s := start(t, rover(b))
	if y := s.Read().Y; y[0] != 2 || math.Abs(y[1]+3) > 1e-12 {
		t.Errorf("y is %v", y)
	}
	check(t, errors.Join(s.Write([]float64{0.2, -1}), s.bus.confirm()))
	if r := b.Rover(); r.Speed != 0.2 || r.Turn != -1 {
		t.Errorf("the robot is %+v", r)
	}
	says(t, b.Rover().Operations, "[subscribe /odom advertise /cmd_vel geometry_msgs/Twist publish /cmd_vel call_service]")

	b.Change(func(r *devicetest.Rover) { r.Connection++ })
	check(t, s.Halt())
	if r := b.Rover(); r.Speed != 0 || r.Turn != 0 {
		t.Errorf("after the halt the robot is %+v", r)
	}
}

func TestROSFindsATopicThatAppearsLater(t *testing.T) {
	b := devicetest.StartBridge(t)
	b.Change(func(r *devicetest.Rover) { r.Off = true })
	started := make(chan error)
	s, err := NewSession(rover(b), true)
	check(t, err)
	defer s.Close()
	go func() { started <- s.Start() }()
	eventually(t, "a subscription", func() bool { return b.Rover().Operations != nil })
	b.Change(func(r *devicetest.Rover) { r.Off = false })
	check(t, <-started)
}

func TestABridgesComplaintIsARefusal(t *testing.T) {
	b := devicetest.StartBridge(t)
	b.Change(func(r *devicetest.Rover) { r.Complains = true })
	c := rover(b)
	c.U[0].Field = "liner.x"
	s := start(t, c)
	err := errors.Join(s.Write([]float64{1, 1}), s.bus.confirm())
	says(t, err, "liner")
	if !errors.Is(err, ErrRefused) {
		t.Errorf("got %v", err)
	}
}

func TestAProbeAdvertisesNothing(t *testing.T) {
	b := devicetest.StartBridge(t)
	probed, err := Probe(rover(b))
	check(t, err)
	if probed[0].Raw != "0" || probed[2].Raw != "" || !slices.Equal(b.Rover().Operations, []string{"subscribe /odom"}) {
		t.Errorf("got %v after %v", probed, b.Rover().Operations)
	}
}

func TestAStopIsConfirmedOnlyOnceTheBridgeHasHandledIt(t *testing.T) {
	b := devicetest.StartBridge(t)
	s := start(t, rover(b))
	check(t, s.Write([]float64{0.2, 0}))
	eventually(t, "the robot drives", func() bool { return b.Rover().Speed != 0 })
	b.Change(func(r *devicetest.Rover) { r.Handling = 20 * time.Millisecond })
	check(t, errors.Join(s.Write([]float64{0.3, 0}), s.Halt()))
	if r := b.Rover(); r.Speed != 0 {
		t.Errorf("after a confirmed stop, the robot is %+v", r)
	}
}

func TestAHeaderIsSentWhereTheTypeHasOne(t *testing.T) {
	for _, name := range []string{"geometry_msgs/TwistStamped", "our_msgs/Drive", "our_msgs/Bare"} {
		b := devicetest.StartBridge(t)
		stamped := name != "our_msgs/Bare"
		b.Change(func(r *devicetest.Rover) { r.Command, r.Stamped = name, stamped })
		c := rover(b)
		for i := range c.U {
			c.U[i].Message = name
			if stamped {
				c.U[i].Field = "twist." + c.U[i].Field
			}
		}
		s := start(t, c)
		check(t, errors.Join(s.Write([]float64{0.2, 0}), s.bus.confirm()))
		if r := b.Rover(); r.Speed != 0.2 {
			t.Errorf("%s: the robot is %+v", name, r)
		}
	}
}

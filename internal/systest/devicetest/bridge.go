package devicetest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"
)

// A Bridge is a mock of rosbridge, with a wheeled robot behind it. The robot publishes
// /odom, and keeps the speeds of the last /cmd_vel.
//
// Like rosbridge, it answers a ping at once, handles messages in order from a queue, and
// drops that queue when the client leaves.
type Bridge struct {
	URL string

	mu      sync.Mutex
	robot   Rover
	movedAt time.Time
}

// A Rover is the state of that robot.
type Rover struct {
	X, Y, Theta float64
	Speed, Turn float64
	Off         bool // there is no /odom, so its type is unknown too
	Operations  []string
	Connection  int // change it to hang up

	Command   string        // the type of /cmd_vel
	Stamped   bool          // that is a header and a twist, and the robot ignores a stamp of 0
	Handling  time.Duration // of each message
	Complains bool          // in a status, which the protocol has and rosbridge never sends
}

// StartBridge starts one whose robot stands at the origin.
func StartBridge(t testing.TB) *Bridge {
	b := &Bridge{robot: Rover{Command: "geometry_msgs/Twist"}, movedAt: time.Now()}
	var serving sync.WaitGroup
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		serving.Add(1)
		defer serving.Done()
		if conn, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			b.serve(conn)
		}
	}))
	t.Cleanup(func() {
		server.Close()
		b.Change(func(r *Rover) { r.Connection++ })
		serving.Wait()
	})
	b.URL = "ws" + strings.TrimPrefix(server.URL, "http")
	return b
}

// Change moves the robot on to the present, and gives it to f.
func (b *Bridge) Change(f func(*Rover)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r, now := &b.robot, time.Now()
	dt := now.Sub(b.movedAt).Seconds()
	sin, cos := math.Sincos(r.Theta + r.Turn*dt/2)
	r.X, r.Y, r.Theta, b.movedAt = r.X+r.Speed*cos*dt, r.Y+r.Speed*sin*dt, r.Theta+r.Turn*dt, now
	f(r)
}

// Rover returns a copy.
func (b *Bridge) Rover() (copied Rover) {
	b.Change(func(r *Rover) { copied = *r })
	return copied
}

type operation struct {
	Op, ID, Topic, Type, Service string
	Msg                          json.RawMessage
}

// A client is one connection. It is used under the bridge's lock.
type client struct {
	conn                   *websocket.Conn
	subscribed, advertised bool
}

func (b *Bridge) serve(conn *websocket.Conn) {
	c, queue, closed := &client{conn: conn}, make(chan operation, 1000), make(chan struct{})
	var working sync.WaitGroup
	defer working.Wait()
	defer conn.Close()
	working.Go(func() {
		defer close(queue)
		defer close(closed)
		for {
			var o operation
			if conn.ReadJSON(&o) != nil {
				return
			}
			queue <- o
		}
	})
	working.Go(func() {
		for o := range queue {
			select {
			case <-closed:
			case <-time.After(b.Rover().Handling):
				b.Change(func(r *Rover) { c.handle(o, r) })
			}
		}
	})
	for mine := b.Rover().Connection; b.Rover().Connection == mine; {
		select {
		case <-closed:
			return
		case <-time.After(10 * time.Millisecond):
			b.Change(c.odometry)
		}
	}
}

func (c *client) handle(o operation, r *Rover) {
	r.Operations = append(r.Operations, strings.TrimSpace(o.Op+" "+o.Topic+" "+o.Type))
	if complaint := c.obey(o, r); complaint != "" && r.Complains {
		c.send(`{"op":"status","level":"error","id":%q,"msg":%q}`, o.ID, complaint)
	}
}

func (c *client) send(format string, args ...any) {
	_ = c.conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, format, args...)) // the reader notices an end
}

func (c *client) odometry(r *Rover) {
	if c.subscribed && !r.Off {
		sin, cos := math.Sincos(r.Theta / 2)
		c.send(`{"op":"publish","topic":"/odom","msg":{"child_frame_id":"base","pose":{"pose":{"position":{"x":%v,"y":%v,"z":0.0},`+
			`"orientation":{"x":0.0,"y":0.0,"z":%v,"w":%v}},"covariance":[NaN]}}}`, r.X, r.Y, sin, cos)
	}
}

// obey returns the text of an error, or nothing.
func (c *client) obey(o operation, r *Rover) string {
	switch {
	case o.Op == "subscribe" && o.Topic == "/odom" && (o.Type == "nav_msgs/Odometry" || (o.Type == "" && !r.Off)):
		c.subscribed = true
	case o.Op == "advertise" && o.Topic == "/cmd_vel" && o.Type == r.Command:
		c.advertised = true
	case o.Op == "publish" && o.Topic == "/cmd_vel" && c.advertised:
		if err := r.drive(o.Msg); err != nil {
			return err.Error()
		}
	case o.Op == "call_service" && o.Service == "/rosapi/message_details":
		fields := map[bool]string{true: `["header","twist"]`, false: `["linear","angular"]`}[r.Stamped]
		c.send(`{"op":"service_response","id":%q,"result":true,"values":{"typedefs":[{"fieldnames":%s}]}}`, o.ID, fields)
	case o.Op == "call_service":
		c.send(`{"op":"service_response","id":%q,"result":false,"values":"Service %s does not exist"}`, o.ID, o.Service)
	default:
		return "cannot " + o.Op + " " + o.Topic
	}
	return ""
}

func (r *Rover) drive(message []byte) error {
	var command struct {
		Header *struct{}
		Twist  struct{ Linear, Angular struct{ X, Y, Z float64 } }
	}
	decoder := json.NewDecoder(bytes.NewReader(message))
	decoder.DisallowUnknownFields()
	var err error
	if r.Stamped {
		err = decoder.Decode(&command)
	} else {
		err = decoder.Decode(&command.Twist)
	}
	if err == nil && (!r.Stamped || command.Header != nil) {
		r.Speed, r.Turn = command.Twist.Linear.X, command.Twist.Angular.Z
	}
	return err
}

package broker

import (
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"go.uber.org/goleak"
	"golang.org/x/crypto/bcrypt"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds every wait. It only ends a test that has already failed.
const patience = 20 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, c Config) *Broker {
	if c.Listeners == nil {
		c.Listeners = []string{"127.0.0.1:0"}
	}
	b, err := New(c)
	check(t, err)
	check(t, b.Start())
	t.Cleanup(b.Close)
	return b
}

// identities all have the password "secret".
func identities(t *testing.T) []Identity {
	hash, err := bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost)
	check(t, err)
	ids := []Identity{
		{Name: "r1", Role: RoleRobot}, {Name: "r2", Role: RoleRobot}, {Name: "gate", Role: RoleRobot, Robots: []string{"r8", "r9"}},
		{Name: "cloud", Role: RoleCloud}, {Name: "eye", Role: RoleObserver},
	}
	for i := range ids {
		ids[i].PasswordHash = string(hash)
	}
	return ids
}

// A client speaks MQTT packet by packet over a real connection, so that it can do
// what a well-behaved library would not.
type client struct {
	t *testing.T
	net.Conn
}

func dial(t *testing.T, b *Broker) client {
	conn, err := net.Dial("tcp", strings.TrimPrefix(b.URLs()[0], "tcp://"))
	check(t, err)
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	t.Cleanup(func() { _ = conn.Close() })
	return client{t, conn}
}

// tryConnect reports whether the broker admits the user.
func tryConnect(t *testing.T, b *Broker, user string, adjust func(*packets.ConnectPacket)) (client, bool) {
	c, p := dial(t, b), packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	p.ProtocolName, p.ProtocolVersion, p.CleanSession = "MQTT", 4, true
	if user != "" {
		p.UsernameFlag, p.PasswordFlag, p.Username, p.Password = true, true, user, []byte("secret")
	}
	if adjust != nil {
		adjust(p)
	}
	check(t, p.Write(c))
	ack, err := packets.ReadPacket(c)
	return c, err == nil && ack.(*packets.ConnackPacket).ReturnCode == packets.Accepted
}

func connect(t *testing.T, b *Broker, user string, filters ...string) client {
	t.Helper()
	c, ok := tryConnect(t, b, user, nil)
	for _, filter := range filters {
		ok = ok && c.subscribe(filter)
	}
	if !ok {
		t.Fatalf("%q could not connect and subscribe to %v", user, filters)
	}
	return c
}

func (c client) subscribe(filter string) bool {
	p := packets.NewControlPacket(packets.Subscribe).(*packets.SubscribePacket)
	p.MessageID, p.Topics, p.Qoss = 1, []string{filter}, []byte{1}
	check(c.t, p.Write(c))
	ack, err := packets.ReadPacket(c)
	check(c.t, err)
	code := ack.(*packets.SubackPacket).ReturnCodes[0]
	if code == 1 {
		c.t.Error("QoS 1 was granted")
	}
	return code == 0
}

func (c client) publish(topic string, payload []byte, retain bool) {
	p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
	p.TopicName, p.Payload, p.Retain = topic, payload, retain
	check(c.t, p.Write(c))
}

// sync returns once the broker has handled all that c has sent.
func (c client) sync() {
	check(c.t, packets.NewControlPacket(packets.Pingreq).Write(c))
	_, err := packets.ReadPacket(c)
	check(c.t, err)
}

// next returns the topic of the next message.
func (c client) next() string {
	p, err := packets.ReadPacket(c)
	check(c.t, err)
	return p.(*packets.PublishPacket).TopicName
}

func (c client) expectCutOff() {
	c.t.Helper()
	for buf := make([]byte, 1<<16); ; {
		_, err := c.Read(buf)
		if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() {
			c.t.Fatal("the connection stayed open")
		} else if err != nil {
			return
		}
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened: ", what)
		}
	}
}

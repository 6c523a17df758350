package broker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/gorilla/websocket"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

func open(t *testing.T, l Limits) *Broker {
	return start(t, Config{Access: AnonymousOnLoopback, Limits: l})
}

func TestOversizedPacketsAreCutOff(t *testing.T) {
	b := open(t, Limits{ConnectTimeout: time.Hour})
	for c, header := range map[client]string{dial(t, b): "\x10\xff\xff\x7f\x00", connect(t, b, ""): "\x30\xff\xff\xff\x7f"} {
		_, err := c.Write([]byte(header))
		check(t, err)
		c.expectCutOff()
	}
	c := connect(t, b, "", "plant/#")
	c.publish(wire.Requests.Topic(strings.Repeat("x", 64)), make([]byte, wire.MaxMessage), false)
	if c.next() == "" {
		t.Error("the largest legal message was lost")
	}
}

func TestConnectionLimits(t *testing.T) {
	dial(t, open(t, Limits{ConnectTimeout: 50 * time.Millisecond})).expectCutOff()

	b := open(t, Limits{Connections: 2, ConnectTimeout: time.Hour})
	first, _ := connect(t, b, ""), connect(t, b, "")
	dial(t, b).expectCutOff()
	check(t, first.Close())
	eventually(t, "a place is free again", func() bool { _, ok := tryConnect(t, b, "", nil); return ok })

	b = start(t, Config{Identities: identities(t)})
	for range maxRobotConnections {
		connect(t, b, "r1")
	}
	if _, ok := tryConnect(t, b, "r1", nil); ok {
		t.Error("one robot has no limit")
	}
}

func TestCloseEndsSilentConnectionsAndMayRepeat(t *testing.T) {
	b := open(t, Limits{ConnectTimeout: time.Hour})
	silent := dial(t, b)
	connect(t, b, "")
	b.Close()
	b.Close()
	silent.expectCutOff()
}

func TestAStalledSubscriberHoldsUpNobody(t *testing.T) {
	b := open(t, Limits{BytesPerSecond: 1 << 30})
	sameID := func(p *packets.ConnectPacket) { p.ClientIdentifier = "slow" }
	stalled, _ := tryConnect(t, b, "", sameID)
	stalled.subscribe("#")
	reader, writer := connect(t, b, "", "#"), connect(t, b, "")
	for i := 0; b.Stats().Dropped == 0 && b.Stats().Clients == 3; i++ {
		writer.publish("t", make([]byte, 64<<10), false)
		if reader.next() != "t" || i > 5000 {
			t.Fatal("the stalled subscriber's queue has no bound")
		}
	}
	if _, ok := tryConnect(t, b, "", sameID); !ok {
		t.Error("it cannot reconnect")
	}
}

func TestASlowSubscriberHoldsBoundedMemory(t *testing.T) {
	var q sender
	taken := func(size int, topic func(int) string) (n int) {
		for data := make([]byte, size); q.addMessage(topic(n), newPacket(data)) == nil; {
			n++
		}
		return n
	}
	one := taken(1<<20, func(int) string { return "one" })
	large := taken(wire.MaxMessage, func(i int) string { return fmt.Sprint("large", i) })
	small := taken(6500, func(i int) string { return fmt.Sprint("small", i) })
	if one != 7 || large != 12 || small < 1000 || q.queue.Bytes() > maxPendingBytes {
		t.Errorf("%d messages of one topic, %d large and %d small ones wait, in %d bytes", one, large, small, q.queue.Bytes())
	}
	if !q.addControl(newPacket([]byte{0xd0, 0})) {
		t.Error("there is no room for a ping's answer")
	}
}

func TestAGroupSharesEvenlyAndForgetsTheOffline(t *testing.T) {
	const filter = "$share/g/plant/+/req"
	b := open(t, Limits{})
	gone, _ := tryConnect(t, b, "", func(p *packets.ConnectPacket) { p.ClientIdentifier, p.CleanSession = "gone", false })
	gone.subscribe(filter)
	check(t, gone.Close())
	eventually(t, "its subscription ends", func() bool { return len(b.server.Topics.Subscribers("plant/r1/req").Shared) == 0 })

	workers, robot := []client{connect(t, b, "", filter), connect(t, b, "", filter), connect(t, b, "", filter)}, connect(t, b, "")
	for range 20 {
		for range workers {
			robot.publish("plant/r1/req", nil, false)
		}
		for _, w := range workers {
			w.next()
		}
	}
}

func TestWebSocketOrigins(t *testing.T) {
	b := start(t, Config{Listeners: []string{"ws://127.0.0.1:0"}, Access: AnonymousOnLoopback, Origins: []string{"https://lab.example"}})
	url := b.URLs()[0]
	for _, c := range []struct {
		origin, host string
		want         bool
	}{
		{"", "", true}, {"https://lab.example", "", true}, {"http" + url[2:], "", true},
		{"https://other.example", "", false}, {"null", "", false}, {"http://rebound.example", "rebound.example", false},
	} {
		header := http.Header{"Origin": {c.origin}, "Host": {c.host}}
		ws, response, err := new(websocket.Dialer).Dial(url, header)
		if (err == nil) != c.want {
			t.Errorf("%+v: got %v", c, err)
		}
		check(t, response.Body.Close())
		if err == nil {
			check(t, ws.Close())
		}
	}
	taken, err := New(Config{Listeners: []string{"127.0.0.1:0", url}})
	check(t, err)
	if taken.Start() == nil {
		t.Error("a port in use went unreported")
	}
}

// A flakyListener fails once, as when file descriptors run out.
type flakyListener struct {
	net.Listener
	failed bool
}

func (l *flakyListener) Accept() (net.Conn, error) {
	if !l.failed {
		l.failed = true
		return nil, errors.New("too many open files")
	}
	return l.Listener.Accept()
}

func TestAcceptOutlivesAnError(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer l.Close()
	conn, err := net.Dial("tcp", l.Addr().String())
	check(t, err)
	defer conn.Close()
	_, err = countingListener{&flakyListener{Listener: l}, open(t, Limits{})}.Accept()
	check(t, err)
}

func TestLinkReportsRefusals(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	for password, filter := range map[string]string{"guess": "plant/r1/resp", "secret": "$share/g/plant/+/req"} {
		l, err := link.Open(link.Config{URL: b.URLs()[0], Username: "r1", Password: password}, link.Session{Filters: []string{filter}})
		check(t, err)
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		if err := l.Wait(ctx); !errors.Is(err, link.ErrRefused) || !strings.Contains(err.Error(), b.URLs()[0]) {
			t.Errorf("got %v", err)
		}
		cancel()
		l.Close()
	}
}

func TestLinkResubscribesAndSendsNothingStale(t *testing.T) {
	for _, scheme := range []string{"tcp", "ws"} {
		b := start(t, Config{Listeners: []string{scheme + "://127.0.0.1:0"}, Access: AnonymousOnLoopback})
		got := make(chan string, 10)
		l, err := link.Open(link.Config{URL: b.URLs()[0]}, link.Session{Filters: []string{"t/+"}, Handle: func(m link.Message) { got <- m.Topic }})
		check(t, err)
		defer l.Close()
		eventually(t, "the link is up", func() bool { return l.Err() == nil })
		b.Close()
		eventually(t, "the link is down", func() bool { return l.Err() != nil })
		l.Publish(link.Message{Topic: "t/stale"})

		start(t, Config{Listeners: b.URLs(), Access: AnonymousOnLoopback})
		eventually(t, "the link is up again", func() bool { return l.Err() == nil })
		l.Publish(link.Message{Topic: "t/fresh", Payload: make([]byte, wire.MaxMessage)})
		eventually(t, "a message comes", func() bool { return len(got) > 0 })
		if <-got != "t/fresh" {
			t.Error("a message from the outage was sent")
		}
	}
}

func TestLinkNeverWaitsForAStalledBroker(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer l.Close()
	c, err := link.Open(link.Config{URL: "tcp://" + l.Addr().String()}, link.Session{})
	check(t, err)
	conn, err := l.Accept()
	check(t, err)
	defer conn.Close()
	check(t, packets.NewControlPacket(packets.Connack).Write(conn)) // and then it reads nothing
	check(t, c.Wait(t.Context()))

	done := make(chan struct{})
	go func() {
		defer close(done)
		for range 20 {
			c.Publish(link.Message{Topic: "t", Payload: make([]byte, wire.MaxMessage)})
			time.Sleep(time.Millisecond)
		}
		c.Close()
	}()
	select {
	case <-done:
	case <-time.After(8 * time.Second): // less than a write's own timeout
		t.Fatal("Publish or Close waited for the broker")
	}
}

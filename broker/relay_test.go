package broker

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/internal/traffic"
	"github.com/veriloop/veriloop/shared/wire"
)

func (c client) nextMessage() *packets.PublishPacket {
	c.t.Helper()
	p, err := packets.ReadPacket(c)
	check(c.t, err)
	return p.(*packets.PublishPacket)
}

func TestLargeRequestsThatComeTogetherAllReachEverySubscriber(t *testing.T) {
	const robots, size = 12, 3_500_000
	b := open(t, Limits{BytesPerSecond: 1 << 30})
	subscribers := []client{connect(t, b, "", "$share/g/plant/+/req"), connect(t, b, "", "plant/#", "$share/h/plant/+/req")}
	gateway := connect(t, b, "")
	for i := range robots {
		gateway.publish(wire.Requests.Topic(fmt.Sprint(i)), bytes.Repeat([]byte{byte(i)}, size), false)
	}
	gateway.sync()
	for range robots {
		for _, s := range subscribers {
			if m := s.nextMessage(); m.TopicName != wire.Requests.Topic(fmt.Sprint(m.Payload[0])) || bytes.Count(m.Payload, m.Payload[:1]) != size {
				t.Fatalf("the message on %s is not what was sent", m.TopicName)
			}
		}
	}
	if s := b.Stats(); s.Dropped != 0 || s.Received != robots || s.Sent != 2*robots || b.router.received.Load() != robots {
		t.Errorf("got %+v", s)
	}
}

// Each subscriber's queue holds the packet, so no later message may be read into it.
func TestAQueuedPacketsMemoryIsNotUsedAgain(t *testing.T) {
	const topic, size = "plant/r1/resp", 5000
	first, second := &session{sender: newSender()}, &session{sender: newSender()}
	for range 20 { // a pool may drop what it is given
		p := newPacket(traffic.Buffer(size))
		p.relayed = true
		first.deliver(topic, p)
		second.deliver(topic, p)
		p.release() // by the publisher
		written, _ := first.sender.next()
		written.release()

		waiting, _ := second.sender.next()
		if next := traffic.Buffer(size); &next[0] == &waiting.data[0] {
			t.Fatal("the next message would overwrite one that waits")
		}
	}
}

func TestASlowSubscriberGetsEachMessageAsItWasSent(t *testing.T) {
	const messages, size = 40, 150_000 // more than the kernel holds, and less than maxBacklog
	b := open(t, Limits{BytesPerSecond: 1 << 30})
	slow, quick, worker := connect(t, b, "", "plant/+/resp"), connect(t, b, "", "plant/+/resp"), connect(t, b, "")
	for i := range messages {
		worker.publish("plant/r1/resp", bytes.Repeat([]byte{byte(i)}, size), false)
		quick.nextMessage()
	}
	for i := range messages {
		if m := slow.nextMessage(); bytes.Count(m.Payload, []byte{byte(i)}) != size {
			t.Fatalf("message %d has been overwritten", i)
		}
	}
}

func TestAFloodDoesNotHoldUpAnotherRobotsRequest(t *testing.T) {
	var q sender
	for range 100 {
		q.addMessage("plant/flood/req", newPacket(make([]byte, 1<<20)))
	}
	honest := newPacket(make([]byte, 54_000))
	q.addMessage("plant/r1/req", honest)
	if first, _ := q.next(); first != honest {
		t.Error("the flood went first")
	}
}

func TestOnlyARequestGoesOutOfDate(t *testing.T) {
	for topic, want := range map[string]bool{"plant/r1/req": true, "plant/r1/resp": false, "other": false} {
		var q sender
		old := newPacket(nil)
		old.came = old.came.Add(-time.Second)
		q.addMessage(topic, old)
		if dropped := q.addMessage(topic, newPacket(nil)) == old; dropped != want {
			t.Errorf("%s: dropped is %v", topic, dropped)
		}
	}
}

func TestRoutesFollowSubscriptions(t *testing.T) {
	const topic = "plant/r1/req"
	b := open(t, Limits{})
	robot, worker := connect(t, b, ""), connect(t, b, "", "marker")
	receives := func() bool {
		robot.publish(topic, nil, false)
		robot.publish("marker", nil, false)
		got := worker.next() == topic
		if got {
			worker.next()
		}
		return got
	}
	before := receives()
	worker.subscribe(topic)
	during := receives()
	worker.send(0xa2, "\x00\x02\x00\x0c"+topic)
	worker.expect("UNSUBACK", "\xb0\x00\x02")
	if after := receives(); before || !during || after {
		t.Errorf("received before: %v, while subscribed: %v, after: %v", before, during, after)
	}

	modern := connect5(t, b, never)
	modern.send(0x82, "\x00\x01\x00\x00\x0c"+topic+"\x00")
	modern.expect("SUBACK", "\x90\x00\x01\x00\x00")
	robot.publish(topic, []byte("x"), false)
	modern.expect("a message under MQTT 5", "\x30\x00\x0c"+topic+"\x00x")
}

func TestAPaddedLengthIsNotPassedOn(t *testing.T) {
	b := open(t, Limits{})
	worker := connect(t, b, "", "plant/+/req")
	_, err := connect(t, b, "").Write([]byte("\x30\x8f\x00\x00\x0cplant/r1/reqx"))
	check(t, err)
	worker.expect("the message", "\x30\x00\x0cplant/r1/reqx")
}

func TestAMessageMayTakeLongerThanTheKeepAlive(t *testing.T) {
	t.Parallel()
	b := open(t, Limits{})
	worker := connect(t, b, "", "plant/+/req")
	robot, _ := tryConnect(t, b, "", func(p *packets.ConnectPacket) { p.Keepalive = 2 })
	for _, c := range []byte("\x30\x0f\x00\x0cplant/r1/reqx") { // for 4 s, of the 3 that a silence may last
		time.Sleep(250 * time.Millisecond)
		_, err := robot.Write([]byte{c})
		check(t, err)
	}
	worker.next()
	robot.expectCutOff()
}

func TestAStatusIsRetainedUnasked(t *testing.T) {
	b := open(t, Limits{})
	robot := connect(t, b, "")
	robot.publish("plant/r1/status", []byte("first"), true)
	robot.publish("plant/r1/status", []byte("latest"), false)
	robot.publish("plant/r1/status", nil, false)
	robot.sync()
	if m := connect(t, b, "", "plant/+/status").nextMessage(); string(m.Payload) != "latest" {
		t.Errorf("got %q", m.Payload)
	}
}

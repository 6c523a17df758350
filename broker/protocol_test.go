package broker

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/veriloop/veriloop/shared/link"
)

func (c client) send(first byte, body string) {
	_, err := c.Write(append([]byte{first, byte(len(body))}, body...))
	check(c.t, err)
}

// receive returns the next packet, which must be short, without its length.
func (c client) receive() []byte {
	c.t.Helper()
	header := make([]byte, 2)
	_, err := io.ReadFull(c, header)
	check(c.t, err)
	body := make([]byte, header[1])
	_, err = io.ReadFull(c, body)
	check(c.t, err)
	return append(header[:1], body...)
}

func (c client) expect(what, want string) {
	c.t.Helper()
	if got := c.receive(); string(got) != want {
		c.t.Errorf("%s: got %x, want %x", what, got, want)
	}
}

// connect5 asks under MQTT 5 to continue a session of r1 that lasts a minute.
func connect5(t *testing.T, b *Broker, keepAlive string) client {
	t.Helper()
	c := dial(t, b)
	c.send(0x10, "\x00\x04MQTT\x05\xc0"+keepAlive+"\x05\x11\x00\x00\x00\x3c"+"\x00\x02id\x00\x02r1\x00\x06secret")
	if ack := c.receive(); !bytes.HasPrefix(ack, []byte{0x20, 0, 0}) {
		t.Fatalf("the CONNACK %x refuses, or finds a session", ack)
	}
	return c
}

const never = "\x00\x00"

func TestAnMQTT5ClientIsToldWhyItIsCutOff(t *testing.T) {
	for reason, cause := range map[string]func(*Broker, client){
		"\x8e": func(b *Broker, _ client) { connect5(t, b, never) },
		"\x8b": func(b *Broker, _ client) { b.Close() },
		"\x87": func(b *Broker, _ client) { check(t, b.SetIdentities(nil)) },
		"\x82": func(_ *Broker, c client) { c.send(0x30, "\x00\x01#\x00") },
		"\x95": func(_ *Broker, c client) { _, _ = c.Write([]byte("\x30\xff\xff\xff\x7f")) },
	} {
		b := start(t, Config{Identities: identities(t)})
		c := connect5(t, b, never)
		cause(b, c)
		c.expect("DISCONNECT", "\xe0"+reason+"\x00")
		c.expectCutOff()
	}
	connect5(t, open(t, Limits{}), "\x00\x01").expect("a silent client", "\xe0\x8d\x00")
}

func TestAnMQTT3ClientGetsNoDisconnect(t *testing.T) {
	c := connect(t, start(t, Config{Identities: identities(t)}), "r1")
	c.send(0x32, "\x00\x01t\x00\x01") // denied
	if rest, err := io.ReadAll(c); len(rest) > 0 || err != nil {
		t.Errorf("got %x, %v", rest, err)
	}
}

func TestAnMQTT5PublicationIsAcknowledgedLegally(t *testing.T) {
	c := connect5(t, open(t, Limits{}), never)
	c.send(0x32, "\x00\x01t\x00\x07"+"\x07\x26\x00\x01k\x00\x01v")
	c.expect("PUBACK", "\x40\x00\x07")
}

func TestAnMQTT5TakeoverInheritsNothing(t *testing.T) {
	b := open(t, Limits{})
	subscribe := func(c client, topic string) {
		c.send(0x82, "\x00\x01\x00\x00\x01"+topic+"\x00")
		c.expect("SUBACK", "\x90\x00\x01\x00\x00")
	}
	subscribe(connect5(t, b, never), "a")
	c := connect5(t, b, never)
	subscribe(c, "b")
	check(t, b.Publish("a", nil))
	check(t, b.Publish("b", nil))
	c.expect("the first message", "\x30\x00\x01b\x00")
}

func TestMalformedFiltersAreRefused(t *testing.T) {
	c := connect(t, open(t, Limits{}), "")
	for filter, want := range map[string]bool{
		"a/+/b": true, "a/#": true, "/": true, "a//+": true, "$share/g/+": true, "$share/g//a": true,
		"a+": false, "a#": false, "+a/b": false, "a/++": false, "a/#/b": false, "$share/g/a+": false, "$share//a": false, "$share/g/": false,
	} {
		if c.subscribe(filter) != want {
			t.Errorf("%s: granted is %v", filter, !want)
		}
	}
}

func TestWebSocketSubprotocols(t *testing.T) {
	b := start(t, Config{Listeners: []string{"ws://127.0.0.1:0"}, Access: AnonymousOnLoopback})
	for _, name := range []string{"mqtt", "mqttv3.1"} {
		ws, response, err := (&websocket.Dialer{Subprotocols: []string{name}}).Dial(b.URLs()[0], nil)
		check(t, err)
		if ws.Subprotocol() != name {
			t.Errorf("%s was not accepted", name)
		}
		check(t, response.Body.Close())
		check(t, ws.Close())
	}
}

func TestAnAnonymousWillOnAnyTopicIsSentButNotRetained(t *testing.T) {
	b := open(t, Limits{})
	watcher := connect(t, b, "", "#")
	c, ok := tryConnect(t, b, "", will("sensor/online", true))
	check(t, c.Close())
	if !ok || watcher.next() != "sensor/online" {
		t.Fatal("the will was refused")
	}
	late := connect(t, b, "", "#")
	check(t, b.Publish("marker", nil))
	if late.next() != "marker" {
		t.Error("the will was retained")
	}
	if _, ok := tryConnect(t, b, "", will("sensor/#", false)); ok {
		t.Error("a will's topic has a wildcard")
	}
}

func TestALargeFleetsStatusesAllReachANewSubscriber(t *testing.T) {
	const robots = 6000
	b := open(t, Limits{BytesPerSecond: 1 << 30})
	gateway := connect(t, b, "")
	for i := range robots {
		gateway.publish(fmt.Sprintf("plant/r%d/status", i), []byte("x"), true)
	}
	gateway.sync()
	late := connect(t, b, "", "plant/+/status")
	for range robots {
		late.next()
	}
}

func TestAWorkersProbeIsNeitherDeliveredNorCounted(t *testing.T) {
	for _, c := range []Config{{Identities: identities(t)}, {Access: AnonymousOnLoopback}} {
		b := start(t, c)
		l, err := link.Open(link.Config{URL: b.URLs()[0], Username: "cloud", Password: "secret"}, link.Session{Filters: []string{"$share/g/plant/+/req"}})
		check(t, err)
		watcher := connect(t, b, "eye", "#")
		check(t, l.Wait(t.Context()))
		l.Publish(link.Message{Topic: "plant/r1/resp"})
		if watcher.next() != "plant/r1/resp" || b.Stats().Denied != 0 || b.Stats().Received != 2 {
			t.Errorf("got %+v", b.Stats())
		}
		l.Close()
	}
}

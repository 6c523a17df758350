package broker

import (
	"errors"
	"slices"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/mochi-mqtt/server/v2/hooks/auth"
)

func TestWhoMaySubscribe(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	for filter, allowed := range map[string][]string{
		"plant/r1/resp": {"r1", "eye"}, "plant/r1/#": {"r1", "eye"}, "plant/r2/req": {"r2", "cloud", "eye"},
		"plant/r9/resp": {"gate", "eye"}, "plant/gate/resp": {"eye"}, "plant/+/req": {"cloud", "eye"}, "plant/+/resp": {"eye"},
		"#": {"eye"}, "plant/#": {"eye"}, "+/r1/resp": {"eye"}, "plant/r1/resp/x": {"eye"}, "inspect/#": {"eye"}, "$SYS/#": {"eye"},
		"$share/veriloop/plant/+/req": {"cloud"}, "$SHARE/g/plant/r1/req": {"cloud"}, "$share/g/#": nil,
	} {
		for _, id := range identities(t) {
			c := connect(t, b, id.Name)
			if got := c.subscribe(filter); got != slices.Contains(allowed, id.Name) {
				t.Errorf("%s subscribing to %s: allowed is %v", id.Name, filter, got)
			}
			check(t, c.Close())
			eventually(t, "the client leaves", func() bool { return b.Stats().Clients == 0 })
		}
	}
}

func TestWhoMayPublish(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	watcher := connect(t, b, "eye", "#")
	for _, id := range identities(t) {
		c := connect(t, b, id.Name)
		for topic, allowed := range map[string]string{
			"plant/r1/req": "r1", "plant/r1/status": "r1", "plant/r1/resp": "cloud", "plant/r2/req": "r2", "plant/r8/req": "gate",
			"inspect/r1/req": "eye", "plant/r1/req/x": "", "plant/r1": "", "plant//req": "", "other": "",
		} {
			c.publish(topic, nil, false)
			c.sync()
			check(t, b.Publish("marker", nil))
			if delivered := watcher.next() == topic; delivered != (allowed == id.Name) {
				t.Errorf("%s publishing on %s: delivered is %v", id.Name, topic, delivered)
			} else if !delivered {
				continue
			}
			watcher.next()
		}
	}
}

func TestOnlyAStatusIsRetained(t *testing.T) {
	for _, c := range []Config{{Identities: identities(t)}, {Access: AnonymousOnLoopback}} {
		b := start(t, c)
		cloud, robot := connect(t, b, "cloud"), connect(t, b, "r1")
		cloud.publish("plant/r1/resp", []byte("x"), true)
		robot.publish("plant/r1/req", []byte("x"), true)
		robot.publish("plant/r2/status", make([]byte, 1<<20), true)
		robot.publish("plant/r1/status", []byte("x"), true)
		cloud.sync()
		robot.sync()
		late := connect(t, b, "eye", "plant/#")
		first := late.next()
		check(t, b.Publish("plant/marker", nil))
		if first != "plant/r1/status" || late.next() != "plant/marker" {
			t.Errorf("more than the status was retained; first came %s", first)
		}
	}
}

func will(topic string, retain bool) func(*packets.ConnectPacket) {
	return func(p *packets.ConnectPacket) {
		p.WillFlag, p.WillTopic, p.WillRetain, p.WillMessage = true, topic, retain, []byte("x")
	}
}

func TestWillsObeyTheRules(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	for _, topic := range []string{"plant/r2/resp", "plant/r2/status", "plant/r1/resp", "plant/r1/req"} {
		if _, ok := tryConnect(t, b, "r1", will(topic, true)); ok {
			t.Errorf("r1 left a retained will on %s", topic)
		}
	}
	watcher := connect(t, b, "eye", "#")
	c, _ := tryConnect(t, b, "r1", will("plant/r1/status", true))
	check(t, c.Close())
	if watcher.next() != "plant/r1/status" {
		t.Error("a refused will was published")
	}
}

func TestNoTakeOverAcrossIdentities(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	victim, _ := tryConnect(t, b, "r1", named("r1"))
	for _, id := range []string{"r1", "r1/r1", "../r1/r1"} {
		tryConnect(t, b, "r2", named(id))
	}
	victim.sync()
	tryConnect(t, b, "r1", named("r1")) // its own reconnection does replace it
	victim.expectCutOff()
}

func TestBadCredentials(t *testing.T) {
	b := start(t, Config{Identities: identities(t)})
	for _, user := range []string{"", "nobody", "r1"} {
		if _, ok := tryConnect(t, b, user, func(p *packets.ConnectPacket) { p.Password = []byte("guess") }); ok {
			t.Errorf("%q got in", user)
		}
	}
	if _, ok := tryConnect(t, start(t, Config{}), "", nil); ok {
		t.Error("a broker with no identities admits strangers")
	}
}

func TestRevokingCutsOff(t *testing.T) {
	ids := identities(t)
	b := start(t, Config{Identities: ids})
	revoked, other := connect(t, b, "r1"), connect(t, b, "r2")
	check(t, b.SetIdentities(ids[1:]))
	revoked.expectCutOff()
	other.sync()
	if _, ok := tryConnect(t, b, "r1", nil); ok {
		t.Error("r1 came back")
	}
}

func TestRefreshComesBeforeARefusal(t *testing.T) {
	ids := identities(t)
	b := start(t, Config{Refresh: func(b *Broker) {
		if err := b.SetIdentities(ids); err != nil {
			t.Error(err)
		}
	}})
	if _, ok := tryConnect(t, b, "r1", func(p *packets.ConnectPacket) { p.Password = []byte("guess") }); ok {
		t.Error("a refresh let a wrong password in")
	}
	check(t, b.SetIdentities(nil))
	connect(t, b, "r1")
	if _, ok := tryConnect(t, b, "nobody", nil); ok {
		t.Error("a refresh let a stranger in")
	}
}

// New only checks: nothing listens on these addresses.
func TestAnonymousIsForLoopbackOnly(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0", "ws://0.0.0.0:0"} {
		if _, err := New(Config{Listeners: []string{"127.0.0.1:0", address}, Access: AnonymousOnLoopback}); !errors.Is(err, ErrOpenToNetwork) {
			t.Errorf("%s: got %v", address, err)
		}
	}
}

func TestAHookCannotOverrideTheRules(t *testing.T) {
	b, err := New(Config{Listeners: []string{"127.0.0.1:0"}})
	check(t, err)
	if b.AddHook(new(auth.AllowHook)) == nil {
		t.Error("the hook was added")
	}
}

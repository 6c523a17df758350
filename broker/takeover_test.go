package broker

import (
	"bytes"
	"flag"
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

var takeovers = flag.Int("takeovers", 2000, "how often TestNoClientGoesDeafAfterATakeover reconnects")

func named(id string) func(*packets.ConnectPacket) {
	return func(p *packets.ConnectPacket) { p.ClientIdentifier = id }
}

// The old connection ends just as the new one's CONNECT arrives.
func TestNoClientGoesDeafAfterATakeover(t *testing.T) {
	b := open(t, Limits{})
	old, _ := tryConnect(t, b, "", named("r1"))
	for i := range *takeovers {
		closed := make(chan error, 1)
		c, ok := tryConnect(t, b, "", func(p *packets.ConnectPacket) {
			p.ClientIdentifier = "r1"
			_ = old.Conn.(*net.TCPConn).SetLinger(0) // or the ports would run out
			if i%2 == 0 {
				go func() { closed <- old.Close() }()
			}
		})
		if i%2 != 0 {
			closed <- old.Close()
		}
		check(t, <-closed)
		if !ok || !c.subscribe("plant/r1/resp") {
			t.Fatalf("connection %d was refused", i)
		}
		check(t, b.Publish("plant/r1/resp", nil))
		c.next()
		old = c
	}
	t.Logf("none was deaf in %d reconnections, of which %d found the old session still there", *takeovers, b.Stats().Takeovers)
	check(t, old.Close())
	eventually(t, "nothing is left", func() bool { return b.server.Clients.Len() == 1 && len(b.clientIDs.all()) == 0 }) // but the inline client
}

func TestAnOldWillComesBeforeTheNewStatus(t *testing.T) {
	b := open(t, Limits{})
	watcher := connect(t, b, "", "#")
	for range 200 {
		tryConnect(t, b, "", func(p *packets.ConnectPacket) { named("r1")(p); will("old", false)(p) })
		c, _ := tryConnect(t, b, "", named("r1"))
		c.publish("new", nil, false)
		if watcher.next() != "old" || watcher.next() != "new" {
			t.Fatal("the will came last")
		}
	}
}

func TestRivalsForAnIDAreNamed(t *testing.T) {
	for connections, want := range map[int]bool{2: false, 3: true} {
		var log bytes.Buffer
		b := start(t, Config{Identities: identities(t), Log: slog.New(slog.NewTextHandler(&log, nil))})
		for range connections {
			tryConnect(t, b, "r1", named("r1"))
		}
		b.Close()
		if strings.Contains(log.String(), `id of its own" client=r1/r1`) != want || b.Stats().Takeovers != int64(connections-1) {
			t.Errorf("after %d connections: %s", connections, &log)
		}
	}
}

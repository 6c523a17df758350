//go:build e2e && linux

package systest

import (
	"bytes"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/shared/wire"
)

// floodClient plays a broker that grants the subscription, reads no more, and sends
// 600 MB under ever new ids. It goes on if the client connects again.
func floodClient(t *testing.T, l *net.TCPListener) {
	request := wire.Request{Scheme: wire.SchemePaillier, Law: "unknown", N: []byte{1}, Columns: [][][]byte{{{1}}}}
	small := request.Marshal()
	request.Columns = [][][]byte{{make([]byte, wire.MaxMessage-1000)}}
	large := [][]byte{request.Marshal(), wire.Reply{Error: strings.Repeat("x", wire.MaxMessage-1000)}.Marshal()}
	status := wire.Status{State: "running", Reason: strings.Repeat("x", 2000)}.Marshal()

	var conn net.Conn
	for round := 0; round < 100; {
		if conn == nil {
			check(t, l.SetDeadline(time.Now().Add(patience)))
			conn = must(l.Accept())
			defer conn.Close()
			check(t, conn.SetDeadline(time.Now().Add(patience)))
			must(packets.ReadPacket(conn))
			must(conn.Write([]byte{0x20, 2, 0, 0}))
			must(conn.Write([]byte{0x90, 3, 0, byte(must(packets.ReadPacket(conn)).Details().MessageID), 0}))
		}
		var data bytes.Buffer
		add := func(channel wire.Channel, id int, payload []byte) {
			p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
			p.TopicName, p.Payload = channel.Topic(fmt.Sprint("r", round, "-", id)), payload
			check(t, p.Write(&data))
		}
		add([]wire.Channel{wire.Requests, wire.Replies}[round%2], -1, large[round%2])
		for id := range 1000 {
			add(wire.Requests, id, small)
			add(wire.Statuses, id, status)
		}
		if _, err := data.WriteTo(conn); err != nil {
			conn = nil
		}
		round++
	}
}

func TestE2EABrokerCannotFillAnyClientsMemory(t *testing.T) {
	scenario := writeFile(t, "s.yaml", holding)
	for _, c := range []struct {
		mib  int
		args []string
	}{
		{200, []string{"robot", scenario, "--http", "127.0.0.1:0"}},
		{200, []string{"status", "--watch"}},
		{320, []string{"cloud", scenario}},
		{320, []string{"attacker", scenario, "--attack", "replay", "--attack-from", "0"}},
		{320, []string{"inspect", "--mirror", "--json"}},
	} {
		t.Run(c.args[0], func(t *testing.T) {
			l := must(net.Listen("tcp", "127.0.0.1:0"))
			defer l.Close()
			p := spawn(t, "sh", append([]string{"-c", `exec veriloop "$@" --broker "$0" >/dev/null`, "tcp://" + l.Addr().String()}, c.args...)...)
			floodClient(t, l.(*net.TCPListener))
			t.Logf("it peaked at %d MiB", p.peakMiB())
			if p.peakMiB() > c.mib {
				t.Fail()
			}
		})
	}
}

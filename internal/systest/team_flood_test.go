//go:build linux && !race

package systest

import (
	"crypto/rand"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/shared/wire"
)

// The test plays the broker, so that the worker gets every message. They are for rounds
// near and far, each of a new run and key, and one in a thousand is padded to 1 MiB.
func TestAMembersFloodLeavesTheWorkersMemoryBounded(t *testing.T) {
	const shares, mostMiB = 150_000, 80
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	s := teamAt(&site{t: t, url: "tcp://" + l.Addr().String()})
	worker := veriloop(t, "cloud", s.scenario, "--broker", s.url, "--group", "", "--http", "127.0.0.1:0")
	check(t, l.(*net.TCPListener).SetDeadline(time.Now().Add(patience)))
	conn := must(l.Accept())
	defer conn.Close()
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	must(packets.ReadPacket(conn))
	must(conn.Write([]byte{0x20, 2, 0, 0}))
	go humour(conn)
	worker.says("msg=connected")

	share, _, err := s.scriptedCat().Share(0, false, []int64{1})
	check(t, err)
	padding := string(make([]byte, 1<<20))
	for i := range shares {
		p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
		p.TopicName = wire.TeamTopic([]string{"cat", "cat", fmt.Sprint("x", i)}[i%3], "trio")
		share.K, share.Law = roundAt(time.Now())+uint64(i%2*i), ""
		if i%1000 == 0 {
			share.Law = padding
		}
		rand.Read(share.Run[:])
		rand.Read(share.Key)
		p.Payload = share.Marshal()
		check(t, p.Write(conn))
	}
	eventually(t, "the worker has read the flood", func() bool {
		return worker.metric(answered)+worker.metric(`veriloop_cloud_requests_total{result="refused"}`) > shares-100 // a busy worker may drop a round
	})
	t.Logf("it peaked at %d MiB", worker.peakMiB())
	if worker.peakMiB() > mostMiB {
		t.Fail()
	}
}

// humour grants a client's subscriptions and answers its pings, until the connection ends.
func humour(conn net.Conn) {
	for p, err := packets.ReadPacket(conn); err == nil; p, err = packets.ReadPacket(conn) {
		switch p := p.(type) {
		case *packets.SubscribePacket:
			_, _ = conn.Write([]byte{0x90, 3, 0, byte(p.MessageID), 0}) // the next read fails too
		case *packets.PingreqPacket:
			_, _ = conn.Write([]byte{0xd0, 0})
		}
	}
}

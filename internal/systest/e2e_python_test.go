//go:build e2e

package systest

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

// python is Debian's, which has the packages that the clients need.
const python = "/usr/bin/python3"

func (s *site) python(script string, args ...string) *process {
	_, port, _ := strings.Cut(strings.TrimPrefix(s.url, "tcp://"), ":")
	return spawn(s.t, python, append([]string{"-B", "-W", "error", inRepo("deployments/python/" + script), "127.0.0.1", port}, args...)...)
}

func TestE2EPythonClients(t *testing.T) {
	for name, start := range map[string]func(*testing.T) *site{
		"ours": func(t *testing.T) *site { return newSite(t) }, "mosquitto": newMosquittoSite, "nats": newNATSSite,
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			s.scenario = "khepera" // whose law the Python clients have
			worker := s.cloud()
			if out := s.python("robot.py", "py1", "20").exits(0).stdout.String(); !strings.HasSuffix(out, "y = 0.3033 -0.2022\n") {
				t.Errorf("the Python robot went\n%s", out)
			}
			worker.terminate(0)

			worker = veriloop(t, "attacker", s.scenario, "--broker", s.url, "--attack", "nudge", "--attack-from", "0")
			worker.says("connected")
			s.python("robot.py").exits(3)
			s.robot("r1").exits(3)
			worker.terminate(0)

			s.python("cloud.py").says("serving")
			r := s.robot("r1", "--steps", "20", "--fast").exits(0)
			audit(t, s.scenario, r.rows("r1"))
			expectVectors(t, s.url)
		})
	}
}

func expectVectors(t *testing.T, url string) {
	var file struct {
		Requests []struct{ Expect, Payload, Reply string }
	}
	check(t, json.Unmarshal(must(os.ReadFile(inRepo("deployments/vectors/protocol-v1.json"))), &file))
	w := watch(t, url, "plant/+/resp")
	for i, v := range file.Requests {
		id, want := strings.Repeat("v", i+1), v.Expect+":"
		w.Publish(link.Message{Topic: wire.Requests.Topic(id), Payload: must(hex.DecodeString(v.Payload))})
		if v.Expect == "ok" {
			_, want, _ = strings.Cut(string(must(hex.DecodeString(v.Reply))), "cols")
		}
		if v.Expect != "drop" {
			w.await(t, wire.Replies.Topic(id), want)
		}
	}
}

// pythonOnMock starts a Python client, and returns the broker's end of its
// connection, where the CONNECT has been read.
func pythonOnMock(t *testing.T, script string) (*process, net.Conn) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	check(t, l.(*net.TCPListener).SetDeadline(time.Now().Add(patience)))
	p := (&site{t: t, url: "tcp://" + l.Addr().String()}).python(script)
	conn := must(l.Accept())
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	must(packets.ReadPacket(conn))
	return p, conn
}

const accepted = "\x20\x02\x00\x00"

func TestE2EPythonClientsSayWhenTheyAreRefused(t *testing.T) {
	for _, script := range []string{"robot.py", "cloud.py"} {
		for answer, want := range map[string]string{
			"\x20\x02\x00\x05": "refused the connection: .*not authori", accepted + "\x90\x03\x00\x01\x80": "refused the subscription",
		} {
			p, conn := pythonOnMock(t, script)
			must(io.WriteString(conn, answer))
			p.exits(4).says(want)
		}
	}
}

func TestE2EPythonClientsKeepLittleForABroker(t *testing.T) {
	for _, script := range []string{"robot.py", "cloud.py"} {
		for _, packet := range []string{"\x34\x06\x00\x01t\x00\x01x", "\x32\x06\x00\x01t\x00\x01x", "\x62\x02\x00\x01", "\x30\xff\xff\xff\x7f\x00"} {
			p, conn := pythonOnMock(t, script)
			must(io.WriteString(conn, accepted+packet))
			for answer, err := packets.ReadPacket(conn); !os.IsTimeout(err); answer, err = packets.ReadPacket(conn) {
				if err != nil {
					conn = nil
					break
				} else if name := answer.String(); !strings.HasPrefix(name, "SUBSCRIBE") && !strings.HasPrefix(name, "PUBLISH") {
					t.Fatalf("%s answered %x with %s", script, packet, name)
				}
			}
			if conn != nil || !p.running() {
				t.Errorf("after %x, %s stayed connected or ended", packet, script)
			}
			p.kill()
		}
	}

	// This message would unpack to 4 million lists.
	p, conn := pythonOnMock(t, "cloud.py")
	list := func(n int, item []byte) []byte {
		return append([]byte{0xdc, byte(n >> 8), byte(n)}, bytes.Repeat(item, n)...)
	}
	body := append([]byte("\x00\x0cplant/r1/req"), list(4, list(1000, list(1000, []byte{0x90})))...)
	must(conn.Write(append(binary.AppendUvarint([]byte(accepted+"\x30"), uint64(len(body))), body...)))
	must(io.WriteString(conn, "\x90\x03\x00\x01\x00"))
	p.says("serving")
	if p.peakMiB() > 100 {
		t.Errorf("cloud.py took %d MiB", p.peakMiB())
	}
}

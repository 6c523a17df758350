//go:build e2e

package systest

import (
	"fmt"
	"strings"
	"testing"
)

// NATS grants a shared subscription, and delivers nothing to it.
func newNATSSite(t *testing.T) *site {
	port := freePort()
	config := fmt.Sprintf("server_name: test\nlisten: \"127.0.0.1:-1\"\njetstream {store_dir: %q}\nmqtt {listen: \"127.0.0.1:%s\"}\n", t.TempDir(), port)
	server := spawn(t, "/usr/sbin/nats-server", "-c", writeFile(t, "nats.conf", config))
	server.says("Listening for MQTT clients")
	return &site{t: t, scenario: writeFile(t, "s.yaml", holding), url: "tcp://127.0.0.1:" + port, broker: server}
}

func TestE2EAVerifiedLoopThroughNATS(t *testing.T) {
	s := newNATSSite(t)
	s.cloud().says("no shared subscriptions")
	r := s.robot("r1", "--steps", "20", "--fast").exits(0)
	audit(t, s.scenario, r.rows("r1"))
	if out := veriloop(t, "status", "--broker", s.url).exits(0).stdout.String(); !strings.Contains(out, "completed") {
		t.Errorf("the status is\n%s", out)
	}

	// Every worker answers, and the robot takes the first reply.
	s.cloud().says("no shared subscriptions")
	r = s.robot("r2", "--steps", "20", "--fast").exits(0)
	if audit(t, s.scenario, r.rows("r2")); r.summary().Robots[0].Ignored == 0 {
		t.Error("the second worker is deaf")
	}
}

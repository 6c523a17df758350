//go:build e2e

package systest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	provisioned "github.com/veriloop/veriloop/internal/site"
	"github.com/veriloop/veriloop/shared/link"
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
	audit(t, s.scenario, r.rows("r2"))
	if r.summary().Robots[0].Ignored == 0 {
		t.Error("the second worker is deaf")
	}
}

// A securedNATS is one node on loopback, with the users and TLS that provision writes.
type securedNATS struct {
	*site
	fleet, native string
}

func newSecuredNATS(t *testing.T, settings string) securedNATS {
	fleet, native, mqtt := filepath.Join(t.TempDir(), "fleet"), freePort(), freePort()
	veriloop(t, "provision", fleet, "--robots", "3", "--key-bits", "1024", "--cluster", "n1,n2,n3").exits(0)
	tls := fmt.Sprintf("tls {cert_file: %q, key_file: %q}", fleet+"/broker/broker.crt", fleet+"/broker/broker.key")
	config := fmt.Sprintf("server_name: test\nlisten: \"127.0.0.1:%s\"\n%s\njetstream {store_dir: %q}\nmqtt {listen: \"127.0.0.1:%s\"\n%[2]s\n}\ninclude nats-users.conf\n%[5]s\n",
		native, tls, t.TempDir(), mqtt, settings)
	check(t, os.WriteFile(fleet+"/broker/alone.conf", []byte(config), 0o600))
	server := spawn(t, "/usr/sbin/nats-server", "-c", fleet+"/broker/alone.conf")
	server.says("Server is ready")
	return securedNATS{&site{t: t, scenario: writeFile(t, "s.yaml", holding), url: "ssl://127.0.0.1:" + mqtt, broker: server}, fleet, "nats://127.0.0.1:" + native}
}

func (n securedNATS) client(name string) string { return filepath.Join(n.fleet, "clients", name) }

// worker is given an address where nothing listens, and then the node's.
func (n securedNATS) worker(user string) *process {
	return veriloop(n.t, "cloud", n.scenario, "--broker", "nats://127.0.0.1:"+freePort()+","+n.native,
		"--credentials", n.client(user), "--username", user, "--http", "127.0.0.1:0")
}

func (n securedNATS) robotAs(id, user string, args ...string) robot {
	return n.robot(id, append(args, "--credentials", n.client(user), "--username", user)...)
}

func TestE2ENativeWorkersShareTheRequests(t *testing.T) {
	n := newSecuredNATS(t, "max_payload: 4MB")
	workers := []*process{n.worker("cloud"), n.worker("cloud"), n.worker("cloud")}
	for _, w := range workers {
		w.says("msg=connected")
	}
	r := n.robotAs("r1", "r1", "--steps", "90", "--fast").exits(0)
	audit(t, n.scenario, r.rows("r1"))
	total := 0.0
	for _, w := range workers {
		total += w.metric(answered)
		if w.metric(answered) == 0 {
			t.Error("a worker got no request")
		}
	}
	if got := r.summary().Robots[0]; int(total) > 90+got.Missed || got.Ignored > got.Missed {
		t.Errorf("%d requests had %v answers, and the robot ignored %d", 90+got.Missed, total, got.Ignored)
	}

	n.scenario = largeLaw(t)
	n.robotAs("r2", "r2", "--fast").exits(0)
	for _, w := range workers {
		w.terminate(0)
	}
}

func TestE2EAReplyOverTheServersLimitIsARefusal(t *testing.T) {
	n := newSecuredNATS(t, "max_payload: 8192")
	// With 20 results for two signals, only the reply is too large.
	n.scenario = writeFile(t, "s.yaml", fmt.Sprintf(`{period: 5, steps: 1, crypto: {key_bits: 1024}, plant: {type: linear, A: 0.5, B: [[%s1]]},
  controller: {type: statespace, D: [%s[1]]}}`, strings.Repeat("1, ", 19), strings.Repeat("[1], ", 19)))
	w := n.worker("cloud")
	w.says("msg=connected")
	n.robotAs("r1", "r1").exits(4).says("the NATS server takes 8192")
	if w.metric(answered) != 0 {
		t.Error("the reply counts as answered")
	}
}

func TestE2EAClustersUsersKeepToTheirRoles(t *testing.T) {
	n := newSecuredNATS(t, "")
	n.worker("cloud").says("(?s)set max_payload: 4MB.*msg=connected")
	n.worker("r1").exits(4).says("refused")
	n.worker("observer").exits(4).says("refused")
	veriloop(t, "cloud", "--broker", n.native, "--ca", n.client("cloud")+"/ca.crt").exits(4).says("refused")
	veriloop(t, "cloud", "--broker", n.native).exits(4).says("certificate")
	veriloop(t, n.robotArgs("r1", "--broker", n.native)...).exits(2).says("for workers only")
	n.robotAs("r1", "r2", "--steps", "1").exits(4).says("refused the subscription")

	r1 := n.robotAs("r1", "r1")
	r1.next(2, "ok")
	// A neighbour can neither speak for r1, nor cut it off under its plain id.
	config := must(provisioned.Credentials{Dir: n.client("r2"), ClientID: "r1"}.Link(n.url, "r2"))
	neighbour := must(link.Open(config, link.Session{}))
	defer neighbour.Close()
	awaitLink(t, neighbour.Wait)
	for _, subject := range []string{"plant.r1.req", "plant.r1.resp", "plant.r1.status", "plant.r1.team.t", "plant.r2.resp"} {
		neighbour.Publish(link.Message{Topic: strings.ReplaceAll(subject, ".", "/"), Payload: []byte("x")})
		n.broker.says(`Publish Violation.*"` + subject)
	}
	r1.next(2, "ok")
	if strings.Contains(r1.stderr.String(), "no link") {
		t.Error("r1 was cut off")
	}

	veriloop(t, "provision", n.fleet, "--revoke", "r1", "--add", "r1", "--key-bits", "1024").exits(0)
	check(t, n.broker.cmd.Process.Signal(syscall.SIGHUP))
	r1.next(3, "missed")
	r1.finish()
	n.robotAs("r1", "r1", "--steps", "2").exits(0)
}

func TestE2EATeamOverNATS(t *testing.T) {
	n := newSecuredNATS(t, "max_payload: 4MB")
	n.scenario = writeFile(t, "team.yaml", `period: 0.3
link_timeout: 0
plant: {type: linear, A: 1, B: 0.1, x0: 0}
controller: {type: team, share: [y1], weights: all, u: ["z1/members - y1"]}
robots: {r1: {plant: {x0: 9}}, r2: {}, r3: {}}
`)
	key := filepath.Join(t.TempDir(), "team.json")
	check(t, os.WriteFile(key, []byte(`{"version":1,"scheme":"masks","key":"`+strings.Repeat("5a", 32)+`"}`), 0o600))
	first, spare := n.worker("cloud"), n.worker("cloud")
	var members []robot
	for _, id := range []string{"r1", "r2", "r3"} {
		members = append(members, n.robotAs(id, id, "--team-key", key))
	}
	members[1].next(3, "ok")
	for user, id := range map[string]string{"observer": "", "r1": "r1"} {
		seen := veriloop(t, "inspect", "--broker", n.url, "--credentials", n.client(user), "--username", user, "--id", id, "--client-id", "inspect-"+user)
		eventually(t, user+" sees a share", func() bool { return strings.Contains(seen.stdout.String(), "team=team") })
	}
	eventually(t, "both workers answer", func() bool { return min(first.metric(answered), spare.metric(answered)) >= 3 })
	first.kill()
	for _, m := range members {
		m.next(3, "ok")
	}
	rows := members[1].rows("r2")
	if y := rows[len(rows)-1].floats("y")[0]; y < 0.5 || y > 9 {
		t.Errorf("r2 is at %v, and not on its way from 0 to the others", y)
	}
}

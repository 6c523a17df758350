//go:build e2e

package systest

import (
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
)

// edited returns a shipped file with each text, which must be there, replaced.
func edited(t *testing.T, path string, pairs ...string) string {
	content := string(must(os.ReadFile(inRepo(path))))
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(content, pairs[i]) {
			t.Fatalf("%s no longer has %q", path, pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(content)
}

func mosquitto(t *testing.T, config string) *process {
	p := spawn(t, "/usr/sbin/mosquitto", "-c", writeFile(t, "mosquitto.conf", "user "+must(user.Current()).Username+"\n"+config))
	p.says(`version \S+ running`)
	return p
}

func newMosquittoSite(t *testing.T) *site {
	port := freePort()
	return &site{
		t: t, scenario: writeFile(t, "s.yaml", holding), url: "tcp://127.0.0.1:" + port,
		broker: mosquitto(t, "listener "+port+" 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"),
	}
}

func TestE2EWorkersShareOnMosquitto(t *testing.T) {
	s := newMosquittoSite(t)
	first, second := s.cloud("--http", "127.0.0.1:0"), s.cloud("--http", "127.0.0.1:0")
	r := s.robot("r1", "--steps", "40", "--fast").exits(0)
	if a, b, sent := first.metric(answered), second.metric(answered), len(r.rows("r1")); min(a, b) < 10 || int(a+b) > sent {
		t.Errorf("the workers answered %v and %v of %d", a, b, sent)
	}
}

func provision(t *testing.T, args ...string) string {
	dir := filepath.Join(t.TempDir(), "fleet")
	veriloop(t, append([]string{"provision", dir, "--key-bits", "1024"}, args...)...).exits(0)
	return dir
}

func TestE2EMosquittoSiteFiles(t *testing.T) {
	dir, port, passwords := provision(t), freePort(), writeFile(t, "passwd", "")
	for _, name := range []string{"cloud", "r1", "r2"} {
		spawn(t, "mosquitto_passwd", "-b", passwords, name, "secret").exits(0)
	}
	mosquitto(t, edited(t, "deployments/mosquitto/site.conf", "listener 8883", "listener "+port+" 127.0.0.1",
		"/etc/mosquitto/veriloop.passwd", passwords, "/etc/mosquitto/veriloop/", dir+"/broker/", "/etc/mosquitto/site.acl", inRepo("deployments/mosquitto/site.acl")))
	t.Setenv("VERILOOP_PASSWORD", "secret")
	ca := dir + "/ca/ca.crt"
	s := &site{t: t, scenario: writeFile(t, "s.yaml", holding), url: "ssl://127.0.0.1:" + port}
	s.cloud("--ca", ca)
	s.robot("r1", "--ca", ca, "--steps", "5").exits(0)

	impostor := s.robot("r1", "--ca", ca, "--username", "r2")
	eventually(t, "the impostor gets nowhere", func() bool { return !impostor.running() || len(impostor.rows("r1")) >= 5 })
	for _, r := range impostor.rows("r1") {
		if r["status"] != "missed" {
			t.Errorf("r2 used r1's topics: %v", r)
		}
	}
}

func TestE2EMosquittoBridge(t *testing.T) {
	dir, port := provision(t, "--add", "gateway", "--gateway-for", "r1,r2"), freePort()
	remote := &site{t: t, scenario: writeFile(t, "s.yaml", holding), url: "ssl://127.0.0.1:0"}
	remote.startBroker("--config", dir+"/broker/broker.yaml")
	remote.cloud("--credentials", dir+"/clients/cloud")
	observer := veriloop(t, "inspect", "--broker", remote.url, "--credentials", dir+"/clients/observer")
	observer.says("connected")
	mosquitto(t, edited(t, "deployments/mosquitto/gateway.conf", "listener 1883", "listener "+port,
		"broker.example:8883", strings.TrimPrefix(remote.url, "ssl://"), "/etc/mosquitto/gateway", dir+"/clients/gateway"))

	local := &site{t: t, scenario: remote.scenario, url: "tcp://127.0.0.1:" + port}
	r := local.robot("r2", "--steps", "10").exits(0)
	audit(t, local.scenario, r.rows("r2"))
	eventually(t, "the status crosses the bridge", func() bool { return strings.Contains(observer.stdout.String(), "r2 status  completed") })
}

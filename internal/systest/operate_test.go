package systest

import (
	"crypto/tls"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTwoRobotsWithOneIDAreNamed(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.cloud()
	for _, r := range []robot{s.robot("r1"), s.robot("r1")} {
		r.says(`another client seems to use the same id.* client=r1`)
	}
	s.broker.says(`two clients use the same id.* client=r1`)
	for _, r := range []robot{s.robot("r2", "--client-id", "left"), s.robot("r2", "--client-id", "right")} {
		r.says(`client=(left|right)`)
		r.says(`another robot seems to use the same id.* robot=r2`)
	}
}

func TestARobotTakesItsIDFromItsCredentials(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	veriloop(t, "provision", dir, "--robots", "2", "--key-bits", "1024", "--add", "gateway", "--gateway-for", "r1").exits(0)
	s := &site{t: t, scenario: writeFile(t, "s.yaml", holding), url: "ssl://127.0.0.1:0"}
	s.startBroker("--config", dir+"/broker/broker.yaml")
	s.cloud("--credentials", dir+"/clients/cloud")
	veriloop(t, "provision", dir, "--renew-broker", "--host", "new.lab").exits(0)
	for client, id := range map[string]string{"r2": "r2", "gateway": "r1"} {
		p := veriloop(t, "robot", s.scenario, "--broker", s.url, "--credentials", dir+"/clients/"+client, "--steps", "1", "--json").exits(0)
		if got := p.summary().Robots[0].ID; got != id {
			t.Errorf("with the credentials of %s, it ran as %s", client, got)
		}
	}
	s.robot("r1", "--credentials", dir+"/clients/r2").exits(4).says("credentials are those of r2")
}

func TestALPNIsOffered(t *testing.T) {
	t.Parallel()
	offered := make(chan []string, 100)
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	p := veriloop(t, "status", "--broker", "ssl://"+l.Addr().String(), "--alpn", "x-amzn-mqtt-ca")
	conn := must(l.Accept())
	defer conn.Close()
	_ = tls.Server(conn, &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		offered <- hello.SupportedProtos
		return nil, os.ErrPermission
	}}).Handshake()
	p.exits(4)
	if !slices.Equal(<-offered, []string{"x-amzn-mqtt-ca"}) {
		t.Error("it was not offered")
	}
	veriloop(t, "status", "--broker", "tcp://"+l.Addr().String(), "--alpn", "mqtt").exits(2).says("needs TLS")
}

func TestKeepRemovesOnlyTheRobotsOwnOldResults(t *testing.T) {
	t.Parallel()
	s, dir := newSite(t), t.TempDir()
	s.cloud()
	// in runs a command in dir, and returns the folder of its results.
	in := func(args ...string) string {
		before := must(filepath.Glob(dir + "/runs/*"))
		spawn(t, "sh", append([]string{"-c", `cd "$0" && exec veriloop "$@" --fast`, dir}, args...)...).exits(0)
		return slices.DeleteFunc(must(filepath.Glob(dir+"/runs/*")), func(run string) bool { return slices.Contains(before, run) })[0]
	}
	robot := func(args ...string) string {
		return in(append([]string{"robot", s.scenario, "--broker", s.url}, args...)...)
	}
	others := []string{in("run", s.scenario, "--steps", "1"), robot("--id", "r2", "--steps", "1")}
	old := robot("--steps", "1")
	robot("--steps", "1", "--keep", "1G")
	must(os.Stat(old + "/r1.csv"))

	last := robot("--steps", "300", "--keep", "10K")
	if left := must(filepath.Glob(dir + "/runs/*")); !slices.Equal(left, append(others, last)) {
		t.Errorf("%v are left", left)
	}
	if rows := readRows(t, last+"/r1.csv"); len(rows) > 150 || rows[len(rows)-1]["status"] != "ok" || strings.HasPrefix(rows[0]["k"], "0") {
		t.Errorf("%d rows are left, from %v", len(rows), rows[0])
	}
	s.robot("r1", "--keep", "lots").exits(2).says(`--keep "lots": give a size`)
}

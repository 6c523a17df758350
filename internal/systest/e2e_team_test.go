//go:build e2e

package systest

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/veriloop/veriloop/shared/link"
)

func TestE2EATeamOnMosquittosSiteFiles(t *testing.T) {
	dir, file := provisionTrio(t)
	port, passwords := freePort(), writeFile(t, "passwd", "")
	for _, name := range append([]string{"cloud", "dog"}, trioIDs...) {
		spawn(t, "mosquitto_passwd", "-b", passwords, name, "secret").exits(0)
	}
	mosquitto(t, edited(t, "deployments/mosquitto/site.conf", "listener 8883", "listener "+port+" 127.0.0.1",
		"/etc/mosquitto/veriloop.passwd", passwords, "/etc/mosquitto/veriloop/", dir+"/broker/", "/etc/mosquitto/site.acl", inRepo("deployments/mosquitto/site.acl")))
	t.Setenv("VERILOOP_PASSWORD", "secret")
	ca := dir + "/ca/ca.crt"
	s := team{&site{t: t, scenario: file, url: "ssl://127.0.0.1:" + port}, dir + "/team/team.json"}

	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(ca)))
	var overheard atomic.Int64
	dog := must(link.Open(link.Config{URL: s.url, Username: "dog", Password: "secret", TLS: &tls.Config{RootCAs: roots}}, link.Session{
		Filters: []string{"#", "plant/+/team/trio", "plant/ann/team/trio", "plant/ann/resp", "$share/g/plant/+/team/trio"},
		Handle:  func(link.Message) { overheard.Add(1) },
	}))
	defer dog.Close()
	awaitLink(t, dog.Wait)

	worker := s.cloud("--ca", ca)
	ann, bob := s.member("ann", "--ca", ca), s.member("bob", "--ca", ca)
	ann.says("absent: cat")
	share, _, err := s.scriptedCat().Share(0, false, []int64{1})
	check(t, err)
	dog.Publish(link.Message{Topic: "plant/cat/team/trio", Payload: share.Marshal()})
	expectSums(t, s.member("cat", "--ca", ca), ann, bob)
	if n := overheard.Load(); n > 0 {
		t.Errorf("another user read %d messages", n)
	}
	if strings.Contains(worker.stderr.String(), "e+09 s behind") {
		t.Error("another user sent a share as cat")
	}
}

func TestE2EMembersBehindAMosquittoBridge(t *testing.T) {
	dir, file := provisionTrio(t, "--add", "gateway", "--gateway-for", "ann,bob")
	remote, port := &site{t: t, scenario: file, url: "ssl://127.0.0.1:0"}, freePort()
	remote.startBroker("--config", dir+"/broker/broker.yaml")
	remote.cloud("--credentials", dir+"/clients/cloud")
	mosquitto(t, edited(t, "deployments/mosquitto/gateway.conf", "listener 1883", "listener "+port, "plant/r1/", "plant/ann/", "plant/r2/", "plant/bob/",
		"broker.example:8883", strings.TrimPrefix(remote.url, "ssl://"), "/etc/mosquitto/gateway", dir+"/clients/gateway"))
	local := team{&site{t: t, scenario: file, url: "tcp://127.0.0.1:" + port}, dir + "/team/team.json"}
	expectSums(t, local.member("ann"), local.member("bob"), remote.robot("cat", "--credentials", dir+"/clients/cat"))
}

func TestE2EPythonPassesTheTeamVectors(t *testing.T) {
	script := inRepo("internal/systest/testdata/team_vectors.py")
	if out := spawn(t, python, "-B", "-W", "error", script, inRepo(".")).exits(0).stdout.String(); out != "8 replies\n3 clouds\n" {
		t.Errorf("it printed %q", out)
	}
}

func (s team) matrices() string {
	return writeFile(s.t, "matrices.json", veriloop(s.t, "check", s.scenario, "--matrices").exits(0).stdout.String())
}

func TestE2EAPythonWorkerServesOurMembers(t *testing.T) {
	s := teamAt(newMosquittoSite(t))
	s.python("cloud_team.py", s.matrices()).says("serving the team trio")
	ann, bob := s.member("ann"), s.member("bob")
	ann.says("too few members .*absent: cat")
	s.member("cat", "--set", "controller.weights=ring").exits(4).says("another scenario")
	stranger := s.robot("cat", "--team-key", newTeamKey(t))
	stranger.says("key is not that of 2 others")
	stranger.terminate(130)
	expectSums(t, s.member("cat"), ann, bob)
}

func TestE2EAPythonMemberJoinsOurs(t *testing.T) {
	s := teamAt(newSite(t))
	matrices, worker := s.matrices(), s.cloud()
	ann, bob := s.member("ann"), s.member("bob")
	ann.says("absent: cat")
	cat := s.python("member.py", matrices, s.key, "cat", "4", "4682.1357").exits(0)
	// It moves by 0.25·(z − 3·y), and then shares where it has come to.
	if want := "y = 4682.135700 z = -2848.728600\ny = 458.351775 z = -7072.512525\n"; !strings.HasPrefix(cat.stdout.String(), want) {
		t.Errorf("the Python member went\n%s", cat.stdout.String())
	}
	ann.terminate(130)
	bob.terminate(130)
	served := 0
	for _, r := range append(ann.rows("ann"), bob.rows("bob")...) {
		if r["status"] == "ok" {
			served++
		}
		if r["status"] == "ok" && !strings.Contains(cat.stdout.String(), "z = "+r["u1"]) {
			t.Errorf("our member has the row %v", r)
		}
	}
	if served == 0 {
		t.Error("our members never got its share")
	}

	worker.terminate(0)
	veriloop(t, "attacker", s.scenario, "--broker", s.url, "--attack", "nudge", "--attack-from", "0").says("connected")
	s.python("member.py", matrices, s.key, "cat").exits(3).says("a tag does not hold")
}

func TestE2EAPythonMemberJoinsASplitTeam(t *testing.T) {
	clouds := splitTeamAt(newSite(t), newSite(t), newMosquittoSite(t))
	first, matrices := clouds[0], clouds[0].matrices()
	veriloop(t, "attacker", first.scenario, "--broker", first.url, "--attack", "nudge", "--attack-from", "0").says("connected")
	clouds[1].cloud()
	clouds[2].python("cloud_team.py", matrices).says("serving the team trio")
	ann := first.member("ann", spareFlags(clouds)...)
	first.member("bob", spareFlags(clouds)...)
	ann.says("absent: cat")

	first.python("member.py", matrices, first.key, "cat").exits(2).says("needs a --spare")
	address := func(c team) string { return strings.TrimPrefix(c.url, "tcp://") }
	cat := first.python("member.py", matrices, first.key, "cat", "4", "4682.1357", "--spare", address(clouds[1]), "--spare", address(clouds[2]))
	cat.exits(3).says("a tag does not hold")
	if want := "y = 4682.135700 z = -2848.728600\ny = 458.351775 z = -7072.512525\n"; !strings.HasPrefix(cat.stdout.String(), want) {
		t.Errorf("the Python member went\n%s", cat.stdout.String())
	}
	if !slices.ContainsFunc(ann.rows("ann"), func(r row) bool { return r["u1"] == "-7072.512525" }) {
		t.Error("our member never got its second share")
	}
}

// The replies of one round are more than a worker's link can queue.
func TestE2ETheLargestTeamRunsFast(t *testing.T) {
	file := writeFile(t, "large.yaml", `{period: 1, steps: 2, robots: 4096, plant: {type: linear, A: 1, B: 0.1},
  controller: {type: team, share: "y1 + (1..255)", weights: all, u: "mean(z)/members"}}`)
	if all := veriloop(t, "run", file, "--fast", "--json").exits(0).summary().Worst(); all.Steps != 2*4096 || all.Missed != 0 {
		t.Errorf("got %+v", all)
	}
}

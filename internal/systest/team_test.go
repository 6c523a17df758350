package systest

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// The members of trio stand still, and each one's input is the sum of where they are.
const (
	trio = `period: 0.25
link_timeout: 0
plant: {type: linear, A: 1, B: 0}
controller: {type: team, name: trio, share: y1, weights: all, u: z1, gather: 0.2}
robots:
  ann: {plant: {x0: 1234.5678}}
  bob: {plant: {x0: -8765.4321}}
  cat: {plant: {x0: 4682.1357}}
`
	trioSum = "-2848.7286"
)

var trioIDs = []string{"ann", "bob", "cat"}

// A team is a site that serves trio, with a key.
type team struct {
	*site
	key string
}

func newTeamKey(t *testing.T) string {
	return veriloop(t, "keygen", "--team", "team.json").exits(0).path("team.json")
}

func teamAt(s *site) team {
	s.scenario = writeFile(s.t, "trio.yaml", trio)
	return team{s, newTeamKey(s.t)}
}

func (s team) member(id string, args ...string) robot {
	return s.robot(id, append(args, "--team-key", s.key)...)
}

func (s team) members(args ...string) (all []robot) {
	for _, id := range trioIDs {
		all = append(all, s.member(id, args...))
	}
	return all
}

// scriptedCat returns the member cat in the test's process.
func (s team) scriptedCat() *masks.Member {
	key := must(masks.ParseKey(must(os.ReadFile(s.key))))
	return must(must(must(scenario.Load(s.scenario)).Team.Join(key)).Member("cat"))
}

func roundAt(at time.Time) uint64 { return uint64(at.UnixNano() / int64(250*time.Millisecond)) }

// expectSums waits until each member is served, and wants every input so far to be right or safe.
func expectSums(t *testing.T, members ...robot) {
	t.Helper()
	for _, m := range members {
		m.next(1, "ok")
		for _, r := range m.rows(m.id) {
			if want := map[bool]string{true: trioSum, false: "0"}[r["status"] == "ok"]; r["u1"] != want {
				t.Errorf("%s has the row %v", m.id, r)
			}
		}
	}
}

func provisionTrio(t *testing.T, args ...string) (dir, file string) {
	dir, file = filepath.Join(t.TempDir(), "fleet"), writeFile(t, "trio.yaml", trio)
	veriloop(t, append([]string{"provision", dir, "--scenario", file, "--key-bits", "1024"}, args...)...).exits(0)
	return dir, file
}

func TestAProvisionedTeamOutlivesARestartAndARevocation(t *testing.T) {
	t.Parallel()
	dir, file := provisionTrio(t)
	s := &site{t: t, scenario: file, url: "ssl://127.0.0.1:0"}
	s.startBroker("--config", dir+"/broker/broker.yaml")
	s.cloud("--credentials", dir+"/clients/cloud")
	start := func(id string) robot { return s.robot(id, "--credentials", dir+"/clients/"+id) }
	ann, bob := start("ann"), start("bob")
	ann.says("too few members took part for the quorum of 3; absent: cat")
	cat := start("cat")
	expectSums(t, ann, bob, cat)

	seen := veriloop(t, "inspect", "--broker", s.url, "--credentials", dir+"/clients/observer", "--scenario", file, "--team-key", dir+"/team/team.json")
	eventually(t, "inspect opens a share and a reply", func() bool {
		return strings.Contains(seen.stdout.String(), "v of bob: -8765.4321  served=1") && strings.Contains(seen.stdout.String(), "z of ann: "+trioSum)
	})

	cat.kill()
	ann.next(1, "missed")
	cat = start("cat")
	expectSums(t, cat, ann, bob)

	cat.kill()
	veriloop(t, "provision", dir, "--revoke", "cat", "--add", "cat", "--key-bits", "1024").exits(0)
	cat = start("cat")
	cat.says("other-key: this member's key is not that of 2 others")
	ann.terminate(130)
	bob.terminate(130)
	expectSums(t, start("ann"), start("bob"), cat)
	if strings.Contains(ann.stderr.String(), "without credentials") {
		t.Error("a member with credentials warns of an anonymous broker")
	}
}

func TestNoKeyOrValueOfATeamReachesTheBroker(t *testing.T) {
	t.Parallel()
	s := teamAt(newSite(t))
	all := watch(t, s.url, "#")
	s.cloud()
	veriloop(t, "inspect", "--broker", s.url, "--mirror", "--scenario", s.scenario, "--team-key", s.key).says("connected")
	members := s.members()
	members[0].says("is used without credentials: .* can read the others' signals")
	expectSums(t, members...)
	all.await(t, "inspect/ann/req", `"team":"trio"`)
	all.await(t, "inspect/ann/resp", `"present":3`)
	members[0].terminate(130)
	all.await(t, "plant/ann/status", "interrupted")

	var stored struct{ Key string }
	check(t, json.Unmarshal(must(os.ReadFile(s.key)), &stored))
	secrets := [][]byte{[]byte(stored.Key[:16]), must(hex.DecodeString(stored.Key[:16])), []byte("1234.56"), []byte("8765.43"), []byte("2848.72"), []byte("1234567800")}
	for _, bits := range []uint64{1234567800, 4682135700, math.Float64bits(1234.5678), math.Float64bits(-2848.7286), 1<<64 - 1 - 2848728600_000000000} {
		secrets = append(secrets, binary.BigEndian.AppendUint64(nil, bits), binary.LittleEndian.AppendUint64(nil, bits))
	}
	entries := map[string]bool{}
	for _, m := range all.seen() {
		if slices.ContainsFunc(secrets, func(secret []byte) bool { return bytes.Contains(m.Payload, secret) }) {
			t.Errorf("%s carries a secret: %q", m.Topic, m.Payload)
		}
		if strings.HasPrefix(m.Topic, "inspect/") && bytes.Contains(m.Payload, []byte(`"cols"`)) {
			t.Errorf("the mirror has masked values: %s", m.Payload)
		}
		if !strings.Contains(m.Topic, "/team/") {
			continue
		}
		for _, entry := range slices.Concat(must(wire.ParseRequest(m.Payload)).Columns...) { // whose values never change
			if entries[string(entry)] {
				t.Errorf("%s repeats a mask", m.Topic)
			}
			entries[string(entry)] = true
		}
	}
}

func TestATeamBansASpareThatCheats(t *testing.T) {
	t.Parallel()
	s, cheat := teamAt(newSite(t)), teamAt(newSite(t))
	s.cloud()
	veriloop(t, "attacker", cheat.scenario, "--broker", cheat.url, "--attack", "offset", "--attack-from", "0").says("msg=connected")
	members := s.members("--spare", cheat.url)
	for _, m := range members {
		m.says("a cloud failed a check, and is banned")
	}
	expectSums(t, members...)
	if got := members[0].terminate(130).summary().Robots[0]; got.Clouds[0].BannedAt != nil || got.Clouds[1].BannedAt == nil || got.Clouds[1].Used != 0 {
		t.Errorf("got %+v", got.Clouds)
	}
}

func TestAMembersMistakeIsNamedAndAlarmsNobody(t *testing.T) {
	t.Parallel()
	s := teamAt(newSite(t))
	s.cloud()
	ann, bob := s.member("ann"), s.member("bob")

	s.robot("cat").exits(2).says("needs the team's key")
	s.member("dog").exits(2).says("has no robot dog")
	s.member("cat", "--set", "controller.weights=ring").exits(4).says("the worker has another scenario for the team trio")
	stranger := s.robot("cat", "--team-key", newTeamKey(t))
	stranger.says("this member's key is not that of 2 others")
	stranger.terminate(130)

	replies := watch(t, s.url, "plant/cat/resp")
	for offset, want := range map[time.Duration]string{time.Hour: "clock is about 3.6e+03 s ahead of the worker's", -time.Hour: "clock is about 3.6e+03 s behind the worker's"} {
		share, _, err := s.scriptedCat().Share(roundAt(time.Now().Add(offset)), false, []int64{1})
		check(t, err)
		replies.Publish(link.Message{Topic: wire.TeamTopic("cat", "trio"), Payload: share.Marshal()})
		replies.await(t, "plant/cat/resp", "bad-round: this member's "+want)
	}

	cat, double := s.member("cat"), s.member("cat", "--client-id", "another")
	eventually(t, "a word on the same id", func() bool { return strings.Contains(cat.stderr.String()+double.stderr.String(), "under the same id") })
	double.terminate(130)
	expectSums(t, ann, bob, cat)
}

func TestInspectNamesAMemberThatSpoilsItsTag(t *testing.T) {
	t.Parallel()
	s := teamAt(newSite(t))
	s.cloud()
	seen := veriloop(t, "inspect", "--broker", s.url, "--scenario", s.scenario, "--team-key", s.key)
	seen.says("connected")
	ann, spoiler, sender := s.member("ann"), s.scriptedCat(), watch(t, s.url, "plant/cat/resp")
	eventually(t, "an alarm", func() bool {
		if share, _, err := spoiler.Share(roundAt(time.Now()), false, []int64{1}); err == nil {
			share.Columns[1][1][15] ^= 1
			sender.Publish(link.Message{Topic: wire.TeamTopic("cat", "trio"), Payload: share.Marshal()})
		}
		return !ann.running()
	})
	ann.exits(3)
	eventually(t, "the spoiler's name", func() bool { return strings.Contains(seen.stdout.String(), "it takes in the spoilt share of cat") })
	if out := seen.stdout.String(); !strings.Contains(out, "cat has spoilt its share") || strings.Contains(out, "ann has spoilt") {
		t.Errorf("inspect printed\n%s", out)
	}
}

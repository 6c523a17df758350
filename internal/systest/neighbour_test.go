package systest

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/big"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/veriloop/veriloop/shared/link"
	"github.com/veriloop/veriloop/shared/wire"
)

func TestAFloodStarvesNobody(t *testing.T) {
	s := newSite(t)
	// The deadline is generous, but a queue that served the flood in order would pass it.
	s.scenario = writeFile(t, "s.yaml", strings.NewReplacer("period: 0.2", "period: 3", "kp: 4, ki: 0.2", "kp: 0.1234, ki: 0.0123").Replace(holding))
	worker := s.cloud("--http", "127.0.0.1:0")
	r, neighbour := s.robot("r1", "--fast"), watch(t, s.url, "plant/big/resp")
	r.next(1, "ok")
	column := slices.Repeat([][]byte{append(bytes.Repeat([]byte{7}, 1023), 1)}, 6)
	largest := wire.Request{
		Scheme: wire.SchemePaillier, Law: "pi", Columns: slices.Repeat([][][]byte{column}, wire.MaxColumns),
		N: new(big.Int).Add(new(big.Int).Lsh(big.NewInt(1), 4095), big.NewInt(579)).Bytes(),
	}.Marshal()
	broken := [][]byte{[]byte("\x81\xa1c\xdd\xff\xff\xff\xff"), append([]byte("\x81\xa1x"), bytes.Repeat([]byte{0x91}, wire.MaxMessage-3)...)}

	for i := range 500 {
		neighbour.Publish(link.Message{Topic: wire.Requests.Topic("big"), Payload: largest})
		neighbour.Publish(link.Message{Topic: wire.Requests.Topic(fmt.Sprint("junk", i%4)), Payload: broken[i%2]})
		time.Sleep(10 * time.Millisecond)
	}
	neighbour.await(t, "plant/big/resp", "cols")
	if worker.metric(`veriloop_cloud_requests_total{result="broken"}`) == 0 {
		t.Error("broken requests were not counted")
	}
	if runtime.GOOS == "linux" && !raceDetector {
		peak := worker.peakMiB()
		t.Logf("the cloud peaked at %d MiB", peak)
		if peak >= 150 {
			t.Fail()
		}
	}
	r.next(1, "ok")
	r.finish()
	if got := r.summary().Robots[0]; got.Missed > 0 {
		t.Errorf("got %+v", got)
	} else {
		t.Logf("the robot's latency was %+v ms", got.Latency)
	}
}

func TestAnAttackStopsOnlyItsVictim(t *testing.T) {
	p := veriloop(t, "run", "--robots", "3", "--fast", "--steps", "12", "--out", ".", "--json",
		"--attack", "guess", "--attack-from", "5", "--attack-robot", "r2").exits(3)
	var got []string
	starts := map[string]bool{}
	for _, r := range p.summary().Robots {
		got = append(got, fmt.Sprint(r.ID, " ", r.Outcome, " ", r.Steps))
		audit(t, "khepera", p.rows(r.ID))
		starts[fmt.Sprint(p.rows(r.ID)[0].floats("x"))] = true
	}
	if want := "r1 completed 12, r2 tampered 5, r3 completed 12"; strings.Join(got, ", ") != want || len(starts) != 3 {
		t.Errorf("got %v, from %v", got, starts)
	}
}

func TestNoSignalReachesTheBroker(t *testing.T) {
	s := newSite(t, "--attack", "offset", "--attack-from", "6", "--attack-robot", "attacked")
	s.cloud()
	key := filepath.Join(t.TempDir(), "key.json")
	veriloop(t, "keygen", key, "--bits", "1024").exits(0)
	inspector := veriloop(t, "inspect", "--broker", s.url, "--mirror", "--key", key, "--scenario", s.scenario, "--json")
	inspector.says("connected")
	all := watch(t, s.url, "#")
	var secrets [][]byte
	for id, status := range map[string]int{"honest": 0, "attacked": 3} {
		r := s.robot(id, "--key", key, "--steps", "8").exits(status)
		for _, row := range r.rows(id) {
			for _, x := range slices.Concat(row.floats("r"), row.floats("y"), row.floats("xc"), row.floats("u")) {
				secrets = append(secrets, spellings(x)...)
			}
		}
		all.await(t, "plant/"+id+"/status", string(r.summary().Robots[0].Outcome))
	}
	var primes struct{ P, Q string }
	check(t, json.Unmarshal(must(os.ReadFile(key)), &primes))
	secrets = append(secrets, []byte(primes.P), []byte(primes.Q))
	all.await(t, "inspect/attacked/resp", `"k":6`)
	if !strings.Contains(inspector.stdout.String(), "1298.7654,-8712.3456") {
		t.Error("the inspector did not decrypt, so the mirror was not put to the test")
	}

	ciphertexts := map[string]bool{}
	for _, m := range all.seen() {
		if i := slices.IndexFunc(secrets, func(s []byte) bool { return bytes.Contains(m.Payload, s) }); i >= 0 {
			t.Errorf("%s holds %q", m.Topic, secrets[i])
		}
		for _, key := range keysOf(t, m) {
			if !slices.Contains(strings.Fields("v run k scheme law digest n cols state missed reason version clouds answering alarms robot type bytes key_bits columns rows"), key) {
				t.Errorf("%s has the key %s", m.Topic, key)
			}
		}
		r, _ := wire.ParseRequest(m.Payload) // others have no columns
		for _, c := range slices.Concat(r.Columns...) {
			// With no pad, or with one used twice, ciphertexts would repeat modulo n.
			residue := new(big.Int).Mod(new(big.Int).SetBytes(c), new(big.Int).SetBytes(r.N)).String()
			if ciphertexts[residue] {
				t.Error("a pad was used twice")
			}
			ciphertexts[residue] = true
		}
	}
	if len(ciphertexts) < 15*12 || len(secrets) < 200 {
		t.Errorf("saw only %d ciphertexts, and searched for %d secrets", len(ciphertexts), len(secrets))
	}
}

// spellings returns the forms of a signal that are too long to appear by chance.
func spellings(x float64) [][]byte {
	if math.Abs(x) < 1 {
		return nil
	}
	forms := [][]byte{fmt.Appendf(nil, "%.3f", math.Trunc(x*1e3)/1e3), binary.BigEndian.AppendUint64(nil, math.Float64bits(x))}
	for _, n := range []int64{int64(math.Round(x * 1e4)), int64(math.Round(x * 1e8))} {
		forms = append(forms, binary.BigEndian.AppendUint64(nil, uint64(n)), fmt.Append(nil, n, ","))
	}
	return forms
}

func keysOf(t *testing.T, m link.Message) []string {
	var asJSON map[string]json.RawMessage
	if json.Unmarshal(m.Payload, &asJSON) == nil {
		return slices.Collect(maps.Keys(asJSON))
	}
	var asMsgpack map[string]msgpack.RawMessage
	check(t, msgpack.Unmarshal(m.Payload, &asMsgpack))
	return slices.Collect(maps.Keys(asMsgpack))
}

func TestRunMirrorsWhenItListens(t *testing.T) {
	p := veriloop(t, "run", writeFile(t, "s.yaml", holding), "--listen", "127.0.0.1:0")
	url := p.says(`broker is at (\S+);`)
	watch(t, url, "inspect/#").await(t, "inspect/r1/req", `"columns":2,"rows":6`)
	saved := writeFile(t, "payload", string(watch(t, url, "plant/r1/resp").await(t, "plant/r1/resp", "").Payload)+"\n")
	if out := veriloop(t, "inspect", saved).exits(0).stdout.String(); !strings.HasPrefix(out, "resp  k=") || !strings.Contains(out, "2 columns of 4") {
		t.Errorf("got %s", out)
	}
	p.terminate(130)
}

func TestAProvisionedFleet(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "fleet")
	veriloop(t, "provision", dir, "--robots", "2", "--key-bits", "1024", "--password").exits(0)
	client := func(name string) string { return filepath.Join(dir, "clients", name) }
	s := &site{t: t, scenario: writeFile(t, "s.yaml", holding), url: "ssl://127.0.0.1:0"}
	s.startBroker("--config", filepath.Join(dir, "broker", "broker.yaml"), "--listen", "wss://127.0.0.1:0")
	s.cloud("--credentials", client("cloud"))

	copied := filepath.Join(t.TempDir(), "r1") // a running client follows its own files
	check(t, os.CopyFS(copied, os.DirFS(client("r1"))))
	byCertificate := s.robot("r1", "--credentials", copied, "--broker", s.broker.says(`url=(wss\S+)`))
	byCertificate.next(2, "ok")
	s.robot("r2", "--ca", client("r2")+"/ca.crt", "--password-file", client("r2")+"/password", "--steps", "2").exits(0)
	s.robot("r1", "--credentials", client("r2")).exits(4).says("refused")
	s.robot("r2", "--ca", client("r2")+"/ca.crt").exits(4).says("refused")
	s.robot("r2").exits(4).says("certificate")
	veriloop(t, "cloud", s.scenario, "--broker", s.url, "--credentials", client("r2")).exits(4).says("refused the subscription")

	veriloop(t, "provision", dir, "--revoke", "r1", "--add", "r1", "--key-bits", "1024").exits(0)
	byCertificate.next(3, "missed")
	s.broker.says("unknown or revoked")
	byCertificate.finish()
	s.robot("r1", "--credentials", client("r1"), "--steps", "2").exits(0)

	// A client is admitted as soon as it is provisioned, between the broker's looks too.
	veriloop(t, "provision", dir, "--add", "r3", "--key-bits", "1024").exits(0)
	s.robot("r3", "--credentials", client("r3"), "--steps", "1").exits(0)
	veriloop(t, "provision", dir, "--revoke", "r2", "--add", "r2", "--key-bits", "1024", "--password").exits(0)
	s.robot("r2", "--ca", client("r2")+"/ca.crt", "--password-file", client("r2")+"/password", "--steps", "1").exits(0)
	s.broker.terminate(0)
}

package systest

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/files"
)

// replaceFile is how an operator delivers a file.
func replaceFile(t *testing.T, path, content string) {
	check(t, files.Replace(path, []byte(content), files.Public))
}

// effectiveIn returns the line of a version that begins after about so long, and when that is.
func effectiveIn(d time.Duration) (line string, at time.Time) {
	at = time.Now().Add(d).UTC().Truncate(time.Millisecond)
	return "effective: " + at.Format(time.RFC3339Nano) + "\n", at
}

func (r row) time() time.Time { return must(time.Parse(time.RFC3339, r["time"])) }

func TestALoneRobotFollowsItsScenario(t *testing.T) {
	// The error stays at 1, so u rises by ki·period a step whatever kp is.
	const first = `period: 0.25
link_timeout: 0
plant: {type: linear, A: 1, B: 0}
controller: {type: pi, kp: 1, ki: 4}
reference: {constant: 1}
`
	for scheme, crypto := range map[string]string{"paillier": "{key_bits: 1024}", "bgv": "{scheme: bgv}"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			s, common := newSite(t), writeFile(t, "common.yaml", first)
			s.scenario = writeFile(t, "own.yaml", "base: "+common+"\ncrypto: "+crypto)
			s.cloud("--follow")
			r := s.robot("r1", "--follow", "--http", "127.0.0.1:0")
			r.next(1, "ok")

			line, effective := effectiveIn(1500 * time.Millisecond)
			replaceFile(t, common, strings.Replace(first, "kp: 1, ki: 4", "kp: 30, ki: 8", 1)+line)
			r.says("a new version has begun")
			replaceFile(t, common, "period: [")
			r.says("is refused; the version in use runs on.*not valid YAML")
			r.next(2, "ok")
			if r.metric("veriloop_scenario_rejected") != 1 || r.metric(`veriloop_robot_cloud_up{cloud="1"}`) != 1 || r.metric("veriloop_robot_latency_seconds_count") < 5 {
				t.Error("the metrics are wrong")
			}
			r.terminate(130)

			rows := r.rows("r1")
			rows = rows[slices.IndexFunc(rows, func(r row) bool { return r["status"] == "ok" }):]
			var rises []float64
			for i, now := range rows[1:] {
				rises = append(rises, math.Round(now.floats("u")[0]-rows[i].floats("u")[0]))
			}
			switched := slices.Index(rises, 0) + 1
			if !slices.Equal(slices.Compact(rises), []float64{1, 0, 2}) || rows[switched].time().Before(effective) {
				t.Errorf("the change at %v gave %v", effective, rows)
			}
			saved := must(filepath.Glob(r.path("rerun/*/scenario.yaml")))
			if len(saved) != 1 || !strings.Contains(string(must(os.ReadFile(saved[0]))), "kp: 30") {
				t.Errorf("the saved versions are %v", saved)
			}
		})
	}
}

func TestStatusSaysThatARobotCouldNotStart(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	statuses := watch(t, s.url, "plant/r1/status")
	s.scenario = writeFile(t, "s.yaml", "{period: 1, crypto: {scheme: bgv}, controller: {kp: 1}, plant: {type: khepera, port: no-such-port}}")
	s.robot("r1").exits(1)
	statuses.await(t, "plant/r1/status", "it could not start")
}

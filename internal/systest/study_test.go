package systest

import (
	"os"
	"path"
	"strconv"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
)

func TestEveryNewScenarioRuns(t *testing.T) {
	t.Parallel()
	list := veriloop(t, "new").exits(0).stdout.String()
	for line := range strings.Lines(list) {
		name := strings.Fields(line)[0]
		file := writeFile(t, path.Base(name)+".yaml", veriloop(t, "new", name).exits(0).stdout.String())
		if must(scenario.Load(file)).Robots[0].Plant.IsDevice() {
			continue // see equipment_test.go
		}
		if r, _ := runFast(t, 0, file, "--steps", "5"); r.Steps != 5 || r.Warnings != nil {
			t.Errorf("%s: got %+v", name, r)
		}
	}
	if !strings.Contains(list, "motor") {
		t.Errorf("the list is %q", list)
	}
	veriloop(t, "new", "motr").exits(2).says(`the nearest is "motor"`)
}

const lossy = "period: 0.1\nsteps: 30\nplant: {type: linear, continuous: true, A: -1, B: 1, noise: 0.01}\ncontroller: {kp: 2}\n" +
	"reference: {constant: 1}\nnetwork: {loss: 0.2}\ncrypto: {key_bits: 1024}\n"

func TestASweepsRowIsThatRun(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "s.yaml", lossy)
	p := veriloop(t, "sweep", file, "--vary", "network.delay=0,0.05", "--vary", "attack=none,offset", "--attack-from", "20", "--repeat", "2", "--seed", "7", "--out", ".").exits(0)
	rows := p.rows("sweep")
	if len(rows) != 8 {
		t.Fatalf("got %v", rows)
	}
	last := rows[7]
	r, _ := runFast(t, 3, file, "--set", "network.delay=0.05", "--attack", "offset", "--attack-from", "20", "--seed", "8")
	if last["network.delay"] != "0.05" || last["seed"] != "8" || last["outcome"] != "tampered" || last["tracking_rms"] != strconv.FormatFloat(r.Tracking.RMS, 'g', -1, 64) {
		t.Errorf("the row is %v, and the run gave %+v", last, r.Tracking)
	}
	veriloop(t, "sweep", file, "--vary", "steps=1,2", "--out", p.cmd.Dir).exits(2).says("never overwritten")
}

func TestAnInterruptedSweepKeepsItsRows(t *testing.T) {
	p := veriloop(t, "sweep", writeFile(t, "s.yaml", lossy), "--vary", "steps=5,6,10000000", "--out", ".")
	eventually(t, "two rows are written", func() bool {
		data, _ := os.ReadFile(p.path("sweep.csv"))
		return strings.Count(string(data), "\n") == 3
	})
	p.terminate(130)
	if rows := p.rows("sweep"); len(rows) != 2 || rows[1]["steps_done"] != "6" || !strings.Contains(string(must(os.ReadFile(p.path("report.html")))), "after 2 of 3 runs") {
		t.Errorf("got %v", rows)
	}
}

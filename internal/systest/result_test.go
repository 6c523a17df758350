package systest

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/record"
	provisioned "github.com/veriloop/veriloop/internal/site"
)

func runFast(t *testing.T, status int, args ...string) (record.Robot, []row) {
	t.Helper()
	p := veriloop(t, append([]string{"run", "--fast", "--out", ".", "--json"}, args...)...).exits(status)
	return p.summary().Robots[0], p.rows("r1")
}

func TestTheMainJob(t *testing.T) {
	r, rows := runFast(t, 0)
	if r.Steps != len(rows) || r.Steps <= 400 || r.Tracking.Max > 0.035 || *r.TwinGap > 0.0005 || *r.TwinGap == 0 {
		t.Errorf("got %+v: tracking %+v, twin %v", r, r.Tracking, *r.TwinGap)
	}
	audit(t, "khepera", rows)
}

func TestThePapersAttack(t *testing.T) {
	r, rows := runFast(t, 3, "paper", "--attack", "copy")
	last := rows[len(rows)-1]
	if k := *r.HaltedAt; k < 200 || k > 240 || r.Steps != int(k) || last["status"] != "tampered" || last["wheel_r"] != "0" || last["wheel_l"] != "0" {
		t.Errorf("got %+v, ending in %v", r, last)
	}
}

// The path has no licence, so it is read from beside the project if it is there.
func TestTheLaboratorysPath(t *testing.T) {
	t.Parallel()
	file := inRepo("../shared/data/lab-path.yaml")
	if _, err := os.Stat(file); err != nil {
		t.Skip("no reference material")
	}
	r, rows := runFast(t, 0, file)
	if r.Steps != 355 {
		t.Fatalf("got %+v", r)
	}
	// The paper's equations in the clear, sharing no code with the program.
	const ts, b, radius, axle = 0.15, 0.1, 0.021, 0.1047
	x, y, theta, xc := 0.0, 0.0, math.Pi, [2]float64{}
	for _, row := range rows {
		if gap := floats.Distance(row.floats("x")[:2], []float64{x, y}, 2); gap > 0.0005 {
			t.Fatalf("%v m apart at %v", gap, row)
		}
		sin, cos := math.Sincos(theta)
		e := [2]float64{row.floats("r")[0] - x - b*cos, row.floats("r")[1] - y - b*sin}
		u1, u2 := 0.2*xc[0]+4*e[0], 0.2*xc[1]+4*e[1]
		v, w := cos*u1+sin*u2, (cos*u2-sin*u1)/b
		scale := min(1, 38.7*radius/(math.Abs(v)+math.Abs(w)*axle/2))
		x, y, theta, xc = x+ts*scale*v*cos, y+ts*scale*v*sin, theta+ts*scale*w, [2]float64{xc[0] + ts*e[0], xc[1] + ts*e[1]}
	}
}

func TestECLibsTrace(t *testing.T) {
	_, rows := runFast(t, 0, inRepo("deployments/scenarios/eclib-pi.yaml"))
	want := readRows(t, inRepo("deployments/scenarios/eclib-pi.expected.csv"))
	if len(want) != 100 || !slices.EqualFunc(rows, want, func(a, b row) bool {
		return math.Abs(a.floats("y")[0]-b.floats("y")[0]) < 1e-3 && math.Abs(a.floats("u")[0]-b.floats("u")[0]) < 1e-3
	}) {
		t.Errorf("the traces differ; ours ends in %v", rows[len(rows)-1])
	}
}

func TestExamplesSettle(t *testing.T) {
	t.Parallel()
	for name, tolerance := range map[string]float64{"khepera": 0.03, "tank": 1e-3, "pendulum": 1e-3, "heater": 0.01, "cartpole": 0.01,
		"motor": 0.003, "swing-up": 0.01, "mpc-pendulum": 0.01} {
		t.Run(name, func(t *testing.T) {
			if _, err := exec.LookPath("python3"); err != nil && (name == "heater" || name == "cartpole") {
				t.Skip("no Python")
			}
			file := inRepo("deployments/scenarios/" + name + ".yaml")
			_, rows := runFast(t, 0, file)
			y := rows[len(rows)-1].floats("y")
			r := append(rows[len(rows)-1].floats("r"), make([]float64, len(y))...)[:len(y)]
			audit(t, file, rows)
			if floats.Distance(y, r, 2) > tolerance {
				t.Errorf("ends at %v, for %v", y, r)
			}
		})
	}
}

func TestThirtyTwoStates(t *testing.T) {
	matrix := func(rows, cols int) string {
		m := make([][]float64, rows)
		for i := range rows * cols {
			m[i/cols] = append(m[i/cols], math.Sin(float64(i*i+rows))/40)
		}
		return string(must(json.Marshal(m)))
	}
	file := writeFile(t, "s.yaml", fmt.Sprintf("period: 1\nsteps: 5\nplant: {type: linear, A: 0.9, B: 1, x0: 500}\n"+
		"controller: {type: statespace, A: %s, B: %s, C: %s}\ncrypto: {gain_delta: 1e-9}", matrix(32, 32), matrix(32, 1), matrix(1, 32)))
	_, rows := runFast(t, 0, file)
	audit(t, file, rows)
	if len(rows[4].floats("xc")) != 32 || rows[4]["u1"] == "0" {
		t.Errorf("ends in %v", rows[4])
	}
}

// Files of version 1 must open in every release: never change testdata/v1. The
// script stored.txtar covers the other formats.
func TestStoredVersion1(t *testing.T) {
	saved := must(os.ReadFile("testdata/v1/results/summary.json"))
	var summary record.Summary
	check(t, json.Unmarshal(saved, &summary))
	keepsFields(t, parseJSON(saved), parseJSON(must(files.JSON(summary))))
	scenario, rows := must(filepath.Abs("testdata/v1/scenario.yaml")), readRows(t, "testdata/v1/results/r1.csv")
	_, now := runFast(t, 3, scenario, "--attack", "offset", "--attack-from", "4")
	if !slices.EqualFunc(rows, now, func(old, now row) bool {
		return len(old) == len(now) && old["status"] == now["status"] && floats.EqualApprox(old.floats("u"), now.floats("u"), 1e-9)
	}) {
		t.Errorf("the rows became %v", now)
	}

	config := must(provisioned.LoadConfig("testdata/v1/fleet/broker/broker.yaml"))
	if got := fmt.Sprint(config.Listeners, len(config.Identities), config.TLS.ClientCAs != nil); got != "[ssl://:8883] 3 true" {
		t.Errorf("the broker's configuration became %s", got)
	}
	c := must(provisioned.Credentials{Dir: "testdata/v1/fleet/clients/r1"}.Link("ssl://localhost", "r1"))
	if c.TLS.GetClientCertificate == nil || len(c.Password) != 26 {
		t.Error("a client's credentials did not load")
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	t.Parallel()
	commands := 0
	for line := range strings.Lines(veriloop(t, "__complete", "").exits(0).stdout.String()) {
		if name, _, isCommand := strings.Cut(line, "\t"); isCommand && name != "help" {
			commands++
			if !strings.Contains(veriloop(t, name, "--help").exits(0).stdout.String(), "Examples:\n  ") {
				t.Errorf("%s has no example", name)
			}
		}
	}
	if commands < 14 {
		t.Errorf("completion lists %d commands", commands)
	}
}

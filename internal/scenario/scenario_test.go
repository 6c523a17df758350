package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/internal/plan"
)

// loadPlan reads a scenario that lies beside the named files.
func loadPlan(t *testing.T, source string, files ...string) (*plan.Plan, error) {
	dir := t.TempDir()
	for files = append(files, "s.yaml", source); len(files) > 0; files = files[2:] {
		if err := os.WriteFile(filepath.Join(dir, files[0]), []byte(files[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "s.yaml"))
}

// load is loadPlan for a scenario of one robot.
func load(t *testing.T, source string, files ...string) (*plan.Robot, error) {
	return onlyRobot(loadPlan(t, source, files...))
}

func loadRobot(name string, assignments ...string) (*plan.Robot, error) {
	return onlyRobot(Load(name, assignments...))
}

func onlyRobot(p *plan.Plan, err error) (*plan.Robot, error) {
	if err != nil {
		return nil, err
	}
	return p.Robots[0], nil
}

const (
	wheeled = "period: 0.15\nplant: {type: diffdrive}\n"
	pi      = "controller: {type: pi, kp: 4, ki: 0.2}\n"
	double  = "period: 0.1\nplant: {type: linear, A: [[1, 0.1], [0, 1]], B: [0, 0.1], C: [1, 0]}\n"
	program = "period: 0.1\nplant: {type: exec, command: [p]}\n"
)

func TestBuiltIns(t *testing.T) {
	khepera, err1 := loadRobot(Default)
	paper, err2 := loadRobot(Paper)
	if err1 != nil || err2 != nil {
		t.Fatal(err1, err2)
	}
	if khepera.Steps <= 400 || khepera.Scheme.KeyBits != 2048 || khepera.Checks.Decoys != 1 || khepera.Checks.NoFingerprint || khepera.Warnings != nil {
		t.Errorf("khepera is %+v", khepera)
	}
	if !reflect.DeepEqual(khepera.Law.Stages(), paper.Law.Stages()) || !reflect.DeepEqual(khepera.Reference, paper.Reference) || paper.Scheme.KeyBits != 1024 || len(paper.Warnings) != 3 {
		t.Errorf("paper is %+v", paper)
	}
	var results []string
	for _, d := range paper.Checks.Pool {
		decoy, err := paper.Law.Stages()[0].Encode(d[:2], d[2:4], d[4:])
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, fmt.Sprint(paper.Law.Stages()[0].Decode(paper.Law.Stages()[0].Apply(decoy))))
	}
	if got := strings.Join(results, "; "); got != "[0.075 0.075] [2 2]; [4.85 4.85] [-3 -3]" {
		t.Errorf("the paper's decoys give %s", got)
	}
}

func TestSavedFormsGiveTheSameScenario(t *testing.T) {
	want, _ := load(t, wheeled+pi)
	for _, source := range []string{
		"\ufeff---\r\nversion: 1.0\r\nperiod: 150ms\r\nplant:\r\n\ttype: DiffDrive\r\ncontroller:\r\n\tkp:\t4\r\n\tki: 2e-1\r\ncrypto: {delta: 1e-4}\r\n",
		"{\n\t\"period\": \"0.15 s\",\n\t\"plant\": {},\n\t\"controller\": {\"kp\": [4, 4], \"ki\": [[0.2, 0], [0, 0.2]]}\n}",
		"# Gr\xf6\xdfe\n" + wheeled + "controller: {kp: kp.csv, ki: .2}\nreference: none\nverify: {fingerprint: yes}\n",
		wheeled + "controller: {<<: {kp: 9, ki: 0.2}, kp:\u00a04}\nreference:\n",
	} {
		got, err := load(t, source, "kp.csv", "4;0\n0;4,0\n")
		if err != nil || got.Period != 150*time.Millisecond || !reflect.DeepEqual(got.Law.Stages(), want.Law.Stages()) || !reflect.DeepEqual(got.Checks, want.Checks) {
			t.Errorf("%q: %v", source, err)
		}
	}
}

func TestShapesAreInferred(t *testing.T) {
	for source, want := range map[string]string{
		double + "controller: {type: statespace, D: -2}":                                            "{0 0 1 1} [[-2]]",
		double + "controller: {type: statespace, D: -2, F: [1, 3]}\nreference: {samples: [[1, 2]]}": "{0 2 1 1} [[1 3 -2]]",
		double + "controller: {type: statespace, A: [[1, 2], [3, 4]], B: [5, 6], C: [7, 8], D: 0}":  "{2 0 1 1} [[1 2 5] [3 4 6] [7 8 0]]",
		double + "controller: {type: pid, kd: 1}":                                                   "{2 1 1 1} [[1 0 0.1 -0.1] [0 0 1 -1] [0 -10 10 -10]]",
		wheeled + "controller: {type: statespace, A: 1, B: [2, 3], C: [4, 5], D: 0}":                "{1 0 2 2} [[1 2 3] [4 0 0] [5 0 0]]",
		program + "controller: {type: statespace, D: [1, 2, 3]}":                                    "{0 0 3 1} [[1 2 3]]",
		program + "controller: {kp: 1}\nreference: {constant: [1, 2]}":                              "{2 2 2 2}",
	} {
		if s, err := load(t, source); err != nil {
			t.Errorf("%q: %v", source, err)
		} else if got := fmt.Sprint(s.Law.Shape(), s.Law.Stages()[0].Gains()); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s", source, got)
		}
	}
}

func TestReferences(t *testing.T) {
	s, err := load(t, wheeled+pi+"reference: {poses: p.csv}", "p.csv", "t,x,y,theta\n0,1,2,0\n0.1,1.5,2,0\n")
	if err != nil || s.Steps != 2 || fmt.Sprint(s.Reference.At(0), s.Reference.At(99), s.Start()) != "[1.1 2] [1.6 2] {1 2 0}" {
		t.Fatalf("got %+v, %v", s, err)
	}
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "advances by 0.1 s") {
		t.Errorf("the warnings are %q", s.Warnings)
	}
	if m := (&plan.Plan{Robots: []*plan.Robot{s}}).Clones(9).SideBySide().Robots[1]; m.Start() == s.Start() || m.Reference.At(0)[0]-m.Start().X > 0.1001 {
		t.Errorf("the second robot starts at %v, for %v", m.Start(), m.Reference.At(0))
	}
}

func TestBadGainsAreWarnedOf(t *testing.T) {
	s, err := load(t, double+"controller: {kp: 0.00004, ki: 0.00025}")
	if got := fmt.Sprint(s.Warnings); err != nil || !strings.Contains(got, "to zero, such as 4e-05 from r1 to u1") || !strings.Contains(got, "becomes 0.0003") {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestErrorsNameLineAndCause(t *testing.T) {
	bomb := "a0: &a0 [1, 1]\n"
	for i := range 60 {
		bomb += fmt.Sprintf("a%d: &a%d [*a%d, *a%d]\n", i+1, i+1, i, i)
	}
	for source, want := range map[string]string{
		"":                                          "the file is empty",
		"- 1":                                       ":1: expected keys",
		"a: [1":                                     "not valid YAML",
		bomb:                                        "expands to more than",
		"plant: &a [*a]":                            "expands to more than",
		strings.Repeat("#", 5<<20):                  "limit of 4 MiB",
		"version: 2\nnew: 1":                        ":1: version: 2 is not supported",
		"plant: {}\n" + pi:                          "period: a value is required",
		"period: 0\nplant: {}\n" + pi:               ":1: period: must be positive",
		"period: fast":                              `"fast" is not a time`,
		wheeled + "contoller: {}":                   `:3: unknown key "contoller"; the nearest is "controller"`,
		wheeled + pi + "period: 1":                  `:4: the key "period" appears twice`,
		wheeled + pi + "---\nsteps: 1":              "a second document",
		wheeled + pi + "steps: 1.5":                 "whole number",
		wheeled + "controller:\n  kp: 0,2":          `:4: controller.kp: "0,2" is not a number`,
		wheeled + "controller: {kp: .nan}":          `".nan" is not a number`,
		wheeled + "controller: {kp: 1e30}":          "overflows the encoding",
		wheeled + "controller: {kp: k.csv}":         "k.csv: no such file",
		wheeled + "controller: {type: fuzzy}":       "not one of pi, pid, statespace",
		wheeled + "controller: {kp: [1,2,3]}":       "is 1×3, but must be 2×2",
		wheeled + "controller: {kp: [[1, 2], [3]]}": "row 2 has 1 values",
		wheeled + pi + "crypto: {key_bits: 512}":    "from 1024 to 4096",
		wheeled + pi + "crypto: {delta: 0}":         "crypto.delta: must be positive",
		wheeled + pi + "verify: {decoys: 0, fingerprint: false}":                                   "nothing would be verified",
		wheeled + pi + "verify: {pool: [{xc: [1]}]}":                                               "has 1 value, but must have 2",
		wheeled + pi + "reference: {constant: 1}":                                                  "r has 1 values, but the controller takes 2",
		wheeled + pi + "reference: {constant: 1, samples: [1]}":                                    "give one",
		wheeled + pi + "reference: {waypoints: [[1, 1], [1, 1]]}":                                  "two different waypoints",
		"period: 1\nplant: {type: linear, A: [1, 2], B: 1}\n" + pi:                                 "plant.A: is 1×2",
		"period: 1\nplant: {type: linear, A: 1, B: [1, 2]}\n" + pi:                                 "as many inputs as outputs",
		"period: 1\nplant: {type: exec, command: python3 p.py}\n" + pi:                             "must list a program",
		"period: 1\nplant: {type: exec, command: [p], inputs: 80}\n" + pi + "verify: {decoys: 63}": "the limit is 4194304",
	} {
		if _, err := load(t, source); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "s.yaml") {
			t.Errorf("%.80q: want %q, got %v", source, want, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	paper, _ := builtin.ReadFile("builtin/paper.yaml")
	f.Add(string(paper))
	f.Add(double + "controller: {type: statespace, A: [[1, 2], [3, 4]], B: [5, 6], C: [7, 8], F: 1, x0: [1, 2]}\nreference: {samples: [1, 2]}")
	f.Add(program + "controller: {type: pid, kp: [1, 2], kd: [[1, 0], [0, 1]]}")
	f.Add(program + "controller: {type: mpc, horizon: 2, A: [[1, 1], [0, 1]], B: [0, 1], Q: [1, 0], R: 1, u_max: 1, x_min: [null, -1], u_ref: 0}")
	f.Add(program + "controller: {type: network, model: 'builtin:pendulum', input: [e, u], scale: 2}\ncrypto: {scheme: bgv, delta: 1e-4}")
	f.Add("period: 1\nplant: {type: ode, dx: [x2, u1], y: x1}\ncontroller: {type: nonlinear, states: 1, terms: [xc1, r1*y1], K: [[1, 2], [3, 4]]}")
	f.Add("period: 1\nplant: {type: tf, num: 1, den: [1, -1], continuous: false}\ncontroller: {type: tf, num: [1, 1], den: [1, 0.1, 0], continuous: true}\ncrypto: {scheme: bgv}")
	path := filepath.Join(f.TempDir(), "s.yaml")
	f.Fuzz(func(t *testing.T, source string) {
		if strings.ContainsAny(source, `/\!`) { // keep file names inside the empty folder
			t.Skip()
		}
		root, err := yamlfile.Parse(path, source)
		if err != nil {
			return
		}
		if s, err := onlyRobot(read(path, root)); err == nil && (len(s.Reference.At(0)) != s.Law.Shape().References || len(s.InitialState) != s.Law.Shape().States) {
			t.Fatalf("accepted %+v", s)
		}
	})
}

package scenario

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/control/network"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/shared/law"
)

// said returns the error, or else the warnings about files.
func said(s *plan.Robot, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	return strings.Join(slices.DeleteFunc(s.Warnings, func(w string) bool {
		return !strings.HasPrefix(w, "reference.") && !strings.HasPrefix(w, "controller.")
	}), "\n")
}

// A case gives the loop of its clean.yaml, or else the message that is listed here.
func TestFilesAsPeopleBringThem(t *testing.T) {
	messages := map[string]string{
		"heading-degrees-named":       "write poses: {file: route.csv, angle_unit: deg}",
		"heading-from-north-raceline": "90° off the direction of travel, as if zero were along y and not x\nhint: let the heading follow the path, with waypoints: race.csv",
		"formula-not":                 "write not (t > 2), or else (not t) > 2",
		"mpc-model-taken-as-discrete": "add continuous: true to the controller",
		"motive-y-up":                 "so the floor is z and x",
		"latlon-comment":              "latitude and longitude",
		"not-heading-timestamp":       "column 3 (1700000400, …) looks like a timestamp",
		"octave-two-variables-path":   "2 variables: route, obstacles\nhint: choose one, as in waypoints: \"legs.txt:route\"",
		"reversal-out-and-back":       "turns back on itself at waypoint 2, so r would jump 0.2 m",
		"tab-among-two-spaces":        "scenario.yaml:6: this line is indented with a tab",
		"time-gap-later":              "r.csv:4: the time column advances by 0.4 s",
		"time-repeated-first":         "r.csv:3: the time column advances by 0 s",
		"total-row":                   `stops.csv:5: "Total" marks a row that sums up`,
	}
	cases, err := filepath.Glob("testdata/cases/*")
	if err != nil || len(cases) <= len(messages) {
		t.Fatal(cases, err)
	}
	for _, dir := range cases {
		got, err := loadRobot(filepath.Join(dir, "scenario.yaml"))
		message, listed := messages[filepath.Base(dir)]
		if s := said(got, err); !strings.Contains(s, message) || (!listed && s != "" && !strings.Contains(s, "skipped")) {
			t.Errorf("%s: want %q, got %s", dir, message, s)
		}
		if listed || err != nil {
			continue
		}
		want, err := loadRobot(filepath.Join(dir, "clean.yaml"))
		if err != nil {
			t.Fatal(err)
		}
		tolerance := 1e-9
		if data, err := os.ReadFile(filepath.Join(dir, "tolerance.txt")); err == nil {
			tolerance, _ = strconv.ParseFloat(strings.TrimSpace(string(data)), 64)
		}
		if !reflect.DeepEqual(got.Plant.Model, want.Plant.Model) || !sameLaw(t, got, want, tolerance) {
			t.Errorf("%s: the plant or the law differs", dir)
		}
		for k := range want.Steps {
			if a, b := got.Reference.At(k), want.Reference.At(k); !slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= tolerance }) {
				t.Errorf("%s: r is %v at step %d, not %v", dir, a, k, b)
			}
		}
	}
}

// sameLaw compares a network, which is quantised in its own way, by what it computes.
func sameLaw(t *testing.T, got, want *plan.Robot, tolerance float64) bool {
	if _, isNetwork := got.Design.(network.Network); !isNetwork {
		return reflect.DeepEqual(got.Law.Stages(), want.Law.Stages())
	}
	in := law.Signals{Y: []float64{0.75}}
	a, err1 := got.Law.Exact(in)
	b, err2 := want.Law.Exact(in)
	if err1 != nil || err2 != nil {
		t.Fatal(err1, err2)
	}
	return floats.EqualApprox(a.U, b.U, tolerance)
}

func TestAPolicyNamesItsOutputAndTakesItsWeightsAlong(t *testing.T) {
	s, err := Load("testdata/cases/onnx-weights-beside/scenario.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(s.Files); !strings.Contains(got, `policy.onnx: the output is "actions"`) {
		t.Errorf("the notes are %s", got)
	}
	b, err := s.Source.Bundle("scenario.yaml")
	if err != nil || filepath.Base(b.Files["policy.onnx.data"]) != "policy.onnx.data" {
		t.Errorf("the bundle has %v: %v", b.Files, err)
	}
}

const oven = "period: 0.1\nplant: {type: linear, A: 0.9, B: 0.1}\ncontroller: {kp: 1}\n"

func TestLongFormsAndFormulas(t *testing.T) {
	const log = "stamp,pos_x,pos_y,h\n1700000000000000000,0,0,179\n1700000000300000000,-30,0,-179\n1700000000450000000,-30,0,-179\n"
	for _, c := range []struct{ source, file, want string }{
		{wheeled + pi + "reference: {poses: {file: f.csv, x: pos_x, y: pos_y, theta: 4, unit: mm, angle_unit: deg, time: stamp}}", log,
			"[-0.1 0.0017] [-0.115 0] [-0.13 -0.0017] [-0.13 -0.0017]"},
		{wheeled + pi + "reference: {waypoints: {file: f.csv, unit: mm, time: 1}}", log, "[-0.1 0] [-0.115 0] [-0.13 0] [-0.13 0]"},
		{oven + "reference: {samples: {file: f.csv, time: t}}", "t,r\n0,0\n0,2\n0.2,4\n0.2,1\n", "[2] [3] [1] [1]"},
		{oven + "reference: {samples: {file: f.csv, r: b, time: a, time_unit: ms}}", "a,b,c\n0,0,9\n300,6,9\n", "[0] [2] [4] [6]"},
		{oven + "reference: {samples: f.csv:ref}", "ref = [1 2 3];\nother = [4 5];", "[1] [2] [3] [3]"},
		{double + "controller: {type: statespace, D: -1, F: 1}\nreference: {samples: f.csv}", "1 2 3 4", "[1] [2] [3] [4]"},
		{oven + "reference: {samples: [1 2 3]}", "", "[1] [2] [3] [3]"},
		{oven + "reference: {formula: 't < 0.15 ? 1 : 10*t'}", "", "[1] [1] [2] [3]"},
		{wheeled + pi + "reference: {formula: [t, 2]}", "", "[0 2] [0.15 2] [0.3 2] [0.45 2]"},
	} {
		s, err := loadPlan(t, c.source, "f.csv", c.file)
		if said(onlyRobot(s, err)) != "" {
			t.Errorf("%s: %s", c.source, said(onlyRobot(s, err)))
			continue
		}
		var got []string
		for k := range 4 {
			r := s.Robots[0].Reference.At(k)
			for i, x := range r {
				r[i] = math.Round(x*1e4)/1e4 + 0
			}
			got = append(got, fmt.Sprint(r))
		}
		if strings.Join(got, " ") != c.want || (c.file != "") != (len(s.Files) > 0) || !s.Robots[0].Reference.Moves() {
			t.Errorf("%s: got %v, having read %q", c.source, got, s.Files)
		}
	}
}

func TestReferencesThatAreRefusedOrDoubted(t *testing.T) {
	const sideways = "x,y,a\n0,0,0\n0,0.01,0\n0,0.02,0\n0,0.03,0\n"
	for _, c := range []struct{ reference, file, want string }{
		{"{poses: f.csv}", strings.Replace(sideways, "a", "yaw", 1), "error: "},
		{"{poses: {file: f.csv, theta: a}}", sideways, "; if that is a mistake"},
		{"{poses: [[0, 0, 90], [0, 0.01, 90]]}", "", "looks like degrees"},
		{"{poses: {file: f.csv, theat: a}}", sideways, `the nearest is "theta"`},
		{"{poses: f.csv}", "0,0,0\n10,0,0\n20,0,0\n", "goes at 66.7 m/s"},
		{"{poses: f.csv}", "0,0,1\n0.01,0,1\n0.02,0,1\n0.03,0,1\n", "waypoints: {file: f.csv, x: "},
		{"{poses: f.csv}", "0,0,0\n0.15,0.01,0.4\n0.3,0.02,0.8\n0.45,0.03,1.2\n", "waypoints: {file: f.csv, x: _, y: _, time: _}"},
		{"{poses: {x: 1}}", "", "poses.file: a value is required"},
		{"{waypoints: {file: f.csv, time: t}, speed: 1}", "t,x,y\n0,0,0\n1,1,1\n", "sets the pace"},
		{"{waypoints: {file: f.csv, time: t}}", "t,x,y\n0,0,0\n1e9,1,1\n", "time_unit: ns}"},
		{"{waypoints: f.csv}", "0,0\n0.5,0\n1,0\n0.7,0\n0.2,0\n", "turns back on itself at waypoint 3 ("},
		{"{waypoints: [[0, 0], [0.5, 0], [0, 0.1]], speed: 0.5}", "", "near waypoint 2"},
		{"{formula: [y1, 0]}", "", "y1"},
		{"{formula: [1/t, 0]}", "", "at t = 0"},
	} {
		if got := said(load(t, wheeled+pi+"reference: "+c.reference, "f.csv", c.file)); !strings.Contains(got, c.want) || (c.want[0] == ';' && strings.HasPrefix(got, "error")) {
			t.Errorf("%s: want %q, got %s", c.reference, c.want, got)
		}
	}
}

func TestAnyNumberMayBeAFraction(t *testing.T) {
	s, err := load(t, "period: 1/8\nplant: {type: linear, A: pi/4, B: 1/2}\ncontroller: {kp: 1}")
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprintf("%v %.4f %v", s.Period, s.Plant.Model.A, s.Plant.Model.B); got != "125ms [[0.7854]] [[0.5]]" {
		t.Errorf("got %s", got)
	}
}

func TestPastedMatricesKeepTheirLines(t *testing.T) {
	for _, a := range []string{
		"[1 2; 3 4]", "[1, 2; 3, 4];", "[1 2\n      3 4]", "[1 3; 2 4]'", "[ 1 4/2 ;  % first\n 3 4 ]  # A", "\n    [1 2;\n     3 4];",
		"[[1. 2.]\n [3. 4.]]", "array([[1., 2.],\n       [3., 4.]])", "np.array([[1, 2], [3, 4]])", "\n    - [1 2]\n    - [3 4]",
		"[[1, 4/2], [6 / 2, 2^2]]", "[pi/pi 2; 3 4]", "[[1, sqrt(4)], [3, 4]]",
	} {
		source := "period: 1\nplant:\n  type: linear\n  A: " + a + "\n  B: [0; 1]\ncontroller: {type: statespace, D: [1 2]}\n"
		if s, err := load(t, source); err != nil || fmt.Sprint(s.Plant.Model.A, s.Plant.Model.B) != "[[1 2] [3 4]] [[0] [1]]" {
			t.Errorf("%q: %v", a, err)
		}
		if got := said(load(t, source+"oops: 1")); !strings.Contains(got, fmt.Sprintf(":%d: unknown key \"oops\"\n", strings.Count(source, "\n")+1)) {
			t.Errorf("%q: %s", a, got)
		}
	}
	for source, want := range map[string]string{
		"period: 1\nplant:\n  A: [1 2;\n      3]":                     "s.yaml:4: row 2 has 1 value",
		"period: 1\nplant:\n  type: linear\n\tA: 1\n  B: 1\n" + pi:    "s.yaml:4: this line is indented with a tab",
		"period: 1\nplant:\n  x0:\n\taxle: 1\n" + pi:                  "tab",
		"period: 1\nplant: {type: linear, A: 1, B: 1, D: 0.5}\n" + pi: "plant.D: must be zero",
		"period: 1\n\tplant: {}\n" + pi:                               "s.yaml:2: this line is indented with a tab",
		wheeled + "controller: {type: statespace, D: [0,5 1,5; 1 2]}": "both commas and spaces",
	} {
		if got := said(load(t, source)); !strings.Contains(got, want) {
			t.Errorf("%q: want %q, got %s", source, want, got)
		}
	}
}

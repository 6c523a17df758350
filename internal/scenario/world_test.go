package scenario

import (
	"fmt"
	"strings"
	"testing"
)

const twoInAWorld = `
period: 1
controller: {type: statespace, D: [[1, 1]]}
world: {type: ode, x0: [0, 0, 0, 0], dx: ["x[3..4]", u - load]}
params: {load: 0}
`

func TestRobotsShareOutAWorldsSignals(t *testing.T) {
	p, err := loadPlan(t, twoInAWorld+"safe_input: 3\nrobots: {a: {params: {load: 1}}, b: {plant: {type: part, y: [4, 1], noise: 0.1}, safe_input: 5}}")
	if err != nil {
		t.Fatal(err)
	}
	a, b := p.Robots[0].Plant.Part, p.Robots[1].Plant.Part
	if got := fmt.Sprint(a.Y, a.U, b.Y, b.U, p.World.SafeInput); got != "[0 2] [0] [3 0] [1] [3 5]" || p.Warnings != nil {
		t.Errorf("got %s, and the warnings %q", got, p.Warnings)
	}
}

func TestAStartMayBeARangeThatNamesNoParam(t *testing.T) {
	for _, x0 := range []string{"1..4", "2*(1..4)/2", `[1, "2..4"]`} {
		p, err := loadPlan(t, twoInAWorld+"robots: 2")
		if err == nil {
			p, err = With(p, "world.x0="+x0)
		}
		if err != nil || fmt.Sprint(p.World.Plant.X0) != "[1 2 3 4]" {
			t.Errorf("%s gives %v", x0, err)
		}
	}
}

func TestASiteWhoseRobotsAreAllRealHasNoWorld(t *testing.T) {
	p, err := loadPlan(t, twoInAWorld+"robots: 2\nplant: {type: exec, command: [driver], outputs: 2}")
	if err != nil || p.World != nil || p.Coupled() {
		t.Errorf("got %+v, %v", p, err)
	}
}

func TestMistakesInAWorldOrAMetricAreNamed(t *testing.T) {
	for assignment, want := range map[string]string{
		"robots={a: {plant: {u: 2}}, b: }":                  "its input 2 belongs to both a and b",
		"robots={a: {plant: {y: [1, 5]}}, b: }":             "is 5, but the world has 4 outputs",
		"robots={a: {plant: {y: []}}, b: }":                 "has none of the world's 4 outputs",
		"robots={a: {world: {x0: 1}}, b: }":                 "is the same for all robots",
		"robots={a: {params: {load: [1, 2]}}, b: }":         "the param load has 1 value for b, and 2 for another robot",
		"world.noise=0.1":                                   "belongs to each robot",
		"world.type=diffdrive":                              "is not one of linear, tf, ode, exec",
		"world={type: exec, command: [p]}":                  "must be a simulation",
		"world={type: exec, command: [p], simulated: true}": "needs inputs and outputs",
		"world.x0=[load/0, 0, 0, 0]":                        "not a finite number",
		"metrics={of: y1}":                                  "must be a number, but has 2 entries",
		"metrics={of: max(y3)}":                             "is a signal that no robot has",
		"metrics={of: max(y)}":                              "write y1",
		"metrics={of: max(y1), limit: 1}":                   `unknown key "limit"`,
		"metrics=[{of: max(y1)}, {of: max(y1)}]":            `two are named "max(y1)"`,
		"robots={file: r.csv, a: {params: {load: 1}}}":      "is a table, and so has no keys for one robot",
		"world=": "plant: a value is required",
	} {
		p, err := loadPlan(t, twoInAWorld+"robots: 2")
		if err == nil {
			_, err = With(p, assignment)
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v", assignment, err)
		}
	}
}

func TestAParamThatARobotLacksCountsAsZeroWithAWarning(t *testing.T) {
	p, err := loadPlan(t, strings.Replace(twoInAWorld, "params: {load: 0}", "robots: {a: {params: {load: 1}}, b: }", 1))
	if err != nil || !strings.Contains(fmt.Sprint(p.Warnings), "the robot b has no param load") {
		t.Errorf("got %+v, %v", p, err)
	}
}

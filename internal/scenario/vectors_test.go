package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
)

// rounds runs all robots in the clear, and returns their rows in each period.
func rounds(t *testing.T, p *plan.Plan, periods int) (all [][]sim.Row, _ error) {
	t.Helper()
	stepper := sim.NewStepper(p.Robots, sim.Unrounded, plan.Opening{})
	defer stepper.Stop()
	if err := stepper.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	for k := range periods {
		rows, err := stepper.Round(t.Context(), k)
		if err != nil {
			return all, err
		}
		all = append(all, rows)
	}
	return all, nil
}

func mustRun(t *testing.T, source string, periods int, files ...string) [][]sim.Row {
	t.Helper()
	p, err := loadPlan(t, source, files...)
	if err != nil {
		t.Fatal(err)
	}
	all, err := rounds(t, p, periods)
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestVectorsGiveWhatTheirEntriesGive(t *testing.T) {
	const entries = `
period: 0.1
plant: {type: ode, x0: [1, 2], dx: ["u1 - 3*sin(x2)", "u2 - 4*sin(x1)"], y: [2*x1, 2*x2], disturbance: [0.5*t, 0.25*t]}
controller: {type: nonlinear, terms: [r1 - y1, r2 - y2, (r1 - y1)^3, (r2 - y2)^3], K: [[1, 0, 0.01, 0], [0, 1, 0, 0.01]]}
reference: {formula: [sin(1*t), sin(2*t)]}`
	const vectors = `
period: 0.1
params: {pull: pull.csv, wind: [1/2, 1/4]}
plant:
  type: ode
  x0: [1, 2]
  inputs: 2
  let: {other: "x[[2, 1]]", gust: wind*t}
  dx: u - pull*sin(other)
  y: 2*x
  disturbance: gust
controller: {type: nonlinear, let: {e: r - y}, terms: [e, e^3], K: [[1, 0, 0.01, 0], [0, 1, 0, 0.01]]}
reference: {formula: "sin((1..2)*t)"}`
	want, got := mustRun(t, entries, 10)[9][0], mustRun(t, vectors, 10, "pull.csv", "pull\n3\n4\n")[9][0]
	if !slices.Equal(got.Y, want.Y) || !slices.Equal(got.U, want.U) {
		t.Errorf("got %v and %v, want %v and %v", got.Y, got.U, want.Y, want.U)
	}
}

func TestANetworkTakesVectors(t *testing.T) {
	var inputs [][]float64
	for _, keys := range [][]string{{"controller.input=[y]"}, {"controller.let={half: y/2}", "controller.input=2*half"}} {
		p, err := Load("policy", keys...)
		if err != nil {
			t.Fatal(err)
		}
		all, err := rounds(t, p, 3)
		if err != nil {
			t.Fatal(err)
		}
		inputs = append(inputs, all[2][0].U)
	}
	if !slices.Equal(inputs[0], inputs[1]) {
		t.Errorf("got %v", inputs)
	}
}

// street has four members, whose y is 1, 2, 4 and 8.
func street(controller string) string {
	return `
period: 1
plant: {type: linear, A: 1, B: 1}
robots: {a: {plant: {x0: 1}}, b: {plant: {x0: 2}}, c: {plant: {x0: 4}}, d: {plant: {x0: 8}}}
controller: {type: team, ` + controller + "}\n"
}

func recorded(rows []sim.Row) (all [][]float64) {
	for _, row := range rows {
		all = append(all, row.Recorded)
	}
	return all
}

func TestNamedResults(t *testing.T) {
	for result, want := range map[string]string{
		"{of: own}":                                                     "[[15] [15] [15] [15]]",
		"{of: pair}":                                                    "[[10 -15] [10 -15] [10 -15] [10 -15]]",
		"{of: own, weights: before}":                                    "[[0] [1] [3] [7]]",
		"{of: pair, weights: chain}":                                    "[[0 0] [1 -1] [2 -2] [3 -4]]",
		"{of: own, weights: {from: c}}":                                 "[[4] [4] [4] [4]]",
		"{of: v1, weights: {from: [d, a]}}":                             "[[9] [9] [9] [9]]",
		"{of: own, weights: {from: [d, a]}, each: true}":                "[[1 8] [1 8] [1 8] [1 8]]",
		"{of: own, weights: ring, each: true}":                          "[[2 8] [1 4] [2 8] [1 4]]",
		"{of: own, weights: before, each: true}":                        "[[0 0 0] [1 0 0] [1 2 0] [1 2 4]]",
		"{of: own, weights: {edges: [[b, c, 10], [a, b]]}}":             "[[2] [41] [20] [0]]",
		"{of: own, weights: {edges: [[b, c, 10], [a, b]]}, each: true}": "[[2 0] [1 40] [20 0] [0 0]]",
		"{of: own, weights: [[0, 1, 0, 0], [0, 0, 0, 0], [2, 0, 0, 1], [0, 0, 0, 1]]}": "[[2] [0] [10] [8]]",
	} {
		source := street("share: {own: y1, pair: [seat, -y1]}, results: {first: {of: own}, it: " + result + "}, u: 0, record: it")
		if got := fmt.Sprint(recorded(mustRun(t, source, 1)[0])); got != want {
			t.Errorf("%s: got %s, want %s", result, got, want)
		}
	}
}

// A worker that knows no names is given the matrix.
func TestNamedResultsAreThePlainMatrix(t *testing.T) {
	named, err1 := loadPlan(t, street("share: {own: y1}, results: {it: {of: own, weights: before}}, u: 0"))
	plain, err2 := loadPlan(t, street("share: y1, K: [[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0]], u: 0"))
	if err1 != nil || err2 != nil {
		t.Fatal(err1, err2)
	}
	if !slices.Equal(named.Team.Digest(), plain.Team.Digest()) {
		t.Error("the digests differ")
	}
	for name, want := range map[string]string{"formation": "05050f888a8f917a", "charging": "873bac2e6c8ee7bf"} {
		if p, err := Load(name); err != nil || fmt.Sprintf("%.8x", p.Team.Digest()) != want {
			t.Errorf("%s no longer has its released digest: %v", name, err)
		}
	}
}

func TestMembersThatAreAlikeHaveTheirOwnSeats(t *testing.T) {
	const source = "period: 1\nrobots: 3\nplant: {type: linear, A: 1, B: 1}\n" +
		"controller: {type: team, let: {mine: 10*seat + k}, share: mine, weights: chain, u: 0, record: [mine, z]}"
	if got := fmt.Sprint(recorded(mustRun(t, source, 3)[2])); got != "[[12 0] [22 12] [32 22]]" {
		t.Errorf("got %s", got)
	}
}

func TestAMeterOnlyReports(t *testing.T) {
	for _, plant := range []string{"{B: null, x0: 3}", "{type: ode, A: null, B: null, dx: 0, y: 3}"} {
		source := `
period: 1
safe_input: [1]
names: {u: [power]}
plant: {type: linear, A: 1, B: 1}
controller:
  type: team
  share: {room: 0, wants: [1, 2]}
  results: {free: {of: room, weights: {from: meter}}, wanted: {of: wants}}
  u: dot(free, wanted)
  u_max: [100]
robots:
  car: {}
  meter: {plant: ` + plant + `, controller: {share: {room: [y1, 10], wants: 0}, u: []}}`
		rows := mustRun(t, source, 2)[1]
		if !slices.Equal(rows[0].U, []float64{23}) || len(rows[1].U) != 0 {
			t.Errorf("%s: got %v and %v", plant, rows[0].U, rows[1].U)
		}
	}
}

// Each is drawn to its distance from each neighbour, by a law that is cubic in that neighbour's place.
func TestAFormationByDistancesMatchesPlainArithmetic(t *testing.T) {
	all := mustRun(t, `
period: 0.05
plant: {type: linear, A: [[1, 0], [0, 1]], B: [[0.05, 0], [0, 0.05]]}
controller:
  type: team
  share: {east: y1, north: y2, one: 1}
  results:
    easts:  {of: east, each: true, weights: &graph {edges: [[a, b], [b, c], [c, a], [b, d], [c, d]]}}
    norths: {of: north, each: true, weights: *graph}
    there:  {of: one, each: true, weights: *graph}
  let: {stretch: "there*((easts - east)^2 + (norths - north)^2 - 1)"}
  u: ["dot(stretch, easts - east)", "dot(stretch, norths - north)"]
robots: {a: {plant: {x0: [0, 0]}}, b: {plant: {x0: [1.2, 0.1]}}, c: {plant: {x0: [0.3, 0.7]}}, d: {plant: {x0: [1.6, 1.2]}}}`, 200)

	places := [][]float64{{0, 0}, {1.2, 0.1}, {0.3, 0.7}, {1.6, 1.2}}
	neighbours := [][]int{{1, 2}, {0, 2, 3}, {0, 1, 3}, {1, 2}}
	for k, rows := range all {
		var next [][]float64
		for i, own := range places {
			if !floats.EqualApprox(rows[i].Y, own, 1e-12) {
				t.Fatalf("in period %d, member %d is at %v, not %v", k, i+1, rows[i].Y, own)
			}
			next = append(next, slices.Clone(own))
			for _, j := range neighbours[i] {
				apart := floats.SubTo(make([]float64, 2), places[j], own)
				floats.AddScaled(next[i], 0.05*(floats.Dot(apart, apart)-1), apart)
			}
		}
		places = next
	}
	if d := floats.Distance(places[1], places[3], 2); math.Abs(d-1) > 1e-6 {
		t.Errorf("b and d end %v apart", d)
	}
}

func TestMistakesWithVectorsAndNames(t *testing.T) {
	const lone = "period: 1\nsteps: 5\nparams: {p: [1, 2, 3]}\ncontroller: {type: pi, kp: 1, ki: 1}\n"
	const all, tank = "share: {own: y1}, results: {total: {of: own}}, ", "plant: {type: linear, A: 1, B: 1}\n"
	of := func(result string) string {
		return street("share: {own: y1, two: [1, 2]}, u: 0, results: {it: " + result + "}")
	}
	for source, want := range map[string]string{
		street("share: {own: total}, results: {total: {of: own}}, u: 0"): "controller.share.own: total is a result",
		street("let: {a: z1, b: a}, share: b, weights: all, u: 0"):       "controller.let.a: z1 is a result",
		street("share: {a: y1, b: a}, weights: all, u: 0"):               "name it in let",
		street("let: {a: b, b: 1}, " + all + "u: 0"):                     "controller.let.a: b is not defined yet",
		street("let: {unused: \"[1, 2] + [1, 2, 3]\"}, " + all + "u: 0"): "controller.let.unused: vectors of 2 and 3 entries do not fit, at character 8",
		street("let: {own: 2*y1}, " + all + "u: 0"):                      "the name own is given twice",
		street("let: {served: 1}, " + all + "u: 0"):                      "served is a variable",
		street("share: {y: 2*y}, weights: all, u: 0"):                    "y already stands for something else",
		street(all + "weights: all, u: 0"):                               "either weights or K",
		street(all + "u: \"[1, 2]\""):                                    "but the plant takes 1 input",
		street(all + "u: []"):                                            "needs a plant with no input",
		street(all + "u: 0, next: \"[1, 2]\""):                           "gives the length of xc",
		street(all + "u: 0, record: [2*own]"):                            "is not a name",
		street(all + "u: 0, record: [totl]"):                             `unknown name "totl"`,
		street("share: \"1..2000\", weights: all, u: 0"):                 "which is the limit",
		of("{of: onw}"):                                     "the shares are own, two",
		of("{of: two, each: true}"):                         "is for a number",
		of("{of: own, weights: {from: e}}"):                 `no member "e"`,
		of("{of: own, weights: {from: [a, a]}}"):            "has a twice",
		of("{of: own, weights: {edges: [a, b]}}"):           "an edge is two members",
		of("{of: own, weights: {edges: [[a, a]]}}"):         "joins a to itself",
		of("{of: own, weights: {edges: [[a, b], [b, a]]}}"): "goes both ways",
		of("{of: own, weights: {edge: [[a, b]]}}"):          `the nearest is "edges"`,
		strings.Replace(of("{of: own}"), "x0: 8}", "x0: 8}, controller: {share: {two: [1, 2, 3]}}", 1):    "another member's has 3",
		strings.Replace(of("{of: own}"), "x0: 8}", "x0: 8}, controller: {share: {more: 1}}", 1):           "the names that the first does",
		strings.Replace(of("{of: own}"), "x0: 8}", "x0: 8}, controller: {results: {}}", 1):                "is the same for all robots",
		"period: 1\nrobots: 4096\n" + tank + "controller: {type: team, share: y1, weights: before, u: 0}": "at most 4194304 weights",
		lone + tank + "reference: {formula: \"p[t + 1]\"}":                                                "at t = 3, the index 4 is outside",
		lone + "plant: {type: linear, A: 1}":                                                              "the plant has no input",
		lone + "plant: {type: ode, dx: u - p}":                                                            "needs an x0",
		lone + "plant: {type: linear, A: 1, B: 1, disturbance: p}":                                        "has 3 values, but the plant has 1 input",
		strings.Replace(lone, "[1, 2, 3]", "[]", 1) + tank:                                                "params.p: has 0 values",
	} {
		if got := complaints(loadPlan(t, source)); !strings.Contains(got, want) {
			t.Errorf("%s\nwant %s\n got %s", source, want, got)
		}
	}
}

func TestAnIndexThatLeavesItsVectorEndsTheRunAndSaysSo(t *testing.T) {
	const lone = "period: 1\nparams: {p: [1, 2, 3]}\ncontroller: {type: pi, kp: 1, ki: 1}\n"
	for _, source := range []string{
		street(`share: "(1..3)[k + 1]", weights: all, u: 0`),
		street(`share: y1, weights: all, u: "(1..3)[k + 1] > 0 ? 0 : 1"`),
		lone + `plant: {type: ode, dx: "u - p[floor(t) + 1]"}`,
		lone + `plant: {type: ode, dx: u, y: "x + p[t + 1]"}`,
		lone + `plant: {type: linear, A: 1, B: 1, disturbance: "p[t + 1]"}`,
	} {
		p, err := loadPlan(t, source)
		if err != nil {
			t.Fatal(err)
		}
		if all, err := rounds(t, p, 5); len(all) < 2 || err == nil || !strings.Contains(err.Error(), "the index 4 is outside") {
			t.Errorf("%s: %d periods, and then %v", source, len(all), err)
		}
	}
}

func TestAMemberKeepsItsLimitsAndRefusesWhatIsNoNumber(t *testing.T) {
	if u := mustRun(t, street("share: y1, weights: all, u: z1, u_max: 3"), 1)[0][0].U; u[0] != 3 {
		t.Errorf("u is %v", u)
	}
	p, err := loadPlan(t, street("share: y1, weights: all, next: sqrt(-z1), u: 0"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := rounds(t, p, 2); err == nil || !strings.Contains(err.Error(), "xc1") {
		t.Errorf("got %v", err)
	}
}

func TestALetIsPartOfWhatAStoredStateMeans(t *testing.T) {
	ids := map[string]bool{}
	for _, gain := range []string{"1", "2"} {
		p, err := loadPlan(t, street("let: {gain: "+gain+"}, share: y1, weights: all, next: gain*z1, u: xc1"))
		if err != nil {
			t.Fatal(err)
		}
		ids[p.Robots[0].LawID()] = true
	}
	if len(ids) != 2 {
		t.Error("two laws have one id")
	}
}

func TestATableOfRobots(t *testing.T) {
	const team = "period: 1\nplant: {type: linear, A: 1, B: 1}\ncontroller: {type: team, share: need, weights: all, u: z1 + need + 0*k}\n"
	for _, c := range []struct{ keys, table, want string }{
		{"robots: f.csv", "ID,NEED,K\na,2,1\nb,4,1\n", ""},
		{"robots: f.csv", "id,bay,Need [kWh],Cost €\na,by the door,2,1\nb,7,4,1\n", ""},
		{"robots: {file: f.csv, id: box}", "Box;plugged;need\n;;kWh\na;17.02.2026 06:00;2\nb;;4\n", ""},
		{"robots: f.csv", "id,need\na,2\nb,four\n", `need is a column that is not all numbers (`},
		{"robots: f.csv\nparams: {need: 1}", "id,NEED\na,2\nb,\n", `f.csv:3: the value of column "NEED" is missing`},
		{"robots: f.csv", "id,need [mm]\na,2\nb,4\n", "need is in mm"},
		{"robots: f.csv", "box,need\na,2\n", "id: box}"},
	} {
		got := complaints(loadPlan(t, team+c.keys, "f.csv", c.table))
		if !strings.Contains(got, c.want) || (c.want == "" && got != "") {
			t.Errorf("%q: want %q, got %s", c.table, c.want, got)
		} else if c.want == "" && mustRun(t, team+c.keys, 1, "f.csv", c.table)[0][1].U[0] != 10 {
			t.Errorf("%q was misread", c.table)
		}
	}
}

func TestSamplesMayBeHeld(t *testing.T) {
	p, err := loadPlan(t, "period: 900\nplant: {type: linear, A: 1, B: 1}\ncontroller: {type: pi, kp: 1, ki: 1}\n"+
		"reference: {samples: {file: f.csv, time: time, between: hold}}", "f.csv", "time,limit\n06:00,20\n06:30,5\n")
	if err != nil {
		t.Fatal(err)
	}
	if got := p.Robots[0].Reference.Samples.Values; !slices.Equal(got, []float64{20, 20, 5}) {
		t.Errorf("got %v", got)
	}
}

// complaints returns the error of a scenario, or else its warnings.
func complaints(p *plan.Plan, err error) string {
	if err != nil {
		return err.Error()
	}
	return strings.Join(p.Warnings, "\n")
}

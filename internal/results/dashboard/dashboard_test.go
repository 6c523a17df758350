package dashboard

import (
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

const order = `{"robot":"r1","attack":"swap"}`

func newDashboard(t *testing.T, plant string) *Dashboard {
	s, err := scenario.Load(scenario.Default, "plant="+plant)
	if err != nil {
		t.Fatal(err)
	}
	return New(fleet.New(s), attacker.Against(fleet.Target(s, 0), nil), "lab:80")
}

// post is handled in memory: no request leaves the test.
func post(d *Dashboard, host, origin, kind, body string) int {
	r, w := httptest.NewRequest(http.MethodPost, "/api/attack", strings.NewReader(body)), httptest.NewRecorder()
	r.Host, r.Header = host, http.Header{"Origin": {origin}, "Content-Type": {kind}}
	d.ServeHTTP(w, r)
	return w.Code
}

func TestOnlyItsOwnPageCanLaunch(t *testing.T) {
	for _, c := range []struct {
		host, origin, kind, body string
		want                     int
	}{
		{"127.0.0.1:80", "http://127.0.0.1:80", "application/json", order, 204},
		{"[::1]", "", "application/json", order, 204},
		{"lab:80", "", "application/json; charset=utf-8", order, 204},
		{"rebound.example", "http://rebound.example", "application/json", order, 403},
		{"localhost:80", "http://localhost:81", "application/json", order, 403},
		{"localhost:80", "null", "application/json", order, 403},
		{"localhost:80", "", "text/plain", order, 415},
		{"localhost:80", "", "application/json", `{"attack":"swap"}`, 400},
		{"localhost:80", "", "application/json", `{"robot":"r1","attack":"?"}`, 400},
	} {
		d := newDashboard(t, "{type: diffdrive}")
		got := post(d, c.host, c.origin, c.kind, c.body)
		if _, planned := d.attacker.PlanFor("r1"); got != c.want || planned != (got == 204) {
			t.Errorf("%+v: got %d, launched %v", c, got, planned)
		}
	}
}

func TestNoAttackIsOfferedOnARealPlant(t *testing.T) {
	for _, plant := range []string{"{type: khepera}", "{type: exec, command: [x]}"} {
		d := newDashboard(t, plant)
		if code := post(d, "localhost", "", "application/json", order); code < 400 || len(d.setup().Attacks) != 0 {
			t.Errorf("%s: got %d", plant, code)
		}
	}
}

func TestABadSampleLeavesAGap(t *testing.T) {
	d := newDashboard(t, "{type: diffdrive}")
	for k, s := range []robot.Step{
		{Source: robot.FromCloud, Y: []float64{1, 2}, State: []float64{1, 2, 3}},
		{Source: robot.FromHeld, BadSample: true, Y: []float64{999, math.NaN()}, R: []float64{math.NaN(), 0}, State: []float64{9, 9, 9}},
		{Y: []float64{3, 4}},
	} {
		s.K = uint64(k)
		d.fleet.Members[0].Trace.Add(record.Sample{Step: s})
	}
	got, err := json.Marshal(d.state("r1"))
	for _, want := range []string{`"trail":[[1,2,3]]`, `"y":[[1,2],[null,null],[3,4]]`, `"origin":"manual"`, `"name":"held","source":"held","periods":1,"spells":[[1,2,1]]`} {
		if !strings.Contains(string(got), want) {
			t.Errorf("no %s in %s, %v", want, got, err)
		}
	}
}

func TestThePageLearnsOfInputsAndOfWhenAnAttackBegan(t *testing.T) {
	d := newDashboard(t, "{type: diffdrive}")
	d.fleet.Members[0].Trace.Add(record.Sample{Step: robot.Step{K: 9, U: []float64{1, 2}}})
	if before := d.state("r1"); before.Detail.AttackAt != nil || post(d, "lab:80", "", "application/json", order) != http.StatusNoContent {
		t.Fatalf("got %+v", before)
	}
	got := d.state("r1")
	if got.Robots[0].Attack != "swap" || *got.Detail.AttackAt != 1.5 || got.Detail.Inputs[0][1] != 2 {
		t.Errorf("got %+v, %+v", got, got.Detail)
	}
	if signals := strings.Join(got.Detail.Signals, " "); signals != "xc1 xc2 ref1 ref2 y1 y2" {
		t.Errorf("the signals are %s", signals)
	}
}

func TestThePageGetsRecordedValues(t *testing.T) {
	s, err := scenario.Load("valley", "controller.record=[active, plan]")
	if err != nil {
		t.Fatal(err)
	}
	d := New(fleet.New(s), nil, "lab:80")
	for k, recorded := range [][]float64{nil, slices.Repeat([]float64{4}, 57)} {
		d.fleet.Members[0].Trace.Add(record.Sample{Step: robot.Step{K: uint64(k), Recorded: recorded}})
	}
	got, err := json.Marshal(d.state("c1"))
	for _, want := range []string{`"name":"active","by_entry":false,"labels":["active"],"lines":[[null,4]]`, `"name":"plan","by_entry":true,"labels":["at 0.25 s"],"lines":[[4,4,`} {
		if !strings.Contains(string(got), want) {
			t.Errorf("no %s in %s, %v", want, got, err)
		}
	}
}

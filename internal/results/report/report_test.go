package report

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

// reportOf returns the page of a run in which each robot has these steps.
func reportOf(t *testing.T, steps []robot.Step, assignments ...string) string {
	s, err := scenario.Load(scenario.Default, assignments...)
	if err != nil {
		t.Fatal(err)
	}
	f := fleet.New(s)
	var summary record.Summary
	for _, m := range f.Members {
		for k, step := range steps {
			step.K = uint64(k)
			m.Trace.Add(record.Sample{Step: step})
		}
		summary.Robots = append(summary.Robots, record.NewRobot(m.ID, robot.Result{Outcome: robot.Failed, Reason: "worn out"}, m.Trace.View()))
	}
	folder := files.Folder(t.TempDir())
	if err := Write(folder, f, summary); err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(folder.Path(File))
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func goodStep(x float64) robot.Step {
	y := []float64{x, math.Sin(x)}
	return robot.Step{
		Verdict: robot.StepOK, Source: robot.FromCloud, Latency: time.Millisecond, Present: []byte{3},
		R: y, Y: y, U: y, State: append(y, 0),
	}
}

const (
	asTeam   = `controller={type: team, share: y1, weights: all, u: [z1, y2]}`
	asLinear = `plant={type: linear, A: [[1, 0], [0, 1]], B: [[1, 0], [0, 1]]}`
)

func TestAThousandMembersGetASmallReport(t *testing.T) {
	var steps []robot.Step
	for k := range 100 {
		steps = append(steps, goodStep(float64(k)/50))
	}
	for _, plant := range []string{"plant={type: diffdrive}", asLinear} {
		page := reportOf(t, steps, "robots=1000", "reference={constant: [1, 1]}", asTeam, plant)
		if len(page) > 1<<20 || !strings.Contains(page, "100 of 1000 robots") {
			t.Errorf("with %s, the page has %d bytes", plant, len(page))
		}
	}
}

func TestATeamThatOnlyReportsHasNoFigureOfInputs(t *testing.T) {
	step := robot.Step{Verdict: robot.StepOK, Source: robot.FromCloud, Present: []byte{3}, Y: []float64{1}}
	page := reportOf(t, []robot.Step{step, step}, "robots=2", "reference=", "plant={type: linear, A: 1}", "controller={type: team, share: y1, weights: all, u: []}")
	if !strings.Contains(page, "fleet-outputs") || strings.Contains(page, "fleet-inputs") {
		t.Error("the page should draw the outputs alone")
	}
}

func TestARobotThatFollowsAnEndlessFormulaIsNoRunaway(t *testing.T) {
	steps := []robot.Step{goodStep(0), goodStep(500)}
	if page := reportOf(t, steps, `reference={formula: ["t/100", 0]}`); strings.Contains(page, "leaves the figure") {
		t.Error("the map cuts off a robot that is on its reference")
	}
	steps[1].R = []float64{1, 0}
	if page := reportOf(t, steps, `reference={formula: ["t/100", 0]}`); !strings.Contains(page, "leaves the figure") {
		t.Error("the map follows a robot that has run away")
	}
}

func TestBadSamplesReachNoFigure(t *testing.T) {
	nan := []float64{math.NaN(), math.NaN()}
	blind := robot.Step{Verdict: robot.StepMissed, Source: robot.FromSafe, BadSample: true, R: nan, Y: nan, U: []float64{0, 0}}
	wild := blind
	wild.Y, wild.State = []float64{7e7, 7e7}, []float64{7e7, 7e7, 7e7}
	stateless := goodStep(1)
	stateless.State = nil
	for i, steps := range [][]robot.Step{nil, {blind}, {blind, goodStep(0), wild, stateless, goodStep(2), blind}} {
		for _, loop := range [][]string{{}, {asLinear}, {"robots=2"}, {"robots=2", asTeam}, {"robots=2", asTeam, asLinear}} {
			t.Run(fmt.Sprint(i, loop), func(t *testing.T) {
				page := reportOf(t, steps, append(loop, "reference={constant: [1, 1]}")...)
				for _, trace := range []string{"NaN", "Inf", "e+07", "0000000"} {
					if strings.Contains(page, trace) {
						t.Errorf("the page has %s", trace)
					}
				}
			})
		}
	}
}

func TestRecordedValuesGetFigures(t *testing.T) {
	steps := []robot.Step{goodStep(0), goodStep(1)}
	steps[1].Recorded = make([]float64, 21)
	page := reportOf(t, steps, "robots=2", asTeam, `controller.let={ramp: "1..20"}`, "controller.record=[present, ramp]")
	for _, want := range []string{"Recorded values", "ramp, as it changes"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

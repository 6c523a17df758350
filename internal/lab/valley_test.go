package lab

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/sim"
	"github.com/veriloop/veriloop/robot"
)

func TestTheValleyIsFilledAndKeepsItsLimitWhateverTheCloudDoes(t *testing.T) {
	excessOf := func(s *plan.Plan, attack attacker.Plan) (excess, lacking float64) {
		summary, periods := simulate(t, Run{Scenario: s, Attack: attack, Seed: 1})
		if all := summary.Overall(); all.Outcome != robot.Completed || all.Wrong() != 0 {
			t.Errorf("%v: %s, with %d wrong inputs", attack, all.Outcome, all.Wrong())
		}
		homes := s.Source.Get("params").Get("homes").Items()
		for k, cars := range periods {
			excess = max(excess, total(cars)+homes[k].Float(0)-57)
		}
		for _, car := range periods[len(periods)-1] {
			lacking += car.R[0] - car.Y[0]
		}
		return excess, lacking
	}
	s := must(scenario.Load("valley"))
	for _, attack := range []attacker.Plan{{}, {Attack: "omit"}, {Attack: "starve", From: 5}, {Attack: "fickle", Strength: 1}, {Attack: "fickle", Strength: 2}} {
		if excess, lacking := excessOf(s, attack); excess > 0 || (attack.Attack == "" && lacking > 0.01) {
			t.Errorf("%v: %v kW over the limit, and the cars lack %v kWh", attack, excess, lacking)
		}
	}
	naive := must(scenario.With(s, "controller.u=wants"))
	if excess, _ := excessOf(naive, attacker.Plan{Attack: "omit"}); excess == 0 {
		t.Error("cars that just follow their plans keep the limit too, so the test shows nothing")
	}
}

// inTheClear returns the rows of each period, with the results that an honest cloud gives.
func inTheClear(t *testing.T, s *plan.Plan) (periods [][]sim.Row) {
	stepper := sim.NewStepper(s.Robots, sim.Exact, plan.Opening{})
	defer stepper.Stop()
	if err := stepper.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	for k := range s.Length() {
		periods = append(periods, must(stepper.Round(t.Context(), k)))
	}
	return periods
}

func TestANeighboursLieCannotDriveAChargerBeyondItsRange(t *testing.T) {
	for _, lie := range []float64{-1e6, -200, -60, -5.8, 1e6} {
		s := must(scenario.Load("charging", fmt.Sprintf("robots.c1.controller.share=%v", lie), "robots.c1.controller.u=0"))
		for k, rows := range inTheClear(t, s) {
			if i := slices.IndexFunc(rows, func(r sim.Row) bool { return r.U[0] < 0 || r.U[0] > 7.2+1e-9 }); i >= 0 {
				t.Fatalf("after a lie of %v, c%d takes %v kW in period %d", lie, i+1, rows[i].U[0], k)
			}
		}
	}
}

func TestARealNightIsPlannedAhead(t *testing.T) {
	dir := must(filepath.Abs("../../../shared/data/charging"))
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the sessions are not part of the project")
	}
	source := fmt.Sprintf(`period: 900
steps: 96
robots: %s/sessions.csv
params: {homes: %[1]s/households.csv}
plant: {type: linear, A: 1, B: 0.25}
controller:
  type: team
  states: 96
  let:
    slot: 0..95
    here: first <= k < end and y1 < need - 1e-6
    plan: "project(xc, 0, here and k <= slot < end ? 7.2 : 0, 4*(need - y1))"
    demand: homes + total
  share: {plan: plan, here: here}
  results: {total: {of: plan}, active: {of: here}}
  next: "here ? plan - demand/max(active, 1) : 0"
  u: "plan[k + 1]*min(1, (70 - homes[k + 1])/(total[k + 1] + 0.001))"
  record: demand
`, dir)
	_, periods := simulate(t, Run{Scenario: load(t, source)})
	var peak, energy float64
	homes := periods[0][0].Recorded // no car has come yet
	for k, samples := range periods {
		peak, energy = max(peak, total(samples)+homes[k]), energy+total(samples)/4
	}
	if peak > 70 || energy < 784 {
		t.Errorf("with arrivals unknown, the cars get %.2f kWh, with a peak of %.3f kW", energy, peak)
	}
	t.Logf("with arrivals unknown: %.2f kWh under %.3f kW", energy, peak)

	known := load(t, source, "steps=120", "controller.u=0", "controller.let.here=1", `controller.let.plan="project(xc, 0, first <= slot < end ? 7.2 : 0, 4*need)"`)
	var peaks []string
	for _, rows := range inTheClear(t, known) {
		peaks = append(peaks, fmt.Sprintf("%.3f", slices.Max(rows[0].Recorded)))
	}
	if peaks[119] != "63.709" {
		t.Errorf("with all sessions known, the peak is %s kW after 120 rounds", peaks[119])
	}
	t.Logf("with all sessions known: 63.709 kW after %d rounds", slices.Index(peaks, "63.709")+1)
}

package sweep

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/veriloop/veriloop/attacker"
)

func TestATablesFiguresKeepWhatSetsThemApart(t *testing.T) {
	got := figures([]float64{1.000077, 1, 0.123456, 12.3401, 12.3449, 123456, math.NaN(), 2.00000000001})
	if strings.Join(got, " ") != "1.0001 1 0.1235 12.34 12.345 123456 – 2" {
		t.Errorf("got %v", got)
	}
}

func TestASweepOfATeamSaysHowItPoolsItsRobots(t *testing.T) {
	p := Plan{
		Scenario: "../../../deployments/scenarios/platoon.yaml", Assignments: []string{"duration=3"}, Repeat: 1,
		Axes: []Axis{{Key: "attack.strength", Values: []string{"1", "2"}}}, Attack: attacker.Plan{Attack: "lie", Robot: "lead", From: 1},
	}
	if err := p.Label("attack-strength", "lie [m/s]"); err != nil {
		t.Fatal(err)
	}
	study, err := p.Check(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var rows, table bytes.Buffer
	results, err := study.Run(t.Context(), &rows, new(atomic.Int64))
	if err := errors.Join(err, results.WriteTable(&table)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"lie [m/s]", "1 moved by the attack", "wrong inputs (sum)", "least gap, min [m]", "u, rms (mean) [m/s²]", "latency (worst) [ms]"} {
		if !strings.Contains(table.String(), want) {
			t.Errorf("%q is not in\n%s", want, &table)
		}
	}
	described := map[string]string{}
	for _, c := range results.Summary("", nil).Columns {
		described[c.Name] = fmt.Sprint(c.OverRobots, " ", c.MixesUnits)
	}
	for name, want := range map[string]string{"missed": "sum false", "y_rms": "mean true", "y2_rms": "mean false", "attack_effect": "worst true", "metric1_min": "joint false"} {
		if described[name] != want || !strings.Contains(rows.String(), ","+name+",") {
			t.Errorf("%s is described as %q", name, described[name])
		}
	}
}

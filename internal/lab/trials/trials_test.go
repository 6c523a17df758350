package trials

import (
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/wire"
)

var schemes = []string{wire.SchemePaillier, wire.SchemeBGV}

// measure runs a plan on the default scenario, after any changes to that.
func measure(t *testing.T, p Plan, changes ...func(*plan.Robot)) []Cell {
	var err error
	if p.Scenario, err = DefaultScenario(); err != nil {
		t.Fatal(err)
	}
	for _, change := range changes {
		p.Scenario = p.Scenario.Vary(change)
	}
	key, err := p.robot().Scheme.NewKey(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	cells, err := p.Cells()
	if err != nil {
		t.Fatal(err)
	}
	report, err := p.Run(t.Context(), cells, key, new(atomic.Int64))
	if err != nil || len(report.Cells) != len(cells) {
		t.Fatal(err)
	}
	return report.Cells
}

func under(name string) func(*plan.Robot) {
	all := scheme.All()
	chosen := all[slices.IndexFunc(all, func(s scheme.Scheme) bool { return s.Name == name })]
	return func(s *plan.Robot) { s.Scheme = chosen.WithKeyBits(1024) }
}

// inStages gives the law a first stage that passes its column on.
func inStages(s *plan.Robot) {
	linear, identity := s.Law, make([][]float64, 6)
	for i := range identity {
		identity[i] = make([]float64, 6)
		identity[i][i] = 1
	}
	first, _ := law.NewStage("first", identity, 0, 0)
	s.Checks.Pool = nil
	s.Law, _ = law.NewStaged(law.StagedSpec{Name: "two", Shape: linear.Shape(), Stages: []*law.Law{first, linear.Stages()[0]},
		Recipe: func(in law.Signals, multiply law.Multiply) (law.Output, error) {
			v, err := multiply(slices.Concat(in.XC, in.R, in.Y))
			if err == nil {
				v, err = multiply(v)
			}
			if err != nil {
				return law.Output{}, err
			}
			return law.Output{Next: v[:2], U: v[2:]}, nil
		}})
}

// expect allows six standard deviations: the shuffle cannot be seeded, since it
// comes from crypto/rand.
func expect(t *testing.T, c Cell, rate float64) {
	t.Helper()
	if c.Steps == 0 || math.Abs(*c.Theory-rate) > 1e-12 {
		t.Fatalf("%+v: the theory should be %v", c, rate)
	}
	slack := 0.0
	if rate > 0 && rate < 1 {
		slack = 6*math.Sqrt(rate*(1-rate)/float64(c.Steps)) + 3/float64(c.Steps)
	}
	if ended := float64(c.Alarms)/float64(c.Runs) + c.Survival[len(c.Survival)-1]; math.Abs(ended-1) > 1e-9 {
		t.Errorf("%+v: some runs ended in neither an alarm nor the horizon", c)
	}
	if math.Abs(c.Rate-rate) > slack {
		t.Errorf("%s against %s with %d decoys passed %d of %d steps; want a rate of %v", c.Attack, c.Defence, c.Decoys, c.Passed, c.Steps, rate)
	}
}

func TestTheAttackTable(t *testing.T) {
	table := map[string][2]float64{ // against the paper's decoys, and the secret pool
		"copy": {0.5, 0.5}, "guess": {0.5, 0.5}, "offset": {0, 0}, "gain": {0, 0}, "garbage": {0, 0},
		"replay": {0.25, 1.0 / 128}, "swap": {1, 0}, "nullspace": {1, 0}, "cross": {1, 1}, "other-gains": {0, 0},
	}
	for attack, rates := range table {
		runs := 10
		if rates[0] > 0 && rates[0] < 1 {
			runs = 80
		}
		for _, scheme := range schemes {
			for i, c := range measure(t, Plan{Attacks: []string{attack}, Defences: []Defence{Published, Pool}, Decoys: []int{1}, Runs: runs, Horizon: 4}, under(scheme)) {
				if attack != "copy" || scheme != wire.SchemeBGV {
					expect(t, c, rates[i])
				}
			}
		}
	}
}

func TestMoreDecoysLowerTheOdds(t *testing.T) {
	for _, c := range measure(t, Plan{Attacks: []string{"guess", "copy-one"}, Defences: []Defence{Pool}, Decoys: []int{3}, Runs: 150, Horizon: 4}) {
		expect(t, c, 0.25)
	}
}

func TestTheDefaultsCatchEveryAttackAtOnce(t *testing.T) {
	p := Plan{Defences: []Defence{Fingerprint}, Decoys: []int{1}, Runs: 20, Horizon: 3}
	for _, a := range attacker.Attacks() {
		p.Attacks = append(p.Attacks, a.Name)
	}
	unsuitedTo := map[string]string{
		wire.SchemePaillier: "lie noise omit spoil starve",
		wire.SchemeBGV:      "copy copy-one lie omit spoil starve",
	}
	for scheme, unsuited := range unsuitedTo {
		var skipped []string
		for _, c := range measure(t, p, under(scheme)) {
			withholds := c.Attack == "drop" || c.Attack == "delay"
			if c.Skipped != "" {
				skipped = append(skipped, c.Attack)
			} else if c.Passed != 0 || c.WrongInputs != 0 || c.Steps != 20 || (c.Alarms == 20) == withholds {
				t.Errorf("%s: got %+v", scheme, c)
			}
		}
		if strings.Join(skipped, " ") != unsuited {
			t.Errorf("%s: skipped %v", scheme, skipped)
		}
	}
}

func TestAnyStageCanBeAttacked(t *testing.T) {
	for _, scheme := range schemes {
		for stage := range 3 {
			p := Plan{Attacks: []string{"guess"}, Defences: []Defence{Pool, Fingerprint}, Decoys: []int{1}, Runs: 30, Horizon: 3, Stage: stage}
			if c := measure(t, p, under(scheme), inStages); c[0].Passed == 0 || c[1].Passed != 0 || c[1].Alarms != 30 || c[1].Steps != 30 {
				t.Errorf("%s, stage %d: got %+v", scheme, stage, c)
			}
		}
	}
}

func TestNoFalseAlarm(t *testing.T) {
	for _, scheme := range schemes {
		for _, c := range measure(t, Plan{Attacks: []string{Honest}, Defences: []Defence{Published, Fingerprint}, Decoys: []int{1}, Runs: 4, Horizon: 100}, under(scheme)) {
			if c.Alarms != 0 || c.Passed != 0 || c.Steps != 400 {
				t.Errorf("%s: got %+v", scheme, c)
			}
		}
	}
}

func TestWilson(t *testing.T) {
	// The ends solve (0.5 − p)² = z²·p(1−p)/100.
	for _, p := range wilson(50, 100) {
		if math.Abs((0.5-p)*(0.5-p)-z*z*p*(1-p)/100) > 1e-12 {
			t.Errorf("%v is no end of the interval", p)
		}
	}
	if got := wilson(0, 100); got[0] != 0 || math.Abs(got[1]-z*z/(100+z*z)) > 1e-12 {
		t.Errorf("got %v", got)
	}
}

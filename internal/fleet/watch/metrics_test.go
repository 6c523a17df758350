package watch

import (
	"fmt"
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/robot"
)

func TestTotalsLineUpMembersByTheirRounds(t *testing.T) {
	s, err := scenario.Load(scenario.Default, "plant={type: linear, A: 1, B: 1}", "reference={constant: 0}", "safe_input=100", "robots=2", "totals={of: u1, limit: 50}")
	if err != nil {
		t.Fatal(err)
	}
	f := New(s)
	step := func(member int, round uint64, u float64) {
		f.Robots[member].contribute(robot.Step{Round: round, U: []float64{u}})
	}
	for i := range uint64(5) {
		step(0, 7000+i, float64(i))
	}
	step(1, 7001, 10) // it starts late, skips a round, and ends early
	step(1, 7003, 20)
	f.Robots[1].retire()
	if got := fmt.Sprint(f.Metrics()[0].Course); got != "[{100 -Inf 50} {11 -Inf 50} {12 -Inf 50} {23 -Inf 50} {104 -Inf 50}]" {
		t.Errorf("got %s", got)
	}
	alone, err := s.Only("r2")
	if err != nil || New(alone).Metrics() != nil {
		t.Error("one robot of two has a total")
	}
}

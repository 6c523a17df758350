package fleet

import (
	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet/scenario"
)

// Target returns what an attacker is declared to know: the law, a listed pool,
// and the reference's first value.
func Target(s *scenario.Scenario) attacker.Target {
	stages := s.Law.Stages()
	t := attacker.Target{Law: stages[len(stages)-1], Columns: s.Checks.Decoys + 1}
	shape := s.Law.Shape()
	for _, d := range s.Checks.Pool {
		column, _ := t.Law.EncodeColumn(d) // Review has seen it work
		t.Decoys = append(t.Decoys, column)
	}
	if shape.References > 0 {
		t.SetPoint = s.Reference.At(0)
	}
	return t
}

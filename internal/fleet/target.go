package fleet

import (
	"cmp"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/scenario"
)

// Target returns what an attacker is declared to know: the law, a listed pool,
// and the reference's first value. It aims at a stage counted from 1, or for 0 at
// the last.
func Target(s *scenario.Scenario, stage int) attacker.Loop {
	l := attacker.Loop{Scheme: s.Scheme.Name, Stages: s.Law.Stages()}
	if s.Team != nil {
		l.Team = s.Team.Team
	}
	l.Stage = cmp.Or(stage, len(l.Stages)) - 1
	l.Law, l.Columns = l.Stages[l.Stage], s.Checks.Decoys+1
	for _, d := range s.Checks.Pool {
		column, _ := l.Law.EncodeColumn(d) // Review has seen it work
		l.Decoys = append(l.Decoys, column)
	}
	if l.Law.Shape().References > 0 {
		l.SetPoint = s.Reference.At(0)
	}
	return l
}

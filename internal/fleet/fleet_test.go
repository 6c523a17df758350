package fleet

import (
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
)

func TestOnlyOneSmallSimulationKeepsToOneCore(t *testing.T) {
	for _, c := range []struct {
		set    string
		robots int
		serial bool
	}{
		{"steps=1", 1, true},
		{"steps=1", 2, false},
		{"plant.type=khepera", 1, false},
		{"controller.horizon=100", 1, false},
	} {
		s, err := scenario.Load("mpc", c.set)
		if err != nil {
			t.Fatal(err)
		}
		if New(s.Clones(c.robots)).Serial() != c.serial {
			t.Errorf("wrong for %v", c)
		}
	}
}

package fleet

import (
	"testing"

	"github.com/veriloop/veriloop/internal/scenario"
)

func TestOnlyOneSmallSimulationKeepsToOneCore(t *testing.T) {
	for _, c := range []struct {
		set    string
		ids    []string
		serial bool
	}{
		{"steps=1", []string{"r1"}, true},
		{"steps=1", []string{"r1", "r2"}, false},
		{"plant.type=khepera", []string{"r1"}, false},
		{"controller.horizon=100", []string{"r1"}, false},
	} {
		s, err := scenario.Load("mpc", c.set)
		if err != nil {
			t.Fatal(err)
		}
		if New(s, c.ids...).Serial() != c.serial {
			t.Errorf("wrong for %v", c)
		}
	}
}

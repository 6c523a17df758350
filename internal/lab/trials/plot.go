package trials

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// SurvivalSVG plots the share of runs without an alarm against the paper's bound.
// An attack that is always caught at once has no points.
func (r Report) SurvivalSVG() []byte {
	f := figure.New("k, in steps since the attack began", "share of runs still going after step k")
	f.Wide, f.LogY = true, true
	var decoys []int
	series := 0
	for _, c := range r.Cells {
		if c.Skipped != "" || c.Attack == Honest {
			continue
		}
		var measured, bound []figure.Point
		for k, share := range c.Survival {
			measured = append(measured, figure.Point{X: float64(k), Y: share})
			if p := math.Pow(float64(c.Decoys+1), -float64(k+1)); k < 2 || p*float64(c.Runs) > 0.2 {
				bound = append(bound, figure.Point{X: float64(k), Y: p})
			}
		}
		if !slices.Contains(decoys, c.Decoys) {
			f.Line(fmt.Sprintf("(1/%d)^(k+1)", c.Decoys+1), figure.Series(len(decoys)), bound)
			decoys = append(decoys, c.Decoys)
		}
		if c.Survival[0] > 0 {
			f.Dots(fmt.Sprintf("%s, %s, %s", c.Attack, c.Defence, text.Count(c.Decoys, "decoy")), series, measured...)
			series++
		}
	}
	return f.SVG()
}

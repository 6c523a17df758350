package trials

import (
	"math"
	"slices"
	"strconv"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/results/figure"
)

var defenceTitles = map[Defence]string{Published: "listed decoys", Pool: "secret pool", Fingerprint: "pool and fingerprint"}

// SurvivalSVG plots the share of runs without an alarm against the paper's bound.
// Each defence and number of decoys has a panel. Attacks stand side by side at each
// step, and end on the row labelled 0 once every run has stopped.
func (r Report) SurvivalSVG() []byte {
	cells := slices.DeleteFunc(slices.Clone(r.Cells), func(c Cell) bool { return c.Skipped != "" || c.Runs == 0 })
	attacks, defences := distinct(cells, func(c Cell) string { return c.Attack }), distinct(cells, func(c Cell) Defence { return c.Defence })
	var sheet figure.Sheet
	for _, decoys := range distinct(cells, func(c Cell) int { return c.Decoys }) {
		for _, defence := range defences {
			f := r.newPanel(cells, decoys)
			f.Title, f.Wide = defenceTitles[defence]+", "+text.Count(decoys, "decoy"), true
			for _, c := range cells {
				if c.Decoys == decoys && c.Defence == defence {
					i := slices.Index(attacks, c.Attack)
					f.Dots(c.Attack, i, c.survivalPoints(0.8*((float64(i)+0.5)/float64(len(attacks))-0.5))...)
				}
			}
			sheet = append(sheet, f)
		}
	}
	if sheet == nil {
		sheet = figure.Sheet{r.newPanel(nil, 1)}
	}
	return sheet.SVG()
}

func distinct[T comparable](cells []Cell, of func(Cell) T) (values []T) {
	for _, c := range cells {
		if !slices.Contains(values, of(c)) {
			values = append(values, of(c))
		}
	}
	return values
}

func (r Report) newPanel(cells []Cell, decoys int) *figure.Figure {
	runs := 1
	for _, c := range cells {
		runs = max(runs, c.Runs)
	}
	f := figure.New("k, in steps since the attack began; attacks stand side by side", "share still going")
	f.LogY, f.Floor = true, 0.25/float64(runs)
	var bound []figure.Point
	for k := range r.Horizon {
		f.Categories = append(f.Categories, strconv.Itoa(k))
		if p := math.Pow(float64(decoys+1), -float64(k+1)); p > 1.5*f.Floor {
			bound = append(bound, figure.Point{X: float64(k) - 0.5, Y: p}, figure.Point{X: float64(k) + 0.5, Y: p})
		}
	}
	f.Line("bound for guessing, 1/(decoys + 1)^(k+1)", figure.Reference, bound)
	f.Span(0, 1)
	return f
}

// survivalPoints ends at the first zero, and thins a long horizon.
func (c Cell) survivalPoints(offset float64) (points []figure.Point) {
	const most = 40
	stride := len(c.Survival)/most + 1
	for k, share := range c.Survival {
		if k%stride == 0 || share == 0 {
			points = append(points, figure.Point{X: float64(k) + offset*float64(stride), Y: share})
		}
		if share == 0 {
			break
		}
	}
	return points
}

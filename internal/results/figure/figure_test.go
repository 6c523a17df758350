package figure

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestEachSeriesHasItsOwnLook(t *testing.T) {
	seen := map[string]bool{}
	for i := range MaxSeries {
		for _, look := range []string{fmt.Sprint(Series(i).Color), fmt.Sprint("dash", Series(i).Dashes), fmt.Sprintf("%#v", glyph(i).Shape)} {
			if seen[look] {
				t.Errorf("series %d repeats %s", i, look)
			}
			seen[look] = true
		}
	}
}

func TestLabelsAndBoundsYield(t *testing.T) {
	f := New("x", "y")
	f.Line("a<b", Series(0), []Point{{}, {X: 1, Y: 1}, {X: 2, Y: math.NaN()}})
	f.Note("first", Point{X: 0.5})
	f.Note("covering", Point{X: 0.52})
	f.Note("apart", Point{X: 0.9})
	f.Level("near", Bound, 2)
	f.Level("distant", Bound, 100)
	f.Level("absent", Bound, math.Inf(1))
	svg := string(Sheet{f}.SVG())
	for label, want := range map[string]bool{"a&lt;b": true, "first": true, "apart": true, "near": true, "covering": false, "distant": false, "absent": false, "NaN": false} {
		if strings.Contains(svg, label) != want {
			t.Errorf("%s is drawn: %v", label, !want)
		}
	}
}

func TestAnyValuesCanBeDrawn(t *testing.T) {
	for _, ys := range [][]float64{nil, {0}, {5, 5}, {-1e99, 1e99}, {1e-300, 2e-300}, {math.Inf(1)}, {1e9, 1e9 + 1}} {
		for _, logarithmic := range []bool{false, true} {
			f := New("x", "y")
			f.LogY = logarithmic
			for i, y := range ys {
				f.Dots("dots", i, Point{X: y, Y: y})
			}
			if svg := string(Sheet{f, New("x", "empty")}.SVG()); strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
				t.Errorf("%v gives a broken figure", ys)
			}
		}
	}
}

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

func TestNoSeriesLooksLikeTheReference(t *testing.T) {
	for i, c := range palette {
		isGrey := max(c.R, c.G, c.B)-min(c.R, c.G, c.B) < 50
		d := Series(i).Dashes
		hasItsDashes := len(d) == 2 && math.Abs(float64(d[0]-Reference.Dashes[0]))+math.Abs(float64(d[1]-Reference.Dashes[1])) < 2
		if isGrey || hasItsDashes {
			t.Errorf("series %d is %v with the dashes %v", i+1, c, d)
		}
	}
}

func signal(ys ...float64) (points []Point) {
	for i, y := range ys {
		points = append(points, Point{X: float64(i), Y: y})
	}
	return points
}

func TestJumpsAreUprightAndSlopesStay(t *testing.T) {
	for _, c := range []struct {
		ys   []float64
		want string
	}{
		{[]float64{0, 0, 1, 1}, "[{0 0} {1 0} {2 0} {2 1} {3 1}]"},
		{[]float64{0, 5, 0}, "[{0 0} {1 0} {1 5} {2 5} {2 0}]"},
		{[]float64{0, 1, 2, -9, -8, -7}, "[{0 0} {1 1} {2 2} {3 2} {3 -9} {4 -8} {5 -7}]"},
		{[]float64{0, 3, 4, 3, 0}, "[{0 0} {1 3} {2 4} {3 3} {4 0}]"},
		{[]float64{0, math.NaN(), 1}, "[{0 0} {1 NaN} {2 1}]"},
	} {
		if got := fmt.Sprint(Sharpen(signal(c.ys...))); got != c.want {
			t.Errorf("%v became %s", c.ys, got)
		}
	}
}

func TestALineDoesNotBridgeAGap(t *testing.T) {
	f := New("x", "y")
	f.Line("", Series(0), signal(0, 1, math.NaN(), 2, 3, math.NaN(), 4, math.NaN()))
	svg := string(Sheet{f}.SVG())
	if lines, dots := strings.Count(svg, "stroke:#0072B2"), strings.Count(svg, "fill:#0072B2"); lines != 2 || dots != 1 {
		t.Errorf("got %d lines and %d dots", lines, dots)
	}
}

func TestAHullJoinsTheOutermostPoints(t *testing.T) {
	for want, points := range map[string][]Point{
		"[{0 0} {2 0} {2 2} {0 2}]": {{X: 2, Y: 2}, {X: 1, Y: 1}, {}, {Y: 2}, {X: math.NaN()}, {X: 2}, {X: 1}},
		"[{0 0} {2 2}]":             signal(0, 1, 2),
		"[]":                        nil,
	} {
		if got := fmt.Sprint(Hull(points)); got != want {
			t.Errorf("got %s for %v", got, points)
		}
	}
}

func TestLabelsAndBoundsYield(t *testing.T) {
	f := New("x", "y")
	f.Line("a<b", Series(0), []Point{{}, {X: 1, Y: 1}, {X: 2, Y: math.NaN()}})
	for _, label := range []string{"first", "second", "third", "fourth", "covering"} { // one for each side, and one too many
		f.Note(label, Point{X: 0.5, Y: 0.5})
	}
	f.Note("apart", Point{X: 0.8})
	f.Level("near", Bound, 2)
	f.Level("distant", Bound, 100)
	f.Level("absent", Bound, math.Inf(1))
	svg := string(Sheet{f}.SVG())
	for label, want := range map[string]bool{"a&lt;b": true, "first": true, "second": true, "apart": true, "near": true, "covering": false, "distant": false, "absent": false, "NaN": false} {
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

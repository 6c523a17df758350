package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/veriloop/veriloop/internal/results/figure"
)

// drawFormation shows a team at its start with open marks, at its end with full ones, and
// between them as often as the shapes stay apart.
func drawFormation(f *figure.Figure, runs []run, coloured bool) {
	moments, edges := formationMoments(runs), edgesOf(runs)
	for n, k := range moments {
		places := placesAt(runs, k)
		drawShape(f, edges, places)
		for i, p := range places[:min(len(places), mostDrawn)] {
			switch series := seriesOf(i, coloured); {
			case n == 0:
				f.Start("start", series, p)
			case n < len(moments)-1:
				f.Waypoint(series, p)
			default:
				f.End("end", series, p)
			}
		}
	}
	// Earlier notes win, where two would cover each other.
	last := len(moments) - 1
	if coloured {
		for i, p := range placesAt(runs, moments[last]) {
			f.Note(runs[i].ID, p)
		}
	}
	for _, k := range slices.Concat(moments[last:], moments[:last]) {
		if box := figure.Around(placesAt(runs, k)); box.Size() >= 0 {
			f.NoteBelow(fmt.Sprintf("%.3g s", runs[0].time(k)), box.Bottom())
		}
	}
}

// drawShape joins the members by the edges of their graph, or with none by their outline.
func drawShape(f *figure.Figure, edges [][2]int, places []figure.Point) {
	if edges == nil {
		f.Outline("the team at one moment", figure.Hull(places))
		return
	}
	var segments []figure.Point
	for _, edge := range edges {
		segments = append(segments, places[edge[0]], places[edge[1]], place(nil)) // with a gap after each
	}
	f.Line("edge of the graph", figure.Edge, segments)
}

// edgesOf returns the edges that the scenario lists, or else the pairs of which one hears the
// other. It returns nil if all hear all, or if a member is not drawn.
func edgesOf(runs []run) (edges [][2]int) {
	team := runs[0].plan.Team
	if len(runs) != team.Size() || len(runs) > mostDrawn {
		return nil
	}
	if len(team.Edges) > 0 {
		return team.Edges
	}
	for member := range team.Size() {
		block, _ := team.Block(member)
		for _, term := range slices.Concat(block...) {
			if term.Member != member && term.Weight != 0 {
				edges = append(edges, [2]int{min(member, term.Member), max(member, term.Member)})
			}
		}
	}
	slices.SortFunc(edges, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	edges = slices.Compact(edges)
	if len(edges) == len(runs)*(len(runs)-1)/2 {
		return nil
	}
	return edges
}

func placesAt(runs []run, k uint64) (places []figure.Point) {
	for _, r := range runs {
		places = append(places, r.placeAt(k))
	}
	return places
}

// formationMoments returns at least the first period and the last.
func formationMoments(runs []run) (moments []uint64) {
	const mostMoments, spacing = 6, 1.2
	last := uint64(max(joinedTimeline(runs).Periods-1, 0))
	size, travel := figure.Around(placesAt(runs, last)).Size(), 0.0
	for i := range uint64(mostMoments) {
		from, to := figure.Around(placesAt(runs, last*i/mostMoments)).Top(), figure.Around(placesAt(runs, last*(i+1)/mostMoments)).Top()
		travel += math.Hypot(to.X-from.X, to.Y-from.Y)
	}
	intervals := uint64(1)
	for intervals < mostMoments-1 && travel/float64(intervals+1) > spacing*size {
		intervals++
	}
	for moment := range intervals + 1 {
		moments = append(moments, min((last+1)*moment/intervals, last))
	}
	return moments
}

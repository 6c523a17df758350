package dashboard

import (
	"cmp"
	"math"

	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// A metric is one of the scenario's, or a total, so far.
type metric struct {
	Name    string  `json:"name"`
	Unit    string  `json:"unit"`
	Clause  string  `json:"clause"`
	Times   numbers `json:"times"`
	Values  numbers `json:"values"`
	Limits  numbers `json:"limits"` // at most
	AtLeast numbers `json:"at_least"`
}

func (d *Dashboard) metrics() (metrics, totals []metric) {
	for _, m := range d.fleet.Metrics() {
		out := metric{Name: m.Name, Unit: m.Unit, Clause: m.Clause()}
		for cell, r := range m.Course {
			out.Times = append(out.Times, record.Seconds(uint64(cell*m.Width), d.fleet.Plan.Period))
			out.Values, out.Limits, out.AtLeast = append(out.Values, r.Value), append(out.Limits, r.High), append(out.AtLeast, r.Low)
		}
		switch {
		case m.Course == nil:
		case m.IsTotal:
			totals = append(totals, out)
		default:
			metrics = append(metrics, out)
		}
	}
	return metrics, totals
}

// outlines returns the hull of the robots at the start and after each third of the run,
// and last as they are now. In a run with no end, the thirds grow with it.
func (d *Dashboard) outlines(robots []record.View) (all [][]numbers) {
	const parts, unending = 3, 300
	var now uint64
	for _, v := range robots {
		if n := len(v.Samples); n > 0 {
			now = max(now, v.Samples[n-1].K)
		}
	}
	part := uint64(cmp.Or(d.fleet.Plan.Length(), unending)/parts + 1)
	for now >= parts*part {
		part *= 2
	}
	for k := uint64(0); k+part*3/4 <= now; k += part { // a later one would lie under the present one
		if corners := hullAt(robots, k); corners != nil {
			all = append(all, corners)
		}
	}
	if corners := hullAt(robots, math.MaxUint64); corners != nil {
		return append(all, corners)
	}
	return nil
}

func hullAt(robots []record.View, k uint64) (corners []numbers) {
	var places []figure.Point
	for _, v := range robots {
		if pose := v.PoseAt(k); pose != nil {
			places = append(places, figure.Point{X: pose[0], Y: pose[1]})
		}
	}
	for _, p := range figure.Hull(places) {
		corners = append(corners, numbers{p.X, p.Y})
	}
	return corners
}

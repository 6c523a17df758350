package plants

import (
	"math"

	"github.com/veriloop/veriloop/internal/files/yamlfile"
	"github.com/veriloop/veriloop/robot/plant"
)

// checkTimeBase warns if a controller's own model, as written, looks continuous
// and is taken as discrete, or the reverse.
func (s *reader) checkTimeBase(n yamlfile.Node, written plant.Model) {
	const muchNearer = 4
	key, actual := n.Get("continuous"), s.Plant.Model.A
	continuous := key.Bool(false)
	if key.Present() && !continuous {
		return
	}
	if len(actual) != len(written.A) || s.Plant.Type == transferPlant().name {
		// Sampling puts a plant's poles near 1, unless the period is far too long.
		if !continuous && trace(written.A) <= 0 {
			n.Get("A").Warnf("looks like a continuous model, since its poles sum to %.3g, but is taken as discrete; say which with continuous: true or false", trace(written.A))
		}
		return
	}
	sampled, err := written.Discretise(s.Period.Seconds())
	if err != nil {
		return
	}
	asDiscrete, asContinuous := distance(written.A, actual), distance(sampled.A, actual)
	switch {
	case !continuous && muchNearer*asContinuous < asDiscrete:
		n.Get("A").Warnf("matches the plant as a continuous model, but is taken as discrete; add continuous: true to the controller, or leave out its A and B")
	case continuous && muchNearer*asDiscrete < asContinuous:
		n.Get("A").Warnf("matches the plant as a discrete model, but is taken as continuous; remove continuous: true from the controller")
	}
}

func trace(a [][]float64) (sum float64) {
	for i, row := range a {
		sum += row[i]
	}
	return sum
}

// distance returns the Frobenius norm of a − b.
func distance(a, b [][]float64) (norm float64) {
	for i, row := range a {
		for j, x := range row {
			norm = math.Hypot(norm, x-b[i][j])
		}
	}
	return norm
}

package record

import (
	"fmt"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot"
)

// maxWarnings is how many different warnings a Trace keeps.
const maxWarnings = 10

// A warning is one that steps have carried.
type warning struct {
	text  string
	first uint64
	count int
}

// warn counts a step's warning, and reports whether it is new.
func (v *View) warn(s robot.Step) bool {
	i := slices.IndexFunc(v.warned, func(w warning) bool { return w.text == s.Warning })
	if i >= 0 {
		v.warned[i].count++
	} else if s.Warning != "" && len(v.warned) < maxWarnings {
		v.warned = append(v.warned, warning{s.Warning, s.K, 1})
		return true
	}
	return false
}

func (v View) warnings() (all []string) {
	if from, to, grows := v.growth(); grows {
		all = append(all, fmt.Sprintf("the loop diverges: its error grew from %.3g to %.3g, and was still growing at the end", from, to))
	}
	for _, w := range v.warned {
		all = append(all, fmt.Sprintf("%s (in %s, first at step %d)", w.text, text.Count(w.count, "period"), w.first))
	}
	return all
}

var occurrences = regexp.MustCompile(` \(in \d+ periods?, first at step \d+\)$`)

// Cause returns a robot's warning without how often it came, and when.
func Cause(warning string) string { return occurrences.ReplaceAllString(warning, "") }

// growth compares the largest error in each quarter of the controlled part of the
// run. Without a reference for y, that is the size of y. An error that only
// follows a ramp grows fourfold, and does not count.
func (v View) growth() (first, last float64, grows bool) {
	const overall, each, least = 10, 1.3, 1e-3
	samples := v.Controlled()
	var peak [4]float64
	for i, s := range samples {
		e := floats.Norm(s.Y, 2)
		if len(s.R) == len(s.Y) {
			e = floats.Distance(s.Goal(), s.Y, 2)
		}
		quarter := 4 * i / len(samples)
		peak[quarter] = max(peak[quarter], e)
	}
	return peak[0], peak[3], peak[3] > max(overall*peak[0], each*peak[2], least) && peak[2] > max(each*peak[1], least)
}

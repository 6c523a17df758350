package record

import (
	"fmt"
	"regexp"
	"slices"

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
	if warning := divergence(v.Controlled()); warning != "" {
		all = append(all, warning)
	}
	for _, w := range v.warned {
		all = append(all, fmt.Sprintf("%s (in %s, first at step %d)", w.text, text.Count(w.count, "period"), w.first))
	}
	return all
}

var occurrences = regexp.MustCompile(` \(in \d+ periods?, first at step \d+\)$`)

// Cause returns a robot's warning without how often it came, and when.
func Cause(warning string) string { return occurrences.ReplaceAllString(warning, "") }

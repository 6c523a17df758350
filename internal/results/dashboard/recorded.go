package dashboard

import (
	"fmt"
	"math"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
)

// mostRecorded is how many of the recorded names get a panel.
const mostRecorded = 4

// A recording is a panel of one name that the law records. Its lines have a value at each
// of the detail's times. Those of a long vector have one for each entry instead.
type recording struct {
	Name    string    `json:"name"`
	ByEntry bool      `json:"by_entry"`
	Labels  []string  `json:"labels"`
	Lines   []numbers `json:"lines"`
}

// recordings takes the samples at the detail's times.
func recordings(r *plan.Robot, v record.View, samples []record.Sample) (all []recording) {
	for _, name := range r.Recorded[:min(len(r.Recorded), mostRecorded)] {
		out := recording{Name: name.Name, ByEntry: name.Len > figure.MaxSeries}
		if out.ByEntry {
			for _, s := range v.Snapshots() {
				out.Labels = append(out.Labels, fmt.Sprintf("at %.6g s", record.Seconds(s.K, r.Period)))
				out.Lines = append(out.Lines, name.Of(s.Recorded))
			}
		} else {
			out.Labels = name.Entries()
			for j := range name.Len {
				out.Lines = append(out.Lines, recordedOverTime(samples, name.First+j))
			}
		}
		if out.Lines != nil {
			all = append(all, out)
		}
	}
	return all
}

func recordedOverTime(samples []record.Sample, entry int) (line numbers) {
	for _, s := range samples {
		x := math.NaN()
		if s.Recorded != nil {
			x = s.Recorded[entry]
		}
		line = append(line, x)
	}
	return line
}

package trials

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"
)

// The confidence of each interval, and the normal quantile that goes with it.
const confidence, z = 0.99, 2.5758293035489

// A Report is the result of `veriloop trials`.
type Report struct {
	Version    int     `json:"version"`
	Scenario   string  `json:"scenario"`
	Scheme     string  `json:"scheme"`
	KeyBits    int     `json:"key_bits,omitempty"`
	Stage      int     `json:"stage,omitempty"` // attacked, of a law in stages
	Confidence float64 `json:"confidence"`
	Horizon    int     `json:"horizon"`
	Cells      []Cell  `json:"results"`
}

// A Cell is one attack against one defence.
type Cell struct {
	Attack  string  `json:"attack"`
	Defence Defence `json:"verify"`
	Decoys  int     `json:"decoys"`
	Skipped string  `json:"skipped,omitempty"` // why it cannot run

	Runs        int `json:"runs"`
	Steps       int `json:"steps"`        // attacked
	Passed      int `json:"passed"`       // steps in which a wrong u or xc⁺ was accepted
	WrongInputs int `json:"wrong_inputs"` // steps in which a wrong u was applied
	Alarms      int `json:"alarms"`       // runs that ended as tampered

	Rate     float64    `json:"pass_rate"`
	Interval [2]float64 `json:"interval"` // Wilson's
	Theory   *float64   `json:"theory"`
	Agrees   *bool      `json:"agrees"`
	// Detection is the mean number of attacked steps in the runs that were caught.
	Detection *float64 `json:"steps_until_detection"`
	// Survival[k] is the share of runs that accepted k+1 attacked replies.
	Survival []float64 `json:"survival"`
}

func (c *Cell) sumUp(runs []run, horizon int) {
	c.Runs, c.Survival = len(runs), make([]float64, horizon)
	untilCaught := 0
	for _, r := range runs {
		c.Steps, c.Passed, c.WrongInputs = c.Steps+r.accepted, c.Passed+r.passed, c.WrongInputs+r.wrongInputs
		if r.caught {
			c.Alarms, untilCaught = c.Alarms+1, untilCaught+r.accepted+1
		}
		if r.caught || r.withheld {
			c.Steps++
		}
		for k := range r.accepted {
			c.Survival[k]++
		}
	}
	for k := range c.Survival {
		c.Survival[k] /= float64(max(c.Runs, 1))
	}
	if c.Alarms > 0 {
		c.Detection = new(float64(untilCaught) / float64(c.Alarms))
	}
	c.Rate, c.Interval = float64(c.Passed)/float64(max(c.Steps, 1)), wilson(c.Passed, c.Steps)
}

func (c *Cell) compare(theory *float64) {
	c.Theory = theory
	if theory != nil {
		c.Agrees = new(c.Interval[0] <= *theory && *theory <= c.Interval[1])
	}
}

func wilson(successes, trials int) [2]float64 {
	interval := [2]float64{0, 1}
	k, n := float64(successes), float64(trials)
	centre, radius := (k+z*z/2)/(n+z*z), z*math.Sqrt(k*(n-k)/n+z*z/4)/(n+z*z)
	if successes > 0 {
		interval[0] = centre - radius
	}
	if successes < trials {
		interval[1] = centre + radius
	}
	return interval
}

// WriteTable prints a line for each cell.
func (r Report) WriteTable(w io.Writer) error {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "attack\tverify\tdecoys\tsteps\tpass rate\t%g%% interval\ttheory\tsteps to alarm\talarms\twrong inputs\n", 100*r.Confidence)
	optional := func(format string, x *float64) string {
		if x == nil {
			return "-"
		}
		return fmt.Sprintf(format, *x)
	}
	var notes string
	for _, c := range r.Cells {
		if c.Skipped != "" {
			notes += fmt.Sprintf("skipped %s against %s with decoys %d: %s\n", c.Attack, c.Defence, c.Decoys, c.Skipped)
			continue
		}
		theory := optional("%.4f", c.Theory)
		if c.Agrees != nil && !*c.Agrees {
			theory += " (outside)"
		}
		fmt.Fprintf(t, "%s\t%s\t%d\t%d\t%.4f\t%.4f–%.4f\t%s\t%s\t%d/%d\t%d\n", c.Attack, c.Defence, c.Decoys, c.Steps,
			c.Rate, c.Interval[0], c.Interval[1], theory, optional("%.2f", c.Detection), c.Alarms, c.Runs, c.WrongInputs)
	}
	fmt.Fprint(t, notes)
	return t.Flush()
}

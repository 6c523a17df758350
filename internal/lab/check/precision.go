package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/veriloop/veriloop/internal/control/precision"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/sim"
)

// How far quantising may move an output, as a share of that output's motion.
const (
	negligible  = 0.001
	tolerable   = 0.01
	intolerable = 0.05
)

// A gap is the largest difference between an output and the clear loop's.
type gap struct {
	output      int
	size, share float64
}

// yardsticks returns what each output's error is measured by: its own motion. One
// that only the arithmetic's noise moves from rest has none, and borrows from the largest.
func (t trace) yardsticks() []float64 {
	const noise, borrowed = 1e-11, 1e-3
	motion, first := t.motion(), t.steps[0]
	largest := slices.Max(motion)
	for i, own := range motion {
		atRest := first.y[i] == 0 && (len(first.r) != len(first.y) || first.r[i] == 0)
		if own == 0 || (atRest && own < noise*largest) {
			motion[i] = borrowed * largest
		}
	}
	return motion
}

func (m *simulator) compare(t trace) gap { return t.gapFrom(m.clear, m.clear.yardsticks()) }

func (t trace) gapFrom(other trace, yardsticks []float64) (worst gap) {
	for k, s := range t.steps {
		for i, y := range s.y {
			size := math.Abs(y - other.steps[k].y[i])
			if share := size / yardsticks[i]; share > worst.share {
				worst = gap{i, size, share}
			}
		}
	}
	return worst
}

const inDeadTime = "the simulation ends before an input has come twice through the dead time"

// endsInDeadTime reports whether the simulation was cut too short to show an error, and
// then what the law makes of it.
func (m *simulator) endsInDeadTime() bool {
	return m.steps != m.Length() && m.steps <= 2*deadPeriods(&m.Robot)
}

func (m *simulator) precision(ctx context.Context, quantised trace) Finding {
	const topic = "precision"
	g := m.compare(quantised)
	detail := fmt.Sprintf("quantising moves y%d by up to %.3g, which is %s of its motion", g.output+1, g.size, percent(g.share))
	switch {
	case g.share <= tolerable && quantised.err != nil:
		return skipped(topic, "the run stops early")
	case g.share <= tolerable && m.endsInDeadTime():
		return skipped(topic, inDeadTime)
	case g.share <= tolerable:
		return Finding{OK, topic, detail}
	}
	signals := m.compare(m.run(ctx, m.Law, sim.RoundedSignals)).share
	gains := m.compare(m.run(ctx, m.Law, sim.RoundedGains)).share
	delta, gainDelta := signals > tolerable || signals >= gains, gains > tolerable || gains > signals
	blame := "delta and gain_delta are"
	if !gainDelta {
		blame = "delta is"
	} else if !delta {
		blame = "gain_delta is"
	}
	remedies := m.remedies(ctx, m.finer(delta, gainDelta), m.automatic())
	if remedies == "" {
		return findingf(Warning, topic, "%s; %s to blame, but no finer step helps, so the loop itself may magnify any small change", detail, blame)
	}
	f := findingf(Warning, topic, "%s; %s to blame%s", detail, blame, remedies)
	if g.share > intolerable {
		f.Level = Problem
	}
	return f
}

func percent(share float64) string {
	if share >= 0.995 && share < 1e4 {
		return fmt.Sprintf("%.0f%%", 100*share)
	}
	return fmt.Sprintf("%.2g%%", 100*share)
}

// finer lists ever finer values for the steps that are named and not automatic.
func (m *simulator) finer(delta, gainDelta bool) (list []precision.Precision) {
	const decades = 9
	tenth := func(x float64) float64 {
		x, _ = strconv.ParseFloat(fmt.Sprintf("%.12g", x/10), 64)
		return x
	}
	p := m.Precision
	for range decades {
		if delta {
			p.Delta = tenth(p.Delta)
		}
		if gainDelta {
			p.GainDelta = tenth(p.GainDelta)
		}
		list = append(list, p)
	}
	return list
}

// automatic lists automatic steps: as they come, and then for the signals at hand.
func (m *simulator) automatic() []precision.Precision {
	var size float64
	for _, s := range m.clear.steps {
		size = max(size, s.peak.size)
	}
	plain := precision.Precision{SignalMax: m.SignalMax, Lattice: m.Precision.Lattice}
	fitted := plain
	fitted.SignalMax = math.Pow10(int(math.Ceil(math.Log10(max(2*size, 1e-30)))))
	return []precision.Precision{plain, fitted}
}

// remedies tries each list in turn, and names the first of each that works well, or
// else the best that works at all.
func (m *simulator) remedies(ctx context.Context, lists ...[]precision.Precision) string {
	var found []string
	for _, list := range lists {
		best, least := "", tolerable
		for _, p := range list {
			if p == m.Precision || least <= negligible {
				continue
			}
			l, err := m.Design.Build(m.Law.Name(), p)
			if err != nil {
				continue
			}
			if t := m.run(ctx, l, sim.Exact); t.err == nil && t.overflow() < 0 && m.compare(t).share < least {
				best, least = m.changes(p), m.compare(t).share
			}
		}
		if best != "" {
			found = append(found, best)
		}
	}
	switch len(found) {
	case 0:
		return ""
	case 1:
		return "; " + found[0] + " works"
	}
	return "; " + found[0] + " works, and so does " + found[1]
}

// changes writes what p changes as the keys of a scenario.
func (m *simulator) changes(p precision.Precision) string {
	var keys []string
	note := func(key string, value, was float64) {
		if value == 0 && was != 0 {
			keys = append(keys, key+": auto")
		} else if value != was {
			keys = append(keys, fmt.Sprint(key, ": ", value))
		}
	}
	was := m.Precision
	note("delta", p.Delta, was.Delta)
	note("gain_delta", p.GainDelta, was.GainDelta)
	note("signal_max", p.SignalMax, was.SignalMax)
	return "crypto: {" + strings.Join(keys, ", ") + "}"
}

// overflow returns the first step with a signal past its limit, or −1.
func (t trace) overflow() int {
	return slices.IndexFunc(t.steps, func(s step) bool { return s.peak.share > 1 })
}

func (m *simulator) name(p peak) string {
	return m.Design.Traits().SignalName(p.stage, p.index)
}

// signalRange says whether the signals stay within what the scheme can carry.
func (m *simulator) signalRange(ctx context.Context, quantised trace) []Finding {
	const topic = "range"
	switch k := quantised.overflow(); {
	case k >= 0:
		p := quantised.steps[k].peak
		return []Finding{findingf(Problem, topic, "the run stops at step %d: %s reaches %.4g, past the limit of %.4g%s", k, m.name(p), p.size, p.size/p.share, m.remedies(ctx, m.automatic()))}
	case quantised.err != nil:
		return []Finding{findingf(Problem, topic, "the run stops at step %d: %s%s", len(quantised.steps), firstLine(quantised.err), m.remedies(ctx, m.automatic()))}
	case m.Design.Traits().Floats(m.Precision):
		return nil
	}
	if late := referenceRange(&m.Robot); late != nil {
		return late
	}
	highest := func(steps []step) peak {
		return slices.MaxFunc(steps, func(a, b step) int { return cmp.Compare(a.peak.share, b.peak.share) }).peak
	}
	early, p := highest(quantised.steps[:(m.steps+1)/2]), highest(quantised.steps)
	if p.share == 0 {
		return []Finding{{OK, topic, "every signal stays at zero"}}
	}
	f := findingf(OK, topic, "the largest signal is %s at %.3g, and the limit is %.3g", m.name(p), p.size, p.size/p.share)
	if p.share > 0.5 {
		f.Level = Warning
	}
	// A signal may be growing steadily when the simulation ends, as an integral does.
	const month = 30 * 24 * time.Hour
	reached := float64(m.steps) * (1 + (1-p.share)/(p.share-early.share)/2)
	if seconds := reached * m.Period.Seconds(); p.share > 1.5*early.share && seconds < month.Seconds() && (m.Length() == 0 || reached < float64(m.Length())) {
		f.Level, f.Text = Warning, fmt.Sprintf("%s; it is still growing, and at that rate stops the run after about %.2g s", f.Text, seconds)
	}
	return []Finding{f}
}

// referenceRange returns a problem if a linear law's reference leaves its range.
// That needs no model, and covers the part of a run that is not simulated.
func referenceRange(s *plan.Robot) []Finding {
	const longest = 5_000_000
	if !s.Design.Traits().SendsReference {
		return nil
	}
	limit := precision.SignalLimit(s.Law.Stages()[0], s.Precision.Lattice)
	for k := range max(min(s.Reference.Len(), cmp.Or(s.Length(), longest), longest), 1) {
		for i, r := range s.Reference.At(k) {
			if math.Abs(r) > limit {
				return []Finding{findingf(Problem, "range", "the run stops at step %d: r%d reaches %.4g, past the limit of %.4g", k, i+1, r, limit)}
			}
		}
	}
	return nil
}

package dashboard

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/record"
	"github.com/veriloop/veriloop/internal/results/figure"
	"github.com/veriloop/veriloop/internal/scenario"
	"github.com/veriloop/veriloop/internal/site/inspect"
	"github.com/veriloop/veriloop/shared/wire"
)

// pointBudget is about how many points of paths a whole fleet sends.
const pointBudget = 4000

// numbers are sent with six digits, and as null where JSON has no such number.
type numbers []float64

func (n numbers) MarshalJSON() ([]byte, error) {
	b := []byte{'['}
	for i, x := range n {
		if i > 0 {
			b = append(b, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			b = append(b, "null"...)
		} else {
			b = strconv.AppendFloat(b, x, 'g', 6, 64)
		}
	}
	return append(b, ']'), nil
}

// setup is what does not change during a run.
type setup struct {
	Scenario   string                `json:"scenario"`
	PeriodMS   float64               `json:"period_ms"`
	Steps      int                   `json:"steps"`
	KeyBits    int                   `json:"key_bits"`
	Encryption string                `json:"encryption"`
	Odds       string                `json:"odds"`
	Wheeled    bool                  `json:"wheeled"`
	Signals    []string              `json:"signals"`
	Names      scenario.Names        `json:"names"`
	Bounds     map[string][2]numbers `json:"bounds"` // low and high, of y and u
	Attacks    []offer               `json:"attacks"`
	Paths      map[string][]numbers  `json:"paths"`
}

type offer struct {
	Name     string `json:"name"`
	Summary  string `json:"summary"`
	Unsuited string `json:"unsuited,omitempty"`
}

type state struct {
	Robots []robotState `json:"robots"`
	Detail *detail      `json:"detail,omitempty"`
}

type robotState struct {
	ID        string    `json:"id"`
	State     string    `json:"state"`
	Reason    string    `json:"reason,omitempty"`
	Attack    string    `json:"attack,omitempty"`
	Steps     int       `json:"steps"`
	Missed    int       `json:"missed"`
	Wrong     int       `json:"wrong_inputs"`
	LatencyMS float64   `json:"latency_ms"` // the median
	Trail     []numbers `json:"trail"`      // poses, the latest last
}

// detail is the selected robot's latest step, from both sides.
type detail struct {
	ID       string       `json:"id"`
	Column   numbers      `json:"column"`
	U        numbers      `json:"u"`
	Request  inspect.View `json:"request"`
	Times    numbers      `json:"times"`
	Y        []numbers    `json:"y"`
	R        []numbers    `json:"r"`
	Inputs   []numbers    `json:"inputs"`
	AttackAt *float64     `json:"attack_at,omitempty"` // in seconds
}

func (d *Dashboard) points() int { return min(max(pointBudget/len(d.fleet.Members), 40), 300) }

func (d *Dashboard) setup() setup {
	s := d.fleet.Scenario
	out := setup{
		Scenario: s.Name, PeriodMS: record.Milliseconds(s.Period), Steps: s.Length(), Encryption: s.Scheme.Describe(), Odds: s.CheatOdds(),
		Wheeled: s.Plant.Wheeled(), Attacks: []offer{}, Paths: map[string][]numbers{},
	}
	out.Names, out.Signals = s.Names, formula.Numbered("xc", s.Law.Shape().States)
	for i := range s.Names.R { // r1 is a robot
		out.Signals = append(out.Signals, fmt.Sprint("ref", i+1))
	}
	out.Signals = append(out.Signals, formula.Numbered("y", len(s.Names.Y))...)
	y, u := s.Controller.Outputs, s.Controller.Inputs
	out.Bounds = map[string][2]numbers{"y": {y.Low, y.High}, "u": {u.Low, u.High}}
	out.KeyBits = s.Scheme.KeyBits
	if d.attacker != nil {
		for _, a := range attacker.Attacks() {
			o := offer{Name: a.Name, Summary: a.Summary}
			if err := d.attacker.Suits(a.Name); err != nil {
				o.Unsuited = err.Error()
			}
			out.Attacks = append(out.Attacks, o)
		}
	}
	for _, m := range d.fleet.Members {
		out.Paths[m.ID] = []numbers{}
		if out.Wheeled {
			for _, p := range m.Scenario.Reference.Outline(d.points()) {
				out.Paths[m.ID] = append(out.Paths[m.ID], numbers{p.X, p.Y})
			}
		}
	}
	return out
}

func (d *Dashboard) state(selected string) state {
	var out state
	for _, m := range d.fleet.Members {
		v := m.Trace.View()
		attack, attackAt := d.attackOn(m, v)
		r := robotState{ID: m.ID, State: m.State(), Attack: attack, Wrong: v.Wrong, Steps: v.Steps, Missed: v.Missed, LatencyMS: v.Latency().P50, Trail: []numbers{}}
		if result := m.Result(); result != nil {
			r.Reason = result.Reason
		}
		if m.Scenario.Plant.Wheeled() {
			for _, s := range v.Thinned(d.points()) {
				r.Trail = append(r.Trail, s.State)
			}
		}
		if out.Robots = append(out.Robots, r); m.ID == selected && len(v.Samples) > 0 {
			out.Detail = newDetail(m, v)
			out.Detail.AttackAt = attackAt
		}
	}
	return out
}

// attackOn returns the attack that has begun on a robot, and when, or "".
func (d *Dashboard) attackOn(m *fleet.Member, v record.View) (name string, at *float64) {
	if d.attacker == nil || len(v.Samples) == 0 {
		return "", nil
	}
	p, planned := d.attacker.PlanFor(m.ID)
	if now := v.Samples[len(v.Samples)-1].K; !planned || now+1 < p.From {
		return "", nil
	}
	return p.Attack, new(record.Seconds(p.From, m.Scenario.Period))
}

// drawn keeps as many signals as the page has colours.
func drawn(v []float64) numbers { return v[:min(len(v), figure.MaxSeries)] }

func newDetail(m *fleet.Member, v record.View) *detail {
	last := v.Samples[len(v.Samples)-1]
	out := &detail{ID: m.ID, Column: slices.Concat(last.XC, last.R, last.Y), U: last.U, Request: inspect.Decode(m.ID, wire.Requests, m.Request())}
	for _, s := range v.Thinned(300) {
		out.Times = append(out.Times, record.Seconds(s.K, m.Scenario.Period))
		out.Y, out.R, out.Inputs = append(out.Y, drawn(s.Y)), append(out.R, drawn(s.R)), append(out.Inputs, drawn(s.U))
	}
	return out
}

package dashboard

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/veriloop/veriloop/attacker"
	"github.com/veriloop/veriloop/internal/fleet"
	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/record"
)

const (
	mostPoints  = 300  // of one line
	pointBudget = 4000 // of a whole fleet's paths
	mostTrails  = 100  // of more robots, only the selected one has its path drawn
)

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
	Scenario   string               `json:"scenario"`
	PeriodMS   float64              `json:"period_ms"`
	Encryption string               `json:"encryption"`
	Members    int                  `json:"members"` // of the team, or 0
	Clouds     int                  `json:"clouds"`
	Wheeled    bool                 `json:"wheeled"` // some robot is
	Attacks    []offer              `json:"attacks"`
	Paths      map[string][]numbers `json:"paths"`
}

type offer struct {
	Name     string `json:"name"`
	Summary  string `json:"summary"`
	Unsuited string `json:"unsuited,omitempty"`
}

type state struct {
	Robots   []robotState `json:"robots"`
	Metrics  []metric     `json:"metrics,omitempty"`
	Totals   []metric     `json:"totals,omitempty"`
	Outlines [][]numbers  `json:"outlines,omitempty"` // of a wheeled team: at a few earlier moments, and now
	Detail   *detail      `json:"detail,omitempty"`
}

type robotState struct {
	ID        string    `json:"id"`
	State     string    `json:"state"`
	Reason    string    `json:"reason,omitempty"`
	Attack    string    `json:"attack,omitempty"`
	Steps     int       `json:"steps"`
	Missed    int       `json:"missed"`
	Wrong     int       `json:"wrong_inputs"`
	LatencyMS float64   `json:"latency_ms"`       // the median, or 0
	Origin    string    `json:"origin,omitempty"` // of the latest input
	Bans      []ban     `json:"bans,omitempty"`
	Goal      numbers   `json:"goal,omitempty"` // a wheeled robot's latest r
	Trail     []numbers `json:"trail"`          // poses, the latest last
}

type ban struct {
	Cloud int     `json:"cloud"` // counted from 1
	At    uint64  `json:"at"`
	Place numbers `json:"place,omitempty"`
}

// points returns how many each robot's path may have.
func (d *Dashboard) points() int {
	if len(d.fleet.Members) > mostTrails {
		return 0
	}
	return min(pointBudget/len(d.fleet.Members), mostPoints)
}

func outline(s *plan.Robot, points int) []numbers {
	path := []numbers{}
	if s.Plant.Wheeled() && points > 0 {
		for _, p := range s.Reference.Outline(points) {
			path = append(path, numbers{p.X, p.Y})
		}
	}
	return path
}

func (d *Dashboard) setup() setup {
	s := d.fleet.Plan
	out := setup{
		Scenario: s.Name, PeriodMS: record.Milliseconds(s.Period), Encryption: s.Representative().Scheme.Describe(),
		Clouds: len(d.fleet.Clouds), Attacks: []offer{}, Paths: map[string][]numbers{},
	}
	if s.Team != nil {
		out.Members = s.Team.Size()
	}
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
		out.Paths[m.ID], out.Wheeled = outline(m.Plan, d.points()), out.Wheeled || m.Plan.Plant.Wheeled()
	}
	return out
}

func (d *Dashboard) state(selected string) state {
	var out state
	out.Metrics, out.Totals = d.metrics()
	var wheeled []record.View
	for _, m := range d.fleet.Members {
		points := 0
		if m.Plan.Plant.Wheeled() {
			points = d.points()
			if m.ID == selected {
				points = mostPoints
			}
		}
		v := m.Trace.Glance(points)
		if m.Plan.Plant.Wheeled() {
			wheeled = append(wheeled, v)
		}
		r := newRobotState(m, v)
		attack, attackAt := d.attackOn(m, v)
		r.Attack = attack
		out.Robots = append(out.Robots, r)
		if m.ID == selected && len(v.Samples) > 0 {
			out.Detail = newDetail(m)
			out.Detail.AttackAt = attackAt
		}
	}
	if d.fleet.Plan.Team != nil {
		out.Outlines = d.outlines(wheeled)
	}
	return out
}

func newRobotState(m *fleet.Member, v record.View) robotState {
	r := robotState{ID: m.ID, State: m.State(), Wrong: v.Wrong, Steps: v.Steps, Missed: v.Missed, LatencyMS: v.Latency().P50, Trail: []numbers{}}
	if result := m.Result(); result != nil {
		r.Reason = result.Reason
	}
	if n := len(v.Samples); n > 0 {
		r.Origin = record.OriginOf(v.Samples[n-1].Step).String()
	}
	bans := m.Bans()
	for _, cloud := range slices.Sorted(maps.Keys(bans)) {
		r.Bans = append(r.Bans, ban{Cloud: cloud + 1, At: bans[cloud]})
	}
	if !m.Plan.Plant.Wheeled() {
		return r
	}
	for _, s := range v.Samples {
		if pose := s.Pose(); pose != nil {
			r.Trail, r.Goal = append(r.Trail, pose), drawn(s.R)
		}
	}
	for i, b := range r.Bans {
		r.Bans[i].Place = v.PoseAt(b.At)
	}
	return r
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
	return p.Attack, new(record.Seconds(p.From, m.Plan.Period))
}

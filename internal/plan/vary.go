package plan

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/robot/reference"
)

// Vary returns the plan with a copy of each robot, as change leaves it.
func (p *Plan) Vary(change func(*Robot)) *Plan {
	varied := *p
	varied.Robots = make([]*Robot, len(p.Robots))
	for i, r := range p.Robots {
		varied.Robots[i] = new(*r)
		change(varied.Robots[i])
	}
	return &varied
}

// Only returns the plan of a process that runs one robot. Unless the robots differ or
// are coupled, any id will do.
func (p *Plan) Only(id string) (*Plan, error) {
	i := slices.Index(p.RobotIDs(), id)
	if i < 0 && (p.Differ || p.Coupled()) {
		return nil, fmt.Errorf("%s has no robot %s%s\nhint: its %d robots are %.120s", p.Name, id, text.Nearest(id, p.IDs), len(p.IDs), strings.Join(p.IDs, ", "))
	}
	r := p.Robots[max(i, 0)].Named(id)
	only := *p
	only.Robots, only.Differ, only.Team, only.Warnings = []*Robot{r}, false, r.Team, r.Warnings
	return &only, nil
}

// Clones returns the plan of so many copies of the first robot, r1 to rN.
func (p *Plan) Clones(n int) *Plan {
	clones := *p
	clones.Robots = nil
	for _, id := range NumberedIDs(n) {
		clones.Robots = append(clones.Robots, p.Robots[0].Named(id))
	}
	return &clones
}

// Seeded returns the plan whose noise, network, decoys and shuffle follow from seed.
func (p *Plan) Seeded(seed uint64) *Plan {
	return p.Vary(func(r *Robot) { r.Experiment.Seed = &seed })
}

// WithKeyBits returns the plan whose robots have keys of that length, if they have any.
func (p *Plan) WithKeyBits(bits int) *Plan {
	return p.Vary(func(r *Robot) { r.Scheme = r.Scheme.WithKeyBits(bits) })
}

// InOneProcess returns the plan of a process that has the clouds too. A simulated team
// can then do without a clock, and does if it is to run fast, in its own time or in a world.
func (p *Plan) InOneProcess(fast bool) *Plan {
	lockstep := p.Team != nil && p.Simulated() && (fast || p.World != nil || p.Representative().Experiment.OwnTime())
	return p.Vary(func(r *Robot) { r.Experiment.Lockstep = lockstep })
}

// SideBySide returns the plan in which simulated wheeled clones have a cell each in a
// grid, so that their paths can be told apart.
func (p *Plan) SideBySide() *Plan {
	first := p.Robots[0]
	wheeled := first.Plant.Wheeled() && first.Plant.Simulated && !first.Plant.Outside() && first.Law.Shape().References == 2
	if !wheeled || p.Differ || p.Coupled() || len(p.Robots) == 1 {
		return p
	}
	start := first.Start()
	low, high := boxAround(append(first.Reference.Outline(1000), reference.Point{X: start.X, Y: start.Y}))
	const gap = 0.4 // m
	width, height := math.Ceil((high.X-low.X+gap)*10)/10, math.Ceil((high.Y-low.Y+gap)*10)/10
	across, i := max(int(math.Round(math.Sqrt(1.5*float64(len(p.Robots))*height/width))), 1), 0
	return p.Vary(func(r *Robot) {
		if i > 0 {
			r.Reference.shift = reference.Point{X: float64(i%across) * width, Y: -float64(i/across) * height}
		}
		i++
	})
}

// boxAround returns the corners of the smallest box around some points.
func boxAround(points []reference.Point) (low, high reference.Point) {
	for i, p := range points {
		if i == 0 {
			low, high = p, p
		}
		low, high = reference.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, reference.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	return low, high
}

package plan

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/veriloop/veriloop/internal/files/formula"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// A Team is the robots of a scenario under one law.
type Team struct {
	*scheme.Team
	Quorum int
	Gather time.Duration // how long after the tick a worker waits for members
	Split  bool          // each cloud gets only a piece of each value

	// Shares name parts of v, and NamedResults parts of z. Either may be nil.
	Shares, NamedResults []Named
	// Edges are those of all results, each once. Their ends are places from 0, the lower first.
	Edges [][2]int
}

// A Named is some entries of a vector under a name. First counts from 0.
type Named struct {
	Name       string
	First, Len int
}

// Of returns those entries.
func (n Named) Of(vector []float64) []float64 { return vector[n.First : n.First+n.Len] }

// Entries returns a name for each: the name itself for a number, and otherwise plan1, plan2 and so on.
func (n Named) Entries() []string {
	if n.Len == 1 {
		return []string{n.Name}
	}
	return formula.Numbered(n.Name, n.Len)
}

// ValueName returns what a formula would call an entry of v, which is counted from 0.
func (t *Team) ValueName(entry int) string { return entryName(t.Shares, "v", entry) }

// ResultName is ValueName for z.
func (t *Team) ResultName(entry int) string { return entryName(t.NamedResults, "z", entry) }

func entryName(parts []Named, signal string, entry int) string {
	i := slices.IndexFunc(parts, func(n Named) bool { return entry < n.First+n.Len })
	switch {
	case i < 0:
		return fmt.Sprint(signal, entry+1)
	case parts[i].Len == 1:
		return parts[i].Name
	}
	return fmt.Sprintf("%s[%d]", parts[i].Name, entry-parts[i].First+1)
}

// Member returns what makes the robot with that id a member.
func (t *Team) Member(secrets *scheme.TeamSecrets, id string) *robot.Team {
	return &robot.Team{Secrets: secrets, ID: id, Quorum: t.Quorum, Split: t.Split}
}

// CloudsNeeded returns how many clouds it takes to give the robot a result.
func (r *Robot) CloudsNeeded() int {
	if r.Team != nil && r.Team.Split {
		return 2
	}
	return 1
}

// CheckClouds returns an error if the scenario's own clouds are too few to run it.
func (p *Plan) CheckClouds() error {
	if p.Clouds < p.Robots[0].CloudsNeeded() {
		return errors.New("a split team needs two clouds or more\nhint: give clouds: 3, with which it goes on whatever one of them does")
	}
	return nil
}

package plan

import (
	"time"

	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/robot"
)

// A Team is the robots of a scenario under one law.
type Team struct {
	*scheme.Team
	Quorum int
	Gather time.Duration // how long after the tick a worker waits for members
}

// Member returns what makes the robot with that id a member.
func (t *Team) Member(secrets *scheme.TeamSecrets, id string) *robot.Team {
	return &robot.Team{Secrets: secrets, ID: id, Quorum: t.Quorum}
}

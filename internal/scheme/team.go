package scheme

import (
	"fmt"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/shared/law"
	"github.com/veriloop/veriloop/shared/masks"
	"github.com/veriloop/veriloop/shared/wire"
)

// What the program passes around of a team.
type (
	// A Team is its members and its matrix.
	Team = masks.Team
	// A TeamKey is what its members share.
	TeamKey = masks.Key
	// TeamSecrets are what that key gives.
	TeamSecrets = masks.Secrets
	// Present is the members that took part in a round.
	Present = masks.Present
)

// ForTeams returns the scheme of every team.
func ForTeams() Scheme {
	return Scheme{
		Name: wire.SchemeMasks, Title: "one-time masks with tags", MaxSignals: masks.MaxValues, Attacks: []string{"nudge", "omit", "starve"},
		fits: func(Scheme, law.Shape, int) error { return nil }, // a Team is checked when it is made
	}
}

// NewTeamKey returns a fresh key.
func NewTeamKey() *TeamKey { return masks.GenerateKey() }

// LoadTeamKey reads a team's key file.
func LoadTeamKey(path string) (*TeamKey, error) {
	data, err := text.Read(path, 64<<10)
	if err != nil {
		return nil, err
	}
	key, err := masks.ParseKey([]byte(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

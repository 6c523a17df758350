package cli

import (
	"cmp"
	"log/slog"

	"github.com/veriloop/veriloop/internal/plan"
	"github.com/veriloop/veriloop/internal/scheme"
	"github.com/veriloop/veriloop/shared/link"
)

// warnIfAnonymous is for a team, whose members could read each other's shares.
func (a *app) warnIfAnonymous(c link.Config) {
	if c.Password == "" && (c.TLS == nil || c.TLS.GetClientCertificate == nil) {
		a.tell(slog.LevelWarn, "the broker "+link.Redact(c.URL)+" is used without credentials: if it lets anyone read any topic, "+
			"each member of the team can read the others' signals; see veriloop provision --team")
	}
}

func (r robotFlags) teamKeyFile() string { return cmp.Or(r.teamKey, r.link.TeamKey()) }

// loadTeamKey returns nil for a robot on its own.
func (r robotFlags) loadTeamKey(s *plan.Robot) (*scheme.TeamKey, error) {
	path := r.teamKeyFile()
	switch {
	case s.Team == nil && r.teamKey != "":
		return nil, usagef("--team-key is for a controller of type team, and this one is of type %s", s.Type)
	case s.Team == nil:
		return nil, nil
	case r.fast:
		return nil, usagef("--fast cannot hurry one member of a team, whose rounds follow the clock\nhint: simulate the whole team with veriloop run --fast")
	case path == "":
		return nil, usagef("a member of a team needs the team's key\nhint: make one with veriloop keygen --team FILE, and give every member --team-key FILE")
	}
	key, err := scheme.LoadTeamKey(path)
	return key, usage(err)
}

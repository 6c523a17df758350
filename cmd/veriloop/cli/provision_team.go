package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/site"
)

// teams reads the folder's teams, and refuses a change that they could not take.
func (p provisionFlags) teams(folder site.Folder) (*site.Teams, error) {
	teams, err := folder.Teams()
	switch {
	case err != nil:
		return nil, err
	case p.teamName != "":
		_, err = teams.Find(p.teamName, p.listed)
	case p.team && teams.Count() > 1 && len(p.add)+len(p.listed) > 0:
		err = errors.New("--team cannot tell which of the folder's teams is meant\nhint: list the robot in its team's scenario, and use --scenario")
	}
	return teams, err
}

// changeTeams records who is in which team. It comes after revoking, and before adding.
func (a *app) changeTeams(folder site.Folder, teams *site.Teams, p provisionFlags) error {
	gone := slices.DeleteFunc(slices.Clone(p.revoke), func(name string) bool { return slices.Contains(p.add, name) })
	if err := teams.Remove(gone); err != nil {
		return err
	}
	if p.teamName == "" && p.team {
		return teams.Open(slices.Concat(p.add, p.listed))
	}
	if p.teamName == "" {
		return teams.KeepOut(slices.DeleteFunc(slices.Clone(p.listed), folder.Has))
	}
	former, left, err := teams.List(p.teamName, p.listed)
	if len(former) > 0 {
		a.say("The scenario no longer lists %s. Until you --revoke them, they have the team's key.", strings.Join(former, ", "))
	}
	if err != nil || left == nil {
		return err
	}
	return a.replaceTeamKeys(teams, "the new team", left)
}

func (a *app) replaceTeamKeys(teams *site.Teams, knownTo string, which ...*site.Team) error {
	for _, t := range which {
		kept, err := teams.ReplaceKey(t)
		if err != nil {
			return err
		}
		a.say("Replaced %s, which %s knows; the old one is %s", t.Key(), knownTo, kept)
	}
	if len(which) > 0 {
		a.say("Bring each member its new team.json. Then give their scenario a later effective, or without --follow restart them all.")
	}
	return nil
}

func (a *app) shareTeamKeys(folder site.Folder, teams *site.Teams) error {
	if teams.Count() == 0 {
		return nil
	}
	given, err := teams.ShareKeys()
	for _, key := range slices.Sorted(maps.Keys(given)) {
		a.say("Put the team's key with the credentials of %s. A member with no folder here needs a copy of %s", text.Count(given[key], "robot"), key)
	}
	if err != nil {
		return fmt.Errorf("%w\nhint: some robots may lack the team's key; mend that, and run veriloop provision %s --team", err, folder)
	}
	return nil
}

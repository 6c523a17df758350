package site

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/files/text"
	"github.com/veriloop/veriloop/internal/scheme"
)

const membersFile = "members.json"

// A Team is the robots that share one key. The first is kept in team/, and further
// ones in team-2/ and so on.
type Team struct {
	dir string
	membership
}

// A membership is what members.json holds. A team with no Members is open: it has every
// robot that is in no other team, but for those in Except. So has a team without the file.
type membership struct {
	Version int      `json:"version"`
	Name    string   `json:"name,omitempty"`
	Members []string `json:"members,omitempty"`
	Except  []string `json:"except,omitempty"`
}

// Key returns the path of the team's key, of which each member gets a copy.
func (t *Team) Key() string { return filepath.Join(t.dir, teamFile) }

func (t *Team) open() bool { return t.Members == nil }

func (t *Team) save() error {
	t.Version = 1
	data, err := files.JSON(t.membership)
	if err != nil {
		return err
	}
	return files.Replace(filepath.Join(t.dir, membersFile), data, files.Public)
}

// Teams are those of one folder. A robot is in at most one.
type Teams struct {
	folder Folder
	all    []*Team
}

func (f Folder) teamDir(index int) string {
	if index == 0 {
		return f.path("team")
	}
	return f.path(fmt.Sprint("team-", index+1))
}

// Teams reads who is in which team.
func (f Folder) Teams() (*Teams, error) {
	ts := &Teams{folder: f}
	for exists(f.teamDir(len(ts.all))) {
		t := &Team{dir: f.teamDir(len(ts.all))}
		path := filepath.Join(t.dir, membersFile)
		switch data, err := text.Read(path, 1<<20); {
		case errors.Is(err, fs.ErrNotExist) && ts.all == nil:
		case err != nil:
			return nil, err
		case json.Unmarshal([]byte(data), &t.membership) != nil || t.Version != 1:
			return nil, fmt.Errorf("%s is not a list of members of version 1", path)
		}
		ts.all = append(ts.all, t)
	}
	return ts, nil
}

// Count returns how many teams there are.
func (ts *Teams) Count() int { return len(ts.all) }

// of returns the robot's team, or nil.
func (ts *Teams) of(robot string) (open *Team) {
	for _, t := range ts.all {
		if slices.Contains(t.Members, robot) {
			return t
		}
		if t.open() && !slices.Contains(t.Except, robot) {
			open = t
		}
	}
	return open
}

func (ts *Teams) create(m membership) error {
	m.Version = 1
	list, err := files.JSON(m)
	if err != nil {
		return err
	}
	t := &Team{ts.folder.teamDir(len(ts.all)), m}
	ts.all = append(ts.all, t)
	return writeDir(t.dir, file{teamFile, scheme.NewTeamKey().Marshal(), files.Secret}, file{membersFile, list, files.Public})
}

// Open makes a team of all robots, now and later, if there is no team yet. Otherwise the
// newcomers join the only team.
func (ts *Teams) Open(newcomers []string) error {
	switch {
	case ts.all == nil:
		return ts.create(membership{})
	case len(ts.all) > 1 || len(newcomers) == 0:
		return nil
	}
	t := ts.all[0]
	t.Except = without(t.Except, newcomers)
	if !t.open() {
		t.Members = append(t.Members, without(newcomers, t.Members)...)
	}
	return t.save()
}

// KeepOut keeps robots that are in no team from getting the key of an open one.
func (ts *Teams) KeepOut(robots []string) error {
	i := slices.IndexFunc(ts.all, (*Team).open)
	if i < 0 || len(robots) == 0 {
		return nil
	}
	t := ts.all[i]
	t.Except = append(t.Except, without(robots, t.Except)...)
	return t.save()
}

// Find returns the listed team that has one of these members, or nil. It is an error if
// that has another name, or if they are in two.
func (ts *Teams) Find(name string, members []string) (found *Team, err error) {
	for _, id := range members {
		switch t := ts.of(id); {
		case t == nil || t.open() || t == found:
		case found != nil || t.Name != name:
			return nil, fmt.Errorf("%s is in another team, that of %s, and a robot has one team's key\nhint: give it another id, or revoke it first", id, t.dir)
		default:
			found = t
		}
	}
	return found, nil
}

// List records a scenario's team, and makes its key if it is new. It returns the robots
// that hold that key and are no longer among the members. If the members leave an open
// team in which others stay, it returns that team too, since its key must be replaced.
func (ts *Teams) List(name string, members []string) (former []string, left *Team, err error) {
	t, err := ts.Find(name, members)
	if err != nil {
		return nil, nil, err
	}
	for _, id := range members {
		if open := ts.of(id); open != nil && open.open() && ts.folder.Has(id) {
			left = open
		}
	}
	if t == nil && left != nil && len(without(ts.robotsIn(left), members)) == 0 {
		t, left = left, nil // they are all of it, and keep their key
	}
	if t == nil {
		return nil, left, ts.create(membership{Name: name, Members: members})
	}
	former = without(t.Members, members)
	t.membership = membership{Name: name, Members: slices.Concat(members, former)}
	return slices.DeleteFunc(former, func(id string) bool { return !ts.folder.Has(id) }), left, t.save()
}

// robotsIn returns the team's robots that the broker knows, also through a gateway.
func (ts *Teams) robotsIn(t *Team) (robots []string) {
	identities, _ := loadIdentities(ts.folder.identities()) // ShareKeys reports those that are unreadable
	for _, id := range identities {
		robots = append(robots, slices.DeleteFunc(robotsOf(id), func(robot string) bool { return ts.of(robot) != t })...)
	}
	return robots
}

// robotsOf returns the ids that an identity speaks for.
func robotsOf(id broker.Identity) []string {
	if id.Role == broker.RoleRobot && len(id.Robots) == 0 {
		return []string{id.Name}
	}
	return slices.Clone(id.Robots)
}

// KnownTo returns the teams whose key one of these clients may have seen. A client whose
// identity cannot be read may have seen any.
func (ts *Teams) KnownTo(clients []string) (known []*Team) {
	for _, t := range ts.all {
		key, _ := os.ReadFile(t.Key()) // one that is lost is replaced too
		knows := func(name string) bool {
			id, err := loadIdentity(ts.folder.identity(name))
			held, _ := os.ReadFile(filepath.Join(ts.folder.Client(name), teamFile))
			return err != nil || bytes.Equal(held, key) || slices.ContainsFunc(robotsOf(id), func(robot string) bool { return ts.of(robot) == t })
		}
		if slices.ContainsFunc(clients, knows) {
			known = append(known, t)
		}
	}
	return known
}

// Remove takes revoked robots off their teams, so that a later client of the same name
// gets no key. A team keeps its last member, or it would be open.
func (ts *Teams) Remove(robots []string) error {
	for _, t := range ts.all {
		if rest := without(t.Members, robots); len(rest) > 0 && len(rest) < len(t.Members) {
			t.Members = rest
			if err := t.save(); err != nil {
				return err
			}
		}
	}
	return nil
}

func without(list, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(id string) bool { return slices.Contains(unwanted, id) })
}

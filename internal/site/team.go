package site

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/veriloop/veriloop/broker"
	"github.com/veriloop/veriloop/internal/files"
	"github.com/veriloop/veriloop/internal/scheme"
)

// TeamKey returns the path of the team's key, of which each robot gets a copy.
func (f Folder) TeamKey() string { return f.path("team", teamFile) }

// HasTeam reports whether CreateTeam has been called for the folder.
func (f Folder) HasTeam() bool { return exists(f.TeamKey()) }

// CreateTeam makes the team's key. ShareTeamKey gives it to the robots.
func (f Folder) CreateTeam() error {
	return writeDir(f.path("team"), file{teamFile, scheme.NewTeamKey().Marshal(), files.Secret})
}

// KnowsTeamKey reports whether a client may have seen the team's key. A gateway's
// robots have, and so may a client whose identity cannot be read.
func (f Folder) KnowsTeamKey(name string) bool {
	id, err := loadIdentity(f.identity(name))
	return f.HasTeam() && (err != nil || id.Role == broker.RoleRobot || exists(filepath.Join(f.Client(name), teamFile)))
}

// ReplaceTeamKey makes a new key, and returns where the old one is kept. It comes
// before Revoke, so that no failure leaves a revoked robot with the current key.
func (f Folder) ReplaceTeamKey() (kept string, err error) {
	return f.replaceSecret(f.TeamKey(), scheme.NewTeamKey().Marshal(), "team")
}

// ShareTeamKey puts the team's key with the credentials of each robot that lacks it,
// and returns their names. A gateway is a broker, and gets none. Any other key that a
// robot had is kept under revoked/.
func (f Folder) ShareTeamKey() (given []string, err error) {
	key, err := scheme.LoadTeamKey(f.TeamKey())
	if err != nil {
		return nil, err
	}
	identities, unreadable := identityFiles(f.path("broker", "identities"))
	current, archived := key.Marshal(), f.archivedTeamKeys()
	for _, identity := range identities {
		id, err := loadIdentity(identity)
		if err != nil { // that must not keep the key from the other robots
			unreadable = errors.Join(unreadable, err)
			continue
		}
		if id.Role != broker.RoleRobot || len(id.Robots) > 0 || !exists(f.Client(id.Name)) {
			continue
		}
		path := filepath.Join(f.Client(id.Name), teamFile)
		switch old, readErr := os.ReadFile(path); {
		case bytes.Equal(old, current):
			continue
		case errors.Is(readErr, fs.ErrNotExist) || slices.Contains(archived, string(old)):
			err = files.Replace(path, current, files.Secret)
		default:
			_, err = f.replaceSecret(path, current, id.Name+"-team")
		}
		if err != nil {
			return given, err
		}
		given = append(given, id.Name)
	}
	return given, unreadable
}

// archivedTeamKeys returns the keys that ReplaceTeamKey has kept.
func (f Folder) archivedTeamKeys() (keys []string) {
	paths, _ := fs.Glob(os.DirFS(f.path("revoked")), "team-*/"+teamFile) // the pattern is valid
	for _, path := range paths {
		if key, err := os.ReadFile(f.path("revoked", path)); err == nil {
			keys = append(keys, string(key))
		}
	}
	return keys
}

// replaceSecret keeps a copy of a file in a new archive of that name, and then overwrites it.
func (f Folder) replaceSecret(path string, data []byte, name string) (kept string, err error) {
	old, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	archive, err := f.newArchive(name)
	if err != nil {
		return "", err
	}
	kept = filepath.Join(archive, filepath.Base(path))
	if err := files.WriteNew(kept, old, files.Secret); err != nil {
		return "", err
	}
	return kept, files.Replace(path, data, files.Secret)
}

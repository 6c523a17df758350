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

// ReplaceKey makes a new key, and returns where the old one is kept. It comes before
// Revoke, so that no failure leaves a revoked robot with the current key.
func (ts *Teams) ReplaceKey(t *Team) (kept string, err error) {
	return ts.folder.replaceSecret(t.Key(), scheme.NewTeamKey().Marshal(), "team")
}

// ShareKeys puts its team's key with the credentials of each robot that lacks it, and
// returns how many got each key, by its path. A gateway is a broker, and gets none. Any
// other key that a robot had is kept under revoked/.
func (ts *Teams) ShareKeys() (given map[string]int, err error) {
	f, given := ts.folder, map[string]int{}
	identities, unreadable := identityFiles(f.identities())
	archived := f.archivedTeamKeys()
	for _, identity := range identities {
		id, err := loadIdentity(identity)
		if err != nil { // that must not keep the key from the other robots
			unreadable = errors.Join(unreadable, err)
			continue
		}
		t := ts.of(id.Name)
		if t == nil || id.Role != broker.RoleRobot || len(id.Robots) > 0 || !exists(f.Client(id.Name)) {
			continue
		}
		key, err := scheme.LoadTeamKey(t.Key())
		if err != nil {
			return given, err
		}
		path := filepath.Join(f.Client(id.Name), teamFile)
		switch old, readErr := os.ReadFile(path); {
		case bytes.Equal(old, key.Marshal()):
			continue
		case errors.Is(readErr, fs.ErrNotExist) || slices.Contains(archived, string(old)):
			err = files.Replace(path, key.Marshal(), files.Secret)
		default:
			_, err = f.replaceSecret(path, key.Marshal(), id.Name+"-team")
		}
		if err != nil {
			return given, err
		}
		given[t.Key()]++
	}
	return given, unreadable
}

// archivedTeamKeys returns the keys that ReplaceKey has kept.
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
	archive, err := f.newArchive(name)
	if err != nil {
		return "", err
	}
	if err := keepCopy(path, archive); err != nil {
		return "", err
	}
	return filepath.Join(archive, filepath.Base(path)), files.Replace(path, data, files.Secret)
}

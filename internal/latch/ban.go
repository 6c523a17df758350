package latch

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

var bans = kind{".trusted", ".ban"}

// banBase names the files of one address of a cloud. Ids have no dot.
func banBase(base, address string) string {
	digest := sha256.Sum256([]byte(address))
	return fmt.Sprintf("%s.%x", base, digest[:8])
}

// Banned reports whether the robot has banned a cloud at any of these addresses.
func (l *Latch) Banned(addresses []string) (note string, banned bool, err error) {
	for _, address := range addresses {
		base := banBase(l.base, address)
		if _, err := os.Lstat(base + bans.set); !errors.Is(err, fs.ErrNotExist) {
			return bans.describe(base), err == nil, err
		}
	}
	return "", false, nil
}

// PrepareBan returns what records the ban of the cloud at these addresses.
func (l *Latch) PrepareBan(addresses []string) (ban func(k uint64, reason string) error, err error) {
	var marks []*mark
	for _, address := range addresses {
		m, err := bans.prepare(banBase(l.base, address))
		if err != nil {
			return nil, err
		}
		marks, l.bans = append(marks, m), append(l.bans, m)
	}
	return func(k uint64, reason string) (err error) {
		for i, m := range marks {
			m.note(k, addresses[i]+": "+reason)
			err = errors.Join(err, m.set())
		}
		return err
	}, nil
}

// banBases returns what a robot's bans are called, without their suffix.
func banBases(dir, id string) (bases []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if name, banned := strings.CutSuffix(e.Name(), bans.set); banned && strings.HasPrefix(name, id+".") {
			bases = append(bases, filepath.Join(dir, name))
		}
	}
	return bases, err
}

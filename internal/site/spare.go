package site

import (
	"fmt"
	"path/filepath"
	"slices"
)

// spareName is the folder of spare i, from 0: in a fleet's folder, and in a robot's.
func spareName(i int) string { return fmt.Sprint("cloud-", i+2) }

// Spare returns the folder of a further cloud, from 0. It is a fleet's folder too, with
// an authority, a broker and workers of its own.
func (f Folder) Spare(i int) Folder { return Folder(f.path(spareName(i))) }

// Spares returns the folders of the further clouds.
func (f Folder) Spares() (spares []Folder) {
	for f.Spare(len(spares)).Exists() {
		spares = append(spares, f.Spare(len(spares)))
	}
	return spares
}

// first returns the folder of the first cloud, which is f unless that is a spare.
func (f Folder) first() Folder {
	if parent := Folder(f.path("..")); slices.Contains(parent.Spares(), Folder(f.path())) {
		return parent
	}
	return f
}

// SpareDir returns the folder in Dir with the robot's credentials for spare i, or "".
func (c Credentials) SpareDir(i int) string {
	if c.inDir(filepath.Join(spareName(i), caFile)) == "" {
		return ""
	}
	return c.inDir(spareName(i))
}

package latch

import (
	"os"
	"path/filepath"
)

// open goes through a Root, whose files can be renamed while they are open.
func open(path string) (*os.File, error) {
	dir, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.OpenFile(filepath.Base(path), os.O_WRONLY|os.O_CREATE, 0o600)
}

// lock does nothing here, so a running robot looks like one that is held.
func lock(*os.File) bool { return true }

// Package files writes what users keep, and never overwrites a result. The packages
// below it read what users bring. None of them knows the rest of Veriloop.
package files

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// The modes of new files.
const (
	Public fs.FileMode = 0o644
	Secret fs.FileMode = 0o600
)

// WriteNew creates a file, whole or not at all.
func WriteNew(path string, data []byte, mode fs.FileMode) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if _, err = f.Write(data); err == nil && mode == Secret {
		err = f.Sync() // a lost key cannot be made again
	}
	if err = errors.Join(err, f.Close()); err != nil {
		_ = os.Remove(path) // err says what went wrong
	}
	return err
}

// Replace writes a file in one step, so that a reader or a crash finds the old
// contents or the new. It is for files that are the program's own to keep up to date.
func Replace(path string, data []byte, mode fs.FileMode) error {
	draft := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".new")
	_ = os.Remove(draft) // of a process that was killed
	if err := WriteNew(draft, data, mode); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// JSON returns v as indented JSON that ends in a line feed.
func JSON[T any](v T) ([]byte, error) {
	data, err := json.MarshalIndent(v, "", "  ")
	return append(data, '\n'), err
}

// A Folder is where one command puts its results.
type Folder string

// OpenFolder creates dir unless it holds one of the names. For an empty dir, it
// makes a new folder under runs/.
func OpenFolder(dir string, names ...string) (Folder, error) {
	if dir == "" {
		return newFolder()
	}
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return "", fmt.Errorf("%s already exists, and results are never overwritten\nhint: choose another folder with --out", filepath.Join(dir, name))
		}
	}
	return Folder(dir), os.MkdirAll(dir, 0o755)
}

func newFolder() (Folder, error) {
	if err := os.MkdirAll("runs", 0o755); err != nil {
		return "", fmt.Errorf("%w\nhint: choose a folder for the results with --out", err)
	}
	dir, err := firstFree(filepath.Join("runs", time.Now().Format("2006-01-02T15-04-05")), func(dir string) error { return os.Mkdir(dir, 0o755) })
	return Folder(dir), err
}

// Path returns the path of a file in the folder.
func (f Folder) Path(name string) string { return filepath.Join(string(f), name) }

// Save writes a result. If something else has taken its name meanwhile, it gets
// a number.
func (f Folder) Save(name string, data []byte) error {
	_, err := firstFree(f.Path(name), func(path string) error { return WriteNew(path, data, Public) })
	return err
}

func firstFree(path string, create func(string) error) (string, error) {
	ext := filepath.Ext(path)
	for n, try := 2, path; ; n++ {
		if err := create(try); !errors.Is(err, fs.ErrExist) {
			return try, err
		}
		try = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, ext), n, ext)
	}
}
